"""The arcs whose direction every equivalent network shares: the pattern, or CPDAG, by Meek's rules (UAI 1995)."""

from collections.abc import Sequence

from robusttree.network.column_sets import ColumnSet, members
from robusttree.network.orders import Parents, arcs_of


def fixed_parents(parents: Parents, never_children: Sequence[ColumnSet]) -> Parents:
    """Return each column's parents whose arc cannot be turned. ``never_children`` is what knowledge rules out."""
    adjacent, arcs = list(parents), arcs_of(parents)
    for u, v in arcs:
        adjacent[u] |= 1 << v
    fixed, fixed_children = [0] * len(parents), [0] * len(parents)

    def loose(column: int) -> ColumnSet:
        return adjacent[column] & ~fixed[column] & ~fixed_children[column]

    def follows(u: int, v: int) -> bool:
        if fixed[u] & ~adjacent[v] or fixed_children[u] & fixed[v]:  # turning it would make a collider, or a cycle
            return True
        beside = loose(u) & fixed[v]
        if any(beside & ~adjacent[w] & ~(1 << w) for w in members(beside)):
            return True
        return any(fixed[w] & loose(u) & ~adjacent[v] & ~(1 << v) for w in members(fixed[v] & adjacent[u]))

    found = [(u, v) for u, v in arcs if parents[v] & ~adjacent[u] & ~(1 << u) or never_children[v] >> u & 1]
    while found:
        for u, v in found:
            fixed[v] |= 1 << u
            fixed_children[u] |= 1 << v
        arcs = [(u, v) for u, v in arcs if not fixed[v] >> u & 1]
        found = [(u, v) for u, v in arcs if follows(u, v)]
    return fixed
