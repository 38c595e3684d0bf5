"""Each column's chances given its parents, over the states and bins."""

import math
from collections.abc import Sequence

import numpy as np

from robusttree.arrays import Array, Floats

_SWEEPS = 12
_ROWS_A_STATE = 2  # that draw each distribution towards the simpler fit


def conditional_chances(states: Array, sizes: Sequence[int], weights: Floats | None) -> Array:
    """``states`` has the parents and then the child as rows, and so has the result as axes. No chance is zero.

    Many cells of a large table have few rows. So with two parents or more, the counts are smoothed towards a logistic
    fit in which the parents' effects add up.
    """
    counts = np.bincount(np.ravel_multi_index(tuple(states), sizes), weights, math.prod(sizes)).reshape(sizes)
    shares = counts.reshape(-1, sizes[-1]).sum(axis=0) + 1 / sizes[-1]
    shares = shares / shares.sum()
    if len(sizes) == 1:
        return shares
    if len(sizes) == 2:
        return _normalised(counts + _weak_prior(shares))
    return _normalised(counts + _ROWS_A_STATE * sizes[-1] * _additive_fit(counts, shares))


def _weak_prior(shares: Array) -> Array:
    """For each state of one parent."""
    return (shares * len(shares) + 1) / 8


def _normalised(table: Array) -> Array:
    return table / table.sum(axis=-1, keepdims=True)


def _additive_fit(counts: Array, shares: Array) -> Array:
    """Iterative scaling to the parents' own table, and to the child's table with each parent."""
    parents = range(counts.ndim - 1)
    counts = counts + _weak_prior(shares) * max(counts.shape[:-1]) / math.prod(counts.shape[:-1])
    others = [tuple(axis for axis in parents if axis != parent) for parent in parents]
    margins = [(axes, counts.sum(axis=axes, keepdims=True)) for axes in [(counts.ndim - 1,), *others]]
    fitted = np.ones(counts.shape)
    for _ in range(_SWEEPS):
        for axes, wanted in margins:
            fitted *= wanted / fitted.sum(axis=axes, keepdims=True)
    return _normalised(fitted)
