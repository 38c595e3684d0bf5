"""The tree itself: its boxes, its edges, and the columns that have no edge."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.patches import FancyBboxPatch
from matplotlib.patheffects import withStroke

from robusttree.analysis.shown_edges import ShownEdge
from robusttree.analysis.views import TreeView
from robusttree.arrays import Array
from robusttree.names import Pair
from robusttree.report.figures.canvas import GREY, HIGHLIGHT, INK, PALE, axes_size
from robusttree.report.figures.curves import SIGN_BEFORE_CHILD, curves, place_of_mark
from robusttree.report.figures.layout import Layout, tidy_layout
from robusttree.report.figures.lettering import LINE_HEIGHT, Lettering, lettering_for
from robusttree.report.figures.styles import (
    EXTRA_LINK,
    SIGN_MARKERS,
    SIGN_WORDS,
    STYLES,
    legend_lines,
    style_of,
    widths,
)

MOST_NAMED = 300  # columns that have an edge
MOST_BOXED, _MOST_LISTED = 8, 300  # isolated columns
_MOST_RIVALS_DRAWN = 300
_MOST_LINKS_DRAWN = 60
PADDING = (0.14, 0.1)
_DOT = 0.05
_LARGEST_SIDE = 12.0  # of a tree of dots


@dataclass(frozen=True)
class Drawing:
    """A tree ready to draw. ``window`` is its left, right, top and bottom."""

    layout: Layout
    lettering: Lettering
    curves: dict[tuple[str, str], Array]
    window: tuple[float, float, float, float]
    named: bool
    extra_links: list[Pair]
    listed: list[str]  # lines of text below the tree
    listed_top: float
    remarks: list[str]

    @property
    def size(self) -> tuple[float, float]:
        left, right, top, bottom = self.window
        width, height = right - left, bottom - top
        return (width, height) if self.named else (min(width, _LARGEST_SIDE), min(height, _LARGEST_SIDE))


def plan_drawing(
    view: TreeView, edges: Sequence[ShownEdge], room: float | None = None, stretch: float = 1.0
) -> Drawing:
    """``room`` is the width in inches that the tree should keep to."""
    isolated, remarks = view.isolated if len(view.isolated) > MOST_BOXED else [], []
    boxed = [name for name in view.names if name not in set(isolated)] if isolated else view.names
    named, lettering = len(boxed) <= MOST_NAMED, lettering_for(view.short)
    if named:
        sizes = {name: tuple(np.add(lettering.size(lettering.wrapped[name]), PADDING)) for name in boxed}
    else:
        sizes = dict.fromkeys(boxed, (_DOT, _DOT))
        remarks.append(
            f"Simplified: above {MOST_NAMED} linked columns the nodes are not named. The page names them all."
        )
    forest = [each.edge for each in edges if each.edge.completed]
    rivals = sorted((each for each in edges if not each.edge.completed), key=lambda each: -(each.confidence or 0))
    # A proof over all fillings of the missing cells leaves most pairs undecided.
    fitting = min(len(boxed) // 2, _MOST_RIVALS_DRAWN) if view.covered_gaps else _MOST_RIVALS_DRAWN
    links = view.extra_links[:_MOST_LINKS_DRAWN] if named else []
    if len(links) < len(view.extra_links):
        remarks.append(f"Simplified: {len(links):,} of the {len(view.extra_links):,} extra links are drawn.")
    margin = 0.9 if rivals or links else 0.2
    layout = tidy_layout(
        sizes,
        [edge.ends for edge in forest],
        0.16 if named else 0.06,
        room - margin if room and named else None,
        stretch,
    )
    lines = curves(layout, forest + [each.edge for each in rivals[:fitting]], links, avoid=named)
    if left_out := sum(each.edge.ends not in lines for each in rivals):
        remarks.append(f"Simplified: the {left_out:,} weakest undecided edges are not in the tree.")
    points = np.concatenate([np.array([[0, 0], [max(layout.width, 1.5), layout.height]]), *lines.values()])
    (left, top), (right, bottom) = points.min(axis=0) - 0.08, points.max(axis=0) + 0.08

    listed, width = [], max(right - 0.1, min(5.0, room - margin if room else 5.0))
    if view.settings.target is not None:
        listed += lettering.flowed(
            f"Every column also depends on the target, {lettering.short[view.settings.target]}.".split(), " ", width
        )
    if isolated and named:
        more = [f"and {len(isolated) - _MOST_LISTED:,} more"] if len(isolated) > _MOST_LISTED else []
        listed += [
            f"{len(isolated):,} isolated columns:",
            *lettering.flowed([lettering.short[name] for name in isolated[:_MOST_LISTED]] + more, "; ", width),
        ]
    elif isolated:
        remarks.append(f"{len(isolated):,} isolated columns are not drawn.")
    listed_top = bottom + 0.1 if boxed else 0.0
    if listed and named:
        right = max(right, lettering.size("\n".join(listed))[0] + 0.08)
        bottom = listed_top + 1.03 * len(listed) * LINE_HEIGHT + 0.05
    return Drawing(
        layout=layout,
        lettering=lettering,
        curves=lines,
        window=(left, right, top, bottom),
        named=named,
        extra_links=[(link.u, link.v) for link in links],
        listed=listed if named else [],
        listed_top=listed_top,
        remarks=remarks,
    )


def frame_axes(ax: Axes, drawing: Drawing) -> float:
    """Show the drawing's window. Return the scale for text and lines, which shrink with the axes."""
    (left, right, top, bottom), (width, height) = drawing.window, axes_size(ax)
    ax.set(xlim=(left, right), ylim=(bottom, top))
    ax.set_axis_off()
    if not drawing.named:
        return 0.45
    ax.set_aspect("equal", anchor="N")
    return min(width / (right - left), height / (bottom - top), 1.5)


