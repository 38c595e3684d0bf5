"""Result JSON back into the views that it was written from. Keys that early files lack get their defaults."""

from dataclasses import dataclass, field, replace
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from robusttree.data.columns.variable import Variable
from robusttree.report.decoding import decoded, expect
from robusttree.report.sentences import NOTHING_KEPT
from robusttree.report.views import ComparedEdge, ComparisonView, Edge, TreeView
from robusttree.tree.settings import Settings

_STATUSES = ("kept", "undecided", "discarded")


@dataclass(frozen=True)
class _SetAside:
    name: str
    reason: str


@dataclass(frozen=True)
class _Shared:
    rows: float
    variables: list[Variable]
    set_aside: list[_SetAside]
    notes: list[str]
    copies: list[list[str]] = field(default_factory=list)
    deviations: list[float] = field(default_factory=list)


@dataclass(frozen=True)
class _Comparison:
    edges: list[ComparedEdge]
    summary: str
    full_edges: list[Edge] | None = None
    product_edges: list[Edge] | None = None


def _view(stored: dict[str, Any], edges: list[Edge]) -> TreeView:
    shared, given = decoded(_Shared, stored), stored.get("settings")
    settings = decoded(Settings, {"confidence": False} | given if isinstance(given, dict) else given, "'settings'")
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
    expect(
        all(0 <= (edge.confidence or 0) <= 1 for edge in edges),
        "a confidence must lie between 0 and 1",
    )
    expect(all(0 <= each < 1e6 for each in shared.deviations), "a deviation must not be negative")
    joined = DisjointSet(names)
    expect(all(joined.merge(*edge.ends) for edge in edges if edge.completed), "the completed edges must form a forest")
    expect(
        all(edge.completed == (edge.status == "kept") for edge in edges if edge.status != "undecided"),
        "kept edges must be completed",
    )
    advice = next((note for note in shared.notes if note.startswith(NOTHING_KEPT)), None)
    return TreeView(
        variables=shared.variables,
        edges=edges,
        rows=shared.rows,
        settings=settings,
        set_aside={each.name: each.reason for each in shared.set_aside},
        notes=[note for note in shared.notes if note != advice],
        advice=advice,
        copies=shared.copies,
        deviations=shared.deviations,
    )


def tree_from(stored: dict[str, Any]) -> TreeView:
    """The view has the discarded pairs too, if the file has."""
    return _view(stored, decoded(list[Edge], stored.get("edges"), "'edges'"))


def comparison_from(stored: dict[str, Any]) -> ComparisonView:
    own = decoded(_Comparison, stored)
    full = _view(stored, _rebuilt(own.edges, "full") if own.full_edges is None else own.full_edges)
    product = _view(stored, _rebuilt(own.edges, "product") if own.product_edges is None else own.product_edges)
    expect(
        [(edge.u, edge.v) for edge in own.edges] == [edge.ends for edge in full.edges], "the lists of edges must agree"
    )
    bounds = [value for edge in own.edges for key, value in vars(edge).items() if key.endswith(("lower", "upper"))]
    expect(all(abs(value) < 1e6 for value in bounds), "an edge's bounds must be in order")
    product = replace(product, deviations=[], settings=replace(product.settings, prior="product"))
    return ComparisonView(full=full, product=product, edges=own.edges, summary=own.summary, notes=full.notes)


def _rebuilt(compared: list[ComparedEdge], prior: str) -> list[Edge]:
    """The first release stored no reasons, rows or best guesses. Guesses are made by the middle of each interval."""
    edges = [
        Edge(
            u=each.u,
            v=each.v,
            status=getattr(each, f"{prior}_status"),
            reason="not stored",
            lower=getattr(each, f"{prior}_lower"),
            upper=getattr(each, f"{prior}_upper"),
            n=None,
            gap=each.gap,
            penalty=0.0,
            completed=False,
        )
        for each in compared
        if getattr(each, f"{prior}_status") != "discarded"
    ]
    joined = DisjointSet({name for edge in edges for name in edge.ends})
    ranked = sorted(edges, key=lambda edge: (edge.status != "kept", -edge.lower - edge.upper))
    completed = {edge.ends for edge in ranked if joined.merge(*edge.ends)}
    return [edge._replace(completed=edge.ends in completed) for edge in edges]
