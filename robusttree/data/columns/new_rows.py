"""Rows that were not learned from, coded with the variables of those that were. Nothing is guessed again."""

import re
from collections import Counter
from collections.abc import Callable, Collection, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from functools import partial

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.coding import Coder, by_label
from robusttree.data.columns.naming import column_names
from robusttree.data.columns.recipes import Choice, TickBox, listed_options
from robusttree.data.columns.selection import Rows, weighted_rows
from robusttree.data.columns.subsets import Subset, subset_in_cell
from robusttree.data.columns.variable import MISSING_STATE, UNSEEN, Variable
from robusttree.data.formats.cells import Chunk, Column, Part
from robusttree.data.formats.number_columns import as_numbers
from robusttree.data.formats.stray_rows import rows_equal_to
from robusttree.data.labels import fold_case, spelling
from robusttree.data.numbers import read_numbers
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, check_column, listed, quoted
from robusttree.notes import Note

_MOST_UNSEEN = 20  # that are remembered for each column
_MOST_SUBSETS = 1000  # different labels of a column that are tried as ranges
_BLANK_ROWS = Note("skipped rows", "Skipped the rows in which every cell is empty. They stay as they are.")


@dataclass(frozen=True)
class CodedRows:
    rows: Rows
    codes: list[Array]  # for each variable; -1 if the cell is missing, and UNSEEN if it holds no known state
    blank: Array | None = None  # marks a file's rows of empty cells, if all its columns were read
    subsets: Mapping[int, Sequence[tuple[Array, Subset]]] = field(default_factory=dict)  # by variable, with their rows


@dataclass
class NewRows:
    """Reads parts, and remembers what the user should be told about them."""

    variables: Sequence[Variable]
    options: ReadOptions
    strict: bool  # an unseen value is an error
    unread: Collection[str] = ()  # variables that count as missing, whatever their cells hold
    wary: bool = False  # it reads ranges; and a label that a pool would take in is unseen, if it is like a known one
    fills_skipped: bool = False  # a filling answers the questions that were not asked, too
    names: list[str] = field(default_factory=list)  # of the latest part's columns
    separator: str | None = None
    notes: dict[Note, None] = field(default_factory=dict)
    unseen: dict[str, dict[str, None]] = field(default_factory=dict)
    left_blank: Counter[tuple[str, str]] = field(default_factory=Counter)  # cells, by column and the one that tells

    @property
    def absent(self) -> list[Variable]:
        present = set(self.names)
        return [each for each in self.variables if each.name not in present and not present.issuperset(each.sources)]

    @property
    def misnamed_note(self) -> str | None:
        """Name the absent columns that are there in another spelling."""
        needed = {name for each in self.variables for name in (each.name, *each.sources)}
        spare = {_bare(name): name for name in self.names if name not in needed}
        lacking = (name for each in self.absent if each.name not in self.unread for name in each.sources)
        found = {
            f"{quoted(spare[_bare(x)])} for {quoted(x)}": None
            for x in lacking
            if x not in self.names and _bare(x) in spare
        }
        if not found:
            return None
        return f"The rows have {', '.join(list(found)[:3])}. A name has to match exactly, or the column is not used."

    def read(self, part: Part, also: Collection[str] | None = ()) -> Iterator[CodedRows]:
        """Open the part now. ``also`` names more columns to read, and None all of them."""
        table = part.open(self.options)
        self.names, self.separator = column_names(table.header, self.options, strict=False)[0], table.separator
        self.notes |= dict.fromkeys(table.notes)
        if self.strict and (misnamed := self.misnamed_note):
            raise InputError(misnamed)
        for name in (*(also or ()), *filter(None, [self.options.weights])):
            check_column(name, self.names, "The new rows")
        used = [variable for variable in self.variables if variable.name not in self.unread]
        wanted = {name for variable in used for name in (variable.name, *variable.sources)}
        blocks = {variable.recipe.block for variable in used if isinstance(variable.recipe, TickBox)}
        wanted |= {name for block in blocks for names in (block.boxes, *block.absences) for name in names}
        chosen = [name for name in self.names if also is None or name in wanted or name in also]
        coded = map(self._coded, weighted_rows(table, self.names, chosen, self.options))
        return map(self._with_blank_rows, coded) if also is None and table.is_file and len(chosen) > 1 else coded

    def _with_blank_rows(self, chunk: CodedRows) -> CodedRows:
        """Such rows are a spreadsheet's padding, which learning does not count either."""
        columns = list(chunk.rows.columns.values())
        blank = rows_equal_to(Chunk(columns, chunk.rows.size), [""] * len(columns))
        if blank.any():
            self.notes[_BLANK_ROWS] = None
        return replace(chunk, blank=blank)

    def _coded(self, rows: Rows) -> CodedRows:
        self.notes |= dict.fromkeys(rows.notes)
        coder, codes, subsets = Coder(rows.columns, rows.size, self.options), [], {}
        for k, variable in enumerate(self.variables):
            column = next((rows.columns[x] for x in (variable.name, *variable.sources) if x in rows.columns), None)
            if variable.name in self.unread or column is None:
                codes.append(np.full(rows.size, -1, np.int8))
                continue
            readable, is_subset = with_decimal(variable, column, self.options), np.zeros(rows.size, dtype=bool)
            if self.wary and (ranges := _subsets_in(readable, column, self.options.of(variable.name))):
                subsets[k] = ranges
                is_subset[np.concatenate([own for own, _ in ranges])] = True
            codes.append(coder.codes(readable, strict=self.strict and k not in subsets))
            if self.wary and (strange := self._strange_labels(variable, column)).any():
                is_answered = (
                    codes[-1] == 1 if isinstance(variable.recipe, Choice) and not variable.recipe.other else False
                )
                if self.strict and (odd := by_label(column, strange)).any():
                    value = quoted(column.cell(int(odd.argmax())))
                    raise InputError(f"The column {variable.sources[0]!r} has the unseen value {value}.")
                codes[-1] = np.where(by_label(column, strange) & np.logical_not(is_answered), UNSEEN, codes[-1])
            if k in subsets:
                codes[-1] = np.where(is_subset, UNSEEN, codes[-1])  # such a cell is not missing
            if (odd := (codes[-1] == UNSEEN) & ~is_subset).any():
                if self.strict and k in subsets:
                    raise variable.unseen_error(column.cell(int(odd.argmax())))
                found = self.unseen.setdefault(
                    variable.recipe.column if isinstance(variable.recipe, Choice) else variable.name, {}
                )
                labels = column.labels.take(np.unique(column.codes[odd & (column.codes >= 0)])[:_MOST_UNSEEN])
                found |= dict.fromkeys(labels.to_pylist() if len(found) < _MOST_UNSEEN else ())
        return CodedRows(rows, codes, subsets=subsets)

    def _strange_labels(self, variable: Variable, column: Column) -> Array:
        """Mark the labels whose evidence would be lost in silence: as an answer not listed, or as a rare one."""
        if isinstance(recipe := variable.recipe, Choice) and variable.name not in self.names:
            siblings = [
                x.recipe for x in self.variables if isinstance(x.recipe, Choice) and x.sources == variable.sources
            ]
            known, has_pool = {name for x in siblings for name in x.options}, any(x.other for x in siblings)
            answers: Callable[[str], list[str]] = partial(listed_options, separator=recipe.separator)
        elif variable.pools:
            known, has_pool, answers = set(variable.states), True, lambda label: [spelling(label, variable.decimal)]
        else:
            return np.zeros(0, dtype=bool)
        key, alike = fold_case if variable.merges_case else str, set(map(_bare, known))
        known, options = set(map(key, known)), self.options.of(variable.sources[0])

        def is_strange(answer: str) -> bool:
            pieces = re.split(r"[;,|/+\n]", answer) if variable.recipe else []
            return key(answer) not in known and (not has_pool or any(_bare(x) in alike for x in (answer, *pieces)))

        labels = column.labels.to_pylist()
        return np.array([not options.is_missing(x) and any(map(is_strange, answers(x))) for x in labels], dtype=bool)

    def require_all(self) -> None:
        if absent := self.absent:
            name = absent[0].sources[0]
            raise InputError(f"The new rows have no column {name!r}. To leave it unknown, add it with empty cells.")

    def require_some(self) -> None:
        wanted = {name for variable in self.variables for name in (variable.name, *variable.sources)}
        if self.names and wanted.isdisjoint(self.names):
            raise InputError(
                f"The rows have none of the model's columns. They have {listed(self.names, 4)}; "
                f"the model has {listed([variable.name for variable in self.variables], 4)}."
            )


