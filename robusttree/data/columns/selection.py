"""The chosen columns of a part, chunk by chunk, with each row's weight."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robusttree.data.formats.cells import Column, Table, check_width
from robusttree.data.labels import unique_names
from robusttree.data.numbers import Floats, read_numbers, usual_decimal
from robusttree.data.options import COLUMN_LISTS, ReadOptions
from robusttree.errors import InputError, check_column, quoted

_LARGEST_WEIGHT = 1e30


@dataclass(frozen=True)
class Rows:
    columns: dict[str, Column]
    weights: Floats | None
    size: int
    notes: tuple[str, ...]
    done: float


def chosen_names(names: list[str], options: ReadOptions) -> list[str]:
    """Check every column that an option names, and return the columns to read, in file order."""
    known = dict.fromkeys(names)
    named = {flag: getattr(options, flag) for flag in COLUMN_LISTS}
    named |= {"weights": () if options.weights is None else (options.weights,), "bins": options.given_edges}
    for flag, wanted in named.items():
        for name in wanted:
            check_column(name, known, f"--{flag}")
    wanted = set(options.columns or names) - {*options.ignore, options.weights}
    check_width(len(wanted), ReadOptions(max_columns=options.max_columns))
    return [name for name in names if name in wanted]


def weighted_rows(table: Table, wanted: list[str], options: ReadOptions) -> Iterator[Rows]:
    """Rows of weight zero are left out, as they would be absent from the data that a frequency table stands for."""
    place = {name: k for k, name in enumerate(unique_names(table.header)[0])}
    for chunk in table.chunks:
        weights = None
        if options.weights is not None:
            weights = _weights(chunk.columns[place[options.weights]], table.separator, options)
            chunk, weights = chunk.rows(weights > 0), weights[weights > 0]
        yield Rows({name: chunk.columns[place[name]] for name in wanted}, weights, len(chunk), chunk.notes, chunk.done)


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
        raise InputError(f"--weights {options.weights!r} must hold finite numbers, none negative; found {found}.")
    return weights
