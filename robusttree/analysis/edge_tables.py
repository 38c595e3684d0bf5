"""An edge's table, with what a heat map shows of it."""

from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array
from robusttree.tree.findings.cells import Cell, driving_cells, expected_counts, surprises


@dataclass(frozen=True)
class DrivingCell:
    cell: Cell
    share: float  # of the second column's state, among the rows with the first one's
    usual_share: float  # the same among all rows of the class


@dataclass(frozen=True)
class EdgeTable:
    """The arrays are ``[class, first column's state, second column's state]``."""

    counts: Array
    expected: Array
    surprises: Array
    drivers: list[DrivingCell]


def edge_table(table: Array) -> EdgeTable:
    """``table`` has the class last, if there is a target."""
    counts = np.moveaxis(np.atleast_3d(table), -1, 0)
    drivers = [
        DrivingCell((c, i, j), counts[c, i, j] / counts[c, i].sum(), counts[c, :, j].sum() / counts[c].sum())
        for c, i, j in driving_cells(counts)
    ]
    return EdgeTable(counts, expected_counts(counts), surprises(counts), drivers)
