"""A column's probabilities given its parents: a smooth fit in which the parents add up, and a table where they do not.

The log probabilities are an intercept and one term ``B_parent · Θ · B_childᵀ`` for each parent. ``B`` is a column's
basis, and each entry of ``Θ`` has a normal prior. A small family's counts are then smoothed towards that fit.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from graphlib import TopologicalSorter
from typing import Any, NamedTuple

import numpy as np
from scipy.special import gammaln, kl_div, ndtri, softmax

from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import Variable
from robusttree.data.threads import one_thread_for_products, ordered_map
from robusttree.model.levels import Levels, states_of_levels
from robusttree.model.nodes import LARGEST_LOG_ODDS, BayesNet, Node, Terms, cell_numbers

_PRIOR_VARIANCE = 4.0
_INTERCEPT_VARIANCE = 100.0
_PRIOR_SIZES = np.array([2, 1, 0.5, 0.2, 0.07, 0.02])
_HIGHEST_DEGREE = 10
_FLOOR_ROWS = 0.5
_SMALL_TABLE, _LARGEST_TABLE = 2000, 100_000  # cells; between them, a table may have two for each row
_ROWS_A_LEVEL = (0.08, 0.25, 0.7, 2, 5, 15)  # that may draw each of a table's distributions towards a fit
_LARGE_DESIGN, _MOST_SINGLE_ROWS = 50_000, 200_000  # a large design of few rows is twice as fast in single precision
_FIRST_SLOPE_LEFT, _SLOPE_LEFT = 0.1, 0.05  # about the standard errors by which a fit may miss its mode
_LEAST_LOGIT = -40  # smaller odds would leave the range in which single precision is fast
_WORTH_A_TABLE = 3.0  # in log marginal likelihood


Fitted = dict[tuple[str, ...], Array | Terms]  # by the names of the parents and the column


@dataclass(frozen=True)
class LevelledColumn:
    """A column of the rows that a network is fitted to. They have no missing cells."""

    variable: Variable
    parents: tuple[str, ...]
    codes: Array  # of its levels
    levels: Levels | None
    is_smooth: bool  # its neighbouring levels are alike in their links

    @property
    def states(self) -> Array:
        return states_of_levels(self.variable, self.levels)


class Basis(NamedTuple):
    values: Array  # [level, function]; each function averages 0 over the rows
    has_trend: bool  # the first function is a straight line

    @property
    def groups(self) -> list[int]:
        """The numbers of functions that share the size of their prior."""
        functions = self.values.shape[1]
        return [1, functions - 1] if self.has_trend else [functions]


@one_thread_for_products()
def fit_conditionals(columns: Sequence[LevelledColumn], weights: Floats, fitted: Fitted | None = None) -> BayesNet:
    """``fitted`` has the families that were fitted to these rows before, and gets the new ones."""
    by_name = {column.variable.name: column for column in sorted(columns, key=lambda each: each.variable.name)}
    order = list(TopologicalSorter({name: column.parents for name, column in by_name.items()}).static_order())
    bases = {name: basis_of(column, weights) for name, column in by_name.items()}
    known = {} if fitted is None else fitted

    def node(name: str) -> Node:
        column = by_name[name]
        family = (*column.parents, name)
        if family not in known:
            known[family] = fit_conditional([by_name[x].codes for x in family], [bases[x] for x in family], weights)
        return Node(column.variable, tuple(map(order.index, column.parents)), known[family], column.levels)

    return BayesNet(tuple(ordered_map(node, order)))


def _shares(codes: Array, size: int, weights: Floats) -> Floats:
    counts = np.bincount(codes, weights, size) + 1 / size
    return counts / counts.sum()


def basis_of(column: LevelledColumn, weights: Floats) -> Basis:
    """Return polynomials along the scale, and indicators for what has no place on it.

    A polynomial of degree k is divided by k², so the fit prefers smooth curves.
    """
    states = column.states
    shares, ranks = _shares(column.codes, len(states), weights), np.array(column.variable.ranks)[states]
    scale = np.flatnonzero(ranks >= 0)[np.argsort(ranks[ranks >= 0], kind="stable")]
    indicators = math.sqrt(2) * (np.eye(len(states)) - shares)
    if len(scale) < 3:
        return Basis(_uncorrelated(indicators, shares), has_trend=False)
    own = shares[scale] / shares[scale].sum()
    polynomials = np.zeros((len(states), min(len(scale) - 1, _HIGHEST_DEGREE)))
    polynomials[scale] = _orthonormal_polynomials(ndtri((own.cumsum() - own / 2).clip(1e-9, 1 - 1e-9)), own)
    indicators[:, scale] *= 0 if column.is_smooth else 0.3
    rest = _uncorrelated(np.hstack([polynomials[:, 1:], indicators]), shares)
    return Basis(np.hstack([polynomials[:, :1], rest]), has_trend=True)


def _uncorrelated(functions: Array, shares: Floats) -> Array:
    """Turn them, which leaves the prior as it is, and drop those that are 0."""
    spread, turn = np.linalg.eigh((functions.T * shares) @ functions)
    return functions @ turn[:, spread > 1e-12 * spread.max()]


def _orthonormal_polynomials(scores: Floats, shares: Floats) -> Array:
    """By Stieltjes's recurrence. The shares are evened a little, or a level with no rows would get huge values."""
    even, found = 0.98 * shares + 0.02 / len(shares), [np.ones(len(scores))]
    for _ in range(min(len(scores) - 1, _HIGHEST_DEGREE)):
        higher = scores * found[-1]
        higher = higher - sum((even @ (higher * lower)) * lower for lower in found)
        found.append(higher / max(math.sqrt(even @ higher**2), 1e-9))
    return np.column_stack([(own - shares @ own) / degree**2 for degree, own in enumerate(found) if degree])


