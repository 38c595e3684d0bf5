"""A column's parents among those that come before it: add the best while that helps, then drop while that helps.

The ranked additions to each set are kept, as in the grow-shrink trees of Andrews and others (NeurIPS 2023).
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np

from robusttree.arrays import Array
from robusttree.network.column_sets import ColumnSet, members, sets_of_rows
from robusttree.network.knowledge import MOST_CELLS, MOST_PARENTS
from robusttree.network.score import Score

TIE = 1e-6
_FEW_COLUMNS = 6  # up to here, every set of parents and every order is tried
_NEGLIGIBLE = 14.0  # a set that scores this much less is drawn less than once in a thousand times


class _Additions(NamedTuple):
    """To one set of parents, the best first."""

    helpful: list[ColumnSet]
    columns: Array  # also those that do not help, unless they are negligible
    scores: Array  # of the set with each


class Choice(NamedTuple):
    score: float
    parents: ColumnSet
    decisive: ColumnSet  # the choice stays as long as each of these stays on its side of the child


class ParentChooser:
    def __init__(self, score: Score, candidates: Array, required: Array, costs: Array, sizes: Array) -> None:
        """The matrices are ``[child, parent]``. ``costs`` is what an arc pays beside its price in the score."""
        self.score, self.costs, self._sizes = score, costs, sizes
        self.allowed, self._required = sets_of_rows(candidates | required), sets_of_rows(required)
        self.neighbours = sets_of_rows(candidates | candidates.T | required)
        self.tries_all = len(sizes) <= _FEW_COLUMNS
        self._candidates = candidates & ~required
        self._additions = defaultdict[int, dict[ColumnSet, _Additions]](dict)
        self._bits = [1 << column for column in range(len(sizes))]
        self._scores = defaultdict[int, dict[ColumnSet, float]](dict)
        self._shrunk = defaultdict[int, dict[ColumnSet, tuple[float, ColumnSet]]](dict)
        self._nearby = defaultdict[int, dict[ColumnSet, list[tuple[ColumnSet, float]]]](dict)

    def forbid(self, u: int, v: int) -> None:
        self.allowed[u] &= ~(1 << v)
        self.allowed[v] &= ~(1 << u)

    def is_required(self, u: int, v: int) -> bool:
        return bool(self._required[u] >> v & 1)

    def score_of(self, child: int, parents: ColumnSet) -> float:
        known = self._scores[child]
        if parents not in known:
            known[parents] = self.score.of_family(child, parents) - sum(
                self.costs.item(child, k) for k in members(parents)
            )
        return known[parents]

    def best(self, child: int, earlier: ColumnSet) -> Choice:
        earlier &= self.allowed[child]
        if self.tries_all:
            return self._best_of_all(child, earlier)
        decisive, known = self._required[child], self._additions[child]
        parents = decisive & earlier
        additions = self._rank_additions(child, parents)
        while True:
            for addition in additions.helpful:
                decisive |= addition
                if addition & earlier:
                    break
            else:
                return Choice(*self._shrink(child, parents), decisive)
            parents |= addition
            if parents not in known:
                self._scores[child].setdefault(parents, float(additions.scores[additions.helpful.index(addition)]))
                self._rank_additions(child, parents)
            additions = known[parents]

    def _best_of_all(self, child: int, earlier: ColumnSet) -> Choice:
        required, sizes = self._required[child] & earlier, self._sizes.tolist()
        sets = [x for x in range(earlier + 1) if not x & ~earlier and x & required == required]
        sets = [x for x in sets if x == required or math.prod(sizes[k] for k in members(x | 1 << child)) <= MOST_CELLS]
        parents = max(sets, key=lambda each: round(self.score_of(child, each), 6))
        return Choice(self.score_of(child, parents), parents, self.neighbours[child])

    def _rank_additions(self, child: int, parents: ColumnSet) -> _Additions:
        known = self._additions[child]
        if parents not in known:
            present, is_open = members(parents), self._candidates[child].copy()
            is_open[present] = False
            is_open &= self._sizes <= MOST_CELLS / math.prod(self._sizes[[child, *present]].tolist())
            candidates, gains = (
                np.flatnonzero(is_open) if len(present) < MOST_PARENTS else np.empty(0, np.intp),
                np.empty(0),
            )
            if len(candidates):
                gains = self.score.gains(child, parents, candidates) - self.costs[child].take(candidates)
            order = (-gains).round(6).argsort(kind="stable")[: np.count_nonzero(gains > -_NEGLIGIBLE)]
            columns = candidates.take(order)
            helpful = [self._bits[k] for k in columns[: np.count_nonzero(gains > TIE)].tolist()]
            known[parents] = _Additions(helpful, columns, gains.take(order) + self.score_of(child, parents))
        return known[parents]

    def _without_one(self, child: int, parents: ColumnSet) -> list[ColumnSet]:
        return [parents ^ 1 << parent for parent in members(parents & ~self._required[child])]

    def _shrink(self, child: int, parents: ColumnSet) -> tuple[float, ColumnSet]:
        known = self._shrunk[child]
        if parents not in known:
            score = self.score_of(child, parents)
            fewer = max(
                self._without_one(child, parents), key=lambda x: round(self.score_of(child, x), 6), default=parents
            )
            known[parents] = (
                self._shrink(child, fewer) if self.score_of(child, fewer) > score + TIE else (score, parents)
            )
        return known[parents]

    def nearby(self, child: int, parents: ColumnSet, earlier: ColumnSet) -> list[tuple[ColumnSet, float]]:
        """Return the set and those that are one drop, addition or swap away, with their scores."""
        known = self._nearby[child]
        if parents not in known:
            least, found = self.score_of(child, parents) - _NEGLIGIBLE, dict[ColumnSet, float]()
            for base in (parents, *self._without_one(child, parents)):
                _, columns, scores = self._rank_additions(child, base)
                worth_it = slice(np.count_nonzero(scores >= least))
                found |= {
                    base | 1 << k: x for k, x in zip(columns[worth_it].tolist(), scores[worth_it].tolist(), strict=True)
                }
                found[base] = self.score_of(child, base)
            known[parents] = list(found.items())
        barred = ~(earlier & self.allowed[child])
        return [each for each in known[parents] if not each[0] & barred]
