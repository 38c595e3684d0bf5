"""First-order bounds for any estimator (Theorem 3), and their sums and products (Theorems 4 and 5)."""

from collections.abc import Callable
from dataclasses import dataclass, field
from numbers import Real

import numpy as np
from numpy.typing import ArrayLike

from robusttree.arrays import Array
from robusttree.errors import InputError
from robusttree.idm.interval import Interval, check_strength, checked_counts, vertex
from robusttree.idm.special import rounding


@dataclass(frozen=True)
class Remainder:
    """``base + Σ t·low ≤ F(t) ≤ base + Σ t·high``: the paper's F_0, F_iR^lb and F_iR^ub.

    The fields broadcast, so one object can hold a batch, and a margin's bounds combine with those of the cells.
    """

    base: Array
    low: Array
    high: Array

    def __add__(self, other: "Remainder") -> "Remainder":
        """Theorem 4. The bounds are added cell by cell; adding their extremes would lose an order of accuracy."""
        return Remainder(self.base + other.base, self.low + other.low, self.high + other.high)

    def __sub__(self, other: "Remainder") -> "Remainder":
        return Remainder(self.base - other.base, self.low - other.high, self.high - other.low)

    def __mul__(self, other: "Remainder") -> "Remainder":
        """Theorem 5, for one table. Interval products lift the theorem's conditions on signs."""
        first, second = self._times_values_of(other), other._times_values_of(self)
        return Remainder(
            self.base * other.base, first.min(axis=0) + second.min(axis=0), first.max(axis=0) + second.max(axis=0)
        )

    def _times_values_of(self, other: "Remainder") -> Array:
        # The expansion starts at t = 0, so the other factor's range includes its base.
        values = other.base + min(other.low.min(), 0), other.base + max(other.high.max(), 0)
        return np.array([slope * value for slope in (self.low, self.high) for value in values])


@dataclass(frozen=True, eq=False)
class Expansion:
    """An estimator with first-order bounds, made by ``expand``.

    Expansions of the same counts and ``s`` combine with each other and with numbers through ``+``, ``-`` and ``*``.
    """

    _estimator: Callable[[Array], float] = field(repr=False)
    _remainder: Remainder = field(repr=False)
    _counts: Array
    _s: float
    _size: float = field(repr=False)  # of the terms that were combined, which sets the rounding error

    def interval(self) -> Interval:
        """Return Theorem 3's outer bounds, and inner ones from the two most promising vertices. Both err by O(1/n²)."""
        bounds, mass = self._remainder, self._counts.sum() + self._s
        priors = vertex(self._counts.shape, bounds.low.argmin()), vertex(self._counts.shape, bounds.high.argmax())
        least, most = (float(self._estimator((self._counts + self._s * prior) / mass)) for prior in priors)
        margin = float(rounding(mass, self._counts.size)) * max(1.0, self._size)
        lower, upper = float(bounds.base + bounds.low.min()) - margin, float(bounds.base + bounds.high.max()) + margin
        if not (lower <= least <= upper and lower <= most <= upper):
            raise InputError(
                f"The derivative bounds are wrong: they give [{lower}, {upper}], but priors give {least} and {most}."
            )
        return Interval(lower, upper, least, most, *priors)

    def __add__(self, other: "Expansion | float") -> "Expansion":
        term = self._matching(other)
        return self._with(
            lambda u: self._estimator(u) + term._estimator(u),
            self._remainder + term._remainder,
            self._size + term._size,
        )

    def __mul__(self, other: "Expansion | float") -> "Expansion":
        term = self._matching(other)
        return self._with(
            lambda u: self._estimator(u) * term._estimator(u),
            self._remainder * term._remainder,
            self._size * term._size,
        )

    __radd__ = __add__
    __rmul__ = __mul__

    def __neg__(self) -> "Expansion":
        return self * -1.0

    def __sub__(self, other: "Expansion | float") -> "Expansion":
        return self + -other

    def __rsub__(self, other: float) -> "Expansion":
        return -self + other

    def _with(self, estimator: Callable[[Array], float], remainder: Remainder, size: float) -> "Expansion":
        return Expansion(estimator, remainder, self._counts, self._s, size)

    def _matching(self, other: object) -> "Expansion":
        if isinstance(other, Real) and np.isfinite(number := float(other)):
            flat = np.zeros(self._counts.shape)
            return self._with(lambda u: number, Remainder(np.array(number), flat, flat), abs(number))
        if isinstance(other, Expansion) and other._s == self._s and np.array_equal(other._counts, self._counts):
            return other
        raise InputError("An expansion combines only with a finite number or an expansion of the same counts and s.")


def expand(
    estimator: Callable[[Array], float],
    derivative_bounds: Callable[[Array, float], tuple[ArrayLike, ArrayLike]],
    counts: ArrayLike,
    *,
    s: float = 1.0,
) -> Expansion:
    """Return the ``Expansion`` of ``estimator(u)`` around ``u0 = counts / (n + s)`` (Theorem 3).

    ``derivative_bounds(u0, sigma)`` returns the least and the greatest value of each partial derivative over all
    ``u ≥ u0`` with ``Σ u ≤ 1``, where ``sigma = s / (n + s)``. Bounds over the box ``u0 ≤ u ≤ u0 + sigma`` will do.
    The result is guaranteed only if they are right.
    """
    array = checked_counts(counts)
    check_strength(s)
    mass = array.sum() + s
    start, sigma = array / mass, float(s / mass)
    given = derivative_bounds(start.copy(), sigma)
    try:
        low, high = (sigma * np.broadcast_to(np.asarray(bound, dtype=float), array.shape) for bound in given)
    except (TypeError, ValueError):
        raise InputError(f"derivative_bounds must return two arrays of the counts' shape, {array.shape}.") from None
    base = float(estimator(start))
    if not (np.isfinite(base) and np.isfinite([low, high]).all() and (low <= high).all()):
        raise InputError("The estimator and its derivative bounds must be finite, and the least bound comes first.")
    size = abs(base) + float(np.abs([low, high]).max())
    return Expansion(estimator, Remainder(np.array(base), low, high), array, float(s), size)
