"""Whether a table is a time series that nobody declared: a time column is in order, and neighbouring rows are alike."""

import operator
from collections.abc import Iterable, Sequence

import numpy as np

from robusttree.arrays import Array, reciprocal
from robusttree.data.columns.kinds import FEW_NUMBERS, is_date, names_a_time
from robusttree.data.columns.profile import HEAD_ROWS, Scan
from robusttree.data.columns.times import TimeSpread, times_of
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kept_rows import KeptRows, RowsGone
from robusttree.data.counting.record import CountRecord
from robusttree.data.formats.cells import Column
from robusttree.data.formats.number_columns import NumberColumn
from robusttree.data.options import ReadOptions

_FEWEST_ROWS = 50
_ALIKE = 0.25  # of the way from chance to always, in how often neighbours agree
_FEWEST_ALIKE = 0.25  # of the columns, and two at least


def undeclared_time(counts: CountRecord, scan: Scan) -> str | None:
    """Return the column that the rows are in the order of, if neighbours are alike."""
    if scan.rows < _FEWEST_ROWS or counts.options.grouping is not None:
        return None
    times = [name for name, cells in scan.head.items() if _is_time_in_order(name, cells, counts.options.of(name))]
    varying = {variable.name for variable in counts.usable} - counts.reserved - set(times)
    others = [k for k, variable in enumerate(counts.variables) if variable.name in varying]
    return times[0] if times and len(others) > 1 and _neighbours_are_alike(counts.kept, others) else None


def _is_time_in_order(name: str, cells: Column, options: ReadOptions) -> bool:
    is_text = not cells.typed and not isinstance(cells, NumberColumn)
    if not (names_a_time(name) or (is_text and is_date(cells.labels[0].as_py()))):
        return False
    spread = TimeSpread.of(times_of(cells.used(), options))
    return bool(spread.steps.max() >= FEW_NUMBERS) and spread.is_in_order()


def _neighbours_are_alike(rows: KeptRows, places: Sequence[int]) -> bool:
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
    return [block.codes[:, :HEAD_ROWS].copy() for k, block in enumerate(blocks) if k == 0]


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
