"""Edges' intervals on one axis, in nats."""

from collections.abc import Sequence
from typing import Any

from matplotlib.axes import Axes
from matplotlib.ticker import MaxNLocator

from robusttree.report.figures.canvas import FONT_SIZE, GREY, INK
from robusttree.report.figures.lettering import Lettering
from robusttree.tree.settings import Settings, edge_name

MOST_ROWS = 75
AXIS_WIDTH = 2.6
AXIS_FOOT = 0.45  # the room that ticks and the axis label take


def edge_labels(lettering: Lettering, ends: Sequence[tuple[str, str]]) -> tuple[list[str], float]:
    """Return the labels of the rows, and the width that they need."""
    labels = [edge_name(lettering.short[u], lettering.short[v]) for u, v in ends]
    return labels, max((lettering.size(label)[0] for label in labels), default=0.0) + 0.3


def prepare_axis(ax: Axes, labels: list[str], lettering: Lettering, settings: Settings) -> None:
    ax.set_yticks(range(len(labels)), labels, **lettering.style())
    ax.set_ylim(len(labels) - 0.4, -0.6)
    quantity = "expected mutual information" if settings.credibility is None else "mutual information, credible"
    ax.set_xlabel(f"{quantity} (nats)", fontsize=FONT_SIZE, color=INK)
    ax.xaxis.set_major_locator(MaxNLocator(6, steps=[1, 2, 5, 10]))
    ax.ticklabel_format(axis="x", useOffset=False, style="plain")
    ax.tick_params(labelsize=FONT_SIZE, color=GREY)
    ax.tick_params(axis="y", length=0)
    ax.grid(color="#E8E8E8", linewidth=0.5)
    ax.set_axisbelow(True)
    ax.spines[["top", "right", "left"]].set_visible(False)
    ax.spines["bottom"].set_color(GREY)


def draw_interval(ax: Axes, y: float, lower: float, upper: float, **style: Any) -> None:
    """End marks keep an interval visible however narrow it is."""
    style = {"marker": "|", "markersize": 6, "markeredgewidth": 1.1, "solid_capstyle": "butt", **style}
    ax.plot([lower, upper], [y, y], **style)


def include_zero(ax: Axes) -> None:
    lower, upper = ax.dataLim.intervalx
    ax.set_xlim(min(lower, 0) - 0.01 * abs(upper), max(1.04 * upper, 1e-6))
