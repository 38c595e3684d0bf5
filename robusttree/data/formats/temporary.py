"""Temporary copies of streams and of zipped tables, since finding a format and a header goes back to the start."""

import tempfile
from contextlib import ExitStack
from dataclasses import dataclass, replace
from pathlib import Path
from typing import IO, Any

from robusttree.data.formats.archive import data_members, only_table, open_zip
from robusttree.data.formats.files import FilePart
from robusttree.data.formats.limits import check_expansion, line_too_long, longest_line, open_line_length
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed, quoted
from robusttree.notes import Note

_BLOCK = 1 << 20


@dataclass(frozen=True)
class Copies:
    cleanup: ExitStack  # removes them
    options: ReadOptions

    def unpacked(self, part: FilePart) -> FilePart:
        """Return the table in a zip file, or else the part itself."""
        if part.kind != "zip":
            return part
        with part.named_errors(), open_zip(part.path) as archive:
            if (member := only_table(archive)) is None:
                return part
            check_expansion(member.file_size, part.path.stat().st_size, self.options)
            with archive.open(member) as content:
                copy = self.of_stream(content, member.filename)
            others = [each.filename for each in data_members(archive) if each is not member]
        note = Note("archive", f"Read {quoted(member.filename)} from the zip file, and not {listed(others, 3)}.")
        return replace(
            copy, name=f"{member.filename} in {part.name}", origin=part.path, notes=((note,) if others else ())
        )

    def of_stream(self, stream: IO[Any], name: str) -> FilePart:
        try:
            folder = self.cleanup.enter_context(tempfile.TemporaryDirectory(prefix="robusttree-"))
            return self._filled(FilePart(Path(folder, "data"), name, is_copy=True), stream)
        except OSError as error:
            raise InputError(
                f"Cannot copy {name} to the temporary folder: {error.strerror or error}. "
                "Name a file instead, or set TMPDIR to a folder with room."
            ) from None

    def _filled(self, part: FilePart, stream: IO[Any]) -> FilePart:
        """A stream may never end, so its lines and its start are checked on the way."""
        length, longest = 0, longest_line(self.options)
        with part.path.open("wb") as copy:
            while block := _next_block(stream, part.name):
                if isinstance(block, str):
                    block, part = block.encode("utf-8", "backslashreplace"), replace(part, encoding="utf-8")
                copy.write(block)
                if (length := open_line_length(length, block)) > longest and part.kind in ("text", "arff"):
                    with part.named_errors():
                        raise line_too_long(self.options)
                has_just_grown_long = copy.tell() - len(block) < 2 * longest <= copy.tell()
                if has_just_grown_long and part.kind == "text":
                    part.open(self.options)  # reads the start, which is whole by now
        return part


def _next_block(stream: IO[Any], name: str) -> str | bytes:
    try:
        return stream.read(_BLOCK)
    except (OSError, UnicodeError) as error:
        raise InputError(f"Cannot read {name}: {error}.") from None
