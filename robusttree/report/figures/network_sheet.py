"""A network as a figure. Darkness is the confidence, and the kind of line the pair's verdict in the tree."""

from typing import Any

import numpy as np
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from robusttree import defaults
from robusttree.analysis.network.records import Arc, NetworkView
from robusttree.report.figures.canvas import GREY, INK, KEPT, MARGIN, axes_at
from robusttree.report.figures.curves import arrowhead, links_between_boxes
from robusttree.report.figures.lettering import lettering_for
from robusttree.report.figures.options import FigureOptions
from robusttree.report.figures.sheets import plan_sheet
from robusttree.report.figures.styles import FIRM, LIKELY, SIGN_MARKERS
from robusttree.report.figures.tree_panel import MOST_BOXED, PADDING, Drawing, draw_nodes, draw_signs, sign_legend
from robusttree.report.figures.web_layout import web_layout
from robusttree.report.text.network import about_network, network_headline

_COLOURS = {
    f"confidence {defaults.CONFIDENT} or more": FIRM.colour,
    f"confidence {defaults.LIKELY} to {defaults.CONFIDENT}": LIKELY.colour,
    f"confidence below {defaults.LIKELY}": "#C4CBD2",
    "estimated link": KEPT,
    "required, not estimated": "#009E73",
}
_LINES: dict[str, tuple[float, Any]] = {
    "kept": (2.6, "solid"),
    "undecided": (2.0, (0, (2.2, 1.2))),
    "discarded": (1.0, "solid"),
}
_MOST_LISTED, _MOST_SIGNS = 60, 30


def _level(arc: Arc, view: NetworkView) -> str:
    firm, likely, shaky, unrated, assumed = _COLOURS
    if view.options.is_assumed(*arc.ends):
        return assumed
    if arc.confidence is None:
        return unrated
    return firm if arc.confidence >= defaults.CONFIDENT else likely if arc.confidence >= defaults.LIKELY else shaky


def _signed(view: NetworkView) -> dict[str, list[Arc]]:
    """Only sure links get a sign. One that very many have is left to the page."""
    sure = view.confident(defaults.CONFIDENT * view.options.confidence)
    signed = {sign: arcs for sign in SIGN_MARKERS if (arcs := [arc for arc in sure if view.sign_of(arc) == sign])}
    return {sign: arcs for sign, arcs in signed.items() if len(arcs) <= _MOST_SIGNS}


def _legend(view: NetworkView) -> list[Line2D]:
    levels, verdicts = {_level(arc, view) for arc in view.arcs}, {arc.verdict for arc in view.arcs}
    lines = [Line2D([], [], color=colour, linewidth=2.6, label=x) for x, colour in _COLOURS.items() if x in levels]
    for verdict in filter(verdicts.__contains__, _LINES):
        width, dashes = _LINES[verdict]
        lines.append(Line2D([], [], color=GREY, linewidth=width, linestyle=dashes, label=f"{verdict} in the tree"))
    if any(arc.has_arrow for arc in view.arcs):
        lines.append(Line2D([], [], color=INK, marker=">", linewidth=1, label="direction with support"))
    return lines + [sign_legend(sign) for sign in _signed(view)]


def _plan(view: NetworkView) -> Drawing:
    lettering, listed_names = lettering_for(view.short), view.isolated if len(view.isolated) > MOST_BOXED else []
    sizes = {
        x: tuple(np.add(lettering.size(lettering.wrapped[x]), PADDING)) for x in view.names if x not in listed_names
    }
    layout = web_layout(sizes, view.links_by_weight)
    courses = links_between_boxes(layout, [arc.ends for arc in view.arcs])
    points = np.concatenate([np.array([[0, 0], [max(layout.width, 1.5), max(layout.height, 0.1)]]), *courses.values()])
    (left, top), (right, bottom) = points.min(axis=0) - 0.08, points.max(axis=0) + 0.08
    shown = [lettering.short[name] for name in listed_names[:_MOST_LISTED]] + ["…"] * (len(listed_names) > _MOST_LISTED)
    remarks = [f"{len(listed_names):,} isolated columns: {'; '.join(shown)}"] if listed_names else []
    return Drawing(layout, lettering, courses, (left, right, top, bottom), True, [], [], 0.0, remarks)


def network_sheet(view: NetworkView, look: FigureOptions, *, interactive: bool) -> Figure:
    drawing = _plan(view)
    remarks = [network_headline(view), " ".join(about_network(view)), *drawing.remarks]
    sheet = plan_sheet(drawing.size, (0, 0), _legend(view), remarks, drawing.lettering, look, interactive)
    ax = axes_at(sheet.figure, MARGIN, MARGIN, *drawing.size)
    left, right, top, bottom = drawing.window
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.set_axis_off()
    arcs = sorted(view.arcs, key=lambda arc: arc.confidence or 0)
    colours = {arc.ends: _COLOURS[_level(arc, view)] for arc in arcs}
    heads = {arc.ends: arrowhead(drawing.curves[arc.ends]) for arc in arcs if arc.has_arrow}
    for arc in arcs:
        course, (width, dashes) = drawing.curves[arc.ends], _LINES[arc.verdict]
        if arc.has_arrow:  # the line stops where the head begins
            course = np.vstack([course[np.hypot(*(course - course[-1]).T) > 0.13], heads[arc.ends][1:].mean(axis=0)])
        ax.add_collection(
            LineCollection([course], colors=colours[arc.ends], linewidths=width, linestyles=[dashes]), autolim=False
        )
    tips = PolyCollection(
        list(heads.values()), facecolors=[colours[x] for x in heads], linewidths=0, zorder=5, gid="arrows"
    )
    ax.add_collection(tips, autolim=False)
    for sign, signed in _signed(view).items():
        draw_signs(ax, [drawing.curves[arc.ends] for arc in signed], sign, 1.0)
    draw_nodes(ax, drawing, 1.0)
    return sheet.finished()
