"""A network as a figure. Width is a link's strength. Colour, dashes and darkness all show its sign."""

from collections.abc import Collection, Iterable, Sequence
from typing import Any, cast

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from robusttree import defaults
from robusttree.analysis.network.records import NetworkView
from robusttree.arrays import Array
from robusttree.names import Pair
from robusttree.report.figures.canvas import INK, LEGEND_STYLE, MARGIN, axes_at
from robusttree.report.figures.curves import arrowhead, place_of_mark
from robusttree.report.figures.layout import Layout, Size
from robusttree.report.figures.lettering import Lettering, lettering_for
from robusttree.report.figures.network_looks import group_tints, line_width
from robusttree.report.figures.network_plan import (
    CONFOUNDED,
    HIDDEN,
    LINE_TITLES,
    MISSING,
    OtherLine,
    network_plan,
    node_titles,
)
from robusttree.report.figures.options import FigureOptions
from robusttree.report.figures.sheets import plan_sheet
from robusttree.report.figures.tree_panel import MOST_BOXED, PADDING, Drawing, draw_nodes, frame_axes
from robusttree.report.text.dag_check import NOT_SHOWN, verdict
from robusttree.report.text.network import about_network, network_headline

SIGN_LOOKS: dict[str, tuple[str, Any, str]] = {
    "+": ("#08519C", "solid", "positive link"),
    "−": ("#D55E00", (0, (2.4, 1.0)), "negative link"),
    "": ("#858585", "solid", "link with no sign"),
}
_OTHER_LINES: dict[str, tuple[str, Any, float]] = {
    MISSING: ("#C2008A", (0, (1, 1)), 2.6),
    HIDDEN: (INK, (0, (5, 2)), 0.9),
    CONFOUNDED: (INK, (0, (1, 2)), 1.1),
}
FAINT = 0.28
_KEY_STRENGTHS = (0.1, 0.5)
_MOST_LISTED = 60
_READING = "Strength and sign are given the other neighbours of both ends. Tints mark closely linked columns."


def strength_legend(signs: Collection[str]) -> list[Line2D]:
    looks = (look for sign, look in SIGN_LOOKS.items() if sign in signs)
    lines = [Line2D([], [], color=colour, linewidth=2, linestyle=dashes, label=x) for colour, dashes, x in looks]
    key = [Line2D([], [], color=INK, linewidth=line_width(x), label=f"strength {x}") for x in _KEY_STRENGTHS]
    return lines + key if lines else []


def _legend(view: NetworkView, others: Sequence[OtherLine]) -> list[Line2D]:
    lines = strength_legend({view.sign_of(arc) for arc in view.arcs})
    if any(arc.is_doubtful for arc in view.arcs):
        doubt = NOT_SHOWN if view.dag else f"confidence below {defaults.CONFIDENT}"
        lines.append(Line2D([], [], color=INK, alpha=FAINT, linewidth=2, label=doubt))
    if any(view.options.is_assumed(*arc.ends) for arc in view.arcs):
        lines.append(Line2D([], [], color=INK, marker="D", markersize=4, linewidth=0, label="required, not estimated"))
    if any(arc.has_arrow for arc in view.arcs):
        arrow = "assumed direction" if view.dag else f"direction with a confidence of {defaults.CONFIDENT}"
        lines.append(Line2D([], [], color=INK, marker=">", linewidth=1, label=arrow))
    for kind in sorted({line.kind for line in others}):
        colour, dashes, width = _OTHER_LINES[kind]
        lines.append(Line2D([], [], color=colour, linestyle=dashes, linewidth=width, label=LINE_TITLES[kind]))
    return lines


