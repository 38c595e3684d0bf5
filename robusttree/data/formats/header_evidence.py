"""Whether one of a file's first rows looks like the data below it."""

import re
from collections import Counter

from robusttree.data.labels import clean, folded
from robusttree.data.options import ReadOptions

_JUDGED_COLUMNS = 100
_NUMBER_LIKE = re.compile(r"\W{0,2}[0-9][\W0-9et]*")  # dates and times too
_NUMBER = "<number>"
# Survey tools write these below the names, beside answer options that do recur in the data.
_SURVEY_WORDS = re.compile(r'(?:open-ended )?response$|\{"importid"', re.IGNORECASE)


class Evidence:
    """How a row compares with the rows below it. Data repeats itself; names, questions and units do not."""

    def __init__(self, rows: list[list[str]], length: int, options: ReadOptions) -> None:
        judged = min(length, _JUDGED_COLUMNS)
        kinds = {cell: _kind(cell, options) for cell in {cell for cells in rows for cell in cells[:judged]}}
        # A short row is either a title, or R's header that has no name for the first column.
        self._rows = [[kinds[cell] for cell in cells[:judged]] if len(cells) >= length - 1 else [] for cells in rows]
        self._folded = [[folded(kind) for kind in row] for row in self._rows]
        self._written, self._judged = rows, judged

    def _compared(self, index: int, *, as_header: bool) -> list[tuple[str, Counter[str]]]:
        """Pair each filled cell with its column's cells below. Case matters only for a header: A may name a and b."""
        rows, later = self._rows if as_header else self._folded, range(index + 1, len(self._rows))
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
                # Good–Turing: new values turn up about as often as values seen once.
                news = (sum(count == 1 for count in tally.values()) + 1) / (tally.total() + 1)
                novel += news < 0.5
                chance *= min(news, 1)
        return recurring, novel, chance

    def is_from_a_survey_tool(self, index: int) -> bool:
        """Questions and import ids stand below the names, so they are not the names if another row could be."""
        return any(_SURVEY_WORDS.match(kind) or kind.endswith("?") for kind in self._rows[index])

    def is_extra_header(self, index: int) -> bool:
        recurring, novel, chance = self.weigh(index, as_header=False)
        filled = self._compared(index, as_header=False)
        if any(_SURVEY_WORDS.match(kind) and kind not in tally for kind, tally in filled):
            return True
        if filled and all(kind != _NUMBER and tally[_NUMBER] == tally.total() >= 5 for kind, tally in filled):
            return True  # units over numbers
        if recurring:
            return novel >= 3 * recurring and chance < 1e-5
        return novel >= 2 and chance < 0.005


def _kind(cell: str, options: ReadOptions) -> str:
    text = clean(cell)
    if not text or options.is_missing(cell):
        return ""
    return _NUMBER if _NUMBER_LIKE.fullmatch(folded(text)) else text
