"""An edge's table: its most striking cells as findings, and what a heat map shows of it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robusttree.analysis.views import FINDING, Edge, Finding
from robusttree.analysis.wording.finding_kinds import Roles
from robusttree.analysis.wording.sentences import finding_sentence
from robusttree.analysis.wording.typical_values import groups_sentence, holds_numbers, trend_sentence
from robusttree.arrays import Array, reciprocal
from robusttree.data.columns.kinds import names_a_time_or_age
from robusttree.data.counting.record import CountRecord
from robusttree.names import Pair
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
    counts: CountRecord,
    edges: Sequence[Edge],
    most: int,
    settings: Settings,
    outcomes: Mapping[Pair, str] | None = None,
) -> list[list[tuple[StrikingCell, Finding]]]:
    """For each edge, return its most striking cells as findings. A cell's ``i`` is a state of the column ``when``.

    ``outcomes`` has, for some edges, the column that its sentence is to be about.
    """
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
        outcome = tables.index[outcomes[edge.ends]] if outcomes and edge.ends in outcomes else None
        found.append([(x, _finding(roles, edge, (a, b), x, outcome, is_first=x is cells[0])) for x in cells])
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


def _direction(roles: Roles, edge: Edge, ends: tuple[int, int]) -> str:
    tables = roles.counts.tables
    if min(len(roles.scale(end)) for end in ends) < 2:
        return ""
    if max(tables.sizes[end] for end in ends) == 2 and not any(tables.variables[end].by_codes for end in ends):
        return edge.sign
    table = np.atleast_3d(tables.table(*ends))
    return steady_sign(table, (roles.ranks(ends[0]), roles.ranks(ends[1])), _worth(edge, table))


def _people(roles: Roles, a: int, b: int, group: int = 0) -> Array:
    """Return one class's table, in people."""
    tables = roles.counts.tables
    table = np.atleast_3d(tables.table(a, b))[..., group]
    if tables.squares is not None and (rows := roles.all_rows) is not None:
        first, second = (rows.codes[k].astype(np.intp) for k in (a, b))
        if tables.strata is None:
            cells = (first * table.shape[1] + second)[(first >= 0) & (second >= 0)]
            return np.bincount(cells, minlength=table.size).reshape(table.shape)
    return table if tables.squares is None else table * people_a_unit(roles.counts, tables.variables[a].name)[:, None]


def _turned(roles: Roles, a: int, b: int, cell: StrikingCell) -> StrikingCell:
    """Return the same cell, as shares of the answer in ``a`` among those who gave the one in ``b``."""
    table, group, answer = roles.counts.tables.table(b, a), list(cell.with_j or [cell.j]), list(cell.with_i or [cell.i])
    own, rest = table[group].sum(axis=0), np.delete(table, group, axis=0).sum(axis=0)
    share, otherwise = (float(each[answer].sum() / max(each.sum(), 1e-300)) for each in (own, rest))
    people = float(_people(roles, b, a)[group].sum())
    return StrikingCell(cell.j, cell.i, 0, people, share, otherwise, with_i=cell.with_j, with_j=cell.with_i)


def _in_shares(roles: Roles, ends: tuple[int, int], cell: StrikingCell, outcome: int | None) -> str:
    a, b = ends
    if outcome == a:
        a, b, cell = b, a, _turned(roles, a, b, cell)
    people, group = _people(roles, a, b, cell.group), list(cell.with_i or [cell.i])
    others = np.delete(people, group, axis=0).sum()
    cell = cell if cell.is_standardised else replace(cell, people=float(people[group].sum()))
    return finding_sentence(cell, roles.worded[a], roles.worded[b], roles.counts.tables.strata, float(others))


def _in_typical_values(
    roles: Roles, edge: Edge, ends: tuple[int, int], cell: StrikingCell, outcome: int | None, direction: str
) -> str | None:
    if roles.counts.tables.strata is not None or roles.has_non_answer(*ends, cell):
        return None
    a, b = ends[::-1] if outcome == ends[0] else ends
    if all(holds_numbers(roles.worded[end]) for end in ends):
        if not (direction and edge.trend):
            return None
        if outcome is None and names_a_time_or_age(roles.worded[b].variable.name):  # "pay rises with age"
            a, b = b, a
        return trend_sentence(roles, a, b, direction, _people(roles, a, b))
    states = dict(zip(ends, (cell.with_i or (cell.i,), cell.with_j or (cell.j,)), strict=True))
    for when, then in [(a, b)] if outcome is not None else [(a, b), (b, a)]:
        scale = roles.scale(then)
        if roles.worded[then].variable.bins and scale and (scale[0] in states[then] or scale[-1] in states[then]):
            return groups_sentence(
                roles, when, then, states[when], scale[-1] in states[then], _people(roles, when, then)
            )
    return None


def _finding(
    roles: Roles, edge: Edge, ends: tuple[int, int], cell: StrikingCell, outcome: int | None, *, is_first: bool
) -> Finding:
    tables = roles.counts.tables
    when, then = (roles.worded[end] for end in ends)
    direction = _direction(roles, edge, ends) if is_first else ""
    typical = _in_typical_values(roles, edge, ends, cell, outcome, direction) if is_first else None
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
        sentence=typical or _in_shares(roles, ends, cell, outcome),
        within=None if tables.target is None or cell.is_standardised else tables.target.states[cell.group],
        same_question=roles.questions[ends[0]] == roles.questions[ends[1]],
        when_states=tuple(when.variable.states[k] for k in states[0]),
        then_states=tuple(then.variable.states[k] for k in states[1]),
        direction=direction,
        kind=roles.kind(*ends, cell) if is_first else FINDING,
        is_thin=cell.is_thin,
    )
