"""Is a pair linked among rows that agree on other columns? It is the screen, with those columns as the classes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.tables import PairTables
from robusttree.tree.cluster_likeness import Likeness
from robusttree.tree.design_effects import DesignTables, total_of
from robusttree.tree.graph import Graph
from robusttree.tree.ranks import ranks_of
from robusttree.tree.screen.independence import g_test, p_values, passes

_CELLS_AT_ONCE = 1 << 18
_MOST_CELLS = 1 << 22  # of one table; a larger one has too few rows for each cell to tell anything


class Question(NamedTuple):
    u: int
    v: int
    given: tuple[int, ...]


@dataclass(frozen=True)
class Answers:
    passed: Array
    information: Array  # (G − df) / 2n
    people: Array


@dataclass(frozen=True)
class ConditionalTests:
    tables: PairTables
    rows: Block  # with the variables in the order of the tables
    likeness: Likeness | None
    level: float

    def ask(self, questions: Sequence[Question]) -> Answers:
        found = Answers(np.zeros(len(questions), dtype=bool), *np.zeros((2, len(questions))))
        for places, batch in self._batches(questions):
            g, freedom = g_test(batch.for_estimates)
            found.passed[places], found.people[places] = passes(batch.for_tests, self.level, batch.ranks), batch.people
            found.information[places] = ((g - freedom) * reciprocal(2 * total_of(batch.for_estimates))).round(12)
        return found

    def p_value(self, question: Question) -> float:
        ((_, batch),) = self._batches([question])
        return float(p_values(batch.for_tests, batch.ranks)[0])

    def _batches(self, questions: Sequence[Question]) -> Iterator[tuple[list[int], DesignTables]]:
        """Tables of one shape go together. Empty classes change no test, so fewer classes are padded with those."""
        sizes, by_shape = self.tables.sizes.tolist(), defaultdict(list)
        classes = [min(math.prod(sizes[k] for k in each.given), self.rows.size) for each in questions]
        for place, (u, v, _) in enumerate(questions):
            if sizes[u] * sizes[v] * classes[place] <= _MOST_CELLS:
                by_shape[sizes[u], sizes[v]].append(place)
        for (height, width), places in by_shape.items():
            shape = height, width, max(classes[place] for place in places)
            step = max(_CELLS_AT_ONCE // math.prod(shape), 1)
            for start in range(0, len(places), step):
                chosen = places[start : start + step]
                yield chosen, self._count([questions[place] for place in chosen], shape)

    def _count(self, questions: list[Question], shape: tuple[int, int, int]) -> DesignTables:
        powers = [self.rows.weights] + [self.rows.squared().weights] * (self.tables.squares is not None)
        counts = np.empty((len(powers), *shape, len(questions)), np.int64 if powers[0] is None else float)
        for position, question in enumerate(questions):
            cells = self._cells(question, shape)
            for own, weights in zip(counts, powers, strict=True):
                own[..., position] = np.bincount(cells, weights, math.prod(shape) + 1)[:-1].reshape(shape)
        graph = Graph(len(self.tables.sizes), *np.array([question[:2] for question in questions]).T)
        squares = counts[1] if len(counts) > 1 else None
        return DesignTables(counts[0], squares, ranks_of(self.tables, graph), self.likeness, graph)

    def _cells(self, question: Question, shape: tuple[int, int, int]) -> Array:
        """Return each row's cell. A row with a gap gets one beyond the table."""
        codes, sizes = self.rows.codes, self.tables.sizes
        group = codes[question.given[0]].astype(np.int32)
        for k in question.given[1:]:
            group = group * int(sizes[k]) + codes[k]
        if sizes[list(question.given)].prod() > shape[2]:
            group = np.unique(group, return_inverse=True)[1]
        cells = (codes[question.u].astype(np.int32) * shape[1] + codes[question.v]) * shape[2] + group
        cells[codes[[question.u, question.v, *question.given]].min(axis=0) < 0] = math.prod(shape)
        return cells
