"""The edges as a reader sees them. Those that differ only in which copy of a column they use are shown once."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from itertools import chain, repeat
from typing import NamedTuple

from scipy.cluster.hierarchy import DisjointSet

from robusttree.analysis.views import ContrastView, Edge, TreeView


class ShownEdge(NamedTuple):
    edge: Edge
    alike: int  # of the edges that it stands for
    confidence: float | None  # that one of them is in the population's tree; None if it is no estimate
    deviation: float | None
    sign: str = ""


def shown_edges(view: TreeView) -> list[ShownEdge]:
    """In the order of the view. The edge that is shown is the best guess, if one of its kind is."""
    group = {name: names[0] for names in view.copies for name in names}
    kinds: dict[object, ShownEdge] = {}
    deviations: Iterable[float | None] = chain(view.deviations, repeat(None))
    for edge, deviation in zip(view.edges, deviations, strict=False):
        u, v = group.get(edge.u, edge.u), group.get(edge.v, edge.v)
        confidence = edge.confidence if edge.is_estimated else None
        # Among the copies themselves, the edges of the completed forest stand for all.
        kind = (
            edge.ends
            if edge.status == "discarded" or (u == v and edge.completed)
            else (edge.status, min(u, v), max(u, v))
        )
        if (other := kinds.get(kind)) is None:
            kinds[kind] = ShownEdge(edge, 1, confidence, deviation)
        else:
            total = None if confidence is None else min(confidence + (other.confidence or 0), 1.0)
            kinds[kind] = ShownEdge(edge if edge.completed else other.edge, other.alike + 1, total, deviation)
    among_copies = {("undecided", name, name) for name in group.values()}
    return [each._replace(sign=view.sign_of(each.edge)) for kind, each in kinds.items() if kind not in among_copies]


def all_groups_in_one(view: ContrastView) -> tuple[TreeView, list[ShownEdge]]:
    """Return what one layout for all groups must hold: every column, every group's edges, and the differences.

    Its forest prefers the edges that most groups have.
    """
    trees = list(view.trees.values())
    shown = [each.edge for tree in trees for each in shown_edges(tree)]
    votes = Counter(edge.ends for edge in shown if edge.completed)
    bare = (Edge(x.u, x.v, "undecided", "differs", 0, 0, None, 0, 0, False) for x in view.differences)
    edges = sorted({x.ends: x for x in (*bare, *shown)}.values(), key=lambda x: (-votes[x.ends], -x.lower))
    variables = list({variable.name: variable for tree in trees for variable in tree.variables}.values())
    joined = DisjointSet(variable.name for variable in variables)
    edges = [edge._replace(completed=joined.merge(*edge.ends)) for edge in edges]
    whole = replace(trees[0], variables=variables, edges=edges, copies=[], deviations=[], insights=None)
    marked = {(each.u, each.v) for each in view.differences}  # a crowded figure leaves these out last
    return whole, [ShownEdge(edge, 1, float(edge.ends in marked), None) for edge in edges]
