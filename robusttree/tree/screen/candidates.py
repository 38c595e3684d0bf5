"""Which pairs may become edges: those that pass the screen, and prior knowledge."""

import numpy as np

from robusttree.data.counting.tables import PairTables
from robusttree.errors import InputError
from robusttree.tree.graph import Graph
from robusttree.tree.pairs import Pairs, fewer_states_first
from robusttree.tree.screen.independence import Ranks, p_values, passes
from robusttree.tree.settings import Pair, Settings, edge_name


def screen_level(significance: float, variables: int) -> float:
    """Bonferroni's level for one pair."""
    return significance / max(variables * (variables - 1) / 2, 1)


def ranks_of(tables: PairTables, batch: Graph) -> Ranks | None:
    """For edges whose tables have one shape. None if none joins two ordered columns."""
    ordered = tables.ranks[0] >= 0
    if not ordered.any() or not (ordered[batch.u] & ordered[batch.v]).any():
        return None
    rows, columns = (tables.ranks[: tables.sizes[ends[0]], ends] for ends in (batch.u, batch.v))
    return Ranks(rows=rows, columns=columns)


def pair_p_value(tables: PairTables, graph: Graph, pair: int) -> float:
    edge = graph.subgraph(np.array([pair]))
    ((_, batch),) = tables.batches(edge.u, edge.v)
    return float(p_values(batch, ranks_of(tables, edge))[0])


def screen_pairs(tables: PairTables, settings: Settings) -> Pairs:
    size = len(tables.variables)
    graph = Graph(size, *(ends.astype(np.int32) for ends in np.triu_indices(size, 1)))
    n, candidate = np.empty(len(graph.u)), np.ones(len(graph.u), dtype=bool)
    turned = fewer_states_first(tables, graph)
    for places, batch in tables.batches(turned.u, turned.v):
        n[places] = batch.sum(axis=tuple(range(batch.ndim - 1)))
        if settings.significance is not None:
            ranks = ranks_of(tables, turned.subgraph(places))
            candidate[places] = passes(batch, screen_level(settings.significance, size), ranks)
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
