"""The edges as a reader sees them. Those that differ only in which copy of a column they use are shown once."""

from collections.abc import Iterable
from itertools import chain, repeat
from typing import NamedTuple

from robusttree.analysis.views import Edge, TreeView


class ShownEdge(NamedTuple):
    edge: Edge
    alike: int  # of the edges that it stands for
    confidence: float | None  # that one of them is in the population's tree; None if it is no estimate
    deviation: float | None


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
    return [each for kind, each in kinds.items() if kind not in among_copies]
