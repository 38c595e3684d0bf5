"""How strong a link is, with its sign and its interval, from what is left of its ends once others are allowed for.

The strength is ``√(1 − Λ)``, with Wilks's Λ, less what chance gives. For two numbers that is their partial correlation.
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from robusttree.adjusted.design import Design, Error
from robusttree.arrays import Array, Floats, reciprocal

LEVEL = 0.95
_LEAST_STEADY = 0.25  # of the squared strength, that a trend must hold for the link to have a sign
_SHRINKAGE = 1e-4  # of all correlations, so that columns which determine each other leave something
_NEARLY_ONE = 1 - 1e-12


@dataclass(frozen=True)
class Strength:
    value: float  # from 0 to 1
    sign: int  # 0 where an end has no order, or the link no steady trend
    lower: float  # of the value times its sign, or of the value if it has none
    upper: float


@dataclass(frozen=True, eq=False, kw_only=True)
class Residuals:
    """What is left of two ends, each as ``[row, direction]``: uncorrelated, with the variance 1."""

    first: Array
    second: Array
    correlations: Array  # [first's direction, second's]; 0 for a product that does not count
    freedom: int  # the products that count
    trend: float  # the correlation of the two ends' scores; 0 if one has no order
    worth: float  # the rows, as so many independent ones
    design: Design
    fitted: int = 0  # the given terms, each of which costs a row

    @cached_property
    def _information(self) -> float:
        """``−ln Λ``, which is twice the mutual information of normal columns."""
        canonical = np.linalg.svd(self.correlations, compute_uv=False).clip(max=_NEARLY_ONE)
        return -float(np.log1p(-(canonical**2)).sum())

    @cached_property
    def value(self) -> float:
        return _from_information(self._information - self.freedom / self.worth)

    @property
    def sign(self) -> int:
        return int(np.sign(self.trend)) * bool(self.trend**2 > _LEAST_STEADY * self.value**2)

    def strength(self) -> Strength:
        """For one correlation ``r``, a row's influence is ``a·b − r·(a² + b²)/2``. This is that for several."""
        if not self.freedom:
            return Strength(0.0, 0, 0.0, 1.0)
        left, canonical, right = np.linalg.svd(self.correlations, full_matrices=False)
        a, b, r = self.first @ left, self.second @ right.T, canonical.clip(1e-9, 1 - 1e-6)
        unspent = max(1 - (self.fitted + 3) / self.design.worth, 0.1)  # as Fisher's z has the variance 1/(n − 3)
        error = self.design.error((a * b - r * (a**2 + b**2) / 2) @ (2 * r / (1 - r**2)) / math.sqrt(unspent))
        lower, upper = _bounds(max(self._information, r @ r), error, (self.freedom - 1) / self.worth, abs(self.trend))
        lower, upper = min(lower, self.value), max(upper, self.value)
        if self.sign < 0:
            return Strength(self.value, -1, -upper + 0.0, -lower + 0.0)
        return Strength(self.value, self.sign, lower if self.sign else max(lower, 0.0), upper)


def _from_information(information: float) -> float:
    return round(math.sqrt(-math.expm1(-max(information, 0))), 6) + 0.0


def _bounds(information: float, error: Error, by_chance: float, trend: float) -> tuple[float, float]:
    """The interval is even on Fisher's scale, on which ``−ln Λ = 2 ln cosh z``. ``error`` is that of ``−ln Λ``.

    Where it reaches 0, the sign is in doubt, and the interval of the trend says how far it may go the other way.
    """
    raw = min(math.sqrt(-math.expm1(-information)), _NEARLY_ONE)
    z, margin = math.atanh(raw), min(error.margin(LEVEL) / (2 * raw), 20)
    lower, upper = (_from_information(2 * math.log(math.cosh(max(x, 0))) - by_chance) for x in (z - margin, z + margin))
    return lower or min(round(math.tanh(math.atanh(min(trend, _NEARLY_ONE)) - margin), 6), 0.0), upper


def table_strength(table: Array, value: float, worth: float) -> Strength:
    """Return the interval of a strength that comes from a pair's own table, as its mutual information."""
    shares = table / table.sum()
    ratios = shares * reciprocal(np.outer(shares.sum(axis=1), shares.sum(axis=0)))
    information = float(xlogy(shares, ratios).sum())
    variance = float((shares * (np.log(ratios.clip(1e-300)) - information) ** 2).sum())
    freedom = (np.count_nonzero(table.any(axis=1)) - 1) * (np.count_nonzero(table.any(axis=0)) - 1)
    error = Error(2 * math.sqrt(variance / worth), max(worth - 1, 1))
    lower, upper = _bounds(max(2 * information, 1e-18), error, (freedom - 1) / worth, 0)
    return Strength(value, 0, min(max(lower, 0.0), value), max(upper, value))


def left_by_lines(ends: Array, given: Array, design: Design) -> tuple[Array, Array, Floats]:
    """Regress the ends' terms on the given ones, both ``[term, row]``.

    Return the residuals as ``[row, term]``, their covariance, and the standard deviations in which both are measured.
    """
    rooted, size = np.vstack([ends, given]), len(ends)
    means = rooted @ design.shares
    rooted -= means[:, None]
    rooted *= np.sqrt(design.shares)
    covariance = rooted @ rooted.T
    spread = np.sqrt(np.where(covariance.diagonal() > 1e-12, covariance.diagonal(), 0))
    scale = reciprocal(spread)
    whole = (1 - _SHRINKAGE) * covariance * np.outer(scale, scale)
    np.fill_diagonal(whole, 1)
    slopes = np.linalg.solve(whole[size:, size:], whole[size:, :size])
    weights = slopes.T * scale[size:]
    residuals = (ends - means[:size, None]) * scale[:size, None] - weights @ given + (weights @ means[size:])[:, None]
    return residuals.T, whole[:size, :size] - whole[:size, size:] @ slopes, spread[:size]


@dataclass(frozen=True, eq=False)
class Lines:
    """A column as a number's scores, or as a category's indicators."""

    terms: Array  # [term, row]
    trend: Floats  # the combination of those that is its score; zeros if it has no order


def residuals_by_lines(first: Lines, second: Lines, given: Array, design: Design, worth: float) -> Residuals:
    """Allow for the given terms by straight lines alone, which is far quicker than the smoother."""
    residuals, covariance, spread = left_by_lines(np.vstack([first.terms, second.terms]), given, design)
    parts = slice(len(first.terms)), slice(len(first.terms), None)
    turns = [np.linalg.inv(np.linalg.cholesky(covariance[own, own])).T for own in parts]
    a, b = (end.trend * spread[own] for end, own in zip((first, second), parts, strict=True))
    variances = (a @ covariance[parts[0], parts[0]] @ a) * (b @ covariance[parts[1], parts[1]] @ b)
    return Residuals(
        first=residuals[:, parts[0]] @ turns[0],
        second=residuals[:, parts[1]] @ turns[1],
        correlations=turns[0].T @ covariance[parts] @ turns[1],
        freedom=int(np.count_nonzero(spread[parts[0]]) * np.count_nonzero(spread[parts[1]])),
        trend=float(a @ covariance[parts] @ b / math.sqrt(variances)) if variances > 1e-20 else 0.0,
        worth=max(worth - len(given), 1),
        fitted=len(given),
        design=design,
    )