def _plan(view: NetworkView) -> tuple[Drawing, list[OtherLine]]:
    lettering = lettering_for(node_titles(view))
    listed_names = view.isolated if len(view.isolated) > MOST_BOXED and not view.dag else []
    shown_names = [name for name in (*view.names, *(view.dag.hidden if view.dag else ())) if name not in listed_names]
    layout, courses, others = network_plan(view, box_sizes(lettering, shown_names))
    shown = [lettering.short[name] for name in listed_names[:_MOST_LISTED]] + (
        ["…"] if len(listed_names) > _MOST_LISTED else []
    )
    remarks = [f"{len(listed_names):,} isolated columns: {'; '.join(shown)}"] if listed_names else []
    return drawing_of(layout, courses, others, lettering, remarks), others


def box_sizes(lettering: Lettering, names: Iterable[str]) -> dict[str, Size]:
    return {name: tuple(np.add(lettering.size(lettering.wrapped[name]), PADDING)) for name in names}


def drawing_of(
    layout: Layout, courses: dict[Pair, Array], others: Sequence[OtherLine], lettering: Lettering, remarks: list[str]
) -> Drawing:
    corners = np.array([[0, 0], [max(layout.width, 1.5), max(layout.height, 0.1)]])
    points = np.concatenate([corners, *courses.values(), *(line.course for line in others)])
    (left, top), (right, bottom) = points.min(axis=0) - 0.08, points.max(axis=0) + 0.08
    return Drawing(layout, lettering, courses, (left, right, top, bottom), True, [], [], 0.0, remarks)


def network_sheet(view: NetworkView, look: FigureOptions, *, interactive: bool) -> Figure:
    drawing, others = _plan(view)
    remarks = [
        network_headline(view),
        *([" ".join(verdict(view))] if view.dag else []),
        " ".join(about_network(view) + ([_READING] if view.arcs and not view.dag else [])),
        *drawing.remarks,
    ]
    sheet = plan_sheet(drawing.size, (0, 0), _legend(view, others), remarks, drawing.lettering, look, interactive)
    _draw(axes_at(sheet.figure, MARGIN, MARGIN, *drawing.size), view, drawing, others)
    return sheet.finished()


def network_into(ax: Axes, view: NetworkView) -> Figure:
    drawing, others = _plan(view)
    _draw(ax, view, drawing, others)
    if legend := _legend(view, others):
        ax.legend(handles=legend, loc="upper center", bbox_to_anchor=(0.5, -0.02), **LEGEND_STYLE | {"ncols": 2})
    return cast(Figure, ax.figure.figure)  # the whole one, also from a subfigure


def _draw(ax: Axes, view: NetworkView, drawing: Drawing, others: Sequence[OtherLine]) -> None:
    scale, heads, colours = frame_axes(ax, drawing), [], []
    for arc in sorted(view.arcs, key=lambda arc: (not arc.is_doubtful, arc.weight)):
        course, width, (colour, dashes, _) = (
            drawing.curves[arc.ends],
            line_width(arc.weight, is_assumed=bool(view.dag)),
            SIGN_LOOKS[view.sign_of(arc)],
        )
        shade = to_rgba(colour, FAINT if arc.is_doubtful else 1)
        if view.options.is_assumed(*arc.ends):
            ax.plot(*place_of_mark(course), color=INK, marker="D", markersize=4 * scale, zorder=3)
        if arc.has_arrow:  # the line stops where the head begins
            length = 0.1 + width / 45
            heads.append(arrowhead(course, length))
            colours.append(shade)
            course = np.vstack([course[np.hypot(*(course - course[-1]).T) > length], heads[-1][1:].mean(axis=0)])
        line = LineCollection([course], colors=[shade], linewidths=width * scale, linestyles=[dashes], gid="link")
        ax.add_collection(line, autolim=False)
    for other in others:
        colour, dashes, _ = _OTHER_LINES[other.kind]
        ax.plot(
            *other.course.T, color=colour, linestyle=dashes, linewidth=other.width * scale, gid=other.kind, zorder=3
        )
        heads += other.heads
        colours += [to_rgba(colour)] * len(other.heads)
    ax.add_collection(PolyCollection(heads, facecolors=colours, linewidths=0, zorder=5, gid="arrows"), autolim=False)
    draw_nodes(ax, drawing, scale, group_tints(view))
