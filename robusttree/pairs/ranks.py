"""Where the states of ordered columns stand on their scales, for batches of tables."""

from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.graph import Graph


@dataclass(frozen=True)
class Ranks:
    """Where each row and each column stands on its scale, ``[state, position]``; -1 for a state that is on none."""

    rows: Array
    columns: Array


def ranks_of(tables: PairTables, batch: Graph) -> Ranks | None:
    """For the edges of one batch. None if none joins two ordered columns."""
    ordered = tables.is_ordered
    if not ordered.any() or not (ordered[batch.u] & ordered[batch.v]).any():
        return None
    rows, columns = (tables.ranks[: tables.sizes.take(ends).max()].take(ends, axis=1) for ends in (batch.u, batch.v))
    return Ranks(rows=rows, columns=columns)


def centred_midranks(totals: Array, ranks: Array) -> Array:
    """As shares of the rows, which keeps their powers small."""
    if (np.diff(ranks, axis=0) >= 0).all():
        up_to = totals.cumsum(axis=0)
    else:
        order, up_to = np.broadcast_to(ranks.argsort(axis=0), totals.shape), np.empty_like(totals)
        np.put_along_axis(up_to, order, np.take_along_axis(totals, order, axis=0).cumsum(axis=0), axis=0)
    return (up_to - totals / 2) * reciprocal(totals.sum(axis=0)) - 0.5


def _for_all_classes(tables: Array, ranks: Ranks) -> tuple[Array, Array]:
    shape = (-1, *[1] * (tables.ndim - 3), tables.shape[-1])
    return ranks.rows.reshape(shape), ranks.columns.reshape(shape)


def on_both_scales(tables: Array, ranks: Ranks) -> Array:
    """Return the tables without the rows that have an answer such as "Don't know"."""
    down, across = _for_all_classes(tables, ranks)
    return tables if min(down.min(), across.min()) >= 0 else tables * (down >= 0)[:, None] * (across >= 0)


def midranks_of_cells(tables: Array, ranks: Ranks) -> tuple[Array, Array]:
    """Return the rows' and the columns' centred midranks in each class, shaped like the tables; 0 off the scale."""
    (down, across), on_scales = _for_all_classes(tables, ranks), on_both_scales(tables, ranks)
    rows, columns = on_scales.sum(axis=1), on_scales.sum(axis=0)
    x = centred_midranks(rows, down) * (down >= 0)
    y = centred_midranks(columns, across) * (across >= 0)
    return x[:, None], y[None]


def pooled_trend(tables: Array, ranks: Ranks) -> Array:
    """Return Mantel's statistic for a trend that all classes of ``[i, j, class, position]`` share, as a z-score."""
    tables, (x, y) = on_both_scales(tables, ranks), midranks_of_cells(tables, ranks)
    down, across, n = ((tables * each).sum(axis=(0, 1)) for each in (x**2, y**2, 1))
    variance = (down * across / np.maximum(n - 1, 1)).sum(axis=0)
    return (tables * x * y).sum(axis=(0, 1, 2)) * np.sqrt(reciprocal(variance.round(12)))
