"""Codes to pair counts. All tables live in one symmetric matrix, with a row and a column for every state."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.few_states import add_few_state_counts
from robusttree.data.counting.many_states import add_many_state_counts
from robusttree.errors import InputError

_FEW_STATES = 8  # above this, a column is counted by bins: the work of indicators grows with the square of the states
_BYTES_A_PAIR = 100  # what learning needs beside the counts


def starts_of(sizes: Sequence[int]) -> NDArray[np.intp]:
    """Return where each variable's states begin in the matrix, and where the last one's end."""
    return np.concatenate([[0], np.cumsum(sizes)]).astype(np.intp)


def count_type(rows: float, weighted: bool) -> type[np.number[Any]]:
    return np.float64 if weighted else np.int32 if rows < 2**31 else np.int64


def gigabytes_needed(sizes: Sequence[int], dtype: type[np.number[Any]], classes: int, squares: bool) -> float:
    tables = (2 + 2 * squares) * classes * sum(sizes) ** 2 * np.dtype(dtype).itemsize
    return (tables + len(sizes) ** 2 / 2 * _BYTES_A_PAIR) / 1e9


def check_memory(
    sizes: Sequence[int],
    dtype: type[np.number[Any]],
    limit: float,
    classes: int = 1,
    squares: bool = False,
    advice: str = "Raise --max-memory, lower --max-states, or choose fewer columns.",
) -> None:
    states, needed = sum(sizes), gigabytes_needed(sizes, dtype, classes, squares)
    if needed > limit:
        raise InputError(
            f"{len(sizes):,} columns with {states:,} states in all{f', in {classes:,} classes,' * (classes > 1)} need "
            f"about {needed:.3g} GB, over the limit of {limit:g} GB. {advice}"
        )


def check_network_width(columns: int, most: int | None) -> None:
    if most is not None and columns > most:
        raise InputError(
            f"A network can have {most} columns, and the data has {columns:,} usable ones. "
            "Choose some with --columns or --ignore, or learn a tree, which can have thousands."
        )


def add_counts(joint: Array, block: Block, sizes: Sequence[int]) -> None:
    starts, lengths = starts_of(sizes), np.array(sizes)
    few, many = np.flatnonzero((lengths > 0) & (lengths <= _FEW_STATES)), np.flatnonzero(lengths > _FEW_STATES)
    if len(few):
        chosen = block if len(few) == len(sizes) else Block(block.codes[few], block.weights)
        add_few_state_counts(joint, chosen, lengths[few], np.flatnonzero(np.repeat(lengths <= _FEW_STATES, lengths)))
    if len(many):
        add_many_state_counts(joint, block, starts, many.tolist(), few.tolist())
