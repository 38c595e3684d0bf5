"""Plain descriptions of an edge, from its counts: its direction, and how much of each column it explains."""

import math

import numpy as np
from scipy.special import xlogy

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import TABLE, margins
from robusttree.pairs.all_pairs import per_edge
from robusttree.pairs.design_effects import total_of
from robusttree.pairs.findings.cells import information_parts
from robusttree.pairs.graph import Graph
from robusttree.pairs.ranks import midranks_of_cells, on_both_scales, ranks_of


def rank_correlations(tables: PairTables, graph: Graph) -> Array:
    """Return Spearman's correlation over the rows that are on both scales, or NaN. Classes are ranked by themselves."""
    found, ordered = np.full(len(graph.u), np.nan), tables.is_ordered
    chosen = np.flatnonzero(ordered[graph.u] & ordered[graph.v])
    for places, batch in tables.batches(graph.u[chosen], graph.v[chosen], pad=True):
        if (ranks := ranks_of(tables, graph.subgraph(chosen[places]))) is not None:
            batch = on_both_scales(batch, ranks)
            x, y = midranks_of_cells(batch, ranks)
            spread = np.sqrt(total_of(batch * x**2) * total_of(batch * y**2))
            found[chosen[places]] = total_of(batch * x * y) / np.where(spread > 1e-12 * total_of(batch), spread, np.nan)
    return found.round(12)


def shares_explained(tables: PairTables, graph: Graph) -> Array:
    """Return the information of each variable's strongest edge over its own entropy, both on that edge's rows."""

    def of_batch(batch: Array, _real: Array | None) -> tuple[Array, ...]:
        rows, columns = margins(batch)
        information, classes = total_of(information_parts(batch)), rows.sum(axis=TABLE)
        entropies = (-total_of(xlogy(part, part * reciprocal(classes))) for part in (rows, columns))
        return information * reciprocal(total_of(batch)), *(information * reciprocal(each) for each in entropies)

    information, *shares = per_edge(tables, graph, of_batch, 3, pad=True)
    ends, order = np.concatenate([graph.u, graph.v]), np.argsort(-np.tile(information.round(12), 2), kind="stable")
    linked, strongest = np.unique(ends[order], return_index=True)
    found = np.zeros(graph.size)
    found[linked] = np.concatenate(shares)[order[strongest]]
    return found.clip(0, 1).round(12)


def strength_of(information: float, freedom: float = 0, n: float = 1) -> float:
    """Return the correlation of two normal columns that have this information, less the part that is chance."""
    return round(math.sqrt(-math.expm1(-max(2 * information - freedom / max(n, 1), 0))), 6) + 0.0
