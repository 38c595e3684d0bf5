"""The directed arcs of the CPDAG, which every equivalent network shares. They follow by Meek's rules (UAI 1995)."""

from robusttree.arrays import Array
from robusttree.network.core.compiling import compiled, inlined
from robusttree.network.core.records import ParentSets


@compiled
def _is_adjacent(network: ParentSets, a: int, b: int) -> bool:
    return network.is_arc[a, b] or network.is_arc[b, a]


@compiled
def _is_undirected(network: ParentSets, a: int, b: int) -> bool:
    return _is_adjacent(network, a, b) and not network.is_fixed[a, b] and not network.is_fixed[b, a]


@inlined
def _must_point(network: ParentSets, u: int, v: int) -> bool:
    """Say whether the arc from ``u`` to ``v`` follows from those that are fixed, among which is every collider."""
    for k in range(network.counts[u]):
        w = network.parents[u, k]
        if network.is_fixed[u, w] and not _is_adjacent(network, w, v):
            return True  # rule 1: turning it would make a collider
    for k in range(network.counts[v]):
        w = network.parents[v, k]
        if w == u or not network.is_fixed[v, w]:
            continue
        if network.is_fixed[w, u]:
            return True  # rule 2: turning it would make a cycle
        for j in range(network.counts[v]):
            x = network.parents[v, j]
            is_beside = _is_undirected(network, u, w) and _is_undirected(network, u, x)
            if x != w and is_beside and network.is_fixed[v, x] and not _is_adjacent(network, w, x):
                return True  # rule 3
        for j in range(network.counts[w]):
            x = network.parents[w, j]
            if network.is_fixed[w, x] and _is_undirected(network, u, x) and not _is_adjacent(network, x, v):
                return True  # rule 4
    return False


@inlined
def fix_directions(is_certain: Array, network: ParentSets) -> None:
    """Set ``is_arc`` and ``is_fixed`` from the parents, and add both to the tallies."""
    size = len(network.counts)
    for v in range(size):
        for u in range(size):
            network.is_arc[v, u], network.is_fixed[v, u] = False, False
        for k in range(network.counts[v]):
            u = network.parents[v, k]
            network.is_arc[v, u], network.is_fixed[v, u] = True, is_certain[v, u]
            network.arcs_seen[v, u] += 1
    for v in range(size):
        for k in range(network.counts[v]):
            u = network.parents[v, k]
            for j in range(network.counts[v]):
                if j != k and not _is_adjacent(network, u, network.parents[v, j]):
                    network.is_fixed[v, u] = True  # a collider
            network.fixed_seen[v, u] += network.is_fixed[v, u]
    has_changed = True
    while has_changed:
        has_changed = False
        for v in range(size):
            for k in range(network.counts[v]):
                u = network.parents[v, k]
                if not network.is_fixed[v, u] and _must_point(network, u, v):
                    network.is_fixed[v, u], has_changed = True, True
                    network.fixed_seen[v, u] += 1
