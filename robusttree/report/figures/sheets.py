"""Whole figures: a tree beside its intervals, the two prior sets compared, and groups side by side."""

import textwrap
from collections.abc import Callable, Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from robusttree.analysis.shown_edges import ShownEdge, all_groups_in_one, shown_edges
from robusttree.analysis.views import ComparisonView, ContrastView, TreeView
from robusttree.analysis.wording.summaries import comparison_summary, edge_names
from robusttree.errors import plural
from robusttree.names import Pair, short_names
from robusttree.printing import printable
from robusttree.report.figures.canvas import (
    FONT_SIZE,
    GREY,
    HIGHLIGHT,
    INK,
    LEGEND_STYLE,
    MARGIN,
    PRODUCT,
    axes_at,
    caption_at,
    new_figure,
    shrink,
)
from robusttree.report.figures.interval_panel import (
    AXIS_FOOT,
    AXIS_HEAD,
    AXIS_WIDTH,
    CONFIDENCE_WIDTH,
    Rows,
    draw_interval,
    draw_rows,
    panel_legend,
    plan_rows,
    prepare_axis,
)
from robusttree.report.figures.lettering import LINE_HEIGHT, Lettering, lettering_for
from robusttree.report.figures.options import FigureOptions
from robusttree.report.figures.styles import style_of
from robusttree.report.figures.tree_panel import Drawing, draw_tree, plan_drawing, tree_legend
from robusttree.report.text.contrast import contrast_headline
from robusttree.report.text.summaries import headline

_NARROWEST = 5.5
_SMALLEST_TYPE = 0.77  # of the usual size: just over 6 points
_TITLE = 0.25
_BETWEEN = 0.3  # the groups' trees
_WIDEST_CONTRAST = 18.0
_PAGE, _COMPARED_ROW = 8.5, 0.24  # inches: for the panel of two prior sets, and for one edge in it
_LEGEND_ROW = 0.185


@dataclass(frozen=True)
class _Sheet:
    """Where the panel goes: beside the tree, or below it if the width is too small for both."""

    figure: Figure
    panel_left: float
    panel_top: float
    scale: float  # by which the figure shrinks to its width
    legend: list[Line2D]
    legend_corner: tuple[float, float]
    legend_columns: int

    def finished(self) -> Figure:
        if self.scale != 1:
            shrink(self.figure, self.scale)
        if self.legend:
            style = LEGEND_STYLE | {"ncols": self.legend_columns, "fontsize": FONT_SIZE * self.scale}
            self.figure.legend(handles=self.legend, loc="upper left", bbox_to_anchor=self.legend_corner, **style)
        return self.figure


def _room(look: FigureOptions) -> float | None:
    return None if look.inches is None else look.inches / _SMALLEST_TYPE - 2 * MARGIN


