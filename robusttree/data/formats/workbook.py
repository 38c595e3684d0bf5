"""One sheet of an xlsx workbook, as the text that its cells hold."""

import warnings
from collections.abc import Iterator
from contextlib import closing
from itertools import islice
from pathlib import Path
from typing import Any
from zipfile import BadZipFile
from zlib import error as ZlibError

from robusttree.data.formats.cells import Chunk, Table, batches, picking
from robusttree.data.formats.header import SAMPLE_ROWS, Layout, find_layout
from robusttree.data.formats.stray_rows import data_only
from robusttree.data.formats.text_records import Record, is_blank
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed, suggestion

# What openpyxl lets through from a damaged file. SyntaxError is the base of the XML parsers' errors.
_DAMAGE = (BadZipFile, ZlibError, KeyError, OSError, SyntaxError, TypeError, ValueError, EOFError)


def open_workbook(path: Path, options: ReadOptions) -> Table:
    notes: list[str] = []
    with closing(_records(path, options, notes)) as rows:  # type: ignore[type-var]
        sample = list(islice(rows, SAMPLE_ROWS))
    width = max((len(cells) for _, cells in sample), default=0)
    # A table need not start in column A.
    indent = min((next(k for k, cell in enumerate(cells) if cell.strip()) for _, cells in sample), default=0)
    layout = find_layout([Record(line, _padded(cells, width)[indent:]) for line, cells in sample], options)
    read = picking(lambda: data_only(_chunks(path, layout, indent, width, options), layout, options))
    return Table(layout.header, read, (*notes, *layout.notes))


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _chunks(path: Path, layout: Layout, indent: int, width: int, options: ReadOptions) -> Iterator[Chunk]:
    def rows() -> Iterator[list[str]]:
        held = []
        for line, cells in _records(path, options, []):
            if layout.first_data_line is not None and line >= layout.first_data_line:
                held.append(Record(line, _padded(cells, width)[indent if is_blank(cells[:indent]) else 0 :]))
                if len(held) > (options.footer_rows or 0):
                    yield layout.fitted(held.pop(0))

    for batch in batches(rows(), len(layout.header)):
        yield Chunk.of_rows(batch, done=0.0)


def _records(path: Path, options: ReadOptions, notes: list[str]) -> Iterator[Record]:
    from openpyxl import load_workbook

    try:
        with path.open("rb") as file:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
                book = load_workbook(file, read_only=True, data_only=True)
            sheet = _chosen_sheet(book, options.sheet, notes)
            sheet.reset_dimensions()  # some writers record a wrong size, which would cut rows off
            for line, values in enumerate(sheet.iter_rows(values_only=True), start=1):
                cells = ["" if value is None else str(value) for value in values]
                while cells and not cells[-1].strip():
                    cells.pop()
                if cells and line > (options.skip_rows or 0):
                    yield Record(line, cells)
    except InputError:
        raise
    except _DAMAGE as error:
        raise InputError(f"This is a binary zip file, but no readable xlsx workbook ({error}).") from None


def _chosen_sheet(book: Any, name: str | None, notes: list[str]) -> Any:
    sheets = {sheet.title: sheet for sheet in book.worksheets}
    if name is None:
        visible = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"]
        name = (visible or list(sheets) or [""])[0]
        if len(sheets) > 1:
            notes.append(f"Read the sheet {name!r} of {listed(sheets)}; --sheet chooses another.")
    if name not in sheets:
        raise InputError(f"There is no sheet {name!r}.{suggestion(str(name), sheets)} The sheets are {listed(sheets)}.")
    return sheets[name]
