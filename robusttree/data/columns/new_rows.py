"""Rows that were not learned from, coded with the variables of those that were. Nothing is guessed again."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.coding import Coder
from robusttree.data.columns.naming import column_names
from robusttree.data.columns.recipes import TickBox
from robusttree.data.columns.selection import Rows, weighted_rows
from robusttree.data.columns.variable import UNSEEN, Variable
from robusttree.data.formats.cells import Column, Part
from robusttree.data.numbers import read_numbers
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, check_column, listed

_MOST_UNSEEN = 20  # that are remembered for each column


@dataclass(frozen=True)
class CodedRows:
    rows: Rows
    codes: list[Array]  # for each variable; -1 if the cell is missing, and UNSEEN if it holds no known state


@dataclass
class NewRows:
    """Reads parts, and remembers what the user should be told about them."""

    variables: Sequence[Variable]
    options: ReadOptions
    strict: bool  # an unseen value is an error
    unread: Collection[str] = ()  # variables that count as missing, whatever their cells hold
    names: list[str] = field(default_factory=list)  # of the latest part's columns
    separator: str | None = None
    notes: dict[str, None] = field(default_factory=dict)
    unseen: dict[str, dict[str, None]] = field(default_factory=dict)

    @property
    def absent(self) -> list[Variable]:
        present = set(self.names)
        return [each for each in self.variables if each.name not in present and not present.issuperset(each.sources)]

    def read(self, part: Part, also: Collection[str] | None = ()) -> Iterator[CodedRows]:
        """Open the part now. ``also`` names more columns to read, and None all of them."""
        table = part.open(self.options)
        self.names, self.separator = column_names(table.header, self.options, strict=False)[0], table.separator
        self.notes |= dict.fromkeys(table.notes)
        for name in (*(also or ()), *filter(None, [self.options.weights])):
            check_column(name, self.names, "The new rows")
        used = [variable for variable in self.variables if variable.name not in self.unread]
        wanted = {name for variable in used for name in (variable.name, *variable.sources)}
        blocks = {variable.recipe.block for variable in used if isinstance(variable.recipe, TickBox)}
        wanted |= {name for block in blocks for names in (block.boxes, *block.absences) for name in names}
        chosen = [name for name in self.names if also is None or name in wanted or name in also]
        return map(self._coded, weighted_rows(table, self.names, chosen, self.options))

    def _coded(self, rows: Rows) -> CodedRows:
        self.notes |= dict.fromkeys(rows.notes)
        coder, codes = Coder(rows.columns, rows.size, self.options), []
        for variable in self.variables:
            column = rows.columns.get(variable.name) or rows.columns.get(variable.sources[0])
            if variable.name in self.unread or column is None:
                codes.append(np.full(rows.size, -1, np.int8))
                continue
            codes.append(coder.codes(with_decimal(variable, column, self.options), strict=self.strict))
            if (odd := codes[-1] == UNSEEN).any():
                found = self.unseen.setdefault(variable.name, {})
                labels = column.labels.take(np.unique(column.codes[odd & (column.codes >= 0)])[:_MOST_UNSEEN])
                found |= dict.fromkeys(labels.to_pylist() if len(found) < _MOST_UNSEEN else ())
        return CodedRows(rows, codes)

    def require_all(self) -> None:
        if absent := self.absent:
            name = absent[0].sources[0]
            raise InputError(f"The new rows have no column {name!r}. To leave it unknown, add it with empty cells.")

    def require_some(self) -> None:
        if self.names and len(self.absent) == len(self.variables):
            raise InputError(
                f"The rows have none of the model's columns. They have {listed(self.names, 4)}; "
                f"the model has {listed([variable.name for variable in self.variables], 4)}."
            )


def with_decimal(variable: Variable, column: Column, options: ReadOptions) -> Variable:
    """New rows keep the stored decimal mark, unless the other one reads more of them as numbers."""
    if variable.decimal is None or column.typed:
        return variable
    marks = [options.decimal] if options.decimal else dict.fromkeys([variable.decimal, ".", ","])
    if len(marks) > 1 and not np.isnan(read_numbers(column.labels, variable.decimal)).any():
        return variable
    return replace(variable, decimal=min(marks, key=lambda mark: np.isnan(read_numbers(column.labels, mark)).sum()))
