"""The convex function g(a) = a·ψ(a+1), of which every expected entropy is a sum (equation 5)."""

from collections.abc import Callable
from functools import lru_cache

import numpy as np
from scipy.special import digamma, zeta

from robusttree.arrays import Array

_EPSILON = float(np.finfo(float).eps)
_BERNOULLI = (-3617 / 510, 7 / 6, -691 / 2730, 5 / 66, -1 / 30, 1 / 42, -1 / 30, 1 / 6)  # B16 down to B2
_SHIFT = 8
_SHORT = 128
_LONGEST_TABLE = 1 << 17


def trigamma(x: Array) -> Array:
    """ψ'(x) for x ≥ 1, to rounding error. On long arrays the series is several times faster than SciPy."""
    if np.size(x) < _SHORT:
        return zeta(2, x)
    shifted = np.add.outer(np.arange(_SHIFT, dtype=float), x)
    inverse = 1 / (x + _SHIFT)
    square = inverse * inverse
    series = square * _BERNOULLI[0]
    for coefficient in _BERNOULLI[1:]:
        series = (series + coefficient) * square
    return (1 / (shifted * shifted)).sum(axis=0) + inverse * (1 + series) + square / 2


def g(a: Array) -> Array:
    return a * digamma(a + 1)


def g_slope(a: Array) -> Array:
    return digamma(a + 1) + a * trigamma(a + 1)


def g_curvature(a: Array) -> Array:
    """g''(a) = 2·Σ k/(a+k)³ over k ≥ 1: positive, falling and convex."""
    return 2 * (zeta(2, a + 1) - a * zeta(3, a + 1))


def rough_curvature(a: Array) -> Array:
    """Approximate g''(a). It steers Newton steps and never enters a bound."""
    return 1 / (a + 0.304 / (1 + 1.4 * a))


def tabulated(function: Callable[[Array], Array], counts: Array, shift: float = 0.0) -> Array:
    """Return ``function(counts + shift)``, through a look-up table where the counts are small whole numbers."""
    if counts.dtype.kind == "i" and counts.size and (largest := int(counts.max())) < _LONGEST_TABLE:
        return _table(function, float(shift), max(largest.bit_length(), 8)).take(counts)
    return function(counts + float(shift))


@lru_cache(maxsize=48)
def _table(function: Callable[[Array], Array], shift: float, bits: int) -> Array:
    return function(np.arange(2.0**bits) + shift)


def rounding(mass: Array | float, cells: Array | int) -> Array:
    """Return the allowance for rounding error by which every outer bound is widened.

    A bound adds three sums of at most ``cells`` terms, each sum of size at most |ψ(mass+1)| + 1. Plain summation
    loses at most one unit in the last place a term; the constant covers the special functions.
    """
    return 4 * _EPSILON * (32 + cells) * (np.log1p(mass) + 2)
