"""What a smooth additive fit misses, as its residuals show: single cells that stand out, and products of parents.

A normal prior flattens a peak, as where a workplace is often the home town, among a hundred towns. And no sum of
terms gives a risk that is high only where two numbers are both high, or both low.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.sparse import csr_array
from scipy.special import chdtri, kl_div

from robusttree.arrays import Array, Floats, reciprocal
from robusttree.model.bases import Basis
from robusttree.model.nodes import Terms

_BEYOND_CHANCE = 2.0  # in log likelihood, beyond the cost of saying where a peak is
_NEARLY_ALL, _FAR_ABOVE = 0.9, 10  # of a level's rows; and times what independence would give
# Long tables show much that is beyond chance, and yet not worth another fit.
_PLAIN_PEAK, _PLAIN_PRODUCT = 0.1, 0.002  # of its level's rows; and in nats a row
_MANY_STATES = 10
_FEWEST_SAME = 3  # states that two columns have in common
_MOST_FACTORS = 6  # the strongest ordered parents, whose products are tried
_LARGEST_SCORE = 3
_LEVEL = 0.02  # of the tests of all products of a family together


class Peak(NamedTuple):
    """Cells of one parent's table with the column, which share a coefficient."""

    parent: int
    levels: tuple[int, ...]
    own: tuple[int, ...]
    cost: float  # in log likelihood, of having picked it


class ScoredPair(NamedTuple):
    parents: tuple[int, int]
    scores: tuple[Floats, Floats]  # of each one's levels
    mean: float  # of their product, over the rows


@dataclass(frozen=True)
class Extras:
    peaks: tuple[Peak, ...] = ()
    products: tuple[ScoredPair, ...] = ()


@dataclass(frozen=True, eq=False)
class Family:
    """The rows of a column and its parents, by the *cells* that the parents' levels form.

    It keeps what the fits and the looks at their residuals share, so that none is worked out twice.
    """

    parents: Sequence[Array]  # each cell's levels
    counts: Array  # [own level, cell]
    bases: Sequence[Basis]  # of the parents, and then of the column itself

    @cached_property
    def design(self) -> Array:
        """``[parents' function, cell]``."""
        return np.hstack([basis.values[levels] for basis, levels in zip(self.bases, self.parents, strict=False)]).T

    @cached_property
    def totals(self) -> Floats:
        return self.counts.sum(axis=0)

    @cached_property
    def of_levels(self) -> list[csr_array]:
        """For each parent, it marks ``[level, cell]``."""
        cells = np.arange(len(self.totals))
        return [
            csr_array((np.ones(len(cells)), (levels, cells)), (len(basis.values), len(cells)))
            for basis, levels in zip(self.bases, self.parents, strict=False)
        ]

    def product(self, pair: ScoredPair) -> Floats:
        first, second = (scores[self.parents[k]] for k, scores in zip(pair.parents, pair.scores, strict=True))
        return first * second - pair.mean

    def cells_of(self, peaks: Sequence[Peak]) -> csr_array:
        """Mark each peak's entries of the flat ``counts``."""
        entries = []
        for peak in peaks:
            marked = self.of_levels[peak.parent][list(peak.levels)].tocoo()
            entries.append(np.array(peak.own)[marked.row] * len(self.totals) + marked.col)
        places, starts = np.concatenate([np.zeros(0, np.intp), *entries]), np.cumsum([0, *map(len, entries)])
        return csr_array((np.ones(len(places)), places, starts), (len(peaks), self.counts.size))


def sharp_peaks(family: Family) -> tuple[Peak, ...]:
    """Return the cells that hold nearly all rows of a rare level, as where a small group lies far from the rest.

    A smooth fit comes near enough to leave no large residual there, and yet is far from certain of it. So it is with
    any cell that stands far out in a large table of two columns with no order.
    """
    found = []
    for parent, marks in enumerate(family.of_levels):
        counts = marks @ family.counts.T
        down, across = counts.sum(axis=1, keepdims=True), counts.sum(axis=0)
        independent, cost = down * across / counts.sum(), _cost(counts, family)
        is_sharp = (counts > _NEARLY_ALL * np.minimum(down, across)) & (counts > _FAR_ABOVE * independent)
        gains = kl_div(counts, independent)
        if min(counts.shape) >= _MANY_STATES and not (family.bases[parent].has_trend or family.bases[-1].has_trend):
            is_sharp |= counts > _FAR_ABOVE / 3 * independent
            if same := _same_labels(family, parent, counts, independent):
                found.append(same)
                is_sharp[same.levels, same.own] = False
            cost -= math.log(
                np.count_nonzero(is_sharp & (gains > cost + _BEYOND_CHANCE)) + 1
            )  # one of many is likelier
        cells = np.argwhere(is_sharp & (gains > cost + _BEYOND_CHANCE)).tolist()
        found += [Peak(parent, (level,), (own,), cost) for level, own in cells]
    return tuple(found)


