"""CSV and its kin, in blocks of whole lines.

pyarrow parses a block whose quotes and rows are regular. Any other block goes to the standard library, which knows
line numbers and is lenient about padding. Both give the same cells.
"""

import io
import re
from collections.abc import Iterator
from itertools import islice
from pathlib import Path
from typing import TextIO

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from robusttree.data.formats.cells import Chunk, Column, Table, batches
from robusttree.data.formats.decoding import line_ends, open_text
from robusttree.data.formats.header import SAMPLE_ROWS, Layout, find_layout
from robusttree.data.formats.stray_rows import data_only
from robusttree.data.formats.text_records import Record, detect_separator, is_blank, records
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError

BLOCK_CHARACTERS = 4 << 20
_SAMPLE_CHARACTERS = 2 << 20
_CELLS_A_LINE = 64  # how many cells of the largest size one line may hold
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)


def open_delimited(path: Path, options: ReadOptions) -> Table:
    with open_text(path, options.encoding) as (text, _):
        skipped = options.skip_rows or 0
        declared = _SEPARATOR_LINE.fullmatch(text.readline(100))
        skipped = max(skipped, 1) if declared else skipped
        text.seek(0)
        head = "".join(_first_lines(text, skipped, options))
        separator, notes = options.sep or (declared and declared[1]), tuple[str, ...]()
        if not separator:
            separator, notes = detect_separator(head, options.max_cell_size)
        text.seek(0)
        lines = islice(_lines(text, options), skipped, None)
        sample, size = [], 0
        for record in _records(lines, separator, skipped + 1, options):
            if not is_blank(record.cells):
                sample.append(record)
                size += sum(map(len, record.cells)) + len(record.cells)
            if len(sample) == SAMPLE_ROWS or (size > _SAMPLE_CHARACTERS and len(sample) > 20):
                break
    layout = find_layout(sample, options)
    chunks = data_only(_chunks(path, separator, layout, options), layout, options)
    return Table(layout.header, chunks, notes + layout.notes, separator)


def _records(lines: Iterator[str], separator: str, first_line: int, options: ReadOptions) -> Iterator[Record]:
    return records(lines, separator, first_line, options.max_cell_size, trim=not options.keep_spelling)


def _lines(text: TextIO, options: ReadOptions) -> Iterator[str]:
    longest = _CELLS_A_LINE * max(options.max_cell_size, 1 << 20)
    while line := text.readline(longest):
        if len(line) == longest:
            raise InputError(f"A line is over the limit of {longest:,} characters. Raise --max-cell-size.")
        yield line


def _first_lines(text: TextIO, skipped: int, options: ReadOptions) -> Iterator[str]:
    size = 0
    for number, line in enumerate(islice(_lines(text, options), skipped, skipped + SAMPLE_ROWS)):
        yield line
        size += len(line)
        if size > _SAMPLE_CHARACTERS and number > 2:
            return


def _blocks(text: TextIO, width: int, options: ReadOptions) -> Iterator[str]:
    held = ""
    while block := text.read(max(BLOCK_CHARACTERS, BLOCK_CHARACTERS * width // 500)):
        block = held + block + next(_lines(text, options), "")
        if options.footer_rows:
            lines = list(io.StringIO(block, newline=""))
            filled = [k for k, line in enumerate(lines) if line.strip()]
            cut = filled[-options.footer_rows] if len(filled) >= options.footer_rows else 0
            block, held = "".join(lines[:cut]), "".join(lines[cut:])
        if block:
            yield block


def _chunks(path: Path, separator: str, layout: Layout, options: ReadOptions) -> Iterator[Chunk]:
    if layout.first_data_line is None:
        return
    width, line = len(layout.header), layout.first_data_line
    with open_text(path, options.encoding) as (text, done):
        for _ in range(line - 1):
            text.readline()
        blocks = _blocks(text, width, options)
        for block in blocks:
            if (columns := _regular_columns(block, separator, layout, options)) is not None:
                yield Chunk(columns, done=done())
                line += line_ends(block)
                continue
            stretch = _Stretch(block, blocks)
            rows = (layout.fitted(record) for record in stretch.records(separator, line, options))
            for batch in batches(rows, width):
                yield Chunk.of_rows(batch, done())
            line += stretch.lines_read


class _Stretch:
    """The records of a block, and of the next ones for as long as a quoted cell runs across the end of a block."""

    def __init__(self, block: str, later: Iterator[str]) -> None:
        self._block, self._later = block, later
        self._at_block_end = False
        self.lines_read = 0

    def _lines(self) -> Iterator[str]:
        while self._block:
            lines = list(io.StringIO(self._block, newline=""))
            for number, line in enumerate(lines, start=1):
                self._at_block_end = number == len(lines)
                self.lines_read += 1
                yield line
            self._block = next(self._later, "")

    def records(self, separator: str, first_line: int, options: ReadOptions) -> Iterator[Record]:
        for record in _records(self._lines(), separator, first_line, options):
            if not is_blank(record.cells):
                yield record
            if self._at_block_end:
                return


def _regular_columns(block: str, separator: str, layout: Layout, options: ReadOptions) -> list[Column] | None:
    data, width, length = block.encode(), len(layout.header), layout.lengths[0]
    if separator == " " or not separator.isascii() or length < width or not _quotes_are_regular(data, separator):
        return None
    names = [str(k) for k in range(length)]
    try:
        table = arrow_csv.read_csv(
            pa.BufferReader(data),
            arrow_csv.ReadOptions(column_names=names, use_threads=False, block_size=len(data) + 1),
            arrow_csv.ParseOptions(delimiter=separator, newlines_in_values=True),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.dictionary(pa.int32(), pa.string()))),
        )
    except pa.ArrowInvalid:
        return None
    if not table.num_rows:
        return None
    columns = [Column.of_text(column.combine_chunks()) for column in table.columns]
    sizes = [pc.max(pc.binary_length(column.labels)).as_py() for column in columns]
    return None if max(sizes) > options.max_cell_size or any(sizes[width:]) else columns[:width]


def _quotes_are_regular(data: bytes, separator: str) -> bool:
    """Say whether every quote opens a cell, closes one, or is doubled. pyarrow would not report one that is not."""
    if b'"' not in data:
        return True
    text = np.frombuffer(b"\n" + data + b"\n", dtype=np.uint8)
    quotes = np.flatnonzero(text == ord('"'))
    neighbours = np.concatenate([text[quotes[0::2] - 1], text[quotes[1::2] + 1]])
    return len(quotes) % 2 == 0 and bool(np.isin(neighbours, list(f'{separator}"\r\n'.encode())).all())
