"""An order of the columns, in which each takes its parents from those before it, and the moves that change it.

Moving one column at a time to its best place is the best order score search of Andrews, Ramsey, Sanchez-Romero,
Camchong and Kummerfeld (NeurIPS 2023). One move can turn several arcs, where a search over arcs would be stuck.
"""

import math

from robusttree.network.core.compiling import compiled, inlined
from robusttree.network.core.parents import choose_parents, step_to_nearby_parents, uniform
from robusttree.network.core.records import TIE, ZERO, Cache, Choices, Order, ParentSets, Rows, Scratch

_MOST_STEPS = 50  # from one set of parents to a better one nearby


@compiled
def _put_before(order: Order, count: int) -> None:
    """Mark the first columns of the order, and no others."""
    for place in range(len(order.columns)):
        order.is_before[order.columns[place]] = place < count


@compiled
def _shift(order: Order, source: int, target: int) -> None:
    column, step = order.columns[source], 1 if target > source else -1
    for place in range(source, target, step):
        order.columns[place] = order.columns[place + step]
    order.columns[target] = column


@inlined
def choose_all_parents(rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, order: Order) -> None:
    _put_before(order, ZERO)
    for place in range(len(order.columns)):
        column = order.columns[place]
        choose_parents(rows, choices, scratch, cache, order, column, column)
        order.is_before[column] = True


@inlined
def score_places(
    rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, order: Order, now: int
) -> tuple[int, int]:
    """Fill ``place_scores``, up to a constant, for the column at a place. Return the first and last in reach."""
    size, column = len(order.columns), order.columns[now]
    own, theirs, first, last = size, size + 1, ZERO, size - 1
    if order.reach < size:  # a window that is as likely from each place in it
        start = now - int(uniform(order.random) * order.reach)
        first, last = max(start, 0), min(start + order.reach, size) - 1
    _shift(order, now, size - 1)
    for place in range(size - 1):
        if choices.is_earlier[column, order.columns[place]]:
            first = max(first, place + 1)
        if choices.is_earlier[order.columns[place], column]:
            last = min(last, place)
    _put_before(order, first)
    choose_parents(rows, choices, scratch, cache, order, column, own)
    rest = 0.0
    for place in range(first, last):
        order.place_scores[place] = rest + order.scores[own]
        other = order.columns[place]
        if order.is_decisive[other, column]:  # the column passes it, and so is no longer before it
            order.is_before[column] = place < now
            choose_parents(rows, choices, scratch, cache, order, other, theirs)
            change = order.scores[theirs] - order.scores[other]
            rest += -change if place < now else change
        order.is_before[other] = True
        if order.is_decisive[own, other]:
            choose_parents(rows, choices, scratch, cache, order, column, own)
    order.place_scores[last] = rest + order.scores[own]
    _shift(order, size - 1, now)
    return first, last


@inlined
def _pick_place(order: Order, first: int, last: int, at_random: bool) -> int:
    """Draw one of the best places, or else any with a probability of ``exp(score/2)``."""
    scores, top, total = order.place_scores, -math.inf, 0.0
    for place in range(first, last + 1):
        top = max(top, scores[place])
    for place in range(first, last + 1):
        behind = top - scores[place]
        if at_random:
            total += math.exp(-behind / 2) if behind < 60 else 0.0
        else:
            total += 1.0 if behind <= TIE else 0.0
        scores[place] = total
    point = total * uniform(order.random)
    for place in range(first, last):
        if scores[place] > point:
            return place
    return last


@inlined
def sweep(rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, order: Order, at_random: bool) -> None:
    """Move each column in turn."""
    size, turns = len(order.columns), order.turns
    for k in range(size):
        drawn = k + int(uniform(order.random) * (size - k))
        turns[k], turns[drawn] = turns[drawn], turns[k]
        column, now = turns[k], ZERO
        while order.columns[now] != column:
            now += 1
        first, last = score_places(rows, choices, scratch, cache, order, now)
        target = _pick_place(order, first, last, at_random)
        _shift(order, now, target)
        _put_before(order, min(now, target))
        for place in range(min(now, target), max(now, target) + 1):
            other = order.columns[place]
            if other == column or order.is_decisive[other, column]:
                choose_parents(rows, choices, scratch, cache, order, other, other)
            order.is_before[other] = True


@inlined
def take_best_order(rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, order: Order) -> None:
    """For a few columns. The best order of a set ends in some column, after the best order of the others."""
    size = len(order.columns)
    best, ends = order.place_scores[: 1 << size], order.place_scores[1 << size :]
    best[0] = 0.0
    for members in range(1, 1 << size):
        best[members] = -math.inf
        for column in range(size):
            is_possible = members >> column & 1 == 1
            for other in range(size):
                order.is_before[other] = members >> other & 1 == 1
                is_possible = is_possible and (order.is_before[other] or not choices.is_earlier[column, other])
            if is_possible:
                choose_parents(rows, choices, scratch, cache, order, column, size)
                score = best[members ^ (1 << column)] + order.scores[size]
                if score > best[members] + TIE:
                    best[members], ends[members] = score, column
    members = (1 << size) - 1
    for place in range(size - 1, -1, -1):
        order.columns[place] = int(ends[members])
        members ^= 1 << order.columns[place]


@inlined
def network_of(
    rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, order: Order, network: ParentSets, at_random: bool
) -> None:
    """Draw each column's parents near its choice, or else improve them: adding and dropping can miss a swap."""
    _put_before(order, ZERO)
    for place in range(len(order.columns)):
        column = order.columns[place]
        parents, count = network.parents[column], order.counts[column]
        for k in range(count):
            parents[k] = order.parents[column, k]
        for _ in range(1 if at_random else _MOST_STEPS):
            count, has_changed = step_to_nearby_parents(
                rows, choices, scratch, cache, order, column, parents, count, at_random
            )
            if not has_changed:
                break
        network.counts[column], order.is_before[column] = count, True
