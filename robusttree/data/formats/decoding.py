"""Bytes to text, in whichever encoding they are."""

import codecs
import gzip
import io
import re
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, TextIO, TypeVar, cast

from robusttree.data.formats.code_pages import code_page
from robusttree.data.formats.limits import check_expansion, line_too_long, longest_line, open_line_length
from robusttree.data.formats.signatures import refuse_other_formats
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, quoted
from robusttree.notes import Note

_BLOCK = 1 << 20
_LOOK_AHEAD = 1 << 18  # compressed bytes, after which an ordinary file has shown that it is one
Result = TypeVar("Result")

_HEAD = 1 << 16
_BLOCK = 1 << 20
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_LONGEST_END = 1024
_CONTROL = re.compile(rb"[\x01-\x08\x0e-\x1a\x1c-\x1e]")
_MARKUP = re.compile(r'\s*(?:<\?xml|<!doctype html|<html|\[\s*\{\s*"|\{\s*"[^"\n]*"\s*:)', re.IGNORECASE)
# The second byte of a two-byte character can be any from 0x40 up, so a word ends only at a lower one.
_FOREIGN_WORD = re.compile(rb"(?<![\x40-\xff])[\x40-\x7f]{0,40}+[?!]?[\x80-\xff][\x40-\xff]{0,200}+(?![\x40-\xff])")
_MOST_WORDS, _MOST_BLOCKS = 500, 8  # that are not ASCII, looked at to tell the code page


def _encoding_of(head: bytes, chosen: str | None) -> str:
    for mark, encoding in _MARKS:
        if head.startswith(mark):
            return encoding
    refuse_other_formats(head)
    if chosen and chosen.startswith(("utf-16", "utf-32")):
        return chosen
    # In UTF-16 without a mark, every other byte of a separator, digit or Latin letter is zero.
    even, odd = head[0::2].count(0), head[1::2].count(0)
    if chosen is None and max(even, odd) > len(head) / 8 and min(even, odd) < max(even, odd) / 20:
        return "utf-16-le" if odd > even else "utf-16-be"
    if len(_CONTROL.findall(head.rstrip(b"\x1a\r\n"))) > len(head) / 50 + 1 or even + odd > 0.6 * len(head):
        raise InputError("This is a binary file, and no table in a format that can be read. Export it as CSV.")
    return chosen or "utf-8"


def line_ends(text: str) -> int:
    return text.count("\n") + (text.count("\r") - text.count("\r\n") if "\r" in text else 0)


def _undecodable(stream: IO[bytes], encoding: str) -> InputError:
    stream.seek(0)
    # UTF-8 can hold the replacement character itself.
    errors, marks = ("surrogateescape", "[\udc80-\udcff]") if encoding.startswith("utf-8") else ("replace", "\ufffd")
    text, bad, number, near = io.TextIOWrapper(stream, encoding, errors), re.compile(marks), 1, ""
    while block := text.read(_BLOCK):
        if found := bad.search(block):
            before, after = block[: found.start()], block[found.start() : found.start() + 15]
            number += before.count("\n")
            near = bad.sub("\ufffd", before[-15:].rpartition("\n")[2] + after.partition("\n")[0]).strip()
            break
        number += block.count("\n")
    return InputError(
        f"Line {number} is not valid {encoding.removesuffix('-sig').upper()}, near {near!r}. Mend it, or name the "
        "file's encoding with --encoding, such as cp1252 (Western Windows), cp1251, gbk or cp932."
    )


def is_utf8(data: bytes, *, final: bool = True) -> bool:
    try:
        codecs.utf_8_decode(data, "strict", final)
    except UnicodeDecodeError:
        return False
    return True


@dataclass(frozen=True)
class Legacy:
    encoding: str
    note: Note


def _is_mostly_utf8(words: list[bytes]) -> bool:
    """Among words of two-byte characters, a single such character is often valid UTF-8 by chance."""
    valid = list(filter(is_utf8, words))
    if all(len(word) % 2 == 0 and min(word) > 0xA0 for word in words):
        valid = [word for word in valid if len(word) > 2]
    return 4 * len(valid) >= len(words)


def legacy_encoding(path: Path, options: ReadOptions) -> Legacy | None:
    """Judge a file that is not valid UTF-8. None if it is UTF-8 with stray bytes, or no text at all."""
    words, blocks = dict[bytes, None](), 0
    with path.open("rb") as raw:
        stream = content_of(raw, options)
        while len(words) < _MOST_WORDS and blocks < _MOST_BLOCKS and (block := stream.read(_BLOCK)):
            if not (block := block + stream.readline(_BLOCK)).isascii():
                words |= dict.fromkeys(_FOREIGN_WORD.findall(block))
                blocks += 1
    sample = list(words)[:_MOST_WORDS]
    if not sample or _is_mostly_utf8(sample) or not (page := code_page(sample)):
        return None
    shown = quoted(max(sample[:5], key=len).decode(page, "replace"))
    text = f"Read the text as {page}, which gives {shown}. If that is misspelt, name another with --encoding."
    return Legacy(page, Note("encoding", text))


@contextmanager
def open_bytes(path: Path, options: ReadOptions) -> Iterator["Utf8Reader"]:
    with path.open("rb") as raw:
        try:
            stream = content_of(raw, options)
            head = stream.read(_HEAD)
            stream.seek(0)
            reader = Utf8Reader(path, raw, stream, _encoding_of(head, options.encoding), options)
            if _MARKUP.match(head[:200].decode(reader.encoding, "replace")):
                raise InputError("This looks like JSON, XML or HTML, not a table. Export it as CSV.")
            try:
                yield reader
            except UnicodeDecodeError:
                raise Undecodable(_undecodable(stream, reader.encoding), reader.may_be_legacy) from None
        except (gzip.BadGzipFile, EOFError, zlib.error) as error:
            raise InputError(f"The gzip file is damaged or cut short ({error}).") from None
        except UnicodeError as error:
            raise InputError(f"The text cannot be decoded ({error}). Name its encoding with --encoding.") from None


