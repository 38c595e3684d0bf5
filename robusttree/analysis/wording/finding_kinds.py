"""The kind of a finding. The strongest links of a prepared survey are how it was built, and tell a reader nothing."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from robusttree import defaults
from robusttree.analysis.views import FINDING
from robusttree.analysis.wording.column_roles import housekeeping_columns, is_none_box, known_scale, non_answers
from robusttree.analysis.wording.sentences import Worded
from robusttree.arrays import Array
from robusttree.data.columns.recipes import Choice, TickBox
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.row_sample import MOST_ROWS
from robusttree.names import question_of
from robusttree.pairs.findings.cells import StrikingCell
from robusttree.pairs.findings.recodes import (
    has_empty_cell,
    may_be_recode_of_measurement,
    measurement_determines,
    one_determines_the_other,
)
from robusttree.pairs.graph import Graph
from robusttree.pairs.ranks import ranks_of
from robusttree.pairs.screen.candidates import screen_level
from robusttree.pairs.screen.independence import passes

RULED_OUT, RECODE, NON_ANSWER, HOUSEKEEPING = "ruled out", "recode", "non-answer", "housekeeping"


@dataclass(frozen=True, eq=False)
class Roles:
    """What the columns of some counts are. Columns go by their index in the tables."""

    counts: CountRecord
    _levels: dict[int, tuple[Array, Array]] = field(default_factory=dict)

    @cached_property
    def _housekeeping(self) -> set[str]:
        return housekeeping_columns(self.counts)

    @cached_property
    def non_answers(self) -> list[Array]:
        return non_answers(self.counts.tables.variables, self.counts)

    @cached_property
    def worded(self) -> list[Worded]:
        variables = self.counts.tables.variables
        return [Worded(x, known_scale(x, marks)) for x, marks in zip(variables, self.non_answers, strict=True)]

    @cached_property
    def questions(self) -> list[str]:
        return list(map(question_behind, self.counts.tables.variables))

    def scale(self, column: int) -> tuple[int, ...]:
        return self.worded[column].scale

    def ranks(self, column: int) -> list[int]:
        scale = self.scale(column)
        return [scale.index(k) if k in scale else -1 for k in range(self.counts.tables.sizes[column])]

    def answers_only(self, u: int, v: int) -> Array:
        """Return ``[i, j, class]`` without the rows that have a non-answer."""
        return (
            np.atleast_3d(self.counts.tables.table(u, v))
            * np.outer(~self.non_answers[u], ~self.non_answers[v])[..., None]
        )

    def is_linked_by_answers(self, u: int, v: int, worth: float) -> bool:
        """``worth`` is how many independent rows a unit of weight stands for."""
        tables = self.counts.tables
        level = screen_level(defaults.SIGNIFICANCE, len(tables.sizes))
        table = self.answers_only(u, v) * worth
        table = table[..., None] if tables.strata else table
        return bool(passes(table, level, ranks_of(tables, Graph(len(tables.sizes), np.array([u]), np.array([v]))))[0])

    def has_non_answer(self, u: int, v: int, cell: StrikingCell) -> bool:
        return bool(self.non_answers[u][cell.i] or self.non_answers[v][cell.j])

    def kind(self, u: int, v: int, cell: StrikingCell) -> str:
        """The first that fits applies."""
        first, second = variables = [self.counts.tables.variables[k] for k in (u, v)]
        table = np.atleast_3d(self.counts.tables.table(u, v)).sum(axis=-1)
        if first.name in self._housekeeping or second.name in self._housekeeping:
            return HOUSEKEEPING
        if self.is_recode(u, v):
            return RECODE
        if self.has_non_answer(u, v, cell):
            return NON_ANSWER
        if self.questions[u] == self.questions[v] and any(map(is_none_box, variables)):
            return NON_ANSWER
        return RULED_OUT if table.shape == (2, 2) and has_empty_cell(table) else FINDING

    @cached_property
    def rows(self) -> Block | None:
        try:
            return self.counts.sample
        except RowsGone:
            return None

    @cached_property
    def all_rows(self) -> Block | None:
        """A median or a count of people needs them all."""
        return self.rows if self.counts.lines <= MOST_ROWS else None

    def levels(self, column: int) -> tuple[Array, Array] | None:
        """Return a measurement's distinct values less its centre, and each row's place among them, or -1."""
        rows, name = self.all_rows, self.counts.tables.variables[column].name
        if rows is None or name not in rows.values:
            return None
        if column not in self._levels:
            distinct, places = np.unique(rows.values[name], return_inverse=True)
            self._levels[column] = distinct, np.where(np.isnan(rows.values[name]), -1, places).astype(np.int32)
        return self._levels[column]

    def is_recode(self, u: int, v: int) -> bool:
        """Say whether one of the two determines the other."""
        variables = [self.counts.tables.variables[k] for k in (u, v)]
        table = np.atleast_3d(self.counts.tables.table(u, v)).sum(axis=-1)
        if not any(variable.bins for variable in variables):
            return one_determines_the_other(table)
        may_be = may_be_recode_of_measurement(table, are_both=all(variable.bins for variable in variables))
        if not may_be or (rows := self.rows) is None:
            return False
        values = [
            rows.values.get(x.name, np.where(rows.codes[k] < 0, np.nan, rows.codes[k]))
            for x, k in zip(variables, (u, v), strict=True)
        ]
        return measurement_determines(
            *(values if variables[0].bins else values[::-1]), are_both=all(x.bins for x in variables)
        )


def question_behind(variable: Variable) -> str:
    has_left_its_heading = variable.name.endswith(f": {variable.label}")
    if isinstance(variable.recipe, TickBox) and has_left_its_heading:
        return variable.recipe.block.boxes[0]
    if isinstance(variable.recipe, TickBox):
        return question_of(variable.recipe.block.boxes[0])
    if isinstance(variable.recipe, Choice):
        return variable.recipe.column
    return question_of(variable.title if has_left_its_heading else variable.name)
