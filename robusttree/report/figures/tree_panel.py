"""The tree itself: boxes, edges and the legend."""

from collections.abc import Collection, Sequence
from dataclasses import astuple, dataclass
from itertools import product
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch

from robusttree.idm.interval import Array
from robusttree.report.figures.canvas import DASHES, FONT_SIZE, GREY, HIGHLIGHT, INK, KEPT, PALE, UNDECIDED, axes_size
from robusttree.report.figures.layout import Layout, tidy_layout
from robusttree.report.figures.lettering import Lettering, lettering_for
from robusttree.report.views import Edge, TreeView

MOST_NAMED = 60
_MOST_RIVALS_DRAWN = 120
_PADDING = (0.14, 0.1)
_DOT = 0.05
_LARGEST_SIDE = 12.0  # of a tree of dots
_ALONG = np.linspace(0, 1, 61)[:, None]
_OFFSETS = [0.0, *(sign * offset for offset in (0.07, 0.15, 0.25, 0.4, 0.6, 0.9) for sign in (1, -1))]
# Sideways offsets of an arc's two control points, the flattest and most even first.
_BENDS = np.array(sorted(product(_OFFSETS, repeat=2), key=lambda b: abs(b[0]) + abs(b[1]) + abs(b[0] - b[1])))


@dataclass(frozen=True)
class Drawing:
    """A tree ready to draw. ``window`` is its left, right, top and bottom."""

    layout: Layout
    lettering: Lettering
    curves: dict[tuple[str, str], Array]
    window: tuple[float, float, float, float]
    named: bool
    remarks: list[str]

    @property
    def size(self) -> tuple[float, float]:
        left, right, top, bottom = self.window
        width, height = right - left, bottom - top
        return (width, height) if self.named else (min(width, _LARGEST_SIDE), min(height, _LARGEST_SIDE))


def plan_drawing(view: TreeView) -> Drawing:
    named, edges, remarks = len(view.names) <= MOST_NAMED, view.having("kept", "undecided"), []
    lettering = lettering_for(view.names)
    if named:
        sizes = {name: tuple(np.add(lettering.size(lettering.wrapped[name]), _PADDING)) for name in view.names}
    else:
        sizes = dict.fromkeys(view.names, (_DOT, _DOT))
        remarks.append(
            f"Simplified: above {MOST_NAMED} columns the nodes are not named. The matrix figure shows all pairs."
        )
    layout = tidy_layout(sizes, [edge.ends for edge in edges if edge.completed], 0.16 if named else 0.06)
    rivals = [edge for edge in edges if not edge.completed]
    if len(rivals) > _MOST_RIVALS_DRAWN:
        remarks.append(f"Simplified: the {len(rivals) - _MOST_RIVALS_DRAWN:,} weakest undecided edges are not drawn.")
    curves = {edge.ends: _branch(layout, edge) for edge in edges if edge.completed}
    for edge in rivals[:_MOST_RIVALS_DRAWN]:
        curves[edge.ends] = _arc(layout, edge, named)
    points = np.concatenate([np.array([[0, 0], [max(layout.width, 1.5), layout.height]]), *curves.values()])
    (left, top), (right, bottom) = points.min(axis=0) - 0.08, points.max(axis=0) + 0.08
    return Drawing(layout, lettering, curves, (left, right, top, bottom), named, remarks)


def _branch(layout: Layout, edge: Edge) -> Array:
    """An S-curve from the parent's far side to the child's near side."""
    parent, child = (
        layout.boxes[name] for name in (edge.ends if layout.parents.get(edge.v) == edge.u else edge.ends[::-1])
    )
    forward = np.array([1, 0] if layout.sideways else [0, 1])
    start = np.array([parent.x, parent.y]) + forward * [parent.width, parent.height] / 2
    end = np.array([child.x, child.y]) - forward * [child.width, child.height] / 2
    pull = forward * (end - start) * 0.4
    return _bezier(start, start + pull, end - pull, end)


def _bezier(start: Array, first: Array, second: Array, end: Array) -> Array:
    t = _ALONG
    return (1 - t) ** 3 * start + 3 * (1 - t) ** 2 * t * first + 3 * (1 - t) * t**2 * second + t**3 * end


