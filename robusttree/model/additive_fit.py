"""The smooth fit of a column to its parents: a multinomial regression with normal priors.

The log probabilities are an intercept and one term ``B_parent · Θ · B_childᵀ`` for each parent, where ``B`` is a
column's basis. Where the residuals show a peak or a product that this misses, it is added and the fit is made again.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy.sparse import csr_array
from scipy.special import softmax

from robusttree.arrays import Array, Floats, significant
from robusttree.model.bases import Basis
from robusttree.model.missed_terms import Extras, Family, missed_peaks, missed_products, sharp_peaks
from robusttree.model.nodes import LARGEST_LOG_ODDS, Product, Terms, cell_numbers

_PRIOR_VARIANCE = 4.0
_INTERCEPT_VARIANCE = 100.0
_PEAK_VARIANCE = 25.0
_PRIOR_SIZES = np.array([2, 1, 0.5, 0.2, 0.07, 0.02])
_FLOOR_ROWS = 0.5
_MOST_REFITS, _LARGE_FIT = 2, 5_000_000  # a fit of more products is made again only once
_LARGE_DESIGN, _MOST_SINGLE_ROWS = 50_000, 200_000  # a large design of few rows is twice as fast in single precision
_FIRST_SLOPE_LEFT, _SLOPE_LEFT = 0.1, 0.05  # about the standard errors by which a fit may miss its mode
_LEAST_LOGIT = -40  # smaller odds would leave the range in which single precision is fast


class _Mode(NamedTuple):
    intercept: Floats
    heights: Floats  # of the peaks
    theta: Array  # [own function, parents' function]
    variance: Array  # of each entry, roughly


def fit_terms_to(
    parents: Sequence[Array], counts: Array, bases: Sequence[Basis], *, with_products: bool = False
) -> tuple[Terms, float]:
    """Fit a column to its parents, and return the terms with their effective number of coefficients.

    Rows that agree on all parents form a *cell*. ``counts`` is ``[own level, cell]``, and ``parents`` has each cell's
    levels. ``bases`` has the parents, and then the column itself. A full table would need rows in every cell; a sum of
    terms needs them only in every level of each parent.
    """
    family = Family(parents, counts, bases)
    extras = Extras(sharp_peaks(family))
    terms, freedom, first = _fit(family, extras)
    for _ in range(1 if family.design.size * len(counts) > _LARGE_FIT else _MOST_REFITS):
        probabilities = terms.probabilities(parents)
        peaks = missed_peaks(family, probabilities, extras)
        products = missed_products(family, terms, probabilities, extras) if with_products else ()
        if not peaks and not products:
            break
        extras = Extras(extras.peaks + peaks, extras.products + products)
        more = ((0, 0), (0, len(products)))
        start = first._replace(heights=np.pad(first.heights, (0, len(peaks))), theta=np.pad(first.theta, more))
        terms, freedom, first = _fit(family, extras, start)
    return terms, freedom


def in_cells(parents: Sequence[Array], own: Array, size: int, weights: Floats) -> tuple[list[Array], Array, Array]:
    """Return what ``fit_terms_to`` takes for these rows, and each row's cell. ``own`` has ``size`` levels."""
    cells = np.zeros(len(own), np.intp)
    for levels in parents:
        cells = pd.factorize(cells * (int(levels.max(initial=0)) + 1) + levels)[0]
    first = np.unique(cells, return_index=True)[1]
    counts = np.bincount(cell_numbers([own, cells], [size, len(first)]), weights, size * len(first))
    return [levels[first] for levels in parents], counts.reshape(size, len(first)), cells


def _fit(family: Family, extras: Extras, start: _Mode | None = None) -> tuple[Terms, float, _Mode]:
    """A first fit shows how large each group of coefficients is. The second goes on with priors of that size.

    The first is returned too, for another fit to ``start`` from.
    """
    counts, (*bases, own_basis) = family.counts, family.bases
    rows = float(counts.sum())
    shares = (counts.sum(axis=1) + 1 / len(counts)) / (rows + 1)
    design, peaks = np.vstack([family.design, *map(family.product, extras.products)]), family.cells_of(extras.peaks)
    first = _posterior_mode(design, counts, own_basis.values, shares, peaks, start, _FIRST_SLOPE_LEFT)
    groups = [size for basis in bases for size in basis.groups] + [1] * len(extras.products)
    of_parents = _prior_sizes(first.theta.T, first.variance.T, groups)
    of_own = _prior_sizes(first.theta, first.variance, own_basis.groups)
    of_own = of_own / of_own.max(initial=0)  # the parents' sizes say how large the coefficients are in all
    own = own_basis.values * of_own
    start = first._replace(theta=first.theta / np.outer(of_own, of_parents))
    final = _posterior_mode(design * of_parents[:, None], counts, own, shares, peaks, start, _SLOPE_LEFT)
    effects = (own @ final.theta * of_parents).T
    *blocks, of_products = np.split(effects, np.cumsum([basis.values.shape[1] for basis in bases]))
    by_parent = [basis.values @ block for basis, block in zip(bases, blocks, strict=True)]
    for peak, height in zip(extras.peaks, final.heights, strict=True):
        by_parent[peak.parent][peak.levels, peak.own] += height
    products = [Product(x.parents, x.scores, effect) for x, effect in zip(extras.products, of_products, strict=True)]
    intercept = final.intercept - np.array([x.mean for x in extras.products]) @ of_products
    floor = significant(shares * _FLOOR_ROWS / (rows + _FLOOR_ROWS), 3)
    freedom = float((1 - final.variance / _PRIOR_VARIANCE).sum()) + sum(peak.cost for peak in extras.peaks)
    return storable(Terms(intercept, tuple(by_parent), floor, tuple(products))), freedom, first


