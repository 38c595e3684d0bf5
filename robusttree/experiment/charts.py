"""A study's figures: measures against sample size, one column of panels for each source."""

from dataclasses import dataclass
from itertools import cycle, islice, product

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from robusttree.experiment.calibration import ALL_SOURCES
from robusttree.experiment.config import Config
from robusttree.experiment.learners import LEARNERS, NETWORK_LEARNERS
from robusttree.names import short_names
from robusttree.report.figures.canvas import FONT_SIZE, GREY, INK, KEPT, PRODUCT, UNDECIDED, figure_bytes, new_figure
from robusttree.report.figures.lettering import lettering_for

_STYLES = (
    (GREY, "o", "-"),
    (INK, "s", ":"),
    ("#E69F00", "^", "--"),
    (UNDECIDED, "v", "--"),
    ("#CC79A7", "x", "-."),
    (KEPT, "D", "-"),
    (PRODUCT, "P", "-"),
    ("#56B4E9", "*", ":"),
    ("#7B3294", "h", "-"),
    ("#7B3294", "*", ":"),
)
_LEARNER_STYLES = dict(zip(LEARNERS + NETWORK_LEARNERS, _STYLES, strict=True))
_LEARNER_STYLES |= {"naive-bayes": _STYLES[0], "naive-bayes-s": _STYLES[1], "plain-tan": _STYLES[3]}
_LEARNER_STYLES |= {"logistic": _STYLES[6], "random-forest": _STYLES[2], "uncalibrated": _STYLES[4]}
_LEARNER_STYLES |= {"confidence": _STYLES[5], "bootstrap": _STYLES[3]}
_FEWEST_CASES = 10
_DPI = 130
_MOST_ACROSS, _MOST_DOWN, _MOST_LINES, _MOST_TICKS = 12, 6, 24, 10


@dataclass(frozen=True)
class Panel:
    label: str
    measures: tuple[str, ...]
    logarithmic: bool = False


@dataclass(frozen=True)
class Chart:
    name: str
    panels: tuple[Panel, ...]
    ignores: tuple[str, ...] = ()  # grid keys that its measures do not depend on


_CHARTS = {
    "recovery": [Chart("recovery", (Panel("true edges", ("true_edges",)), Panel("false edges", ("false_edges",))))],
    "stability": [
        Chart(
            "stability",
            (
                Panel("edges in the whole data's tree", ("confirmed_edges",)),
                Panel("other edges", ("other_edges",)),
                Panel("share in the whole data's tree", ("share_confirmed",)),
            ),
        )
    ],
    "classification": [
        Chart("classification", (Panel("accuracy", ("accuracy",)), Panel("log loss (nats)", ("log_loss",))))
    ],
    "paper": [
        Chart(
            "rates",
            (
                Panel(
                    "mutual information (nats)",
                    ("information_width", "information_first_order_excess", "information_crude_excess"),
                    True,
                ),
                Panel("entropy (nats)", ("entropy_width", "entropy_first_order_excess"), True),
            ),
        )
    ],
    "full-vs-product": [
        Chart(
            "widths",
            (
                Panel("width under Δ⊗ / under Δ", ("product_over_full",)),
                Panel("share of intervals that coincide", ("coincide",)),
                Panel("first-order width / exact", ("first_order_over_full",)),
                Panel("crude width / exact", ("crude_over_full",)),
            ),
            ignores=("significance", "penalty", "credibility"),
        ),
        Chart("verdicts", (Panel("share of samples with\na changed verdict", ("any_verdict_changed",)),)),
    ],
}


def study_figures(config: Config, tables: dict[str, pd.DataFrame]) -> dict[str, bytes]:
    if config.study == "calibration":
        labels = (
            f"stated probability, in bands; the pairs of {config.repetitions} samples",
            "share in the whole data's tree",
        )
        return {"calibration.png": _draw_bands(tables["calibration.csv"], ("confidence", "bootstrap"), *labels)}
    figures = {f"{chart.name}.png": _draw(chart, config, tables["summary.csv"]) for chart in _CHARTS[config.study]}
    if "reliability.csv" in tables:
        learners = ("robust", "uncalibrated", "logistic", "random-forest")
        labels = ("stated probability of the predicted class, in bands", "share that is right")
        figures["reliability.png"] = _draw_bands(
            tables["reliability.csv"].assign(source=ALL_SOURCES), learners, *labels
        )
    return figures


def _left_out(shown: int, total: int, what: str) -> str:
    return f"\nThe first {shown} of {total:,} {what}; the tables have all" if total > shown else ""


