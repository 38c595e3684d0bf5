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
from robusttree.data.counting.record import CountRecord
from robusttree.names import Pair
from robusttree.network.scored_rows import partial_correlation
from robusttree.pairs.findings.cells import StrikingCell
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.builder import Structure

_CLEAR = 4  # a chi-square of two standard errors
_OPPOSITE = {"+": "−", "−": "+"}


def tree_edges(counts: CountRecord, structure: Structure, found: Sequence[WeighedArc]) -> list[Edge]:
    """Return each arc's pair as the tree has it, parent first."""
    pairs = np.array([structure.pairs.graph.edge(arc.parent, arc.child) for arc in found], np.intp)
    edges = {frozenset(x.ends): x for x in edge_list(edge_columns(counts, structure, None, Settings(), pairs))}
    ends = ([counts.tables.variables[k].name for k in (arc.parent, arc.child)] for arc in found)
    return [edges[frozenset((u, v))]._replace(u=u, v=v) for u, v in ends]


def describe_arcs(
    training: Training, found: Sequence[WeighedArc], edges: list[Edge], options: NetworkOptions
) -> tuple[list[Arc], list[Finding]]:
    """Return the rows of ``Network.arcs``, and the findings, for weighed arcs and their ``edges`` in the tree.

    A finding describes the pair by itself, so that a reader can recount it. Where the link says otherwise given the
    other columns, the finding gains a sentence that says why.
    """
    counts, rows, arcs, findings = training.counts, training.rows, [], []
    outcomes = _outcomes(counts, edges, options, any(x.p_value is not None for x in found))
    for own, edge, cells in zip(found, edges, explain_cells(counts, edges, 1, Settings(), outcomes), strict=True):
        trend, _ = partial_correlation(rows, rows.scores[own.parent], rows.scores[own.child], own.given)
        arc = Arc(
            u=edge.u,
            v=edge.v,
            confidence=own.confidence,
            arrow=own.arrow,
            information=own.information,
            trend=None if math.isnan(trend) else round(trend, 9),
            n=edge.n or 0,
            verdict=edge.status,
            strength=own.strength.value,
            sign=own.strength.sign,
            p_value=own.p_value,
            lower=own.strength.lower,
            upper=own.strength.upper,
            turned_by=_turned_by(training, own, edge),
        )
        arcs.append(arc)
        findings += [_given_others(training, own, arc, cell, finding) for cell, finding in cells]
    return arcs, findings


def _names(training: Training, columns: Sequence[int]) -> str:
    return names_in_words([training.counts.tables.variables[k] for k in columns])


def _turned_by(training: Training, arc: WeighedArc, edge: Edge) -> str | None:
    """Name the columns that give the link another sign than the pair has by itself."""
    if not arc.held or arc.strength.sign * (edge.trend or 0) >= 0:
        return None
    return _names(training, training.links.turning_columns(arc.parent, arc.child, arc.held, arc.strength.sign))


def _outcomes(counts: CountRecord, edges: list[Edge], options: NetworkOptions, is_assumed: bool) -> dict[Pair, str]:
    """A sentence is about the target, or else about the column of the later tier, or the child in a user's DAG."""
    tiers = tiers_of(counts.usable, options.tiers)
    later = {x.ends: x.v for x in edges if is_assumed or is_earlier(tiers, *x.ends)}
    return later | {x.ends: end for x in edges for end in x.ends if end == options.target}


def _is_cell_reversed(training: Training, arc: WeighedArc, cell: StrikingCell, finding: Finding) -> bool:
    """Say whether the two answers of a sentence clearly go against each other, given what the strength is given."""
    rows = training.rows

    def has(name: str, answers: Sequence[int]) -> Array:
        states = rows.states[training.counts.tables.index[name]]
        return np.append(np.isin(np.arange(states.max() + 1), answers), np.nan)[states]

    first, second = has(finding.when, cell.with_i or [cell.i]), has(finding.then, cell.with_j or [cell.j])
    agreement, n = partial_correlation(training.links.filled, first, second, arc.held)
    return bool(agreement < 0 and agreement**2 * n / training.facts.effect[arc.parent, arc.child] >= _CLEAR)


def _given_others(training: Training, own: WeighedArc, arc: Arc, cell: StrikingCell, finding: Finding) -> Finding:
    addition, direction = "", finding.direction
    is_level = f"{finding.share:.0%}" == f"{finding.share_otherwise:.0%}"
    if own.held and is_level and not (direction or arc.is_unsupported or training.facts.linked[own.parent, own.child]):
        addition = f" The link shows only among rows that are alike in {arc.turned_by or _names(training, own.held)}."
    elif arc.turned_by and direction:
        addition = f" But among rows that are alike in {arc.turned_by}, the link runs the opposite way."
        direction = _OPPOSITE[direction]
    elif own.held and not direction and _is_cell_reversed(training, own, cell, finding):
        names = arc.turned_by or _names(training, own.held)
        addition = f" But among rows that are alike in {names}, the link runs the opposite way."
    elif arc.turned_by:
        addition = (
            f" The link is {'positive' if own.strength.sign > 0 else 'negative'} among rows that are alike in "
            f"{arc.turned_by}; by itself the pair leans the opposite way."
        )
    elif own.given and not training.facts.linked[own.parent, own.child] and not arc.is_unsupported:
        addition = f" The link is clearer among rows that are alike in {_names(training, own.given)}."
    return replace(finding, confidence=arc.confidence, sentence=finding.sentence + addition, direction=direction)
