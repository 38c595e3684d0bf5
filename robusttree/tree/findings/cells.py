"""Which cells of a pair's table depart from independence. Tables are ``[i, j, ...]``, and each class is by itself."""

from dataclasses import dataclass

import numpy as np
from scipy.special import kl_div

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import TABLE, margins
from robusttree.tree.graph import Graph

_LEAST_PART = 1 / 5  # of the first cell's, for a further one to count


@dataclass(frozen=True)
class StrikingCell:
    i: int
    j: int
    group: int  # the class, or 0
    rows: float  # that have state i, in the class
    share: float  # of state j among those
    share_otherwise: float  # among the class's other rows


def expected_counts(tables: Array) -> Array:
    """Return the counts that there would be without a link."""
    rows, columns = margins(tables)
    return rows * (columns * reciprocal(rows.sum(axis=TABLE)))


def surprises(tables: Array) -> Array:
    """Return Pearson's residuals: about how many standard errors each cell is from its expected count."""
    expected = expected_counts(tables)
    return (tables - expected) * np.sqrt(reciprocal(expected))


def information_parts(tables: Array) -> Array:
    """Return ``n·ln(n/e) − n + e`` for each cell. No part is negative, and they add up to the information times n."""
    return kl_div(tables, expected_counts(tables))


def striking_cells(tables: PairTables, graph: Graph, most: int) -> list[list[StrikingCell]]:
    """For each edge, return the cells with more rows than expected that hold most of its information, largest first."""
    found: list[list[StrikingCell]] = [[] for _ in graph.u]
    for places, batch in tables.batches(graph.u, graph.v, pad=True):
        batch = batch.reshape(*batch.shape[:2], -1, len(places)).astype(float)
        parts = np.where(batch > expected_counts(batch) * (1 + 1e-9), information_parts(batch), 0).reshape(
            -1, len(places)
        )
        parts = (parts * reciprocal(parts.max(axis=0))).round(9)  # so that rounding cannot break a tie
        rows, position = batch.sum(axis=1), np.arange(len(places))
        for cell in np.argsort(-parts, axis=0, kind="stable")[:most]:
            i, j, c = np.unravel_index(cell, batch.shape[:3])
            count, own = batch[i, j, c, position], rows[i, c, position]
            others = np.where(np.arange(len(batch))[:, None, None] == i, 0, batch[:, :, c, position]).sum(axis=0)
            shares = count / np.where(own > 0, own, 1), others[j, position] / np.maximum(others.sum(axis=0), 1e-300)
            fields = zip(*(each.tolist() for each in (i, j, c, own, *shares)), strict=True)
            for place, part, values in zip(places.tolist(), parts[cell, position].tolist(), fields, strict=True):
                if part >= _LEAST_PART:
                    found[place].append(StrikingCell(*values))
    return found
