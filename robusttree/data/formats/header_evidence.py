"""Whether one of a file's first rows looks like the data below it."""

import re
from collections import Counter
from itertools import pairwise

from robusttree.data.labels import clean_label, fold_case
from robusttree.data.options import ReadOptions

_JUDGED_COLUMNS = 100
_NUMBER_LIKE = re.compile(r"\W{0,2}[0-9][\W0-9et]*")  # dates and times too
_NUMBER = "<number>"
_YEAR = re.compile(r"(?:19|20)[0-9]{2}(?:[-/][0-9]{1,4})*(?: 00:00:00)?")
_OWN_SHARE = 0.75
_HEADER_ROWS = 3  # that may follow the one in question
# Survey tools write these below the names, beside answer options that do recur in the data.
_SURVEY_WORDS = re.compile(r'(?:open-ended )?response$|\{"importid"', re.IGNORECASE)


class HeaderEvidence:
    """How a row compares with the rows below it. Data repeats itself; names, questions and units do not."""

    def __init__(self, rows: list[list[str]], length: int, options: ReadOptions) -> None:
        judged = min(length, _JUDGED_COLUMNS)
        distinct = {cell for cells in rows for cell in cells[:judged]}
        kinds = {cell: _kind(clean_label(cell)) for cell in distinct}
        kinds |= dict.fromkeys(options.missing_among(distinct), "")
        folded = {kind: fold_case(kind) for kind in set(kinds.values())}
        # A short row is either a title, or R's header that has no name for the first column.
        self._rows = [[kinds[cell] for cell in cells[:judged]] if len(cells) >= length - 1 else [] for cells in rows]
        self._folded = [[folded[kind] for kind in row] for row in self._rows]
        self._written, self._judged = rows, judged

    def _compared(self, index: int, *, as_header: bool, skip: int = 0) -> list[tuple[str, Counter[str]]]:
        """Pair each filled cell with its column's cells below. Case matters only for a header: A may name a and b."""
        rows, later = self._rows if as_header else self._folded, range(index + 1 + skip, len(self._rows))
        # Files that were joined repeat their header, which must not make it look like data.
        repeats = {k for k in later if as_header and self._written[k] == self._written[index]}
        skipped = repeats if len(repeats) <= len(later) / 20 else set()
        body = [rows[k] for k in later if k not in skipped and len(rows[k]) == self._judged]
        columns = zip(rows[index], zip(*body, strict=True), strict=False)
        return [(kind, Counter(filter(None, column))) for kind, column in columns if kind]

    def weigh(self, index: int, *, as_header: bool = True) -> tuple[int, int, float]:
        """Return how many cells recur below, how many do not, and the chance of that much news in a row of data."""
        recurring, novel, chance = 0, 0, 1.0
        for kind, tally in self._compared(index, as_header=as_header):
            if kind in tally:
                recurring += 1
            elif tally:
                novel += not _may_be_new(tally)
                chance *= min(_news(tally), 1)
        return recurring, novel, chance

    def is_from_a_survey_tool(self, index: int) -> bool:
        """Questions and import ids stand below the names, so they are not the names if another row could be."""
        return any(_SURVEY_WORDS.match(kind) or kind.endswith("?") for kind in self._rows[index])

    def names_numbers(self, index: int) -> bool:
        """Say whether some cell is a word above nothing but numbers, as a row of data would not have."""
        compared = self._compared(index, as_header=True)
        return any(kind != _NUMBER and tally[_NUMBER] == tally.total() >= 5 for kind, tally in compared)

    def _describes_text(self, index: int) -> bool:
        """Numbers above columns of words, such as markers' positions. The next rows may be more of the kind."""
        filled = self._compared(index, as_header=False, skip=_HEADER_ROWS)
        odd = sum(kind == _NUMBER and not tally[_NUMBER] and tally.total() >= 10 for kind, tally in filled)
        return odd >= max(2, 0.75 * len(filled))

    def names_parts(self, index: int, gaps: list[int]) -> bool:
        """Say whether a row names the columns that the rows above it leave without a name of their own."""
        cells, below = self._written[index], [row for row in self._folded[index + 1 :] if len(row) == self._judged]
        gaps = [k for k in gaps if k < self._judged]
        if not gaps or len(below) < 5 or not self._folded[index] or max(gaps) >= len(self._folded[index]):
            return False
        own, spanned = self._folded[index], sorted({*gaps, *(k - 1 for k in gaps)})
        tallies = [Counter(filter(None, column)) for column in zip(*below, strict=True)]
        # A tick box holds its own name or nothing, but for a stray answer from the next column.
        is_box = [
            tally[kind] >= _OWN_SHARE * tally.total() and tally.total() < len(below)
            for kind, tally in zip(own, tallies, strict=False)
        ]
        if any(kind in tallies[k] and kind != _NUMBER and not is_box[k] for k, kind in enumerate(own)):
            return False
        numbers = [cells[k].strip() for k in spanned if own[k] == _NUMBER and tallies[k][_NUMBER]]
        are_years = all(_YEAR.fullmatch(number) for number in numbers) and len(set(numbers)) > 1
        are_new = any(
            own[k] != _NUMBER and own[k] and tallies[k] and not _may_be_new(tallies[k]) for k in range(len(own))
        )
        if numbers and not (are_years or (are_new and counting_run(numbers) == len(numbers) > 2)):
            return False
        return all(own[k] for k in gaps) and (are_new or any(is_box[k] for k in gaps) or bool(numbers))

    def is_extra_header(self, index: int) -> bool:
        recurring, novel, chance = self.weigh(index, as_header=False)
        filled = self._compared(index, as_header=False)
        if any(_SURVEY_WORDS.match(kind) and kind not in tally for kind, tally in filled):
            return True
        if filled and all(kind != _NUMBER and tally[_NUMBER] == tally.total() >= 5 for kind, tally in filled):
            return True  # units over numbers
        if self._describes_text(index):
            return True
        if recurring:
            return novel >= 3 * recurring and chance < 1e-5
        return novel >= 2 and chance < 0.005


def _news(tally: Counter[str]) -> float:
    """Good–Turing: new values turn up about as often as values seen once."""
    return (sum(count == 1 for count in tally.values()) + 1) / (tally.total() + 1)


def _may_be_new(tally: Counter[str]) -> bool:
    return _news(tally) >= 0.5


def holds_sizes(cells: list[str]) -> bool:
    """Some formats begin with how many rows and columns follow. Years and 1, 2, 3 may be the names of groups."""
    filled = [cell.strip() for cell in cells if cell.strip()]
    are_names = counting_run(list(dict.fromkeys(filled))) or all(map(_YEAR.fullmatch, filled))
    return len(filled) > 2 and all(map(str.isdecimal, filled)) and not are_names


def counting_run(cells: list[str]) -> int:
    """Return how many cells rise in equal steps, or 0. Years, 0, 1, 2 and a, b, c are names, though like data."""
    texts = [cell.strip() for cell in cells]
    run = [int(text) for text in texts if re.fullmatch(r"[0-9]{1,9}", text)] or [ord(t) for t in texts if len(t) == 1]
    steps = {b - a for a, b in pairwise(run)}
    return len(run) if len(steps) == 1 and min(steps) > 0 else 0


def _kind(text: str) -> str:
    return _NUMBER if _NUMBER_LIKE.fullmatch(fold_case(text)) else text
