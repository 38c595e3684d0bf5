"""All pairs of variables, with their rows and constraints, and work that is done for each of them."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.graph import Graph
from robusttree.pairs.intraclass import Intraclass


@dataclass(frozen=True, kw_only=True)
class Pairs:
    """All pairs of variables, with the rows that count for each."""

    graph: Graph
    n: Array  # as the intervals count them
    people: Array  # the same, but for survey weights: then the effective number of the pair's own rows
    worth: Array  # in independent rows
    linked: Array  # beyond chance: by the screen, or at its usual level if it is off
    candidate: Array
    required: Array
    forbidden: Array
    intraclass: Intraclass | None = None  # of the rows of one cluster
    copied: Array | None = None  # the pairs whose constraint comes from merging copies

    @cached_property
    def allowed(self) -> Array:
        """The pairs that could be edges but for the screen."""
        return self.required | (~self.forbidden & (self.n > 0))


def per_edge(
    tables: PairTables,
    graph: Graph,
    function: Callable[[Array, Array | None], tuple[Array, ...]],
    count: int,
    *,
    pad: bool = False,
) -> Array:
    """Apply a function of a batch of tables to all edges. Return its ``count`` results as rows.

    Its second argument marks the real cells of a batch that has padding. Only ``pad`` allows such batches.
    """
    results = np.empty((count, len(graph.u)))
    for places, batch in tables.batches(graph.u, graph.v, pad=pad):
        u, v = graph.u[places], graph.v[places]
        is_padded = pad and (tables.sizes[u] * tables.sizes[v]).min() < batch.shape[0] * batch.shape[1]
        found = function(batch, tables.real_cells(u, v) if is_padded else None)
        for row, values in zip(results, found, strict=True):
            row[places] = values
    return results


def edge_penalties(tables: PairTables, graph: Graph, n: Array, penalty: str) -> Array:
    """Return what is taken off each edge's weight. It does not depend on the prior, so every proof allows for it."""
    if penalty == "none":
        return np.zeros(len(n))
    rows = np.maximum(n, 1) if tables.gaps is None else max(tables.filled_rows, 1)
    return (
        (tables.sizes[graph.u] - 1) * (tables.sizes[graph.v] - 1) * len(tables.class_totals) * np.log(rows) / (2 * rows)
    )


ASSUMED = 1e9  # the weight of a required edge
