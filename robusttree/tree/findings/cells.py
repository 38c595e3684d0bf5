"""Which cells of a pair's table depart from independence. Tables are ``[class, i, j]``, with one class if no target."""

import numpy as np

from robusttree.arrays import Array

_MOST_DRIVERS = 3
_LEAST_PART = 1 / 5  # of the first driver's

Cell = tuple[int, int, int]


def expected_counts(counts: Array) -> Array:
    """Return the counts that each class would have without a link."""
    totals = counts.sum(axis=(1, 2), keepdims=True)
    return counts.sum(axis=2, keepdims=True) * counts.sum(axis=1, keepdims=True) / np.where(totals > 0, totals, 1)


def surprises(counts: Array) -> Array:
    """Return Pearson's residuals: about how many standard errors each cell is from its expected count."""
    expected = expected_counts(counts)
    return (counts - expected) / np.sqrt(np.where(expected > 0, expected, np.inf))


def driving_cells(counts: Array) -> list[Cell]:
    """Return the few cells with more rows than expected that hold most of the information, the largest part first.

    A cell's part is ``n·ln(n/e) − n + e``. In this form no part is negative, and they add up to the information.
    """
    expected = expected_counts(counts)
    above = np.flatnonzero(counts > expected * (1 + 1e-12))
    n, e = counts.take(above), expected.take(above)
    parts = n * np.log(n / e) - n + e
    first = np.argsort(-parts.round(9), kind="stable")[:_MOST_DRIVERS]
    chosen = above[first[parts[first] >= _LEAST_PART * parts.max(initial=0)]]
    return list(zip(*(axis.tolist() for axis in np.unravel_index(chosen, counts.shape)), strict=True))
