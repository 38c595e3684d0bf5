"""A column's probabilities given its parents: a smooth fit in which the parents add up, and a table where they do not.

The smooth fit is that of ``additive_fit``. A small family's counts are then smoothed towards it.
"""

import math
from collections.abc import Sequence
from graphlib import TopologicalSorter

import numpy as np
from scipy.special import gammaln, kl_div, softmax

from robusttree.arrays import Array, Floats, significant
from robusttree.data.threads import one_thread_for_products, ordered_map
from robusttree.model.additive_fit import fit_terms_to
from robusttree.model.bases import Basis, LevelledColumn, basis_of, shares_of
from robusttree.model.nodes import BayesNet, Node, Terms, cell_numbers

_SMALL_TABLE, _LARGEST_TABLE = 2000, 100_000  # cells; between them, a table may have two for each row
_ROWS_A_LEVEL = (0.08, 0.25, 0.7, 2, 5, 15)  # that may draw each of a table's distributions towards a fit
_WORTH_A_TABLE = 3.0  # in log marginal likelihood

Fitted = dict[tuple[str, ...], Array | Terms]  # by the names of the parents and the column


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


def fit_conditional(codes: Sequence[Array], bases: Sequence[Basis], weights: Floats) -> Array | Terms:
    """``codes`` and ``bases`` have the parents, and then the column itself. Only digits that matter are kept."""
    sizes = [len(basis.values) for basis in bases]
    shares, cells = shares_of(codes[-1], sizes[-1], weights), math.prod(sizes)
    if len(sizes) == 1:
        return significant(shares)
    if cells > min(max(_SMALL_TABLE, 2 * weights.sum()), _LARGEST_TABLE):
        return fit_terms_to(codes[:-1], np.eye(sizes[-1])[:, codes[-1]] * weights, bases, with_products=True)[0]
    counts = np.bincount(cell_numbers(codes, sizes), weights, cells).reshape(-1, sizes[-1])
    occupied, every = np.flatnonzero(counts.any(axis=1)), np.indices(sizes[:-1]).reshape(len(sizes) - 1, -1)
    terms, freedom = fit_terms_to(list(every[:, occupied]), counts[occupied].T, bases, with_products=True)
    table = _smoothed(counts, terms.probabilities(list(every)).T, freedom, shares)
    return terms if table is None else significant(table.reshape(sizes))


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
