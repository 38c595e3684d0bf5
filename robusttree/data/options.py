"""The reading options, checked once."""

import codecs
import math
import re
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from numbers import Real
from typing import Any

from robusttree import defaults
from robusttree.data.labels import clean_label, column_name, fold_width, plain_number
from robusttree.errors import InputError, check_choice, check_positive, check_whole

COLUMN_LISTS = ("columns", "ignore", "categorical", "numeric", "split")
LAYOUT_OPTIONS = (
    "sep",
    "decimal",
    "encoding",
    "sheet",
    "header",
    "skip_rows",
    "header_rows",
    "footer_rows",
    "weights",
    "names",
    "max_cell_size",
    "max_expansion",
)
NOT_NEEDED = "not in the DAG"  # a reason to leave a column out
BY_TARGET = "target"  # a value of ``bins``
_PADDING = re.compile(r"[\x00- ]")
_WIDEST = 100_000  # of new rows, of which only the model's columns are used
_FEWEST_LABELS = 1000
_SEPARATOR_NAMES = {"comma": ",", "semicolon": ";", "tab": "\t", "\\t": "\t", "pipe": "|", "space": " "}


@dataclass(frozen=True)
class ReadOptions:
    """The keywords of ``count``, which documents them."""

    missing: str = "pairwise"
    na: tuple[str, ...] | None = None
    also_na: Any = ()  # once checked, the labels for all columns
    column_na: Mapping[str, tuple[str, ...]] = field(default_factory=dict)  # those of ``also_na`` for one column
    names: tuple[str, ...] = ()
    rename: Mapping[str, str] = field(default_factory=dict)
    columns: tuple[str, ...] = ()
    ignore: tuple[str, ...] = ()
    categorical: tuple[str, ...] = ()
    numeric: tuple[str, ...] = ()
    split: tuple[str, ...] = ()
    one_hot: tuple[str, ...] = ()
    order: Any = ()  # once checked, a tuple of scales
    tick_boxes: bool = True
    join_choices: bool = True
    min_count: int | None = None
    bins: int | str | Mapping[str, tuple[float, ...]] = defaults.BINS
    weights: str | None = None
    survey_weights: Any = None  # a column, or True for that of ``weights``; once checked, True or False
    cluster: str | None = None
    time: str | None = None
    keep_case: bool = False
    keep_spelling: bool = False
    sep: str | None = None
    decimal: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    header: bool = True
    skip_rows: int | None = None
    header_rows: int | None = None
    footer_rows: int | None = None
    # The next six are no keywords.
    needed: frozenset[str] = frozenset()  # by a user's DAG: only these are used, and none is set aside by a guess
    named: frozenset[str] = frozenset()  # by learning options: not joined, split, pooled or taken for identifiers
    target: str | None = None  # of the tree that will be learned: it is never pooled, and ``bins="target"`` goes by it
    network_width: int | None = None  # the most usable columns, if a network will be learned
    are_new_rows: bool = False  # then blank rows and a stored index are kept, so that the answers line up
    labelled: Mapping[str, bool] | None = None  # for new rows: whether each of the model's columns uses value labels
    max_columns: int = defaults.MAX_COLUMNS
    max_states: int = defaults.MAX_STATES
    max_cell_size: int = defaults.MAX_CELL_SIZE
    max_memory: float = defaults.MAX_MEMORY
    max_expansion: float = defaults.MAX_EXPANSION

    def __post_init__(self) -> None:
        for name, value in self._normalised().items():
            object.__setattr__(self, name, value)
        check_choice("missing", self.missing, defaults.MISSING_MODES)
        if self.decimal is not None:
            check_choice("decimal", self.decimal, (".", ","))
        for name, least in {"skip_rows": 0, "header_rows": 1, "footer_rows": 0, "min_count": 1}.items():
            if getattr(self, name) is not None:
                check_whole(name, getattr(self, name), least)
        for name in ("max_columns", "max_states", "max_cell_size"):
            check_whole(name, getattr(self, name), 2)
        for name in ("max_memory", "max_expansion"):
            check_positive(name, getattr(self, name))
        if self.bins == BY_TARGET and self.target is None:
            raise InputError("--bins target needs --target, so it is an option of learning and not of counting.")
        if self.cluster is not None and self.time is not None:
            raise InputError(
                "--cluster and --time cannot be combined. Name --cluster if each unit has a series of its own."
            )
        if self.grouping is not None and self.grouping == self.weights:
            role = "cluster" if self.time is None else "time"
            raise InputError(f"{self.grouping!r} is named both as the {role} and as the weights.")
        if not self.header and self.header_rows is not None:
            raise InputError("--no-header and --header-rows contradict each other.")
        for first, second in (
            ("categorical", "numeric"),
            ("columns", "ignore"),
            ("split", "numeric"),
            ("split", "categorical"),
        ):
            if both := set(getattr(self, first)) & set(getattr(self, second)):
                raise InputError(f"{min(both)!r} is named in both --{first} and --{second}.")

    def _normalised(self) -> dict[str, object]:
        by_column = self.also_na if isinstance(self.also_na, Mapping) else self.column_na
        return {
            name: tuple(map(column_name, as_tuple(getattr(self, name)))) for name in (*COLUMN_LISTS, "names", "one_hot")
        } | {
            "na": None if self.na is None else _markers(self.na),
            "also_na": () if isinstance(self.also_na, Mapping) else _markers(self.also_na),
            "column_na": {column_name(name): _markers(labels) for name, labels in by_column.items()},
            "rename": _checked_renaming(self.rename),
            "header": self.header and not (as_tuple(self.names) and self.header_rows is None),
            **_checked_weights(self.weights, self.survey_weights),
            "cluster": None if self.cluster is None else column_name(self.cluster),
            "time": None if self.time is None else column_name(self.time),
            "order": _checked_orders(self.order),
            "bins": _checked_bins(self.bins),
            "sep": _checked_separator(self.sep),
            "encoding": _checked_encoding(self.encoding),
        }

    @cached_property
    def _named_markers(self) -> frozenset[str]:
        named = (*(self.na or ()), *self.also_na)
        return frozenset(named) | {number for marker in named if (number := plain_number(marker))}

    @cached_property
    def markers(self) -> frozenset[str]:
        """The cleaned labels that mean a missing cell."""
        if self.na is not None:
            return self._named_markers
        cases = () if self.keep_case or self.keep_spelling else (str.lower, str.upper)
        usual = {*defaults.NA_MARKERS, *(case(marker) for marker in defaults.NA_MARKERS for case in cases)}
        return self._named_markers.union(usual, defaults.SPREADSHEET_ERRORS)

    def names_as_missing(self, label: str) -> bool:
        """Say whether the caller made a label missing. A number is named in all its spellings."""
        if not self._named_markers:
            return False
        text = clean_label(label)
        return text in self._named_markers or plain_number(fold_width(text).replace(",", ".")) in self._named_markers

    @cached_property
    def has_number_markers(self) -> bool:
        return any(plain_number(x) or "inf" in x.lower() for x in self._named_markers)

    @property
    def most_labels(self) -> int:
        """Of a column, that are counted one by one: several spellings of each state, and rare ones to be pooled."""
        return max(_FEWEST_LABELS, 5 * self.max_states, 50_000 * bool(self.min_count))

    @property
    def reads_numbers_directly(self) -> bool:
        """Say whether it cannot matter how a text file spells the numbers of a column that has very many."""
        is_spelt = self.are_new_rows or self.keep_spelling or self.decimal == ","
        return not is_spelt and self.most_labels == _FEWEST_LABELS

    def is_missing(self, label: str) -> bool:
        return clean_label(label) in self.markers or self.names_as_missing(label)

    def missing_among(self, labels: Collection[str]) -> list[str]:
        """The same for many labels. Where none needs cleaning, they are only looked up."""
        together = "".join(labels)
        if self.has_number_markers or not together.isascii() or _PADDING.search(together):
            return list(filter(self.is_missing, labels))
        return list(filter(self.markers.__contains__, labels))

    @cached_property
    def _by_column(self) -> dict[str, "ReadOptions"]:
        return {name: replace(self, also_na=self.also_na + own, column_na={}) for name, own in self.column_na.items()}

    def of(self, column: str) -> "ReadOptions":
        """Return the options with the column's own missing markers added."""
        return self._by_column.get(column, self)

    @cached_property
    def named_columns(self) -> frozenset[str]:
        lists = (name for flag in COLUMN_LISTS for name in getattr(self, flag))
        names = {part for name in lists for part in (name, *name.split(","))}
        return frozenset(
            names | {*self.rename, *self.given_edges, *self.column_na, self.weights or "", self.grouping or ""}
        )

    def for_new_rows(self) -> "ReadOptions":
        """Keep what gives cells their meaning, and forget what described one file."""
        kept = ("missing", "na", "also_na", "column_na", "rename", "keep_case", "keep_spelling", "max_cell_size")
        options = ReadOptions(
            **{name: getattr(self, name) for name in kept}, max_columns=max(self.max_columns, _WIDEST)
        )
        return replace(options, missing="pairwise") if self.missing == "any" else options

    def naming(self, names: Iterable[str]) -> "ReadOptions":
        return replace(self, named=self.named.union(names))

    @property
    def grouping(self) -> str | None:
        """The column that says which rows may be alike."""
        return self.time if self.cluster is None else self.cluster

    @property
    def weights_flag(self) -> str:
        return "--survey-weights" if self.survey_weights else "--weights"

    @property
    def counts_blank_rows(self) -> bool:
        """Say whether a row of empty cells is someone who answered nothing. With weights it has none."""
        return self.missing == "any" and self.weights is None

    @property
    def given_edges(self) -> Mapping[str, tuple[float, ...]]:
        return self.bins if isinstance(self.bins, Mapping) else {}


