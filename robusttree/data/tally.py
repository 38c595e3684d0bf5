"""Codes to pair counts. All tables live in one symmetric matrix, with a row and a column for every state."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robusttree.errors import InputError

Codes = NDArray[Any]

_FEW_STATES = 8  # above this, a column is counted pair by pair: a matrix product grows with the square of the states
_INDICATORS = 1 << 22  # in one product; also keeps float32 sums far below 2**24, where they stop being exact
_INDICES = 1 << 17  # in one bincount, so that they stay in the cache
_BYTES_A_PAIR = 100  # what learning needs beside the counts


def starts_of(sizes: Sequence[int]) -> NDArray[np.intp]:
    """Return where each variable's states begin in the matrix, and where the last one's end."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp)


def count_type(rows: float, weighted: bool) -> type[np.number[Any]]:
    return np.float64 if weighted else np.int32 if rows < 2**31 else np.int64


def check_memory(sizes: Sequence[int], dtype: type[np.number[Any]], limit: float) -> None:
    states = sum(sizes)
    needed = (2 * states**2 * np.dtype(dtype).itemsize + len(sizes) ** 2 / 2 * _BYTES_A_PAIR) / 1e9
    if needed > limit:
        raise InputError(
            f"{len(sizes):,} columns with {states:,} states in all need about {needed:.3g} GB, over the limit of "
            f"{limit:g} GB. Raise --max-memory, lower --max-states, or choose fewer columns."
        )


def add_counts(joint: Codes, codes: Sequence[Codes], sizes: Sequence[int], weights: Codes | None) -> None:
    """Add rows to ``joint``. ``codes[k]`` holds the states of variable ``k``, with -1 for a missing cell."""
    starts = starts_of(sizes)
    narrow = [k for k, size in enumerate(sizes) if 0 < size <= _FEW_STATES]
    wide = [k for k, size in enumerate(sizes) if size > _FEW_STATES]
    if narrow:
        states = np.concatenate([np.arange(starts[k], starts[k + 1]) for k in narrow])
        for product in _products([codes[k] for k in narrow], [sizes[k] for k in narrow], weights):
            if len(states) == len(joint):
                np.add(joint, product, out=joint, dtype=joint.dtype, casting="unsafe")
            else:
                joint[np.ix_(states, states)] += product.astype(joint.dtype)
    if wide:
        _add_pair_by_pair(joint, codes, sizes, wide + narrow, len(wide), weights)


def _products(codes: list[Codes], sizes: list[int], weights: Codes | None) -> Any:
    """Yield the products of the indicator matrix with itself, for blocks of rows."""
    owner = np.repeat(np.arange(len(sizes)), sizes)
    state = np.concatenate([np.arange(size, dtype=np.int8) for size in sizes])[:, None]
    step = max(_INDICATORS // len(owner), 4096)
    for start in range(0, len(codes[0]), step):
        block = np.array([column[start : start + step] for column in codes], dtype=np.int8)
        indicators = (block[owner] == state).astype(np.float32 if weights is None else np.float64)
        yield (indicators if weights is None else indicators * weights[start : start + step]) @ indicators.T


def _add_pair_by_pair(
    joint: Codes, codes: Sequence[Codes], sizes: Sequence[int], order: list[int], wide: int, weights: Codes | None
) -> None:
    """Count each of the first ``wide`` variables in ``order`` against itself and all later ones."""
    starts, rows = starts_of(sizes), len(codes[0])
    # Each variable gets one more slot, before its states, for its missing cells.
    slots = starts_of([sizes[k] + 1 for k in order])
    state_of_slot = np.concatenate([[-1, *range(starts[k], starts[k + 1])] for k in order])
    together = max(_INDICES // max(rows, 1), 1)
    slot_type = np.min_scalar_type(slots[-1])
    shifted = np.array(
        [np.add(codes[k], slot + 1, dtype=np.intp).astype(slot_type) for k, slot in zip(order, slots, strict=False)]
    )
    for place, k in enumerate(order[:wide]):
        own, own_states = shifted[place].astype(np.intp) - slots[place], slice(starts[k], starts[k + 1])
        offset, span = own, 0
        for first in range(place, len(order), together):
            last = min(first + together, len(order))
            if span != slots[last] - slots[first]:
                span = int(slots[last] - slots[first])
                offset = own * span
            index = offset + shifted[first:last]
            repeated = None if weights is None else np.tile(weights, last - first)
            counts = np.bincount(index.ravel(), repeated, slots[first] + (sizes[k] + 1) * span)[slots[first] :]
            states = state_of_slot[slots[first] : slots[last]]
            table = counts.reshape(-1, span)[1:, states >= 0].astype(joint.dtype)
            states = states[states >= 0]
            joint[own_states, states] += table
            mirrored = sizes[k] if first == place else 0
            joint[states[mirrored:], own_states] += table[:, mirrored:].T
