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
    """By Louvain's method. The largest group is 1, and an isolated column has 0.

    The method's result depends on the order of the nodes. So they go by their links' strengths, and not by name.
    """
    import networkx as nx

    own = neighbours_of(names, strengths)
    ordered = sorted(names, key=lambda name: (list(own[name].values()), name))
    place, graph = {name: k for k, name in enumerate(ordered)}, nx.Graph()  # sets of numbers keep their order
    graph.add_weighted_edges_from(
        sorted((*sorted(map(place.__getitem__, ends)), x + 1e-6) for ends, x in strengths.items())
    )
    found = nx.community.louvain_communities(graph, seed=0) if strengths else []
    groups = sorted((sorted(ordered[k] for k in group) for group in found), key=lambda x: (-len(x), x))
    return dict.fromkeys(names, 0) | {name: number for number, group in enumerate(groups, 1) for name in group}
