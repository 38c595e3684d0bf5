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
from robusttree.adjusted.design import Design
from robusttree.adjusted.smoother import Explained, Smoother
from robusttree.adjusted.strengths import Residuals, Strength
from robusttree.adjusted.terms import terms_of
from robusttree.arrays import Array

_FEWEST_PEOPLE = 10
_NOTHING_LEFT = 1e-3  # of a response's variance: then the given columns determine it
_SHARE_OF_TRENDS = 0.75  # of the level; all products get the rest
_POOLED = 0.05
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


@dataclass(frozen=True, eq=False)
class _Given:
    """Some given columns, on the rows that have them and both ends."""

    rows: Array
    smoother: Smoother


class Tests:
    """Tests on one sample. Those that share their given columns and rows share a smoother, if they come together."""

    def __init__(self, sample: Sample) -> None:
        self._sample, self._found = sample, dict[tuple[int, int, tuple[int, ...]], Dependence]()
        self._has_gaps = [not variate.is_known.all() for variate in sample.variates]
        self._given = lru_cache(4)(self._new_given)
        self._explained = lru_cache(4)(lambda x, k: x.smoother.explain(sample.variates[k].responses[x.rows]))
        self._end = lru_cache(8)(self._new_end)
        self.work = 0.0  # about the multiplications so far

    def of(self, u: int, v: int, given: Sequence[int]) -> Dependence:
        """Test a pair on the rows that have all these columns."""
        key = min(u, v), max(u, v), tuple(sorted(given))
        if key not in self._found:
            self._found[key] = self._test(*key)[0]
        return self._found[key]

    def with_strength(self, u: int, v: int, given: Sequence[int]) -> tuple[Dependence, Strength]:
        """Return the test, and its strength with an interval."""
        found, residuals = self._test(min(u, v), max(u, v), tuple(sorted(given)))
        return found, Strength(0.0, 0, 0.0, 1.0) if residuals is None else residuals.strength()

    def _new_given(self, given: tuple[int, ...], gappy: tuple[int, ...]) -> _Given | None:
        design = self._sample.design.of(rows := self._sample.rows_with([*given, *gappy]))
        if design.people < _FEWEST_PEOPLE:
            return None
        terms = terms_of([self._sample.variates[k] for k in given], rows, design)
        smoother = Smoother(terms.lines, terms.bends, design)
        self.work += (len(rows) + 10 * smoother.width) * (smoother.width + 20) ** 2 / 2
        return _Given(rows, smoother)

    def _new_end(self, given: _Given, k: int, penalty: int) -> _End:
        return _whitened(self._sample.variates[k], given, self._explained(given, k), penalty)

    def _test(self, u: int, v: int, columns: tuple[int, ...]) -> tuple[Dependence, Residuals | None]:
        given = self._given(columns, tuple(k for k in (u, v) if self._has_gaps[k]))
        if given is None:
            return Dependence(), None
        # A bias that both ends share would pass for a link, so they are smoothed less than is best for either.
        penalty = max(min(self._explained(given, k).best for k in (u, v)) - 1, 0)
        first, second = (self._end(given, k, penalty) for k in (u, v))
        products = first.residuals.shape[1] * second.residuals.shape[1]
        self.work += (len(given.rows) + 2000) * (10 * given.smoother.width + 3 * products**2 + 500)
        return _dependence(first, second, given.smoother.design) if products else (Dependence(), None)


def _whitened(variate: Variate, given: _Given, explained: Explained, penalty: int) -> _End:
    smoother, responses, shares = given.smoother, variate.responses[given.rows], given.smoother.design.shares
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


def _dependence(first: _End, second: _End, design: Design) -> tuple[Dependence, Residuals]:
    """χ² is formed twice, and the smaller counts: either covariance alone fails where states are rare.

    One is that of the rows' own products, summed by cluster. The other is what independence predicts.
    """
    a, b = first.residuals.shape[1], second.residuals.shape[1]
    weights, clusters = design.shares * design.people, design.clusters
    products, squares = _products(first.residuals, second.residuals), weights**2 / design.copies
    sums, predicted = weights @ products, squares.sum() * np.eye(a * b)
    if first.variances is not None and second.variances is not None:
        by_row = ((first.variances.T * squares) @ second.variances).reshape(a, a, b, b)
        predicted = by_row.transpose(0, 2, 1, 3).reshape(a * b, a * b) + _POOLED * predicted
    observed = by_rows = (products.T * squares) @ products
    if clusters is not None:
        of_clusters = np.array([np.bincount(clusters, weights * own) for own in products.T])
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
    correlations = sums.reshape(a, b) * every / design.people
    left = Residuals(
        first=first.residuals,
        second=second.residuals,
        correlations=correlations,
        freedom=int(every.sum()),
        trend=float(correlations[0, 0]) * first.has_trend * second.has_trend,
        worth=design.worth / float(effect),
        design=design,
    )
    return Dependence(found, left.value, left.sign, left.worth, int(trends.sum())), left


def _log_tail(statistic: float, freedom: int, clusters: int | None) -> float:
    """Against the clusters' own squares, a statistic is at most their number. So it gets Hotelling's distribution."""
    if clusters is None:
        tail = chdtrc(freedom, max(statistic, 0))
    else:
        share = min(max(statistic, 0) / clusters, 1)
        tail = betaincc(freedom / 2, (clusters - freedom) / 2, share) if clusters > freedom + 1 else 1.0
    return math.log(tail) if tail > 1e-300 else -700 - statistic / 2
