"""Limits on a workbook's XML, checked before openpyxl builds each cell, row or shared text whole."""

import re
from typing import IO, Any
from zipfile import ZipFile, ZipInfo

from robusttree.data.formats.limits import cell_too_long, check_expansion
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError

_MOST_ROWS, _MOST_COLUMNS = 1_048_576, 16_384  # as in Excel
_BLOCK = 1 << 20
_ALWAYS_ALLOWED = 20_000_000  # bytes; fewer than for text, since XML is slow to parse
_BYTES_A_CHARACTER = 8  # with escapes
_MOST_TAGS = 1_000_000  # between the ends of two rows or shared texts
_END = re.compile(rb"(?:row|si)\s*>")


def _refusal(what: str) -> InputError:
    return InputError(f"{what}. Open the workbook in a spreadsheet program and save it again, or export it as CSV.")


def check_row(line: int, cells: int) -> None:
    if line > _MOST_ROWS or cells > _MOST_COLUMNS:
        raise _refusal(f"The sheet is over the limit of {_MOST_ROWS:,} rows and {_MOST_COLUMNS:,} columns")


class LimitedWorkbook(ZipFile):
    """Looks through each member when it is first opened."""

    def __init__(self, file: IO[bytes], options: ReadOptions) -> None:
        super().__init__(file)
        self._options, self._checked = options, set[ZipInfo]()

    def open(self, name: str | ZipInfo, *args: Any, **kwargs: Any) -> IO[bytes]:
        member = self.getinfo(name) if isinstance(name, str) else name
        if member not in self._checked:
            with super().open(member) as xml:
                _check(xml, member.compress_size, self._options)
            self._checked.add(member)
        return super().open(member, *args, **kwargs)


def _check(xml: IO[bytes], compressed: int, options: ReadOptions) -> None:
    text = tags = 0
    while block := xml.read(_BLOCK):
        text = 0 if b"<" in block else text + len(block)
        tags = 0 if _END.search(block) else tags + block.count(b"<")
        if text > _BYTES_A_CHARACTER * options.max_cell_size:
            raise cell_too_long("The workbook", options)
        if tags > _MOST_TAGS:
            raise _refusal(f"A row, or a list of styles or ranges, is over the limit of {_MOST_TAGS:,} XML tags")
        check_expansion(xml.tell(), compressed, options, _ALWAYS_ALLOWED)
