"""The body of a text file, in blocks of whole lines.

pyarrow parses the blocks whose quotes and rows are regular, several at a time. Any other block goes to the standard
library, which knows line numbers and is lenient about padding. Both give the same cells.
"""

import io
import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import partial
from itertools import chain, pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from robusttree.data.formats.cells import Chunk, Column, batches
from robusttree.data.formats.decoding import Utf8Reader
from robusttree.data.formats.layout import Layout, Misfits
from robusttree.data.formats.limits import line_too_long, longest_line
from robusttree.data.formats.number_columns import NumberColumn, written_numbers
from robusttree.data.formats.text_records import Record, is_blank, records
from robusttree.data.options import ReadOptions
from robusttree.data.threads import ordered_map

BLOCK_BYTES = 8 << 20
_PARSED_AT_ONCE = 1 << 20  # fits the cache
_USUAL_WIDTH = 500  # a wider table gets larger blocks
_MOST_LINES_BACK = 200
_LINE_END = re.compile(rb"\r\n?|\n")


@dataclass(frozen=True)
class _Block:
    data: bytes
    lines: int
    columns: list[Column] | None  # if the block is regular, provided that it starts with a record


def text_chunks(
    reader: Utf8Reader,
    skipped: int,
    separator: str,
    layout: Layout,
    options: ReadOptions,
) -> Iterator[Chunk]:
    """Parse the text after its first ``skipped`` lines."""
    width, line, misfits = len(layout.header), skipped + 1, Misfits(layout)
    texts = _after_lines(
        _whole_lines(reader.read, BLOCK_BYTES * max(width, _USUAL_WIDTH) // _USUAL_WIDTH, options), skipped
    )
    texts = _before_footer(texts, options.footer_rows, separator.encode()) if options.footer_rows else texts
    blocks = ordered_map(partial(_parsed, separator=separator, layout=layout, options=options), texts)
    for block in blocks:
        if block.columns is not None:
            yield Chunk(block.columns, block.columns[0].size, done=reader.done())
            line += block.lines
            misfits.rows_follow()
            continue
        stretch = _Stretch(block, blocks)
        for batch in batches(misfits.fitting(stretch.records(separator, line, width, options)), width):
            yield Chunk.of_rows(batch, reader.done())
        line += stretch.lines_read
    misfits.report()


def _count(data: bytes, character: str, end: int | None = None) -> int:
    if character.encode() not in data:
        return 0
    return int(np.count_nonzero(np.frombuffer(data, np.uint8)[:end] == ord(character)))


def _line_count(data: bytes) -> int:
    if b"\r" not in data:
        return _count(data, "\n")
    text = np.frombuffer(data, np.uint8)
    returns, feeds = text == ord("\r"), text == ord("\n")
    return int(np.count_nonzero(returns) + np.count_nonzero(feeds) - np.count_nonzero(returns[:-1] & feeds[1:]))


def _whole_lines(read: Callable[[int], bytes], size: int, options: ReadOptions) -> Iterator[bytes]:
    rest = b""
    while fresh := read(size):
        data = rest + fresh
        cut = _last_record_end(data)
        rest = data[cut:]
        if len(rest) > longest_line(options):
            raise line_too_long(options)
        if cut:
            yield data[:cut]
    if rest:
        yield rest


def _last_record_end(data: bytes) -> int:
    """Return the last line end, or a slightly earlier one if that leaves no quote open. 0 if there is none."""

    def line_start(end: int) -> int:
        feed = data.rfind(b"\n", 0, end)
        return feed + 1 if feed >= 0 else data.rfind(b"\r", 0, max(end - 1, 0)) + 1  # a final \r may precede a \n

    last = cut = line_start(len(data))
    quotes = _count(data, '"', cut)
    for _ in range(_MOST_LINES_BACK):
        if quotes % 2 == 0:
            return cut or last
        earlier = line_start(cut - 1)
        quotes, cut = quotes - data.count(b'"', earlier, cut), earlier
    return last


def _after_lines(texts: Iterator[bytes], skipped: int) -> Iterator[bytes]:
    for data in texts:
        start = 0
        while skipped and start < len(data):
            found = _LINE_END.search(data, start)
            start, skipped = found.end() if found else len(data), skipped - 1
        if start < len(data):
            yield data[start:]


def _before_footer(texts: Iterator[bytes], footer: int, separator: bytes) -> Iterator[bytes]:
    """As everywhere, a row with only empty cells is none, and a quoted cell may take several lines."""
    held: list[bytes] = []
    for data in texts:
        lines = held + data.splitlines(keepends=True)
        cut, rows = len(lines), 0
        while cut and rows < footer:
            start = _record_start(lines, cut - 1, separator)
            rows += bool(b"".join(lines[start:cut]).strip(b' \t\r\n"' + separator))
            cut = start
        held = lines[cut:]
        if cut:
            yield b"".join(lines[:cut])


def _record_start(lines: list[bytes], last: int, separator: bytes) -> int:
    """A line with an odd quote ends a cell only if an earlier one opens it. Otherwise it may be a sign for inches."""
    odd = (k for k in range(last, max(last - _MOST_LINES_BACK, -1), -1) if lines[k].count(b'"') % 2)
    if next(odd, None) != last or (first := next(odd, None)) is None:
        return last
    return first if lines[first].startswith(b'"') or separator + b'"' in lines[first] else last


class _Stretch:
    """The records of a block, and of the next ones for as long as a quoted cell runs across the end of a block."""

    def __init__(self, block: _Block, later: Iterator[_Block]) -> None:
        self._block: _Block | None = block
        self._later = later
        self._at_block_end = False
        self.lines_read = 0

    def _lines(self) -> Iterator[str]:
        while self._block:
            # Not StringIO, which would take four bytes for each character of an over-long line.
            lines = io.TextIOWrapper(io.BytesIO(self._block.data), "utf-8", newline="")
            for line, following in pairwise(chain(lines, [None])):
                self._at_block_end = following is None
                self.lines_read += 1
                yield str(line)
            self._block = next(self._later, None)

    def records(self, separator: str, first_line: int, width: int, options: ReadOptions) -> Iterator[Record]:
        for record in records(self._lines(), separator, first_line, options):
            if not is_blank(record.cells) or (
                (options.are_new_rows or options.counts_blank_rows) and len(record.cells) == width
            ):
                yield record
            if self._at_block_end:
                return


def _parsed(data: bytes, separator: str, layout: Layout, options: ReadOptions) -> _Block:
    return _Block(data, _line_count(data), _regular_columns(data, separator, layout, options))


def _regular_columns(data: bytes, separator: str, layout: Layout, options: ReadOptions) -> list[Column] | None:
    width, length = len(layout.header), layout.lengths[0]
    if separator == " " or not separator.isascii() or length < width or not _quotes_are_regular(data, separator):
        return None
    names, quoted = [str(k) for k in range(length)], b'"' in data
    # pyarrow's own cuts can fall inside a quoted \r\n, and then drop the \n.
    at_once = len(data) + 1 if quoted and b"\r" in data else _PARSED_AT_ONCE * (1 + length // 60)
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=at_once),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=quoted),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.string()), check_utf8=not data.isascii()),
        )
    except pa.ArrowInvalid:
        return None
    if not table.num_rows:
        return None
    columns = [written_numbers(cells, options) or Column.of_text(cells.combine_chunks()) for cells in table.columns]
    texts = (
        cells if isinstance(x, NumberColumn) else x.labels for x, cells in zip(columns, table.columns, strict=True)
    )
    sizes = [pc.max(pc.binary_length(text)).as_py() for text in texts]
    return None if max(sizes) > options.max_cell_size or any(sizes[width:]) else columns[:width]


def _quotes_are_regular(data: bytes, separator: str) -> bool:
    """Say whether every quote opens a cell, closes one, or is doubled. pyarrow would not report one that is not."""
    if b'"' not in data:
        return True
    if len(data) > BLOCK_BYTES and _count(data, '"') > 0.7 * len(data):  # more than in empty cells; too many to list
        return False
    text = np.frombuffer(b"\n" + data + b"\n", dtype=np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    neighbours = text[quotes[0::2] - 1].tobytes() + text[quotes[1::2] + 1].tobytes()
    return len(quotes) % 2 == 0 and not neighbours.translate(None, f'{separator}"\r\n'.encode())
