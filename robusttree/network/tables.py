"""Each column's chances given its parents, over the states and bins."""

import math
from collections.abc import Sequence
from functools import partial

import numpy as np

from robusttree.arrays import Array, Floats

_SWEEPS = 12
_ROWS_A_STATE = (2, 0.25, 0.7, 5, 15)  # that may draw each distribution towards the simpler fit


def conditional_chances(states: Array, sizes: Sequence[int], weights: Floats | None) -> Array:
    """``states`` has the parents and then the child as rows, and so has the result as axes. No chance is zero.

    Many cells of a large table have few rows. So the counts are smoothed towards a simpler fit, as far as that predicts
    rows that are left out: the column's own shares, or with two parents or more a logistic fit in which they add up.
    """
    counts = np.bincount(np.ravel_multi_index(tuple(states), sizes), weights, math.prod(sizes)).reshape(sizes)
    shares = counts.reshape(-1, sizes[-1]).sum(axis=0) + 1 / sizes[-1]
    shares = shares / shares.sum()
    if len(sizes) == 1:
        return shares
    simpler = (shares + 1 / sizes[-1]) / 2 if len(sizes) == 2 else _additive_fit(counts, shares)
    priors = (rows * sizes[-1] * simpler for rows in _ROWS_A_STATE)
    return _normalised(counts + max(priors, key=partial(_left_out_likelihood, counts)))


def _left_out_likelihood(counts: Array, prior: Array) -> float:
    """Return how well each row is predicted by all others."""
    totals, smoothed = counts.sum(axis=-1, keepdims=True), np.maximum(counts - 1, 0) + prior
    return round(
        float((counts * np.log(smoothed / (np.maximum(totals - 1, 0) + prior.sum(axis=-1, keepdims=True)))).sum()), 6
    )


def _weak_prior(shares: Array) -> Array:
    """For each state of one parent."""
    return (shares * len(shares) + 1) / 3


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
            kept = [axis for axis in range(fitted.ndim) if axis not in axes]
            fitted *= wanted / np.einsum(fitted, range(fitted.ndim), kept).reshape(wanted.shape)
    return _normalised(fitted)