def fit_conditional(codes: Sequence[Array], bases: Sequence[Basis], weights: Floats) -> Array | Terms:
    """``codes`` and ``bases`` have the parents, and then the column itself. Only digits that matter are kept."""
    sizes = [len(basis.values) for basis in bases]
    shares, cells = _shares(codes[-1], sizes[-1], weights), math.prod(sizes)
    if len(sizes) == 1:
        return significant(shares)
    if cells > min(max(_SMALL_TABLE, 2 * weights.sum()), _LARGEST_TABLE):
        return fit_terms_to(codes[:-1], np.eye(sizes[-1])[:, codes[-1]] * weights, bases)[0]
    counts = np.bincount(cell_numbers(codes, sizes), weights, cells).reshape(-1, sizes[-1])
    occupied, every = np.flatnonzero(counts.any(axis=1)), np.indices(sizes[:-1]).reshape(len(sizes) - 1, -1)
    terms, freedom = fit_terms_to(list(every[:, occupied]), counts[occupied].T, bases)
    table = _smoothed(counts, terms.probabilities(list(every)).T, freedom, shares)
    return terms if table is None else significant(table.reshape(sizes))


def significant(values: Array, digits: int = 5) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values.ravel().tolist()]).reshape(values.shape)


def fit_terms_to(parents: Sequence[Array], counts: Array, bases: Sequence[Basis]) -> tuple[Terms, float]:
    """Return them with their effective number. ``counts`` is ``[level, cell]``, and ``parents`` has each cell's levels.

    A first fit shows how large each group of coefficients is. The second goes on with priors of that size.
    """
    rows = float(counts.sum())
    shares = (counts.sum(axis=1) + 1 / len(counts)) / (rows + 1)
    design = np.hstack([basis.values[levels] for basis, levels in zip(bases, parents, strict=False)]).T
    first = _posterior_mode(design, counts, bases[-1].values, shares)
    of_parents = _prior_sizes(first.theta.T, first.variance.T, [size for x in bases[:-1] for size in x.groups])
    of_own = _prior_sizes(first.theta, first.variance, bases[-1].groups)
    of_own = of_own / of_own.max()  # the parents' sizes say how large the coefficients are in all
    own = bases[-1].values * of_own
    start = first._replace(theta=first.theta / np.outer(of_own, of_parents))
    final = _posterior_mode(design * of_parents[:, None], counts, own, shares, start)
    effects = (own @ final.theta * of_parents).T
    blocks = np.split(effects, np.cumsum([basis.values.shape[1] for basis in bases[:-2]], dtype=int))
    terms = Terms(
        intercept=final.intercept,
        of_parents=tuple(basis.values @ block for basis, block in zip(bases, blocks, strict=False)),
        floor=significant(shares * _FLOOR_ROWS / (rows + _FLOOR_ROWS), 3),
    )
    return _storable(terms), float((1 - final.variance / _PRIOR_VARIANCE).sum())


