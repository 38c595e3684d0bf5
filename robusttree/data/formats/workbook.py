"""One sheet of an xlsx workbook, as the text that its cells hold."""

import datetime
import re
import warnings
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING, Any

from robusttree.data.formats.archive import ABOUT_THE_DATA, open_zip
from robusttree.data.formats.cells import Chunk, Table, batches, picking
from robusttree.data.formats.header_search import find_layout
from robusttree.data.formats.layout import SAMPLE_ROWS, Layout, Misfits
from robusttree.data.formats.limits import cell_too_long
from robusttree.data.formats.stray_rows import data_only
from robusttree.data.formats.text_records import Record, is_blank
from robusttree.data.formats.typed_values import without_mark
from robusttree.data.formats.xml_limits import LimitedWorkbook, check_row
from robusttree.data.labels import encodable
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed, suggestion
from robusttree.notes import Note

if TYPE_CHECKING:
    from robusttree.data.formats.sheet_scan import Merge

# What openpyxl lets through from a damaged file. SyntaxError is the base of the XML parsers' errors.
_DAMAGE = (LookupError, OSError, SyntaxError, TypeError, ValueError, AttributeError, OverflowError)
_ESCAPE = re.compile(r"_x([0-9A-Fa-f]{4})_")
_SHORT_SHEET, _LONG_SHEET = 15, 50  # rows
_MERGED = Note("workbook", "Gave each merged cell's value to all the cells it covers.")
_NO_VALUES = Note(
    "workbook",
    "Some formulas have no stored value, so their cells count as missing. "
    "Open the workbook in a spreadsheet program and save it again.",
)


class _Number(str):
    """The text of a cell that holds a number with a fraction."""


def open_workbook(path: Path, options: ReadOptions) -> Table:
    from robusttree.data.formats.sheet_scan import scan_sheet

    with _book(path, options) as (book, archive):
        sheet, notes = _chosen_sheet(book, options)
        with archive.open(sheet._worksheet_path) as xml:  # noqa: SLF001 (openpyxl has no public name for it)
            scan = scan_sheet(xml)
        sample = list(islice(_records(sheet, options), SAMPLE_ROWS))
    width = max((len(cells) for _, cells in sample), default=0)
    # A table need not start in column A.
    indent = min((next(k for k, cell in enumerate(cells) if cell.strip()) for _, cells in sample), default=0)
    layout = find_layout([Record(line, _padded(cells, width)[indent:]) for line, cells in sample], options)
    first = layout.first_data_line or 0
    # One cell across the whole table is a heading or a remark, not the same answer to every question.
    merges = [
        m for m in scan.merges if m.first_row >= first and m.last_column - m.first_column + 1 < max(width - indent, 2)
    ]
    if scan.lacks_values:
        notes += (_NO_VALUES,)
    if merges:
        notes += (_MERGED,)

    def chunks() -> Iterator[Chunk]:
        with _book(path, options) as (book, _):
            records = (each for each in _records(book[sheet.title], options) if first and each.line >= first)
            yield from _chunks(_filled(records, merges, width), layout, indent, width, options)

    return Table(
        layout.header,
        picking(lambda: data_only(chunks(), layout, options)),
        (*notes, *layout.notes),
        labels=layout.labels,
    )


@contextmanager
def _book(path: Path, options: ReadOptions) -> Iterator[tuple[Any, Any]]:
    from openpyxl.reader.excel import ExcelReader

    with open_zip(path), path.open("rb") as file, LimitedWorkbook(file, options) as archive:
        try:
            if "xl/workbook.xml" in archive.namelist() and b"purl.oclc.org/ooxml" in archive.open(
                "xl/workbook.xml"
            ).read(4096):
                raise InputError(
                    "The workbook is in the Strict Open XML format. Save it as an ordinary xlsx, or as CSV."
                )
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # about styles and extensions, which hold no data
                reader = ExcelReader(file, read_only=True, data_only=True, keep_links=False)
                reader.archive = archive
                reader.read()
            yield reader.wb, archive
        except InputError:
            raise
        except _DAMAGE as error:
            if isinstance(error.__cause__, InputError):
                raise error.__cause__ from None
            raise InputError(f"This is a binary zip file, but a damaged xlsx workbook or none ({error}).") from None


def _padded(cells: list[str], width: int) -> list[str]:
    return cells + [""] * (width - len(cells))


