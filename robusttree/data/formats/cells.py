"""What every format is read into: named columns, in chunks of rows."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from robusttree.data.options import ReadOptions
from robusttree.errors import InputError

CHUNK_CELLS = 1_000_000


@dataclass(frozen=True)
class Column:
    """Labels as they were written, and each row's index into them. Index -1 is a null."""

    labels: pa.Array
    codes: NDArray[Any]
    declared: bool = False  # the labels are a categorical's states, in order
    typed: bool = False  # the labels were numbers, so their decimal mark is a point

    @classmethod
    def of_text(cls, cells: pa.Array) -> "Column":
        encoded = cells if pa.types.is_dictionary(cells.type) else pc.dictionary_encode(cells)
        return cls(encoded.dictionary, encoded.indices.fill_null(-1).to_numpy())

    def cell(self, row: int) -> str:
        return self.labels[self.codes[row]].as_py()


@dataclass(frozen=True)
class Chunk:
    columns: list[Column]
    notes: tuple[str, ...] = ()
    done: float = 1.0  # the share of the source that has been read

    @classmethod
    def of_rows(cls, rows: Sequence[Sequence[str]], done: float) -> "Chunk":
        return cls([Column.of_text(pa.array(column, pa.string())) for column in zip(*rows, strict=True)], done=done)

    def __len__(self) -> int:
        return len(self.columns[0].codes) if self.columns else 0

    def rows(self, keep: NDArray[np.bool_]) -> "Chunk":
        if keep.all():
            return self
        return replace(self, columns=[replace(column, codes=column.codes[keep]) for column in self.columns])


@dataclass(frozen=True)
class Table:
    """An open source. ``header`` may hold empty and repeated names."""

    header: list[str]
    chunks: Iterable[Chunk]
    notes: tuple[str, ...] = ()
    separator: str | None = None
    is_file: bool = True


class Part(Protocol):
    """A piece of the data that can be read any number of times, here or on a worker."""

    def open(self, options: ReadOptions) -> Table: ...


def check_width(width: int, options: ReadOptions) -> None:
    if width > options.max_columns and not options.columns:
        raise InputError(
            f"The table has {width:,} columns, over the limit of {options.max_columns:,}. "
            "Raise --max-columns, or choose some with --columns."
        )


def rows_per_chunk(width: int) -> int:
    """Wide tables get larger chunks, because each chunk costs some time for every pair of columns."""
    return max(CHUNK_CELLS // max(width, 1), 2_000)


def batches(rows: Iterable[Sequence[str]], width: int) -> Iterator[list[Sequence[str]]]:
    batch, size = [], rows_per_chunk(width) // 4
    for row in rows:
        batch.append(row)
        if len(batch) == size:
            yield batch
            batch = []
    if batch:
        yield batch
