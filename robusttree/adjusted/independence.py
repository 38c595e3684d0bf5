"""Whether two columns are independent given others, after Shah and Peters's generalised covariance measure.

Each end is explained by the given columns. If the two are independent, the products of what is left of them average
zero, whatever their distributions (Annals of Statistics 48, 2020). That needs neither normal errors nor straight lines.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from scipy.special import betaincc, chdtrc, chdtri, ndtri

from robusttree.adjusted.columns import Sample, Variate
from robusttree.adjusted.smoother import Explained, Smoother
from robusttree.arrays import Array, Floats

_FEWEST_PEOPLE = 10
_NOTHING_LEFT = 1e-3  # of a response's variance: then the given columns determine it
_SHARE_OF_TRENDS = 0.75  # of the level; all products get the rest
_POOLED = 0.05
_LEAST_STEADY = 0.25  # of the squared strength, that a trend must hold for the link to have a sign
_POWER = 0.8


@dataclass(frozen=True)
class Dependence:
    """What the rows show of a pair. If nothing could be tested, ``freedom`` is 0."""

    log_p: float = 0.0
    strength: float = 0.0  # from 0 to 1; for two numbers, about their partial correlation
    sign: int = 0  # 0 where an end has no order, or the link no steady trend
    worth: float = 0.0  # the rows, as so many independent ones
    freedom: int = 0  # of the test that has most of the level

    @property
    def p_value(self) -> float:
        return math.exp(self.log_p)

    def least_seen(self, level: float) -> float:
        """Return about the strength that a steady link needs for a test at this level to find it four times in five."""
        needed = (math.sqrt(chdtri(self.freedom, level * _SHARE_OF_TRENDS) - self.freedom + 1) + ndtri(_POWER)) ** 2
        return min(math.sqrt(needed / self.worth), 1.0)


@dataclass(frozen=True, eq=False)
class _End:
    """A column's residuals, made uncorrelated with the variance 1."""

    residuals: Array  # [row, direction]
    has_trend: bool  # the first direction is its score
    is_curved: bool  # the last is a number's second polynomial
    variances: Array | None  # [row, direction × direction]: those that a category's fitted probabilities give


