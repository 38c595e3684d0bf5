"""The format ``robusttree-tree``, written and read. Keys that early files lack get their defaults."""

from collections.abc import Collection, Mapping
from dataclasses import asdict, dataclass, field, replace
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from robusttree.analysis.views import CoveredGaps, Edge, Insights, TreeView
from robusttree.data.columns.variable import Variable
from robusttree.notes import stored_notes
from robusttree.storage.column_entries import SetAside
from robusttree.storage.documents import json_text
from robusttree.storage.type_checks import decode_as, expect
from robusttree.tree.settings import Settings

FORMAT, VERSION = "robusttree-tree", 1
_STATUSES = ("kept", "undecided", "discarded")


@dataclass(frozen=True)
class _Shared:
    rows: float
    variables: list[Variable]
    set_aside: list[SetAside]
    notes: list[str]
    copies: list[list[str]] = field(default_factory=list)
    deviations: list[float] = field(default_factory=list)
    covered_gaps: list[CoveredGaps] = field(default_factory=list)
    people: int | None = None
    clustered: bool = False


def read_view(stored: dict[str, Any], edges: list[Edge]) -> TreeView:
    shared, given = decode_as(_Shared, stored), stored.get("settings")
    settings = decode_as(
        Settings,
        {"confidence": False, "extra_links": False} | given if isinstance(given, dict) else given,
        "'settings'",
    )
    names = {variable.name for variable in shared.variables}
    expect(len(names) == len(shared.variables) > 1, "there must be two variables or more, with different names")
    expect(settings.target in (None, *names), "the target must be one of the variables")
    ends = names - {settings.target}
    expect(all(set(group) <= ends for group in shared.copies), "copies must be among the variables")
    expect(
        all(edge.u != edge.v and {edge.u, edge.v} <= ends for edge in edges), "an edge must join two of the variables"
    )
    expect(len({frozenset(edge.ends) for edge in edges}) == len(edges), "no edge may be listed twice")
    expect(all(edge.status in _STATUSES for edge in edges), f"a status must be one of {', '.join(_STATUSES)}")
    expect(all(-1e6 < edge.lower <= edge.upper < 1e6 for edge in edges), "an edge's bounds must be in order")
    expect(all(0 <= (edge.confidence or 0) <= 1 for edge in edges), "a confidence must lie between 0 and 1")
    expect(all(abs(edge.trend or 0) <= 1 for edge in edges), "a trend must lie between -1 and 1")
    expect(all(0 <= each < 1e6 for each in shared.deviations), "a deviation must not be negative")
    expect(all(each.name in ends for each in shared.covered_gaps), "missing cells must be in one of the variables")
    joined = DisjointSet(names)
    expect(all(joined.merge(*edge.ends) for edge in edges if edge.completed), "the completed edges must form a forest")
    expect(
        all(edge.completed == (edge.status == "kept") for edge in edges if edge.status != "undecided"),
        "kept edges must be completed",
    )
    return TreeView(
        variables=shared.variables,
        edges=edges,
        rows=shared.rows,
        settings=settings,
        set_aside={each.name: each.reason for each in shared.set_aside},
        notes=stored_notes(shared.notes),
        advice=None,
        copies=shared.copies,
        deviations=shared.deviations,
        insights=_read_insights(stored, ends),
        covered_gaps=shared.covered_gaps,
        people=shared.people,
        clustered=shared.clustered,
    )


def read_tree(stored: dict[str, Any]) -> TreeView:
    """The view has the discarded pairs too, if the file has."""
    view = read_view(stored, decode_as(list[Edge], stored.get("edges"), "'edges'"))
    if view.notes and (view.covered_gaps or not view.having("kept")):  # such a tree has advice, as its last note
        return replace(view, notes=view.notes[:-1], advice=view.notes[-1].text)
    return view


def view_entries(view: TreeView) -> dict[str, Any]:
    return {
        "settings": asdict(view.settings),
        "rows": view.rows,
        **({} if view.people is None else {"people": view.people}),
        **({"clustered": True} if view.clustered else {}),
        "variables": [
            {"name": each.name, "states": each.states}
            | ({"bins": each.bins} if each.bins else {})
            | ({"label": each.label} if each.label else {})
            for each in view.variables
        ],
        "set_aside": [{"name": name, "reason": reason} for name, reason in view.set_aside.items()],
        "copies": view.copies,
        "deviations": tuple(view.deviations),
        "covered_gaps": list(map(vars, view.covered_gaps)),
    } | ({} if view.insights is None else _insight_entries(view.insights, view.degrees))


def _insight_entries(insights: Insights, degrees: Mapping[str, int]) -> dict[str, Any]:
    return vars(insights) | {
        "findings": list(map(vars, insights.findings)),
        "nodes": [vars(node) | {"degree": degrees[node.name]} for node in insights.nodes],
        "extra_links": None if insights.extra_links is None else list(map(vars, insights.extra_links)),
    }


def _read_insights(stored: dict[str, Any], names: Collection[str]) -> Insights | None:
    if "findings" not in stored:
        return None
    insights = decode_as(Insights, stored)
    links, findings = insights.extra_links or [], insights.findings
    expect(sorted(node.name for node in insights.nodes) == sorted(names), "there must be one node for each variable")
    expect(all(x.u != x.v and {x.u, x.v, *x.given} <= {*names} for x in links), "an extra link must join two variables")
    expect(all(0 <= (each.confidence or 0) <= 1 for each in findings), "a confidence must lie between 0 and 1")
    expect(all(each.direction in (None, "", "+", "−") for each in findings), "a direction must be + or −")
    return insights


def tree_entries(view: TreeView) -> dict[str, Any]:
    return view_entries(view) | {"edges": [edge._asdict() for edge in view.edges], "notes": view.notes_and_advice}


def write_tree(view: TreeView) -> str:
    return json_text({"format": FORMAT, "version": VERSION, **tree_entries(view)})
