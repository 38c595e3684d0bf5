"""The intervals that a result reports."""

from dataclasses import dataclass, replace

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import Bounds
from robusttree.idm.full import highest_matchings
from robusttree.idm.search import Goal
from robusttree.idm.valley import FEWEST_CELLS, lowest_valley
from robusttree.pairs.graph import Graph
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.contenders import proved_reach, quick_bounds
from robusttree.tree.verdicts.searches import Searches

_TOGETHER = 512
_MANY = 20  # from here, doing the small tables together pays too
# Of so many undecided edges few are ever read, so the searches of single tables get less of the allowance.
_CROWD, _CROWD_SHARE = 300, 0.25
_VALLEY_PRICE = 10  # in nodes


@dataclass(frozen=True)
class Intervals:
    lower: Array
    upper: Array
    gap: Array

    @property
    def width(self) -> Array:
        return self.upper - self.lower


def bound_edges(
    tables: PairTables,
    graph: Graph,
    settings: Settings,
    searches: Searches | None,
    first: Array | None = None,
    known: Bounds | None = None,
) -> Intervals:
    """Bound the edges' information.

    With ``searches``, gaps are closed: always for the edges marked ``first``, and for the rest while allowance lasts.
    ``known`` saves working out ``quick_bounds`` again.
    """
    bounds = quick_bounds(tables, graph, settings) if known is None else known.of(np.arange(len(graph.u)))
    if searches is not None and settings.method == "exact":
        searches.start_stage()
        loose = np.flatnonzero((bounds.gap > settings.tolerance) & ~tables.has_gaps(graph.u, graph.v))
        model = loose[_first_with_same_table(tables, graph.subgraph(loose))]
        urgent = np.isin(np.arange(len(graph.u)), model[first[loose]] if first is not None else [])
        waiting = np.unique(model)
        waiting = waiting[np.lexsort((-bounds.inner_lower[waiting], ~urgent[waiting]))]
        is_crowd = len(waiting) > _CROWD
        searches.allowance *= _CROWD_SHARE if is_crowd else 1
        if settings.prior == "full" and settings.budget:
            for edges in np.array_split(waiting, len(waiting) // _TOGETHER + 1):
                edges = edges[urgent[edges] | (searches.allowance > 0)]
                _raise_lower_bounds(tables, graph, settings, bounds, edges)
                if is_crowd and tables.target is None:
                    _lower_upper_bounds(tables, graph, settings, bounds, edges)
                searches.allowance -= _VALLEY_PRICE * len(edges)
        for edge in waiting.tolist():
            if searches.allowance > 0 or urgent[edge]:
                _close(tables.table(*graph.ends(edge)), settings, searches, bounds, edge)
        for end in (bounds.lower, bounds.upper, bounds.inner_lower, bounds.inner_upper):
            end[loose] = end[model]
    return Intervals(lower=bounds.lower, upper=bounds.upper, gap=bounds.gap)


def _raise_lower_bounds(tables: PairTables, graph: Graph, settings: Settings, bounds: Bounds, edges: Array) -> None:
    """Most lower ends close without a search, and many at a time."""
    edges = edges[bounds.inner_lower[edges] - bounds.lower[edges] > settings.tolerance]
    if len(edges) < _MANY:
        edges = edges[tables.sizes[graph.u[edges]] * tables.sizes[graph.v[edges]] >= FEWEST_CELLS]
    for places, batch in tables.batches(graph.u[edges], graph.v[edges]):
        valley, chosen = lowest_valley(batch, settings.s, settings.tolerance), edges[places]
        bounds.lower[chosen] = np.maximum(bounds.lower[chosen], valley.bound)
        bounds.inner_lower[chosen] = np.minimum(bounds.inner_lower[chosen], valley.value)


def _lower_upper_bounds(tables: PairTables, graph: Graph, settings: Settings, bounds: Bounds, edges: Array) -> None:
    """So do most upper ends."""
    edges = edges[bounds.upper[edges] - bounds.inner_upper[edges] > settings.tolerance]
    for places, batch in tables.batches(graph.u[edges], graph.v[edges]):
        (bound, value), chosen = highest_matchings(batch, settings.s, settings.tolerance), edges[places]
        bounds.upper[chosen] = np.minimum(bounds.upper[chosen], bound)
        bounds.inner_upper[chosen] = np.maximum(bounds.inner_upper[chosen], value)


def _close(table: Array, settings: Settings, searches: Searches, bounds: Bounds, edge: int) -> None:
    """Search for each end that is still open."""
    goal = Goal(settings.tolerance, settings.budget)
    if bounds.lower[edge] <= goal.cutoff(bounds.inner_lower[edge]):
        least = searches.least(table, settings.prior)
        bounds.lower[edge], bounds.inner_lower[edge] = least.bound, least.value
    if -bounds.upper[edge] <= goal.cutoff(-bounds.inner_upper[edge]):
        greatest = searches.greatest(table, settings.prior)
        bounds.upper[edge], bounds.inner_upper[edge] = -greatest.bound, -greatest.value


def _first_with_same_table(tables: PairTables, graph: Graph) -> Array:
    """Copies of a column give very many edges with one table. Within a batch, the first of them stands for all."""
    first = np.arange(len(graph.u))
    for places, batch in tables.batches(graph.u, graph.v):
        flat = np.ascontiguousarray(batch.reshape(-1, len(places)).T)
        _, earliest, kind = np.unique(flat.view(f"V{flat[0].nbytes}").ravel(), return_index=True, return_inverse=True)
        first[places] = places[earliest[kind]]
    return first


def widen_to_credible(
    tables: PairTables, graph: Graph, bounds: Intervals, settings: Settings, reach: Array | None = None
) -> Intervals:
    """Turn intervals of the mean into the credible intervals that ``credibility`` asks for, if it does."""
    if settings.credibility is None:
        return bounds
    reach = proved_reach(tables, graph, settings) if reach is None else reach
    top = np.log(np.minimum(tables.sizes[graph.u], tables.sizes[graph.v]))
    return replace(bounds, lower=np.maximum(bounds.lower - reach, 0), upper=np.minimum(bounds.upper + reach, top))
