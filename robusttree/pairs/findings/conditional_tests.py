"""Is a pair linked among rows that agree on other columns? It is the screen, with those columns as the classes."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
from scipy.special import erfc

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.fine_bins import can_be_finer, fine_bin_count, fine_codes, histogram_in
from robusttree.data.counting.tables import PairTables
from robusttree.data.options import ReadOptions
from robusttree.pairs.design_effects import DesignTables, total_of
from robusttree.pairs.graph import Graph
from robusttree.pairs.intraclass import Intraclass
from robusttree.pairs.ranks import pooled_trend, ranks_of
from robusttree.pairs.screen.independence import g_test, p_values, passes

_CELLS_AT_ONCE = 1 << 18
_MOST_CELLS = 1 << 22  # of one table; a larger one has too few rows for each cell to tell anything
_LARGE = 20_000  # cells
_TOO_LARGE = [0.0, 0.0, 0.0]  # the answer for such a table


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
    intraclass: Intraclass | None
    level: float
    options: ReadOptions
    _held: dict[tuple[int, int], tuple[Array, int]] = field(default_factory=dict)
    _answers: dict[Question, list[float]] = field(default_factory=dict)

    def _held_fixed(self, column: int, among: int) -> tuple[Array, int]:
        """Return the codes by which a column is held fixed, as one of this many, and how many codes there are."""
        if (column, among) not in self._held:
            variable, codes = self.tables.variables[column], self.rows.codes[column]
            bins = fine_bin_count(self.rows.size, among)
            if can_be_finer(variable, bins, self.options):
                edges = histogram_in(variable.name, [self.rows]).edges(bins)
                codes = fine_codes(variable, edges, self.rows, column).astype(np.int16)
            self._held[column, among] = codes, max(int(codes.max()) + 1, len(variable.states))
        return self._held[column, among]

    def _given(self, question: Question) -> list[tuple[Array, int]]:
        return [self._held_fixed(column, len(question.given)) for column in question.given]

    def ask(self, questions: Sequence[Question]) -> Answers:
        """The search repeats many of its questions, so the answers are kept."""
        new = [question for question in questions if question not in self._answers]
        for places, batch in self._batches(new):
            asked, (g, freedom) = [new[place] for place in places], g_test(batch.for_estimates)
            passed = passes(batch.for_tests, self.level, batch.ranks) | (self._pooled_trends(asked, batch) < self.level)
            information = ((g - freedom) * reciprocal(2 * total_of(batch.for_estimates))).round(12)
            self._answers.update(zip(asked, np.transpose([passed, information, batch.people]).tolist(), strict=True))
        found = np.reshape([self._answers.get(question, _TOO_LARGE) for question in questions], (-1, 3))
        return Answers(passed=found[:, 0] > 0, information=found[:, 1], people=found[:, 2])

    def p_values(self, questions: Sequence[Question]) -> Array:
        found = np.ones(len(questions))
        for places, batch in self._batches(questions):
            pooled = self._pooled_trends([questions[place] for place in places], batch)
            found[places] = np.fmin(p_values(batch.for_tests, batch.ranks), pooled)
        return found

    def _pooled_trends(self, questions: list[Question], batch: DesignTables) -> Array:
        """Narrow bins leave few rows in each, so there a trend that all share is tested too. Elsewhere it is NaN."""
        sizes = self.tables.sizes
        is_fine = [
            any(size > sizes[k] for k, (_, size) in zip(x.given, self._given(x), strict=True)) for x in questions
        ]
        if batch.ranks is None or not any(is_fine):
            return np.full(len(questions), np.nan)
        return np.where(is_fine, 2 * erfc(np.abs(pooled_trend(batch.for_tests, batch.ranks)) / np.sqrt(2)), np.nan)

    def _batches(self, questions: Sequence[Question]) -> Iterator[tuple[list[int], DesignTables]]:
        """Tables of one shape go together. Empty classes change no test, so a large table keeps only those that occur.

        Among the others, fewer classes are padded with empty ones.
        """
        sizes, by_shape = self.tables.sizes.tolist(), defaultdict(list)
        for place, question in enumerate(questions):
            height, width = sizes[question.u], sizes[question.v]
            classes = min(math.prod(size for _, size in self._given(question)), self.rows.size)
            if _LARGE < height * width * classes <= _MOST_CELLS:
                occurring = len(np.unique(self._classes(question)))
                yield [place], self._count([question], (height, width, min(occurring, classes)))
            elif height * width * classes <= _LARGE:
                by_shape[height, width].append((place, classes))
        for (height, width), own in by_shape.items():
            shape = height, width, max(classes for _, classes in own)
            step = max(_CELLS_AT_ONCE // math.prod(shape), 1)
            for start in range(0, len(own), step):
                chosen = [place for place, _ in own[start : start + step]]
                yield chosen, self._count([questions[place] for place in chosen], shape)

    def _classes(self, question: Question) -> Array:
        """Return each row's class, or -1 if it lacks one of the question's columns."""
        group = np.zeros(self.rows.size, np.int32)
        least = np.minimum(self.rows.codes[question.u], self.rows.codes[question.v])
        for codes, size in self._given(question):
            group, least = group * size + codes, np.minimum(least, codes)
        group[least < 0] = -1
        return group

    def _count(self, questions: list[Question], shape: tuple[int, int, int]) -> DesignTables:
        powers = [self.rows.weights] + ([self.rows.squared().weights] if self.tables.squares is not None else [])
        counts = np.empty((len(powers), *shape, len(questions)), np.int64 if powers[0] is None else float)
        for position, question in enumerate(questions):
            cells = self._cells(question, shape)
            for own, weights in zip(counts, powers, strict=True):
                own[..., position] = np.bincount(cells, weights, math.prod(shape) + 1)[:-1].reshape(shape)
        graph = Graph(len(self.tables.sizes), *np.array([question[:2] for question in questions]).T)
        squares = counts[1] if len(counts) > 1 else None
        return DesignTables(counts[0], squares, ranks_of(self.tables, graph), self.intraclass, graph)

    def _cells(self, question: Question, shape: tuple[int, int, int]) -> Array:
        """Return each row's cell. A row with a missing cell gets one beyond the table."""
        first, second, group = self.rows.codes[question.u], self.rows.codes[question.v], self._classes(question)
        is_known = group >= 0
        if math.prod(size for _, size in self._given(question)) > shape[2]:
            group[is_known] = np.unique(group[is_known], return_inverse=True)[1]
        return np.where(is_known, (first.astype(np.int32) * shape[1] + second) * shape[2] + group, math.prod(shape))
