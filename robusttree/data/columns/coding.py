"""From the cells of some rows to the states of all variables."""

from collections.abc import Mapping, Sequence
from functools import partial, reduce
from itertools import zip_longest

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.missing_cells import missing_labels
from robusttree.data.columns.recipes import NONE_STATE, OFF_LABELS, BoxGroup, Choice, OneHot, TickBox, listed_options
from robusttree.data.columns.variable import UNSEEN, Variable
from robusttree.data.formats.cells import Column, code_type
from robusttree.data.formats.number_columns import as_numbers
from robusttree.data.labels import fold_case, spelling
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, quoted


def by_label(column: Column, values: Sequence[bool] | Array) -> Array:
    """Spread a truth value for each label over the rows. Nulls get False."""
    return np.append(values, False).astype(bool)[column.codes]


def _is_filled(column: Column, options: ReadOptions) -> Array:
    if numbers := as_numbers(column, options):
        return numbers.with_others(np.ones(column.size, dtype=bool), partial(_is_filled, options=options))
    return by_label(column, ~missing_labels(column.labels, options))


class Coder:
    """Codes one chunk. What several variables share is worked out once. A column that is absent is missing."""

    def __init__(self, columns: Mapping[str, Column], size: int, options: ReadOptions) -> None:
        self._columns, self._size, self._options = columns, size, options
        self._filled: dict[str, Array] = {}
        self._ticks: dict[tuple[str, ...], Array] = {}
        self._absent: dict[BoxGroup, Array] = {}
        self._choices: dict[tuple[str, str], list[set[str]]] = {}

    def codes(self, variable: Variable, *, strict: bool = True) -> Array:
        """Return each row's state, or -1 for a missing cell. Unless ``strict``, unknown labels get ``UNSEEN``."""
        recipe = variable.recipe
        if not all(name in self._columns for name in variable.sources):
            if variable.name not in self._columns and isinstance(recipe, OneHot):
                return self._ticked_among_some(recipe)
            if variable.name not in self._columns:
                return np.full(self._size, -1, np.int8)
            recipe = None  # the rows have the finished variable, as sampled ones do
        if recipe is None:
            codes = variable.codes(self._columns[variable.name], self._options, strict=strict)
            if not variable.boxes or not all(name in self._columns for name in variable.boxes):
                return codes
            return np.where(self.ticks(variable.boxes) > 0, codes, variable.missing_code(self._options))
        if isinstance(recipe, TickBox):
            codes = np.where(self.absent(recipe.block), -1, self.is_on(variable.name, recipe.label))
        elif isinstance(recipe, Choice):
            codes = np.where(self.filled(recipe.column), self._chosen(recipe, variable.merges_case), -1)
        else:
            codes = self.one_hot(recipe, variable.name, strict)
            codes[codes == len(recipe.columns)] = len(recipe.columns) if NONE_STATE in variable.states else -1
        return np.where(codes == -1, variable.missing_code(self._options), codes).astype(
            code_type(len(variable.states))
        )

    def _ticked_among_some(self, group: OneHot) -> Array:
        """The rows lack some of the columns, so only one that is on tells the answer."""
        codes = np.full(self._size, -1, code_type(len(group.columns)))
        for k, (name, label) in enumerate(zip_longest(group.columns, group.labels)):
            if name in self._columns:
                on = self.is_on(name, label)
                codes[on] = np.where(codes[on] == -1, k, UNSEEN)
        return codes

    def filled(self, name: str) -> Array:
        if name not in self._filled:
            self._filled[name] = _is_filled(self._columns[name], self._options.of(name))
        return self._filled[name]

    def is_on(self, name: str, label: str | None = None) -> Array:
        """A filled cell is on unless it says no. ``label`` is on whatever it says."""
        texts = (spelling(text, None) for text in self._columns[name].labels.to_pylist())
        on = [text == label or fold_case(text) not in OFF_LABELS for text in texts]
        return self.filled(name) & by_label(self._columns[name], on)

    def ticks(self, boxes: tuple[str, ...]) -> Array:
        """Return how many of these 0/1 columns are on in each row."""
        if boxes not in self._ticks:
            self._ticks[boxes] = np.sum([self.is_on(name) for name in boxes], axis=0)
        return self._ticks[boxes]

    def any_filled(self, names: Sequence[str]) -> Array:
        present = (self.filled(name) for name in names if name in self._columns)
        return reduce(np.logical_or, present, np.zeros(self._size, dtype=bool))

    def absent(self, block: BoxGroup) -> Array:
        if block not in self._absent:
            signs = (~self.any_filled(names) for names in block.absences if all(n in self._columns for n in names))
            self._absent[block] = reduce(np.logical_or, signs, np.zeros(self._size, bool)) & ~self.any_filled(
                block.boxes
            )
        return self._absent[block]

    def _chosen(self, choice: Choice, merges_case: bool) -> Array:
        column, key = self._columns[choice.column], fold_case if merges_case else str
        if (place := (choice.column, choice.separator)) not in self._choices:
            self._choices[place] = [
                set(map(key, listed_options(x, choice.separator))) for x in column.labels.to_pylist()
            ]
        options = set(map(key, choice.options))
        return by_label(
            column, [bool(each - options if choice.other else each & options) for each in self._choices[place]]
        )

    def one_hot(self, group: OneHot, name: str, strict: bool = True) -> Array:
        """A row with no column on gets the code after theirs, unless one of its cells is missing."""
        on = np.array([self.is_on(*each) for each in zip_longest(group.columns, group.labels)])
        count, known = on.sum(axis=0), np.all([self.filled(column) for column in group.columns], axis=0)
        if strict and count.max(initial=0) > 1:
            both = [group.columns[k] for k in np.flatnonzero(on[:, count.argmax()])]
            raise InputError(
                f"--one-hot {quoted(name)}: a row has both {both[0]!r} and {both[1]!r}, so they are no one variable."
            )
        return np.select([count > 1, count == 1, known], [UNSEEN, on.argmax(axis=0), len(on)], -1)