def draw_tree(ax: Axes, drawing: Drawing, edges: Sequence[ShownEdge], marked: Collection[tuple[str, str]] = ()) -> None:
    scale = frame_axes(ax, drawing)

    def lines(ends: list[tuple[str, str]], **style: Any) -> None:
        ax.add_collection(
            LineCollection([drawing.curves[each] for each in ends], clip_on=False, **style), autolim=False
        )

    marks = [ends for ends in marked if ends in drawing.curves]
    rim = [withStroke(linewidth=10 * scale, foreground="white")]  # keeps marks apart where they cross
    lines(marks, colors=HIGHLIGHT, linewidths=8 * scale, zorder=0, path_effects=rim)
    if drawing.extra_links:
        lines(drawing.extra_links, colors=EXTRA_LINK.colour, linewidths=1.5 * scale, zorder=0.5, gid=EXTRA_LINK.label)
    drawn = [each for each in edges if each.edge.ends in drawing.curves]
    thickness = dict(zip(drawn, widths(drawn), strict=True))
    for layer, style in enumerate(reversed(STYLES)):
        if chosen := [each for each in drawn if style_of(each) is style]:
            ends, own = [each.edge.ends for each in chosen], scale * np.array([thickness[each] for each in chosen])
            if style.outline is not None:
                lines(ends, colors=style.outline, linewidths=own, zorder=1 + layer / 10)
                own = own - 1.2 * scale
            lines(
                ends,
                colors=style.colour,
                linewidths=own,
                linestyles=[style.dashes],
                zorder=1 + layer / 10,
                gid=style.label,
            )
            if style.marker is not None:
                middles = np.transpose([drawing.curves[each][len(drawing.curves[each]) // 2] for each in ends])
                ax.plot(
                    *middles, style.marker, color=style.colour, markerfacecolor="white", markersize=5 * scale, zorder=3
                )
    for sign in SIGN_MARKERS:
        draw_signs(ax, [drawing.curves[each.edge.ends] for each in signed_edges(drawing, drawn, sign)], sign, scale)
    draw_nodes(ax, drawing, scale)


def signed_edges(drawing: Drawing, edges: Sequence[ShownEdge], sign: str) -> list[ShownEdge]:
    """An assumed edge has a mark of its own, and a tree of dots no room."""
    marked = (each for each in edges if each.edge.completed and not each.edge.is_assumed)
    return [each for each in marked if each.sign == sign] if drawing.named else []


def draw_signs(ax: Axes, courses: list[Array], sign: str, scale: float) -> None:
    if courses:
        x, y = np.transpose([place_of_mark(course, SIGN_BEFORE_CHILD) for course in courses])
        ax.plot(x, y, "o", color=GREY, markerfacecolor="white", markersize=7.5 * scale, markeredgewidth=0.5, zorder=3)
        ax.plot(x, y, SIGN_MARKERS[sign], color=INK, markersize=4.2 * scale, markeredgewidth=scale, zorder=3, gid=sign)


def sign_legend(sign: str) -> Line2D:
    return Line2D([], [], color=INK, marker=SIGN_MARKERS[sign], markersize=5, linestyle="", label=SIGN_WORDS[sign])


def tree_legend(drawing: Drawing, edges: Sequence[ShownEdge]) -> list[Line2D]:
    signs = [sign_legend(sign) for sign in SIGN_MARKERS if signed_edges(drawing, edges, sign)]
    return legend_lines(edges) + ([EXTRA_LINK.legend_line()] if drawing.extra_links else []) + signs


def draw_nodes(ax: Axes, drawing: Drawing, scale: float, tints: Mapping[str, str] | None = None) -> None:
    layout, lettering = drawing.layout, drawing.lettering
    quiet: dict[str, Any] = lettering.style(scale if drawing.named else 1) | {"color": "#555555"}
    if layout.isolated_top is not None:
        ax.plot([0, drawing.window[1] - 0.08], [layout.isolated_top] * 2, color=GREY, linewidth=0.5)
        # A tree of dots may be squeezed, which leaves no room for the title above them.
        height, side = (layout.isolated_top + 0.16, "center") if drawing.named else (drawing.window[3], "top")
        ax.text(0, height, "isolated columns", va=side, style="italic", **quiet)
    if drawing.listed:
        ax.text(0, drawing.listed_top, "\n".join(drawing.listed), va="top", **quiet)
    if not drawing.named:
        x, y = np.transpose([(box.x, box.y) for box in layout.boxes.values()])
        ax.scatter(x, y, s=4, color=INK, linewidths=0, zorder=4)
        return
    for name, box in layout.boxes.items():
        corner = box.x - box.width / 2, box.y - box.height / 2
        shape, fill = "round,pad=0,rounding_size=0.05", (tints or {}).get(name, PALE)
        ax.add_patch(FancyBboxPatch(corner, box.width, box.height, shape, fc=fill, ec=GREY, lw=0.6 * scale, zorder=4))
        ax.text(box.x, box.y, lettering.wrapped[name], ha="center", va="center", zorder=5, **lettering.style(scale))
