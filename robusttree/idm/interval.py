"""The result that every robust estimator returns, and the checks on what goes in."""

from dataclasses import dataclass, field

import numpy as np
from numpy.typing import ArrayLike

from robusttree.arrays import Array
from robusttree.errors import InputError, check_positive

_LARGEST_MASS = 1e100  # squares of masses must stay finite
_SHAPES = {1: "a vector", 2: "a table", 3: "a stack of tables"}


@dataclass(frozen=True, eq=False)
class Interval:
    """Bounds on an estimate over a set of priors.

    No prior gives a value outside ``[lower, upper]``. ``lower_prior`` and ``upper_prior``, shaped like the counts,
    give ``inner_lower`` and ``inner_upper``. So each true extreme lies between its outer and its inner bound.
    For a table with missing cells, the priors give them on the filled tables ``lower_table`` and ``upper_table``.
    """

    lower: float
    upper: float
    inner_lower: float
    inner_upper: float
    lower_prior: Array = field(repr=False)
    upper_prior: Array = field(repr=False)
    lower_table: Array | None = field(default=None, repr=False)
    upper_table: Array | None = field(default=None, repr=False)

    @property
    def gap(self) -> float:
        """How far either outer bound can be from the true extreme."""
        return max(self.inner_lower - self.lower, self.upper - self.inner_upper, 0.0)


def checked_counts(counts: ArrayLike, *dimensions: int, name: str = "counts") -> Array:
    """Return the counts as floats. ``dimensions`` are the allowed numbers of axes; none means any."""
    try:
        given = np.asarray(counts)
        if given.dtype.kind not in "biufO":
            raise TypeError
        array = given.astype(float)
    except (TypeError, ValueError, OverflowError):
        raise InputError(f"{name} must be real numbers, in rows of equal length.") from None
    if array.size == 0 or array.ndim == 0 or (dimensions and array.ndim not in dimensions):
        wanted = " or ".join(_SHAPES[d] for d in dimensions) or "an array"
        raise InputError(f"{name} must be {wanted} with at least one cell; got shape {array.shape}.")
    bad = ~((array >= 0) & (array <= _LARGEST_MASS))
    if bad.any():
        where = np.argwhere(bad)[0].tolist()
        raise InputError(f"{name} must be finite, not negative and at most 1e100; got {array[bad][0]} at {where}.")
    return array


def check_strength(s: float) -> None:
    check_positive("s", s)
    if not 1 / _LARGEST_MASS <= s <= _LARGEST_MASS:
        raise InputError(f"s must lie between 1e-100 and 1e100; got {s!r}.")


def vertex(shape: tuple[int, ...], cell: int | np.integer) -> Array:
    """Return the prior that puts all its weight on one cell, given by flat index."""
    prior = np.zeros(shape)
    prior.flat[int(cell)] = 1.0
    return prior
