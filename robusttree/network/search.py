"""The best network from several starts, and how often its links and arrows come back in networks that are drawn."""

from collections import Counter
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from random import Random

from robusttree.network.column_sets import ColumnSet, members, sets_of_rows
from robusttree.network.knowledge import Knowledge
from robusttree.network.orders import Order, Parents, arcs_of
from robusttree.network.parents import ParentChooser
from robusttree.network.real_rows import RealRows

_STARTS = 3
_MOST_CHECKS = 6
_SWEEPS = 16  # of drawing, from each start

Report = Callable[[float], None]  # the share of a stage that is done


@dataclass(frozen=True)
class Support:
    link: float
    arrow: float


def start_orders(chooser: ParentChooser, knowledge: Knowledge, report: Report) -> list[Order]:
    """Return the orders that each start ends in, the best first."""
    orders, random = [], Random(0)
    for start in range(_STARTS):
        report(start / _STARTS)
        orders.append(Order(chooser, sets_of_rows(knowledge.earlier), random))
        orders[-1].climb()
    return sorted(orders, key=lambda order: -round(order.score, 4))


def checked_network(order: Order, chooser: ParentChooser, real: RealRows) -> Parents:
    """Forbid the arcs that only filled cells support, and search on from the same order."""
    network = order.best_parents()
    for _ in range(_MOST_CHECKS):
        if not (unsupported := real.unsupported(network)):
            break
        for arc in unsupported:
            chooser.forbid(*arc)
        order.choose_parents()
        order.climb(patience=1)
        network = order.best_parents()
    return network


def fixed_arcs(network: Parents, knowledge: Knowledge) -> set[tuple[int, int]]:
    return set(arcs_of(fixed_parents(network, sets_of_rows(knowledge.earlier | knowledge.forbidden.T))))


def draw_support(
    network: Parents, orders: list[Order], knowledge: Knowledge, real: RealRows, report: Report
) -> dict[tuple[int, int], Support]:
    """Return, for each arc, the shares of the draws that have its link and that fix its direction."""
    links, arrows, draws = Counter[tuple[int, int]](), Counter[tuple[int, int]](), len(orders) * _SWEEPS
    for start, order in enumerate(orders):
        order.choose_parents()
        for sweep in range(_SWEEPS):
            report((start * _SWEEPS + sweep) / draws)
            order.sweep(at_random=True)
            links.update(arcs_of(drawn := order.drawn_parents()))
            arrows.update(fixed_arcs(drawn, knowledge))
    found = {}
    for u, v in arcs_of(network):
        link = (links[u, v] + links[v, u]) / draws
        if not knowledge.required[u, v]:
            link = min(link, real.most_confidence(u, v, network[v]))
        found[u, v] = Support(link, min(arrows[u, v] / draws, link))
    return found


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
