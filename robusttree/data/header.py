"""Find the header among the first rows of a text file or a sheet."""

import re
from collections import Counter
from dataclasses import dataclass
from itertools import pairwise

from robusttree.data.cells import check_width
from robusttree.data.labels import clean, folded, plain_number
from robusttree.data.options import ReadOptions
from robusttree.data.records import Record, usual_length
from robusttree.errors import InputError, plural, quoted

SAMPLE_ROWS = 400
_JUDGED_COLUMNS = 100
_MOST_TITLE_ROWS = 50
_MOST_EXTRA_ROWS = 4
_NUMBER_LIKE = re.compile(r"\W{0,2}[0-9][\W0-9et]*")  # dates and times too
_NUMBER = "<number>"
# Survey tools write these below the names, beside answer options that do recur in the data.
_SURVEY_WORDS = re.compile(r'(?:open-ended )?response$|\{"importid"')


@dataclass(frozen=True)
class Layout:
    header: list[str]
    first_data_line: int | None  # None if there is no data
    lengths: tuple[int, ...]  # the numbers of cells that a row may have, the usual one first
    notes: tuple[str, ...]

    def fitted(self, record: Record) -> list[str]:
        """Return a row's cells, one for each column."""
        line, cells = record
        width = len(self.header)
        if len(cells) in self.lengths and not any(cell.strip() for cell in cells[width:]):
            return cells if len(cells) == width else cells[:width] + [""] * (width - len(cells))
        raise InputError(
            f"Line {line} has {plural(len(cells), 'cell')}, but the table has {plural(width, 'column')}. "
            "Mend the row; or use --sep if the separator is wrong, --footer-rows if the table ends above it."
        )


class _Evidence:
    """How a row compares with the rows below it. Data repeats itself; names, questions and units do not."""

    def __init__(self, rows: list[list[str]], length: int, options: ReadOptions) -> None:
        judged = min(length, _JUDGED_COLUMNS)
        kinds = {cell: _kind(cell, options) for cell in {cell for cells in rows for cell in cells[:judged]}}
        # A short row is either a title, or R's header that has no name for the first column.
        self._rows = [[kinds[cell] for cell in cells[:judged]] if len(cells) >= length - 1 else [] for cells in rows]
        self._written, self._judged = rows, judged

    def _below(self, index: int, *, as_header: bool) -> list[Counter[str]]:
        later = range(index + 1, len(self._rows))
        # Files that were joined repeat their header, which must not make it look like data.
        repeats = {k for k in later if as_header and self._written[k] == self._written[index]}
        skipped = repeats if len(repeats) <= len(later) / 20 else set()
        body = [self._rows[k] for k in later if k not in skipped and len(self._rows[k]) == self._judged]
        return [Counter(filter(None, column)) for column in zip(*body, strict=True)]

    def weigh(self, index: int, *, as_header: bool = True) -> tuple[int, int, float]:
        """Return how many cells recur below, how many do not, and the chance of that much news in a row of data."""
        recurring, novel, chance = 0, 0, 1.0
        for kind, tally in zip(self._rows[index], self._below(index, as_header=as_header), strict=False):
            if kind and kind in tally:
                recurring += 1
            elif kind and tally:
                # Good–Turing: new values turn up about as often as values seen once.
                news = (sum(count == 1 for count in tally.values()) + 1) / (tally.total() + 1)
                novel += news < 0.5
                chance *= min(news, 1)
        return recurring, novel, chance

    def is_extra_header(self, index: int) -> bool:
        recurring, novel, chance = self.weigh(index, as_header=False)
        below = self._below(index, as_header=False)
        filled = [(kind, tally) for kind, tally in zip(self._rows[index], below, strict=False) if kind]
        if any(_SURVEY_WORDS.match(kind) and kind not in tally for kind, tally in filled):
            return True
        if filled and all(kind != _NUMBER and tally[_NUMBER] == tally.total() >= 5 for kind, tally in filled):
            return True  # units over numbers
        if recurring:
            return novel >= 4 * recurring and chance < 1e-8
        return novel >= 2 and chance < 0.005


def _kind(cell: str, options: ReadOptions) -> str:
    text = folded(clean(cell))
    if not text or options.is_missing(cell):
        return ""
    return _NUMBER if _NUMBER_LIKE.fullmatch(text) else text


def _filled(cells: list[str]) -> int:
    return sum(bool(cell.strip()) for cell in cells)


