"""The jackknife estimate of each pair's information, and how the estimates vary and covary between samples."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np
from scipy.special import xlog1py, xlogy

from robusttree.arrays import Array, reciprocal
from robusttree.data.columns.cluster_keys import NO_CLUSTER
from robusttree.data.counting.blocks import Block, even_blocks
from robusttree.data.counting.clusters import Slots
from robusttree.data.counting.kept_rows import KeptRows
from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import TABLE, margins
from robusttree.idm.special import tabulated
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.cell_values import CellValues
from robusttree.pairs.design_effects import DesignTables, design_batches, total_of
from robusttree.pairs.graph import Graph
from robusttree.pairs.intraclass import Intraclass
from robusttree.pairs.screen.independence import degrees_of_freedom, g_test, mean_square_contingency

_INFLATION = 2  # fitted on nine public data sets, and held on seven others
_INFLUENCES = 1 << 19  # in one product
_FEWEST_ROWS = 1024
_FAR_MORE_STATES = 2.5  # times as many
_FULL = 0.75  # of the most rows that a pair has
_HUB = 0.7  # the mean z-score of a column's pairs
_ROWS_A_CELL = 5  # below which a table is sparse


@dataclass(frozen=True)
class Estimates:
    """For each pair: the estimate, its variance that the rows explain, and its variance beside that."""

    mean: Array
    shared: Array
    own: Array
    units: Array  # the independent rows or clusters behind it
    leeway: Array | float = 1.0  # how many times the deviation could be, were a cluster's rows all alike

    @property
    def deviation(self) -> Array:
        return np.sqrt(self.shared + self.own)

    def of(self, chosen: Array) -> "Estimates":
        return Estimates(self.mean[chosen], self.shared[chosen], self.own[chosen], self.units[chosen])

    def shrinkage(self, growth: float) -> Array:
        """Return the factor on the shared deviation if there were this many times the rows."""
        return inflation(self.units * growth) / inflation(self.units) / np.sqrt(growth)

    def grown(self, growth: float) -> "Estimates":
        return (
            self
            if growth == 1
            else replace(self, shared=self.shared * self.shrinkage(growth) ** 2, own=self.own / growth)
        )


def _step(x: Array) -> Array:
    """``D(x) = f(x) − f(max(x − 1, 0))`` for ``f(x) = x·ln x``, in a form that loses no digits on large counts."""
    rest = np.maximum(x - 1, 0)
    return xlogy(np.minimum(x, 1), x) + xlog1py(rest, 1 / np.maximum(rest, 1e-300))


def pseudo_values(tables: Array) -> tuple[Array, Array]:
    """Return the pseudo-value of a row in each cell, and their mean: the information, with most of its bias removed."""
    rows, columns = margins(tables)
    n, classes = total_of(rows), rows.sum(axis=0, keepdims=True)
    values = tabulated(_step, tables) - tabulated(_step, rows) - (tabulated(_step, columns) - tabulated(_step, classes))
    return values, total_of(tables * values) / np.where(n > 0, n, 1)


def _per_row(n: Array) -> Array:
    """``1 / (n·(n − 1))``. Less than two rows have no spread to speak of."""
    return 1 / (np.maximum(n, 2.0) * np.maximum(n - 1, 1))


def inflation(n: Array) -> Array:
    return 1 + _INFLATION / np.sqrt(np.maximum(n, 1))


def moments(tables: Array) -> tuple[Array, Array, Array]:
    """Return the jackknife's estimate and variance, and the variance that a smoothed table would have.

    A perfect association has no jackknife variance, so the second variance serves as a floor.
    """
    (values, mean), (rows, columns), (height, width) = pseudo_values(tables), margins(tables), tables.shape[:2]
    n, smoothing = total_of(rows), 1 / np.prod(tables.shape[:-1])
    variance = total_of(tables * (values - mean) ** 2) * _per_row(n)
    pointwise = tabulated(np.log, tables, smoothing) - tabulated(np.log, rows, width * smoothing)
    classes = tabulated(np.log, rows.sum(axis=0, keepdims=True), height * width * smoothing)
    pointwise -= tabulated(np.log, columns, height * smoothing) - classes
    chances = (tables + smoothing) / (n + 1)
    pointwise -= total_of(chances * pointwise)
    return mean, variance, total_of(chances * pointwise**2) / (n + 2)


def _beyond_chance(tables: Array) -> Array:
    """Return ``(X² − df·n/(n−1)) / 2n``, summed over the classes. It is unbiased on noise, however sparse the table."""
    rows, columns = margins(tables)
    n = rows.sum(axis=TABLE)
    excess = n * (
        mean_square_contingency(tables, rows, columns) - degrees_of_freedom(rows, columns) / np.maximum(n - 1, 1)
    )
    return total_of(excess) * reciprocal(2 * total_of(n))


def _pairs_with_a_hub(tables: PairTables, pairs: Pairs) -> Array:
    """Mark the full pairs in which one column has far more states, and on the whole goes with the other columns."""
    graph, sizes, found = pairs.graph, tables.sizes, np.zeros(len(pairs.n), dtype=bool)
    if not len(found) or sizes.max() < _FAR_MORE_STATES * sizes.min():
        return found
    larger, first, second = np.where(sizes[graph.u] >= sizes[graph.v], graph.u, graph.v), sizes[graph.u], sizes[graph.v]
    is_uneven = ~pairs.linked & (sizes[larger] >= _FAR_MORE_STATES * np.minimum(first, second))
    is_uneven &= (pairs.worth < _ROWS_A_CELL * first * second * len(tables.class_totals)) & (
        pairs.people >= _FULL * pairs.people.max()
    )
    wide = np.unique(larger[is_uneven])
    touching, scores = graph.subgraph(np.isin(graph.u, wide) | np.isin(graph.v, wide)), np.zeros(graph.size)
    for _, batch in design_batches(tables, pairs.intraclass, touching):
        own = batch.for_estimates
        z = _beyond_chance(own) * total_of(own) * np.sqrt(2 / np.maximum(g_test(own)[1], 1))
        np.add.at(scores, np.append(batch.graph.u, batch.graph.v), np.tile(z.clip(-3, 3), 2))
    return is_uneven & (scores[larger].round(6) >= _HUB * (graph.size - 1))


def _units(batch: DesignTables) -> Array:
    """The number of independent rows or clusters behind each table."""
    return batch.people / batch.cluster_size


def _influences(batch: DesignTables) -> tuple[Array, Array]:
    """Return the estimates, and the influence on them of a unit of weight in each cell."""
    values, units = pseudo_values(batch.for_estimates)[0], _units(batch)
    mean = total_of(batch.counts * values) * reciprocal(batch.n)
    return mean, (values - mean) * np.sqrt(_per_row(units)) * (units * reciprocal(batch.n))


def estimate_information(tables: PairTables, pairs: Pairs, *, with_rows: bool) -> Estimates:
    """Without the rows all pairs count as independent, which is cautious enough to need no inflation.

    On a table with few rows for its cells, the jackknife keeps much of the bias. So such a pair, if it fails the
    screen, gets at most what Pearson's statistic makes of it; unless it has a hub, whose real links fail the screen
    too.
    """
    mean, variance, floor, units = np.empty((4, len(pairs.n)))
    leeway = 1.0 if pairs.intraclass is None else np.empty(len(mean))
    has_hub = _pairs_with_a_hub(tables, pairs)
    for places, batch in design_batches(tables, pairs.intraclass, pairs.graph):
        mean[places], variance[places], floor[places] = moments(batch.for_estimates)
        units[places] = _units(batch)
        if not batch.is_plain:
            mean[places], influences = _influences(batch)
            squares = batch.counts if batch.squares is None else batch.squares
            variance[places] = total_of(squares * influences**2) * batch.cluster_effect
        if isinstance(leeway, np.ndarray):
            leeway[places] = np.sqrt(batch.cluster_size / batch.cluster_effect)
        is_sparse = pairs.worth[places] < _ROWS_A_CELL * np.prod(batch.counts.shape[:-1])
        if (biased := is_sparse & ~pairs.linked[places] & ~has_hub[places]).any():
            mean[places[biased]] = np.minimum(mean[places[biased]], _beyond_chance(batch.for_estimates[..., biased]))
    if not with_rows:
        return Estimates(mean, shared=np.zeros_like(mean), own=np.maximum(variance, floor), units=units, leeway=leeway)
    return Estimates(
        mean, shared=variance * inflation(units) ** 2, own=np.maximum(floor - variance, 0), units=units, leeway=leeway
    )


def covariance(tables: PairTables, rows: KeptRows, graph: Graph, intraclass: Intraclass | None = None) -> Array:
    """Return the covariance of the edges' estimates: the sum of the products of the influences of all sampled units.

    A unit is a cluster, or a row with its survey weight. A frequency stands for that many units.
    """
    batches = design_batches(tables, intraclass, graph)
    influences = CellValues.of(
        tables, graph, ((places, _influences(x)[1] * inflation(_units(x))) for places, x in batches)
    )
    slots = None if intraclass is None else intraclass.clusters.slots(len(graph.u))
    both = rows.total(partial(_products_and_sums, influences, slots, tables.squares is not None), operator.add)
    of_single_rows, sums = both[: len(graph.u)], both[len(graph.u) :]
    return of_single_rows + sums.T @ sums


def _products_and_sums(
    influences: CellValues, slots: Slots | None, has_survey_weights: bool, blocks: Iterable[Block]
) -> Array:
    """Return the products for the rows that count singly, and below them the sums of each cluster."""
    pairs = len(influences.origin)
    both = np.zeros((pairs + (0 if slots is None else slots.count), pairs))
    for rows in even_blocks(blocks, max(_INFLUENCES // pairs, _FEWEST_ROWS)):
        values = influences.in_rows(rows)
        if slots is not None:
            used, adder = slots.adder(rows)
            both[pairs + used] += adder @ values.T
            single = np.flatnonzero(rows.clusters == NO_CLUSTER)
            rows, values = rows.rows(single), values[:, single]
        if rows.weights is not None:
            values *= rows.weights if has_survey_weights else np.sqrt(rows.weights)
        if rows.size:
            both[:pairs] += values @ values.T
    return both
