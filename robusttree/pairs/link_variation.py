"""A link may vary between clusters although neither column's shares do. So a pair has a design effect of its own.

It is measured in the direction in which the table departs from what a test assumes: each row gets a score by its cell,
and the variance of the clusters' sums is set against that of single rows. By the Cauchy–Schwarz inequality, a statistic
over that effect is at most Wald's, whatever the size of the table. The effect can only make a test fail, so it is
measured only for the pairs that pass without it.
"""

import operator
from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from robusttree.arrays import Array, reciprocal
from robusttree.data.columns.cluster_keys import NO_CLUSTER
from robusttree.data.counting.blocks import Block, even_blocks
from robusttree.data.counting.clusters import Clusters, Slots
from robusttree.data.counting.kept_rows import KeptRows
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.cell_values import CellValues
from robusttree.pairs.design_effects import DesignTables, design_batches, expected_counts, total_of
from robusttree.pairs.graph import Graph
from robusttree.pairs.intraclass import Intraclass
from robusttree.pairs.ranks import midranks_of_cells

_PAIRS_AT_ONCE = 1000
_VALUES_AT_ONCE = 1 << 20
_FEW_CLUSTERS = 6  # the excess is larger by this over the clusters, as the far tail of Student's t is wider

Direction = Callable[[Array, DesignTables], Array]  # from a batch and its positions, a score for each cell


def away_from_independence(_: Array, batch: DesignTables) -> Array:
    expected = expected_counts(batch.counts)
    return (batch.counts - expected) * reciprocal(expected)


def _along_trend(_: Array, batch: DesignTables) -> Array:
    if batch.ranks is None:
        return np.zeros(batch.counts.shape)
    x, y = midranks_of_cells(batch.counts, batch.ranks)
    return x * y


def with_own_effects(
    tables: PairTables, rows: KeptRows, intraclass: Intraclass, graph: Graph, direction: Direction
) -> Intraclass:
    """Measure the effects of these pairs, in this direction and in that of their trend. The larger one counts."""
    effects = np.ones((graph.size,) * 2)
    for start in range(0, len(graph.u), _PAIRS_AT_ONCE):
        part = graph.subgraph(np.arange(start, min(start + _PAIRS_AT_ONCE, len(graph.u))))
        batches = list(design_batches(tables, None, part))
        ways = [direction] + ([_along_trend] if any(batch.ranks is not None for _, batch in batches) else [])
        scores = [
            CellValues.of(tables, part, ((k, _centred(way(start + k, x), x.counts)) for k, x in batches))
            for way in ways
        ]
        effects[part.u, part.v] = effects[part.v, part.u] = _effects(
            scores, rows, intraclass.clusters, tables.squares is not None
        )
    return replace(intraclass, own=effects)


def _centred(scores: Array, counts: Array) -> Array:
    return scores - total_of(scores * counts) * reciprocal(total_of(counts))


def _effects(scores: list[CellValues], rows: KeptRows, clusters: Clusters, has_survey_weights: bool) -> Array:
    slots = clusters.slots(len(scores) * len(scores[0].origin))
    sums = rows.total(partial(_sum_scores, scores, slots, has_survey_weights), operator.add)
    single, alone, by_cluster = sums[:, 0], sums[:, 1], sums[:, 2:]
    units = max(slots.count + clusters.lacking, 2)
    ratio = ((by_cluster**2).sum(axis=1) + alone) * reciprocal(single.round(12)) * units / (units - 1)
    return (1 + (ratio.max(axis=0) - 1).clip(0) * (1 + _FEW_CLUSTERS / units)).round(9)


def _sum_scores(scores: list[CellValues], slots: Slots, has_survey_weights: bool, blocks: Iterable[Block]) -> Array:
    """For each kind, return the squares of all rows, those of the rows in no cluster, and each cluster's sums."""
    pairs = len(scores[0].origin)
    sums = np.zeros((len(scores), 2 + slots.count, pairs))
    for block in even_blocks(blocks, max(_VALUES_AT_ONCE // pairs, 1000)):
        used, adder = slots.adder(block)
        weights = (block.squared() if has_survey_weights else block).weights
        counted = np.array([np.ones(block.size), block.clusters == NO_CLUSTER]) * (1 if weights is None else weights)
        for own, kind in zip(sums, scores, strict=True):
            values = kind.in_rows(block).T
            own[:2] += counted @ values**2
            own[2 + used] += adder @ values
    return sums