def _storable(terms: Terms) -> Terms:
    """A near copy of a parent has huge terms that almost cancel. So if they must shrink, they all shrink alike."""
    factor = min((LARGEST_LOG_ODDS - 1) / max(terms.reach + np.ptp(terms.intercept), 1), 1)
    intercept, *of_parents = ((factor * x).round(4) + 0.0 for x in (terms.intercept, *terms.of_parents))
    return Terms(intercept, tuple(of_parents), terms.floor)


class _Mode(NamedTuple):
    intercept: Floats
    theta: Array  # [own function, parents' function]
    variance: Array  # of each entry, roughly


def _posterior_mode(design: Array, counts: Array, own: Array, shares: Floats, start: _Mode | None = None) -> _Mode:
    """``design`` is ``[parents' function, cell]``. It is turned and scaled until L-BFGS has a round bowl to go down."""
    from scipy.optimize import minimize  # slow to import

    totals = counts.sum(axis=0)
    spread, turn = np.linalg.eigh((design * totals) @ design.T)
    own_spread, usual = shares @ (own - shares @ own) ** 2, np.log(shares)
    scale = 1 / np.sqrt(np.outer(own_spread, spread.clip(0)) + 1 / _PRIOR_VARIANCE)
    shift_scale = 1 / np.sqrt(totals.sum() * shares + 1)
    kind: Any = np.float32 if design.size > _LARGE_DESIGN and totals.sum() < _MOST_SINGLE_ROWS else np.float64
    design, own, counts, totals = (np.ascontiguousarray(x, kind) for x in (turn.T @ design, own, counts, totals))

    def unpack(x: Floats) -> tuple[Floats, Array]:
        return x[: len(shares)] * shift_scale, x[len(shares) :].reshape(scale.shape) * scale

    def loss_and_gradient(x: Floats) -> tuple[float, Floats]:
        shift, theta = unpack(x)
        logits = (own @ theta.astype(kind)) @ design
        logits += (usual + shift).astype(kind)[:, None]
        logits -= logits.max(axis=0)
        odds = np.exp(np.maximum(logits, _LEAST_LOGIT))
        sums = odds.sum(axis=0)
        loss = (totals * np.log(sums) - np.einsum("ij,ij->j", counts, logits)).sum(dtype=float)
        residuals = odds * (totals / sums) - counts
        penalty = np.vdot(theta, theta) / _PRIOR_VARIANCE + shift @ shift / _INTERCEPT_VARIANCE
        of_shift = (residuals.sum(axis=1) + shift / _INTERCEPT_VARIANCE) * shift_scale
        of_theta = (own.T @ (design @ residuals.T).T + theta / _PRIOR_VARIANCE) * scale
        return loss + penalty / 2, np.append(of_shift, of_theta)

    x = np.zeros(len(shares) + scale.size)
    if start is not None:
        x = np.append((start.intercept - usual) / shift_scale, start.theta @ turn / scale)
    options = {"maxiter": 200, "gtol": _SLOPE_LEFT if start else _FIRST_SLOPE_LEFT, "ftol": 1e-12, "maxcor": 20}
    shift, theta = unpack(minimize(loss_and_gradient, x, jac=True, method="L-BFGS-B", options=options).x)
    return _Mode(usual + shift, theta @ turn.T, scale**2 @ (turn**2).T)


