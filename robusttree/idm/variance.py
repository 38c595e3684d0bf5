"""The posterior variance of entropy and mutual information, and its largest value over the priors.

With independent G_ij ~ Gamma(a_ij) and f(x) = x·ln x, let T = f(total) + Σ f(cells) − Σ f(rows) − Σ f(columns).
Then Var I = (Var T − N·E[I]²) / (N(N+1)), and Var T is a sum of covariances of overlapping blocks of cells.
Their leading terms add up to Σ a·L², where L is the pointwise information below. The rest is a closed form for
nested blocks, and a series for a row and a column. Axes are as in ``closed_form``.
"""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import digamma

from robusttree.arrays import Array
from robusttree.errors import InputError
from robusttree.idm.closed_form import TABLE, margins, uniform_information
from robusttree.idm.entropy import expected_entropy
from robusttree.idm.interval import checked_counts
from robusttree.idm.product import nearest_product
from robusttree.idm.special import trigamma

_SERIES_TERMS = 2000
_SEARCH_TERMS = 24
_SEARCH_CELLS = 32
_SEARCH_STEPS = (0.5, 0.3, 0.15)


def _nested(outer: Array) -> Array:
    """Return the covariance, past its leading term, of a block with a block inside it, per unit of inner mass."""
    m = outer + 1.0
    return np.where(m < 1e3, m * trigamma(m) - 1, (0.5 + (1 / 6 - 1 / (30 * m * m)) / m) / m)


def _crossing(shared: Array, row: Array, column: Array, terms: int) -> tuple[Array, Array]:
    """Return the same for a row and a column, per unit of shared mass, and a bound on that sum's error."""
    term = (shared + 1) / (2 * (row + 1) * (column + 1))
    total = term
    for k in range(2, terms + 2):
        term = term * ((k - 1) ** 2 / (k + 1)) * (shared + k) / ((row + k) * (column + k))
        total = total + term
        if k % 4 == 0 and (term <= 1e-14 * total).all():
            break
    # Term k falls like k^-(3 + row + column − shared), and always by at least the factor (k − 1)/(k + 1).
    return total + term * k / (2 + np.maximum(row - shared, 0) + column), term * k


def _pointwise(posterior: Array) -> Array:
    rows, columns = margins(posterior)
    mass = posterior.sum(axis=TABLE)
    return digamma(posterior + 1) - digamma(rows + 1) - digamma(columns + 1) + digamma(mass + 1)


def information_variance(posterior: Array, terms: int = _SERIES_TERMS) -> Array:
    rows, columns = margins(posterior)
    mass = posterior.sum(axis=TABLE)
    pointwise = _pointwise(posterior)
    mean = (posterior * pointwise).sum(axis=TABLE) / mass
    per_unit = (pointwise - mean) ** 2 + 2 * _crossing(posterior, rows, columns, terms)[0]
    per_unit += _nested(posterior) - _nested(rows) - _nested(columns) - _nested(mass)
    return np.maximum((posterior * per_unit).sum(axis=TABLE) / (mass * (mass + 1)), 0)


def entropy_variance(posterior: Array) -> Array:
    mass = posterior.sum(axis=0)
    deviation = digamma(mass + 1) - digamma(posterior + 1) - expected_entropy(posterior)
    per_unit = deviation**2 + _nested(posterior) - _nested(mass)
    return np.maximum((posterior * per_unit).sum(axis=0) / (mass * (mass + 1)), 0)


def posterior_variance(parameters: ArrayLike) -> float:
    """Return the variance of the entropy (for a vector) or mutual information (for a table) under one Dirichlet."""
    posterior = checked_counts(parameters, 1, 2)
    if not posterior.any():
        raise InputError("Dirichlet parameters must not all be zero.")
    return float(entropy_variance(posterior) if posterior.ndim == 1 else information_variance(posterior))


def information_variance_ceiling(tables: Array, s: float) -> Array:
    """Return a proved upper bound on the variance over all priors: each cell's term is taken at its worst."""
    rows, columns = margins(tables)
    smaller, larger = np.minimum(rows, columns), np.maximum(rows, columns)
    mass = tables.sum(axis=TABLE) + float(s)
    # A mean square about any centre is at least the one about the mean.
    offset = digamma(mass + 1) - uniform_information(tables, s)
    least = offset + digamma(tables + 1) - digamma(rows + s + 1) - digamma(columns + s + 1)
    greatest = offset + digamma(tables + s + 1) - digamma(smaller + s + 1) - digamma(larger + 1)
    per_unit = np.maximum(least**2, greatest**2) + 2 * sum(_crossing(tables + s, smaller + s, larger, _SEARCH_TERMS))
    per_unit += _nested(tables) - _nested(rows + s) - _nested(columns + s) - _nested(mass)
    ceiling = ((tables * per_unit).sum(axis=TABLE) + s * per_unit.max(axis=TABLE)) / (mass * (mass + 1))
    return np.clip(ceiling, 0, np.log(min(tables.shape[:2])) ** 2 / 4)


def entropy_variance_ceiling(counts: Array, s: float) -> float:
    """Return the same bound for the entropy of one vector of counts."""
    mass = counts.sum() + s
    offset = digamma(mass + 1) - expected_entropy(counts + s / len(counts))
    per_unit = np.maximum((offset - digamma(counts + 1)) ** 2, (offset - digamma(counts + s + 1)) ** 2)
    per_unit += _nested(counts) - _nested(mass)
    ceiling = (counts @ per_unit + s * per_unit.max()) / (mass * (mass + 1))
    return float(np.clip(ceiling, 0, np.log(len(counts)) ** 2 / 4))


def largest_variance_found(counts: Array, s: float, prior: str) -> float:
    """Climb from the best of the uniform prior and the vertices. A local search: the true maximum may be larger."""
    variance: Callable[[Array], Array]
    if counts.ndim == 1:
        variance, influence = entropy_variance, digamma(counts + 1)
    else:
        variance, influence = lambda a: information_variance(a, _SEARCH_TERMS), _pointwise(counts + s / counts.size)
    # In a large table, try the cells whose pointwise information is most extreme.
    order = np.argsort(influence, axis=None, kind="stable")
    cells = np.union1d(order[: _SEARCH_CELLS // 2], order[-_SEARCH_CELLS // 2 :])
    vertices = (np.arange(counts.size) == cells[:, None]).reshape(-1, *counts.shape).astype(float)
    priors = np.concatenate([vertices, np.full((1, *counts.shape), 1 / counts.size)])
    for step in (*_SEARCH_STEPS, 0.0):
        variances = variance(np.moveaxis(counts + s * priors, 0, -1))
        best = priors[variances.argmax()]
        priors = np.concatenate([best[None], best + step * (vertices - best)])
        if prior == "product":
            priors = np.array([nearest_product(each) for each in priors])
    return float(variances.max())
