"""Edges on one axis, in nats: the interval over priors, and beside it the uncertainty from sampling."""

from collections.abc import Container, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection
from matplotlib.lines import Line2D
from matplotlib.ticker import FixedLocator, FuncFormatter, MaxNLocator

from robusttree.analysis.shown_edges import ShownEdge
from robusttree.names import Pair, edge_name
from robusttree.report.figures.canvas import FONT_SIZE, GREY, INK, UNDECIDED
from robusttree.report.figures.lettering import LINE_HEIGHT, Lettering
from robusttree.report.text.numbers import confidence_text
from robusttree.tree.settings import Settings

AXIS_WIDTH = 2.6
AXIS_FOOT = 0.5  # the room that ticks and the axis label take
AXIS_HEAD = 0.2
CONFIDENCE_WIDTH = 0.62
_FEWEST_KEPT, _MOST_UNDECIDED = 75, 500  # rows with a label
_BAND = 10  # rows, in which all further undecided edges are drawn
_LONGEST_LABEL = 3.3  # inches on one line
_SAMPLING = "#C4C4C4"
_ERRORS = 2
_GUESS = "▸ "


@dataclass(frozen=True)
class Rows:
    edges: list[ShownEdge]
    unlabelled: list[ShownEdge]
    labels: list[str]
    label_width: float
    row_height: float
    remarks: list[str]

    @property
    def height(self) -> float:
        return self.row_height * (len(self.edges) + _BAND * bool(self.unlabelled))


def plan_rows(
    edges: Sequence[ShownEdge], lettering: Lettering, tree_height: float, named: Container[Pair] | None = None
) -> Rows:
    """Every undecided edge is there, with a label if it is ``named``. If the kept are too many, the surest give way."""
    kept, undecided = ([each for each in edges if each.edge.status == status] for status in ("kept", "undecided"))
    most, remarks = max(_FEWEST_KEPT, int(tree_height / 0.165) - len(undecided)), []
    if len(kept) > most:
        chosen = set(
            sorted(kept, key=lambda each: (1 if each.confidence is None else each.confidence, each.edge.lower))[:most]
        )
        remarks.append(f"Simplified: the panel has the {most:,} least sure of the {len(kept):,} kept edges.")
        kept = [each for each in kept if each in chosen]
    own_rows = dict.fromkeys([each for each in undecided if named is None or each.edge.ends in named][:_MOST_UNDECIDED])
    labelled, short = [*kept, *own_rows], lettering.short
    marks = [_GUESS * (each.edge.status == "undecided" and each.edge.completed) for each in labelled]
    copies = [f" (×{each.alike:,})" if each.alike > 1 else "" for each in labelled]
    ends = [
        (mark + short[each.edge.u], short[each.edge.v] + more)
        for each, mark, more in zip(labelled, marks, copies, strict=True)
    ]
    labels, row_height = [edge_name(u, v) for u, v in ends], 0.165
    if (width := _widest(labels, lettering)) > _LONGEST_LABEL + 0.8:
        labels, row_height = [f"{u}\n– {v}" for u, v in ends], 2 * LINE_HEIGHT + 0.06
        width = _widest(labels, lettering)
    return Rows(
        labelled, [each for each in undecided if each not in own_rows], labels, width + 0.2, row_height, remarks
    )


def _widest(labels: Sequence[str], lettering: Lettering) -> float:
    return max((lettering.size(label)[0] for label in sorted(labels, key=len)[-40:]), default=0.0)


def panel_legend(rows: Rows, covers_gaps: bool) -> list[Line2D]:
    label = "range over priors" + (" and fillings" if covers_gaps else "")
    lines = [Line2D([], [], color=INK, marker="|", markersize=6, linewidth=2.5, label=label)]
    if any(each.deviation is not None for each in rows.edges):
        label = f"sampling, ± {_ERRORS} standard errors"
        lines.append(Line2D([], [], color=_SAMPLING, linewidth=5, solid_capstyle="butt", label=label))
    if any(label.startswith(_GUESS) for label in rows.labels):
        lines.append(Line2D([], [], color=INK, marker=">", markersize=3, linestyle="", label="best guess"))
    return lines if rows.edges else []