def _subsets_in(variable: Variable, column: Column, options: ReadOptions) -> list[tuple[Array, Subset]]:
    """Return the rows of each cell that names a bin or a range. One that cannot be understood is left to be unseen."""
    if variable.recipe is not None or not variable.scale or (column.typed and not column.declared):
        return []
    rows = np.arange(column.size)
    if numbers := as_numbers(column, options):
        rows, column = np.flatnonzero(np.isnan(numbers.numbers)), numbers.others
    if variable.bins is not None:
        is_odd = np.isnan(variable.numbers(column, options))
    else:
        is_odd = variable.codes(column, options, strict=False) == UNSEEN
    found = []
    for code in np.unique(column.codes[is_odd & (column.codes >= 0)])[:_MOST_SUBSETS].tolist():
        label = column.labels[code].as_py()
        with suppress(InputError):
            if label != MISSING_STATE and not options.is_missing(label) and (own := subset_in_cell(variable, label)):
                found.append((rows[column.codes == code], own))
    return found


def _bare(text: str) -> str:
    """Return what two spellings have in common that differ by case, spaces, or the marks between words."""
    return re.sub(r"[\s_.-]+", "", fold_case(text))


def with_decimal(variable: Variable, column: Column, options: ReadOptions) -> Variable:
    """New rows keep the stored decimal mark, unless the other one reads more of them as numbers."""
    if variable.decimal is None or column.typed:
        return variable
    marks = [options.decimal] if options.decimal else dict.fromkeys([variable.decimal, ".", ","])
    if len(marks) > 1 and not np.isnan(read_numbers(column.labels, variable.decimal)).any():
        return variable
    return replace(variable, decimal=min(marks, key=lambda mark: np.isnan(read_numbers(column.labels, mark)).sum()))
