"""How alike the rows of one cluster are in each column, from one more pass over the kept rows.

A row's *residual* in a column has an entry ``([x = s] − p_s) / √p_s`` for each state ``s``, with the shares ``p`` of
its class. The products of the residuals of different rows in one cluster, over those of a row with itself, are a matrix
of correlations. Its eigenvalues are 0 where a cluster tells nothing, and 1 where all its rows agree.
"""

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations
from typing import Any

import numpy as np

from robusttree.arrays import Array, reciprocal
from robusttree.data.columns.cluster_keys import NO_CLUSTER
from robusttree.data.counting.blocks import Block, even_blocks
from robusttree.data.counting.clusters import Clusters, Slots
from robusttree.data.counting.kept_rows import KeptRows
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.graph import Graph
from robusttree.pairs.ranks import centred_midranks

_ROWS_AT_ONCE = 1 << 16
_MOST_PAIRS = 48  # from which ``together`` is measured
_FEWEST_SPANS = 3  # that a drifting series is worth


@dataclass(frozen=True)
class Intraclass:
    """Each array has an entry for every variable."""

    clusters: Clusters
    together: float  # 0 if each column repeats within a cluster by itself, and 1 if whole rows repeat
    known: Array  # the rows that have it
    size: Array  # of the cluster that a typical one of those is in
    mean: Array  # of the eigenvalues
    mean_square: Array
    along_scale: Array  # the correlation of the ranks, or 0 if it has no scale
    drift: Array  # how many neighbouring spans of time count as one cluster; it is a factor of ``size``
    own: Array | None = None  # for each pair, in a matrix: the effect of its link varying between clusters

    def of_pairs(self, measure: Array, graph: Graph) -> Array:
        """Return the intraclass correlation of each pair's table, from that of its two columns."""
        first, second = measure[graph.u], measure[graph.v]
        return (1 - self.together) * first * second + self.together * np.minimum(first, second)


@dataclass(frozen=True)
class _Probe:
    """Gives each row some numbers, by its cell in a table. The last number is 1, and counts the rows."""

    places: tuple[int, ...]  # of the table's variables in the coded rows
    counts: Array  # the table
    values: Array  # for each cell, and zeros for a row with a missing cell

    @classmethod
    def of(cls, tables: PairTables, variables: list[int], counts: Array, values: Array) -> "_Probe":
        """``counts`` has the class last, and ``values`` one more axis."""
        places = tables.places[variables].tolist() + ([tables.target_place] if tables.target is not None else [])
        values = np.pad(values.reshape(counts.size, -1), ((0, 0), (0, 1)), constant_values=1)
        return cls(tuple(places), counts.reshape(counts.shape[: len(places)]), np.pad(values, ((0, 1), (0, 0))))

    def cells(self, block: Block) -> Array:
        codes = block.codes[list(self.places)]
        cells = np.ravel_multi_index(tuple(codes), self.counts.shape, mode="clip")
        return np.where(codes.min(axis=0) < 0, self.counts.size, cells)

    def within(self) -> Array:
        """Return the mean products of a row's numbers with themselves."""
        values = self.values[:-1, :-1]
        return values.T @ (self.counts.reshape(-1, 1) * values) * reciprocal(self.counts.sum())


def measure_intraclass(tables: PairTables, rows: KeptRows, clusters: Clusters) -> Intraclass:
    columns = [_column_probe(tables, k) for k in range(len(tables.sizes))]
    simplest = tables.sizes.argsort(kind="stable")[: _MOST_PAIRS + 1].tolist()
    neighbours = sorted(combinations(range(len(simplest)), 2), key=lambda pair: pair[1] - pair[0])[:_MOST_PAIRS]
    probes = columns + [_pair_probe(tables, simplest[a], simplest[b]) for a, b in neighbours]
    slots = clusters.slots(sum(probe.values.shape[1] for probe in probes))
    sums, squares = rows.total(partial(_sum_in_clusters, probes, slots, tables.squares is not None), _add_lists)
    # The products of different rows in one cluster: those of the clusters' sums, less those of each row with itself.
    between = [
        x.T @ x - own.values.T @ (q[:, None] * own.values) for own, x, q in zip(probes, sums, squares, strict=True)
    ]
    found = [
        _column_intraclass(tables, k, probe, between[k], sums[k] if clusters.are_in_time else None)
        for k, probe in enumerate(columns)
    ]
    together = _togetherness(probes[len(columns) :], between[len(columns) :])
    return Intraclass(clusters, round(together, 10), *np.round(found, 10).T)


def _state_totals(joint: Array, tables: PairTables, k: int) -> Array:
    """Return ``[state, class]`` for one variable."""
    states = np.arange(tables.starts[k], tables.starts[k] + tables.sizes[k])
    return joint[states, states].reshape(len(states), -1).astype(float)