def find_layout(sample: list[Record], options: ReadOptions) -> Layout:
    """``sample`` holds the first records that are not blank, after any rows that ``skip_rows`` skips."""
    if not sample:
        raise InputError("The file is empty." if not options.skip_rows else "--skip-rows leaves no row to read.")
    rows = [cells for _, cells in sample]
    length = usual_length(rows)
    if 2 * sum(len(cells) == 1 for cells in rows) > len(rows) + _MOST_TITLE_ROWS:
        length = 1
    check_width(length - 1 if not any(cells[-1].strip() for cells in rows) else length, options)
    evidence = _Evidence(rows, length, options)
    start = _header_index(rows, length, evidence) if options.skip_rows is None and options.header else 0
    notes = []
    if start:
        notes.append(
            f"Skipped {plural(start, 'row')} above the header on line {sample[start][0]}; --skip-rows N overrides this."
        )
    if not options.header:
        names, end = [""] * length, 0
    else:
        names, end = [clean(cell) for cell in rows[start]], start + (options.header_rows or 1)
        if options.header_rows is None:
            _refuse_data_as_header(sample[start], rows[end:], evidence.weigh(start))
            while end < min(len(rows), start + 1 + _MOST_EXTRA_ROWS) and evidence.is_extra_header(end):
                end += 1
            if end > start + 1:
                notes.append(
                    f"Skipped {plural(end - start - 1, 'extra header row')} from line {sample[start + 1][0]}; "
                    "--header-rows 1 reads them as data."
                )
    names, lengths = _fit_names(names, rows[end:], length)
    return Layout(names, sample[end][0] if end < len(sample) else None, lengths, tuple(notes))


def _header_index(rows: list[list[str]], length: int, evidence: _Evidence) -> int:
    """Pass over titles, export details and rows of group names: they are shorter or emptier than a header."""
    body = [cells for cells in rows[len(rows) // 2 :] if len(cells) == length]
    used = sum(any(cell.strip() for cell in column) for column in zip(*body, strict=True))
    best, best_score = None, 0
    for index, cells in enumerate(rows[:_MOST_TITLE_ROWS]):
        sized = len(cells) >= length - 1 and not any(cell.strip() for cell in cells[length:])
        names = {cell.strip() for cell in cells} - {""}
        # One name alone is a title, unless the only other column is an unnamed index.
        lone = len(names) <= 1 and _filled(cells) < used - (not cells[0].strip())
        if not sized or (lone and index + 1 < len(rows)):
            continue
        recurring, novel, _ = evidence.weigh(index)
        if best is not None and not (novel > recurring and (recurring == 0 or best_score <= used / 2)):
            break
        if best is None and recurring > novel:
            # Data, or names that look like data. A row of several names above it is a header of the wrong length.
            return index - 1 if index and _filled(rows[index - 1]) > max(1, used / 2) else index
        # Of two rows of names, the later one is the header only if it names more columns.
        score = len(names) + (len(cells) == length and not cells[0].strip() and len(names) == used - 1)
        if score > best_score:
            best, best_score = index, score
        if score >= used:
            break
    return best or 0


def _refuse_data_as_header(record: Record, body: list[list[str]], weight: tuple[int, int, float]) -> None:
    line, cells = record
    recurring, novel, _ = weight
    numbers = [plain_number(cell.strip()) for cell in cells if cell.strip()]
    # Years, item numbers and pandas' 0, 1, 2 are names, though they look like data.
    whole = [int(number) for number in numbers if number and number.isdigit()]
    counting = len(whole) >= recurring and len({b - a for a, b in pairwise(whole)}) == 1
    if counting and whole[1] > whole[0] and (whole[0] == 0 or cells not in body):
        return
    if novel == 0 and recurring >= 2:
        raise InputError(
            f"Line {line} looks like data, not column names: {quoted(', '.join(cells))}. "
            "Pass --no-header if it is data, or --header-rows 1 if these are the names."
        )


def _fit_names(names: list[str], body: list[list[str]], length: int) -> tuple[list[str], tuple[int, ...]]:
    """Allow for a separator at the end of the rows or of the header, and for R's row names."""
    usual = [cells for cells in body if len(cells) == length]
    spare = 0
    while usual and spare < length and not any(cells[length - 1 - spare].strip() for cells in usual):
        spare += 1
    if len(names) == length - 1 and not spare and len({cells[0] for cells in usual}) == len(body) > 1:
        return ["", *names], (length,)
    named = max((k + 1 for k, name in enumerate(names) if name), default=0)
    if named <= length <= len(names):
        return names[:length], (length, len(names), *([named] if named >= length - spare else []))
    if length - spare <= len(names) < length:
        return names, (length, len(names))
    return names, (len(names),)
