"""All pairs as a matrix, marked by verdict: for data too wide for a drawn tree."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import ListedColormap
from matplotlib.figure import Figure
from matplotlib.lines import Line2D

from robusttree.analysis.views import TreeView
from robusttree.arrays import Array
from robusttree.report.figures.canvas import (
    FONT_SIZE,
    GREY,
    INK,
    KEPT,
    LEGEND_STYLE,
    MARGIN,
    UNDECIDED,
    axes_at,
    axes_size,
    new_figure,
)
from robusttree.report.figures.layout import tidy_layout
from robusttree.report.figures.lettering import Lettering, lettering_for

_MOST_NAMED = 300
_MOST_PIXELS = 1500
_BEATEN = "#D4D4D4"


def matrix_sheet(view: TreeView, candidate: Array | None, *, interactive: bool) -> Figure:
    size = len(view.names)
    lettering = lettering_for({name: view.short[name] for name in view.names if size <= _MOST_NAMED})
    side = float(np.clip(0.135 * size, 3.5, None)) if size <= _MOST_NAMED else 9.0
    room = max((lettering.size(text)[0] for text in lettering.short.values()), default=0.5) + 0.15
    figure = new_figure(2 * MARGIN + room + side, 2 * MARGIN + room + side + 0.45, interactive=interactive)
    draw_matrix(axes_at(figure, MARGIN + room, MARGIN + 0.45, side, side), view, candidate, lettering)
    return figure


def draw_matrix(ax: Axes, view: TreeView, candidate: Array | None, lettering: Lettering | None = None) -> None:
    """``candidate[i, j]`` is in file order. The figure follows the tree, so that linked columns are neighbours."""
    known = candidate is not None
    size, edges = len(view.names), view.having("kept", "undecided")
    order = tidy_layout(dict.fromkeys(view.names, (1, 1)), [edge.ends for edge in edges if edge.completed]).order
    place, original = ({name: k for k, name in enumerate(names)} for names in (order, view.names))
    sampled = [original[order[k]] for k in np.linspace(0, size - 1, min(size, _MOST_PIXELS)).round().astype(int)]
    extent = (-0.5, size - 0.5, size - 0.5, -0.5)
    ax.imshow(
        np.zeros((1, 1)) if candidate is None else candidate[np.ix_(sampled, sampled)],
        ListedColormap(["white", _BEATEN]),
        vmin=0,
        vmax=1,
        extent=extent,
        interpolation="nearest",
    )
    ax.plot(extent[:2], extent[:2], color=GREY, linewidth=0.4)
    cell = 72 * min(axes_size(ax)) / size
    legend: list[Line2D] = []
    for status, marker, colour in (("undecided", "x", UNDECIDED), ("kept", "s", KEPT)):
        rows, columns = ([place[edge.ends[k]] for edge in edges if edge.status == status] for k in (0, 1))
        points = max(min(0.7 * cell, 16), 1.6)
        ax.plot(
            rows + columns,
            columns + rows,
            marker,
            color=colour,
            markersize=points,
            markeredgewidth=points / 6,
            rasterized=len(rows) > 5000,
        )
        if rows:
            legend.insert(0, Line2D([], [], marker=marker, color=colour, linestyle="", label=status))
    for label, fill in (
        (("discarded: beaten", _BEATEN), ("discarded: no candidate", "white")) if known else (("discarded", "white"),)
    ):
        legend.append(Line2D([], [], marker="s", markerfacecolor=fill, color=GREY, linestyle="", label=label))
    ax.legend(
        handles=legend, loc="lower left", bbox_to_anchor=(0, 1.015), **(LEGEND_STYLE | {"ncols": 2, "handlelength": 1})
    )
    ax.tick_params(labelsize=FONT_SIZE, length=0)
    if size <= _MOST_NAMED:
        lettering = lettering or lettering_for(view.short)
        labels, style = [lettering.short[name] for name in order], lettering.style(min(cell / 9.5, 1))
        ax.set_xticks(range(size), labels, rotation=90, **style)
        ax.set_yticks(range(size), labels, **style)
    else:
        ax.set_xlabel(f"{size:,} columns in the order of the tree; too many to name", fontsize=FONT_SIZE, color=INK)
    for spine in ax.spines.values():
        spine.set_color(GREY)
