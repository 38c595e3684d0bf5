"""A column as the learner sees it, and the way from its cells to the indices of its states."""

import math
import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from itertools import pairwise

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.missing_cells import missing_labels
from robusttree.data.columns.ranges import end_bin
from robusttree.data.columns.recipes import Choice, OneHot, Recipe
from robusttree.data.columns.scales import is_on_no_scale, recognise_scale, states_in_order
from robusttree.data.columns.shown_text import plain_text, title_of
from robusttree.data.formats.cells import Column, code_type
from robusttree.data.formats.number_columns import as_numbers
from robusttree.data.labels import clean_label, fold_case, plain_number, spelling, state_order
from robusttree.data.numbers import read_numbers
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed, quoted
from robusttree.names import short_names

MISSING_STATE = "(missing)"
EMPTY_STATE = "(empty)"
RARE_STATE = "(rare)"
UNSEEN = -2
_GUARD = re.compile(r"""(?:^|(?<=[,;\t\r\n]))'(?=[ "]*[=+\-@])""")  # that our CSV files put before a formula
_CODE = re.compile(r" \(code [^()]*\)$")  # after a value label that several codes have
_MOST_NAMED_BINS = 1000
_KEPT_DIGITS = 6  # of a measurement's difference from its centre
_FEW_EDGES = 64  # up to here, a comparison with each is faster than a search


