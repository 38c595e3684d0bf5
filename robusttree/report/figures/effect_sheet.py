"""An effect as a figure: the estimates beside the unadjusted ones, and how far the groups overlap."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, PercentFormatter

from robusttree.analysis.effects.effect_words import Amounts, asked_of, level_text, unit_of
from robusttree.analysis.effects.records import PROBABILITY, EffectView, Overlap
from robusttree.names import short_names
from robusttree.report.figures.canvas import FONT_SIZE, GREY, INK, KEPT, MARGIN, UNDECIDED, axes_at
from robusttree.report.figures.lettering import LINE_HEIGHT, Lettering, lettering_for
from robusttree.report.figures.options import FigureOptions
from robusttree.report.figures.sheets import plan_sheet
from robusttree.report.text.effect import ESTIMATED, comparison_name

_AXIS, _ROW, _HISTOGRAM = 3.4, 0.42, 1.15  # inches
_TITLE, _FOOT = 0.1, 0.32  # beside their text
_MOST_COMPARISONS, _MOST_OVERLAPS = 24, 3


def effect_sheet(view: EffectView, look: FigureOptions, *, interactive: bool) -> Figure:
    rows, overlaps = view.comparisons[:_MOST_COMPARISONS], view.overlaps[:_MOST_OVERLAPS]
    names = [comparison_name(row, view) for row in rows]
    states = [state for row in rows for state in (row.value, row.reference, row.state) if state is not None]
    lettering = lettering_for(short_names(list(dict.fromkeys([view.cause, view.outcome, *names, *states]))))
    short, amounts = lettering.short, [Amounts(row, view.scale) for row in rows]
    figures = [f"{x.of(x.row.estimate)} ({x.interval})" for x in amounts]
    left, right = (max(lettering.size(text)[0] for text in own) + 0.15 for own in ([short[x] for x in names], figures))
    left, has_one_state = max(left, 0.55), len({row.state for row in rows}) == 1
    asked = asked_of(short[view.outcome], rows[0].state and short[rows[0].state], view.scale)
    asked = asked if has_one_state else f"the probability of each state of {short[view.outcome]}"
    titles = [f"Effect of {short[view.cause]} on {asked}", *(_overlap_title(x, view, lettering) for x in overlaps)]
    lines = [lettering.flowed(title.split(), " ", (_AXIS + right) / 1.15) for title in titles]
    heights = [_ROW * len(rows) + 0.2, *[_HISTOGRAM] * len(overlaps)]
    heads = [_TITLE + LINE_HEIGHT * len(own) for own in lines]
    bottoms = np.cumsum(np.add(heads, heights) + _FOOT + LINE_HEIGHT)
    legend = [
        Line2D([], [], color=KEPT, marker="o", markersize=5, label=f"adjusted, {level_text(view.level)}"),
        Line2D([], [], color=GREY, marker="o", markersize=4, markerfacecolor="white", linewidth=1, label="unadjusted"),
    ]
    left_out = len(view.comparisons) > len(rows) or len(view.overlaps) > len(overlaps)
    remarks = [view.sentence, *view.warnings, ESTIMATED + " Only the first comparisons are drawn." * left_out]
    sheet = plan_sheet(
        (left + _AXIS + right, float(bottoms[-1]) - 0.1), (0, 0), legend, remarks, lettering, look, interactive
    )
    axes = []
    for own, height, bottom in zip(lines, heights, bottoms, strict=True):
        axes.append(
            ax := axes_at(sheet.figure, MARGIN + left, MARGIN + bottom - _FOOT - LINE_HEIGHT - height, _AXIS, height)
        )
        ax.set_title("\n".join(own), loc="left", fontweight="bold", pad=4, **lettering.style())
        ax.spines[["top", "right"]].set_visible(False)
        ax.tick_params(labelsize=FONT_SIZE, length=3)
        ax.xaxis.set_major_locator(MaxNLocator(5))
    _draw_estimates(axes[0], view, [short[name] for name in names], figures, lettering)
    for ax, overlap in zip(axes[1:], overlaps, strict=True):
        _draw_overlap(ax, overlap, view, lettering)
    return sheet.finished()


def _draw_estimates(ax: Axes, view: EffectView, names: list[str], figures: list[str], lettering: Lettering) -> None:
    factor = 100 if view.scale == PROBABILITY else 1
    ax.axvline(0, color=INK, linewidth=0.6)
    for y, (row, text) in enumerate(zip(view.comparisons, figures, strict=False)):
        ax.plot([factor * row.lower, factor * row.upper], [y - 0.12] * 2, color=KEPT, linewidth=2, gid="interval")
        ax.plot(factor * row.estimate, y - 0.12, "o", color=KEPT, markersize=5)
        ax.plot([factor * row.unadjusted_lower, factor * row.unadjusted_upper], [y + 0.2] * 2, color=GREY, linewidth=1)
        ax.plot(factor * row.unadjusted, y + 0.2, "o", color=GREY, markerfacecolor="white", markersize=4)
        ax.text(1.03, y - 0.12, text, va="center", transform=ax.get_yaxis_transform(), **lettering.style())
    ax.set_yticks(range(len(names)), names, **lettering.style())
    ax.set_ylim(len(names) - 0.3, -0.7)
    ax.set_xlabel(f"change in{unit_of(view.scale) or ' its own units'}", **lettering.style())


def _overlap_title(overlap: Overlap, view: EffectView, lettering: Lettering) -> str:
    if overlap.value is None:
        return f"How much {lettering.short[view.cause]} varies among rows that are alike"
    reference = lettering.short[str(view.comparisons[0].reference)]
    return f"How far “{lettering.short[overlap.value]}” and “{reference}” overlap"


def _draw_overlap(ax: Axes, overlap: Overlap, view: EffectView, lettering: Lettering) -> None:
    short, edges = lettering.short, np.linspace(overlap.low, overlap.high, len(overlap.first) + 1)
    if overlap.value is None:
        labels, axis = ("all rows", "alike rows"), "distance from the mean of those rows"
    else:
        labels = short[str(view.comparisons[0].reference)], short[overlap.value]
        axis = "propensity: the chance of the first, given the adjusted columns"
        ax.xaxis.set_major_formatter(PercentFormatter(1, 0))
    first = ax.stairs(overlap.first, edges, fill=True, color="#C9C9C9")
    second = ax.stairs(overlap.second, edges, color=UNDECIDED, linewidth=1.6, gid="overlap")
    legend = ax.legend(
        [second, first], ["x", "x"], loc="upper left", bbox_to_anchor=(1, 1), frameon=False, handlelength=1
    )
    for text, label in zip(legend.get_texts(), labels[::-1], strict=True):  # a legend would hide a label such as _a
        text.set(text="\n".join(lettering.flowed(label.split(), " ", 0.8)), **lettering.style())
    ax.yaxis.set_major_formatter(PercentFormatter(1, 0))
    ax.set_xlim(overlap.low, overlap.high)
    ax.set_xlabel(axis, **lettering.style())
    ax.set_ylabel("of the rows", **lettering.style())
