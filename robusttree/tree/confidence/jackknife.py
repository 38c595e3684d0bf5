"""The jackknife estimate of each pair's information, and how the estimates vary and covary between samples."""

import operator
from collections.abc import Iterable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.special import xlog1py, xlogy

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block, join_small_blocks
from robusttree.data.counting.kept_rows import KeptRows
from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import margins
from robusttree.idm.special import tabulated
from robusttree.tree.graph import Graph
from robusttree.tree.pairs import per_edge

_INFLATION = 2  # fitted on nine public data sets, and held on seven others
_INFLUENCES = 1 << 19  # in one product
_FEWEST_ROWS = 1024


@dataclass(frozen=True)
class Estimates:
    """For each pair: the estimate, its variance that the rows explain, and its variance beside that."""

    mean: Array
    shared: Array
    own: Array

    @property
    def deviation(self) -> Array:
        return np.sqrt(self.shared + self.own)


def _step(x: Array) -> Array:
    """``D(x) = f(x) − f(max(x − 1, 0))`` for ``f(x) = x·ln x``, in a form that loses no digits on large counts."""
    rest = np.maximum(x - 1, 0)
    return xlogy(np.minimum(x, 1), x) + xlog1py(rest, 1 / np.maximum(rest, 1e-300))


def pseudo_values(tables: Array) -> tuple[Array, Array]:
    """Return the pseudo-value of a row in each cell, and their mean: the information, with most of its bias removed."""
    rows, columns = margins(tables)
    n, classes = _total(rows), rows.sum(axis=0, keepdims=True)
    values = tabulated(_step, tables) - tabulated(_step, rows) - (tabulated(_step, columns) - tabulated(_step, classes))
    return values, _total(tables * values) / np.where(n > 0, n, 1)


def _total(tables: Array) -> Array:
    """Over all cells, in all classes if there are any."""
    return tables.sum(axis=tuple(range(tables.ndim - 1)))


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
    n, smoothing = _total(rows), 1 / np.prod(tables.shape[:-1])
    variance = _total(tables * (values - mean) ** 2) * _per_row(n)
    pointwise = tabulated(np.log, tables, smoothing) - tabulated(np.log, rows, width * smoothing)
    classes = tabulated(np.log, rows.sum(axis=0, keepdims=True), height * width * smoothing)
    pointwise -= tabulated(np.log, columns, height * smoothing) - classes
    chances = (tables + smoothing) / (n + 1)
    pointwise -= _total(chances * pointwise)
    return mean, variance, _total(chances * pointwise**2) / (n + 2)


def estimate_information(tables: PairTables, graph: Graph, n: Array, *, with_rows: bool) -> Estimates:
    """Without the rows all pairs count as independent, which is cautious enough to need no inflation."""
    mean, variance, floor = per_edge(tables, graph, moments, 3)
    if not with_rows:
        return Estimates(mean, shared=np.zeros_like(mean), own=np.maximum(variance, floor))
    return Estimates(mean, shared=variance * inflation(n) ** 2, own=np.maximum(floor - variance, 0))


@dataclass(frozen=True)
class _Influences:
    """A row's influence on pair ``k`` is ``values[class + 1, origin[k] + stride[k]·first code + second code]``."""

    first: Array  # the pair's variables, by their place in the coded rows
    second: Array
    target: int | None
    origin: Array
    stride: Array
    values: Array


def covariance(tables: PairTables, rows: KeptRows, graph: Graph) -> Array:
    """Return the covariance of the edges' estimates: the sum over rows, by weight, of the products of influences."""
    stride = tables.sizes[graph.v] + 1  # a slot before the states takes the missing cells, which have no influence
    sizes = (tables.sizes[graph.u] + 1) * stride
    origin, values = sizes.cumsum() - sizes + stride + 1, np.zeros((len(tables.class_totals) + 1, sizes.sum()))
    for places, batch in tables.batches(graph.u, graph.v):
        (pseudo, mean), n = pseudo_values(batch), _total(batch)
        influence = ((pseudo - mean) * np.sqrt(_per_row(n)) * inflation(n)).reshape(*batch.shape[:2], -1, len(places))
        i, j, c, _ = np.indices((*influence.shape[:3], 1))
        values[c + 1, origin[places] + stride[places] * i + j] = influence
    influences = _Influences(
        first=tables.places[graph.u],
        second=tables.places[graph.v],
        target=None if tables.target is None else tables.target_place,
        origin=origin,
        stride=stride,
        values=values,
    )
    return rows.total(partial(_products, influences), operator.add)


def _products(influences: _Influences, blocks: Iterable[Block]) -> Array:
    total = np.zeros((len(influences.origin),) * 2)
    step = max(_INFLUENCES // len(total), _FEWEST_ROWS)
    for block in join_small_blocks(blocks, step):
        for start in range(0, block.size, step):
            rows = block.rows(start, start + step)
            cells = rows.codes[influences.first] * influences.stride[:, None]
            cells += rows.codes[influences.second]
            cells += influences.origin[:, None]
            if influences.target is not None:
                cells += rows.codes[influences.target].astype(np.intp) * influences.values.shape[1]
            values = influences.values.take(cells + influences.values.shape[1])
            if rows.weights is not None:
                values *= np.sqrt(rows.weights)
            total += values @ values.T
    return total
