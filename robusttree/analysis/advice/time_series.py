"""Whether a table is a time series that nobody declared: a time column is in order, and neighbouring rows are alike."""

import operator
from collections.abc import Iterable, Sequence
from contextlib import suppress

import numpy as np

from robusttree.arrays import Array, reciprocal
from robusttree.data.columns.kinds import FEW_NUMBERS, is_date, names_a_time
from robusttree.data.columns.selection import Rows
from robusttree.data.columns.times import times_of
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kept_rows import KeptRows, RowsGone
from robusttree.data.formats.cells import Column
from robusttree.data.formats.number_columns import NumberColumn
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError

_FEWEST_ROWS, _LOOKED_AT = 50, 2000
_ALIKE = 0.25  # of the way from chance to always, in how often neighbours agree
_FEWEST_ALIKE = 0.25  # of the columns, and two at least


def times_in_order(rows: Rows, options: ReadOptions) -> frozenset[str]:
    """Return the columns of times that only rise, or only fall, in the first rows."""
    if rows.size < _FEWEST_ROWS or options.grouping is not None:
        return frozenset()
    found = []
    for name, column in rows.columns.items():
        if names_a_time(name) or _starts_with_a_date(column):
            first = column.rows(np.arange(rows.size) < _LOOKED_AT)
            with suppress(InputError):
                found += [name] * any(map(_is_in_order, times_of(first.used(), options.of(name))))
    return frozenset(found)


def _starts_with_a_date(column: Column) -> bool:
    is_text = not column.typed and not isinstance(column, NumberColumn) and len(column.labels) > FEW_NUMBERS
    return is_text and is_date(column.labels[0].as_py())


def _is_in_order(times: Array) -> bool:
    steps = np.diff(times[~np.isnan(times)]) if not np.isinf(times).any() else np.empty(0)
    rising, falling = np.count_nonzero(steps > 0), np.count_nonzero(steps < 0)
    return bool(max(rising, falling) >= FEW_NUMBERS and min(rising, falling) <= 0.01 * len(steps))


def neighbours_are_alike(rows: KeptRows, places: Sequence[int]) -> bool:
    try:
        codes = rows.total(_first_rows, operator.add)[0][list(places)]
    except RowsGone:
        return False
    # In a file that is sorted by a class, only what is left within the classes counts.
    changes = np.count_nonzero(np.diff(codes, axis=1), axis=1)
    is_sorted = changes < np.array([len(np.unique(own)) for own in codes])
    run = np.append(0, np.diff(codes[is_sorted], axis=1).any(axis=0).cumsum())
    alike = sum(_agreement(own, run) >= _ALIKE for own in codes[~is_sorted])
    return bool(alike >= max(2, _FEWEST_ALIKE * len(codes)))


def _first_rows(blocks: Iterable[Block]) -> list[Array]:
    return [block.codes[:, :_LOOKED_AT].copy() for k, block in enumerate(blocks) if k == 0]


def _agreement(codes: Array, run: Array) -> float:
    """Return Cohen's kappa of each answer with the next, less about a standard error."""
    run, codes = run[codes >= 0], codes[codes >= 0].astype(np.intp)
    if len(codes) < _FEWEST_ROWS:
        return 0.0
    counts = np.zeros((run.max() + 1, codes.max() + 1))
    np.add.at(counts, (run, codes), 1)
    chance = float((counts**2).sum(axis=1) @ reciprocal(counts.sum(axis=1))) / len(codes)
    kappa = (np.mean(codes[1:] == codes[:-1]) - chance) / max(1 - chance, 1e-9)
    return float(kappa - 1 / np.sqrt(len(codes)))
