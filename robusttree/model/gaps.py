"""Tables that agree on their columns' shares, although missing cells let each pair be counted on other rows.

Without this, a network's shares would be those of whichever rows its root's edges happen to have. Cells are taken to
be missing at random: a column's missing cells are shared out as its known ones are, given its fullest neighbour.
"""

from collections import defaultdict
from collections.abc import Sequence

import numpy as np

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.tables import PairTables

_ROUNDS, _PRECISION = 2000, 1e-13


def has_gaps(tables: PairTables, rows: Array) -> bool:
    """``rows`` has the total of each class."""
    return any(_own_counts(tables, k).sum() < rows.sum() * (1 - 1e-9) for k in range(len(tables.sizes)))


def _own_counts(tables: PairTables, k: int) -> Array:
    return np.einsum("iic->ci", np.atleast_3d(tables.table(k, k)))


def _pair_counts(tables: PairTables, u: int, v: int) -> Array:
    return np.moveaxis(np.atleast_3d(tables.table(u, v)), -1, 0)


def filled_totals(tables: PairTables, edges: Sequence[tuple[int, int]], rows: Array) -> list[Array]:
    """Return ``[class, state]`` for each variable, as if nothing were missing. The fullest are settled first."""
    own, neighbours = [_own_counts(tables, k) for k in range(len(tables.sizes))], defaultdict(list)
    for u, v in edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
    known = [round(float(counts.sum() / rows.sum()), 9) for counts in own]
    totals = [_shares(counts) * rows[:, None] for counts in own]
    for v in sorted(range(len(own)), key=lambda k: -known[k]):
        if known[v] == 1 or not neighbours[v]:
            continue
        shared = {u: _pair_counts(tables, u, v) for u in sorted(neighbours[v])}
        u = max(shared, key=lambda k: (round(known[k] - shared[k].sum() / rows.sum(), 8), _association(shared[k])))
        overall, lacking = _shares(own[v])[:, None], np.maximum(totals[u] - shared[u].sum(axis=2), 0)
        given = np.where(shared[u].any(axis=2, keepdims=True), _shares(shared[u]), overall)
        gaps = np.maximum(rows - own[v].sum(axis=1), 0)
        totals[v] = own[v] + gaps[:, None] * np.einsum("ci,cij->cj", _shares(lacking), given)
    return totals


def _shares(counts: Array) -> Array:
    """Along the last axis; even ones where there are no counts."""
    totals = counts.sum(axis=-1, keepdims=True)
    return np.where(totals > 0, counts * reciprocal(totals), 1 / counts.shape[-1])


def _association(table: Array) -> float:
    squares = table**2 * reciprocal(table.sum(axis=1, keepdims=True) * table.sum(axis=2, keepdims=True))
    return round(float(squares.sum()), 9)


def scale_to_totals(table: Array, down: Array, across: Array) -> Array:
    """Scale the rows and columns of ``table[class, i, j]`` to these totals in turn, which keeps its odds ratios."""
    for _ in range(_ROUNDS):
        table = table * (across / table.sum(axis=1))[:, None]
        table = table * (factors := down / table.sum(axis=2))[:, :, None]
        if np.abs(factors - 1).max() < _PRECISION:
            break
    return table