@dataclass(frozen=True)
class Variable:
    name: str
    states: tuple[str, ...]
    bins: tuple[float, ...] | None = None  # the upper ends of all bins but the last
    decimal: str | None = None  # set if the column holds numbers only
    merges_case: bool = False
    declared: bool = False
    ordered: bool = False  # the declared order is a scale
    lenient: bool = False  # what is no number counts as missing
    pools: bool = False  # every label that is no state belongs to the rare state
    recipe: Recipe | None = None
    value_type: str | None = None  # as in ``Column``
    spellings: tuple[tuple[str, str], ...] = ()  # the states that a frame spells otherwise, with that spelling
    typical: tuple[float, ...] = ()  # a value in each bin
    quantiles: tuple[tuple[float, ...], ...] = ()  # evenly spaced ones of each bin, to draw numbers from
    order: tuple[str, ...] = ()  # the scale that the user gave for its labels
    label: str = ""  # what the file says of the column, beside its name
    by_codes: bool = False  # the declared order is only that of the codes behind the labels
    boxes: tuple[str, ...] = ()  # the 0/1 columns of its question, with one for "none": a row with no 1 is missing
    # No number of a bin lies outside its span. Sentences round the cuts by these, which are never stored.
    spans: tuple[tuple[float, float], ...] = field(default=(), compare=False)

    @cached_property
    def title(self) -> str:
        """What reports call it. The name stays its key."""
        return title_of(self.name, self.label)

    @property
    def sources(self) -> tuple[str, ...]:
        """The columns that hold its cells."""
        if isinstance(self.recipe, OneHot):
            return self.recipe.columns
        return (self.recipe.column if isinstance(self.recipe, Choice) else self.name,)

    @property
    def parts(self) -> tuple[str, ...]:
        """The other names of a listed answer that holds commas: one for each of its parts."""
        if not isinstance(self.recipe, Choice) or self.recipe.other or len(self.recipe.options) < 2:
            return ()
        return tuple(f"{self.recipe.column}: {option}" for option in self.recipe.options)

    def with_missing(self, options: ReadOptions) -> "Variable":
        if options.missing != "category":
            return self
        return replace(self, states=tuple(dict.fromkeys((*self.states, MISSING_STATE))))

    def missing_code(self, options: ReadOptions) -> int:
        return self._index.get(MISSING_STATE, -1) if options.missing == "category" else -1

    @cached_property
    def scale(self) -> tuple[str, ...]:
        """The states that have an order, from low to high."""
        if self.order:
            return states_in_order(self.states, self.order)
        if self.ordered or self.bins:
            return tuple(state for state in self.states if not is_on_no_scale(state))
        return recognise_scale(self.states)

    @cached_property
    def ranks(self) -> tuple[int, ...]:
        """Each state's place on the scale, or -1."""
        place = {state: k for k, state in enumerate(self.scale)}
        return tuple(place.get(state, -1) for state in self.states)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {state: k for k, state in enumerate(self.states)}

    @cached_property
    def _folded_index(self) -> dict[str, int]:
        index = {fold_case(state): k for k, state in enumerate(self.states)}
        return index if self.merges_case and len(index) == len(self.states) else {}

    def codes(self, column: Column, options: ReadOptions, *, strict: bool = True) -> Array:
        """Return each row's state, or -1 for a missing cell. Unless ``strict``, unknown labels get ``UNSEEN``."""
        options = options.of(self.name)
        if self.bins is not None and (numbers := as_numbers(column, options)):
            of_others = partial(self.codes, options=options, strict=strict)
            return numbers.with_others(bins_of(numbers.numbers, self.bins), of_others)
        if self.bins is None:
            decimal = "." if column.typed else self.decimal
            labels = column.labels.to_pylist()
            if self.declared and tuple(labels) == self.states and MISSING_STATE not in labels:
                return column.codes
            lookup = np.array([self._code(label, decimal, options) for label in labels] + [-1])
        else:
            values = read_numbers(column.labels, "." if column.typed else self.decimal or ".")
            lookup = np.where(np.isnan(values), -1 if self.lenient else UNSEEN, np.searchsorted(self.bins, values))
            for k in np.flatnonzero(np.isnan(values))[:_MOST_NAMED_BINS].tolist():  # as in sampled rows
                label = column.labels[k].as_py()
                lookup[k] = self._index.get(label, lookup[k] if (end := end_bin(label, self.bins)) is None else end)
            lookup = np.append(np.where(missing_labels(column.labels, options), -1, lookup), -1)
        lookup[lookup == -1] = self.missing_code(options)
        if lookup[-1] == -1 and np.array_equal(lookup[:-1], np.arange(len(lookup) - 1)):
            return column.codes
        codes = lookup.astype(code_type(len(self.states)))[column.codes]
        if strict and UNSEEN in lookup and (unseen := codes == UNSEEN).any():
            raise self.unseen_error(column.cell(int(unseen.argmax())))
        return codes

    def unseen_error(self, label: str) -> InputError:
        known = "It was cut into bins of numbers." if self.bins else f"Its states are {listed(self.states)}."
        return InputError(f"The column {self.name!r} has the unseen value {quoted(label)}. {known}")

    @property
    def centre(self) -> float:
        """Of a measurement. Its values are kept as differences from this, which need fewer digits.

        It is 0 where the values reach far towards 0, since the small ones would lose their digits.
        """
        if not self.bins or not (middle := self.bins[len(self.bins) // 2]):
            return 0.0
        return middle if min(self.bins[0] / middle, self.bins[-1] / middle) > 1 / 4 else 0.0

    def uncentred(self, difference: float) -> float:
        """Return the number that is so far from the centre, without the digits that single precision has lost."""
        lost = 10**-_KEPT_DIGITS * abs(difference)
        return round(self.centre + difference, -math.floor(math.log10(lost)) - 1) + 0.0 if lost else self.centre

    def numbers(self, column: Column, options: ReadOptions) -> Array:
        """Return each cell's number, or NaN."""
        if found := as_numbers(column, options):
            return found.numbers
        of_labels = read_numbers(column.labels, "." if column.typed else self.decimal or ".")
        return np.append(of_labels, np.nan)[column.codes]

    def centred_values(self, column: Column, codes: Array, options: ReadOptions) -> Array:
        """Return what orders a measurement's rows within its bins. A cell such as "<5" is at its end, a gap is NaN."""
        assert self.bins is not None
        values = self.numbers(column, options.of(self.name))
        if not as_numbers(column, options.of(self.name)):
            inside = [-np.inf, *self.bins[1:], np.inf][-len(self.bins) - 1 :]
            values = np.where(np.isnan(values), np.take(inside, codes, mode="clip"), values)
            values[(codes < 0) | (codes > len(self.bins))] = np.nan
        with np.errstate(over="ignore"):
            return np.subtract(values, self.centre, out=np.empty(len(values), np.float32), casting="unsafe")

    def _code(self, label: str, decimal: str | None, options: ReadOptions) -> int:
        if self.declared and label in self._index:
            return self._index[label]
        if options.is_missing(label):
            return -1
        if self.declared and (merged := _CODE.sub("", label)) in self._index:  # in a model of release 0.2.0
            return self._index[merged]
        if (text := clean_label(label)).startswith("+") and text in self._index:
            return self._index[text]
        state = _state_name(label, decimal, options)
        if state not in self._index and _GUARD.search(label):
            return self._code(_GUARD.sub("", label), decimal, options)
        otherwise = self._index[RARE_STATE] if self.pools else UNSEEN
        return self._index.get(state, self._folded_index.get(fold_case(state), otherwise))


def short_titles(variables: Sequence[Variable], others: Sequence[str]) -> dict[str, str]:
    """Map the names of the variables and of other columns to what reports show."""
    titles = {name: plain_text(name) for name in others} | {variable.name: variable.title for variable in variables}
    uses = Counter(titles.values())
    titles = {name: title if uses[title] == 1 else name for name, title in titles.items()}
    short = short_names(list(dict.fromkeys(titles.values())))
    return {name: short[title] for name, title in titles.items()}


def bins_of(values: Array, edges: Sequence[float]) -> Array:
    """Return each value's bin, in a type that has room for one more state."""
    if len(edges) > _FEW_EDGES:
        return np.searchsorted(edges, values).astype(code_type(len(edges) + 2))
    codes = np.zeros(len(values), np.int8)
    for edge in edges:
        codes += (values > edge).view(np.int8)
    return codes


def _state_name(label: str, decimal: str | None, options: ReadOptions) -> str:
    return (label if options.keep_spelling else spelling(label, decimal)) or EMPTY_STATE


def state_names(labels: Sequence[str], decimal: str | None, options: ReadOptions) -> dict[str, str]:
    """Give each label its state. Beside 10, +10 means "more than ten" among words or at the top of a scale."""
    states = {label: _state_name(label, decimal, options) for label in labels}
    signed = [label for label in labels if clean_label(label).startswith("+") and plain_number(clean_label(label))]
    unsigned = {states[label] for label in labels if label not in signed} if signed else set()
    has_words = any(not state.replace(".", "").lstrip("-").isdigit() for state in unsigned)
    for label in signed:
        is_top = len(signed) == 1 and len(unsigned) > 2 and states[label] == max(unsigned, key=state_order)
        if states[label] in unsigned and (has_words or is_top) and not options.keep_spelling:
            states[label] = clean_label(label)
    return states


def bin_states(edges: tuple[float, ...]) -> tuple[str, ...]:
    """Name the bins with the fewest digits, six at least, that tell the edges apart."""
    if not edges:
        return ("any number",)
    digits = next(digits for digits in range(6, 18) if len({f"{edge:.{digits}g}" for edge in edges}) == len(edges))
    shown = [plain_number(repr(edge) if edge.is_integer() else f"{edge:.{digits}g}") for edge in edges]
    return (f"up to {shown[0]}", *(f"({low}, {high}]" for low, high in pairwise(shown)), f"over {shown[-1]}")
