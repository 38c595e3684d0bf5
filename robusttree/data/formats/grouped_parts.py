"""Several files or tables as groups of one table: a column says which one each row is from."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pyarrow as pa

from robusttree.data.formats.cells import Chunk, Column, Part, Table, code_type
from robusttree.data.formats.files import FilePart
from robusttree.data.labels import column_name
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError

GROUP_COLUMN = "(file)"


@dataclass(frozen=True)
class GroupedSources:
    sources: Mapping[str, Any]  # by the groups' names


@dataclass(frozen=True)
class GroupedPart:
    """A part with empty columns for those that only other groups have, and then the column of groups."""

    part: Part
    groups: tuple[str, ...]
    group: int
    absent: tuple[str, ...]

    def open(self, options: ReadOptions) -> Table:
        table = self.part.open(_without_group_name(options))
        width = len(table.header)

        def added(k: int, size: int) -> Column:
            if k < width + len(self.absent):
                return Column(pa.array([], pa.string()), np.full(size, -1, code_type(0)))
            codes = np.full(size, self.group, code_type(len(self.groups)))
            return Column(pa.array(self.groups, pa.string()), codes, declared=True)

        def read(wanted: Sequence[int]) -> Iterator[Chunk]:
            own = [k for k in wanted if k < width] or [0]
            for chunk in table.read(own):
                columns = iter(chunk.columns)
                yield replace(chunk, columns=[next(columns) if k < width else added(k, chunk.size) for k in wanted])

        return replace(table, header=[*table.header, *self.absent, GROUP_COLUMN], read=read)

    def pieces(self, options: ReadOptions, wanted: int) -> list["GroupedPart"]:
        """Cut a file for the workers of a cluster."""
        own = self.part.pieces(_without_group_name(options), wanted) if isinstance(self.part, FilePart) else [self.part]
        return [replace(self, part=piece) for piece in own]


def _without_group_name(options: ReadOptions) -> ReadOptions:
    return replace(options, names=options.names[:-1]) if options.names else options


def grouped_parts(parts: Mapping[str, list[Part]], options: ReadOptions) -> list[Part]:
    """If ``options`` has names for the columns, the last is that of the column of groups."""
    numbered = [(k, part) for k, own in enumerate(parts.values()) for part in own]
    headers = [list(map(column_name, part.open(_without_group_name(options)).header)) for _, part in numbered]
    if not options.names and any(GROUP_COLUMN in header for header in headers):
        raise InputError(
            f"--by-file names the groups in a column {GROUP_COLUMN!r}, which the data has too. Rename that."
        )
    everywhere = [] if options.names else list(dict.fromkeys(name for header in headers for name in header if name))
    return [
        GroupedPart(part, tuple(parts), k, tuple(name for name in everywhere if name not in header))
        for (k, part), header in zip(numbered, map(set, headers), strict=True)
    ]


def source_of(part: Part) -> Part:
    return part.part if isinstance(part, GroupedPart) else part
