"""What the caller gives as data: frames, paths, globs and streams, turned into parts that can be read repeatedly."""

import glob
import os
import shutil
import sys
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import IO, Any

import pandas as pd

from robusttree.data.formats.cells import Chunk, Part, Table
from robusttree.data.formats.delimited import delimited_spans, open_delimited
from robusttree.data.formats.frames import FramePart
from robusttree.data.formats.parquet import open_parquet, parquet_row_groups
from robusttree.data.formats.workbook import open_workbook
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, suggestion

SMALLEST_PIECE = 1 << 20  # bytes of a text file


@dataclass(frozen=True)
class FilePart:
    path: Path
    name: str  # as messages call it
    span: range | None = None  # of a Parquet file's row groups, or of a text file's bytes
    encoding: str | None = None  # where it is known, whatever the options say
    is_copy: bool = False  # of a stream, in a temporary folder

    @property
    def kind(self) -> str:
        """The format, by the first bytes: suffixes are often wrong, and standard input has none."""
        with self.named_errors(), self.path.open("rb") as file:
            magic = file.read(5)
        if magic.startswith(b"PAR1") and not magic[4:].decode("latin-1").isprintable():
            return "parquet"
        return "xlsx" if magic.startswith(b"PK\x03\x04") else "text"

    def open(self, options: ReadOptions) -> Table:
        kind = self.kind
        with self.named_errors():
            if options.sheet is not None and kind != "xlsx":
                raise InputError("--sheet was given, but this is no xlsx workbook.")
            if kind == "parquet":
                table = open_parquet(self.path, options, self.span)
            elif kind == "xlsx":
                table = open_workbook(self.path, options)
            else:
                table = open_delimited(
                    self.path, replace(options, encoding=self.encoding or options.encoding), self.span
                )
        return replace(table, read=partial(self._read, table))

    def _read(self, table: Table, wanted: Sequence[int]) -> Iterator[Chunk]:
        with self.named_errors():
            yield from table.read(wanted)

    def pieces(self, options: ReadOptions, wanted: int) -> list["FilePart"]:
        """Return about ``wanted`` parts that together are this one, as far as the format and the size allow."""
        kind, spans = self.kind, []
        with self.named_errors():
            if kind == "parquet":
                groups = parquet_row_groups(self.path)
                step = max(-(-groups // wanted), 1)
                spans = [range(k, min(k + step, groups)) for k in range(0, groups, step)]
            elif kind == "text":
                spans = delimited_spans(self.path, options, min(wanted, self.path.stat().st_size // SMALLEST_PIECE))
        return [replace(self, span=span) for span in spans] if len(spans) > 1 else [self]

    @contextmanager
    def named_errors(self) -> Iterator[None]:
        try:
            yield
        except InputError as error:
            raise InputError(f"{self.name}: {error}") from None
        except OSError as error:
            raise InputError(f"{self.name}: Cannot read the file: {error.strerror or error}.") from None


def matching_paths(source: str | os.PathLike[str]) -> list[Path]:
    """Return the file of this name, or else the files that it matches as a glob."""
    text = os.path.expanduser(os.fspath(source))
    if os.path.isdir(text):
        raise InputError(f"{text} is a folder. Name a file, or a pattern such as {os.path.join(text, '*.csv')!r}.")
    if os.path.exists(text):
        return [Path(text)]
    if found := sorted(path for path in glob.glob(text, recursive=True) if os.path.isfile(path)):
        return [Path(path) for path in found]
    folder, name = os.path.split(text)
    neighbours = glob.glob("*", root_dir=folder or ".")
    raise InputError(f"No such file: {text}.{suggestion(name, neighbours)}")


@contextmanager
def parts_of(data: Any) -> Iterator[list[Part]]:
    sources = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise InputError("No data: the list of files is empty.")
    with ExitStack() as cleanup:
        parts: list[Part] = []
        for source in sources:
            if isinstance(source, pd.DataFrame):
                parts.append(FramePart(source))
            elif isinstance(source, str) and source == "-":
                parts.append(_spooled(sys.stdin.buffer, "standard input", cleanup))
            elif isinstance(source, str | os.PathLike):
                parts += [_file_part(path, cleanup) for path in matching_paths(source)]
            elif hasattr(source, "read"):
                parts.append(_spooled(source, "the stream", cleanup))
            else:
                raise InputError(f"The data must be a path, a stream or a DataFrame; got {type(source).__name__}.")
        _refuse_repeats([part for part in parts if isinstance(part, FilePart)])
        yield parts


def _refuse_repeats(parts: list[FilePart]) -> None:
    seen = set()
    for part in parts:
        if (path := part.path.resolve()) in seen:
            raise InputError(f"{part.name} is given twice, so its rows would count twice.")
        seen.add(path)


def _file_part(path: Path, cleanup: ExitStack) -> FilePart:
    part = FilePart(path.absolute(), str(path))
    if path.is_file():
        return part
    with part.named_errors(), path.open("rb") as pipe:
        return _spooled(pipe, str(path), cleanup)


def _spooled(stream: IO[Any], name: str, cleanup: ExitStack) -> FilePart:
    """Copy a stream to a temporary file, because finding its format and its header goes back to the start."""
    is_text = isinstance(stream.read(0), str)
    try:
        path = Path(cleanup.enter_context(tempfile.TemporaryDirectory(prefix="robusttree-"))) / "data"
        with path.open("w", encoding="utf-8", newline="") if is_text else path.open("wb") as copy:
            shutil.copyfileobj(stream, copy)
    except OSError as error:
        raise InputError(
            f"Cannot copy {name} to the temporary folder: {error.strerror or error}. "
            "Name a file instead, or set TMPDIR to a folder with room."
        ) from None
    return FilePart(path, name, encoding="utf-8" if is_text else None, is_copy=True)