class Tests:
    """Tests on one sample. Those that share their given columns and rows share a smoother, if they come together."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._found = sample, dict[tuple[int, int, tuple[int, ...]], Dependence]()
        self._has_gaps = [not variate.is_known.all() for variate in sample.variates]
        self._smoother = lru_cache(4)(self._new_smoother)
        self._explained = lru_cache(4)(lambda smoother, k: smoother.explain(sample.variates[k].responses))
        self._end = lru_cache(8)(self._new_end)
        self.work = 0.0  # about the multiplications so far

    def of(self, u: int, v: int, given: Sequence[int]) -> Dependence:
        """Test a pair on the rows that have all these columns."""
        key = min(u, v), max(u, v), tuple(sorted(given))
        if key not in self._found:
            self._found[key] = self._test(*key)
        return self._found[key]

    def _new_smoother(self, given: tuple[int, ...], gappy: tuple[int, ...]) -> Smoother | None:
        rows = self._sample.rows_with([*given, *gappy])
        if self._sample.copies[rows].sum() < _FEWEST_PEOPLE:
            return None
        smoother = Smoother(self._sample, given, rows)
        self.work += (len(rows) + 10 * smoother.width) * (smoother.width + 20) ** 2 / 2
        return smoother

    def _new_end(self, smoother: Smoother, k: int, penalty: int) -> _End:
        return _whitened(self._sample.variates[k], smoother, self._explained(smoother, k), penalty)

    def _test(self, u: int, v: int, given: tuple[int, ...]) -> Dependence:
        smoother = self._smoother(given, tuple(k for k in (u, v) if self._has_gaps[k]))
        if smoother is None:
            return Dependence()
        # A bias that both ends share would pass for a link, so they are smoothed less than is best for either.
        penalty = max(min(self._explained(smoother, k).best for k in (u, v)) - 1, 0)
        first, second = (self._end(smoother, k, penalty) for k in (u, v))
        products = first.residuals.shape[1] * second.residuals.shape[1]
        self.work += (len(smoother.rows) + 2000) * (10 * smoother.width + 3 * products**2 + 500)
        clusters = None if self._sample.clusters is None else self._sample.clusters[smoother.rows]
        return _dependence(first, second, smoother, clusters) if products else Dependence()


def _whitened(variate: Variate, smoother: Smoother, explained: Explained, penalty: int) -> _End:
    responses, shares = variate.responses[smoother.rows], smoother.weights / smoother.people
    left, spare = smoother.residuals(explained, penalty), 1 - smoother.leverages(penalty)
    scale = np.where(spare > 0.01, 1 / np.sqrt(spare.clip(0.01)), 0)  # a row that is fitted by itself says nothing
    scaled, centred = left * scale[:, None], responses - shares @ responses
    covariance, before = ((each.T * shares) @ each for each in (scaled, centred))
    directions, has_trend = np.empty((len(covariance), 0)), False
    for place, tried in enumerate([variate.trend, *np.eye(len(covariance))]):
        if tried is not None:  # by Gram and Schmidt
            new = tried - directions @ (directions.T @ covariance @ tried)
            if (variance := new @ covariance @ new) > _NOTHING_LEFT * (tried @ before @ tried) + 1e-12:
                directions, has_trend = np.column_stack([directions, new / math.sqrt(variance)]), has_trend or not place
    if variate.values is not None:
        return _End(scaled @ directions, has_trend, directions.shape[1] > has_trend, None)
    fitted = (responses - left).clip(0, 1)
    fitted /= np.maximum(fitted.sum(axis=1, keepdims=True), 1)
    variances = fitted @ _products(directions, directions) - _products(*[fitted @ directions] * 2)
    return _End(scaled @ directions, has_trend, False, variances)


def _products(first: Array, second: Array) -> Array:
    return (first[:, :, None] * second[:, None, :]).reshape(len(first), -1)


def _dependence(first: _End, second: _End, smoother: Smoother, clusters: Array | None) -> Dependence:
    """χ² is formed twice, and the smaller counts: either covariance alone fails where states are rare.

    One is that of the rows' own products, summed by cluster. The other is what independence predicts.
    """
    a, b = first.residuals.shape[1], second.residuals.shape[1]
    products, squares = _products(first.residuals, second.residuals), smoother.weights**2 / smoother.copies
    sums, predicted = smoother.weights @ products, squares.sum() * np.eye(a * b)
    if first.variances is not None and second.variances is not None:
        by_row = ((first.variances.T * squares) @ second.variances).reshape(a, a, b, b)
        predicted = by_row.transpose(0, 2, 1, 3).reshape(a * b, a * b) + _POOLED * predicted
    observed = by_rows = (products.T * squares) @ products
    if clusters is not None:
        of_clusters = np.array([np.bincount(clusters, smoother.weights * own) for own in products.T])
        observed = of_clusters @ of_clusters.T
    units = None if clusters is None else int(np.count_nonzero(np.bincount(clusters)))

    def log_p(chosen: Array) -> float:
        own, block, freedom = sums[chosen], np.ix_(chosen, chosen), int(chosen.sum())
        ridge = 1e-9 * squares.sum() * np.eye(freedom)
        seen, foreseen = (float(own @ np.linalg.solve(each[block] + ridge, own)) for each in (observed, predicted))
        return max(_log_tail(seen, freedom, units), _log_tail(foreseen, freedom, None))

    every, trends = np.ones((2, a, b), dtype=bool)
    every[-1, -1] = not (first.is_curved and second.is_curved and a * b > 1)  # that product gives false alarms
    trends[1:] &= not first.has_trend
    trends[:, 1:] &= not second.has_trend
    found = log_p(every.ravel())
    if (trends := trends & every).sum() < every.sum():
        found = min(log_p(trends.ravel()) - math.log(_SHARE_OF_TRENDS), found - math.log(1 - _SHARE_OF_TRENDS), 0)
    effect = max(np.trace(observed) / max(np.trace(by_rows), 1e-300), 1)
    worth, correlations = smoother.people**2 / squares.sum() / effect, sums.reshape(a, b) * every / smoother.people
    strength = _strength(correlations, int(every.sum()) / worth)
    is_steady = first.has_trend and second.has_trend and correlations[0, 0] ** 2 > _LEAST_STEADY * strength**2 > 0
    return Dependence(found, strength, int(np.sign(correlations[0, 0]) * is_steady), float(worth), int(trends.sum()))


def _log_tail(statistic: float, freedom: int, clusters: int | None) -> float:
    """Against the clusters' own squares, a statistic is at most their number. So it gets Hotelling's distribution."""
    if clusters is None:
        tail = chdtrc(freedom, max(statistic, 0))
    else:
        share = min(max(statistic, 0) / clusters, 1)
        tail = betaincc(freedom / 2, (clusters - freedom) / 2, share) if clusters > freedom + 1 else 1.0
    return math.log(tail) if tail > 1e-300 else -700 - statistic / 2


def _strength(correlations: Array, by_chance: float) -> float:
    """Return ``√(1 − Λ)``, with Wilks's Λ, less what chance gives."""
    canonical: Floats = np.linalg.svd(correlations, compute_uv=False).clip(max=1 - 1e-12)
    return round(math.sqrt(-math.expm1(min(np.log1p(-(canonical**2)).sum() + by_chance, 0))), 6) + 0.0
