"""The intervals that a result reports."""

from dataclasses import dataclass, replace

import numpy as np

from robusttree.data.counting.tables import PairTables
from robusttree.idm.interval import Array
from robusttree.tree.contenders import proved_reach, quick_bounds
from robusttree.tree.graph import Graph
from robusttree.tree.searches import Searches
from robusttree.tree.settings import Settings


@dataclass(frozen=True)
class Intervals:
    lower: Array
    upper: Array
    gap: Array

    @property
    def width(self) -> Array:
        return self.upper - self.lower


def intervals(
    tables: PairTables, graph: Graph, settings: Settings, searches: Searches | None, first: Array | None = None
) -> Intervals:
    """Bound the edges' information.

    With ``searches``, gaps are closed: always for the edges marked ``first``, and for the rest while allowance lasts.
    """
    bounds = quick_bounds(tables, graph, settings)
    if searches is not None and settings.method == "exact":
        searches.start_stage()
        loose = np.flatnonzero(bounds.gap > settings.tolerance)
        model = loose[_first_with_same_table(tables, graph.subgraph(loose))]
        urgent = np.isin(np.arange(len(graph.u)), model[first[loose]] if first is not None else [])
        distinct = np.unique(model)
        for edge in distinct[np.lexsort((-bounds.inner_lower[distinct], ~urgent[distinct]))].tolist():
            if searches.allowance <= 0 and not urgent[edge]:
                break
            table = tables.table(*graph.ends(edge))
            least, greatest = searches.least(table, settings.prior), searches.greatest(table, settings.prior)
            bounds.lower[edge], bounds.inner_lower[edge] = least.bound, least.value
            bounds.upper[edge], bounds.inner_upper[edge] = -greatest.bound, -greatest.value
        for end in (bounds.lower, bounds.upper, bounds.inner_lower, bounds.inner_upper):
            end[loose] = end[model]
    return Intervals(lower=bounds.lower, upper=bounds.upper, gap=bounds.gap)


def _first_with_same_table(tables: PairTables, graph: Graph) -> Array:
    """Copies of a column give very many edges with one table. Within a batch, the first of them stands for all."""
    first = np.arange(len(graph.u))
    for places, batch in tables.batches(graph.u, graph.v):
        flat = np.ascontiguousarray(batch.reshape(-1, len(places)).T)
        _, earliest, kind = np.unique(flat.view(f"V{flat[0].nbytes}").ravel(), return_index=True, return_inverse=True)
        first[places] = places[earliest[kind]]
    return first


def widened(
    tables: PairTables, graph: Graph, bounds: Intervals, settings: Settings, reach: Array | None = None
) -> Intervals:
    """Turn intervals of the mean into the credible intervals that ``credibility`` asks for, if it does."""
    if settings.credibility is None:
        return bounds
    reach = proved_reach(tables, graph, settings) if reach is None else reach
    top = np.log(np.minimum(tables.sizes[graph.u], tables.sizes[graph.v]))
    return replace(bounds, lower=np.maximum(bounds.lower - reach, 0), upper=np.minimum(bounds.upper + reach, top))
