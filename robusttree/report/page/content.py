"""What the page's script is given: nodes and edges with their places, and each edge's counts and words."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from rich.cells import cell_len

from robusttree import defaults
from robusttree.arrays import Array
from robusttree.names import wrap_for_box
from robusttree.printing import printable
from robusttree.report.columns import ColumnReading
from robusttree.report.figures.curves import curves
from robusttree.report.figures.layout import tidy_layout
from robusttree.report.shown import Shown, shown_edges
from robusttree.report.text import amount, chance, interval
from robusttree.report.views import Edge, TreeView
from robusttree.tree.settings import Pair, edge_name

_PIXELS = 100  # in a unit of the layout
_CHARACTER, _LINE = 0.074, 0.15
MOST_UNDECIDED = 1500
_VERDICTS = {
    "only link": "Kept: no other candidate pair links these two parts of the tree.",
    "assumed": "Assumed, not proved: this edge was required.",
    "copy": "Assumed, not proved: one column is a copy of the other, and hangs from it.",
    "budget spent": "Undecided: the search ran out of its budget before it could prove this edge in or out.",
    "kept": "Kept: proved to be in the best tree of the candidate pairs, under every prior.",
    "undecided": "Undecided: a rival is so close that this edge is neither proved in nor proved out.",
    "discarded": "Discarded: proved to be in no best tree.",
}


@dataclass(frozen=True)
class Evidence:
    """What only a result with its data has."""

    table: Callable[[Pair], Array]  # [u's state, v's state], then the class if there is a target
    rival: Callable[[Pair], Edge | None] | None
    readings: Sequence[ColumnReading]


def listed_edges(view: TreeView) -> tuple[list[Shown], int]:
    """Return the edges on the page, and how many undecided ones are left out."""
    edges = shown_edges(view)
    rivals = sorted((each for each in edges if not each.edge.completed), key=lambda each: -(each.confidence or 0))
    dropped = set(rivals[MOST_UNDECIDED:])
    return [each for each in edges if each not in dropped], len(dropped)


def content(views: Mapping[str, TreeView], edges: Sequence[Shown], evidence: Evidence | None) -> dict[str, Any]:
    """``views`` has one tree, or one for each prior set; the first has all the edges of the others."""
    view = next(iter(views.values()))
    lines = {name: wrap_for_box(printable(view.short[name])).split("\n") for name in view.names}
    sizes = {name: (_CHARACTER * max(map(cell_len, own)) + 0.16, _LINE * len(own) + 0.1) for name, own in lines.items()}
    layout = tidy_layout(sizes, [each.edge.ends for each in edges if each.edge.completed], gap=0.14)
    courses, place = curves(layout, [each.edge for each in edges]), {name: k for k, name in enumerate(view.names)}
    states = {variable.name: list(map(printable, variable.states)) for variable in view.variables}
    unordered = {each.name for each in view.variables if each.bins is None and not (each.declared or each.decimal)}
    verdicts = {key: {edge.ends: edge for edge in each.edges} for key, each in views.items()}
    target = view.settings.target
    return {
        "sets": list(views),
        "levels": {"firm": defaults.CONFIDENT, "likely": defaults.LIKELY},
        "quantity": "approximate credible interval is"
        if view.settings.credibility
        else "expected mutual information lies in",
        "target": target and {"name": printable(view.short[target]), "states": states[target]},
        "nodes": [
            {
                "name": printable(name),
                "short": printable(view.short[name]),
                "lines": lines[name],
                "states": states[name],
                "sorts": name in unordered,
                "box": {key: round(_PIXELS * value, 1) for key, value in vars(layout.boxes[name]).items()},
            }
            for name in view.names
        ],
        "edges": [
            {
                "u": place[each.edge.u],
                "v": place[each.edge.v],
                "points": (_PIXELS * _thinned(courses[each.edge.ends])).round(1).ravel().tolist(),
                "n": each.edge.n,
                "rows": amount(each.edge.n),
                "confidence": each.confidence,
                "chance": chance(each.confidence),
                "copies": each.alike,
                "verdicts": {key: _verdict(own.get(each.edge.ends), each.edge, view) for key, own in verdicts.items()},
                "counts": evidence and _by_class(evidence.table(each.edge.ends)),
                "rival": _rival_words(evidence.rival(each.edge.ends), view) if evidence and evidence.rival else None,
            }
            for each in edges
        ],
    }


def _thinned(points: Array) -> Array:
    return points[::2] if len(points) > 20 else points


def _by_class(table: Array) -> list[Any]:
    counts = np.moveaxis(np.atleast_3d(table), -1, 0)
    return list(
        (counts.astype(np.int64) if (counts % 1 == 0).all() and counts.max() < 2**53 else counts.round(3)).tolist()
    )


def _verdict(edge: Edge | None, wider: Edge, view: TreeView) -> dict[str, Any]:
    """An edge that the narrower set discards keeps the interval of the wider one, which holds for both."""
    edge = edge or wider._replace(status="discarded", reason="discarded", completed=False)
    is_guess = edge.status == "undecided" and edge.completed
    words = _VERDICTS.get(edge.reason, _VERDICTS[edge.status])
    if view.settings.credibility and not edge.is_assumed:
        words = f"{edge.status.capitalize()}, by credible intervals that are approximate and no proof."
    return {
        "status": edge.status,
        "label": "assumed" if edge.is_assumed else "undecided, best guess" if is_guess else edge.status,
        "words": words + " It is the best guess among its rivals." * is_guess,
        "guess": is_guess,
        "lower": edge.lower,
        "interval": interval(edge.lower, edge.upper, 4 if edge.upper >= 0.01 else 6),
    }


def _rival_words(rival: Edge | None, view: TreeView) -> str:
    if rival is None:
        return "No other pair could take its place."
    share = "" if rival.confidence is None else f" Its confidence is {chance(rival.confidence)}."
    name = printable(edge_name(view.short[rival.u], view.short[rival.v]))
    return f"{name} is the pair most likely to take its place in another sample.{share}"