def storable(terms: Terms) -> Terms:
    """A near copy of a parent has huge terms that almost cancel. So if they must shrink, they all shrink alike."""
    factor = min((LARGEST_LOG_ODDS - 1) / max(terms.reach + np.ptp(terms.intercept), 1), 1)

    def kept(values: Array) -> Array:
        return (factor * values).round(4) + 0.0

    products = tuple(Product(x.parents, x.scores, kept(x.effect)) for x in terms.products)
    return Terms(kept(terms.intercept), tuple(map(kept, terms.of_parents)), terms.floor, products)


def _posterior_mode(
    design: Array, counts: Array, own: Array, shares: Floats, peaks: csr_array, start: _Mode | None, slope_left: float
) -> _Mode:
    """``design`` is ``[parents' function, cell]``. It is turned and scaled until L-BFGS has a round bowl to go down.

    ``peaks`` marks each one's entries of the flat ``counts``.
    """
    from scipy.optimize import minimize  # slow to import

    totals = counts.sum(axis=0)
    spread, turn = np.linalg.eigh((design * totals) @ design.T)
    own_spread, usual = shares @ (own - shares @ own) ** 2, np.log(shares)
    scale = 1 / np.sqrt(np.outer(own_spread, spread.clip(0)) + 1 / _PRIOR_VARIANCE)
    shift_scale, peak_scale = 1 / np.sqrt(totals.sum() * shares + 1), 1 / np.sqrt(peaks @ counts.ravel() / 2 + 1)
    kind: Any = np.float32 if design.size > _LARGE_DESIGN and totals.sum() < _MOST_SINGLE_ROWS else np.float64
    design, own, counts, totals = (np.ascontiguousarray(x, kind) for x in (turn.T @ design, own, counts, totals))
    entries, first_theta = np.unique(peaks.indices), len(shares) + len(peak_scale)
    of_entries = peaks[:, entries]
    by_entry = of_entries.T.tocsr()

    def unpack(x: Floats) -> tuple[Floats, Floats, Array]:
        theta = x[first_theta:].reshape(scale.shape) * scale
        return x[: len(shares)] * shift_scale, x[len(shares) : first_theta] * peak_scale, theta

    def loss_and_gradient(x: Floats) -> tuple[float, Floats]:
        shift, heights, theta = unpack(x)
        logits = (own @ theta.astype(kind)) @ design
        logits += (usual + shift).astype(kind)[:, None]
        if len(entries):
            logits.ravel()[entries] += by_entry @ heights
        logits -= logits.max(axis=0)
        odds = np.exp(np.maximum(logits, _LEAST_LOGIT))
        sums = odds.sum(axis=0)
        loss = (totals * np.log(sums) - np.einsum("ij,ij->j", counts, logits)).sum(dtype=float)
        residuals = odds * (totals / sums) - counts
        penalty = np.vdot(theta, theta) / _PRIOR_VARIANCE + shift @ shift / _INTERCEPT_VARIANCE
        penalty += heights @ heights / _PEAK_VARIANCE
        of_shift = (residuals.sum(axis=1) + shift / _INTERCEPT_VARIANCE) * shift_scale
        of_peaks = (of_entries @ residuals.take(entries) + heights / _PEAK_VARIANCE) if len(entries) else heights
        of_theta = (own.T @ (design @ residuals.T).T + theta / _PRIOR_VARIANCE) * scale
        return loss + penalty / 2, np.concatenate([of_shift, of_peaks * peak_scale, of_theta.ravel()])

    x = np.zeros(first_theta + scale.size)
    if start is not None:
        scaled = (start.intercept - usual) / shift_scale, start.heights / peak_scale, start.theta @ turn / scale
        x = np.concatenate([each.ravel() for each in scaled])
    options = {"maxiter": 200, "gtol": slope_left, "ftol": 1e-12, "maxcor": 20}
    shift, heights, theta = unpack(minimize(loss_and_gradient, x, jac=True, method="L-BFGS-B", options=options).x)
    return _Mode(usual + shift, heights, theta @ turn.T, scale**2 @ (turn**2).T)


def _prior_sizes(theta: Array, variance: Array, groups: Sequence[int]) -> Floats:
    """Return a factor for each row's prior: its posterior mean among a few, the same within a group of rows.

    Without the prior, a coefficient's estimate is about normal, with the variance of its own prior and of its error.
    """
    learned = (1 - variance / _PRIOR_VARIANCE).clip(1e-9)
    estimates, spread = theta / learned, variance / learned + _PRIOR_VARIANCE * _PRIOR_SIZES[:, None, None] ** 2
    evidence = -(np.log(spread) + estimates**2 / spread).sum(axis=2) / 2  # [size, row]
    by_group = evidence @ np.eye(len(groups)).repeat(groups, axis=0)  # a constant column's group is empty
    return np.exp(np.log(_PRIOR_SIZES) @ softmax(by_group, axis=0)).repeat(groups)
