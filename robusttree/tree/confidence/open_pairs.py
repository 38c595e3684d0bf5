"""Which pairs need a draw. On long data most are surely in the tree or surely out of it."""

from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array
from robusttree.pairs.all_pairs import ASSUMED, Pairs
from robusttree.tree.confidence.jackknife import Estimates

_DEVIATIONS = 3  # on each side, so that a pair is passed over only some four deviations of a difference away
TIE = 1e-11
_MOST_PAIRS = 100_000  # beyond this, only the candidates are sure to get a value


@dataclass(frozen=True)
class OpenPairs:
    """The open pairs. Sure edges are in every tree, so their ends are merged into one of the ``nodes``."""

    pair: Array  # index among all pairs
    u: Array
    v: Array
    nodes: int
    floor: Array  # a pair is out of a draw's tree if it weighs less than this
    distance: Array  # from changing sides, in deviations
    sure: Array  # index among all pairs
    unvalued: Array  # marks the pairs whose share the draws will not tell


def constrain_weights(pairs: Pairs, weights: Array) -> Array:
    """Let the constraints bind."""
    return np.where(pairs.required, ASSUMED, np.where(pairs.allowed, weights, -np.inf))


def find_open_pairs(pairs: Pairs, found: Estimates) -> OpenPairs:
    reach = _DEVIATIONS * found.deviation * found.leeway + TIE
    lower, upper = constrain_weights(pairs, found.mean - reach), constrain_weights(pairs, found.mean + reach)
    surest = pairs.graph.best_forest(lower)
    floor = surest.weakest_on_path(pairs.graph.u, pairs.graph.v)
    pair = np.flatnonzero(pairs.allowed & (upper >= floor))
    graph = pairs.graph.subgraph(pair)
    is_sure = lower[pair] > graph.best_across(surest, upper[pair])
    node, sure = graph.components(is_sure), pair[is_sure]
    pair = pair[node[graph.u] != node[graph.v]]

    unvalued = np.zeros(len(lower), dtype=bool)
    if len(pair) > _MOST_PAIRS:
        # A pair that is surely weaker than every open candidate cannot take the place of one.
        needed = upper[pair] >= lower[pair].min(where=pairs.candidate[pair], initial=np.inf)
        unvalued[pair] = ~pairs.candidate[pair] & ~needed.all()
        pair = pair[needed]
    graph, mean = pairs.graph.subgraph(pair), constrain_weights(pairs, found.mean)
    distance = np.zeros(len(pair))
    if len(pair):
        likeliest = pairs.graph.best_forest(mean)
        rival = graph.best_across(likeliest, mean[pair])
        rival = np.where(np.isnan(rival), likeliest.weakest_on_path(graph.u, graph.v), rival)
        distance = np.abs(mean[pair] - rival) / reach[pair] * _DEVIATIONS
    return OpenPairs(
        pair=pair,
        u=node[graph.u],
        v=node[graph.v],
        nodes=int(node.max()) + 1,
        floor=floor[pair] - reach[pair] / _DEVIATIONS,
        distance=distance,
        sure=sure,
        unvalued=unvalued,
    )