def _column_probe(tables: PairTables, k: int) -> _Probe:
    counts = _state_totals(tables.joint, tables, k)
    shares = (counts * reciprocal(counts.sum(axis=0))).T
    return _Probe.of(tables, [k], counts, (np.eye(len(counts))[:, None] - shares) * np.sqrt(reciprocal(shares)))


def _pair_probe(tables: PairTables, u: int, v: int) -> _Probe:
    """Whether each column has its commonest state, and the product of the two, all less their means in the class."""
    counts = np.atleast_3d(tables.table(u, v))

    def centred(values: Array) -> Array:
        return values - (counts * values).sum(axis=(0, 1)) * reciprocal(counts.sum(axis=(0, 1)))

    margins = (counts.sum(axis=axes, keepdims=True).round(6) for axes in ((1, 2), (0, 2)))
    first, second = (centred(np.arange(x.size).reshape(x.shape) == x.argmax()) for x in margins)
    return _Probe.of(
        tables, [u, v], counts, np.stack(np.broadcast_arrays(first, second, centred(first * second)), axis=-1)
    )


def _sum_in_clusters(
    probes: list[_Probe], slots: Slots, has_survey_weights: bool, blocks: Iterable[Block]
) -> tuple[list[Array], list[Array]]:
    """For each probe, return each cluster's sums, and for each cell how much its rows are paired with themselves."""
    sums = [np.zeros((slots.count, x.values.shape[1])) for x in probes]
    squares = [np.zeros(len(x.values)) for x in probes]
    for block in even_blocks(blocks, _ROWS_AT_ONCE):
        used, adder = slots.adder(block)
        weights = (block.squared() if has_survey_weights else block).weights
        with_itself = (block.clusters != NO_CLUSTER) * (1.0 if weights is None else weights)
        for k, probe in enumerate(probes):
            cells = probe.cells(block)
            sums[k][used] += adder @ probe.values.take(cells, axis=0)
            squares[k] += np.bincount(cells, with_itself, len(probe.values))
    return sums, squares


def _add_lists(first: tuple[list[Array], ...], second: tuple[list[Array], ...]) -> Any:
    return tuple(list(map(operator.add, mine, theirs)) for mine, theirs in zip(first, second, strict=True))


def _column_intraclass(
    tables: PairTables, k: int, probe: _Probe, products: Array, in_time: Array | None
) -> tuple[float, ...]:
    """``in_time`` has the sums of the clusters, if those are spans of time."""
    known, row_pairs = probe.counts.sum(), products[-1, -1]
    squares = known if tables.squares is None else _state_totals(tables.squares, tables, k).sum()
    if row_pairs <= 1e-9 * squares:
        return known, 1, 0, 0, 0, 1
    between, within = products[:-1, :-1] / row_pairs, probe.within()
    direction = _scale_direction(probe.counts.reshape(len(within), -1).sum(axis=1), tables.variables[k].ranks)
    mean = _ratio(between.trace(), within.trace())
    mean_square = float(np.clip(_ratio((between**2).sum(), (within**2).sum()), mean**2, mean))
    along_scale = _ratio(direction @ between @ direction, direction @ within @ direction)
    drift = 1.0 if in_time is None else max(_spans_alike(in_time[:, :-1]), _spans_alike(in_time[:, :-1] @ direction))
    return known, (1 + row_pairs / squares) * drift, mean, mean_square, along_scale, drift


def _spans_alike(sums: Array) -> float:
    """Return how many neighbouring spans count as one, for a series that drifts.

    It is Bartlett's factor for two series with this autocorrelation, whose bias is removed as Kendall did.
    """
    if not (squares := float((sums**2).sum())) > 1e-9:
        return 1.0
    memory = float((sums[1:] * sums[:-1]).sum()) / squares
    memory = min(max(memory + (1 + 3 * memory) / len(sums), 0), 0.99)
    return min((1 + memory**2) / (1 - memory**2), max(len(sums) / _FEWEST_SPANS, 1))


def _togetherness(probes: list[_Probe], products: list[Array]) -> float:
    """Return where the correlation of products lies, between the product of their factors' and the lesser one."""
    excess = room = 0.0
    for probe, own in zip(probes, products, strict=True):
        if own[-1, -1] > 1e-9:
            first, second, both = map(_ratio, own.diagonal()[:-1] / own[-1, -1], probe.within().diagonal())
            excess, room = excess + both - first * second, room + min(first, second) - first * second
    return _ratio(excess, room)


def _ratio(part: float, whole: float) -> float:
    return float(np.clip(part / whole, 0, 1)) if whole > 1e-12 else 0.0


def _scale_direction(totals: Array, ranks: Sequence[int]) -> Array:
    """Return the vector whose product with a residual is the row's centred midrank."""
    on_scale = np.where(np.array(ranks) >= 0, totals, 0)
    return centred_midranks(on_scale[:, None], np.array(ranks)[:, None])[:, 0] * np.sqrt(on_scale)
