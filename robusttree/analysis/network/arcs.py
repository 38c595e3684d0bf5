"""The arcs of a structure, with their names, verdicts, trends and sentences."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from robusttree.analysis.named_edges import edge_columns, edge_list
from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.options import NetworkOptions, is_earlier, tiers_of
from robusttree.analysis.network.records import Arc
from robusttree.analysis.network.structure import WeighedArc
from robusttree.analysis.views import Edge, Finding
from robusttree.analysis.wording.edge_tables import explain_cells
from robusttree.analysis.wording.sentences import names_in_words
from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.tables import PairTables
from robusttree.names import Pair
from robusttree.network.scored_rows import ScoredRows, partial_correlation
from robusttree.pairs.findings.cells import StrikingCell
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.builder import Structure

_CLEAR = 4  # a chi-square of two standard errors
_OPPOSITE = {"+": "−", "−": "+", "": ""}


def tree_edges(counts: CountRecord, structure: Structure, found: Sequence[WeighedArc]) -> list[Edge]:
    """Return each arc's pair as the tree has it, parent first."""
    pairs = np.array([structure.pairs.graph.edge(arc.parent, arc.child) for arc in found], np.intp)
    edges = {frozenset(x.ends): x for x in edge_list(edge_columns(counts, structure, None, Settings(), pairs))}
    ends = ([counts.tables.variables[k].name for k in (arc.parent, arc.child)] for arc in found)
    return [edges[frozenset((u, v))]._replace(u=u, v=v) for u, v in ends]


def describe_arcs(
    training: Training, found: Sequence[WeighedArc], edges: list[Edge], options: NetworkOptions
) -> tuple[list[Arc], list[Finding]]:
    counts, rows, arcs, findings = training.counts, training.rows, [], []
    facts, outcomes = training.facts, _outcomes(counts, edges, options, any(x.p_value is not None for x in found))
    for own, edge, cells in zip(found, edges, explain_cells(counts, edges, 1, Settings(), outcomes), strict=True):
        trend, n = partial_correlation(rows, rows.scores[own.parent], rows.scores[own.child], own.given)
        arc = Arc(
            u=edge.u,
            v=edge.v,
            confidence=own.confidence,
            arrow=own.arrow,
            information=own.information,
            trend=None if math.isnan(trend) else round(trend, 9),
            n=edge.n or 0,
            verdict=edge.status,
            strength=own.strength,
            sign=own.sign,
            p_value=own.p_value,
        )
        arcs.append(arc)
        for cell, finding in cells:
            agreement = trend * np.sign(edge.trend or 0)
            if own.given and not finding.direction:
                agreement, n = _cell_given_others(counts.tables, rows, own, cell, finding)
            is_reversed = agreement < 0 and agreement**2 * n / facts.effect[own.parent, own.child] >= _CLEAR
            finding = replace(finding, confidence=arc.confidence)
            is_hidden = not facts.linked[own.parent, own.child] and not arc.is_unsupported
            if own.given and (is_reversed or is_hidden):
                finding = _given_others(finding, [counts.tables.variables[k] for k in own.given], is_reversed)
            findings.append(finding)
    return arcs, findings


def _outcomes(counts: CountRecord, edges: list[Edge], options: NetworkOptions, is_assumed: bool) -> dict[Pair, str]:
    """A sentence is about the target, or else about the column of the later tier, or the child in a user's DAG."""
    tiers = tiers_of(counts.usable, options.tiers)
    later = {x.ends: x.v for x in edges if is_assumed or is_earlier(tiers, *x.ends)}
    return later | {x.ends: end for x in edges for end in x.ends if end == options.target}


def _cell_given_others(
    tables: PairTables, rows: ScoredRows, arc: WeighedArc, cell: StrikingCell, finding: Finding
) -> tuple[float, float]:
    """Return how the two answers of a sentence go together once the other parents are allowed for, and on what rows."""

    def has(name: str, answers: Sequence[int]) -> Array:
        states = rows.states[tables.index[name]]
        return np.where(states < 0, np.nan, np.isin(states, answers))

    first, second = has(finding.when, cell.with_i or [cell.i]), has(finding.then, cell.with_j or [cell.j])
    return partial_correlation(rows, first, second, arc.given)


def _given_others(finding: Finding, others: list[Variable], is_reversed: bool) -> Finding:
    alike = f"among rows that are alike in {names_in_words(others)}"
    if not is_reversed:
        return replace(finding, sentence=f"{finding.sentence} The link is clearer {alike}.")
    sentence = f"{finding.sentence} But {alike}, the link runs the opposite way."
    return replace(finding, sentence=sentence, direction=_OPPOSITE[finding.direction or ""])
