"""Expected entropy (Theorem 2). In batches, cells run along the leading axes and tables along the rest."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma

from robusttree.arrays import Array
from robusttree.errors import check_choice
from robusttree.idm.expansion import Remainder
from robusttree.idm.interval import Interval, check_strength, checked_counts, vertex
from robusttree.idm.separable import most_even_prior, most_uneven_prior
from robusttree.idm.special import g, g_slope, rounding, tabulated


def expected_entropy(posterior: Array) -> Array:
    """Equation 5, for Dirichlet parameters along the first axis."""
    mass = posterior.sum(axis=0)
    return digamma(mass + 1) - g(posterior).sum(axis=0) / mass


def entropy_range(counts: Array, s: float) -> tuple[Array, Array]:
    """Theorem 2: the least and the greatest expected entropy, for counts along the first axis."""
    return (
        expected_entropy(counts + s * most_uneven_prior(counts)),
        expected_entropy(counts + s * most_even_prior(counts, s)),
    )


def entropy_remainder(counts: Array, s: float, axes: tuple[int, ...]) -> Remainder:
    """Theorem 3 for the entropy of the cells along ``axes``: h is concave, so h' is extreme at the ends."""
    n = counts.sum(axis=axes)
    mass = n + float(s)
    top, sigma = digamma(mass + 1), s / mass
    return Remainder(
        base=(n * top - tabulated(g, counts).sum(axis=axes)) / mass,
        low=sigma * (top - tabulated(g_slope, counts, s)),
        high=sigma * (top - tabulated(g_slope, counts)),
    )


def entropy_interval(counts: ArrayLike, s: float = 1.0, *, method: str = "exact") -> Interval:
    """Return the ``Interval`` of one variable's expected entropy over all priors.

    ``method`` is ``"exact"`` (Theorem 2) or ``"first-order"`` (Theorem 3).

    >>> found = entropy_interval([3, 6])
    >>> round(found.lower, 4), round(found.upper, 4)
    (0.564, 0.6256)
    """
    vector = checked_counts(counts, 1)
    check_strength(s)
    check_choice("method", method, ("exact", "first-order"))
    if method == "exact":
        priors = most_uneven_prior(vector), most_even_prior(vector, s)
        lower, upper = entropy_range(vector, s)
    else:
        bounds = entropy_remainder(vector, s, (0,))
        priors = vertex(vector.shape, np.argmin(bounds.low)), vertex(vector.shape, np.argmax(bounds.high))
        lower, upper = bounds.base + bounds.low.min(), bounds.base + bounds.high.max()
    least, most = (float(expected_entropy(vector + s * prior)) for prior in priors)
    margin = rounding(vector.sum() + s, vector.size)
    return Interval(float(lower - margin), float(upper + margin), least, most, *priors)
