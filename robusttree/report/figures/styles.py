"""How an edge looks. Whatever colour says, darkness or the kind of line says too, so that it survives greyscale."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from matplotlib.lines import Line2D
from matplotlib.patheffects import Normal, Stroke

from robusttree import defaults
from robusttree.analysis.shown_edges import ShownEdge
from robusttree.report.figures.canvas import DASHES, INK, KEPT, UNDECIDED

_THINNEST, _THICKEST = 2.0, 4.6


@dataclass(frozen=True)
class Style:
    label: str
    colour: str
    dashes: Any = "solid"
    width: float | None = None  # None: by the edge's strength
    outline: str | None = None
    marker: str | None = None

    def effects(self, width: float) -> list[Any]:
        return [] if self.outline is None else [Stroke(linewidth=width + 1.1, foreground=self.outline), Normal()]

    def legend_line(self) -> Line2D:
        width = self.width or 3.0
        look = {"color": self.colour, "linestyle": self.dashes, "marker": self.marker, "markerfacecolor": "white"}
        return Line2D([], [], linewidth=width, label=self.label, path_effects=self.effects(width), **look)


FIRM = Style(f"kept, confidence {defaults.CONFIDENT} or more", "#08306B")
LIKELY = Style(f"kept, confidence {defaults.LIKELY} to {defaults.CONFIDENT}", "#5BA3D9")
SHAKY = Style(f"kept, confidence below {defaults.LIKELY}", "white", outline="#3C78A8")
UNRATED = Style("kept", KEPT)
ASSUMED = Style("assumed, not proved", INK, width=1.4, marker="D")
COPY = Style("copy of a column", "#777777", width=1.4, marker="o")
GUESS = Style("undecided, best guess", UNDECIDED, DASHES, 2.0)
OPEN = Style("undecided", UNDECIDED, (0, (1, 1.6)), 1.0)
EXTRA_LINK = Style("extra link: tested, not proved", "#BFDCCB", width=1.5)
SIGN_MARKERS = {"+": "+", "−": "_"}
SIGN_WORDS = {"+": "the two rise together", "−": "as one rises, the other falls"}
STYLES = (FIRM, LIKELY, SHAKY, UNRATED, ASSUMED, COPY, GUESS, OPEN)


def style_of(shown: ShownEdge) -> Style:
    edge = shown.edge
    if edge.status == "undecided":
        return GUESS if edge.completed else OPEN
    if edge.is_assumed:
        return COPY if edge.reason == "copy" else ASSUMED
    if shown.confidence is None:
        return UNRATED
    return FIRM if shown.confidence >= defaults.CONFIDENT else LIKELY if shown.confidence >= defaults.LIKELY else SHAKY


def widths(edges: Sequence[ShownEdge]) -> list[float]:
    """Stronger edges are thicker. They go by rank, or one very strong edge would make all others look alike."""
    strengths = np.unique([round(each.edge.lower, 3) for each in edges if style_of(each).width is None])
    places = np.searchsorted(strengths, [round(each.edge.lower, 3) for each in edges]) / max(len(strengths) - 1, 1)
    by_rank = _THINNEST + (_THICKEST - _THINNEST) * (places if len(strengths) > 1 else places + 0.4)
    return [style_of(each).width or float(width) for each, width in zip(edges, by_rank, strict=True)]


def legend_lines(edges: Sequence[ShownEdge]) -> list[Line2D]:
    used = set(map(style_of, edges))
    return [style.legend_line() for style in STYLES if style in used]