def _arc(layout: Layout, edge: Edge, avoid: bool) -> Array:
    """The flattest arc that passes under the fewest other boxes, where it would seem to end."""
    start, end = (np.array([layout.boxes[name].x, layout.boxes[name].y]) for name in edge.ends)
    normal = (end - start)[::-1] * [1, -1]
    normal *= np.clip(np.hypot(*normal), 1.2 if avoid else 0.2, 4.0) / np.hypot(*normal)
    first, second = (start + (end - start) * (k + 1) / 3 + _BENDS[:, k, None, None] * normal for k in (0, 1))
    arcs = _bezier(start, first, second, end)
    others = [box for name, box in layout.boxes.items() if avoid and name not in edge.ends]
    if not others:
        return arcs[(_BENDS == 0.15).all(axis=1).argmax()]
    x, y, width, height = np.array([astuple(box) for box in others]).T
    under = (np.abs(arcs[..., :1] - x) < width / 2 + 0.04) & (np.abs(arcs[..., 1:] - y) < height / 2 + 0.03)
    return arcs[(100 * under.any(axis=1).sum(axis=1) + under.sum(axis=(1, 2))).argmin()]


def _thickness(lower: float, strongest: float) -> float:
    return 0.7 + 4.3 * max(lower, 0) / strongest


def draw_tree(ax: Axes, drawing: Drawing, edges: Sequence[Edge], marked: Collection[tuple[str, str]] = ()) -> None:
    """Draw into any axes. Text shrinks with the boxes if the axes are smaller than the drawing."""
    left, right, top, bottom = drawing.window
    room = axes_size(ax)
    scale = min(room[0] / (right - left), room[1] / (bottom - top), 1.5) if drawing.named else 0.45
    ax.set(xlim=(left, right), ylim=(bottom, top))
    if drawing.named:
        ax.set_aspect("equal", anchor="N")
    ax.set_axis_off()

    def lines(ends: list[tuple[str, str]], **style: Any) -> None:
        ax.add_collection(
            LineCollection([drawing.curves[each] for each in ends], clip_on=False, **style), autolim=False
        )

    drawn = [edge for edge in edges if edge.ends in drawing.curves]
    kept = [edge for edge in drawn if edge.status == "kept"]
    strongest = max([edge.lower for edge in kept] + [1e-12])
    lines([ends for ends in marked if ends in drawing.curves], colors=HIGHLIGHT, linewidths=9 * scale, zorder=0)
    undecided = [edge.ends for edge in drawn if edge.status == "undecided"]
    lines(undecided, colors=UNDECIDED, linewidths=1.1 * max(scale, 0.6), linestyles=[DASHES], zorder=1, gid="undecided")
    colours = [INK if edge.reason == "assumed" else KEPT for edge in kept]
    widths = [scale * _thickness(edge.lower, strongest) for edge in kept]
    lines([edge.ends for edge in kept], colors=colours, linewidths=widths, zorder=2, gid="kept")
    if assumed := [drawing.curves[edge.ends][len(_ALONG) // 2] for edge in kept if edge.reason == "assumed"]:
        ax.plot(*np.transpose(assumed), "D", color=INK, markerfacecolor="white", markersize=6 * scale, zorder=3)
    _draw_nodes(ax, drawing, scale)


def _draw_nodes(ax: Axes, drawing: Drawing, scale: float) -> None:
    layout, lettering = drawing.layout, drawing.lettering
    if layout.isolated_top is not None:
        ax.plot([0, drawing.window[1] - 0.08], [layout.isolated_top] * 2, color=GREY, linewidth=0.5)
        style: dict[str, Any] = lettering.style(scale if drawing.named else 1) | {"color": "#555555", "style": "italic"}
        # A tree of dots may be squeezed, which leaves no room for the title above them.
        height, side = (layout.isolated_top + 0.16, "center") if drawing.named else (drawing.window[3], "top")
        ax.text(0, height, "isolated columns", va=side, **style)
    if not drawing.named:
        x, y = np.transpose([(box.x, box.y) for box in layout.boxes.values()])
        ax.scatter(x, y, s=4, color=INK, linewidths=0, zorder=4)
        return
    for name, box in layout.boxes.items():
        corner = box.x - box.width / 2, box.y - box.height / 2
        shape = "round,pad=0,rounding_size=0.05"
        ax.add_patch(FancyBboxPatch(corner, box.width, box.height, shape, fc=PALE, ec=GREY, lw=0.6 * scale, zorder=4))
        ax.text(box.x, box.y, lettering.wrapped[name], ha="center", va="center", zorder=5, **lettering.style(scale))


def legend_lines(edges: Sequence[Edge]) -> list[Line2D]:
    lines = [
        Line2D([], [], color=KEPT, linewidth=2.5, label="kept (thicker: higher lower bound)"),
        Line2D([], [], color=UNDECIDED, linewidth=1.1, linestyle=DASHES, label="undecided"),
    ]
    if any(edge.reason == "assumed" for edge in edges):
        lines.append(Line2D([], [], color=INK, marker="D", markerfacecolor="white", label="assumed, not proved"))
    return lines


LEGEND_STYLE = {
    "frameon": False,
    "fontsize": FONT_SIZE,
    "ncols": 6,
    "handlelength": 2.6,
    "borderaxespad": 0,
    "borderpad": 0,
}
