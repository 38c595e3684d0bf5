"""The format ``robusttree-comparison``, written and read."""

from dataclasses import dataclass, replace
from typing import Any

from scipy.cluster.hierarchy import DisjointSet

from robusttree.analysis.views import ComparedEdge, ComparisonView, Edge
from robusttree.notes import note_texts
from robusttree.storage.documents import json_text
from robusttree.storage.tree_json import read_view, view_entries
from robusttree.storage.type_checks import decode_as, expect

FORMAT, VERSION = "robusttree-comparison", 1


@dataclass(frozen=True)
class _Comparison:
    edges: list[ComparedEdge]
    summary: str
    full_edges: list[Edge] | None = None
    product_edges: list[Edge] | None = None


def read_comparison(stored: dict[str, Any]) -> ComparisonView:
    own = decode_as(_Comparison, stored)
    full = read_view(stored, _rebuild_edges(own.edges, "full") if own.full_edges is None else own.full_edges)
    product = read_view(
        stored, _rebuild_edges(own.edges, "product") if own.product_edges is None else own.product_edges
    )
    expect(
        [(edge.u, edge.v) for edge in own.edges] == [edge.ends for edge in full.edges], "the lists of edges must agree"
    )
    bounds = [value for edge in own.edges for key, value in vars(edge).items() if key.endswith(("lower", "upper"))]
    expect(all(abs(value) < 1e6 for value in bounds), "an edge's bounds must be in order")
    product = replace(product, deviations=[], settings=replace(product.settings, prior="product"))
    return ComparisonView(full=full, product=product, edges=own.edges, summary=own.summary, notes=full.notes)


def _rebuild_edges(compared: list[ComparedEdge], prior: str) -> list[Edge]:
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


def write_comparison(view: ComparisonView) -> str:
    entries = view_entries(view.full)
    del entries["settings"]["prior"]
    results = {"edges": [vars(edge) for edge in view.edges], "summary": view.summary, "notes": note_texts(view.notes)}
    results |= {"full_edges": [edge._asdict() for edge in view.full.edges]}
    results |= {"product_edges": [edge._asdict() for edge in view.product.edges]}
    return json_text({"format": FORMAT, "version": VERSION, **entries, **results})
