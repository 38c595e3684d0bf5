"""Which columns the strength of a learned link is given."""

from collections.abc import Iterable
from functools import cache

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.special import entr

from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.lost_links import Ends
from robusttree.analysis.wording.finding_kinds import Roles
from robusttree.arrays import Array

_LEAST_TOLD = 0.15  # of the lesser entropy


def columns_held_fixed(training: Training, links: Iterable[Ends], earlier: Array) -> dict[Ends, tuple[int, ...]]:
    """Return for each link the other neighbours of both ends, but for two kinds that would distort it.

    One comes after both ends: among rows that agree on a common effect, its causes go against each other. The other
    is a recode of an end, which leaves little of that end to vary. ``earlier`` is ``[later, earlier]``.
    """
    graph, roles = nx.Graph(links := list(links)), Roles(training.counts)
    is_after = np.isfinite(shortest_path(earlier, unweighted=True)) if earlier.any() else earlier
    is_recode = cache(lambda u, v: _tell_much_of_each_other(training, u, v) and roles.is_recode(u, v))
    return {
        (u, v): tuple(
            k
            for k in sorted({*graph[u], *graph[v]} - {u, v})
            if not (is_after[k, u] and is_after[k, v]) and not any(is_recode(*sorted((k, end))) for end in (u, v))
        )
        for u, v in links
    }


def _tell_much_of_each_other(training: Training, u: int, v: int) -> bool:
    """A recode does so even in bins, which spares most pairs a look at the rows."""
    table, facts = training.counts.tables.table(u, v), training.facts
    entropy = min(entr(table.sum(axis=k) / max(table.sum(), 1e-300)).sum() for k in (0, 1)) * table.sum()
    return bool(facts.linked[u, v] and facts.strength[u, v] * facts.effect[u, v] > _LEAST_TOLD * entropy)
