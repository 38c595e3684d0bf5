"""Zip files: workbooks, and archives that hold one table."""

import re
import zlib
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path, PurePosixPath
from zipfile import ZIP_DEFLATED, ZIP_STORED, BadZipFile, ZipFile, ZipInfo

from robusttree.data.formats.signatures import not_a_table
from robusttree.errors import InputError, listed

_TABLES = {
    ".csv",
    ".tsv",
    ".tab",
    ".txt",
    ".dat",
    ".data",
    ".gz",
    ".parquet",
    ".xlsx",
    ".arff",
    ".dta",
    ".sav",
    ".zsav",
}
_OTHER_METHOD = "The zip file uses a compression method that cannot be read. Unpack it, or save it again."
ABOUT_THE_DATA = re.compile(
    r"read.?me|licen[cs]e(?![a-z])|code.?book|dictionary|^\W*(?:about|notes?|info\w*|cover|contents|meta.?data|instructions?|"
    r"legend|key|description|intro\w*|variables|index|toc)\W*$",
    re.IGNORECASE,
)


@contextmanager
def open_zip(path: Path) -> Iterator[ZipFile]:
    try:
        with ZipFile(path) as archive:
            if any(member.flag_bits & 1 for member in archive.infolist()):
                raise InputError("The zip file or workbook is encrypted. Save it without a password.")
            # The other methods cannot be unpacked a bounded piece at a time.
            if any(member.compress_type not in (ZIP_STORED, ZIP_DEFLATED) for member in archive.infolist()):
                raise InputError(_OTHER_METHOD)
            yield archive
    except NotImplementedError:
        raise InputError(_OTHER_METHOD) from None
    except (BadZipFile, zlib.error, EOFError, UnicodeDecodeError) as error:
        raise InputError(f"This is a binary zip file or workbook, but it is damaged or cut short ({error}).") from None


def only_table(archive: ZipFile) -> ZipInfo | None:
    """Return the member that holds the table, or None if the archive is itself an xlsx workbook."""
    names = set(archive.namelist())
    if {"mimetype", "content.xml"} <= names:
        raise not_a_table("an OpenDocument spreadsheet (.ods). Open it and save it as xlsx or CSV")
    if "xl/workbook.bin" in names:
        raise not_a_table("a binary Excel workbook (.xlsb). Open it and save it as xlsx or CSV")
    if "[Content_Types].xml" in names or "xl/workbook.xml" in names:
        return None
    members = data_members(archive)
    tables = [each for each in members if _path(each).suffix in _TABLES]
    about = [each for each in tables if ABOUT_THE_DATA.search(_path(each).stem)]
    others = [each for each in tables if each not in about]
    if len(members) == 1:
        return members[0]
    if len(others) == 1 and not any(_may_be_the_data(each, others[0]) for each in about):
        return others[0]
    found = f"several tables: {listed([each.filename for each in tables])}" if others else "no table"
    raise InputError(f"The zip file holds {found}. Unpack it, and name the file or files to read.")


def data_members(archive: ZipFile) -> list[ZipInfo]:
    """Leave out folders and hidden files."""
    files = (member for member in archive.infolist() if not member.is_dir())
    return [each for each in files if not any(part.startswith((".", "__macosx")) for part in _path(each).parts)]


def _path(member: ZipInfo) -> PurePosixPath:
    return PurePosixPath(member.filename.lower())


def _may_be_the_data(named_like_a_document: ZipInfo, other: ZipInfo) -> bool:
    return _path(named_like_a_document).suffix != ".txt" and _path(other).suffix == ".txt"
