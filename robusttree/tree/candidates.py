"""Which pairs may become edges: those that pass the screen, and prior knowledge."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.errors import InputError
from robusttree.tree import screen
from robusttree.tree.graph import Graph
from robusttree.tree.settings import Pair, Settings, edge_name

_MOST_TURNED = 20_000  # more edges fill their batches anyway


@dataclass(frozen=True)
class Pairs:
    """All pairs of variables, with the rows that count for each."""

    graph: Graph
    n: Array
    candidate: Array
    required: Array
    forbidden: Array
    copied: Array | None = None  # the pairs whose constraint comes from merging copies

    @cached_property
    def allowed(self) -> Array:
        """The pairs that could be edges but for the screen."""
        return self.required | (~self.forbidden & (self.n > 0))


def upright(tables: PairTables, graph: Graph) -> Graph:
    """Put the end with fewer states first. For work that is symmetric, it makes fewer shapes and so fewer batches."""
    if len(graph.u) > _MOST_TURNED:
        return graph
    swap = tables.sizes[graph.u] > tables.sizes[graph.v]
    return Graph(graph.size, np.where(swap, graph.v, graph.u), np.where(swap, graph.u, graph.v))


def per_edge(tables: PairTables, graph: Graph, function: Callable[[Array], tuple[Array, ...]], count: int) -> Array:
    """Apply a function of a batch of tables to all edges. Return its ``count`` results as rows."""
    results = np.empty((count, len(graph.u)))
    for places, batch in tables.batches(graph.u, graph.v):
        for row, values in zip(results, function(batch), strict=True):
            row[places] = values
    return results


def screen_level(significance: float, variables: int) -> float:
    """Bonferroni's level for one pair."""
    return significance / max(variables * (variables - 1) / 2, 1)


def ranks_of(tables: PairTables, batch: Graph) -> screen.Ranks | None:
    """For edges whose tables have one shape. None if none joins two ordered columns."""
    ordered = tables.ranks[0] >= 0
    if not ordered.any() or not (ordered[batch.u] & ordered[batch.v]).any():
        return None
    rows, columns = (tables.ranks[: tables.sizes[ends[0]], ends] for ends in (batch.u, batch.v))
    return screen.Ranks(rows=rows, columns=columns)


def p_value(tables: PairTables, graph: Graph, pair: int) -> float:
    edge = graph.subgraph(np.array([pair]))
    ((_, batch),) = tables.batches(edge.u, edge.v)
    return float(screen.p_values(batch, ranks_of(tables, edge))[0])


def screened_pairs(tables: PairTables, settings: Settings) -> Pairs:
    size = len(tables.variables)
    graph = Graph(size, *(ends.astype(np.int32) for ends in np.triu_indices(size, 1)))
    n, candidate = np.empty(len(graph.u)), np.ones(len(graph.u), dtype=bool)
    turned = upright(tables, graph)
    for places, batch in tables.batches(turned.u, turned.v):
        n[places] = batch.sum(axis=tuple(range(batch.ndim - 1)))
        if settings.significance is not None:
            ranks = ranks_of(tables, turned.subgraph(places))
            candidate[places] = screen.passes(batch, screen_level(settings.significance, size), ranks)
    _refuse_cycle(settings.require)
    required, forbidden = np.zeros((2, len(n)), dtype=bool)
    for marks, named in ((required, settings.require), (forbidden, settings.forbid)):
        marks[[graph.edge(tables.index[u], tables.index[v]) for u, v in named]] = True
    return Pairs(
        graph, n, candidate=required | (candidate & (n > 0) & ~forbidden), required=required, forbidden=forbidden
    )


def _refuse_cycle(required: tuple[Pair, ...]) -> None:
    if len(required) > 2:
        import networkx as nx

        for cycle in nx.cycle_basis(nx.Graph(required)):
            edges = ", ".join(edge_name(u, v) for u, v in zip(cycle, [*cycle[1:], cycle[0]], strict=True))
            raise InputError(f"The required edges form a cycle, which no tree can hold: {edges}.")


def penalties(tables: PairTables, graph: Graph, n: Array, penalty: str) -> Array:
    """Return what is taken off each edge's weight. It does not depend on the prior, so every proof allows for it."""
    if penalty == "none":
        return np.zeros(len(n))
    rows = np.maximum(n, 1)
    return (
        (tables.sizes[graph.u] - 1) * (tables.sizes[graph.v] - 1) * len(tables.class_totals) * np.log(rows) / (2 * rows)
    )
