"""The edge that another sample would most likely put in an edge's place."""

import numpy as np
from scipy.sparse import csr_array

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.all_pairs import Pairs
from robusttree.tree.confidence.draws import Confidence
from robusttree.tree.confidence.jackknife import estimate_information
from robusttree.tree.confidence.open_pairs import constrain_weights
from robusttree.tree.confidence.thin_pairs import find_tiers, too_thin


class Rivals:
    """An edge of the likeliest tree and a pair outside it can change places if the edge is on the pair's path."""

    def __init__(self, tables: PairTables, pairs: Pairs, confidence: Confidence | None) -> None:
        found = estimate_information(tables, pairs, with_rows=bool(confidence and not confidence.why_no_rows))
        self._pairs, self._mean, self._deviation = pairs, found.mean, found.deviation
        self._left_out = find_tiers(pairs)[0].left_out
        self._tree = pairs.graph.best_forest(np.where(self._left_out, -np.inf, constrain_weights(pairs, found.mean)))
        self._in_tree = self._tree.holds(pairs.graph.u, pairs.graph.v)
        self._drawn, self._is_open = csr_array((len(pairs.n), 1)), np.zeros(len(pairs.n), dtype=bool)
        if confidence is not None:
            entries = np.ones(len(confidence.pair)), (confidence.pair, confidence.draw.astype(np.int32))
            self._drawn = csr_array(entries, shape=(len(pairs.n), confidence.draws))
            self._is_open = confidence.share < 1

    def _in_draws(self, pair: int) -> Array:
        return self._drawn[[pair]].toarray()[0]

    def likeliest(self, pair: int) -> int | None:
        """Return the pair that changed places with this one in the most draws, or else the one that came closest."""
        pairs, graph = self._pairs, self._pairs.graph
        if pairs.required[pair] or not pairs.allowed[pair] or self._left_out[pair]:
            return None
        own = self._in_draws(pair)
        if self._in_tree[pair]:
            side = graph.components(self._in_tree & (np.arange(len(pairs.n)) != pair))
            near, far = (side == side[end] for end in graph.ends(pair))
            joins = (near[graph.u] & far[graph.v]) | (far[graph.u] & near[graph.v])
            rivals = np.flatnonzero(joins & pairs.allowed & ~self._in_tree & ~too_thin(pairs, pairs.people[pair]))
            swaps = self._drawn[rivals] @ (1 - own) * self._is_open[pair]
        else:
            rivals = np.array([graph.edge(*step) for step in self._tree.path(*graph.ends(pair))])
            rivals = rivals[~pairs.required[rivals]]
            swaps = (own.sum() - self._drawn[rivals] @ own) * self._is_open[rivals]
        if not len(rivals):
            return None
        spread = np.hypot(self._deviation[pair], self._deviation[rivals]) + 1e-30
        return int(rivals[np.lexsort(((np.abs(self._mean[pair] - self._mean[rivals]) / spread).round(9), -swaps))[0]])
