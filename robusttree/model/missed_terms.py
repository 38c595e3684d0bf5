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
_FEWEST_SAME = 3  # states that two columns have in common
_MOST_FACTORS = 6  # the strongest parents, whose products are tried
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
    """The rows of a column and its parents, by the *cells* that the parents' levels form."""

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

    A smooth fit comes near enough to leave no large residual there, and yet is far from certain of it.
    """
    found = []
    for parent, marks in enumerate(family.of_levels):
        counts = marks @ family.counts.T
        down, across = counts.sum(axis=1, keepdims=True), counts.sum(axis=0)
        independent, cost = down * across / counts.sum(), _cost(counts, family)
        is_sharp = (counts > _NEARLY_ALL * np.minimum(down, across)) & (counts > _FAR_ABOVE * independent)
        cells = np.argwhere(is_sharp & (kl_div(counts, independent) > cost + _BEYOND_CHANCE)).tolist()
        found += [Peak(parent, (level,), (own,), cost) for level, own in cells]
    return tuple(found)


def _cost(counts: Array, family: Family) -> float:
    return math.log(counts.size * len(family.parents))


def missed_peaks(family: Family, probabilities: Array, extras: Extras) -> tuple[Peak, ...]:
    """Set each parent's table with the column against the fit's. The cells of equal labels are tried as one."""
    found, own_basis = list[Peak](), family.bases[-1]
    observed, expected = family.counts.T, (probabilities * family.totals).T
    for parent, (marks, basis) in enumerate(zip(family.of_levels, family.bases, strict=False)):
        counts, fitted = marks @ observed, marks @ expected
        misses, cost = kl_div(counts, fitted.clip(1e-300)), _cost(counts, family)
        same = [(k, own_basis.labels.index(x)) for k, x in enumerate(basis.labels) if x in own_basis.labels]
        if len(same) >= _FEWEST_SAME:
            levels, own = zip(*same, strict=True)
            if kl_div(counts[levels, own].sum(), fitted[levels, own].sum()) > 2 * _BEYOND_CHANCE:
                found.append(Peak(parent, levels, own, _BEYOND_CHANCE))
                misses[levels, own] *= found[-1] in extras.peaks
        stand_out = np.argwhere((misses > cost + _BEYOND_CHANCE) & (counts > fitted)).tolist()
        found += [Peak(parent, (level,), (own,), cost) for level, own in stand_out]
    return tuple(peak for peak in found if peak not in extras.peaks)


def missed_products(family: Family, terms: Terms, probabilities: Array, extras: Extras) -> tuple[ScoredPair, ...]:
    """Return those that a score test asks for. A product is tested by the part of it that the fit does not have."""
    scored = [_scores(family, k, term) for k, term in enumerate(terms.of_parents)]
    strongest = sorted(sorted(range(len(scored)), key=lambda k: -scored[k][1])[:_MOST_FACTORS])
    pairs, weights = [], family.totals / family.totals.sum()
    for first, second in combinations(strongest, 2):
        pair = ScoredPair((first, second), (scored[first][0], scored[second][0]), 0.0)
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
    return tuple(pair for pair, x in zip(pairs, statistics, strict=True) if x > chdtri(freedom, _LEVEL / len(pairs)))


def _scores(family: Family, parent: int, term: Array) -> tuple[Floats, float]:
    """Return a standardised score for each of a parent's levels, and how much its term varies over the rows.

    A parent with no order is scored by the direction in which it moves the column most.
    """
    shares, own = family.of_levels[parent] @ family.totals, family.counts.sum(axis=1)
    shares, own = shares / shares.sum(), own / own.sum()
    centred = term - shares @ term
    centred = (centred - (centred @ own)[:, None]) * np.sqrt(own)
    _, sizes, directions = np.linalg.svd(centred * np.sqrt(shares)[:, None], full_matrices=False)
    basis = family.bases[parent]
    scores = basis.values[:, 0] if basis.has_trend or len(shares) == 2 else centred @ directions[0]
    scores = (scores * reciprocal(np.sqrt(shares @ scores**2))).clip(-3, 3)
    return scores.round(3) + 0.0, float(sizes[0])
