"""A file's format, by its first bytes: suffixes are often wrong, and standard input has none."""

import gzip
import re
import zlib
from pathlib import Path

from robusttree.errors import InputError

_TO_CSV = "save it as xlsx or CSV"
_SAS = "a SAS file. Export it as CSV, or read it with pandas.read_sas and pass the DataFrame"
_R = "an R data file. In R, load it and save the table with write.csv"
_OTHER_FORMATS = {
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"\xd0\xcf\x11\xe0": f"an old Excel workbook (.xls) or another old Office file. Open it and {_TO_CSV}",
    b"\0" * 12 + b"\xc2\xea\x81\x60": _SAS,
    b"HEADER RECORD*******LIB": _SAS,
    **dict.fromkeys((b"RDX2\n", b"RDX3\n", b"RDA2\n", b"RDA3\n", b"X\n\0\0\0"), _R),
    b"ARROW1": "a Feather file. Read it with pyarrow.feather.read_table and pass the table, or save it as Parquet",
    b"BZh91AY": "a bzip2 archive; unpack it first",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive; unpack it first",
    b"7z\xbc\xaf": "a 7z archive; unpack it first",
    b"Rar!\x1a": "a RAR archive; unpack it first",
    b"SQLite format 3": "an SQLite database. Export the table as CSV",
    b"PAR1\x15": "gzipped Parquet; unpack it first",
    b"PK\x03\x04": "a gzipped archive or workbook; unpack it first",
    **dict.fromkeys((b"<stata_dta>", b"$FL2", b"$FL3"), "a gzipped Stata or SPSS file; unpack it first"),
}
_OLD_STATA = re.compile(rb"[\x68\x69\x6c\x6e-\x73][\x01\x02]\x01")
_ARFF = re.compile(rb"(?:\xef\xbb\xbf)?(?:\s|%[^\r\n]*+)*+@relation\s", re.IGNORECASE)
_HEAD = 1 << 16


def not_a_table(kind: str) -> InputError:
    return InputError(f"This is a binary file that cannot be read: it is {kind}.")


def refuse_other_formats(head: bytes) -> None:
    for magic, kind in _OTHER_FORMATS.items():
        if head.startswith(magic):
            raise not_a_table(kind)
    if b"SPSS PORT FILE" in head[:200] or b"SPSSPORT" in head[400:500].replace(b"\r\n", b""):
        raise not_a_table("an SPSS portable file (.por). Save it as .sav or CSV")


def format_of(path: Path) -> str:
    """Return parquet, zip, stata, spss, arff or text."""
    with path.open("rb") as file:
        head = file.read(_HEAD)
        if head.startswith(b"\x1f\x8b"):
            file.seek(0)
            try:
                return "arff" if _ARFF.match(gzip.GzipFile(fileobj=file).read(_HEAD)) else "text"
            except (gzip.BadGzipFile, EOFError, zlib.error):
                return "text"  # whose reader names the damage
        if head.startswith(b"\xd0\xcf\x11\xe0"):
            file.seek(max(path.stat().st_size - _HEAD, 0))
            if "EncryptedPackage".encode("utf-16-le") in head + file.read():
                raise not_a_table(f"an encrypted workbook. Open it with its password, remove that, and {_TO_CSV}")
    if head.startswith((b"BZh", b"\xfd7zXZ")) and path.suffix.lower() in (".rda", ".rdata", ".rds"):
        raise not_a_table(_R)
    if head.startswith(b"PAR1") and not head[4:5].decode("latin-1").isprintable():
        return "parquet"
    if head.startswith(b"<stata_dta>") or _OLD_STATA.match(head):
        return "stata"
    if head.startswith((b"$FL2", b"$FL3")):
        return "spss"
    return "zip" if head.startswith((b"PK\x03\x04", b"PK\x05\x06")) else "arff" if _ARFF.match(head) else "text"
