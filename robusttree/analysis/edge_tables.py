"""An edge's table: its most striking cells as findings, and what a heat map shows of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from robusttree.analysis.sentences import answers_text, finding_sentence
from robusttree.analysis.views import Edge, Finding
from robusttree.arrays import Array, reciprocal
from robusttree.data.columns.recipes import Choice, TickBox
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.tables import PairTables
from robusttree.names import question_of
from robusttree.tree.design_effects import expected_counts
from robusttree.tree.findings.cells import StrikingCell, broad_cell, striking_cells, surprises
from robusttree.tree.findings.directions import steady_sign
from robusttree.tree.graph import Graph
from robusttree.tree.settings import Settings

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


def edge_tables(counts: CountRecord, edges: Sequence[Edge], settings: Settings) -> list[EdgeTable]:
    found = []
    for edge, cells in zip(edges, explain_cells(counts, edges, _MOST_DRIVERS, settings), strict=True):
        table = np.atleast_3d(counts.tables.table(*(counts.tables.index[name] for name in edge.ends)))
        drivers = [
            DrivingCell((x.group, x.i, x.j) if finding.when == edge.u else (x.group, x.j, x.i), finding.sentence)
            for x, finding in cells
        ]
        found.append(EdgeTable.of(table, drivers))
    return found


def explain_cells(
    counts: CountRecord, edges: Sequence[Edge], most: int, settings: Settings
) -> list[list[tuple[StrikingCell, Finding]]]:
    """For each edge, return its most striking cells as findings. A cell's ``i`` is a state of the column ``when``."""
    tables, found = counts.tables, []
    ends = np.array([[tables.index[name] for name in edge.ends] for edge in edges], dtype=np.intp).reshape(-1, 2)
    ends = np.where(tables.sizes[ends[:, :1]] < tables.sizes[ends[:, 1:]], ends[:, ::-1], ends)
    striking = striking_cells(tables, Graph(len(tables.sizes), *ends.T), most)
    for edge, (a, b), cells in zip(edges, ends.tolist(), striking, strict=True):
        when, then, people = tables.variables[a], tables.variables[b], people_a_unit(counts, a)
        cells = [replace(x, people=x.people * people[x.i]) for x in cells] if tables.squares is not None else cells
        if cells and (settings.adjust or cells[0].is_thin):
            table = np.atleast_3d(tables.table(a, b))
            broad = broad_cell(table, (when.ranks, then.ranks), people, standardise=bool(settings.adjust))
            cells = [broad] if broad else cells
        cells = cells[:1] + [cell for cell in cells[1:] if not cell.is_thin]
        found.append([(x, _finding(tables, edge, (a, b), x, is_first=x is cells[0])) for x in cells])
    return found


def people_a_unit(counts: CountRecord, column: int) -> Array:
    """For each state of a column of the tables, return how many people a unit of survey weight stands for."""
    tables, people = counts.tables, counts.tallies.people
    if people is None:
        return np.ones(tables.sizes[column])
    return people[tables.starts[column] :][: tables.sizes[column]] * reciprocal(counts.totals(tables.places[column]))


def _finding(tables: PairTables, edge: Edge, ends: tuple[int, int], cell: StrikingCell, *, is_first: bool) -> Finding:
    when, then = (tables.variables[end] for end in ends)
    direction = said = edge.sign if is_first else ""
    if is_first and max(len(when.scale), len(then.scale)) > 2 and min(len(when.scale), len(then.scale)) > 1:
        table, ranks = np.atleast_3d(tables.table(*ends)), (when.ranks, then.ranks)
        direction = said = steady_sign(table, ranks) if edge.sign else ""
        if tables.strata is not None and not cell.is_standardised:  # the sentence is about one class
            said = steady_sign(table[..., [cell.group]], ranks)
    return Finding(
        u=edge.u,
        v=edge.v,
        confidence=edge.confidence,
        when=when.name,
        when_state=answers_text(when, cell.with_i or (cell.i,)),
        then=then.name,
        then_state=answers_text(then, cell.with_j or (cell.j,)),
        share=cell.share,
        share_otherwise=cell.share_otherwise,
        sentence=finding_sentence(cell, when, then, tables.strata, said),
        within=None if tables.target is None or cell.is_standardised else tables.target.states[cell.group],
        same_question=question_behind(when) == question_behind(then),
        when_states=tuple(when.states[k] for k in cell.with_i or (cell.i,)),
        then_states=tuple(then.states[k] for k in cell.with_j or (cell.j,)),
        direction=direction,
    )


def question_behind(variable: Variable) -> str:
    if isinstance(variable.recipe, TickBox):
        return question_of(variable.recipe.block.boxes[0])
    return variable.recipe.column if isinstance(variable.recipe, Choice) else question_of(variable.name)
