"""What the page's script is given: nodes and edges with their places, and each edge's counts and words."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from rich.cells import cell_len

from robusttree import defaults
from robusttree.analysis.column_readings import ColumnReading
from robusttree.analysis.groups.differences import GroupContrast
from robusttree.analysis.network.records import LearnedNetwork, NetworkView
from robusttree.analysis.shown_edges import ShownEdge, all_groups_in_one, shown_edges
from robusttree.analysis.views import Edge, GroupStrength, TreeView
from robusttree.analysis.wording.edge_tables import EdgeTable
from robusttree.analysis.wording.sentences import strength_in_words, strength_interval
from robusttree.arrays import Array
from robusttree.data.columns.shown_text import shown_states
from robusttree.data.columns.variable import Variable
from robusttree.names import Pair, edge_name, wrap_for_box
from robusttree.printing import printable
from robusttree.report.figures.curves import SIGN_BEFORE_CHILD, arrowhead, curves, place_of_mark
from robusttree.report.figures.layout import Layout, Size, tidy_layout
from robusttree.report.figures.network_looks import group_tints, line_width
from robusttree.report.figures.network_plan import LINE_TITLES, OtherLine, direct_plan, network_plan, node_titles
from robusttree.report.page.calculator_content import calculator_content
from robusttree.report.text.contrast import p_text
from robusttree.report.text.numbers import amount_text, confidence_text, interval_text, p_value_text

_PIXELS = 100  # in a unit of the layout
_CHARACTER, _LINE = 0.074, 0.15
_MOST_HEAT_CELLS = 5000
_LEAST_FULL_SHADE = 3  # standard errors
MOST_UNDECIDED = 1500
_LEVELS = {"firm": defaults.CONFIDENT, "likely": defaults.LIKELY}
_VERDICTS = {
    "only link": "Kept: no other pair that passes the screen and is allowed links these two parts of the tree.",
    "assumed": "Assumed, not proved: this edge was required.",
    "copy": "Assumed, not proved: one column is a copy of the other, and hangs from it.",
    "budget spent": "Undecided: the search ran out of its budget before it could prove this edge in or out.",
    "kept": "Kept: proved to be in the best tree under every prior.",
    "undecided": "Undecided: a rival is so close that this edge is neither proved in nor proved out.",
    "discarded": "Discarded: proved to be in no best tree.",
}
_VERDICTS_OVER_GAPS = {
    "kept": "Kept: proved to be in the best tree under every prior, whatever the missing cells held.",
    "undecided": "Undecided: with all that missing cells could hold, this edge is neither proved in nor proved out.",
}


@dataclass(frozen=True)
class PageData:
    """What only a result with its data has."""

    tables: Callable[[Sequence[Edge]], list[EdgeTable]]
    rival: Callable[[Pair], Edge | None] | None
    readings: Sequence[ColumnReading]
    classes: Sequence[str]  # the names of the tables' classes
    paths: Sequence[str]


def listed_edges(view: TreeView) -> tuple[list[ShownEdge], int]:
    """Return the edges on the page, and how many undecided ones are left out."""
    edges = shown_edges(view)
    rivals = sorted((each for each in edges if not each.edge.completed), key=lambda each: -(each.confidence or 0))
    dropped = set(rivals[MOST_UNDECIDED:])
    return [each for each in edges if each not in dropped], len(dropped)


def page_content(
    views: Mapping[str, TreeView], edges: Sequence[ShownEdge], evidence: PageData | None
) -> dict[str, Any]:
    """``views`` has one tree, or one for each prior set; the first has all the edges of the others."""
    view = next(iter(views.values()))
    (nodes, courses), place = _lay_out(view, edges), {name: k for k, name in enumerate(view.names)}
    verdicts = {key: {edge.ends: edge for edge in each.edges} for key, each in views.items()}
    heat_maps = list(map(_heat_map, evidence.tables([each.edge for each in edges]))) if evidence else [{}] * len(edges)
    sentences = {(each.u, each.v): printable(each.sentence) for each in view.findings_of(view.completed)}

    return {
        "sets": list(views),
        "levels": _LEVELS,
        "over": view.proved_over.capitalize(),
        "quantity": "approximate credible interval is"
        if view.settings.credibility
        else "expected mutual information lies in",
        "target": _classes(view, evidence.classes if evidence else ()),
        "nodes": nodes,
        "edges": [
            {
                "u": place[each.edge.u],
                "v": place[each.edge.v],
                "points": _points(courses[each.edge.ends]),
                "middle": (_PIXELS * place_of_mark(courses[each.edge.ends], SIGN_BEFORE_CHILD)).round(1).tolist(),
                "sign": each.sign,
                "trend": each.edge.trend and f"{each.sign}{abs(each.edge.trend):.2f}",
                "sentence": sentences.get(each.edge.ends),
                "n": each.edge.n,
                "rows": amount_text(each.edge.n),
                "confidence": each.confidence,
                "chance": confidence_text(each.confidence),
                "copies": each.alike,
                "verdicts": {key: _verdict(own.get(each.edge.ends), each.edge, view) for key, own in verdicts.items()},
                **heat_map,
                "rival": _rival_words(evidence.rival(each.edge.ends), view) if evidence and evidence.rival else None,
            }
            for each, heat_map in zip(edges, heat_maps, strict=True)
        ],
        "links": [{"u": place[x.u], "v": place[x.v], "points": _points(courses[x.u, x.v])} for x in view.extra_links],
    }


def contrast_content(contrast: GroupContrast) -> dict[str, Any]:
    view, (whole, edges) = contrast.view, all_groups_in_one(contrast.view)
    if view.links is None:
        (nodes, courses), pairs = _lay_out(whole, edges), [each.edge.ends for each in edges]
    else:
        layout, courses = direct_plan(view.links, _sizes_of({x: _wrapped(whole.short[x]) for x in whole.names}))
        nodes, pairs = _nodes(whole, layout), list(courses)
    place, direct = {name: k for k, name in enumerate(whole.names)}, {(x.u, x.v): x for x in view.links or ()}
    untested = {(x.u, x.v): x.why for x in view.untested or ()}
    untested |= {
        ends: "too few rows of a group vary in both columns" for ends, x in direct.items() if x.p_value is None
    }
    shown = [{each.edge.ends: each for each in shown_edges(tree)} for tree in view.trees.values()]
    differences = {(x.u, x.v): f"{printable(x.sentence)} ({p_text(x.p_value)})" for x in view.differences}
    target = next((own.target for own in (contrast.tables or {}).values()), None)

    def in_group(own: ShownEdge | None) -> dict[str, Any] | None:
        if own is None:
            return None
        return _verdict(own.edge, own.edge, whole) | {
            "confidence": own.confidence,
            "chance": confidence_text(own.confidence),
        }

    return {
        "groups": [printable(view.title_of(name)) for name in view.trees],
        "direct": view.links is not None,
        "knows_untested": view.links is not None or view.untested is not None,
        "levels": _LEVELS,
        "target": _classes(whole, target.states if target else ()),
        "nodes": nodes,
        "edges": [
            {
                "u": place[u],
                "v": place[v],
                "points": _points(courses[u, v]),
                "difference": differences.get((u, v)),
                "untested": printable(untested.get((u, v), "")),
                "marked": (u, v) in (differences if direct else view.surest),
                "verdicts": list(map(_strength, direct[u, v].groups))
                if direct
                else [in_group(own.get((u, v))) for own in shown],
                "tables": list(map(_heat_map, contrast.tables_of((u, v)))),
            }
            for u, v in pairs
        ],
    }


def _strength(own: GroupStrength | None) -> dict[str, Any] | None:
    if own is None:
        return None
    text = strength_in_words(own.strength, own.sign, own.lower, own.upper)
    return {
        "sign": own.symbol,
        "width": round(1.3 * line_width(own.strength), 1),
        "doubtful": own.may_be_none,
        "text": text,
    }


def _classes(view: TreeView, names: Sequence[str]) -> dict[str, Any] | None:
    return {"name": printable(view.given_names), "states": list(map(printable, names))} if view.settings.given else None


def network_content(network: LearnedNetwork) -> dict[str, Any]:
    view, place = network.view, {name: k for k, name in enumerate(network.view.names)}
    hidden = view.dag.hidden if view.dag else ()
    lines = {name: _wrapped(title) for name, title in node_titles(view).items() if name in (*place, *hidden)}
    (layout, courses, others), tables = network_plan(view, _sizes_of(lines)), network.pair_tables()
    edges = [
        {
            "u": place[arc.u],
            "v": place[arc.v],
            "points": _points(courses[arc.ends]),
            "head": _points(arrowhead(courses[arc.ends], 0.14 + line_width(arc.weight) / 35))
            if arc.has_arrow
            else None,
            "sign": view.sign_of(arc),
            "strength": arc.weight,
            "interval": arc.lower is not None and strength_interval(arc.lower, arc.upper, arc.sign),
            "turned_by": arc.turned_by and printable(arc.turned_by),
            "width": round(1.3 * line_width(arc.weight, is_assumed=bool(view.dag)), 1),
            "doubtful": arc.is_doubtful,
            "sentence": "".join(printable(each.sentence) for each in view.findings_of([arc])),
            "assumed": view.options.is_assumed(*arc.ends),
            "p": None if arc.p_value is None else p_value_text(arc.p_value),
            "chance": confidence_text(arc.confidence),
            "direction": confidence_text(arc.arrow),
            "rows": amount_text(arc.n),
            **{key: getattr(arc, key) for key in ("confidence", "arrow", "p_value", "n", "verdict", "place_in_tree")},
            **(_heat_map(tables[k]) if tables else {}),
        }
        for k, arc in enumerate(view.arcs)
    ]
    tints = group_tints(view)
    nodes = [node | {"tint": tints.get(name)} for name, node in zip(view.names, _nodes(view, layout), strict=True)]
    dag = view.dag and {
        "hidden": [{"name": printable(x), "lines": lines[x], "box": _box(layout, x), "tint": tints[x]} for x in hidden],
        "lines": list(map(_other_line, others)),
    }
    return {"levels": _LEVELS, "nodes": nodes, "edges": edges, "dag": dag, "calculator": calculator_content(network)}


def _other_line(line: OtherLine) -> dict[str, Any]:
    return {
        "kind": line.kind,
        "width": round(1.3 * line.width, 1),
        "title": LINE_TITLES[line.kind],
        "name": printable(edge_name(*line.ends)),
        "points": _points(line.course),
        "heads": list(map(_points, line.heads)),
    }


def _lay_out(view: TreeView, edges: Sequence[ShownEdge]) -> tuple[list[dict[str, Any]], dict[Pair, Array]]:
    """Return the nodes, and the course of each edge and extra link."""
    layout = tidy_layout(
        _sizes_of({name: _wrapped(view.short[name]) for name in view.names}),
        [each.edge.ends for each in edges if each.edge.completed],
        gap=0.14,
    )
    return _nodes(view, layout), curves(layout, [each.edge for each in edges], view.extra_links)


def _wrapped(title: str) -> list[str]:
    return wrap_for_box(printable(title)).split("\n")


def _sizes_of(lines: Mapping[str, list[str]]) -> dict[str, Size]:
    return {name: (_CHARACTER * max(map(cell_len, own)) + 0.16, _LINE * len(own) + 0.1) for name, own in lines.items()}


def _box(layout: Layout, name: str) -> dict[str, float]:
    return {key: round(_PIXELS * value, 1) for key, value in vars(layout.boxes[name]).items()}


def _nodes(view: TreeView | NetworkView, layout: Layout) -> list[dict[str, Any]]:
    return [
        {
            "name": printable(each.title),
            "short": printable(view.short[each.name]),
            "lines": _wrapped(view.short[each.name]),
            "states": list(map(printable, shown_states(each.states))),
            "sorts": each.bins is None and not (each.declared or each.decimal),
            "order": _scale_first(each),
            "box": _box(layout, each.name),
        }
        for each in view.variables
        if each.name in layout.boxes
    ]


def _scale_first(variable: Variable) -> list[int] | None:
    """Return the order in which an ordered column's states are shown."""
    ranks = variable.ranks
    return sorted(range(len(ranks)), key=lambda k: (ranks[k] < 0, ranks[k])) if variable.scale else None


