"""What the caller gives as data: tables, paths, globs and streams, turned into parts that can be read repeatedly."""

import glob
import os
import sys
from collections.abc import Iterator, Mapping
from contextlib import ExitStack, contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.sparse import issparse

from robusttree.data.formats.cells import Part
from robusttree.data.formats.files import FilePart
from robusttree.data.formats.frames import ArrowPart, FramePart, arrow_table, frame_of_array, frame_of_sparse
from robusttree.data.formats.grouped_parts import GroupedSources, grouped_parts
from robusttree.data.formats.signatures import format_of
from robusttree.data.formats.temporary import Copies
from robusttree.data.labels import column_name
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed, suggestion

_ADVICE = {
    "Series": "Put the columns side by side in a DataFrame.",
    "LazyFrame": "Call its collect() first.",
    "ParquetFile": "Pass the file's path.",
    "dict": "Make a DataFrame of it.",
}


def matching_paths(source: str | os.PathLike[str]) -> list[Path]:
    """Return the file of this name, the Parquet files in this folder, or else the files that it matches as a glob."""
    text = os.path.expanduser(os.fspath(source))
    if os.path.isdir(text):
        return _parquet_files(Path(text))
    if os.path.exists(text):
        return [Path(text)]
    if found := sorted(path for path in glob.glob(text, recursive=True) if os.path.isfile(path)):
        return [Path(path) for path in found]
    folder, name = os.path.split(text)
    neighbours = glob.glob("*", root_dir=folder or ".")
    raise InputError(f"No such file: {text}.{suggestion(name, neighbours)}")


def _parquet_files(folder: Path) -> list[Path]:
    """Writers leave marks and checksums beside the data, under names that start with a dot or an underscore."""
    files, seen = [], set()
    for parent, folders, names in os.walk(folder, followlinks=True):
        if (real := os.path.realpath(parent)) in seen:
            raise InputError(f"{parent} leads to a folder that is read already, so its rows would count twice.")
        seen.add(real)
        folders[:] = sorted(name for name in folders if not name.startswith((".", "_")))
        for path in (Path(parent, name) for name in sorted(names) if not name.startswith((".", "_"))):
            with FilePart(path, str(path)).named_errors():
                if not path.is_file() or format_of(path) != "parquet":
                    raise _not_parquet(folder)
            files.append(path)
    if not files:
        raise _not_parquet(folder)
    return files


def _not_parquet(folder: Path) -> InputError:
    pattern = str(folder / "*.csv")
    return InputError(
        f"{folder} is a folder, and not of Parquet files alone. Name a file, or a pattern such as {pattern!r}."
    )


@contextmanager
def parts_of(data: Any, options: ReadOptions) -> Iterator[list[Part]]:
    if isinstance(data, GroupedSources):
        with ExitStack() as cleanup:
            groups = {name: cleanup.enter_context(parts_of(own, options)) for name, own in data.sources.items()}
            _refuse_repeats([part for own in groups.values() for part in own if isinstance(part, FilePart)])
            yield grouped_parts(groups, options)
        return
    sources = list(data) if isinstance(data, list | tuple) else [data]
    if not sources:
        raise InputError("No data: the list of files is empty.")
    with ExitStack() as cleanup:
        parts = [part for source in sources for part in _parts(source, Copies(cleanup, options), options)]
        _refuse_repeats([part for part in parts if isinstance(part, FilePart)])
        yield _with_root(parts)


