"""The first pass: what each column holds. Profiles of chunks, files and workers add up."""

from collections import Counter
from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from robusttree.arrays import Floats
from robusttree.data.columns.histogram import Histogram
from robusttree.data.columns.many_labels import Summary, summarise
from robusttree.data.columns.missing_cells import missing_labels
from robusttree.data.columns.times import TimeSpread
from robusttree.data.formats.cells import Column
from robusttree.data.formats.number_columns import NumberColumn, are_fractions, as_numbers
from robusttree.data.frequencies import code_totals
from robusttree.data.labels import state_order
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, Problem, listed
from robusttree.notes import Note

HEAD_ROWS = 2000


@dataclass(frozen=True)
class Profile:
    """A column's labels with their counts. Once they are too many, ``many`` holds all but the missing markers."""

    cells: Counter[str] = field(default_factory=Counter)
    weights: Counter[str] = field(default_factory=Counter)
    nulls: int = 0
    many: Summary | None = None
    declared: tuple[str, ...] | None = None
    ordered: bool = False
    by_codes: bool = False
    typed: bool = True
    value_type: str | None = None

    def missing(self, options: ReadOptions) -> int:
        return self.nulls + sum(self.cells[label] for label in options.missing_among(self.cells))

    def answers(self, options: ReadOptions) -> dict[str, int]:
        """Count the labels that are not missing."""
        found = dict(self.cells)
        for label in options.missing_among(self.cells):
            del found[label]
        return found

    def summary(self, options: ReadOptions) -> Summary:
        """Summarise all labels that are not missing."""
        labels = list(self.answers(options))
        if self.many is not None and not labels:
            return self.many
        few = summarise(
            pa.array(labels, pa.string()),
            np.array([self.cells[label] for label in labels], dtype=np.int64),
            np.array([self.weights[label] for label in labels], dtype=float),
            "." if self.typed else options.decimal,
        )
        return few if self.many is None else self.many + few


@dataclass(frozen=True)
class Scan:
    """The profiles of the chosen columns, and what else reading has shown."""

    profiles: dict[str, Profile]
    unnamed: frozenset[str]
    first_column: str | None
    separator: str | None
    is_file: bool
    notes: tuple[Note, ...]
    labels: dict[str, str] = field(default_factory=dict)  # of the columns
    problems: tuple[Problem, ...] = ()
    rows: int = 0
    weight: float = 0.0
    squared_weight: float = 0.0
    times: TimeSpread | None = None
    head: dict[str, Column] = field(default_factory=dict)  # the first cells of the columns that have many labels


def profile_of(column: Column, weights: Floats | None, options: ReadOptions) -> Profile:
    if (numbers := as_numbers(column, options)) and (found := _profile_of_numbers(numbers, weights, options)):
        return found
    cells = code_totals(column.codes, len(column.labels))
    masses = cells if weights is None else code_totals(column.codes, len(column.labels), weights)
    labels, many, nulls = column.labels, None, len(column.codes) - int(cells.sum())
    if len(labels) > options.most_labels:
        singly = cells > 0
        if np.count_nonzero(singly) > options.most_labels:
            summed = singly & ~missing_labels(labels, options)
            decimal = "." if column.typed else options.decimal
            many = summarise(labels.filter(summed), cells[summed], masses[summed].astype(float), decimal)
            singly &= ~summed
        labels, cells, masses = labels.filter(singly), cells[singly], masses[singly]
    texts = labels.to_pylist()
    profile = Profile(
        nulls=nulls,
        many=many,
        declared=tuple(texts if labels is column.labels else column.labels.to_pylist()) if column.declared else None,
        ordered=column.ordered,
        by_codes=column.by_codes,
        typed=column.typed or not len(column.labels),
        value_type=column.value_type,
    )
    if cells.all() and len(set(texts)) == len(texts):
        dict.update(profile.cells, zip(texts, cells.tolist(), strict=True))
        dict.update(profile.weights, zip(texts, masses.tolist(), strict=True))
        return profile
    for label, count, mass in zip(texts, cells.tolist(), masses.tolist(), strict=True):
        if count:
            profile.cells[label] = profile.cells.get(label, 0) + count
            profile.weights[label] = profile.weights.get(label, 0) + mass
    return profile


