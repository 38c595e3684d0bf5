"""What all figures share: colours, placement in inches, and repeatable files."""

import io

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import Collection
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.text import Text

# From the Okabe–Ito palette. Line style or marker always repeats what colour says.
KEPT, UNDECIDED, PRODUCT, HIGHLIGHT = "#0072B2", "#D55E00", "#009E73", "#F0E442"
INK, GREY, PALE = "#222222", "#8C8C8C", "#F2F2F2"
DASHES = (0, (3.5, 2))
FONT_SIZE = 8.0
MARGIN = 0.2
LEGEND_STYLE = {
    "frameon": False,
    "fontsize": FONT_SIZE,
    "handlelength": 2.6,
    "columnspacing": 1.5,
    "borderaxespad": 0,
    "borderpad": 0,
}

_DPI = 200
_MOST_PIXELS = 40e6


def new_figure(width: float, height: float, *, interactive: bool) -> Figure:
    """An interactive figure belongs to pyplot, so that a notebook or ``plt.show`` displays it."""
    if interactive:
        from matplotlib import pyplot

        return pyplot.figure(figsize=(width, height), layout="none", facecolor="white")
    figure = Figure(figsize=(width, height), facecolor="white")
    figure.set_layout_engine("none")
    return figure


def axes_at(figure: Figure, left: float, top: float, width: float, height: float) -> Axes:
    """Add axes, measured in inches from the top left corner."""
    across, down = figure.get_size_inches()
    return figure.add_axes((left / across, 1 - (top + height) / down, width / across, height / down))


def axes_size(ax: Axes) -> tuple[float, float]:
    """Return the width and height in inches."""
    share, pixels = ax.get_position(), ax.figure.bbox
    return share.width * pixels.width / ax.figure.dpi, share.height * pixels.height / ax.figure.dpi


def caption_at(figure: Figure, left: float, top: float, text: str, **style: object) -> None:
    across, down = figure.get_size_inches()
    plain = {"fontsize": FONT_SIZE, "color": INK, "va": "top", "parse_math": False, "usetex": False}
    figure.text(left / across, 1 - top / down, text, **(plain | style))  # type: ignore[arg-type]


def shrink(figure: Figure, scale: float) -> None:
    """Scale a figure with the text and the lines that it has so far."""
    for artist in dict.fromkeys(figure.findobj()):
        if isinstance(artist, Text):
            artist.set_fontsize(float(artist.get_fontsize()) * scale)
        elif isinstance(artist, Line2D):
            artist.set(linewidth=artist.get_linewidth() * scale, markersize=artist.get_markersize() * scale)
        elif isinstance(artist, Collection):
            artist.set_linewidth(np.multiply(artist.get_linewidth(), scale).tolist())
    for ax in figure.axes:
        ax.tick_params(labelsize=FONT_SIZE * scale, length=3 * scale, pad=3 * scale)
    figure.set_size_inches(*figure.get_size_inches() * scale)


def figure_bytes(figure: Figure, suffix: str, dpi: float = _DPI) -> bytes:
    kind, file = suffix.lower().lstrip("."), io.BytesIO()
    dpi = min(dpi, (_MOST_PIXELS / figure.get_size_inches().prod()) ** 0.5, 30_000 / figure.get_size_inches().max())
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(kind)
    with matplotlib.rc_context({"svg.hashsalt": "robusttree"}):
        figure.savefig(file, format=kind, dpi=dpi, metadata=undated)
    return file.getvalue()
