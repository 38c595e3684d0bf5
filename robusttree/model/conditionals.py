"""A column's probabilities given its parents: a smooth fit in which the parents add up, and a table where they do not.

The smooth fit is that of ``additive_fit``. A small family's counts are then smoothed towards it.
"""

import math
from collections.abc import Sequence
from dataclasses import replace
from graphlib import TopologicalSorter

import numpy as np
from scipy.special import gammaln, softmax

from robusttree.arrays import Array, Floats, significant
from robusttree.data.threads import one_thread_for_products, ordered_map
from robusttree.model.additive_fit import fit_terms_to, in_cells, storable
from robusttree.model.bases import Basis, LevelledColumn, basis_of, shares_of
from robusttree.model.nodes import BayesNet, Node, Terms, cell_numbers

_SMALL_TABLE, _LARGEST_TABLE = 2000, 100_000  # cells; between them, a table may have two for each row
_ROWS_A_LEVEL = (0.08, 0.25, 0.7, 2, 5, 15)  # that may draw each of a table's distributions towards a fit
_SCALINGS = 10
_WORTH_A_TABLE = 3.0  # in log marginal likelihood

Fitted = dict[tuple[str, ...], Array | Terms]  # by the names of the parents and the column


@one_thread_for_products()
def fit_conditionals(columns: Sequence[LevelledColumn], weights: Floats, fitted: Fitted | None = None) -> BayesNet:
    """Return the network of these columns, each fitted to its parents on rows with these weights.

    The likelihood is a product over the families, so each is fitted by itself, side by side. ``fitted`` has the
    families that were fitted to these rows before, and gets the new ones: the search for lost links fits most of them
    already.
    """
    by_name = {column.variable.name: column for column in sorted(columns, key=lambda each: each.variable.name)}
    order = list(TopologicalSorter({name: column.parents for name, column in by_name.items()}).static_order())
    bases = {name: basis_of(column, weights) for name, column in by_name.items()}
    known = {} if fitted is None else fitted

    def node(name: str) -> Node:
        column = by_name[name]
        family = (*column.parents, name)
        if family not in known:
            codes, own_bases = [by_name[x].codes for x in family], [bases[x] for x in family]
            if column.is_known is None or not column.parents:
                known[family] = fit_conditional(codes, own_bases, weights)
            else:
                known[family] = _fit_to_known_cells(column, codes, own_bases, weights)
        return Node(column.variable, tuple(map(order.index, column.parents)), known[family], column.levels)

    return BayesNet(tuple(ordered_map(node, order)))


def fit_conditional(codes: Sequence[Array], bases: Sequence[Basis], weights: Floats) -> Array | Terms:
    """Return a column's probabilities given its parents: a table, or the terms of the smooth fit.

    ``codes`` and ``bases`` have the parents, and then the column itself. A table is tried only if the rows could fill
    it, and taken only if it makes them clearly likelier. Only digits that matter are kept, so that a stored model
    answers as this one does.
    """
    sizes = [len(basis.values) for basis in bases]
    shares, cells = shares_of(codes[-1], sizes[-1], weights), math.prod(sizes)
    if len(sizes) == 1:
        return significant(shares)
    if cells > min(max(_SMALL_TABLE, 2 * weights.sum()), _LARGEST_TABLE):
        parents, counts, _ = in_cells(codes[:-1], codes[-1], sizes[-1], weights)
        return fit_terms_to(parents, counts, bases, with_products=True)[0]
    counts = np.bincount(cell_numbers(codes, sizes), weights, cells).reshape(-1, sizes[-1])
    occupied, every = np.flatnonzero(counts.any(axis=1)), np.indices(sizes[:-1]).reshape(len(sizes) - 1, -1)
    terms, freedom = fit_terms_to(list(every[:, occupied]), counts[occupied].T, bases, with_products=True)
    table = _smoothed(counts, terms.probabilities(list(every)).T, freedom, shares)
    return terms if table is None else significant(table.reshape(sizes))


def _fit_to_known_cells(
    column: LevelledColumn, codes: Sequence[Array], bases: Sequence[Basis], weights: Floats
) -> Array | Terms:
    """Filled cells would blur a column's links. They only set its proportions: the known ones may be untypical."""
    assert column.is_known is not None
    known, shares = np.flatnonzero(column.is_known), shares_of(column.codes, len(column.states), weights)
    fit = fit_conditional([own[known] for own in codes], bases, weights[known])
    if column.is_follow_up:
        return fit
    found, factors = Node(column.variable, (), fit, column.levels).probabilities(codes[:-1]), np.ones(len(shares))
    for _ in range(_SCALINGS):
        factors = shares * weights.sum() / (found @ (weights / (factors @ found)))
    return reweighted(fit, 0, np.tile(np.log(factors), (len(bases[0].values), 1)))


def reweighted(conditional: Array | Terms, parent: int, logs: Array) -> Array | Terms:
    """Add ``logs[the parent's level, own level]`` to the log odds. The parent goes by its place among the parents."""
    if isinstance(conditional, Terms):
        terms, mean = list(conditional.of_parents), logs.mean(axis=0)
        terms[parent] = terms[parent] + logs - mean
        return storable(replace(conditional, intercept=conditional.intercept + mean, of_parents=tuple(terms)))
    table = conditional * np.exp(np.expand_dims(logs, [k for k in range(conditional.ndim - 1) if k != parent]))
    return significant(table / table.sum(axis=-1, keepdims=True))


def _smoothed(counts: Array, additive: Array, optimism: float, shares: Floats) -> Array | None:
    """Return the counts, drawn towards simpler fits; or None if the additive one is about as good by itself.

    It is a mean over the fits and over how far to smooth, in which each counts by how likely it makes the counts.
    The additive fit has seen them already, and so loses its ``optimism``.
    """
    simpler = [additive, np.broadcast_to((shares + 1 / len(shares)) / 2, counts.shape)]
    amounts = len(shares) * np.array(_ROWS_A_LEVEL)
    evidence = np.array([_log_evidence(counts, fit, amounts) for fit in simpler])  # [fit, amount]
    totals = counts.sum(axis=1)
    evidence[0] -= optimism * np.minimum(amounts[-1] / totals[totals > 0], 1).mean()  # a prior hardly moves full cells
    if evidence.max() < np.vdot(counts, np.log(additive)) - optimism + _WORTH_A_TABLE:
        return None
    trust = softmax(evidence / 2)
    a_row = 1 / (totals[:, None] + amounts)  # what one row adds to a probability, under each amount
    table = counts * (a_row @ trust.sum(axis=0))[:, None]
    for fit, own in zip(simpler, trust, strict=True):
        table += fit * (a_row @ (own * amounts))[:, None]
    return table


def _log_evidence(counts: Array, fit: Array, amounts: Floats) -> Floats:
    """Return the log probability of the rows under a Dirichlet prior that spreads each amount as ``fit`` does."""
    totals = counts.sum(axis=-1)
    priors, amounts = np.outer(amounts, fit[counts > 0]), amounts[:, None]
    of_cells = gammaln(counts[counts > 0] + priors) - gammaln(priors)
    of_totals = gammaln(totals[totals > 0] + amounts) - gammaln(amounts)
    return of_cells.sum(axis=1) - of_totals.sum(axis=1)
