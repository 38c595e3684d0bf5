"""The notes that ask how a table should be read. They come once it has been read and counted, the gravest first."""

import re
from collections import defaultdict
from collections.abc import Callable, Collection, Iterable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import chain

import numpy as np

from robusttree.analysis.advice.one_hot_groups import likely_groups
from robusttree.analysis.advice.repeats import key_columns
from robusttree.analysis.advice.time_series import undeclared_time
from robusttree.analysis.wording.weight_columns import is_frequency, is_survey_weight
from robusttree.arrays import Array
from robusttree.data.columns.missing_codes import may_be_a_code, may_hold
from robusttree.data.columns.multi_select import separator_of
from robusttree.data.columns.notes import some_names
from robusttree.data.columns.profile import Profile, Scan
from robusttree.data.columns.scales import is_on_no_scale
from robusttree.data.columns.variable import EMPTY_STATE, Variable
from robusttree.data.columns.write_ins import is_write_in
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.row_sample import sample_rows
from robusttree.data.labels import plain_number
from robusttree.data.options import ReadOptions
from robusttree.errors import listed, pasteable, plural, quoted
from robusttree.names import short_names
from robusttree.notes import Note

# What ``robusttree columns`` says of a column that a note is about.
_LABELS = {
    "matrix": "part of a symmetric matrix",
    "missing codes": "may hold missing codes",
    "marker state": "a missing marker is a state",
    "marker as code": "NA may be a value",
    "empty state": "empty cells are a state",
    "frequency": "may be a count of rows",
    "survey weight": "may be a survey weight",
    "repeats": "some values repeat",
    "duplicates": "some values repeat",
    "identifier": "may be an identifier",
    "time series": "the rows are in its order",
    "one-hot": "may be one-hot",
    "may split": "may list several answers",
    "off the scale": "some answers have no order",
    "rare answers": "many rare answers",
}
_SMALLEST_MATRIX = 4
_RARE = 2  # rows
_FEW_REPEATS = 0.02  # of the rows; so few make a sample no smaller than it looks
_MOST_NAMED_SINGLY = 3
_LONG_LIST = 300  # characters; past this, a pattern may cut a word
_WORD = r"[^\W\d_]+|\d+[\W_]|[\W_]"


@dataclass(frozen=True)
class _Table:
    counts: CountRecord
    scan: Scan

    @cached_property
    def columns(self) -> dict[int, Variable]:
        """The variables that are columns of the file and are in use, by their places."""
        counts = self.counts
        return {k: x for k, x in enumerate(counts.variables) if not x.recipe and x.name not in counts.reserved}

    @cached_property
    def guessed(self) -> dict[int, Variable]:
        """Those whose states are the labels that were found."""
        return {k: x for k, x in self.columns.items() if x.bins is None and not x.declared}

    @cached_property
    def _short(self) -> dict[str, str]:
        return short_names(list(self.scan.profiles))

    def note(self, kind: str, text: str, columns: Collection[str], flags: Iterable[str] = ()) -> Note:
        """``text`` says "{names}" where the columns go."""
        names = some_names([self._short.get(name, name) for name in columns])
        return Note(kind, text.replace("{names}", names), tuple(columns), pasteable(flags))

    def ask(self, kind: str, text: str, columns: Collection[str], flag: str) -> Note:
        """The same, with a flag that names the first column."""
        first = next(iter(columns))
        argument = repr(first) if repr(first) == f"'{first}'" else pasteable([first])
        return replace(self.note(kind, text, columns), flags=f"{flag} {argument}", ending=".")


def with_advice(counts: CountRecord, scan: Scan) -> CountRecord:
    table = _Table(counts, scan)
    notes = [note for advise in _ADVISERS for note in advise(table)]
    decisions = dict(counts.decisions)
    for note in reversed(notes):
        decisions |= {name: (_LABELS[note.kind], *decisions.get(name, ())) for name in note.columns}
    return replace(counts, reading_notes=(*notes, *counts.reading_notes), decisions=decisions)


def _matrix(table: _Table) -> Iterator[Note]:
    """The last columns are as many as the rows, and mirror them. One triangle may be empty."""
    rows, names = table.counts.lines, list(table.scan.profiles)
    last = {k: x for k, x in table.columns.items() if x.name in names[-rows:]}
    if not _SMALLEST_MATRIX <= rows == len(last) >= len(names) - 3:
        return
    try:
        block = sample_rows(table.counts.kept, rows, np.array(list(last)))
    except RowsGone:
        return
    cells = np.array(
        [_numbers(x, codes, block.values.get(x.name)) for x, codes in zip(last.values(), block.codes, strict=True)]
    )
    known = np.isfinite(cells)
    both, values = known & known.T, np.unique(cells[known])
    is_mirrored = np.allclose(cells[both], cells.T[both], rtol=0, atol=1e-6 * np.abs(values).max(initial=0))
    is_whole = (known | known.T | np.eye(rows, dtype=bool)).mean() > 0.9
    if is_mirrored and is_whole and ((values % 1).any() or len(values) > 2):
        text = (
            "The table looks like a matrix of correlations or distances, with a row for each of {names}. Its rows are "
            "then no people, and the result means nothing: give the data that the matrix was made from."
        )
        yield table.note("matrix", text, names[-rows:])


