"""Lines of text to records, by the standard library, with the checks and the separator detection that it lacks."""

import csv
import io
import re
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple, TextIO

from robusttree.data.formats.limits import (
    MOST_BLANK_LINES,
    cell_too_long,
    line_too_long,
    longest_line,
    most_separators,
    row_too_wide,
    too_many_blank_lines,
    widest_row,
)
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError
from robusttree.notes import Note

_SAMPLE_ROWS = 200


class Record(NamedTuple):
    line: int  # the number of its first line
    cells: list[str]


def lenient_reader(lines: Iterable[str], separator: str, cell_size: int, trim: bool) -> Iterator[list[str]]:
    # The csv module has one limit for the whole process, so it is only ever raised; ours is checked in ``records``.
    csv.field_size_limit(max(csv.field_size_limit(), min(cell_size + 1, 2**31 - 1)))
    if separator == " ":
        lines = (line.rstrip(" \r\n") + "\n" for line in lines)
    return csv.reader(lines, delimiter=separator, skipinitialspace=trim or separator == " ")


def _well_quoted(text: str, separator: str) -> bool:
    mark = re.escape(separator)
    padding = "" if separator == " " else " *+"
    cell = rf'(?: *+"(?:[^"]++|"")*+"{padding}|(?! *")[^{mark}\r\n]*+)'
    return re.fullmatch(rf"{cell}(?:{mark}{cell})*+[ \r\n]*", text) is not None


def records(lines: Iterable[str], separator: str, first_line: int, options: ReadOptions) -> Iterator[Record]:
    """Yield every record, blank ones too. No line is read before it is needed."""
    held: list[str] = []
    cell_size, trim = options.max_cell_size, not options.keep_spelling
    longest, most, widest = longest_line(options), most_separators(options), widest_row(options)

    def remembered() -> Iterator[str]:
        size = separators = 0
        for line in lines:
            if not held:
                size = separators = 0
            held.append(line)
            size, separators = size + len(line), separators + line.count(separator)
            if size > longest:
                raise line_too_long(options, f"The record in line {number}")
            if separators > most:
                raise row_too_wide(number, options)
            yield line
        if held:  # the text ends inside a quote
            raise _unclosed(number)

    number = last_filled = first_line
    try:
        for cells in lenient_reader(remembered(), separator, cell_size, trim):
            # A stray quote pairs up with the next one, and would swallow the rows between them.
            if len(held) > 1 and not _well_quoted("".join(held), separator):
                raise _unclosed(number)
            if sum(map(len, held)) > cell_size and max(map(len, cells)) > cell_size:
                raise csv.Error
            if len(cells) > widest:
                raise row_too_wide(number, options)
            if not is_blank(cells):
                last_filled = number
            elif number - last_filled > MOST_BLANK_LINES:
                raise too_many_blank_lines(last_filled)
            start, number = number, number + len(held)
            held.clear()
            yield Record(start, cells)
    except csv.Error:
        other_cause = ", unless a quote is never closed" if len(held) > 1 else ""
        raise cell_too_long(f"Line {number}", options, other_cause) from None


def text_lines(text: TextIO, options: ReadOptions) -> Iterator[str]:
    longest = longest_line(options)
    while line := text.readline(longest):
        if len(line) == longest:
            raise line_too_long(options)
        yield line


def _unclosed(number: int) -> InputError:
    return InputError(f'Line {number} opens a quote (") that is never closed, or not before a separator.')


def is_blank(cells: list[str]) -> bool:
    return not any(map(str.strip, cells))


def usual_length(rows: Iterable[list[str]]) -> int:
    """Return the commonest number of cells above one, the earliest on a tie."""
    lengths = Counter(len(cells) for cells in rows if len(cells) > 1)
    return lengths.most_common(1)[0][0] if lengths else 1


def detect_separator(sample: str, cell_size: int) -> tuple[str, tuple[Note, ...]]:
    """Return the separator that gives the most rows of one length, and a note if another would do as well."""
    fits, headed = {}, False
    # On a tie the rarer character wins: commas also turn up in numbers and prose.
    for separator in "\t;|, ":
        rows: list[list[str]] = []
        try:
            parsed = lenient_reader(io.StringIO(sample, newline=""), separator, cell_size, trim=True)
            rows.extend(islice((cells for cells in parsed if not is_blank(cells)), _SAMPLE_ROWS))
        except csv.Error:
            pass  # the rows before the oversized cell have to do; reading will report it
        length = usual_length(rows)
        if length > 1 and not (separator == " " and headed):
            # R writes a header that is one name short.
            share = (sum(len(cells) == length for cells in rows) + (1 < len(rows[0]) == length - 1) / 2) / len(rows)
            fits[separator] = share, -sum('"' in cell for cells in rows for cell in cells)
            headed |= len(rows[0]) > 1 and share > 0.5
    if " " in fits and fits[" "][0] < 0.8:
        del fits[" "]
    best = max(fits, key=lambda separator: fits[separator], default=",")
    rivals = [separator for separator in fits if separator not in (best, " ") and fits[separator] == fits[best]]
    if rivals:
        return best, (Note("separator", f"Split the cells at {best!r}, though {rivals[0]!r} fits too; --sep chooses."),)
    if best == " ":
        return best, (Note("separator", "Split the cells at spaces; --sep chooses another separator."),)
    return best, ()
