"""The independences that a DAG implies: one for each pair of observed nodes that it lets some others separate.

In ``a → b → c``, the pair ``a`` and ``c`` is independent given ``b``. A node is independent of all earlier ones given
its parents, and that holds for every node exactly if a distribution fits the DAG (Pearl, Causality, section 1.2).
"""

from collections.abc import Iterator, Sequence
from typing import NamedTuple

from robusttree.dag.graph import Dag


class Independence(NamedTuple):
    u: str
    v: str  # the later one
    given: tuple[str, ...]


def implied_independences(dag: Dag, order: Sequence[str]) -> Iterator[Independence]:
    """``order`` has the observed nodes, with parents before their children.

    A pair is given the parents of its later end. Where one of those is hidden, it is given a minimal separator, and
    left out if it has none.
    """
    import networkx as nx

    graph, observed = dag.graph(), set(order)
    for place, v in enumerate(order):
        parents = graph.pred[v].keys()
        given = tuple(sorted(parents)) if parents <= observed else None
        for u in (x for x in order[:place] if x not in parents):
            if given is not None:
                yield Independence(u, v, given)
            elif observed.issuperset(parents & graph.pred[u].keys()):  # or a hidden parent of both joins them
                separator = nx.find_minimal_d_separator(graph, u, v, restricted=observed - {u, v})
                if separator is not None:
                    yield Independence(u, v, tuple(sorted(separator)))