def _numbers(variable: Variable, codes: Array, centred: Array | None) -> Array:
    if centred is not None:
        return centred.astype(float) + variable.centre
    return np.array([*(plain_number(state) or "nan" for state in variable.states), "nan"], dtype=float)[codes]


def _missing_codes(table: _Table) -> Iterator[Note]:
    if codes := table.counts.suspected_codes:
        found = listed(dict.fromkeys(chain(*codes.values())))
        text = found + " in {names} may mean missing. For now, such cells count as answers; to leave them out, pass"
        yield table.note("missing codes", text, codes, also_na_flags(codes, table.scan.profiles))


def also_na_flags(codes: Mapping[str, list[str]], profiles: Mapping[str, Profile]) -> list[str]:
    """A code is named once for all columns, unless it is a real value in one of them."""
    values = []
    for label in dict.fromkeys(label for labels in codes.values() for label in labels):
        having = [name for name, labels in codes.items() if label in labels]
        real = [name for name, each in profiles.items() if label not in codes.get(name, ()) and may_hold(each, label)]
        values += [f"{names}={label}" for names in _briefly(having, real)] if real else [label]
    return [word for value in values for word in ("--also-na", value)]


def _briefly(wanted: list[str], spared: list[str]) -> list[str]:
    """Name many columns by the start of their names, where no spared one starts so, and in one list."""
    if len(wanted) <= _MOST_NAMED_SINGLY:
        return wanted
    by_start, piece = defaultdict(list), "." if len(",".join(wanted)) > _LONG_LIST and len(wanted) > 20 else _WORD
    for name in wanted:
        starts = (name[: found.end()] for found in re.finditer(piece, name))
        safe = (x for x in starts if not set(x) & set(",*?=") and not any(y.startswith(x) for y in spared))
        by_start[next(safe, None)].append(name)
    names = [x for start, own in by_start.items() for x in ([f"{start}*"] if start and len(own) > 1 else own)]
    return list(filter(None, [",".join(x for x in names if "," not in x), *(x for x in names if "," in x)]))


def _markers_as_states(table: _Table) -> Iterator[Note]:
    if table.counts.options.na is None:
        return
    markers = {x.name: sorted(filter(ReadOptions().is_missing, x.states)) for x in table.guessed.values()}
    if names := [name for name, own in markers.items() if own]:
        text = " is now a state in {names}, since --na replaces the usual markers; --also-na adds to them."
        yield table.note("marker state", listed(dict.fromkeys(chain(*markers.values()))) + text, names)
    if names := [x.name for x in table.guessed.values() if EMPTY_STATE in x.states]:
        text = "Empty cells are a state in {names}, as --na does not list them; --na '' makes them missing."
        yield table.note("empty state", text, names)


def _markers_as_codes(table: _Table) -> Iterator[Note]:
    """Only --na can make NA a value, and that holds for all columns."""
    options, profiles = table.counts.options, table.scan.profiles
    having = [name for name, own in profiles.items() if "NA" in own.cells and options.na is None]
    if names := [x.name for x in table.guessed.values() if x.name in having and may_be_a_code("NA", x.states)]:
        text = (
            "'NA' in {names} stands among other codes in capitals, so it may be a value, as for North America or "
            "Namibia. For now it counts as missing. If it is a value, "
        )
        if len(having) > len(names):
            yield table.note("marker as code", text + "spell it another way: other columns have 'NA' too.", names)
        else:
            others = {x.strip() for name, own in profiles.items() for x in options.of(name).missing_among(own.cells)}
            yield table.note("marker as code", text + "pass", names, ["--na", ",".join(sorted({""} | others - {"NA"}))])


def _weights(table: _Table) -> Iterator[Note]:
    """A column with missing cells or negative numbers cannot be the weights."""
    counts = table.counts
    if counts.options.weights is not None:
        return
    frequencies = [x.name for x in table.columns.values() if is_frequency(x)]
    weights = [x.name for k, x in table.columns.items() if is_survey_weight(x, counts.totals(k))]
    weights = [name for name in weights if name not in frequencies]
    if names := [name for name in frequencies if _can_weigh(table, name)]:
        yield table.ask("frequency", "{names} looks like a count of rows. If it is, pass", names, "--weights")
    if names := [name for name in weights if _can_weigh(table, name)]:
        yield table.ask("survey weight", "{names} may be a survey weight. If it is, pass", names, "--survey-weights")


def _can_weigh(table: _Table, name: str) -> bool:
    profile, options = table.scan.profiles[name], table.counts.options.of(name)
    summary = profile.summary(options)
    numbers = max(summary.numbers.values(), key=lambda histogram: histogram.cells)
    is_whole = not profile.missing(options) and not summary.word_cells
    return is_whole and _leaves_two(table) and numbers.tops[0] >= 0 and 0 < numbers.tops[-1] < 1e30


