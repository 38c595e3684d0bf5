"""Whether a link between two scales really rises or falls. A U shape or mere codes can correlate too."""

from collections.abc import Sequence

import numpy as np

from robusttree.arrays import Array, reciprocal
from robusttree.pairs.ranks import centred_midranks

LEAST_TREND = 0.05
_SMALL_DIPS = 0.05  # of all that one column's states tell of the other's rank


def _in_order(table: Array, ranks: tuple[Sequence[int], Sequence[int]]) -> tuple[Array, Array, Array]:
    """Return ``[i, j, class]`` on both scales, and its rows' and columns' centred midranks in each class."""
    orders = (sorted((k for k, rank in enumerate(own) if rank >= 0), key=own.__getitem__) for own in ranks)
    table = table[np.ix_(*orders)]
    x, y = (centred_midranks(table.sum(axis=1 - k), np.arange(table.shape[k])[:, None]) for k in (0, 1))
    return table, x[:, None], y[None]


def _correlation(table: Array, x: Array, y: Array) -> float:
    spread = np.sqrt((table * x**2).sum() * (table * y**2).sum())
    return float((table * x * y).sum() / spread) if spread > 1e-12 * table.sum() else np.nan


def trend_of(table: Array, ranks: tuple[Sequence[int], Sequence[int]]) -> float:
    """Return Spearman's correlation within the classes, or NaN."""
    return _correlation(*_in_order(table, ranks))


def steady_sign(table: Array, ranks: tuple[Sequence[int], Sequence[int]], worth: float) -> str:
    """Return +, − or nothing for ``[i, j, class]``, within the classes. A unit of weight is ``worth`` so many rows."""
    table, x, y = _in_order(table * worth, ranks)
    if not (abs(trend := _correlation(table, x, y)) >= LEAST_TREND and table.sum() * trend**2 >= 4):
        return ""
    sign = np.sign(trend)
    is_steady = _keeps_rising(table, sign * y) and _keeps_rising(table.swapaxes(0, 1), sign * x.swapaxes(0, 1))
    return ("+" if sign > 0 else "−") if is_steady else ""


def _keeps_rising(table: Array, scores: Array) -> bool:
    """Say whether the rows' mean scores rise, but for dips that are small or may be chance."""
    rows = table.sum(axis=(1, 2))
    means = ((table * scores).sum(axis=(1, 2)) * reciprocal(rows))[rows > 0]
    variance = (table * scores**2).sum() / rows.sum()
    rows = rows[rows > 0]
    dips = rows @ (means - _nearest_rising(means, rows)) ** 2
    return bool(dips <= max(_SMALL_DIPS * (rows @ means**2), variance * len(rows)))


def _nearest_rising(means: Array, rows: Array) -> Array:
    if (np.diff(means) >= 0).all():
        return means
    from scipy.optimize import isotonic_regression  # slow to import

    return isotonic_regression(means, weights=rows).x
