"""Bytes to text: compression, encodings, and files that are not text at all."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import IO, TextIO, cast

from robusttree.errors import InputError

_HEAD = 1 << 16
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BINARY_KINDS = {
    b"\xd0\xcf\x11\xe0": "an old or encrypted Office file; save it as xlsx or CSV",
    b"%PDF-": "a PDF document",
    b"\x89PNG": "a PNG image",
    b"\xff\xd8\xff": "a JPEG image",
    b"BZh91AY": "a bzip2 archive; unpack it first",
    b"\xfd7zXZ": "an xz archive; unpack it first",
    b"\x28\xb5\x2f\xfd": "a Zstandard archive; unpack it first",
    b"SQLite format 3": "an SQLite database",
    b"PAR1": "gzipped Parquet; unpack it first",
    b"PK\x03\x04": "a gzipped archive or workbook; unpack it first",
}
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x1a\x1c-\x1e]")
_MARKUP = re.compile(r'\s*(?:<\?xml|<!doctype html|<html|\[\s*\{\s*"|\{\s*"[^"\n]*"\s*:)', re.IGNORECASE)


def _encoding_of(head: bytes, chosen: str | None) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    for magic, kind in _BINARY_KINDS.items():
        if head.startswith(magic):
            raise InputError(f"This is a binary file, not a table in text: it is {kind}.")
    if chosen and chosen.startswith(("utf-16", "utf-32")):
        return chosen
    # In UTF-16 without a mark, every other byte of a separator, digit or Latin letter is zero.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if chosen is None and max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(_CONTROL.findall(head)) > len(head) / 50 + 1 or even + odd > 0.6 * len(head):
        raise InputError("This is a binary file, not a table in text, Parquet or xlsx.")
    return chosen or "utf-8"


def line_ends(text: str) -> int:
    return text.count("\n") + (text.count("\r") - text.count("\r\n") if "\r" in text else 0)


def _undecodable(stream: IO[bytes], encoding: str) -> InputError:
    stream.seek(0)
    text = io.TextIOWrapper(stream, encoding, errors="replace")
    number, line = next(((n, line) for n, line in enumerate(text, start=1) if "\ufffd" in line), (1, "\ufffd"))
    place = line.index("\ufffd")
    return InputError(
        f"Line {number} is not valid {encoding.removesuffix('-sig').upper()}, "
        f"near {line[max(place - 15, 0) : place + 15].strip()!r}. Name the file's encoding with --encoding, "
        "such as cp1252 (Western Windows), cp1251, gbk or cp932."
    )


@contextmanager
def _opened(path: Path, encoding: str | None) -> Iterator[tuple[IO[bytes], IO[bytes], str]]:
    """Yield the file, its content after any decompression, and the content's encoding."""
    with path.open("rb") as raw:
        stream = cast(IO[bytes], gzip.GzipFile(fileobj=raw) if raw.peek(2)[:2] == b"\x1f\x8b" else raw)
        try:
            head = stream.read(_HEAD)
            stream.seek(0)
            found = _encoding_of(head, encoding)
            if _MARKUP.match(head[:200].decode(found, "replace")):
                raise InputError("This looks like JSON, XML or HTML, not a table. Export it as CSV.")
            try:
                yield raw, stream, found
            except UnicodeDecodeError:
                raise _undecodable(stream, found) from None
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"The gzip file is damaged or cut short ({error}).") from None
        except UnicodeError as error:
            raise InputError(f"The text cannot be decoded ({error}). Name its encoding with --encoding.") from None


@contextmanager
def open_text(path: Path, encoding: str | None) -> Iterator[TextIO]:
    """Yield the decoded text, with its own line ends."""
    with _opened(path, encoding) as (_, stream, found):
        text = io.TextIOWrapper(stream, found, newline="")
        yield text


@contextmanager
def open_utf8(
    path: Path, encoding: str | None, span: range | None = None
) -> Iterator[tuple[Callable[[int], bytes], Callable[[], float]]]:
    """Yield a function that reads on, as UTF-8, and one that gives the share read so far.

    Text that claims to be UTF-8 is passed on unchecked. If the caller cannot decode it, the error names the line.
    """
    size = max(path.stat().st_size, 1)
    with _opened(path, encoding) as (raw, stream, found):
        marked = found == "utf-8-sig" and stream.read(3) == codecs.BOM_UTF8
        stream.seek(max(span.start if span else 0, 3 * marked))
        decoder = None if found.startswith("utf-8") else codecs.getincrementaldecoder(found)()

        def read(most: int) -> bytes:
            while True:
                data = stream.read(most if span is None else min(most, span.stop - stream.tell()))
                text = data if decoder is None else decoder.decode(data, final=not data).encode()
                if text or not data:
                    return text

        yield read, lambda: raw.tell() / size


def seekable_encoding(path: Path, encoding: str | None) -> str | None:
    """Return the file's encoding if reading can start at any line, which takes plain bytes and no shift states."""
    with _opened(path, encoding) as (raw, stream, found):
        return found if raw is stream and not found.startswith(("utf-16", "utf-32", "utf-7", "iso2022", "hz")) else None
