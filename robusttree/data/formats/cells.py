"""What every format is read into: named columns, in chunks of rows."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Any, Protocol

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from robusttree.arrays import Array
from robusttree.data.formats.short_labels import code_short_labels
from robusttree.data.options import ReadOptions
from robusttree.notes import Note

Row = Sequence[str | None]

CHUNK_CELLS = 3_000_000
_TEXT_CELLS = 250_000  # held as Python strings at one time
_BATCH_CHARACTERS = 32 << 20


def code_type(values: int) -> np.dtype[Any]:
    """The smallest signed type that can index this many values."""
    return np.min_scalar_type(-values - 2)


def as_labels(text: pa.Array | pa.ChunkedArray) -> pa.Array:
    if isinstance(text, pa.ChunkedArray):
        text = text.chunk(0) if text.num_chunks == 1 else text.combine_chunks()
    if text.type == pa.string():
        return text
    return few_labels(tuple(text.to_pylist())) if len(text) <= 10 else text.cast(pa.string())  # a cast starts slowly


@lru_cache(maxsize=64)
def few_labels(labels: tuple[str, ...]) -> pa.Array:
    """Many columns of a table have the same few labels, and making an array takes longer than finding it."""
    return pa.array(labels, pa.string())


@dataclass(frozen=True)
class Column:
    """Labels as they were written, and each row's index into them. Index -1 is a null."""

    labels: pa.Array
    codes: Array
    declared: bool = False  # the labels are a categorical's states, in order
    ordered: bool = False  # and that order is a scale
    typed: bool = False  # the labels were numbers, so their decimal mark is a point
    value_type: str | None = None  # text, integer, float, boolean, datetime, date, duration, mixed; None in a text file
    by_codes: bool = False  # the order is only that of the codes behind the labels

    @classmethod
    def of_text(cls, cells: pa.Array) -> "Column":
        if found := code_short_labels(cells):
            return cls(as_labels(found[0]), found[1])
        encoded = pc.dictionary_encode(cells)
        indices = encoded.indices.fill_null(-1) if encoded.null_count else encoded.indices
        return cls(as_labels(encoded.dictionary), indices.to_numpy().astype(code_type(len(encoded.dictionary))))

    @property
    def size(self) -> int:
        return len(self.codes)

    def cell(self, row: int) -> str:
        return self.labels[self.codes[row]].as_py()

    def rows(self, keep: NDArray[np.bool_]) -> "Column":
        return replace(self, codes=self.codes[keep])

    def used(self) -> "Column":
        """Return the column without the labels that no row has."""
        kept, codes = np.unique(np.append(self.codes, -1), return_inverse=True)
        return Column(self.labels.take(kept[1:]), codes[:-1] - 1, typed=self.typed)

    @property
    def nbytes(self) -> int:
        return int(self.labels.get_total_buffer_size() + self.codes.nbytes)


@dataclass(frozen=True)
class Chunk:
    columns: list[Column]
    size: int
    notes: tuple[Note, ...] = ()
    done: float = 1.0  # the share of the source that has been read

    @classmethod
    def of_rows(cls, rows: Sequence[Row], done: float) -> "Chunk":
        columns = [Column.of_text(pa.array(column, pa.string())) for column in zip(*rows, strict=True)]
        return cls(columns, len(rows), done=done)

    def rows(self, keep: NDArray[np.bool_]) -> "Chunk":
        if keep.all():
            return self
        return replace(self, columns=[column.rows(keep) for column in self.columns], size=int(keep.sum()))


Read = Callable[[Sequence[int]], Iterator[Chunk]]


@dataclass(frozen=True)
class Table:
    """An open source. ``header`` may hold empty and repeated names; ``read`` takes the positions of wanted columns."""

    header: list[str]
    read: Read
    notes: tuple[Note, ...] = ()
    separator: str | None = None
    is_file: bool = True
    labels: tuple[str, ...] = ()  # of the columns, where a format has those beside their names


def picking(chunks: Callable[[], Iterable[Chunk]]) -> Read:
    """For the formats that have to parse all columns to get at some."""

    def read(wanted: Sequence[int]) -> Iterator[Chunk]:
        return (replace(chunk, columns=[chunk.columns[k] for k in wanted]) for chunk in chunks())

    return read


class Part(Protocol):
    """A piece of the data that can be read any number of times, here or on a worker."""

    def open(self, options: ReadOptions) -> Table: ...


def rows_per_chunk(width: int) -> int:
    """Wide tables get larger chunks, because each chunk costs some time for every column."""
    return max(CHUNK_CELLS // max(width, 1), 2_000)


def batches(rows: Iterable[Row], width: int) -> Iterator[list[Row]]:
    batch, characters, size = [], 0, max(_TEXT_CELLS // max(width, 1), 500)
    for row in rows:
        batch.append(row)
        characters += sum(map(len, filter(None, row)))
        if len(batch) == size or characters > _BATCH_CHARACTERS:
            yield batch
            batch, characters = [], 0
    if batch:
        yield batch