def as_tuple(value: object) -> tuple[object, ...]:
    if value is None:
        return ()
    return tuple(value) if isinstance(value, Iterable) and not isinstance(value, str) else (value,)


def _markers(given: object) -> tuple[str, ...]:
    return tuple(clean_label(str(marker)) for marker in as_tuple(given))


def _checked_renaming(given: Any) -> dict[str, str]:
    pairs = [as_tuple(pair) for pair in (given.items() if isinstance(given, Mapping) else as_tuple(given))]
    if any(len(pair) != 2 or not column_name(pair[1]) for pair in pairs):
        raise InputError(f"rename must map old names to new ones, as in {{'Q1': 'age'}}; got {given!r}.")
    return {column_name(old): column_name(new) for old, new in pairs}


def _checked_weights(weights: object, survey: object) -> dict[str, object]:
    if survey is not None and not isinstance(survey, bool):
        if weights is not None and column_name(weights) != column_name(survey):
            raise InputError("--weights and --survey-weights name different columns. Give one of them.")
        weights, survey = survey, True
    if survey and weights is None:
        raise InputError("--survey-weights needs the name of a column.")
    return {"weights": None if weights is None else column_name(weights), "survey_weights": bool(survey)}


def _checked_orders(given: object) -> tuple[tuple[str, ...], ...]:
    items = as_tuple(given)
    is_one = bool(items) and all(isinstance(item, str) or not isinstance(item, Iterable) for item in items)
    scales = tuple(tuple(column_name(label) for label in as_tuple(each)) for each in ([items] if is_one else items))
    if isinstance(given, Mapping | set) or any(not 2 <= len(each) == len(set(each)) for each in scales):
        raise InputError(f"order must list two or more different labels, as in ['low', 'mid', 'high']; got {given!r}.")
    return scales


