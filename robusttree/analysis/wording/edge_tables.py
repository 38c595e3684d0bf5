"""An edge's table: its most striking cells as findings, and what a heat map shows of it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from robusttree.analysis.views import Edge, Finding
from robusttree.analysis.wording.finding_kinds import FINDING, Roles
from robusttree.analysis.wording.sentences import finding_sentence
from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.record import CountRecord
from robusttree.pairs.design_effects import expected_counts
from robusttree.pairs.findings.cells import StrikingCell, broad_cell, striking_cells, surprises
from robusttree.pairs.findings.directions import steady_sign
from robusttree.pairs.graph import Graph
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
    tables, roles, found = counts.tables, Roles(counts), []
    ends = np.array([[tables.index[name] for name in edge.ends] for edge in edges], dtype=np.intp).reshape(-1, 2)
    ends = np.where(tables.sizes[ends[:, :1]] < tables.sizes[ends[:, 1:]], ends[:, ::-1], ends)
    striking = striking_cells(tables, Graph(len(tables.sizes), *ends.T), most)
    for edge, (a, b), cells in zip(edges, ends.tolist(), striking, strict=True):
        if tables.squares is not None:
            cells = [
                replace(cell, people=cell.people * people_a_unit(counts, tables.variables[a].name).item(cell.i))
                for cell in cells
            ]
        if cells and (better := _better_cell(roles, edge, (a, b), cells[0], standardise=bool(settings.adjust))):
            cells = [better]
        cells = cells[:1] + [cell for cell in cells[1:] if not cell.is_thin]
        found.append([(x, _finding(roles, edge, (a, b), x, is_first=x is cells[0])) for x in cells])
    return found


def _worth(edge: Edge, table: Array) -> float:
    """Return the rows that a unit of weight is worth."""
    return (edge.n or 0) / max(float(table.sum()), 1e-300)


def _better_cell(
    roles: Roles, edge: Edge, ends: tuple[int, int], cell: StrikingCell, *, standardise: bool
) -> StrikingCell | None:
    """Look again if the cell has few people, is a non-answer of a link that is more than that, or is to be adjusted."""
    is_non_answer = roles.has_non_answer(*ends, cell)
    if not (standardise or cell.is_thin or is_non_answer):
        return None
    table, (a, b) = np.atleast_3d(roles.counts.tables.table(*ends)), ends
    has_more = (roles.non_answers[a].any() or roles.non_answers[b].any()) and roles.is_linked_by_answers(
        a, b, _worth(edge, table)
    )
    telling = roles.answers_only(a, b) if has_more else table
    return broad_cell(
        table,
        telling,
        (roles.ranks(a), roles.ranks(b)),
        people_a_unit(roles.counts, roles.counts.tables.variables[a].name),
        standardise=standardise,
    )


def people_a_unit(counts: CountRecord, name: str) -> Array:
    """For each state of a column, return how many people a unit of survey weight stands for."""
    place = next(k for k, variable in enumerate(counts.variables) if variable.name == name)
    if counts.tallies.people is None:
        return np.ones(len(counts.variables[place].states))
    return counts.tallies.people[counts.starts[place] : counts.starts[place + 1]] * reciprocal(counts.totals(place))


def _directions(roles: Roles, edge: Edge, ends: tuple[int, int], cell: StrikingCell) -> tuple[str, str]:
    """Return the link's direction, and that of its sentence, which with a target is about one class."""
    tables, lengths = roles.counts.tables, [len(roles.scale(end)) for end in ends]
    if min(lengths) < 2:
        return "", ""
    if max(tables.sizes[end] for end in ends) == 2 and not any(tables.variables[end].by_codes for end in ends):
        return edge.sign, ""
    table, ranks = np.atleast_3d(tables.table(*ends)), (roles.ranks(ends[0]), roles.ranks(ends[1]))
    direction = steady_sign(table, ranks, _worth(edge, table))
    if tables.strata is None or cell.is_standardised:
        return direction, direction
    return direction, steady_sign(table[..., [cell.group]], ranks, _worth(edge, table))


def _finding(roles: Roles, edge: Edge, ends: tuple[int, int], cell: StrikingCell, *, is_first: bool) -> Finding:
    tables = roles.counts.tables
    when, then = (roles.worded[end] for end in ends)
    direction, said = _directions(roles, edge, ends, cell) if is_first else ("", "")
    states = cell.with_i or (cell.i,), cell.with_j or (cell.j,)
    return Finding(
        u=edge.u,
        v=edge.v,
        confidence=edge.confidence,
        when=when.variable.name,
        when_state=when.answers(states[0], when.variable.states),
        then=then.variable.name,
        then_state=then.answers(states[1], then.variable.states),
        share=cell.share,
        share_otherwise=cell.share_otherwise,
        sentence=finding_sentence(cell, when, then, tables.strata, said),
        within=None if tables.target is None or cell.is_standardised else tables.target.states[cell.group],
        same_question=roles.questions[ends[0]] == roles.questions[ends[1]],
        when_states=tuple(when.variable.states[k] for k in states[0]),
        then_states=tuple(then.variable.states[k] for k in states[1]),
        direction=direction,
        kind=roles.kind(*ends, cell) if is_first else FINDING,
        is_thin=cell.is_thin,
    )
