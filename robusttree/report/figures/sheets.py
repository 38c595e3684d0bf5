"""Whole figures: a tree beside its intervals, and the two prior sets compared."""

import textwrap
from collections.abc import Sequence

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from robusttree.report.figures.canvas import (
    DASHES,
    FONT_SIZE,
    GREY,
    HIGHLIGHT,
    INK,
    KEPT,
    MARGIN,
    PRODUCT,
    UNDECIDED,
    axes_at,
    caption_at,
    new_figure,
)
from robusttree.report.figures.interval_panel import (
    AXIS_FOOT,
    AXIS_WIDTH,
    MOST_ROWS,
    draw_interval,
    edge_labels,
    include_zero,
    prepare_axis,
)
from robusttree.report.figures.lettering import LINE_HEIGHT
from robusttree.report.figures.tree_panel import LEGEND_STYLE, draw_tree, legend_lines, plan_drawing
from robusttree.report.pages import headline
from robusttree.report.sentences import comparison_summary
from robusttree.report.views import ComparisonView, TreeView
from robusttree.tree.settings import Settings

_NARROWEST = 5.5
_CHARACTERS_AN_INCH = 15
_TITLE = 0.25


def _sheet(width: float, height: float, legend: list[Line2D], remarks: Sequence[str], interactive: bool) -> Figure:
    """Return a figure with room for panels of the given size, and the legend and remarks below them."""
    width = max(width, _NARROWEST, sum(0.6 + len(str(line.get_label())) / _CHARACTERS_AN_INCH for line in legend))
    lines = [line for remark in remarks for line in textwrap.wrap(remark, int(width * _CHARACTERS_AN_INCH))]
    legend_top = MARGIN + height + 0.15
    figure = new_figure(
        width + 2 * MARGIN, legend_top + 0.25 + len(lines) * LINE_HEIGHT + MARGIN, interactive=interactive
    )
    corner = MARGIN, figure.get_figheight() - legend_top
    figure.legend(
        handles=legend, loc="upper left", bbox_to_anchor=corner, bbox_transform=figure.dpi_scale_trans, **LEGEND_STYLE
    )
    caption_at(figure, MARGIN, legend_top + 0.25, "\n".join(lines), color="#555555")
    return figure


def _row_remarks(edges: int) -> list[str]:
    return [f"Simplified: the first {MOST_ROWS} of {edges:,} intervals are shown."] if edges > MOST_ROWS else []


def tree_into(ax: Axes, view: TreeView) -> None:
    drawing = plan_drawing(view)
    draw_tree(ax, drawing, view.edges)
    title = "\n".join(textwrap.wrap(" ".join(drawing.remarks), 70))
    style = LEGEND_STYLE | {"title": title, "title_fontsize": FONT_SIZE}
    ax.legend(handles=legend_lines(view.edges), loc="upper center", bbox_to_anchor=(0.5, -0.02), **style)


def tree_sheet(view: TreeView, *, interactive: bool) -> Figure:
    drawing, standing = plan_drawing(view), view.having("kept", "undecided")
    edges = standing[:MOST_ROWS]
    labels, label_width = edge_labels(drawing.lettering, [edge.ends for edge in edges])
    tree_width, tree_height = drawing.size
    axis_height = min(max(tree_height - AXIS_FOOT, 0.165 * len(edges)), 0.3 * len(edges))
    remarks = [
        headline(view),
        *drawing.remarks,
        *_row_remarks(len(standing)),
    ]
    remarks += [view.advice.partition(". ")[0] + "."] if view.advice else []
    width = tree_width + (label_width + AXIS_WIDTH if edges else 0)
    figure = _sheet(width, max(tree_height, axis_height + AXIS_FOOT), legend_lines(standing), remarks, interactive)
    draw_tree(axes_at(figure, MARGIN, MARGIN, tree_width, tree_height), drawing, standing)
    if edges:
        ax = axes_at(figure, MARGIN + tree_width + label_width, MARGIN, AXIS_WIDTH, axis_height)
        for y, edge in enumerate(edges):
            if edge.status == "kept":
                draw_interval(
                    ax, y, edge.lower, edge.upper, color=INK if edge.reason == "assumed" else KEPT, linewidth=2.5
                )
            else:
                draw_interval(ax, y, edge.lower, edge.upper, color=UNDECIDED, linewidth=1.1, linestyle=DASHES)
        prepare_axis(ax, labels, drawing.lettering, view.settings)
        if undecided := [y for y, edge in enumerate(edges) if edge.status == "undecided"]:
            ax.axhspan(undecided[0] - 0.5, len(edges), color=UNDECIDED, alpha=0.07, linewidth=0)
            for y in undecided:
                ax.get_yticklabels()[y].set_fontstyle("italic")
        include_zero(ax)
    return figure


def comparison_sheet(view: ComparisonView, *, interactive: bool) -> Figure:
    drawing, edges = plan_drawing(view.full), view.edges[:MOST_ROWS]
    labels, label_width = edge_labels(drawing.lettering, [(edge.u, edge.v) for edge in edges])
    tree_width, tree_height = max(drawing.size[0], 1.9), drawing.size[1]
    trees_height = 2 * (tree_height + _TITLE) + 0.15
    axis_height = min(max(trees_height - AXIS_FOOT, 0.24 * len(edges)), 0.45 * len(edges))
    kinds = {
        "first_order": ("first-order", GREY, 0.8),
        "full": ("full Δ", INK, 1.6),
        "product": ("product Δ⊗", PRODUCT, 3.0),
    }
    legend = [*legend_lines(view.full.edges), Line2D([], [], color=HIGHLIGHT, linewidth=8, label="verdicts differ")]
    legend += [Line2D([], [], color=colour, linewidth=width, label=label) for label, colour, width in kinds.values()]
    remarks = [
        comparison_summary(view.edges, named=False),
        headline(view.full, prior=False),
        *drawing.remarks,
        *_row_remarks(len(view.edges)),
    ]
    width = tree_width + (label_width + AXIS_WIDTH + 1 if edges else 0)
    figure = _sheet(width, max(trees_height, axis_height + AXIS_FOOT), legend, remarks, interactive)
    changed = [(edge.u, edge.v) for edge in view.edges if edge.differs]
    for k, (title, tree) in enumerate((("Full simplex Δ", view.full), ("Product set Δ⊗", view.product))):
        top = MARGIN + k * (tree_height + _TITLE + 0.15)
        caption_at(figure, MARGIN, top, title, fontweight="bold")
        draw_tree(axes_at(figure, MARGIN, top + _TITLE, tree_width, tree_height), drawing, tree.edges, changed)
    if edges:
        ax = axes_at(figure, MARGIN + tree_width + label_width, MARGIN, AXIS_WIDTH + 1, axis_height)
        for y, edge in enumerate(edges):
            if edge.differs:
                ax.axhspan(y - 0.47, y + 0.47, color=HIGHLIGHT, alpha=0.6, linewidth=0)
            for k, (kind, (_, colour, thickness)) in enumerate(kinds.items()):
                bounds = getattr(edge, f"{kind}_lower"), getattr(edge, f"{kind}_upper")
                draw_interval(ax, y + 0.25 * (k - 1), *bounds, color=colour, linewidth=thickness, markersize=3.5)
        prepare_axis(ax, labels, drawing.lettering, Settings())
        ax.grid(False, axis="y")
        include_zero(ax)
    return figure
