"""A column's parents among those that come before it: add the best while that helps, and then drop the worst.

The ranked additions to each set are kept, as in the grow-shrink trees of Andrews and others (NeurIPS 2023).
"""

import math

import numpy as np

from robusttree.arrays import Array
from robusttree.network.core.compiling import compiled, inlined
from robusttree.network.core.records import (
    FEW_COLUMNS,
    MOST_PARENTS,
    NEGLIGIBLE,
    NONE,
    TIE,
    ZERO,
    Cache,
    Choices,
    Order,
    Rows,
    Scratch,
)
from robusttree.network.core.regression import grow_regression, shrink_regression
from robusttree.network.core.score import addition_gains, family_score


@compiled
def uniform(state: Array) -> float:
    """Return a number between 0 and 1, from the generator SplitMix64."""
    state[0] += np.uint64(0x9E3779B97F4A7C15)
    word = (state[0] ^ (state[0] >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((word ^ (word >> np.uint64(31))) >> np.uint64(12)) + 0.5) / 2.0**52


@compiled
def _insert(parents: Array, count: int, column: int) -> None:
    """Keep them in rising order."""
    while count > 0 and parents[count - 1] > column:
        parents[count] = parents[count - 1]
        count -= 1
    parents[count] = column


@compiled
def _subset(parents: Array, count: int, mask: int, into: Array) -> int:
    """Copy the parents that have their bit in the mask, and return how many."""
    found = ZERO
    for k in range(count):
        if mask >> k & 1:
            into[found] = parents[k]
            found += 1
    return found


@compiled
def _make_room(cache: Cache, columns: int) -> None:
    """Forget everything unless there is room for one more choice of parents."""
    if 2 * cache.used[0] > len(cache.keys) or cache.used[1] + 2 * MOST_PARENTS * columns > len(cache.added_gains):
        for slot in range(len(cache.keys)):
            cache.keys[slot] = 0
        cache.used[0], cache.used[1] = 0, 0


@compiled
def _entry(rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, child: int, parents: Array, count: int) -> int:
    """Return the family's slot in the cache, which has its score."""
    key, last = choices.keys[1, child], len(cache.keys) - 1
    for k in range(count):
        key ^= choices.keys[0, parents[k]]
    slot = int(np.int64(key >> np.uint64(32))) & last
    while cache.keys[slot] != key:
        if cache.keys[slot] == 0:
            cache.keys[slot], cache.first[slot], cache.shrunk[slot] = key, -1, -1
            cache.scores[slot] = family_score(rows, choices, scratch, child, parents, count)
            cache.used[0] += 1
        else:
            slot = (slot + 1) & last
    return slot


@compiled
def _ranked(
    rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, child: int, parents: Array, count: int
) -> int:
    """The same, with the additions that are not negligible, the best first."""
    slot = _entry(rows, choices, scratch, cache, child, parents, count)
    if cache.first[slot] < 0:
        addition_gains(rows, choices, scratch, child, parents, count)
        first = last = cache.used[1]
        for place in range(choices.counts[child]):
            gain, k = scratch.gains[place], last
            if gain > -NEGLIGIBLE:
                while k > first and cache.added_gains[k - 1] < gain - TIE:
                    cache.added_gains[k], cache.added_columns[k] = cache.added_gains[k - 1], cache.added_columns[k - 1]
                    k -= 1
                cache.added_gains[k], cache.added_columns[k] = gain, choices.candidates[child, place]
                last += 1
        cache.first[slot], cache.last[slot], cache.used[1] = first, last, last
    return slot


@compiled
def choose_parents(
    rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, order: Order, child: int, slot: int
) -> None:
    """Choose among the columns of ``order.is_before``, and put the choice into a slot of the order."""
    parents, is_decisive, count = order.parents[slot], order.is_decisive[slot], ZERO
    for other in range(len(is_decisive)):
        is_decisive[other] = choices.is_required[child, other]
    if choices.is_regression[child]:
        order.counts[slot] = grow_regression(rows, choices, scratch, order, child, slot)
        shrink_regression(rows, choices, scratch, order, child, slot)
        return
    _make_room(cache, len(is_decisive))
    for other in range(len(is_decisive) if choices.has_required[child] else 0):
        if is_decisive[other] and order.is_before[other] and count < MOST_PARENTS:
            parents[count] = other
            count += 1
    if len(is_decisive) <= FEW_COLUMNS:
        _choose_among_all(rows, choices, scratch, cache, order, child, slot, count)
        return
    while True:
        entry, chosen = _ranked(rows, choices, scratch, cache, child, parents, count), NONE
        for k in range(cache.first[entry], cache.last[entry]):
            other = cache.added_columns[k]
            if cache.added_gains[k] <= TIE:
                break
            is_decisive[other] = True
            if order.is_before[other] and choices.is_allowed[child, other]:
                chosen = np.int64(other)
                break
        if chosen < 0:
            break
        _insert(parents, count, chosen)
        count += 1
    if cache.shrunk[entry] < 0:
        _shrink(rows, choices, scratch, cache, child, parents, count, entry)
    order.counts[slot] = _subset(parents, count, int(np.int64(cache.shrunk[entry])), parents)
    order.scores[slot] = cache.shrunk_scores[entry]


@inlined
def _shrink(
    rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, child: int, parents: Array, count: int, entry: int
) -> None:
    mask, score, fewer = (1 << count) - 1, cache.scores[entry], scratch.family[0]
    while True:
        best_mask = mask
        for k in range(count):
            if mask >> k & 1 and not choices.is_required[child, parents[k]]:
                size = _subset(parents, count, mask ^ (1 << k), fewer)
                without = cache.scores[_entry(rows, choices, scratch, cache, child, fewer, size)]
                if without > score + TIE:
                    best_mask, score = mask ^ (1 << k), without
        if best_mask == mask:
            break
        mask = best_mask
    cache.shrunk[entry], cache.shrunk_scores[entry] = mask, score


@inlined
def _choose_among_all(
    rows: Rows, choices: Choices, scratch: Scratch, cache: Cache, order: Order, child: int, slot: int, required: int
) -> None:
    """The slot starts with the required parents."""
    parents, tried, count, required_mask = order.parents[slot], scratch.family[0], required, 0
    for k in range(choices.counts[child]):
        other = choices.candidates[child, k]
        order.is_decisive[slot, other] = True
        if order.is_before[other] and choices.is_allowed[child, other]:
            _insert(parents, count, other)
            count += 1
    for k in range(count):
        required_mask |= choices.is_required[child, parents[k]] << k
    best_mask, best = required_mask, -math.inf
    for mask in range(1 << count):
        if mask & required_mask == required_mask:
            size = _subset(parents, count, mask, tried)
            score = cache.scores[_entry(rows, choices, scratch, cache, child, tried, size)]
            if score > best + TIE:
                best_mask, best = mask, score
    order.counts[slot], order.scores[slot] = _subset(parents, count, best_mask, parents), best


@inlined
def step_to_nearby_parents(
    rows: Rows,
    choices: Choices,
    scratch: Scratch,
    cache: Cache,
    order: Order,
    child: int,
    parents: Array,
    count: int,
    at_random: bool,
) -> tuple[int, bool]:
    """Among the set and those one drop, addition or swap away, take the best, or draw one by ``exp(score/2)``.

    Return its size, and whether it is another set. Adding Gumbel noise and taking the best is such a draw.
    """
    _make_room(cache, len(order.columns))
    base, whole, sorted_parents = scratch.family[1], (1 << count) - 1, scratch.family[2]
    for k in range(count):
        _insert(sorted_parents, k, parents[k])
    best, best_mask, best_added, least = -math.inf, whole, NONE, -math.inf
    for dropped in range(-1, count):
        if dropped >= 0 and choices.is_required[child, sorted_parents[dropped]]:
            continue
        mask = whole if dropped < 0 else whole ^ (1 << dropped)
        entry = _ranked(rows, choices, scratch, cache, child, base, _subset(sorted_parents, count, mask, base))
        least = cache.scores[entry] - NEGLIGIBLE if dropped < 0 else least
        for k in range(cache.first[entry] - 1, cache.last[entry]):
            added, score = NONE, cache.scores[entry]
            if k >= cache.first[entry]:
                added, score = np.int64(cache.added_columns[k]), score + cache.added_gains[k]
                is_back = dropped >= 0 and added == sorted_parents[dropped]
                if is_back or not (order.is_before[added] and choices.is_allowed[child, added]):
                    continue
            if score >= least:
                value = score - 2 * math.log(-math.log(uniform(order.random))) if at_random else score
                if value > best + TIE + 1e-12 * abs(value):
                    best, best_mask, best_added = value, mask, added
    size = _subset(sorted_parents, count, best_mask, parents)
    if best_added >= 0:
        _insert(parents, size, best_added)
    return size + (best_added >= 0), best_mask != whole or best_added >= 0
