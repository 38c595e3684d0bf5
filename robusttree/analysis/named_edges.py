"""The builder's arrays, by index and in name order, as named edges in file order."""

from collections.abc import Iterable
from dataclasses import fields
from typing import Any

import numpy as np
import pandas as pd

from robusttree.analysis.views import Edge, Finding, TreeView
from robusttree.arrays import Array
from robusttree.data.counting.record import CountRecord
from robusttree.names import Pair
from robusttree.pairs.all_pairs import edge_penalties
from robusttree.pairs.findings.descriptions import rank_correlations
from robusttree.pairs.graph import Graph, pair_places
from robusttree.tree.confidence.draws import Confidence
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.builder import Reason, Structure
from robusttree.tree.verdicts.intervals import Intervals, bound_edges, widen_to_credible


def _file_places(counts: CountRecord) -> Array:
    return np.argsort([counts.tables.index[name] for name in counts.names])


def name_edges(counts: CountRecord, edges: Iterable[tuple[int, int]]) -> list[Pair]:
    place, names = _file_places(counts), counts.names
    return [(names[min(place[a], place[b])], names[max(place[a], place[b])]) for a, b in edges]


def name_groups(counts: CountRecord, groups: list[list[int]]) -> list[list[str]]:
    place, names = (_file_places(counts), counts.names) if groups else (np.empty(0), [])
    return [[names[k] for k in group] for group in sorted(sorted(place[group].tolist()) for group in groups)]


def edge_columns(
    counts: CountRecord,
    structure: Structure,
    confidence: Confidence | None,
    settings: Settings,
    pairs: Array,
    bounds: Intervals | None = None,
) -> dict[str, Array]:
    """Return the fields of ``Edge`` for the pairs. Without ``bounds``, they get closed-form ones."""
    tables, graph, place = counts.tables, structure.pairs.graph.subgraph(pairs), _file_places(counts)
    if bounds is None:
        bounds = widen_to_credible(tables, graph, bound_edges(tables, graph, settings, None), settings)
    n, reason, names = structure.pairs.n[pairs], structure.reason[pairs], np.array(counts.names, dtype=object)
    people = structure.pairs.people[pairs]
    return {
        "u": names[np.minimum(place[graph.u], place[graph.v])],
        "v": names[np.maximum(place[graph.u], place[graph.v])],
        "status": np.array([each.status for each in Reason], dtype=object)[reason],
        "reason": np.array([each.text for each in Reason], dtype=object)[reason],
        "lower": bounds.lower,
        "upper": bounds.upper,
        "n": people.astype(np.int64) if counts.joint.dtype.kind == "i" and not (people % 1).any() else people,
        "gap": bounds.gap,
        "penalty": edge_penalties(tables, graph, n, settings.penalty),
        "completed": np.isin(pairs, structure.edges[structure.completed]),
        "confidence": np.full(len(pairs), np.nan) if confidence is None else confidence.share[pairs],
        "trend": rank_correlations(tables, graph),
    }


def edge_list(columns: dict[str, Array]) -> list[Edge]:
    """Return the kept edges, then the undecided, then the discarded, each strongest first."""
    status = columns["status"]
    order = np.lexsort((-columns["lower"], np.where(status == "kept", 0, np.where(status == "undecided", 1, 2))))
    return list(map(Edge._make, zip(*(_shared_objects(columns[name][order]) for name in Edge._fields), strict=True)))


def _shared_objects(column: Array) -> list[Any]:
    """Each distinct number becomes one Python object, however many edges share it. NaN becomes None."""
    if column.dtype == object:
        return column.tolist()
    values, codes = np.unique(column, return_inverse=True)
    objects = values.astype(object)
    objects[np.isnan(values)] = None
    return objects[codes].tolist()


def pair_indices(counts: CountRecord, graph: Graph, edges: list[Edge]) -> Array:
    """Return where the edges are in the graph of all pairs."""
    index = counts.tables.index
    a, b = np.array([(index[edge.u], index[edge.v]) for edge in edges], dtype=np.intp).reshape(-1, 2).T
    return pair_places(graph.size, a, b)


def all_pairs_frame(
    counts: CountRecord, structure: Structure, confidence: Confidence | None, view: TreeView
) -> pd.DataFrame:
    graph, place = structure.pairs.graph, _file_places(counts)
    columns = edge_columns(counts, structure, confidence, view.settings, np.arange(len(structure.reason)))
    listed_pairs = pair_indices(counts, graph, view.edges)
    for name in ("lower", "upper", "gap"):
        columns[name][listed_pairs] = [getattr(edge, name) for edge in view.edges]
    order = np.lexsort((np.maximum(place[graph.u], place[graph.v]), np.minimum(place[graph.u], place[graph.v])))
    return pd.DataFrame({name: column[order] for name, column in columns.items()})


def stored_pairs_frame(edges: list[Edge], names: list[str]) -> pd.DataFrame:
    place = {name: k for k, name in enumerate(names)}
    frame = pd.DataFrame(sorted(edges, key=lambda edge: (place[edge.u], place[edge.v])), columns=list(Edge._fields))
    return frame.astype(dict.fromkeys(("lower", "upper", "gap", "penalty", "confidence", "trend"), float))


def frame_of(kind: Any, records: Iterable[object]) -> pd.DataFrame:
    """Return a row for each record, and a column for each field of their dataclass."""
    return pd.DataFrame(map(vars, records), columns=[each.name for each in fields(kind)])


def findings_frame(findings: Iterable[Finding], *, has_classes: bool) -> pd.DataFrame:
    frame = frame_of(Finding, findings).drop(columns=["same_question", "is_thin"] + ([] if has_classes else ["within"]))
    return frame.astype(dict.fromkeys(("confidence", "share", "share_otherwise"), float))
