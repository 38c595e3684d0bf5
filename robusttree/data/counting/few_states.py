"""Counting columns of few states: the product of their indicators with themselves."""

from collections.abc import Iterator
from contextlib import nullcontext
from itertools import combinations_with_replacement
from math import isqrt
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block
from robusttree.data.threads import one_thread_for_products

_INDICATORS = 1 << 22  # in one product; also keeps float32 sums far below 2**24, where they stop being exact
_FEWEST_ROWS = 8192  # in one product
_ROWS_FOR_BITS = 50  # for each indicator, and at least for 100 of them; on fewer, the matrix product is faster
_TERMS_FOR_THREADS = 10**9  # of one product
_RESTORED = 256  # states at a time, which bounds the extra memory
_WORDS = 1 << 16  # compared at one time, so that they stay in the cache


def add_few_state_counts(joint: Array, block: Block, sizes: Array, states: Array) -> None:
    """Add all tables of the block's variables. ``states`` says where their states are in ``joint``.

    Where no cell is missing, a variable's last indicator is one minus the others. It is left out of the product and
    restored afterwards, which halves the work. Not so with weights, where subtraction would round.
    """
    implied = (block.codes.min(axis=1) >= 0) & (block.weights is None)
    lengths = sizes - implied
    owner = np.repeat(np.arange(len(sizes)), lengths)
    state = (np.arange(len(owner)) - (lengths.cumsum() - lengths)[owner]).astype(block.codes.dtype)
    by_bits = block.weights is None and block.size >= _ROWS_FOR_BITS * max(len(owner), 100)
    rows = _restore_implied_states(
        (_by_bits if by_bits else _by_product)(block, owner, state, joint.dtype), lengths, implied
    )
    for start in range(0, len(rows), _RESTORED):
        part = slice(start, start + _RESTORED)
        # The matrix is symmetric, so its columns are restored as the rows of the transpose.
        columns = _restore_implied_states(np.ascontiguousarray(rows[part].T), lengths, implied)
        joint[np.s_[:, part] if len(states) == len(joint) else np.ix_(states, states[part])] += columns


def _indicators(block: Block, owner: Array, state: Array, step: int) -> Iterator[tuple[slice, Array]]:
    for start in range(0, block.size, step):
        rows = slice(start, start + step)
        yield rows, block.codes[:, rows][owner] == state[:, None]


def _by_product(block: Block, owner: Array, state: Array, dtype: np.dtype[Any]) -> Array:
    """Here and in ``_by_bits``, one more indicator is always 1."""
    counts = np.empty((len(owner) + 1,) * 2, dtype)
    step = max(_INDICATORS // len(counts), _FEWEST_ROWS)
    room = np.empty((len(counts), min(step, block.size)), np.float32 if block.weights is None else np.float64)
    room[-1] = 1
    for rows, marks in _indicators(block, owner, state, step):
        indicators = room[:, : marks.shape[1]]
        indicators[:-1] = marks
        with one_thread_for_products() if len(counts) * indicators.size < _TERMS_FOR_THREADS else nullcontext():
            product = (indicators if block.weights is None else indicators * block.weights[rows]) @ indicators.T
        np.add(counts if rows.start else 0, product, out=counts, dtype=dtype, casting="unsafe")
    return counts


def _by_bits(block: Block, owner: Array, state: Array, dtype: np.dtype[Any]) -> Array:
    packed = np.zeros((len(owner) + 1, -(-block.size // 64) * 8), np.uint8)
    for rows, marks in _indicators(block, owner, state, 64 * max(_WORDS // (8 * len(packed)), 16)):
        bits = np.packbits(marks, axis=1)
        packed[:-1, rows.start // 8 : rows.start // 8 + bits.shape[1]] = bits
    packed[-1, : -(-block.size // 8)] = np.packbits(np.ones(block.size, bool))
    words, counts = packed.view(np.uint64), np.zeros((len(packed),) * 2, dtype)
    side = max(isqrt(_WORDS // words.shape[1]), 1)  # of a square of indicators that are compared at one time
    sum_type = np.min_scalar_type(block.size)
    for i, j in combinations_with_replacement(range(0, len(words), side), 2):
        shared = np.bitwise_count(words[i : i + side, None] & words[j : j + side])
        counts[i : i + side, j : j + side] = shared.sum(axis=2, dtype=sum_type)
    return np.triu(counts) + np.triu(counts, 1).T


def _restore_implied_states(reduced: Array, lengths: Array, implied: Array) -> Array:
    """Put the row of each implied state after its variable's other rows, and drop the row of ones."""
    ends, firsts = (lengths + implied).cumsum(), lengths.cumsum() - lengths
    is_stated = np.ones(ends[-1], dtype=bool)
    is_stated[ends[implied] - 1] = False
    whole = np.empty((ends[-1], reduced.shape[1]), reduced.dtype)
    whole[is_stated] = reduced[:-1]
    rest = np.tile(reduced[-1], (int(implied.sum()), 1))
    for k in range(lengths.max()):
        having = lengths[implied] > k
        rest[having] -= reduced[firsts[implied][having] + k]
    whole[~is_stated] = rest
    return whole
