"""Sets of columns as integers, which are quick to join, compare and look up."""

from collections.abc import Iterable

import numpy as np

from robusttree.arrays import Array

ColumnSet = int


def set_of(columns: Iterable[int]) -> ColumnSet:
    return sum({1 << int(column) for column in columns})


def members(columns: ColumnSet) -> list[int]:
    found = []
    while columns:
        lowest = columns & -columns
        found.append(lowest.bit_length() - 1)
        columns ^= lowest
    return found


def sets_of_rows(marks: Array) -> list[ColumnSet]:
    """Return the set that each row of a boolean matrix marks."""
    return [int.from_bytes(row.tobytes(), "little") for row in np.packbits(marks, axis=1, bitorder="little")]
