"""Which columns the strength of a learned link is given."""

from collections.abc import Iterable
from functools import cache

import networkx as nx
import numpy as np
from scipy.sparse.csgraph import shortest_path

from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.lost_links import Ends
from robusttree.analysis.wording.finding_kinds import Roles
from robusttree.arrays import Array


def columns_held_fixed(training: Training, links: Iterable[Ends], earlier: Array) -> dict[Ends, tuple[int, ...]]:
    """Return for each link the other neighbours of both ends, but for two kinds that would distort it.

    One comes after both ends: among rows that agree on a common effect, its causes go against each other. The other
    is a recode of an end, which leaves little of that end to vary. ``earlier`` is ``[later, earlier]``.
    """
    graph, roles, linked = nx.Graph(links := list(links)), Roles(training.counts), training.facts.linked
    is_after = np.isfinite(shortest_path(earlier, unweighted=True)) if earlier.any() else earlier
    is_recode = cache(lambda u, v: bool(linked[u, v]) and roles.is_recode(u, v))
    return {
        (u, v): tuple(
            k
            for k in sorted({*graph[u], *graph[v]} - {u, v})
            if not (is_after[k, u] and is_after[k, v]) and not any(is_recode(*sorted((k, end))) for end in (u, v))
        )
        for u, v in links
    }
