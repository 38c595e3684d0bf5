"""Which pairs may become edges: those that pass the screen, and prior knowledge."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import chain

import numpy as np

from robusttree import defaults
from robusttree.arrays import Array
from robusttree.data.counting.kept_rows import KeptRows
from robusttree.data.counting.tables import PairTables
from robusttree.errors import InputError
from robusttree.names import matching_names
from robusttree.tree.cluster_likeness import Likeness
from robusttree.tree.design_effects import design_batches
from robusttree.tree.graph import Graph
from robusttree.tree.link_variation import away_from_independence, with_own_effects
from robusttree.tree.pairs import Pairs
from robusttree.tree.screen.independence import p_values, passes
from robusttree.tree.settings import Pair, Settings, edge_name


def screen_level(significance: float, variables: int) -> float:
    """Bonferroni's level for one pair."""
    return significance / max(variables * (variables - 1) / 2, 1)


def pair_p_value(tables: PairTables, pairs: Pairs, pair: int) -> float:
    ((_, batch),) = design_batches(tables, pairs.likeness, pairs.graph.subgraph(np.array([pair])))
    return float(p_values(batch.for_tests, batch.ranks)[0])


def screen_pairs(tables: PairTables, settings: Settings, likeness: Likeness | None = None) -> Pairs:
    size = len(tables.variables)
    graph = Graph(size, *(ends.astype(np.int32) for ends in np.triu_indices(size, 1)))
    n, linked = np.empty(len(graph.u)), np.ones(len(graph.u), dtype=bool)
    people, worth = (n, n) if likeness is None and tables.squares is None else np.empty((2, len(n)))
    level = screen_level(settings.significance or defaults.SIGNIFICANCE, size)
    for places, batch in design_batches(tables, likeness, graph, pad=True):
        n[places] = batch.n
        if not batch.is_plain:
            people[places], worth[places] = batch.people, batch.people / batch.cluster_effect
        if settings.significance is not None or settings.confidence or settings.extra_links or settings.target:
            linked[places] = passes(batch.for_tests, level, batch.ranks)
    _refuse_cycle(settings.require)
    required, forbidden = (
        named_pairs(tables, named)[graph.u, graph.v] for named in (settings.require, settings.forbid)
    )
    return Pairs(
        graph=graph,
        n=n,
        people=people,
        worth=worth,
        linked=linked,
        candidate=required | ((linked | (settings.significance is None)) & (n > 0) & ~forbidden),
        required=required,
        forbidden=forbidden,
        likeness=likeness,
    )


def screen_again_with_own_effects(tables: PairTables, rows: KeptRows, pairs: Pairs, settings: Settings) -> Pairs:
    """With clusters, a pair has to pass even if its link varies between them."""
    assert pairs.likeness is not None
    level, chosen = (
        screen_level(settings.significance or defaults.SIGNIFICANCE, pairs.graph.size),
        np.flatnonzero(pairs.linked),
    )
    graph, linked = pairs.graph.subgraph(chosen), pairs.linked.copy()
    likeness = with_own_effects(tables, rows, pairs.likeness, graph, away_from_independence)
    for places, batch in design_batches(tables, likeness, graph):
        linked[chosen[places]] = passes(batch.for_tests, level, batch.ranks)
    candidate = pairs.required | (pairs.candidate & (linked | (settings.significance is None)))
    return replace(pairs, linked=linked, candidate=candidate, likeness=likeness)


def named_pairs(tables: PairTables, named: Sequence[Pair]) -> Array:
    """Mark the pairs that these names or patterns match, in a symmetric matrix."""
    places = {end: [tables.index[name] for name in matching_names(end, tables.index)] for end in set(chain(*named))}
    marks = np.zeros((len(tables.sizes),) * 2, dtype=bool)
    for u, v in named:
        marks[np.ix_(places[u], places[v])] = marks[np.ix_(places[v], places[u])] = True
    return marks


def _refuse_cycle(required: tuple[Pair, ...]) -> None:
    if len(required) > 2:
        import networkx as nx

        for cycle in nx.cycle_basis(nx.Graph(required)):
            edges = ", ".join(edge_name(u, v) for u, v in zip(cycle, [*cycle[1:], cycle[0]], strict=True))
            raise InputError(f"The required edges form a cycle, which no tree can hold: {edges}.")