def _prior_sizes(theta: Array, variance: Array, groups: Sequence[int]) -> Floats:
    """Return a factor for each row's prior: its posterior mean among a few, the same within a group of rows.

    Without the prior, a coefficient's estimate is about normal, with the variance of its own prior and of its error.
    """
    learned = (1 - variance / _PRIOR_VARIANCE).clip(1e-9)
    estimates, spread = theta / learned, variance / learned + _PRIOR_VARIANCE * _PRIOR_SIZES[:, None, None] ** 2
    evidence = -(np.log(spread) + estimates**2 / spread).sum(axis=2) / 2  # [size, row]
    by_group = np.add.reduceat(evidence, np.cumsum([0, *groups[:-1]]), axis=1)
    return np.exp(np.log(_PRIOR_SIZES) @ softmax(by_group, axis=0)).repeat(groups)


def _smoothed(counts: Array, additive: Array, optimism: float, shares: Floats) -> Array | None:
    """Return the counts, drawn towards simpler fits; or None if the additive one is about as good by itself.

    It is a mean over the fits and over how far to smooth, in which each counts by how likely it makes the counts.
    The additive fit has seen them already, and so loses its ``optimism``.
    """
    simpler = [additive, np.broadcast_to((shares + 1 / len(shares)) / 2, counts.shape)]
    amounts = len(shares) * np.array(_ROWS_A_LEVEL)
    peaked, peaks = _with_peaks(counts, shares)
    simpler += [peaked] if peaks else []
    evidence = np.array([_log_evidence(counts, fit, amounts) for fit in simpler])  # [fit, amount]
    totals = counts.sum(axis=1)
    evidence[0] -= optimism * np.minimum(amounts[-1] / totals[totals > 0], 1).mean()  # a prior hardly moves full cells
    evidence[2:] -= peaks * math.log(counts.size)  # for saying where they are
    if evidence.max() < np.vdot(counts, np.log(additive)) - optimism + _WORTH_A_TABLE:
        return None
    trust = softmax(evidence / 2)
    a_row = 1 / (totals[:, None] + amounts)  # what one row adds to a probability, under each amount
    table = counts * (a_row @ trust.sum(axis=0))[:, None]
    for fit, own in zip(simpler, trust, strict=True):
        table += fit * (a_row @ (own * amounts))[:, None]
    return table


def _with_peaks(counts: Array, shares: Floats) -> tuple[Array, int]:
    """Return the column's own proportions, but for the cells that stand far above them; and how many those are.

    A normal prior flattens such peaks, as where a home and a workplace are often the same town.
    """
    totals = counts.sum(axis=1, keepdims=True)
    is_peak = (counts > totals * shares) & (kl_div(counts, totals * shares) > math.log(counts.size) + 2)
    peaks, rest = is_peak * counts / (totals + 1), ~is_peak * shares
    return peaks + (1 - peaks.sum(axis=1, keepdims=True)) * rest / rest.sum(axis=1, keepdims=True), int(is_peak.sum())


def _log_evidence(counts: Array, fit: Array, amounts: Floats) -> Floats:
    """Return the log probability of the rows under a Dirichlet prior that spreads each amount as ``fit`` does."""
    totals = counts.sum(axis=-1)
    priors, amounts = np.outer(amounts, fit[counts > 0]), amounts[:, None]
    of_cells = gammaln(counts[counts > 0] + priors) - gammaln(priors)
    of_totals = gammaln(totals[totals > 0] + amounts) - gammaln(amounts)
    return of_cells.sum(axis=1) - of_totals.sum(axis=1)
