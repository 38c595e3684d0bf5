"""The best spanning forest of a long list of edges. Many draws are solved at once, as parts of one graph."""

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from robusttree.arrays import Array

_EDGES_A_NODE = 4


def forest_edges(nodes: int, u: Array, v: Array, weights: Array) -> Array:
    """Return the indices of the forest's edges. Parallel edges are allowed; equal weights must not meet.

    Borůvka's algorithm: the best edge of every node is in the forest. Where edges are many, the heaviest go first,
    and most others then join nodes that are joined already.
    """
    index, chosen = np.arange(len(weights)), [np.empty(0, np.intp)]
    while len(index):
        if len(index) > 2 * _EDGES_A_NODE * nodes:
            stride = max(len(index) // 10_000, 1)
            heavy = np.flatnonzero(weights > np.quantile(weights[::stride], 1 - _EDGES_A_NODE * nodes / len(index)))
        else:
            heavy = np.empty(0, np.intp)
        if 0 < len(heavy) < len(index):
            picked = heavy[forest_edges(nodes, u[heavy], v[heavy], weights[heavy])]
        else:
            best = np.full(nodes, -np.inf)
            np.maximum.at(best, u, weights)
            np.maximum.at(best, v, weights)
            picked = np.flatnonzero((weights == best[u]) | (weights == best[v]))
        chosen.append(index[picked])
        links = coo_array((np.ones(len(picked)), (u[picked], v[picked])), shape=(nodes, nodes))
        nodes, merged = connected_components(links, directed=False)
        u, v = merged.take(u), merged.take(v)
        apart = np.flatnonzero(u != v)
        index, u, v, weights = index[apart], u[apart], v[apart], weights[apart]
    return np.concatenate(chosen)


def weights_to_beat(nodes: int, u: Array, v: Array, weights: Array) -> Array:
    """For each edge, return the least weight on the best forest's path between its ends. That is single linkage."""
    from scipy.cluster.hierarchy import cophenet, single

    low, high = np.minimum(u, v).astype(np.intp), np.maximum(u, v)
    place = low * (2 * nodes - low - 3) // 2 + high - 1  # among all pairs of nodes, as SciPy lists them
    distances = np.full(nodes * (nodes - 1) // 2, np.ptp(weights))
    np.minimum.at(distances, place, weights.max() - weights)
    return weights.max() - cophenet(single(distances))[place]
