"""An edge's table, with what a heat map shows of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robusttree.analysis.findings import explain_cells
from robusttree.analysis.views import Edge
from robusttree.arrays import Array
from robusttree.data.counting.record import CountRecord
from robusttree.tree.findings.cells import expected_counts, surprises

_MOST_DRIVERS = 3


@dataclass(frozen=True)
class DrivingCell:
    cell: tuple[int, int, int]
    sentence: str


@dataclass(frozen=True)
class EdgeTable:
    """The arrays are ``[class, first column's state, second column's state]``."""

    counts: Array
    expected: Array
    surprises: Array
    drivers: list[DrivingCell]  # the first is the edge's finding

    @classmethod
    def of(cls, table: Array, drivers: list[DrivingCell]) -> "EdgeTable":
        """``table`` has the class last."""
        own, expected, residuals = (np.moveaxis(x, -1, 0) for x in (table, expected_counts(table), surprises(table)))
        return cls(own, expected, residuals, drivers)


def edge_tables(counts: CountRecord, edges: Sequence[Edge]) -> list[EdgeTable]:
    found = []
    for edge, cells in zip(edges, explain_cells(counts, edges, _MOST_DRIVERS), strict=True):
        table = np.atleast_3d(counts.tables.table(*(counts.tables.index[name] for name in edge.ends)))
        drivers = [
            DrivingCell((x.group, x.i, x.j) if finding.when == edge.u else (x.group, x.j, x.i), finding.sentence)
            for x, finding in cells
        ]
        found.append(EdgeTable.of(table, drivers))
    return found
