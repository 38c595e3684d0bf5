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
_NEGLIGIBLE = 14.0  # a set that scores this much less is drawn less than once in a thousand times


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
        self._candidates = [np.flatnonzero(row) for row in candidates & ~required]
        self._additions = defaultdict[int, dict[ColumnSet, list[tuple[ColumnSet, float]]]](dict)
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
            known[parents] = self.score.of_family(child, parents) - float(self.costs[child, members(parents)].sum())
        return known[parents]

    def best(self, child: int, earlier: ColumnSet) -> Choice:
        earlier &= self.allowed[child]
        decisive, known = self._required[child], self._additions[child]
        parents = decisive & earlier
        while True:
            for addition, gain in known[parents] if parents in known else self._rank_additions(child, parents):
                if gain <= TIE:
                    return Choice(*self._shrink(child, parents), decisive)
                decisive |= addition
                if addition & earlier:
                    parents |= addition
                    break

    def _rank_additions(self, child: int, parents: ColumnSet) -> list[tuple[ColumnSet, float]]:
        """Return the additions that are not negligible with their gains, the best first, and a closing one of none."""
        known, present = self._additions[child], members(parents)
        if parents not in known:
            candidates, ranked = self._candidates[child], []
            fits = self._sizes[candidates] <= MOST_CELLS / math.prod(self._sizes[[child, *present]].tolist())
            for parent in present:
                fits &= candidates != parent
            if len(present) < MOST_PARENTS and len(candidates := candidates[fits]):
                gains = self.score.gains(child, parents, candidates) - self.costs[child, candidates]
                order = np.argsort(-gains.round(6), kind="stable")[: np.count_nonzero(gains > -_NEGLIGIBLE)]
                ranked = [
                    (1 << k, gain) for k, gain in zip(candidates[order].tolist(), gains[order].tolist(), strict=True)
                ]
                score, scores = self.score_of(child, parents), self._scores[child]
                for addition, gain in ranked:
                    scores.setdefault(parents | addition, score + gain)
            known[parents] = [*ranked, (0, -math.inf)]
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
            bases = [parents, *self._without_one(child, parents)]
            sets = {base | addition for base in bases for addition, _ in self._rank_additions(child, base)}
            least = self.score_of(child, parents) - _NEGLIGIBLE
            known[parents] = [(x, score) for x in sorted(sets) if (score := self.score_of(child, x)) >= least]
        barred = ~(earlier & self.allowed[child])
        return [each for each in known[parents] if not each[0] & barred]
