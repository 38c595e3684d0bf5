"""The chosen columns of a part, chunk by chunk, with each row's weight and cluster."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from typing import Protocol, TypeVar

import numpy as np
from numpy.typing import NDArray

from robusttree.arrays import Array, Floats
from robusttree.data.columns.cluster_keys import cluster_keys
from robusttree.data.columns.naming import chosen_names, column_names
from robusttree.data.columns.times import checked_times
from robusttree.data.formats.cells import Column, Part, Table
from robusttree.data.numbers import read_numbers, usual_decimal
from robusttree.data.options import NOT_NEEDED, ReadOptions
from robusttree.errors import InputError, listed, quoted
from robusttree.notes import Note

Result = TypeVar("Result")

_LARGEST_WEIGHT = 1e30


@dataclass(frozen=True)
class Rows:
    columns: dict[str, Column]
    weights: Floats | None
    size: int
    notes: tuple[Note, ...]
    done: float
    clusters: Array | None = None
    times: Floats | None = None  # as ``times_of`` gives them

    @property
    def nbytes(self) -> int:
        return sum(
            each.nbytes
            for each in (*self.columns.values(), self.weights, self.clusters, self.times)
            if each is not None
        )

    def only(self, keep: NDArray[np.bool_]) -> "Rows":
        if keep.all():
            return self
        columns = {name: column.rows(keep) for name, column in self.columns.items()}
        weights, clusters, times = (
            None if x is None else x[..., keep] for x in (self.weights, self.clusters, self.times)
        )
        return replace(self, columns=columns, weights=weights, clusters=clusters, times=times, size=int(keep.sum()))


class Look(Protocol):
    def __call__(self, task: Callable[[Iterable[Rows]], Result], add: Callable[[Result, Result], Result]) -> Result:
        """Make a pass over all rows, and return the sum of the task's results."""


@dataclass(frozen=True, kw_only=True)
class Selection:
    """An open part. ``chunks`` can be gone through once."""

    names: list[str]
    unnamed: frozenset[str]
    first_column: str | None
    separator: str | None
    is_file: bool
    notes: tuple[Note, ...]
    labels: dict[str, str]  # of the columns that have one
    chunks: Iterable[Rows]


def select(part: Part, options: ReadOptions) -> Selection:
    table = part.open(options)
    all_names, name_notes = column_names(table.header, options)
    names = chosen_names(all_names, options)
    named = {*options.rename.values(), *(all_names if options.names else ())}
    unread = [x for x in all_names if x not in (*names, *options.ignore, options.weights, options.grouping)]
    if options.needed and unread and not options.columns:
        name_notes = [*name_notes, Note("set aside", f"Left out {listed(unread)}: {NOT_NEEDED}.", tuple(unread))]
    return Selection(
        names=names,
        unnamed=frozenset(
            name for name, given in zip(all_names, table.header, strict=True) if not given and name not in named
        ),
        first_column=all_names[0] if all_names else None,
        separator=table.separator,
        is_file=table.is_file,
        notes=(*table.notes, *name_notes),
        labels={name: label for name, label in zip(all_names, table.labels, strict=False) if label not in ("", name)},
        chunks=weighted_rows(table, all_names, names, options),
    )


def weighted_rows(table: Table, all_names: list[str], wanted: list[str], options: ReadOptions) -> Iterator[Rows]:
    """Rows of weight zero are left out, as they would be absent from the data that a frequency table stands for."""
    place = {name: k for k, name in enumerate(all_names)}
    names = [*wanted, *(name for name in (options.grouping, options.weights) if name is not None)]
    for chunk in table.read([place[name] for name in names]):
        weights = None if options.weights is None else _weights(chunk.columns[-1], table.separator, options)
        rows = Rows(dict(zip(wanted, chunk.columns, strict=False)), weights, chunk.size, chunk.notes, chunk.done)
        if options.cluster is not None:
            rows = replace(rows, clusters=cluster_keys(chunk.columns[len(wanted)], options.of(options.cluster)))
        if options.time is not None:
            rows = replace(rows, times=checked_times(chunk.columns[len(wanted)], options.of(options.time)))
        yield rows if weights is None else rows.only(weights > 0)


def _weights(column: Column, separator: str | None, options: ReadOptions) -> Floats:
    decimal = "." if column.typed else options.decimal
    values = read_numbers(column.labels, decimal or ".")
    if decimal is None:
        comma = read_numbers(column.labels, ",")
        values = np.where(np.isnan(values), comma, values)
        for k in np.flatnonzero(~np.isnan(comma) & (comma != values)):
            label = column.labels[k].as_py()
            if (mark := usual_decimal(separator, label)) is None:
                raise InputError(f"The weight {quoted(label)} can be read in two ways. Name the mark with --decimal.")
            values[k] = comma[k] if mark == "," else values[k]
    weights = np.append(values, np.nan)[column.codes]
    if (bad := ~((weights >= 0) & (weights <= _LARGEST_WEIGHT))).any():
        row = int(bad.argmax())
        found = "a missing cell" if column.codes[row] < 0 or not column.cell(row).strip() else quoted(column.cell(row))
        raise InputError(
            f"{options.weights_flag} {options.weights!r} must hold finite numbers, none negative or above "
            f"{_LARGEST_WEIGHT:g}; found {found}."
        )
    return weights