def _text(value: object) -> str:
    if isinstance(value, datetime.timedelta):
        value = value.total_seconds()
    if isinstance(value, str):
        return encodable(_ESCAPE.sub(lambda match: chr(int(match[1], 16)), value)) if "_x" in value else value
    return "" if value is None else _Number(value) if isinstance(value, float) else str(value)


def _record(line: int, values: tuple[object, ...], options: ReadOptions) -> Record:
    check_row(line, len(values))
    cells, left = [], len(values) - values.count(None)  # a styled, empty cell can be thousands of columns away
    for value in values:
        if not left:
            break
        cells.append(_text(value))
        left -= value is not None
    if cells and max(map(len, cells)) > options.max_cell_size:
        raise cell_too_long(f"Row {line}", options)
    while cells and not cells[-1].strip():
        cells.pop()
    return Record(line, cells)


def _records(sheet: Any, options: ReadOptions) -> Iterator[Record]:
    sheet.reset_dimensions()  # some writers record a wrong size, which would cut rows off
    rows = enumerate(sheet.iter_rows(values_only=True), start=1)
    while True:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")  # about dates out of range, which become errors and so missing
            some = [_record(line, values, options) for line, values in islice(rows, 100)]
        yield from (each for each in some if each.cells and each.line > (options.skip_rows or 0))
        if not some:
            return


def _filled(records: Iterable[Record], merges: list["Merge"], width: int) -> Iterator[Record]:
    waiting, begun = deque(sorted(merges, key=lambda merge: merge.first_row)), dict["Merge", str]()
    for line, cells in records:
        cells = _padded(cells, width)
        while waiting and waiting[0].first_row <= line:
            if (merge := waiting.popleft()).first_row == line and merge.first_column <= width:
                begun[merge] = cells[merge.first_column - 1]
        begun = {merge: value for merge, value in begun.items() if merge.last_row >= line}
        for merge, value in begun.items():
            for k in range(merge.first_column - 1, min(merge.last_column, width)):
                cells[k] = value
        yield Record(line, cells)


def _chunks(
    records: Iterable[Record], layout: Layout, indent: int, width: int, options: ReadOptions
) -> Iterator[Chunk]:
    def body() -> Iterator[Record]:
        held, next_line = deque[Record](), layout.first_data_line or 0
        for line, cells in records:
            if not options.keep_spelling:
                cells = [without_mark(cell, padded=True) if isinstance(cell, _Number) else cell for cell in cells]
            held.append(Record(line, cells[indent if is_blank(cells[:indent]) else 0 :]))
            if len(held) > (options.footer_rows or 0):
                record = held.popleft()
                if options.counts_blank_rows:
                    yield from (Record(blank, [""] * len(layout.header)) for blank in range(next_line, record.line))
                yield record
                next_line = record.line + 1

    misfits = Misfits(layout)
    for batch in batches(misfits.fitting(body()), len(layout.header)):
        yield Chunk.of_rows(batch, done=0.0)
    misfits.report()


def _chosen_sheet(book: Any, options: ReadOptions) -> tuple[Any, tuple[Note, ...]]:
    sheets, name = {sheet.title: sheet for sheet in book.worksheets}, options.sheet
    if name is None:
        visible = [title for title, sheet in sheets.items() if sheet.sheet_state == "visible"] or list(sheets) or [""]
        name = visible[0] if len(visible) == 1 else _first_table({title: sheets[title] for title in visible}, options)
    if name not in sheets:
        raise InputError(f"There is no sheet {name!r}.{suggestion(str(name), sheets)} The sheets are {listed(sheets)}.")
    note = Note("workbook", f"Read the sheet {name!r} of {listed(sheets)}; --sheet chooses another.")
    return sheets[name], ((note,) if options.sheet is None and len(sheets) > 1 else ())


def _first_table(sheets: dict[str, Any], options: ReadOptions) -> str:
    """Pass over the sheets that only tell about the data: by their name, their one column, or their few rows."""
    short: list[str] = []
    for title, sheet in sheets.items():
        rows = sum(len(list(filter(None, cells))) > 1 for _, cells in islice(_records(sheet, options), 2 * _LONG_SHEET))
        if rows > 1 and not ABOUT_THE_DATA.search(title):
            if rows >= (_LONG_SHEET if short else _SHORT_SHEET):
                return title
            short.append(title)
    return (short or list(sheets))[0]
