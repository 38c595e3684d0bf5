"""Bounds that hold whatever the missing cells held, and the columns whose gaps leave edges undecided."""

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import TABLE, Bounds, margins
from robusttree.idm.fillings import IncompleteTables, filling_bounds
from robusttree.pairs.graph import Forest, Graph

_MOST_BLAMED = 5


def bound_fillings(tables: PairTables, graph: Graph, s: float, steps: int) -> Bounds:
    found = np.empty((4, len(graph.u)))
    for places, batch in tables.batches(graph.u, graph.v):
        incomplete = _with_gaps(tables, graph.subgraph(places), batch)
        found[:, places] = list(vars(filling_bounds(incomplete, s, steps)).values())
    return Bounds(*found)


def _with_gaps(tables: PairTables, graph: Graph, complete: Array) -> IncompleteTables:
    """What a column's totals have more than a table's margin are the rows that lack the other column."""
    assert tables.gaps is not None
    totals, (height, width), (rows, columns) = tables.joint.diagonal(), complete.shape[:2], margins(complete)
    row_only = np.maximum(totals[tables.starts[graph.u] + np.arange(height)[:, None, None]] - rows, 0)
    column_only = np.maximum(totals[tables.starts[graph.v] + np.arange(width)[None, :, None]] - columns, 0)
    neither = np.maximum(tables.gaps[graph.u] - column_only.sum(axis=TABLE, keepdims=True), 0)
    return IncompleteTables(complete, row_only, column_only, neither)


def costliest_gaps(gaps: Array, graph: Graph, lower: Array, upper: Array, forest: Forest, lost: Array) -> list[int]:
    """Return the variables most to blame for the ``lost`` edges of the forest, the worst first.

    An edge is lost as its interval meets that of its strongest rival. So its blame goes to those two pairs by the
    widths of their intervals, and within a pair to the two columns by their gaps. The worst column hides the next
    worst, so the blame is then shared out again without it.
    """
    found: list[int] = []
    by_upper, is_left = np.argsort(upper, kind="stable"), np.ones(len(upper), dtype=bool)
    ranks = np.argsort(by_upper)
    while len(found) < _MOST_BLAMED:
        rank = graph.best_across(forest, np.where(is_left, ranks, -np.inf))[lost]
        has_rival = is_left[lost] & (rank >= 0)
        pairs = np.array([lost[has_rival], by_upper[rank[has_rival].astype(np.intp)]])
        pairs = pairs[:, lower[pairs[0]] <= upper[pairs[1]]]
        ends = np.array([graph.u[pairs], graph.v[pairs]])
        blame = (upper - lower)[pairs] * gaps[ends] / np.maximum(gaps[ends].sum(axis=0), 1e-300)
        blame /= np.maximum(blame.sum(axis=(0, 1)), 1e-300)
        if not blame.any():
            break
        found.append(int(np.bincount(ends.ravel(), blame.ravel()).argmax()))
        is_left &= (graph.u != found[-1]) & (graph.v != found[-1])
    return found
