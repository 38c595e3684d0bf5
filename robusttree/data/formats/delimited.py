"""CSV and its kin: the separator and the header, and the spans in which workers can share one file."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice, pairwise
from pathlib import Path
from typing import TextIO

from robusttree.data.formats.cells import Chunk, Table, picking
from robusttree.data.formats.decoding import is_seekable, open_text, open_utf8, with_code_page
from robusttree.data.formats.header_search import find_layout
from robusttree.data.formats.layout import SAMPLE_ROWS, Layout
from robusttree.data.formats.limits import check_width, longest_line
from robusttree.data.formats.stray_rows import data_only
from robusttree.data.formats.text_blocks import text_chunks
from robusttree.data.formats.text_records import detect_separator, is_blank, records, text_lines, usual_length
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError
from robusttree.notes import Note

_SAMPLE_CHARACTERS, _MOST_SAMPLED = 2 << 20, 16 << 20
_SEPARATOR_LINE = re.compile(r'"?sep=(.)"?[,;\t]*\s*', re.IGNORECASE)
_END_MARK = re.compile(r"(?<!\x1a)\x1a+(?=[\r\n]*$)")  # Ctrl-Z
_WINDOW = 1 << 18  # bytes looked at to place one cut
_MOST_LINES = 20_000
_MOST_TRIES = 200
_PASSED_OVER = 20


@dataclass(frozen=True)
class Head:
    separator: str
    layout: Layout
    notes: tuple[Note, ...]


def open_delimited(path: Path, options: ReadOptions, span: range | None = None) -> Table:
    """``span`` limits the rows to those in a range of the file's bytes."""
    head, options, notes = with_code_page(path, options, partial(read_head, path))
    layout = head.layout
    if span is not None and span.stop < path.stat().st_size:
        options = replace(options, footer_rows=0)

    def chunks() -> Iterator[Chunk]:
        if layout.first_data_line is not None:
            skipped = 0 if span and span.start else layout.first_data_line - 1
            with open_utf8(path, options, span) as reader:
                for chunk in data_only(text_chunks(reader, skipped, head.separator, layout, options), layout, options):
                    yield replace(chunk, notes=chunk.notes + reader.notes)

    return Table(
        layout.header, picking(chunks), notes + head.notes + layout.notes, head.separator, labels=layout.labels
    )


def read_head(path: Path, options: ReadOptions) -> Head:
    with open_text(path, options) as text:
        skipped = options.skip_rows or 0
        declared = _SEPARATOR_LINE.fullmatch(text.readline(100))
        skipped = max(skipped, 1) if declared else skipped
        text.seek(0)
        head = "".join(_first_lines(text, skipped, options))
        separator, notes = options.sep or (declared and declared[1]), tuple[Note, ...]()
        if not separator:
            separator, notes = detect_separator(head, options.max_cell_size)
        text.seek(0)
        sample, size = [], 0
        lines = (_END_MARK.sub("", x) if "\x1a" in x else x for x in islice(text_lines(text, options), skipped, None))
        for record in records(lines, separator, skipped + 1, options):
            if not is_blank(record.cells):
                sample.append(record)
                size += sum(map(len, record.cells)) + len(record.cells)
            if len(sample) == SAMPLE_ROWS or (size > _SAMPLE_CHARACTERS and len(sample) > 20) or size > _MOST_SAMPLED:
                break
    # Looking for the header of a far too wide table would take long.
    if (width := usual_length(list(filter(None, record.cells)) for record in sample)) > 2 * options.max_columns:
        check_width(width, options)
    return Head(separator, find_layout(sample, options), notes)


def _first_lines(text: TextIO, skipped: int, options: ReadOptions) -> Iterator[str]:
    """Lines within a quoted cell do not count, since one question may take hundreds."""
    size = rows = quotes = 0
    for number, line in enumerate(islice(text_lines(text, options), skipped, skipped + _MOST_LINES)):
        yield line[: _MOST_SAMPLED // 4]
        size, quotes = size + len(line), quotes + line.count('"')
        rows += quotes % 2 == 0
        if rows == SAMPLE_ROWS or size > (_SAMPLE_CHARACTERS if number > 2 else _MOST_SAMPLED // 4):
            return


def delimited_spans(path: Path, options: ReadOptions, wanted: int) -> list[range]:
    """Cut the file into about ``wanted`` spans, each at a line from which the records fit the table.

    That is a guess, which reading proves: the first span starts with a record, and a span that does is refused if it
    ends inside a quoted cell. So if no span is refused, every cut was between two records.
    """
    cuts = {0, size := path.stat().st_size}
    if wanted > 1 and is_seekable(path, options):
        head, options, _ = with_code_page(path, options, partial(read_head, path))
        encoding = options.encoding or "utf-8"
        with path.open("rb") as file:
            for _ in range(head.layout.first_data_line or 0):
                file.readline(longest_line(options))
            body = file.tell()
            for k in range(1, wanted):
                start = file.seek(max(k * size // wanted, body))
                lines = file.read(_WINDOW).splitlines(keepends=True)
                if (first := _first_record([line.decode(encoding, "replace") for line in lines], head, options)) > 0:
                    cuts.add(start + sum(map(len, lines[:first])))
    return [range(start, stop) for start, stop in pairwise(sorted(cuts))]


def _first_record(lines: list[str], head: Head, options: ReadOptions) -> int:
    """Return a line that starts a record, or 0. The first and the last line may be fragments.

    Reading that starts inside a quoted cell soon fails or falls into step, so the first few records are passed over.
    """
    for first in range(1, min(len(lines), _MOST_TRIES)):
        starts = []
        try:
            for record in records(lines[first:], head.separator, first, options):
                if not is_blank(record.cells):
                    if head.layout.fitted(record.cells) is None:
                        raise InputError
                    starts.append(record.line)
                if record.line > (first + len(lines)) / 2:
                    break
        except InputError:
            continue
        passed = min(len(starts) // 2, _PASSED_OVER)
        return starts[passed] if len(starts) - passed > (options.footer_rows or 0) + 1 else 0
    return 0