def plan_sheet(
    tree: tuple[float, float],
    panel: tuple[float, float],
    legend: list[Line2D],
    remarks: Sequence[str],
    lettering: Lettering,
    look: FigureOptions,
    interactive: bool,
) -> _Sheet:
    """Make room for a tree and a panel of the given widths and heights, with the legend and the remarks below."""
    room, entry = _room(look), 0.62 + max((lettering.size(str(line.get_label()))[0] for line in legend), default=0)
    stacked = room is not None and tree[0] + panel[0] > room
    width, height = (
        (max(tree[0], panel[0]), tree[1] + panel[1] + 0.15) if stacked else (tree[0] + panel[0], max(tree[1], panel[1]))
    )
    width = max(width, entry, _NARROWEST if look.inches is None else look.inches - 2 * MARGIN)
    across = max(min(int((width + 0.2) / entry), len(legend)), 1)
    lines = [
        line
        for remark in remarks
        if look.caption
        for line in lettering.flowed(printable(remark).split(), " ", min(width, 11))
    ]
    legend_top = MARGIN + height + 0.15
    caption_top = legend_top + _LEGEND_ROW * -(-len(legend) // across) + 0.08
    figure = new_figure(
        width + 2 * MARGIN, caption_top + len(lines) * 1.03 * LINE_HEIGHT + MARGIN, interactive=interactive
    )
    if lines:
        caption_at(figure, MARGIN, caption_top, "\n".join(lines), color="#555555", family=lettering.families)
    left, top = (MARGIN, MARGIN + tree[1] + 0.15) if stacked else (MARGIN + tree[0], MARGIN)
    return _Sheet(
        figure=figure,
        panel_left=left,
        panel_top=top,
        scale=1.0 if look.inches is None else look.inches / figure.get_figwidth(),
        legend=legend,
        legend_corner=(MARGIN / figure.get_figwidth(), 1 - legend_top / figure.get_figheight()),
        legend_columns=across,
    )


def _reading_aids(edges: Sequence[ShownEdge], view: TreeView) -> list[str]:
    aids = ["Thicker edges are stronger."] if sum(style_of(each).width is None for each in edges) > 1 else []
    if any(each.confidence is not None for each in edges) and not view.settings.credibility:
        aids.append(
            f"Kept is proved, and about priors{view.proved_among}. The confidence is estimated, and about samples."
        )
    return [" ".join(aids)] if aids else []


def _copies_remarks(view: TreeView, lettering: Lettering) -> list[str]:
    groups = [
        " = ".join([lettering.short[name] for name in names[:3]] + (["…"] if len(names) > 3 else []))
        for names in view.copies
    ]
    more = f"; and {len(groups) - 5} more groups" if len(groups) > 5 else ""
    once = "" if view.settings.merge_copies else " Edges that differ only in the copy used are drawn once."
    return [f"Copies of each other: {'; '.join(groups[:5])}{more}.{once}"] if groups else []


def tree_into(ax: Axes, view: TreeView, look: FigureOptions) -> None:
    edges = shown_edges(view)
    drawing = plan_drawing(view, edges)
    draw_tree(ax, drawing, edges)
    title = "\n".join(textwrap.wrap(" ".join(drawing.remarks), 70)) if look.caption else ""
    style = LEGEND_STYLE | {"title": title, "title_fontsize": FONT_SIZE, "ncols": 2}
    if edges:
        ax.legend(handles=tree_legend(drawing, edges), loc="upper center", bbox_to_anchor=(0.5, -0.02), **style)


def tree_sheet(view: TreeView, look: FigureOptions, *, interactive: bool) -> Figure:
    edges = shown_edges(view)
    drawing = plan_drawing(view, edges, _room(look))
    lettering, named = drawing.lettering, drawing.curves if view.covered_gaps else None
    rows = plan_rows([] if look.tree_only else edges, lettering, drawing.size[1], named)
    if look.width is None and rows.height > 1.3 * drawing.size[1]:  # use the room beside a long panel
        drawing = plan_drawing(view, edges, stretch=min(rows.height / drawing.size[1], 1.9))
    axis_height = min(
        max(drawing.size[1] - AXIS_FOOT - AXIS_HEAD, rows.height), rows.height * (1.0 if look.width else 1.6)
    )
    panel = rows.label_width + AXIS_WIDTH + CONFIDENCE_WIDTH, axis_height + AXIS_HEAD + AXIS_FOOT
    remarks = [
        headline(view, lettering.short),
        *_reading_aids(edges, view),
        *_copies_remarks(view, lettering),
        *drawing.remarks,
        *rows.remarks,
    ]
    remarks += [view.advice.partition(". ")[0].rstrip(".") + "."] if view.advice else []
    if view.covered_gaps:
        remarks.append("The screen and the confidence assume that cells are missing at random.")
    legend = tree_legend(drawing, edges) + panel_legend(rows, bool(view.covered_gaps))
    sheet = plan_sheet(drawing.size, panel if rows.edges else (0, 0), legend, remarks, lettering, look, interactive)
    draw_tree(axes_at(sheet.figure, MARGIN, MARGIN, *drawing.size), drawing, edges)
    if rows.edges:
        ax = axes_at(
            sheet.figure, sheet.panel_left + rows.label_width, sheet.panel_top + AXIS_HEAD, AXIS_WIDTH, axis_height
        )
        draw_rows(ax, rows, lettering, view.settings)
    return sheet.finished()


def _compared_rows(edges: Sequence[ShownEdge], changed: Collection[Pair], lettering: Lettering, room: float) -> Rows:
    """As many as fit: first those whose verdicts differ, and then those of the likeliest tree."""
    row_height = max(plan_rows(edges, lettering, room).row_height, _COMPARED_ROW)
    chosen = set(
        sorted(edges, key=lambda x: (x.edge.ends not in changed, not x.edge.completed))[: int(room / row_height)]
    )
    rows = replace(plan_rows([each for each in edges if each in chosen], lettering, room), row_height=row_height)
    remark = f"Simplified: the panel has {len(chosen):,} of the {len(edges):,} edges. The page has them all."
    return replace(rows, remarks=[remark]) if len(chosen) < len(edges) else rows


def comparison_sheet(view: ComparisonView, look: FigureOptions, *, interactive: bool) -> Figure:
    full, product = shown_edges(view.full), shown_edges(view.product)
    drawing = plan_drawing(view.full, full, _room(look))
    lettering, (tree_width, tree_height) = drawing.lettering, (max(drawing.size[0], 1.9), drawing.size[1])
    trees = tree_width, 2 * (tree_height + _TITLE) + 0.15
    changed = [(edge.u, edge.v) for edge in view.edges if edge.differs]
    rows = _compared_rows([] if look.tree_only else full, changed, lettering, max(trees[1], _PAGE))
    axis_height = min(max(trees[1] - AXIS_FOOT, rows.height), rows.height * (1.0 if look.width else 1.6))
    kinds = {
        "first_order": ("first-order", GREY, 0.8),
        "full": ("full Δ", INK, 1.6),
        "product": ("product Δ⊗", PRODUCT, 3.0),
    }
    legend = tree_legend(drawing, full + product) + (
        [Line2D([], [], color=HIGHLIGHT, linewidth=8, label="verdicts differ")] if changed else []
    )
    legend += [
        Line2D([], [], color=colour, linewidth=width, label=label)
        for label, colour, width in kinds.values()
        if rows.edges
    ]
    remarks = [
        comparison_summary(view.edges),
        headline(view.full, lettering.short, prior=False),
        *_reading_aids(full, view.full),
    ]
    remarks += [*_copies_remarks(view.full, lettering), *drawing.remarks, *rows.remarks]
    panel = (rows.label_width + AXIS_WIDTH + 1, axis_height + AXIS_FOOT) if rows.edges else (0, 0)
    sheet = plan_sheet(trees, panel, legend, remarks, lettering, look, interactive)
    for k, (title, edges) in enumerate((("Full simplex Δ", full), ("Product set Δ⊗", product))):
        top = MARGIN + k * (tree_height + _TITLE + 0.15)
        caption_at(sheet.figure, MARGIN, top, title, fontweight="bold")
        draw_tree(axes_at(sheet.figure, MARGIN, top + _TITLE, tree_width, tree_height), drawing, edges, changed)
    if rows.edges:
        ax = axes_at(sheet.figure, sheet.panel_left + rows.label_width, sheet.panel_top, AXIS_WIDTH + 1, axis_height)
        compared = {(edge.u, edge.v): edge for edge in view.edges}
        for y, edge in enumerate(compared[each.edge.ends] for each in rows.edges):
            if edge.differs:
                ax.axhspan(y - 0.47, y + 0.47, color=HIGHLIGHT, alpha=0.6, linewidth=0)
            for k, (kind, (_, colour, thickness)) in enumerate(kinds.items()):
                bounds = getattr(edge, f"{kind}_lower"), getattr(edge, f"{kind}_upper")
                draw_interval(ax, y + 0.25 * (k - 1), *bounds, color=colour, linewidth=thickness, markersize=3.5)
        prepare_axis(ax, rows, lettering, replace(view.full.settings, credibility=None))
    return sheet.finished()


def contrast_sheet(view: ContrastView, look: FigureOptions, *, interactive: bool) -> Figure:
    whole, every_edge = all_groups_in_one(view)
    drawing = plan_drawing(whole, every_edge, _room(look))
    lettering, shown = drawing.lettering, [shown_edges(tree) for tree in view.trees.values()]
    marked = view.surest
    others = [(x.u, x.v) for x in view.differences if (x.u, x.v) not in marked]
    legend = tree_legend(drawing, [each for edges in shown for each in edges])
    if marked:
        legend.append(Line2D([], [], color=HIGHLIGHT, linewidth=8, label="differs beyond chance"))
    remarks = [contrast_headline(view), view.summary, *drawing.remarks]
    if marked:
        remarks.append("A mark with no edge on it is a pair that is not in that group's tree.")
    if others:
        remarks.append(
            f"The {len(marked)} surest are marked. These differ too: {edge_names(others, lettering.short, 30, 10)}."
        )
    return groups_sheet(
        view, drawing, legend, remarks, lambda ax, k: draw_tree(ax, drawing, shown[k], marked), look, interactive
    )


def groups_sheet(
    view: ContrastView,
    drawing: Drawing,
    legend: list[Line2D],
    remarks: Sequence[str],
    draw: Callable[[Axes, int], None],
    look: FigureOptions,
    interactive: bool,
) -> Figure:
    """Give each group a panel of the drawing's size. ``draw`` fills that of the group with this number."""
    width, height = max(drawing.size[0], 1.9) + _BETWEEN, drawing.size[1] + _TITLE + _BETWEEN
    across = int(np.clip((_room(look) or max(_WIDEST_CONTRAST, 2 * width)) // width, 1, len(view.trees)))
    down = -(-len(view.trees) // across)
    across = -(-len(view.trees) // down)
    size = across * width - _BETWEEN, down * height - _BETWEEN
    sheet = plan_sheet(size, (0, 0), legend, remarks, drawing.lettering, look, interactive)
    own = lettering_for(short_names(list(map(view.title_of, view.trees))))
    for k, (name, tree) in enumerate(view.trees.items()):
        left, top = MARGIN + k % across * width, MARGIN + k // across * height
        title = f"{own.short[view.title_of(name)]} ({plural(tree.people or tree.rows, 'row')})"
        caption_at(sheet.figure, left, top, title, fontweight="bold", family=own.families)
        draw(axes_at(sheet.figure, left, top + _TITLE, width - _BETWEEN, drawing.size[1]), k)
    return sheet.finished()
