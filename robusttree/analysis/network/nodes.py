"""What a network says of each column: how central it is, how well it is explained, and its group."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from robusttree.names import Pair


@dataclass(frozen=True, kw_only=True)
class NetworkNode:
    """The fields are the columns of ``Network.nodes``, which documents them."""

    name: str
    degree: int
    strength: float
    explained: float | None
    group: int


def neighbours_of(names: Sequence[str], strengths: Mapping[Pair, float]) -> dict[str, dict[str, float]]:
    """Return each column's neighbours with their links' strengths, the strongest first."""
    found: dict[str, dict[str, float]] = {name: {} for name in names}
    for (u, v), strength in sorted(strengths.items(), key=lambda each: -each[1]):
        found[u][v] = found[v][u] = strength
    return found


def groups_of(names: Sequence[str], strengths: Mapping[Pair, float]) -> dict[str, int]:
    """By Louvain's method. The largest group is 1, and an isolated column has 0."""
    import networkx as nx

    place, graph = {name: k for k, name in enumerate(sorted(names))}, nx.Graph()  # sets of numbers keep their order
    graph.add_weighted_edges_from(
        sorted((*sorted(map(place.__getitem__, ends)), x + 1e-6) for ends, x in strengths.items())
    )
    groups = sorted(
        nx.community.louvain_communities(graph, seed=0) if strengths else [], key=lambda x: (-len(x), min(x))
    )
    number = {k: group for group, own in enumerate(groups, 1) for k in own}
    return {name: number.get(place[name], 0) for name in names}