def _draw_bands(bands: pd.DataFrame, learners: tuple[str, ...], across: str, up: str) -> bytes:
    """A reliability diagram for each source and sample size. The share in a band of very few cases is not drawn."""
    cases = bands["edges" if "edges" in bands else "predictions"]
    is_drawn = cases >= min(_FEWEST_CASES, cases.max() / 100)
    sources, sizes = bands["source"].unique().tolist(), sorted(bands["rows"].unique().tolist())
    remark = _left_out(
        min(len(sources), _MOST_ACROSS) * min(len(sizes), _MOST_DOWN), len(sources) * len(sizes), "panels"
    )
    sources, sizes = sources[:_MOST_ACROSS], sizes[:_MOST_DOWN]
    lettering = lettering_for(short_names(sources))
    down, wide = (len(sizes), len(sources)) if len(sources) > 1 else (1, len(sizes))
    figure = new_figure(max(2.2 * wide, 4.5) + 0.6, 2.2 * down + 0.9, interactive=False)
    figure.set_layout_engine("constrained")
    grid = figure.subplots(down, wide, squeeze=False, sharex=True, sharey=True)
    for ax, (size, source) in zip(grid.flat, product(sizes, sources), strict=True):
        ax.plot([0, 1], [0, 1], color=GREY, linewidth=0.7, label="as stated")
        for learner in learners:
            colour, marker, dashes = _LEARNER_STYLES[learner]
            line = bands[
                is_drawn & (bands["source"] == source) & (bands["rows"] == size) & (bands["learner"] == learner)
            ]
            style = {"color": colour, "marker": marker, "linestyle": dashes, "markersize": 3.5, "linewidth": 1.1}
            ax.plot(line["stated"], line["observed"], label=learner, **style)
        ax.set_title(f"{lettering.short[source]}, {size:,} rows", **lettering.style())
        _tidy(ax)
    handles, labels = grid[0, 0].get_legend_handles_labels()
    figure.legend(handles, labels, loc="outside upper center", ncols=len(labels), fontsize=FONT_SIZE, frameon=False)
    figure.supxlabel(across + remark, fontsize=FONT_SIZE)
    figure.supylabel(up, fontsize=FONT_SIZE)
    return figure_bytes(figure, ".png", _DPI)


def _draw(chart: Chart, config: Config, summary: pd.DataFrame) -> bytes:
    varying = [key for key, values in config.grid.items() if len(values) > 1 and key not in ("rows", *chart.ignores)]
    # Learners take the colours, so each of their grid points gets panels of its own.
    by_panel, by_line = (["source", *varying], ["learner"]) if "learner" in summary else (["source"], varying)
    panels = summary.groupby(by_panel, sort=False)
    groups, remark = list(islice(panels, _MOST_ACROSS)), _left_out(_MOST_ACROSS, panels.ngroups, "columns of panels")
    lines = summary.groupby(by_line).ngroups if by_line else 1
    remark += _left_out(_MOST_LINES, lines, "lines of each measure")
    lettering = lettering_for(short_names(summary["source"].unique().tolist()))
    figure = new_figure(max(3.0 * len(groups), 4.5) + 0.4, 2.1 * len(chart.panels) + 1.0, interactive=False)
    figure.set_layout_engine("constrained")
    grid = figure.subplots(len(chart.panels), len(groups), squeeze=False, sharex=True, sharey="row")
    for axes, panel in zip(grid, chart.panels, strict=True):
        axes[0].set_ylabel(panel.label, fontsize=FONT_SIZE)
        for ax, (_, rows) in zip(axes, groups, strict=True):
            _draw_panel(ax, panel, rows, by_line)
        if len(panel.measures) > 1:
            axes[0].legend(fontsize=FONT_SIZE - 1, frameon=False)
    for top, bottom, ((source, *values), _) in zip(grid[0], grid[-1], groups, strict=True):
        point = [f"{key} = {value}" for key, value in zip(by_panel[1:], values, strict=True)]
        top.set_title("\n".join([lettering.short[source], *point]), **lettering.style(1.1))
        bottom.set_xlabel("rows", fontsize=FONT_SIZE)
    if by_line and len(chart.panels[0].measures) == 1:
        handles, labels = grid[0, 0].get_legend_handles_labels()
        figure.legend(
            handles, labels, loc="outside upper center", ncols=4, fontsize=FONT_SIZE, frameon=False, handlelength=3
        )
    figure.supxlabel(
        f"Means of {config.repetitions} repetitions, with one standard error{remark}",
        fontsize=FONT_SIZE,
        color="#555555",
    )
    return figure_bytes(figure, ".png", _DPI)


def _draw_panel(ax: Axes, panel: Panel, summary: pd.DataFrame, by_line: list[str]) -> None:
    keys, styles = ["measure", *by_line], cycle(_STYLES)
    chosen = summary[summary["measure"].isin(panel.measures)].drop_duplicates([*keys, "rows"])
    if by_line:
        chosen = chosen[chosen.groupby(by_line, sort=False).ngroup() < _MOST_LINES]
    for (measure, *values), line in chosen.groupby(keys, sort=False):
        named = dict(zip(by_line, values, strict=True))
        colour, marker, dashes = _LEARNER_STYLES[named["learner"]] if "learner" in named else next(styles)
        label = [measure.partition("_")[2].replace("_", " ")] if len(panel.measures) > 1 else []
        label += [value if key == "learner" else f"{key} = {value}" for key, value in named.items()]
        line = line.sort_values("rows")
        ax.errorbar(
            line["rows"],
            line["mean"],
            line["standard_error"].fillna(0),
            label=", ".join(label),
            color=colour,
            marker=marker,
            linestyle=dashes,
            markersize=3.5,
            linewidth=1.1,
        )
    ax.set(xscale="log", yscale="log" if panel.logarithmic and (chosen["mean"] > 0).any() else "linear")
    sizes = sorted(summary["rows"].unique())
    sizes = sizes[:: -(-len(sizes) // _MOST_TICKS)]
    ax.set_xticks(sizes, [f"{size / 1000:g}k" if size >= 1000 else str(size) for size in sizes])
    ax.xaxis.set_minor_locator(NullLocator())
    _tidy(ax)


def _tidy(ax: Axes) -> None:
    ax.tick_params(labelsize=FONT_SIZE)
    ax.grid(color="#E8E8E8", linewidth=0.5)
    ax.spines[["top", "right"]].set_visible(False)