def _same_labels(family: Family, parent: int, counts: Array, fitted: Array) -> Peak | None:
    """Return the cells in which a parent and the column have the same label, if together they are far from the fit."""
    labels = family.bases[-1].labels
    same = [(k, labels.index(label)) for k, label in enumerate(family.bases[parent].labels) if label in labels]
    if len(same) < _FEWEST_SAME:
        return None
    levels, own = zip(*same, strict=True)
    is_far = kl_div(counts[levels, own].sum(), fitted[levels, own].sum()) > 2 * _BEYOND_CHANCE
    return Peak(parent, levels, own, _BEYOND_CHANCE) if is_far else None


def _cost(counts: Array, family: Family) -> float:
    return math.log(counts.size * len(family.parents))


def missed_peaks(family: Family, probabilities: Array, extras: Extras) -> tuple[Peak, ...]:
    """Set each parent's table with the column against the fit's. The cells of equal labels are tried as one."""
    found, observed, expected = [], family.counts.T, (probabilities * family.totals).T
    for parent, marks in enumerate(family.of_levels):
        counts, fitted = marks @ observed, marks @ expected
        misses, cost = kl_div(counts, fitted.clip(1e-300)), _cost(counts, family)
        if (same := _same_labels(family, parent, counts, fitted)) and same not in extras.peaks:
            found.append(same)
            misses[same.levels, same.own] = 0
        matters = counts - fitted > _PLAIN_PEAK * np.minimum(counts.sum(axis=1, keepdims=True), counts.sum(axis=0))
        stand_out = np.argwhere((misses > cost + _BEYOND_CHANCE) & matters).tolist()
        found += [Peak(parent, (level,), (own,), cost) for level, own in stand_out]
    cells = {(peak.parent, peak.levels, peak.own) for peak in extras.peaks}
    return tuple(peak for peak in found if (peak.parent, peak.levels, peak.own) not in cells)


def missed_products(family: Family, terms: Terms, probabilities: Array, extras: Extras) -> tuple[ScoredPair, ...]:
    """Return those that a score test asks for. A product is tested by the part of it that the fit does not have."""
    scores = {k: _scores(family, k) for k, x in enumerate(family.bases[:-1]) if x.has_trend or len(x.values) == 2}
    strongest = sorted(sorted(scores, key=lambda k: -terms.influence[k])[:_MOST_FACTORS])
    pairs, weights = [], family.totals / family.totals.sum()
    for first, second in combinations(strongest, 2):
        pair = ScoredPair((first, second), (scores[first], scores[second]), 0.0)
        if all(pair.parents != each.parents for each in extras.products):
            pairs.append(pair._replace(mean=float(family.product(pair) @ weights)))
    if not pairs:
        return ()
    products = np.array([family.product(pair) for pair in pairs])
    design = np.vstack([family.design, *map(family.product, extras.products), np.ones(len(weights))])
    weighted = design * weights
    products -= np.linalg.solve(weighted @ design.T + 1e-6 * np.eye(len(design)), weighted @ products.T).T @ design
    residuals, squares, own = (
        family.counts - probabilities * family.totals,
        products**2 * family.totals,
        family.bases[-1],
    )
    if own.has_trend:
        line, freedom = own.values[:, 0], 1
        statistics = (products @ (line @ residuals)) ** 2
        statistics /= squares @ (line**2 @ probabilities - (line @ probabilities) ** 2) + 1e-3
    else:
        freedom, variances = len(residuals) - 1, squares @ (probabilities * (1 - probabilities)).T
        statistics = ((products @ residuals.T) ** 2 / (variances + 0.25)).sum(axis=1) * freedom / (freedom + 1)
    least = max(chdtri(freedom, _LEVEL / len(pairs)), 2 * _PLAIN_PRODUCT * family.totals.sum())
    return tuple(pair for pair, statistic in zip(pairs, statistics, strict=True) if statistic > least)


def _scores(family: Family, parent: int) -> Floats:
    """Return the standardised line along an ordered parent's levels. A rare state gets no extreme score."""
    line, shares = family.bases[parent].values[:, 0], family.of_levels[parent] @ family.totals / family.totals.sum()
    return (line * reciprocal(np.sqrt(shares @ line**2))).clip(-_LARGEST_SCORE, _LARGEST_SCORE).round(3) + 0.0