def sources_as_groups(data: Any) -> GroupedSources:
    """A file is named as briefly as tells it apart, and a table by its place. A mapping gives the names itself."""
    if isinstance(data, Mapping):
        sources, namings = list(data.values()), [list(map(column_name, data))]
    else:
        sources = [
            each
            for source in (data if isinstance(data, list | tuple) else [data])
            for each in (matching_paths(source) if _may_be_pattern(source) else [source])
        ]
        paths = [Path(x if isinstance(x, str | os.PathLike) else str(k + 1)) for k, x in enumerate(sources)]
        namings = [[column_name(name(path)) for path in paths] for name in (lambda x: x.stem, lambda x: x.name, str)]
    if len(sources) < 2:
        raise InputError("--by-file needs at least two files or tables. For groups within one, name a column: --by.")
    names = next((names for names in namings if len({*names} - {""}) == len(names)), None)
    if names is None:
        raise InputError(f"--by-file: each group needs a name of its own, but these are {listed(namings[-1])}.")
    return GroupedSources(dict(zip(names, sources, strict=True)))


def _may_be_pattern(source: Any) -> bool:
    return isinstance(source, str | os.PathLike) and source != "-" and not os.path.isdir(os.path.expanduser(source))


def _parts(source: Any, copies: Copies, options: ReadOptions) -> list[Part]:
    if isinstance(source, str) and source == "-":
        if sys.stdin is None or sys.stdin.closed:
            raise InputError("Standard input is closed. Name a file, or pipe one in.")
        return [copies.unpacked(copies.of_stream(sys.stdin.buffer, "standard input"))]
    if isinstance(source, str | os.PathLike):
        root = Path(os.path.expanduser(source)).absolute()
        files = [copies.unpacked(_file_part(path, copies)) for path in matching_paths(source)]
        return [replace(part, root=root) for part in files] if root.is_dir() else [*files]
    if (table := table_in_memory(source, options)) is not None:
        return [table]
    if _is_stream(source):
        return [copies.unpacked(copies.of_stream(source, "the stream"))]
    kind = type(source).__name__
    in_batches = "Count each batch and add the counts up." if isinstance(source, Iterator) else ""
    raise InputError(
        f"The data must be a path, a stream or a table; got {kind}. {_ADVICE.get(kind, in_batches)}".strip()
    )


def table_in_memory(source: Any, options: ReadOptions) -> FramePart | ArrowPart | None:
    if isinstance(source, pd.DataFrame):
        return FramePart(source)
    if isinstance(source, np.ndarray):
        if source.ndim != (1 if source.dtype.names else 2):
            raise InputError(f"An array must have two dimensions, rows and columns; got the shape {source.shape}.")
        return FramePart(frame_of_array(source))
    if issparse(source):
        return FramePart(frame_of_sparse(source, options))
    if hasattr(source, "__arrow_c_stream__") and type(source).__name__ not in ("Series", "ChunkedArray"):
        return ArrowPart(arrow_table(source))
    return None


def _is_stream(source: Any) -> bool:
    if getattr(source, "closed", False) is True:
        raise InputError("The stream is closed.")
    # pandas' and pyarrow's readers also have a read method, which gives tables.
    return hasattr(source, "read") and not type(source).__module__.startswith(("pandas", "pyarrow.parquet", "dask"))


def _with_root(parts: list[Part]) -> list[Part]:
    """The folders in which the files differ may be named key=value."""
    loose = [part for part in parts if isinstance(part, FilePart) and not part.is_copy and part.root is None]
    if len(loose) < 2 or len({part.path.anchor for part in loose}) > 1:
        return parts
    root = Path(os.path.commonpath([part.path.parent for part in loose]))
    chosen = set(loose)
    return [replace(part, root=root) if isinstance(part, FilePart) and part in chosen else part for part in parts]


def _refuse_repeats(parts: list[FilePart]) -> None:
    seen = set()
    for part in parts:
        if (path := (part.origin or part.path).resolve()) in seen:
            raise InputError(f"{part.name} is given twice, so its rows would count twice.")
        seen.add(path)


def _file_part(path: Path, copies: Copies) -> FilePart:
    part = FilePart(path.absolute(), str(path))
    if path.is_file():
        return part
    with ExitStack() as opened:
        with part.named_errors():
            pipe = opened.enter_context(path.open("rb"))
        return copies.of_stream(pipe, str(path))