class Undecodable(InputError):
    def __init__(self, message: object, may_be_legacy: bool = False) -> None:
        super().__init__(str(message))
        self.may_be_legacy = may_be_legacy


def _before_end_mark(text: bytes) -> tuple[bytes, bytes]:
    """DOS programs end a file with Ctrl-Z, and may pad it with more. Part any such end from the text."""
    tail = text[-_LONGEST_END:]
    place = tail.find(b"\x1a", len(tail.rstrip(b"\x1a\r\n")))
    return (text, b"") if place < 0 else (text[: place - len(tail)], tail[place:])


class Utf8Reader:
    """Gives a file's content as UTF-8.

    Text that claims to be UTF-8 is passed on unchecked; if the caller cannot decode it, the error names the line. Text
    that has been ASCII so far may still turn out to be in a code page.
    """

    def __init__(self, path: Path, raw: IO[bytes], stream: IO[bytes], encoding: str, options: ReadOptions) -> None:
        self.stream, self.encoding, self._options = stream, encoding, options
        self.may_be_legacy = options.encoding is None and encoding == "utf-8"
        self.notes: tuple[Note, ...] = ()
        self.is_compressed = stream is not raw
        self._path, self._raw, self._size = path, raw, max(path.stat().st_size, 1)
        self._decoder = None if encoding.startswith("utf-8") else codecs.getincrementaldecoder(encoding)()
        self._stop: int | None = None
        self._held = b""  # what may be the mark of the file's end

    def start(self, span: range | None) -> None:
        self.stream.seek(
            max(span.start if span else 0, len(codecs.BOM_UTF8) * (self.stream.read(3) == codecs.BOM_UTF8))
        )
        self._stop = None if span is None else span.stop

    def read(self, most: int) -> bytes:
        while True:
            data = self.stream.read(most if self._stop is None else min(most, self._stop - self.stream.tell()))
            if self.may_be_legacy and not data.isascii():
                self.may_be_legacy = False
                if not is_utf8(data, final=len(data) < most) and (legacy := legacy_encoding(self._path, self._options)):
                    self.encoding, self.notes = legacy.encoding, (legacy.note,)
                    self._decoder = codecs.getincrementaldecoder(legacy.encoding)()
            text = data if self._decoder is None else self._decoder.decode(data, final=not data).encode()
            text, self._held = _before_end_mark(self._held + text if self._held else text)
            if not data and self._stop is not None and self._stop < self._size:  # only a span ends here
                text, self._held = text + self._held, b""
            if text or not data:
                return text

    def done(self) -> float:
        return self._raw.tell() / self._size


@contextmanager
def open_text(path: Path, options: ReadOptions) -> Iterator[TextIO]:
    """Yield the decoded text, with its own line ends."""
    with open_bytes(path, options) as reader:
        text = io.TextIOWrapper(reader.stream, reader.encoding, newline="")
        yield text


@contextmanager
def open_utf8(path: Path, options: ReadOptions, span: range | None = None) -> Iterator[Utf8Reader]:
    with open_bytes(path, options) as reader:
        reader.start(span)
        yield reader


def with_code_page(
    path: Path, options: ReadOptions, work: Callable[[ReadOptions], Result]
) -> tuple[Result, ReadOptions, tuple[Note, ...]]:
    """Do some work on a file's text, and again in its code page if it is no UTF-8. Also return the options used."""
    try:
        return work(options), options, ()
    except Undecodable as error:
        if not error.may_be_legacy or (legacy := legacy_encoding(path, options)) is None:
            raise
    options = replace(options, encoding=legacy.encoding)
    return work(options), options, (legacy.note,)


def is_seekable(path: Path, options: ReadOptions) -> bool:
    """Say whether reading can start at any line, which takes plain bytes and an encoding without shift states."""
    with open_bytes(path, options) as reader:
        return not reader.is_compressed and not reader.encoding.startswith(
            ("utf-16", "utf-32", "utf-7", "iso2022", "hz")
        )


class _Limited(gzip.GzipFile):
    def __init__(self, raw: IO[bytes], options: ReadOptions) -> None:
        super().__init__(fileobj=raw)
        self._raw, self._options = raw, options

    def read(self, size: int | None = -1) -> bytes:
        return self._checked(super().read(size))

    def read1(self, size: int = -1) -> bytes:
        return self._checked(super().read1(size))

    def _checked(self, data: bytes) -> bytes:
        check_expansion(self.tell(), self._raw.tell(), self._options)
        return data

    def look_ahead(self) -> None:
        """Unpacking is far quicker than parsing, so go on for as long as the file expands suspiciously far."""
        length = 0
        while block := self.read(_BLOCK):
            if (length := open_line_length(length, block)) > longest_line(self._options):
                raise line_too_long(self._options)
            if self.tell() < self._options.max_expansion * (self._raw.tell() - _LOOK_AHEAD) / 2:
                break
        self.seek(0)


def content_of(raw: io.BufferedReader, options: ReadOptions) -> IO[bytes]:
    """Return the file's bytes, unpacked if it is a gzip file."""
    if raw.peek(2)[:2] != b"\x1f\x8b":
        return raw
    stream = _Limited(raw, options)
    stream.look_ahead()
    return cast(IO[bytes], stream)
