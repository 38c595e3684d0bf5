"""Each column's chances given its parents, over the states and bins."""

import math
from collections.abc import Sequence

import numpy as np
from scipy.special import gammaln, softmax

from robusttree.arrays import Array, Floats

_SWEEPS = 12
_ROWS_A_STATE = (0.08, 0.25, 0.7, 2, 5, 15)  # that may draw each distribution towards a simpler fit


def conditional_chances(states: Array, sizes: Sequence[int], weights: Floats | None) -> Array:
    """``states`` has the parents and then the child as rows, and so has the result as axes. No chance is zero.

    Many cells of a large table have few rows. So the counts are smoothed towards simpler fits: the column's own shares,
    and with two parents or more a logistic fit in which they add up. The result is a mean over these and over how far
    to smooth, in which each counts by how likely it makes the counts.
    """
    counts = np.bincount(np.ravel_multi_index(tuple(states), sizes), weights, math.prod(sizes)).reshape(sizes)
    shares = counts.reshape(-1, sizes[-1]).sum(axis=0) + 1 / sizes[-1]
    shares = shares / shares.sum()
    if len(sizes) == 1:
        return shares
    simpler = [np.broadcast_to((shares + 1 / sizes[-1]) / 2, sizes)]
    if len(sizes) > 2:
        simpler.append(_additive_fit(counts, shares))
    amounts = sizes[-1] * np.array(_ROWS_A_STATE)
    trust = softmax(np.array([_log_evidence(counts, fit, amounts) for fit in simpler]) / 2)  # [fit, amount]
    a_row = 1 / (counts.sum(axis=-1)[..., None] + amounts)  # what one row adds to a chance, under each amount
    chances = counts * (a_row @ trust.sum(axis=0))[..., None]
    for fit, own in zip(simpler, trust, strict=True):
        chances += fit * (a_row @ (own * amounts))[..., None]
    return chances


def _log_evidence(counts: Array, fit: Array, amounts: Floats) -> Floats:
    """Return the log chance of the rows under the Dirichlet prior that spreads each amount of rows as ``fit`` does."""
    totals = counts.sum(axis=-1)
    priors, amounts = np.outer(amounts, fit[counts > 0]), amounts[:, None]
    of_cells = gammaln(counts[counts > 0] + priors) - gammaln(priors)
    of_totals = gammaln(totals[totals > 0] + amounts) - gammaln(amounts)
    return of_cells.sum(axis=1) - of_totals.sum(axis=1)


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
