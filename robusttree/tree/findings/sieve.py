"""A first look at which pairs a third column may not explain, from the pair counts alone.

If ``u`` and ``v`` are independent given ``z``, their table follows from those of ``u, z`` and ``z, v``. A link whose
direction changes from one state of ``z`` to the next can hide from this, so it serves only where testing all is slow.
"""

import numpy as np
from scipy.special import chdtri

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.tables import PairTables
from robusttree.tree.design_effects import total_of


def departures(tables: PairTables, u: Array, v: Array, z: Array, level: float) -> Array:
    """Return how far each pair's table is from the one that ``z`` implies. By chance, a share ``level`` exceeds 1."""
    found, sizes = np.zeros(len(u)), tables.sizes
    for size in np.unique(sizes[z]).tolist():
        chosen = np.flatnonzero(sizes[z] == size)
        for places, direct in tables.batches(u[chosen], v[chosen]):
            own, (height, width) = chosen[places], direct.shape[:2]
            left, right = tables.stacked(u[own], z[own], height, size), tables.stacked(v[own], z[own], width, size)
            left_totals, right_totals = left.sum(axis=0), right.sum(axis=0)
            p, q = left * reciprocal(left_totals), right * reciprocal(right_totals)
            rows = np.minimum(left_totals, right_totals)
            rows = rows * (total_of(direct) * reciprocal(rows.sum(axis=0)))
            expected = np.einsum("izk,jzk->ijk", p * rows, q)
            variance = np.einsum("izk,jzk->ijk", p * (1 - p) * rows, q * (1 - q))
            freedom = (height - 1) * (width - 1)
            statistic = total_of((direct - expected) ** 2 / (variance + 1e-6)) * freedom / (height * width)
            found[own] = statistic / chdtri(freedom, level)
    return found
