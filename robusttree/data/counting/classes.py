"""Pair counts within each state of a target column, from one more pass over the kept rows."""

import operator
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.kernels import add_counts, check_memory
from robusttree.data.counting.record import ByClass, CountRecord
from robusttree.errors import InputError


def count_by_class(counts: CountRecord, target: str) -> CountRecord:
    """Rows whose target is missing are in no class."""
    place, sizes = int(counts.tables.places[counts.position(target, "--target")]), np.diff(counts.starts).tolist()
    squares = counts.tallies.squares is not None
    dtype: np.dtype[Any] = np.dtype(float) if squares else counts.joint.dtype
    check_memory(sizes, dtype.type, counts.options.max_memory, classes=sizes[place], squares=squares)
    try:
        found = counts.kept.total(partial(_count_classes, sizes, place, dtype, squares), operator.add)
    except RowsGone as error:
        raise InputError(f"--target needs the rows, but {error}. Learn from the file or the frame itself.") from None
    found = np.ascontiguousarray(np.moveaxis(found, 1, -1))
    return replace(counts, by_class=ByClass(place, found[0], found[1] if squares else None))


def _count_classes(
    sizes: Sequence[int], target: int, dtype: np.dtype[Any], squares: bool, blocks: Iterable[Block]
) -> Array:
    """Return ``[power of the weights, class, state, state]``."""
    joint = np.zeros((1 + squares, sizes[target], sum(sizes), sum(sizes)), dtype)
    for block in blocks:
        for state in range(sizes[target]):
            if len(rows := np.flatnonzero(block.codes[target] == state)):
                add_counts(joint[0, state], own := block.rows(rows), sizes)
                if squares:
                    add_counts(joint[1, state], own.squared(), sizes)
    return joint
