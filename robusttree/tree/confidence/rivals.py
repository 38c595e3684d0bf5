"""The edge that another sample would most likely put in an edge's place."""

import numpy as np

from robusttree.data.counting.tables import PairTables
from robusttree.tree.candidates import Pairs
from robusttree.tree.confidence.contests import bound_weights
from robusttree.tree.confidence.draws import Confidence
from robusttree.tree.confidence.jackknife import estimates


class Rivals:
    """An edge of the likeliest tree and a pair outside it can change places if the edge is on the pair's path."""

    def __init__(self, tables: PairTables, pairs: Pairs, confidence: Confidence) -> None:
        self._pairs, self._confidence = pairs, confidence
        self.estimates = estimates(tables, pairs.graph, pairs.n, with_rows=confidence.why_no_rows is None)
        self._deviation = self.estimates.deviation
        self._tree = pairs.graph.best_forest(bound_weights(pairs, self.estimates.mean))
        self._in_tree = self._tree.holds(pairs.graph.u, pairs.graph.v)

    def likeliest(self, pair: int) -> int | None:
        """Return the pair that changed places with this one in the most draws, or else the one that came closest."""
        pairs, graph, drawn = self._pairs, self._pairs.graph, self._confidence
        if pairs.required[pair] or not pairs.allowed[pair]:
            return None
        with_it = np.isin(drawn.draw, drawn.draw[drawn.pair == pair])
        if self._in_tree[pair]:
            side = graph.components(self._in_tree & (np.arange(len(pairs.n)) != pair))
            side = side == side[graph.u[pair]]
            rivals = np.flatnonzero((side[graph.u] != side[graph.v]) & pairs.allowed & ~self._in_tree)
            swaps = np.bincount(drawn.pair[~with_it], minlength=len(pairs.n))[rivals] * (drawn.share[pair] < 1)
        else:
            rivals = np.array([graph.edge(*step) for step in self._tree.path(*graph.ends(pair))])
            rivals = rivals[~pairs.required[rivals]]
            beside_it = np.bincount(drawn.pair[with_it], minlength=len(pairs.n))[rivals]
            swaps = (np.count_nonzero(drawn.pair == pair) - beside_it) * (drawn.share[rivals] < 1)
        if not len(rivals):
            return None
        gap = np.abs(self.estimates.mean[pair] - self.estimates.mean[rivals])
        distance = gap / (np.hypot(self._deviation[pair], self._deviation[rivals]) + 1e-300)
        return int(rivals[np.lexsort((distance.round(9), -swaps))[0]])