def _leaves_two(table: _Table, taken: int = 1) -> bool:
    """Say whether a tree can still be learned once advice has taken columns out."""
    return sum(x.name not in table.counts.reserved for x in table.counts.usable) - taken >= 2


def _identifiers(table: _Table) -> Iterator[Note]:
    counts = table.counts
    keys = [] if counts.options.grouping else key_columns(counts, table.scan)
    keys = [key for key in keys if not key.is_used or _leaves_two(table)]
    few = [key for key in keys if key.repeats and key.repeats <= _FEW_REPEATS * table.scan.rows]
    if many := [key for key in keys if key.repeats != 0 and key not in few]:
        text = "; ".join(f"{_rows_repeat(key.repeats)} an earlier row's {quoted(key.name)}" for key in many[:3])
        text += (
            ". If those are the same people, the sample is smaller than it looks, and chance links get through: pass"
        )
        yield table.ask("repeats", text, [key.name for key in many], "--cluster")
    for key in few[:3]:
        found = "One identifier occurs twice" if key.repeats == 1 else f"{_rows_repeat(key.repeats)} an identifier"
        yield table.note("duplicates", found + " in {names}. Check whether a row was entered again.", [key.name])
    if names := [key.name for key in keys if key.is_used and key.repeats == 0]:
        text = "No two rows share a value of {names}. If that is an identifier and no measurement, pass"
        yield table.ask("identifier", text, names, "--ignore")


def _rows_repeat(rows: int | None) -> str:
    if rows is None:
        return "Some rows repeat"
    return f"{plural(rows, 'row')} {'repeats' if rows == 1 else 'repeat'}"


def _time_series(table: _Table) -> Iterator[Note]:
    if name := undeclared_time(table.counts, table.scan):
        text = (
            "The rows are in the order of {names}, and neighbours are alike. In a time series, unrelated columns look "
            "linked. To allow for that, pass"
        )
        yield table.ask("time series", text, [name], "--time")


def _one_hot(table: _Table) -> Iterator[Note]:
    groups = list(likely_groups(table.counts))
    names = [name for run, _ in groups for name in run]
    if groups and _leaves_two(table, len(names) - len(groups)):
        text = (
            "{names} are never 1 together, so they may be one variable, with links that say nothing. To join them, pass"
        )
        yield table.note("one-hot", text, names, chain(*(("--one-hot", value) for _, value in groups)))


def _lists_of_numbers(table: _Table) -> Iterator[Note]:
    """Cells such as "1,2" were read as numbers with a decimal comma."""
    spared = {*table.counts.options.named, *table.counts.options.categorical}
    profiles = {x.name: table.scan.profiles[x.name] for x in table.guessed.values() if x.name not in spared}
    answers = {
        name: profile.answers(table.counts.options.of(name))
        for name, profile in profiles.items()
        if "," in "".join(profile.cells)
    }
    if names := [name for name, labels in answers.items() if separator_of(labels)]:
        text = "The cells of {names} seem to list several answers. For a yes/no column each, pass"
        yield table.note("may split", text, names, chain(*(("--split", name) for name in names)))


def _off_the_scale(table: _Table) -> Iterator[Note]:
    ordered = (x for x in table.counts.variables if x.order)
    left = {x.name: [s for s in x.states if s not in x.scale and not is_on_no_scale(s)] for x in ordered}
    if names := [name for name, states in left.items() if states]:
        text = f"--order does not list {listed(dict.fromkeys(chain(*left.values())))}"
        yield table.note("off the scale", text + " in {names}, so those are on no scale.", names)


def _rare_answers(table: _Table) -> Iterator[Note]:
    counts, names = table.counts, []
    people = counts.joint.diagonal() if counts.tallies.people is None else counts.tallies.people
    for k, variable in table.guessed.items():
        if len(variable.states) < 10 or variable.pools or counts.options.min_count:
            continue
        rows = dict(zip(variable.states, people[counts.starts[k] : counts.starts[k + 1]].tolist(), strict=True))
        rare = sum(count <= _RARE for state, count in rows.items() if not plain_number(state))
        can_pool = max(rows.values()) >= 5  # or nothing would be left of it
        if rare >= max(10, len(rows) / 3) and can_pool and not is_write_in(variable, rows, counts.options):
            names.append(variable.name)
    if names:
        text = "Many answers in {names} occur only once or twice, which blurs links. To pool them, pass"
        yield table.note("rare answers", text, names, ["--min-count", "5"])


_ADVISERS: tuple[Callable[[_Table], Iterator[Note]], ...] = (
    _matrix,
    _missing_codes,
    _markers_as_states,
    _markers_as_codes,
    _weights,
    _identifiers,
    _time_series,
    _one_hot,
    _lists_of_numbers,
    _off_the_scale,
    _rare_answers,
)