def _points(course: Array) -> list[float]:
    return (_PIXELS * (course[::2] if len(course) > 20 else course)).round(1).ravel().tolist()


def _heat_map(table: EdgeTable) -> dict[str, Any]:
    counts = table.counts
    are_whole = (counts % 1 == 0).all() and counts.max() < 2**53
    shades = table.surprises / max(np.abs(table.surprises).max(), _LEAST_FULL_SHADE)
    heat = {"expected": table.expected.round(1).tolist(), "shades": shades.round(2).tolist()}
    return {
        "counts": (counts.astype(np.int64) if are_whole else counts.round(3)).tolist(),
        "heat": heat if counts.size <= _MOST_HEAT_CELLS else None,
        "drivers": [{"cell": each.cell, "sentence": printable(each.sentence)} for each in table.drivers],
    }


def _verdict(edge: Edge | None, wider: Edge, view: TreeView) -> dict[str, Any]:
    """An edge that the narrower set discards keeps the interval of the wider one, which holds for both."""
    edge = edge or wider._replace(status="discarded", reason="discarded", completed=False)
    is_guess = edge.status == "undecided" and edge.completed
    words = _VERDICTS.get(edge.reason, _VERDICTS[edge.status])
    if view.covered_gaps and edge.reason not in ("assumed", "only link", "budget spent"):
        words = _VERDICTS_OVER_GAPS[edge.status]
    if edge.status == "kept" and not edge.is_assumed and edge.reason != "only link":
        words = f"{words.removesuffix('.')}{view.proved_among}."
    if view.settings.credibility and not edge.is_assumed:
        words = f"{edge.status.capitalize()}, by credible intervals that are approximate and no proof."
    return {
        "status": edge.status,
        "label": "assumed" if edge.is_assumed else "undecided, best guess" if is_guess else edge.status,
        "words": words + (" It is the best guess among its rivals." if is_guess else ""),
        "guess": is_guess,
        "lower": edge.lower,
        "interval": interval_text(edge.lower, edge.upper, 4 if edge.upper >= 0.01 else 6),
    }


def _rival_words(rival: Edge | None, view: TreeView) -> str:
    if rival is None:
        return "No other pair could take its place."
    share = "" if rival.confidence is None else f" Its confidence is {confidence_text(rival.confidence)}."
    name = printable(edge_name(view.short[rival.u], view.short[rival.v]))
    return f"{name} is the pair most likely to take its place in another sample.{share}"
