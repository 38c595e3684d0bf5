"""An edge's table: its most striking cells as findings, and what a heat map shows of it."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robusttree.analysis.sentences import finding_sentence
from robusttree.analysis.views import Edge, Finding
from robusttree.arrays import Array
from robusttree.data.columns.recipes import Choice, TickBox
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.record import CountRecord
from robusttree.names import question_of
from robusttree.tree.findings.cells import StrikingCell, expected_counts, striking_cells, surprises
from robusttree.tree.graph import Graph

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


def explain_cells(counts: CountRecord, edges: Sequence[Edge], most: int) -> list[list[tuple[StrikingCell, Finding]]]:
    """For each edge, return its most striking cells as findings. A cell's ``i`` is a state of the column ``when``."""
    tables = counts.tables
    ends = np.array([[tables.index[name] for name in edge.ends] for edge in edges], dtype=np.intp).reshape(-1, 2)
    ends = np.where(tables.sizes[ends[:, :1]] < tables.sizes[ends[:, 1:]], ends[:, ::-1], ends)

    def finding(edge: Edge, when: Variable, then: Variable, cell: StrikingCell, is_first: bool) -> Finding:
        return Finding(
            u=edge.u,
            v=edge.v,
            confidence=edge.confidence,
            when=when.name,
            when_state=when.states[cell.i],
            then=then.name,
            then_state=then.states[cell.j],
            share=cell.share,
            share_otherwise=cell.share_otherwise,
            sentence=finding_sentence(cell, when, then, tables.strata, edge.sign * is_first),
            within=None if tables.target is None else tables.target.states[cell.group],
            same_question=_question(when) == _question(then),
        )

    cells = striking_cells(tables, Graph(len(tables.sizes), *ends.T), most)
    return [
        [(cell, finding(edge, tables.variables[a], tables.variables[b], cell, cell is own[0])) for cell in own]
        for edge, (a, b), own in zip(edges, ends.tolist(), cells, strict=True)
    ]


def _question(variable: Variable) -> str:
    if isinstance(variable.recipe, TickBox):
        return question_of(variable.recipe.block.boxes[0])
    return variable.recipe.column if isinstance(variable.recipe, Choice) else question_of(variable.name)
