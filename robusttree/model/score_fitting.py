"""Fit the weights of a score, on terms that each training row would have had if it had not been counted."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from scipy.special import log_softmax

from robusttree.arrays import Array
from robusttree.data.columns.cluster_keys import NO_CLUSTER
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.tables import PairTables
from robusttree.model.score import Score, Term, column_probabilities, edge_ratios
from robusttree.names import Pair

_MOST_NUMBERS = 1 << 23  # in the terms of all rows and classes
_FEWEST_ROWS = 500
_PULL = 3  # of each weight towards the common one
_LEAST_COMMON = 0.05

Ends = tuple[int, ...]  # of a term: a variable, or an edge's two


def fit_score(tables: PairTables, edges: Sequence[Pair], rows: Block, worth: float) -> Score:
    """``rows`` has the variables of ``tables`` and then the target. A row is ``worth`` that many independent ones."""
    ends = [(k,) for k in range(len(tables.sizes))] + sorted(
        tuple(sorted(tables.index[x] for x in edge)) for edge in edges
    )
    shares = worth * tables.class_totals + 1
    rows = _distinct_rows(rows.rows(np.flatnonzero(rows.codes[-1] >= 0)), tables.squares is not None)
    left_out = _LeftOut(rows, tables, worth)
    most = max(_MOST_NUMBERS // (len(ends) * len(shares)), _FEWEST_ROWS)
    chosen = np.sort(np.random.default_rng(0).permutation(rows.size)[:most])
    values = left_out.terms(ends, chosen)
    weights = _fit_weights(
        values, np.log(shares / shares.sum()), rows.codes[-1, chosen], worth * left_out.weights[chosen]
    )

    totals = [worth * np.einsum("iic->ic", tables.table(k, k)) for k in range(len(tables.sizes))]
    chances = [column_probabilities(own, own.sum(axis=0), len(own)) for own in totals]

    def term(own: Ends, weight: float) -> Term:
        ratios = chances[own[0]]
        if len(own) == 2:
            table = worth * tables.table(*own)
            ratios = edge_ratios(table, table.sum(axis=(0, 1)), ratios[:, None] * chances[own[1]], table[..., 0].size)
        return Term(tuple(tables.variables[k].name for k in own), weight, np.log(ratios))

    return Score(shares / shares.sum(), tuple(map(term, ends, weights.tolist())))


def _distinct_rows(rows: Block, has_survey_weights: bool) -> Block:
    """Sorted, and equal rows as one with their frequency, so that the fit does not depend on their order."""
    weights = np.ones(rows.size) if rows.weights is None else rows.weights
    if rows.clusters is not None or has_survey_weights:
        return replace(rows, weights=weights).rows(np.lexsort((weights, *rows.codes)))
    flat = np.ascontiguousarray(rows.codes.T)
    _, first, kind = np.unique(flat.view(f"V{flat[0].nbytes}").ravel(), return_index=True, return_inverse=True)
    return Block(rows.codes[:, first], np.bincount(kind, weights).astype(float))


class _LeftOut:
    """The counts of some rows, as each would see them without itself, or without its whole cluster."""

    def __init__(self, rows: Block, tables: PairTables, worth: float) -> None:
        assert rows.weights is not None
        self.weights, self._rows, self._worth = rows.weights, rows, worth
        self._sizes, self._classes = tables.sizes, len(tables.class_totals)
        self._own = rows.weights if tables.squares is not None else np.minimum(rows.weights, 1)
        self._unit = np.arange(rows.size)
        if rows.clusters is not None:
            alone = rows.clusters == NO_CLUSTER
            self._unit = np.where(alone, rows.size + self._unit, np.unique(rows.clusters, return_inverse=True)[1])
            self._own = np.where(alone, self._own, rows.weights)

    def terms(self, ends: Sequence[Ends], chosen: Array) -> Array:
        """Return ``[term, row, class]`` for the chosen rows. The columns' terms come first."""
        values, chances = np.empty((len(ends), len(chosen), self._classes)), []
        for own, logarithms in zip(ends, values, strict=True):
            codes, shape = self._rows.codes[list(own)], self._sizes[list(own)]
            known, cells = codes.min(axis=0) >= 0, np.ravel_multi_index(tuple(codes), shape, mode="clip")
            cell, total = (self._others_in(groups, known, chosen) for groups in (cells, 0 * cells))
            if len(own) == 1:
                chances.append(ratios := column_probabilities(cell, total, shape[0]))
            else:
                ratios = edge_ratios(cell, total, chances[own[0]] * chances[own[1]], shape.prod())
            logarithms[:] = np.log(ratios) * known[chosen, None]
        return values

    def _others_in(self, groups: Array, known: Array, chosen: Array) -> Array:
        def by_class(keys: Array, weights: Array) -> Array:
            cells, size = keys * self._classes + self._rows.codes[-1], (keys.max() + 1) * self._classes
            return np.bincount(cells, weights * known, size).reshape(-1, self._classes)[keys[chosen]]

        together = self._unit
        if self._rows.clusters is not None:
            together = np.unique(self._unit * (groups.max() + 1) + groups, return_inverse=True)[1]
        return self._worth * np.maximum(by_class(groups, self.weights) - by_class(together, self._own), 0)


def _fit_weights(values: Array, log_shares: Array, classes: Array, weights: Array) -> Array:
    """Minimise the log loss: first with one common weight, and then with all of them, drawn towards that."""
    from scipy.optimize import minimize

    doubt = 1 / (weights.sum() + 1)
    labels = (1 - doubt) * (classes[:, None] == np.arange(len(log_shares))) + doubt / len(log_shares)

    def fit(terms: Array, centre: float, pull: float) -> Array:
        flat = terms.reshape(len(terms), -1)

        def loss(point: Array) -> tuple[float, Array]:
            logarithms = log_softmax(log_shares + (point @ flat).reshape(labels.shape), axis=1)
            value = -weights @ (labels * logarithms).sum(axis=1) + pull * ((point - centre) ** 2).sum() / 2
            slopes = flat @ (weights[:, None] * (np.exp(logarithms) - labels)).ravel() + pull * (point - centre)
            return value * doubt, slopes * doubt

        start, limits = np.full(len(terms), centre), [(0, None)] * len(terms)
        return minimize(
            loss, start, jac=True, method="L-BFGS-B", bounds=limits, options={"ftol": 1e-12, "gtol": 1e-7}
        ).x

    (common,) = fit(values.sum(axis=0, keepdims=True), 1.0, 1.0)
    return fit(values, common, _PULL / max(common, _LEAST_COMMON))
