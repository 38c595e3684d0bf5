"""The direct links of several groups, side by side on one layout, with the tested differences marked."""

from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.colors import to_rgba
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from robusttree.analysis.views import ContrastView
from robusttree.report.figures.canvas import HIGHLIGHT, INK
from robusttree.report.figures.lettering import lettering_for
from robusttree.report.figures.network_looks import line_width
from robusttree.report.figures.network_plan import direct_plan
from robusttree.report.figures.network_sheet import FAINT, SIGN_LOOKS, box_sizes, drawing_of, strength_legend
from robusttree.report.figures.options import FigureOptions
from robusttree.report.figures.sheets import groups_sheet
from robusttree.report.figures.tree_panel import Drawing, draw_nodes, frame_axes
from robusttree.report.text.contrast import DIRECT, MAY_BE_NONE, contrast_headline, told_by_column

_MOST_TOLD = 6


def direct_sheet(view: ContrastView, look: FigureOptions, *, interactive: bool) -> Figure:
    links, lettering = view.links or [], lettering_for(view.short)
    linked = dict.fromkeys(name for link in links for name in (link.u, link.v)) or next(iter(view.trees.values())).names
    drawing = drawing_of(*direct_plan(links, box_sizes(lettering, linked)), [], lettering, [])
    strengths = [own for link in links for own in link.groups if own]
    legend = strength_legend({own.symbol for own in strengths})
    if any(own.may_be_none for own in strengths):
        legend.append(Line2D([], [], color=INK, alpha=FAINT, linewidth=2, label=MAY_BE_NONE))
    if view.differences:
        legend.append(Line2D([], [], color=HIGHLIGHT, linewidth=8, label="differs beyond chance"))
    told = [f"{title} {each.sentence}" for title, each in told_by_column(view)]
    more = [f"{len(told) - _MOST_TOLD:,} more are marked."] * (len(told) > _MOST_TOLD)
    remarks = [contrast_headline(view), f"{DIRECT} {view.summary}", *told[:_MOST_TOLD], *more]
    return groups_sheet(view, drawing, legend, remarks, lambda ax, k: _draw(ax, view, drawing, k), look, interactive)


def _draw(ax: Axes, view: ContrastView, drawing: Drawing, group: int) -> None:
    scale, differing = frame_axes(ax, drawing), {(each.u, each.v) for each in view.differences}
    for link in reversed(view.links or []):
        course, own = [drawing.curves[link.u, link.v]], link.groups[group]
        if (link.u, link.v) in differing:
            width = max(line_width(each.strength) for each in link.groups if each) + 6
            ax.add_collection(
                LineCollection(course, colors=HIGHLIGHT, linewidths=width * scale, zorder=0, gid="differs"),
                autolim=False,
            )
        if own:
            colour, dashes, _ = SIGN_LOOKS[own.symbol]
            shade, width = to_rgba(colour, FAINT if own.may_be_none else 1), line_width(own.strength) * scale
            ax.add_collection(
                LineCollection(course, colors=[shade], linewidths=width, linestyles=[dashes], gid="link"), autolim=False
            )
    draw_nodes(ax, drawing, scale)
