"""How alike the rows of one cluster are in each column, from one more pass over the kept rows.

A row's *residual* in a column has an entry ``([x = s] − p_s) / √p_s`` for each state ``s``, with the shares ``p`` of
its class. The products of the residuals of different rows in one cluster, over those of a row with itself, are a matrix
of correlations. Its eigenvalues are 0 where a cluster tells nothing, and 1 where all its rows agree.
"""

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.cluster_keys import NO_CLUSTER
from robusttree.data.counting.blocks import Block, even_blocks
from robusttree.data.counting.clusters import Clusters, Slots
from robusttree.data.counting.kept_rows import KeptRows
from robusttree.data.counting.tables import PairTables
from robusttree.tree.ranks import centred_midranks

_ROWS_AT_ONCE = 1 << 16


@dataclass(frozen=True)
class Likeness:
    """Each array has an entry for every variable."""

    clusters: Clusters
    known: Array  # the rows that have it
    size: Array  # of the cluster that a typical one of those is in
    mean: Array  # of the eigenvalues
    mean_square: Array
    along_scale: Array  # the correlation of the ranks, or 0 if it has no scale


def measure_likeness(tables: PairTables, rows: KeptRows, clusters: Clusters) -> Likeness:
    totals = [_by_class(tables.joint, tables, k) for k in range(len(tables.sizes))]
    residuals = list(map(_residuals, totals))
    slots = clusters.slots(int(tables.sizes.sum()) + len(totals))
    task = partial(
        _sum_residuals, _Layout(tables.places, tables.target_place, tables.squares is not None), residuals, slots
    )
    sums, squares = rows.total(task, _add_lists)
    found = []
    for k, (own, counts) in enumerate(zip(residuals, totals, strict=True)):
        between = sums[k].T @ sums[k] - own.T @ (squares[k][:, None] * own)
        all_squares = (counts if tables.squares is None else _by_class(tables.squares, tables, k)).sum()
        size = 1 + max(between[-1, -1], 0) / max(all_squares, np.finfo(float).tiny)
        if size < 1 + 1e-9:
            found.append((counts.sum(), 1.0, 0.0, 0.0, 0.0))
            continue
        within = own[:-1, :-1].T @ (counts.reshape(-1, 1) * own[:-1, :-1]) / counts.sum()
        direction = _scale_direction(counts.sum(axis=0), tables.variables[k].ranks)
        found.append((counts.sum(), size, *_correlations(between[:-1, :-1] / between[-1, -1], within, direction)))
    return Likeness(clusters, *np.round(found, 10).T)


def _by_class(joint: Array, tables: PairTables, k: int) -> Array:
    """Return ``[class, state]`` for one variable."""
    states = np.arange(tables.starts[k], tables.starts[k] + tables.sizes[k])
    return joint[states, states].reshape(len(states), -1).T.astype(float)


def _residuals(counts: Array) -> Array:
    """Return a row for each class and state, and a last one of zeros for a gap. A last column of ones counts rows."""
    shares = counts / np.maximum(counts.sum(axis=1, keepdims=True), np.finfo(float).tiny)
    states = counts.shape[1]
    residuals = (np.eye(states) - shares[:, None]) / np.sqrt(np.where(shares > 0, shares, np.inf))[:, None]
    return np.pad(np.pad(residuals.reshape(-1, states), ((0, 0), (0, 1)), constant_values=1), ((0, 1), (0, 0)))


@dataclass(frozen=True)
class _Layout:
    places: Array  # of the variables in the coded rows
    target: int  # its place, or -1
    has_survey_weights: bool


def _sum_residuals(
    layout: _Layout, residuals: list[Array], slots: Slots, blocks: Iterable[Block]
) -> tuple[list[Array], list[Array]]:
    """For each variable, return each cluster's sum of residuals, and how much each residual is paired with itself."""
    sums, squares = [np.zeros((slots.count, x.shape[1])) for x in residuals], [np.zeros(len(x)) for x in residuals]
    for block in even_blocks(blocks, _ROWS_AT_ONCE):
        used, adder = slots.adder(block)
        weights = (block.squared() if layout.has_survey_weights else block).weights
        with_itself = (block.clusters != NO_CLUSTER) * (1.0 if weights is None else weights)
        classes = np.zeros(block.size, np.intp) if layout.target < 0 else block.codes[layout.target].astype(np.intp)
        for k, (own, codes) in enumerate(zip(residuals, block.codes[layout.places], strict=True)):
            lines = np.where((codes < 0) | (classes < 0), len(own) - 1, classes * (own.shape[1] - 1) + codes)
            sums[k][used] += adder @ own[lines]
            squares[k] += np.bincount(lines, with_itself, len(own))
    return sums, squares


def _add_lists(first: tuple[list[Array], ...], second: tuple[list[Array], ...]) -> Any:
    return tuple(list(map(operator.add, mine, theirs)) for mine, theirs in zip(first, second, strict=True))


def _scale_direction(totals: Array, ranks: Sequence[int]) -> Array:
    """Return the vector whose product with a residual is the row's centred midrank."""
    on_scale = np.where(np.array(ranks) >= 0, totals, 0)
    return centred_midranks(on_scale[:, None], np.array(ranks)[:, None])[:, 0] * np.sqrt(on_scale)


def _correlations(between: Array, within: Array, direction: Array) -> tuple[float, float, float]:
    def ratio(part: float, whole: float) -> float:
        return float(np.clip(part / whole, 0, 1)) if whole > 1e-12 else 0.0

    mean = ratio(between.trace(), within.trace())
    mean_square = float(np.clip(ratio((between**2).sum(), (within**2).sum()), mean**2, mean))
    return mean, mean_square, ratio(direction @ between @ direction, direction @ within @ direction)