def _checked_bins(bins: object) -> object:
    if isinstance(bins, str):
        if bins != BY_TARGET:
            raise InputError(f"bins must be a whole number of at least 2, or {BY_TARGET!r}; got {bins!r}.")
        return bins
    if not isinstance(bins, Mapping):
        check_whole("bins", bins, 2)
        return bins
    checked = {}
    for name, given in bins.items():
        edges = [float(edge) if isinstance(edge, Real) else math.nan for edge in as_tuple(given)]
        if not edges or not all(a < b for a, b in pairwise([-math.inf, *edges, math.inf])):
            raise InputError(f"The bin edges of {name!r} must be finite numbers in rising order; got {given!r}.")
        checked[column_name(name)] = tuple(edges)
    return checked


def _checked_separator(sep: str | None) -> str | None:
    if sep is None:
        return None
    character = _SEPARATOR_NAMES.get(sep, sep)
    if not isinstance(character, str) or len(character) != 1 or character in '"\r\n':
        raise InputError(f"sep must be one character, or comma, semicolon, tab, pipe or space; got {sep!r}.")
    return character


def _checked_encoding(encoding: str | None) -> str | None:
    if encoding is None:
        return None
    try:
        "a".encode(encoding)
        return codecs.lookup(encoding).name
    except (LookupError, TypeError):
        raise InputError(f"encoding must name a text encoding, such as utf-8 or cp1252; got {encoding!r}.") from None
