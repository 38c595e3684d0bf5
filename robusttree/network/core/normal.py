"""The score's part that comes from the correlations ``R`` of scores and indicators."""

import math

import numpy as np

from robusttree.arrays import Array
from robusttree.network.core.compiling import compiled
from robusttree.network.core.records import ZERO, Rows, Scratch


@compiled
def cholesky(matrix: Array, size: int) -> None:
    """Replace the lower triangle by ``L``, where ``L·Lᵀ`` is the matrix."""
    for i in range(size):
        for j in range(i + 1):
            value = matrix[i, j]
            for k in range(j):
                value -= matrix[i, k] * matrix[j, k]
            matrix[i, j] = math.sqrt(max(value, 1e-12)) if i == j else value / matrix[j, j]


@compiled
def _log_det(root: Array, first: int, last: int) -> float:
    total = 0.0
    for k in range(first, last):
        total += 2 * math.log(root[k, k])
    return total


@compiled
def factor_family(rows: Rows, scratch: Scratch, parents: Array, count: int, child: int) -> int:
    """Put the Cholesky factor of ``R[parents, child]`` into ``root``, and return how many places the parents have."""
    size = 0
    for k in range(count + 1):
        column = parents[k] if k < count else child
        for place in range(rows.starts[column], rows.starts[column + 1]):
            scratch.places[size] = place
            for j in range(size + 1):
                scratch.root[size, j] = rows.correlations[place, scratch.places[j]]
            size += 1
    cholesky(scratch.root, size)
    return size - (rows.starts[child + 1] - rows.starts[child])


@compiled
def log_unexplained(rows: Rows, scratch: Scratch, parents: Array, count: int, child: int) -> float:
    """Return ``ln det R[parents, child] − ln det R[parents]``."""
    given = factor_family(rows, scratch, parents, count, child)
    return _log_det(scratch.root, given, given + rows.starts[child + 1] - rows.starts[child])


@compiled
def whiten(rows: Rows, scratch: Scratch, size: int, count: int) -> None:
    """Put ``L⁻¹·R[family, others]`` into ``whitened``, for the first ``count`` of ``other_places``.

    It follows ``factor_family``. All others go side by side, so that the processor takes several in one step.
    """
    for i in range(size):
        line, correlations = scratch.whitened[i], rows.correlations[scratch.places[i]]
        for a in range(count):
            line[a] = correlations[scratch.other_places[a]]
        for k in range(i):
            earlier, factor = scratch.whitened[k], scratch.root[i, k]
            for a in range(count):
                line[a] -= factor * earlier[a]
        scale = 1 / scratch.root[i, i]
        for a in range(count):
            line[a] *= scale


@compiled
def log_wilks(rows: Rows, scratch: Scratch, given: int, size: int, first: int, width: int) -> float:
    """Return the logarithm of Wilks's lambda for the child and the column whose whitened places start at ``first``.

    For two numbers it is ``ln(1 − r²)``, with their partial correlation ``r`` given the parents.
    """
    whitened, within, start = scratch.whitened, scratch.within, np.int64(scratch.other_places[first])
    for a in range(width):
        for b in range(a + 1):
            value = rows.correlations[start + a, start + b]
            for i in range(given):
                value -= whitened[i, first + a] * whitened[i, first + b]
            within[0, a, b] = value
            for i in range(given, size):
                value -= whitened[i, first + a] * whitened[i, first + b]
            within[1, a, b] = value
    if width == 1:
        return math.log(max(within[1, 0, 0] / within[0, 0, 0], 1e-12))
    cholesky(within[0], width)
    cholesky(within[1], width)
    return _log_det(within[1], ZERO, width) - _log_det(within[0], ZERO, width)