def _profile_of_numbers(column: NumberColumn, weights: Floats | None, options: ReadOptions) -> Profile | None:
    """Return None if the numbers may become states, or if some other cell is not missing."""
    rest = profile_of(column.others, None if weights is None else weights[np.isnan(column.numbers)], options)
    histogram = Histogram.of(column.numbers, None, weights)
    are_many = len(histogram.tops) > options.most_labels or histogram.dropped_bits
    # Only an option can make states of a few dozen fractions.
    are_measured = are_many or (not options.categorical and not options.split and are_fractions(histogram.tops))
    if not are_measured or not all(map(options.is_missing, rest.cells)):
        return None
    marks = "." if column.typed or column.example or options.decimal else ".,"
    only = {".": column.example} if column.example and not options.decimal else {}
    many = Summary(dict.fromkeys(marks, histogram), only, None, False, words={}, word_cells=0, cells=histogram.cells)
    return replace(rest, many=many, typed=column.typed, value_type=column.value_type)


def _add_profiles(first: Profile, second: Profile, options: ReadOptions) -> Profile:
    summaries = [each.many for each in (first, second) if each.many is not None]
    total = Profile(
        cells=first.cells + second.cells,
        weights=first.weights + second.weights,
        nulls=first.nulls + second.nulls,
        many=sum(summaries[1:], summaries[0]) if summaries else None,
        declared=united_states(first.declared, second.declared),
        ordered=first.ordered or second.ordered,
        by_codes=first.by_codes or second.by_codes,
        value_type=_common_type(first, second),
        typed=first.typed and second.typed,
    )
    if total.many is None and len(total.cells) <= options.most_labels:
        return total
    markers = options.missing_among(total.cells)
    cells, weights = (Counter({label: tally[label] for label in markers}) for tally in (total.cells, total.weights))
    return replace(total, cells=cells, weights=weights, many=total.summary(options))


def _common_type(*profiles: Profile) -> str | None:
    kinds = {each.value_type for each in profiles if each.cells or each.many}
    return kinds.pop() if len(kinds) == 1 else "float" if kinds == {"integer", "float"} else None


def united_states(first: tuple[str, ...] | None, second: tuple[str, ...] | None) -> tuple[str, ...] | None:
    """Keep a declared order if it covers both lists; otherwise sort."""
    if first is None or second is None:
        return second if first is None else first
    for covering, other in ((first, second), (second, first)):
        if set(other) <= set(covering):
            return covering
    return tuple(sorted({*first, *second}, key=state_order))


def add_scans(first: Scan, second: Scan, options: ReadOptions) -> Scan:
    if odd := sorted((first.profiles.keys() ^ second.profiles.keys()) - _padding(first) - _padding(second)):
        raise InputError(f"The files do not have the same columns: {listed(odd)} is not in all of them.")
    return replace(
        first,
        profiles={
            name: _add_profiles(profile, second.profiles[name], options.of(name))
            for name, profile in first.profiles.items()
            if name in second.profiles
        },
        separator=first.separator if first.separator == second.separator else None,
        is_file=first.is_file or second.is_file,
        notes=tuple(dict.fromkeys(first.notes + second.notes)),
        labels=second.labels | first.labels,
        problems=first.problems + second.problems,
        rows=first.rows + second.rows,
        weight=first.weight + second.weight,
        squared_weight=first.squared_weight + second.squared_weight,
        times=first.times + second.times if first.times and second.times else first.times or second.times,
    )


def _padding(scan: Scan) -> set[str]:
    return {name for name in scan.unnamed & scan.profiles.keys() if is_padding(scan.profiles[name])}


def is_padding(profile: Profile) -> bool:
    """Say whether an unnamed column is only what a separator at the end of each row leaves."""
    return profile.many is None and not any(label.strip() for label in profile.cells)
