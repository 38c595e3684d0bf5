"""Which pairs may become edges: those that pass the screen, and prior knowledge."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain

import numpy as np

from robusttree import defaults
from robusttree.arrays import Array
from robusttree.data.counting.kept_rows import KeptRows
from robusttree.data.counting.tables import PairTables
from robusttree.errors import InputError
from robusttree.names import Pair, edge_name, matching_names
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.design_effects import design_batches
from robusttree.pairs.graph import Graph
from robusttree.pairs.intraclass import Intraclass
from robusttree.pairs.link_variation import away_from_independence, with_own_effects
from robusttree.pairs.screen.independence import p_values, passes


@dataclass(frozen=True)
class Screen:
    """How pairs are screened, and what is known of them beforehand."""

    significance: float | None = defaults.SIGNIFICANCE  # None makes every pair a candidate
    require: tuple[Pair, ...] = ()
    forbid: tuple[Pair, ...] = ()
    uses_links: bool = True  # a later stage asks which pairs are linked, even if all are candidates
    has_classes: bool = False  # the tables are given a target, or strata


def screen_level(significance: float, variables: int) -> float:
    """Bonferroni's level for one pair."""
    return significance / max(variables * (variables - 1) / 2, 1)


def pair_p_value(tables: PairTables, pairs: Pairs, pair: int) -> float:
    ((_, batch),) = design_batches(tables, pairs.intraclass, pairs.graph.subgraph(np.array([pair])))
    return float(p_values(batch.for_tests, batch.ranks)[0])


def screen_pairs(tables: PairTables, screen: Screen, intraclass: Intraclass | None = None) -> Pairs:
    size = len(tables.variables)
    graph = Graph(size, *(ends.astype(np.int32) for ends in np.triu_indices(size, 1)))
    n, linked = np.empty(len(graph.u)), np.ones(len(graph.u), dtype=bool)
    people, worth = (n, n) if intraclass is None and tables.squares is None else np.empty((2, len(n)))
    level = screen_level(screen.significance or defaults.SIGNIFICANCE, size)
    for places, batch in design_batches(tables, intraclass, graph, pad=True):
        n[places] = batch.n
        if not batch.is_plain:
            people[places], worth[places] = batch.people, batch.people / batch.cluster_effect
        if screen.significance is not None or screen.uses_links:
            linked[places] = passes(batch.for_tests, level, batch.ranks)
    _refuse_cycle(screen.require)
    required, forbidden = (named_pairs(tables, named)[graph.u, graph.v] for named in (screen.require, screen.forbid))
    return Pairs(
        graph=graph,
        n=n,
        people=people,
        worth=worth,
        linked=linked,
        candidate=required | ((linked | (screen.significance is None)) & (n > 0) & ~forbidden),
        required=required,
        forbidden=forbidden,
        intraclass=intraclass,
    )


def screen_again_with_own_effects(tables: PairTables, rows: KeptRows, pairs: Pairs, screen: Screen) -> Pairs:
    """With clusters, a pair has to pass even if its link varies between them."""
    assert pairs.intraclass is not None
    level = screen_level(screen.significance or defaults.SIGNIFICANCE, pairs.graph.size)
    chosen = np.flatnonzero(pairs.linked)
    graph, linked = pairs.graph.subgraph(chosen), pairs.linked.copy()
    intraclass = with_own_effects(tables, rows, pairs.intraclass, graph, away_from_independence)
    for places, batch in design_batches(tables, intraclass, graph):
        linked[chosen[places]] = passes(batch.for_tests, level, batch.ranks)
    candidate = pairs.required | (pairs.candidate & (linked | (screen.significance is None)))
    return replace(pairs, linked=linked, candidate=candidate, intraclass=intraclass)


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
