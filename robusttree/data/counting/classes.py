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
    check_memory(sizes, counts.joint.dtype.type, counts.options.max_memory, classes=sizes[place])
    try:
        joint = counts.kept.total(partial(_count, sizes, place, counts.joint.dtype), operator.add)
    except RowsGone as error:
        raise InputError(f"--target needs the rows, but {error}. Learn from the file or the frame itself.") from None
    return replace(counts, by_class=ByClass(place, np.ascontiguousarray(np.moveaxis(joint, 0, -1))))


def _count(sizes: Sequence[int], target: int, dtype: np.dtype[Any], blocks: Iterable[Block]) -> Array:
    joint = np.zeros((sizes[target], sum(sizes), sum(sizes)), dtype)
    for block in blocks:
        for state, counts in enumerate(joint):
            if len(rows := np.flatnonzero(block.codes[target] == state)):
                weights = None if block.weights is None else block.weights[rows]
                add_counts(counts, Block(block.codes.take(rows, axis=1), weights), sizes)
    return joint
