"""Codes to pair counts. All tables live in one symmetric matrix, with a row and a column for every state."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

from robusttree.errors import InputError

Codes = NDArray[Any]

_FEW_STATES = 8  # above this, a column is counted pair by pair: a matrix product grows with the square of the states
_INDICATORS = 1 << 22  # in one product; also keeps float32 sums far below 2**24, where they stop being exact
_INDICES = 1 << 17  # in one bincount, so that they stay in the cache
_RESTORED = 128  # states at a time, which bounds the extra memory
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
    narrow = [k for k, size in enumerate(sizes) if 0 < size <= _FEW_STATES]
    wide = [k for k, size in enumerate(sizes) if size > _FEW_STATES]
    if narrow and len(codes[0]):
        _add_by_product(joint, codes, sizes, narrow, weights)
    if wide:
        _add_pair_by_pair(joint, codes, sizes, wide + narrow, len(wide), weights)


def _add_by_product(
    joint: Codes, codes: Sequence[Codes], sizes: Sequence[int], chosen: list[int], weights: Codes | None
) -> None:
    """Count the chosen variables against each other, as the product of their indicator matrix with itself.

    Where no cell is missing, a variable's last indicator is one minus the others. It is left out of the product and
    restored afterwards, which halves the work. Not so with weights, where subtraction would round.
    """
    starts, rows = starts_of(sizes), len(codes[0])
    implied = np.array([weights is None and codes[k].min() >= 0 for k in chosen])
    lengths = np.array([sizes[k] for k in chosen]) - implied
    owner = np.repeat(np.arange(len(chosen)), lengths)
    state = np.arange(len(owner)) - starts_of(lengths.tolist())[owner]
    ones = len(owner)  # the index of one more indicator, which is always 1

    reduced = np.zeros((ones + 1, ones + 1), joint.dtype)
    step = max(_INDICATORS // len(reduced), 4096)
    room = np.ones((ones + 1, min(step, rows)), np.float32 if weights is None else np.float64)
    for start in range(0, rows, step):
        block = np.array([codes[k][start : start + step] for k in chosen], dtype=np.int8)
        indicators = room[:, : block.shape[1]]
        indicators[:ones] = block[owner] == state.astype(np.int8)[:, None]
        product = (indicators if weights is None else indicators * weights[start : start + step]) @ indicators.T
        np.add(reduced, product, out=reduced, dtype=joint.dtype, casting="unsafe")

    first, last = starts[chosen], starts[chosen] + lengths
    others = np.flatnonzero(implied[owner])
    targets = np.concatenate([first[owner] + state, last[implied], last[owner[others]]])
    sources = np.concatenate([np.arange(ones), np.full(implied.sum(), ones), others])
    signs = np.where(np.arange(len(targets)) < len(targets) - len(others), 1, -1).astype(joint.dtype)
    restore = csr_array((signs, (targets, sources)), shape=(len(joint), len(reduced)))
    for start in range(0, len(joint), _RESTORED):
        part = slice(start, start + _RESTORED)
        joint[:, part] += restore @ (restore[part] @ reduced).T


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
