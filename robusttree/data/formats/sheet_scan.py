"""One quick look through a sheet's XML, for what openpyxl's streaming reader does not tell."""

import re
from dataclasses import dataclass, field
from typing import IO, NamedTuple

from openpyxl.utils.cell import range_boundaries

_BLOCK = 1 << 20
_OVERLAP = 1 << 14  # a tag, or a formula of the greatest length
_MERGE = re.compile(rb'<(?:\w+:)?mergeCell\s+ref="([A-Z]{1,3}[0-9]{1,7}:[A-Z]{1,3}[0-9]{1,7})"')
# A formula that gave the empty text has t="str", and is no gap.
_NO_VALUE = re.compile(
    rb'<(?:\w+:)?c\b(?![^<>]*t="str")[^<>]*><(?:\w+:)?f\b[^<>]*(?:/>|>[^<]*</(?:\w+:)?f>)'
    rb"(?:<(?:\w+:)?v\s*/>|<(?:\w+:)?v></(?:\w+:)?v>)?</"
)


class Merge(NamedTuple):
    """In the order of openpyxl's ``range_boundaries``. All count from 1, and the ends are included."""

    first_column: int
    first_row: int
    last_column: int
    last_row: int


@dataclass
class Scan:
    merges: set[Merge] = field(default_factory=set)
    lacks_values: bool = False  # some formula was never worked out


def scan_sheet(xml: IO[bytes]) -> Scan:
    scan, tail = Scan(), b""
    while block := xml.read(_BLOCK):
        text = tail + block
        if b"mergeCell" in text:
            scan.merges |= {Merge(*range_boundaries(found.decode())) for found in _MERGE.findall(text)}
        if not scan.lacks_values and (b"f>" in text or b"f " in text):
            scan.lacks_values = bool(_NO_VALUE.search(text))
        tail = text[-_OVERLAP:]
    return scan
