"""A text file with its missing cells filled. Every other byte stays, but for text that a spreadsheet would run."""

import re
from collections.abc import Iterator, Mapping
from dataclasses import replace

from robusttree import defaults
from robusttree.analysis.rows.filled_text import FilledTexts
from robusttree.data.formats.files import FilePart
from robusttree.data.formats.raw_text import RawRecord, open_raw_text
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError
from robusttree.report.exports.spreadsheet import Pieces, guard_cell

_ROWS_FOR_QUOTES = 200  # that show which columns are quoted
_PIECE = 1 << 20  # bytes


class _Patcher:
    def __init__(self, separator: str, options: ReadOptions) -> None:
        self._separator, self._quoted = separator, dict[int, bool]()
        mark, padding = re.escape(separator), " *" if separator == " " or not options.keep_spelling else ""
        self._cell = re.compile(rf'{padding}"(?:[^"]|"")*"[^{mark}\r\n]*|{padding}[^{mark}\r\n]*')
        self._may_run = re.compile(rf'(?:^|[{mark},;\t\r\n])[ "]*[=+\-@]')

    def _split(self, text: str) -> tuple[list[str], str]:
        """Return the cells as they are written, and the line's end."""
        cells, place = [], 0
        while found := self._cell.match(text, place):
            cells.append(found[0])
            if text[found.end() : found.end() + 1] != self._separator:
                return cells, text[found.end() :]
            place = found.end() + 1
        raise AssertionError("the pattern matches an empty cell")

    def note_quotes(self, text: str) -> None:
        for k, cell in enumerate(self._split(text)[0]):
            if cell.strip(' "') and cell.strip() not in defaults.NA_MARKERS:
                self._quoted.setdefault(k, cell.lstrip().startswith('"'))

    def patch(self, record: RawRecord, fills: Mapping[int, str]) -> str:
        if not fills and not self._may_run.search(record.text):
            return record.text
        written, end = self._split(record.text)
        written += [""] * (max(fills, default=0) + 1 - len(written))
        for k, cell in enumerate(written):
            was = record.cells[k] if k < len(record.cells) else ""
            if (text := guard_cell(fills.get(k, was), self._separator)) != was:
                padding = cell[: len(cell) - len(cell.lstrip(" "))] if k in fills or was == was.lstrip(" ") else ""
                is_quoted = self._quoted.get(k, False) if k in fills else cell.lstrip().startswith('"')
                if is_quoted or any(mark in text for mark in f'"\r\n{self._separator}'):
                    text = '"' + text.replace('"', '""') + '"'
                written[k] = padding + text
        return self._separator.join(written) + end


def patch_text_file(part: FilePart, options: ReadOptions, chunks: Iterator[FilledTexts]) -> Pieces:
    """``chunks`` come from reading the same file, and so have its rows of data in order."""
    rows = (
        (first, chunk.fills.get(k, {}), chunk.done) for chunk in chunks for k, first in enumerate(chunk.first_cells)
    )
    waiting, piece, done, seen = next(rows, None), bytearray(), 0.0, 0
    with open_raw_text(part.path, replace(options, encoding=part.encoding or options.encoding)) as raw:
        patcher = _Patcher(raw.separator, options)
        piece += raw.mark
        for record in raw.records:
            fills: Mapping[int, str] = {}
            if waiting is not None and record.may_be_data and record.cells[0].strip() == waiting[0].strip():
                (_, fills, done), waiting, seen = waiting, next(rows, None), seen + 1
                if seen < _ROWS_FOR_QUOTES:
                    patcher.note_quotes(record.text)
            text = patcher.patch(record, fills)
            piece += record.content if text == record.text else _encode(text, raw.encoding, part.name)
            if len(piece) > _PIECE:
                yield bytes(piece), done
                piece.clear()
    if waiting is not None:
        raise InputError(f"{part.name} has changed while it was read.")
    yield bytes(piece), 1.0


def _encode(text: str, encoding: str, name: str) -> bytes:
    try:
        return text.encode(encoding)
    except UnicodeEncodeError as error:
        missing = error.object[error.start : error.end]
        raise InputError(
            f"{name} is in {encoding}, which cannot hold the filled-in {missing!r}. Save it as UTF-8."
        ) from None
