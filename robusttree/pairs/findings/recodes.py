"""Whether one column determines another, by Goodman and Kruskal's λ: the share of wrong guesses that it saves."""

import numpy as np

from robusttree.arrays import Array
from robusttree.pairs.design_effects import expected_counts

_DETERMINES = 0.98
_FEWEST_WRONG = 8  # guesses without the other column; fewer may be saved by chance
_ROWS_A_STATE = 3
_SMALL_TABLE = 100  # cells
_FULL_CELL, _NEXT_TO_NONE = 25, 0.01
_SAME_ORDER = 0.9995  # a rank correlation


def _saves(table: Array) -> float:
    """Return λ for guessing the column from the row. Most tables are small, and then lists are quicker."""
    if table.size > _SMALL_TABLE:
        totals, right = table.sum(axis=0).tolist(), table.max(axis=1).tolist()
    else:
        rows = table.tolist()
        totals, right = list(map(sum, zip(*rows, strict=True))), list(map(max, rows))
    n, wrong = sum(totals), sum(totals) - max(totals)
    if wrong < _FEWEST_WRONG or n < _ROWS_A_STATE * sum(map(bool, right)):
        return 0.0
    return 1 - (n - sum(right)) / wrong


def one_determines_the_other(table: Array) -> bool:
    return max(_saves(table), _saves(table.T)) >= _DETERMINES


def has_empty_cell(table: Array, least: float = _FULL_CELL) -> bool:
    """Say whether a cell that should have this many rows has next to none."""
    expected = expected_counts(table)
    return bool(((expected >= least) & (table < _NEXT_TO_NONE * expected)).any())


def may_be_recode_of_measurement(table: Array, *, are_both: bool) -> bool:
    """From the bins, which spares most pairs a look at the rows."""
    return max(_saves(table), _saves(table.T)) >= 0.85 if are_both else has_empty_cell(table, 2)


def measurement_determines(measured: Array, other: Array, *, are_both: bool) -> bool:
    """NaN is a missing cell. In the measurement's order, a grouping of it changes only between its groups."""
    known = ~np.isnan(measured) & ~np.isnan(other)
    (_, level), (_, state) = (np.unique(values[known], return_inverse=True) for values in (measured, other))
    if known.sum() - np.bincount(state).max(initial=0) < _FEWEST_WRONG or not level.any():
        return False
    shape = level.max() + 1, state.max() + 1
    if shape[0] * shape[1] <= 1e6 and len(level) >= _ROWS_A_STATE * min(shape):
        table = np.zeros(shape)
        np.add.at(table, (level, state), 1)
        if one_determines_the_other(table):
            return True
    if are_both:
        midranks = [(np.bincount(each).cumsum() - np.bincount(each) / 2)[each] for each in (level, state)]
        return bool(abs(np.corrcoef(midranks)[0, 1]) >= _SAME_ORDER)
    shuffled = np.random.default_rng(0).permutation(len(level))  # so that a sorted file does not part equal values
    changes = np.count_nonzero(np.diff(state[shuffled[level[shuffled].argsort(kind="stable")]]))
    return bool((changes - state.max()) / 2 <= (1 - _DETERMINES) * (len(state) - np.bincount(state).max()))
