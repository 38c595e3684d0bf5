"""Gzip files, read within the limit on how far they may expand."""

import gzip
import io
from typing import IO, cast

from robusttree.data.formats.limits import check_expansion, line_too_long, longest_line, open_line_length
from robusttree.data.options import ReadOptions

_BLOCK = 1 << 20
_LOOK_AHEAD = 1 << 18  # compressed bytes, after which an ordinary file has shown that it is one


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
