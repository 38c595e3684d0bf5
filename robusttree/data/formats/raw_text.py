"""A text file's records with their own bytes, so that the file can be written again as it is."""

import codecs
import io
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from robusttree.data.formats.decoding import open_bytes, with_code_page
from robusttree.data.formats.delimited import Head, read_head
from robusttree.data.formats.text_records import lenient_reader
from robusttree.data.labels import clean_label
from robusttree.data.options import ReadOptions

_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF8: "utf-8",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
}


class RawRecord(NamedTuple):
    content: bytes
    text: str
    cells: list[str]
    may_be_data: bool  # it is below the header, fits the table, and is no copy of the header


@dataclass(frozen=True)
class RawText:
    mark: bytes  # the byte-order mark, if there is one
    encoding: str  # one that writes no mark
    separator: str
    records: Iterator[RawRecord]


@contextmanager
def open_raw_text(path: Path, options: ReadOptions) -> Iterator[RawText]:
    head, options, _ = with_code_page(path, options, partial(read_head, path))
    with open_bytes(path, options) as reader:
        start = reader.stream.read(4)
        mark = next(filter(start.startswith, _MARKS), b"")
        unmarked = {"utf-8-sig": "utf-8", "utf-16": "utf-16-le", "utf-32": "utf-32-le"}
        encoding = _MARKS.get(mark) or unmarked.get(reader.encoding, reader.encoding)
        reader.stream.seek(len(mark))
        # Some code pages have two codes for one character, so lines are cut as bytes wherever that can be done.
        cutting = "latin-1" if "\r\n".encode(encoding) == b"\r\n" else encoding
        lines = (line.encode(cutting) for line in io.TextIOWrapper(reader.stream, cutting, newline=""))
        yield RawText(mark, encoding, head.separator, _raw_records(lines, encoding, head, options))


def _raw_records(lines: Iterator[bytes], encoding: str, head: Head, options: ReadOptions) -> Iterator[RawRecord]:
    held, layout = list[bytes](), head.layout

    def texts(some: Iterable[bytes]) -> Iterator[str]:
        for line in some:
            held.append(line)
            yield line.decode(encoding)

    def take(cells: list[str], may_be_data: bool) -> RawRecord:
        content = b"".join(held)
        held.clear()
        return RawRecord(content, content.decode(encoding), cells, may_be_data)

    # A title or a footer may hold a stray quote, so nothing is refused here. Reading the rows has done that.
    skipped = options.skip_rows or 0
    parse = partial(
        lenient_reader, separator=head.separator, cell_size=options.max_cell_size, trim=not options.keep_spelling
    )
    above = None if layout.first_data_line is None else layout.first_data_line - 1 - skipped
    for line in texts(islice(lines, skipped)):
        yield take(next(parse([line]), []), False)
    for cells in parse(texts(islice(lines, above))):
        yield take(cells, False)
    for cells in parse(texts(lines)):
        fitted = layout.fitted(cells)
        yield take(
            cells, fitted is not None and (not layout.repeated or list(map(clean_label, fitted)) not in layout.repeated)
        )