def draw_rows(ax: Axes, rows: Rows, lettering: Lettering, settings: Settings) -> None:
    for y, each in enumerate(rows.edges):
        edge = each.edge
        draw_interval(ax, y, edge.lower, edge.upper, color=INK if edge.status == "kept" else UNDECIDED, linewidth=2.5)
    spreads = [
        [
            (max(each.edge.lower - _ERRORS * each.deviation, min(each.edge.lower, 0)), y),
            (each.edge.upper + _ERRORS * each.deviation, y),
        ]
        for y, each in enumerate(rows.edges)
        if each.deviation is not None
    ]
    ax.add_collection(LineCollection(spreads, colors=_SAMPLING, linewidths=5, zorder=1.8, gid="sampling"))
    prepare_axis(ax, rows, lettering, settings)
    if any(each.confidence is not None for each in rows.edges):
        right: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "ha": "center"} | lettering.style()
        middle = 1 + CONFIDENCE_WIDTH / 2 / (ax.get_position().width * ax.figure.bbox.width / ax.figure.dpi)
        ax.text(middle, -0.6, "confidence", va="bottom", **right)
        for y, each in enumerate(rows.edges):
            ax.text(middle, y, confidence_text(each.confidence), va="center", **right)


def prepare_axis(ax: Axes, rows: Rows, lettering: Lettering, settings: Settings) -> None:
    """Call it once the intervals are drawn."""
    style: dict[str, Any] = {"transform": ax.get_yaxis_transform(), "ha": "right", "va": "center"} | lettering.style()
    for y, (each, label) in enumerate(zip(rows.edges, rows.labels, strict=True)):
        ax.text(-0.02, y, label, style="italic" if each.edge.status == "undecided" else "normal", **style)
    end = len(rows.edges) + _BAND * bool(rows.unlabelled)
    if rows.unlabelled:
        places = np.linspace(len(rows.edges), end - 1, len(rows.unlabelled))
        lines = [[(each.edge.lower, y), (each.edge.upper, y)] for each, y in zip(rows.unlabelled, places, strict=True)]
        ax.add_collection(LineCollection(lines, colors=UNDECIDED, linewidths=0.4, rasterized=True))
        ax.text(-0.02, places.mean(), f"{len(lines):,} more undecided", style="italic", **style)
    if undecided := [y for y, each in enumerate(rows.edges) if each.edge.status == "undecided"]:
        ax.axhspan(undecided[0] - 0.5, end, color=UNDECIDED, alpha=0.07, linewidth=0)
    ax.add_collection(
        LineCollection(
            [[(0, y), (1, y)] for y in range(len(rows.edges))],
            colors="#E8E8E8",
            linewidths=0.5,
            transform=ax.get_yaxis_transform(),
            zorder=0,
        ),
        autolim=False,
    )
    ax.set(yticks=[], ylim=(end - 0.4, -0.6))
    endings = {", credible": settings.credibility, " given the target": settings.target, ", adjusted": settings.adjust}
    quantity = "mutual information" + next((words for words, applies in endings.items() if applies), "")
    uneven = _scale_axis(ax, [each.edge.upper for each in rows.edges])
    ax.set_xlabel(
        f"{quantity} (nats)" + ("\non a square-root scale" if uneven else ""), fontsize=FONT_SIZE, color=INK, labelpad=2
    )
    ax.tick_params(labelsize=FONT_SIZE, color=GREY)
    ax.grid(axis="x", color="#E8E8E8", linewidth=0.5)
    ax.set_axisbelow(True)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(GREY)


def _scale_axis(ax: Axes, strengths: Sequence[float]) -> bool:
    """Spread the weak edges out if a few strong ones would crowd them into a corner. Return whether that was done."""
    lower, upper = ax.dataLim.intervalx
    upper, uneven = max(1.04 * upper, 1e-6), bool(max(strengths) > 4 * np.median(strengths) and lower >= 0)
    ax.xaxis.set_major_locator(MaxNLocator(5, steps=[1, 2, 5, 10]))
    if uneven:
        ax.set_xscale("function", functions=(lambda x: np.sign(x) * np.sqrt(np.abs(x)), lambda x: np.sign(x) * x**2))
        ticks = {float(f"{upper * share**2:.1g}") for share in (0, 0.2, 0.42, 0.64, 0.88)}
        ax.xaxis.set_major_locator(FixedLocator(sorted(ticks)))
    ax.xaxis.set_major_formatter(FuncFormatter(lambda value, _: f"{value:.3g}"))
    ax.set_xlim(0 if uneven else min(lower, 0) - 0.01 * upper, upper)
    return uneven


def draw_interval(ax: Axes, y: float, lower: float, upper: float, **style: Any) -> None:
    """End marks keep an interval visible however narrow it is."""
    style = {"marker": "|", "markersize": 7, "markeredgewidth": 1.1, "solid_capstyle": "butt", **style}
    ax.plot([lower, upper], [y, y], **style)
