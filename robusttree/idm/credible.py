"""Robust credible intervals (section 8): they hold the true value with a stated probability under every prior."""

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import ndtr, ndtri

from robusttree.defaults import BUDGET, PRIORS, TOLERANCE
from robusttree.errors import InputError, check_choice, check_fraction, check_positive
from robusttree.idm.entropy import entropy_interval
from robusttree.idm.information import mutual_information_interval
from robusttree.idm.interval import checked_counts
from robusttree.idm.variance import entropy_variance_ceiling, information_variance_ceiling, largest_variance_found


@dataclass(frozen=True)
class CredibleInterval:
    """``approximate`` is false only where the level is proved. ``deviation`` is the posterior deviation used."""

    lower: float
    upper: float
    level: float
    approximate: bool
    deviation: float


def deviations_needed(level: float, kind: str = "gaussian", side: str = "both") -> float:
    """Return κ: a normal quantile, or else from Chebyshev's (two sides) or Cantelli's (one side) inequality."""
    if kind == "gaussian":
        return max(float(ndtri((1 + level) / 2 if side == "both" else level)), 0.0)
    return math.sqrt((1 if side == "both" else level) / (1 - level))


def credible_interval(
    counts: ArrayLike,
    level: float = 0.95,
    s: float = 1.0,
    *,
    prior: str = "full",
    kind: str = "gaussian",
    side: str = "both",
    tolerance: float = TOLERANCE,
    budget: int = BUDGET,
) -> CredibleInterval:
    """Return a robust credible interval for the entropy of a vector or the mutual information of a table.

    The exact interval of the mean is widened by κ posterior deviations (equation 16). ``kind="gaussian"`` is
    approximate: it assumes a normal posterior and takes the largest deviation that a search finds.
    ``kind="distribution-free"`` is proved, and wider. With ``side="lower"`` or ``"upper"`` only that end is a
    credible bound; the other is the limit of the quantity's range.
    """
    array = checked_counts(counts, 1, 2)
    check_fraction("level", level)
    check_choice("prior", prior, PRIORS)
    check_choice("kind", kind, ("gaussian", "distribution-free"))
    check_choice("side", side, ("both", "lower", "upper"))
    if array.ndim == 1:
        mean = entropy_interval(array, s)
    else:
        mean = mutual_information_interval(array, s, prior=prior, tolerance=tolerance, budget=budget)
    if kind == "gaussian":
        variance = largest_variance_found(array, s, prior)
    elif array.ndim == 1:
        variance = entropy_variance_ceiling(array, s)
    else:
        variance = float(information_variance_ceiling(array, s))
    reach = deviations_needed(level, kind, side) * math.sqrt(variance)
    top = math.log(min(array.shape))
    return CredibleInterval(
        lower=0.0 if side == "upper" else max(mean.lower - reach, 0.0),
        upper=top if side == "lower" else min(mean.upper + reach, top),
        level=level,
        approximate=kind == "gaussian",
        deviation=math.sqrt(variance),
    )


def shortest_normal_interval(
    lowest_mean: float, highest_mean: float, *, deviation: float = 1.0, level: float = 0.95
) -> CredibleInterval:
    """Return the shortest interval with probability ``level`` under every normal with a mean in the given range.

    It is shorter than the union of the normals' own shortest intervals, which is [-2.96, 2.96] here:

    >>> round(shortest_normal_interval(-1, 1).upper, 3)
    2.646
    """
    from scipy.optimize import brentq

    check_positive("deviation", deviation)
    check_fraction("level", level)
    if not (np.isfinite([lowest_mean, highest_mean]).all() and lowest_mean <= highest_mean):
        raise InputError(f"The means must be finite and in order; got {lowest_mean!r} and {highest_mean!r}.")
    # The probability is least at the extreme means, and a symmetric interval serves both alike.
    span = (highest_mean - lowest_mean) / deviation
    reach = brentq(lambda r: ndtr(r) - ndtr(-r - span) - level, -40, 40, xtol=1e-14) * deviation
    return CredibleInterval(lowest_mean - reach, highest_mean + reach, level, approximate=False, deviation=deviation)
