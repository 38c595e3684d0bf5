"""Counting columns of many states, by bins. One pass over three columns gives three tables."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations, product
from math import prod

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block
from robusttree.data.frequencies import frequencies

Group = tuple[int, ...]  # variables that are counted together

_MOST_BINS = 1 << 16  # of three columns; more would not stay in the cache
_ROWS_A_BIN = 2  # with fewer, adding up the bins costs more than it saves
_ROWS_FOR_GROUPS = 4096  # on fewer, one column is counted against many at a time
_BINS_AT_A_TIME = 1 << 18


def add_many_state_counts(joint: Array, block: Block, starts: Array, many: list[int], few: list[int]) -> None:
    """Add the tables of the ``many`` variables with themselves, with each other, and with the ``few``."""
    # Each variable gets one more slot, before its states, for its missing cells.
    slots = (np.diff(starts) + 1).tolist()
    width = max(block.codes.itemsize, 2)
    shifted = np.add(block.codes, 1, dtype=f"i{width}").view(f"u{width}")
    if block.size < _ROWS_FOR_GROUPS or len(many) + len(few) == 1:
        _add_by_column(joint, shifted, block.weights, starts, many, few)
        return
    most = min(_MOST_BINS, block.size // _ROWS_A_BIN)
    small = [k for k in many if slots[k] ** 3 <= most]
    large = [k for k in many if slots[k] ** 3 > most]
    groups = [*_covering(small), *combinations(large, 2), *product(large, small), *product(many, few)]
    untotalled = set(many)
    for shape, alike in _like_groups(groups, slots):
        indices = (_bin_of_rows(shifted, group, shape) for group in alike.tolist())
        bins = frequencies(indices, block.size, prod(shape), block.weights).astype(joint.dtype, copy=False)
        bins, axes = bins.reshape(-1, *shape), range(len(shape))
        states = [starts[alike[:, axis], None] + np.arange(shape[axis] - 1) for axis in axes]
        for a, b in combinations(axes, 2):
            tables, cells = np.einsum(bins, [3, *axes], [3, a, b]), (states[a][:, :, None], states[b][:, None])
            joint[cells] += tables[:, 1:, 1:]
            joint[cells[::-1]] = joint[cells]  # the matrix is symmetric
        for (place, axis), k in np.ndenumerate(alike):
            if k in untotalled:
                joint[states[axis][place], states[axis][place]] += np.einsum(bins[place], axes, [axis])[1:]
                untotalled.remove(k)


def _like_groups(groups: list[Group], slots: list[int]) -> Iterator[tuple[Group, Array]]:
    """Yield the shapes of the groups' bins, each with some groups of that shape as rows."""
    by_shape = defaultdict(list)
    for group in groups:
        by_shape[tuple(slots[k] for k in group)].append(group)
    for shape, alike in by_shape.items():
        step = max(_BINS_AT_A_TIME // prod(shape), 1)
        yield from ((shape, np.array(alike[k : k + step])) for k in range(0, len(alike), step))


def _bin_of_rows(shifted: Array, group: Group, shape: Group) -> Array:
    index = np.multiply(shifted[group[0]], shape[1], dtype=shifted.dtype if prod(shape) < 1 << 16 else np.uint64)
    index += shifted[group[1]]
    if len(group) == 3:
        index *= shape[2]
        index += shifted[group[2]]
    return index


def _covering(variables: list[int]) -> Iterator[Group]:
    """Yield triples, and some pairs, that hold every pair of the variables exactly once.

    A Latin square joins three equal parts; each part is then covered in the same way.
    """
    third = len(variables) // 3
    if not third:
        yield from combinations(variables, 2)
        return
    a, b, c, rest = (variables[k * third : (k + 1) * third if k < 3 else None] for k in range(4))
    yield from ((a[i], b[j], c[(i + j) % third]) for i, j in product(range(third), repeat=2))
    yield from _covering(a + rest)
    yield from _covering(b)
    yield from _covering(c)
    yield from product(rest, b + c)


def _add_by_column(
    joint: Array, shifted: Array, weights: Array | None, starts: Array, many: list[int], few: list[int]
) -> None:
    """Count each of the ``many`` against itself and all later variables, in one pass."""
    order = many + few
    state_of_slot = np.concatenate([[-1, *range(starts[k], starts[k + 1])] for k in order])
    first_slots = np.flatnonzero(state_of_slot < 0)
    slots = shifted[order] + first_slots[:, None]
    for place, k in enumerate(many):
        own, states = slice(starts[k], starts[k + 1]), state_of_slot[first_slots[place] :]
        size = own.stop - own.start
        index = slots[place:] + (shifted[k].astype(np.intp) * len(states) - first_slots[place])
        repeated = None if weights is None else np.tile(weights, len(index))
        bins = np.bincount(index.ravel(), repeated, (size + 1) * len(states)).reshape(size + 1, -1)
        table, states = bins[1:, states >= 0].astype(joint.dtype), states[states >= 0]
        joint[own, states] += table
        joint[states[size:], own] += table[:, size:].T
