"""Counting columns of many states, by bins. One pass over three columns gives three tables."""

from collections import defaultdict
from collections.abc import Iterator
from functools import partial
from itertools import combinations, pairwise, product
from math import prod

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block
from robusttree.data.frequencies import frequencies
from robusttree.data.threads import ordered_map

Group = tuple[int, ...]  # variables that are counted together

_MOST_BINS = 1 << 16  # of three columns; more would not stay in the cache
_ROWS_A_BIN = 2  # with fewer, adding up the bins costs more than it saves
_ROWS_FOR_GROUPS = 4096  # on fewer, one column is counted against many at a time
_AT_A_TIME = 400_000  # rows, over all groups; more would leave the cache
_ROWS_FOR_THREADS = 4_000_000  # over all groups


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
    tasks = _like_groups(groups, slots, block.size)
    tables_of = partial(_tables_with_gaps, shifted, block.weights, slots)
    states, untotalled = [slice(*ends) for ends in pairwise(starts.tolist())], set(many)
    for tables in (ordered_map if block.size * len(groups) >= _ROWS_FOR_THREADS else map)(tables_of, tasks):
        for u, v, table in tables:
            table = table.astype(joint.dtype, copy=False)
            joint[states[u], states[v]] += table[1:, 1:]
            joint[states[v], states[u]] += table[1:, 1:].T
            for k, axis in ((u, 1), (v, 0)):
                if k in untotalled:
                    joint[states[k], states[k]] += np.diag(table.sum(axis=axis)[1:])
                    untotalled.remove(k)


def _like_groups(groups: list[Group], slots: list[int], rows: int) -> Iterator[Array]:
    """Yield groups of one shape, a few at a time. Few long steps let threads work side by side."""
    by_shape = defaultdict(list)
    for group in groups:
        by_shape[tuple(slots[k] for k in group)].append(group)
    for shape, alike in by_shape.items():
        step = max(_AT_A_TIME // max(rows, prod(shape)), 1)
        yield from (np.array(alike[k : k + step]) for k in range(0, len(alike), step))


def _tables_with_gaps(
    shifted: Array, weights: Array | None, slots: list[int], groups: Array
) -> list[tuple[int, int, Array]]:
    """Return each pair in the groups with its table, whose first row and column count the missing cells."""
    shape = [slots[k] for k in groups[0]]
    index = shifted[groups[:, 0]].astype(shifted.dtype if prod(shape) < 1 << 16 else np.uint64, copy=False)
    for variables, size in zip(groups.T[1:], shape[1:], strict=True):
        index *= size
        index += shifted[variables]
    bins, axes = frequencies(index, prod(shape), weights).reshape(-1, *shape), range(len(shape))
    return [
        found
        for a, b in combinations(axes, 2)
        for found in zip(
            groups[:, a].tolist(), groups[:, b].tolist(), np.einsum(bins, [3, *axes], [3, a, b]), strict=True
        )
    ]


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
