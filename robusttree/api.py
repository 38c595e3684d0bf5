"""count, learn and compare: the stages wired together."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robusttree import defaults
from robusttree.data.counting import cluster
from robusttree.data.counting.counted import Counts
from robusttree.data.counting.passes import LocalRunner, count_parts
from robusttree.data.formats.sources import FilePart, parts_of
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed, plural
from robusttree.report import sentences
from robusttree.report.edges import edge_frame, edge_list, file_ordered
from robusttree.report.progress import progress_bar
from robusttree.report.views import ComparedEdge, ComparisonView, TreeView
from robusttree.results import Comparison, Tree
from robusttree.tree.builder import build, intervals, lost_to_penalty, widened
from robusttree.tree.searches import Searches
from robusttree.tree.settings import Settings


def count(
    data: Any,
    *,
    missing: str = "pairwise",
    na: Iterable[object] | None = None,
    columns: Iterable[object] = (),
    ignore: Iterable[object] = (),
    categorical: Iterable[object] = (),
    numeric: Iterable[object] = (),
    bins: int | Mapping[Any, Sequence[float]] = defaults.BINS,
    weights: object = None,
    keep_case: bool = False,
    keep_spelling: bool = False,
    sep: str | None = None,
    decimal: str | None = None,
    encoding: str | None = None,
    sheet: str | None = None,
    header: bool = True,
    skip_rows: int | None = None,
    header_rows: int | None = None,
    footer_rows: int | None = None,
    max_columns: int = defaults.MAX_COLUMNS,
    max_states: int = defaults.MAX_STATES,
    max_cell_size: int = defaults.MAX_CELL_SIZE,
    max_memory: float = defaults.MAX_MEMORY,
    scheduler: str | None = None,
    progress: bool = False,
) -> Counts:
    """Read a table and count all pairs of its columns. What was done to the data is in the result's ``notes``.

    Parameters
    ----------
    data
        A pandas or Dask DataFrame, a path, a glob, a stream, ``"-"`` for standard input, or a list of paths.
        Files may be delimited text (also gzipped), Parquet or xlsx.
    missing
        ``"pairwise"`` leaves a missing cell out of its own pairs, ``"category"`` makes it a state, and ``"drop"``
        drops its row.
    na
        The labels that mean a missing cell. Replaces the default list, which includes the empty label.
    columns, ignore
        Use only these columns, or all but these.
    categorical, numeric
        Columns whose values are states whatever they look like; columns to bin, with other text taken as missing.
    bins
        The number of equal-frequency bins for a measurement, or a mapping from columns to their inner edges.
    weights
        The column that says how often each row occurs.
    keep_case, keep_spelling
        Do not merge labels that differ by case; do not merge or trim labels at all.
    sep, decimal, encoding, sheet
        The separator, the decimal mark, the text encoding and the workbook's sheet, in place of what is detected.
    header, skip_rows, header_rows, footer_rows
        Whether there is a header; how many lines are above it; how many rows it has; how many lines follow the data.
    max_columns, max_states, max_cell_size, max_memory
        Limits: columns, states of a column, characters in a cell, and estimated gigabytes.
    scheduler
        The address of a Dask scheduler whose workers read and count the files.
    progress
        Show a progress bar on standard error.
    """
    given = locals()
    options = ReadOptions(**{name: given[name] for name in ReadOptions.__dataclass_fields__})
    with progress_bar(progress) as report:
        if cluster.is_dask_frame(data):
            with cluster.connected(scheduler) as client:
                return count_parts(cluster.DaskRunner(cluster.frame_partitions(data), client, report), options)
        with parts_of(data) as parts, cluster.connected(scheduler) as client:
            paths = tuple(str(part.path) for part in parts if isinstance(part, FilePart))
            if client is None:
                return count_parts(LocalRunner(parts, report), options, paths)
            return count_parts(cluster.DaskRunner(cluster.file_pieces(parts), client, report), options, paths)


def learn(
    data: Any,
    *,
    s: float = 1.0,
    prior: str = "full",
    method: str = "exact",
    significance: float | None = defaults.SIGNIFICANCE,
    penalty: str = "none",
    credibility: float | None = None,
    require: Iterable[tuple[object, object]] = (),
    forbid: Iterable[tuple[object, object]] = (),
    tolerance: float = defaults.TOLERANCE,
    budget: int = defaults.BUDGET,
) -> Tree:
    """Learn which edges of the Chow–Liu tree hold under every prior.

    Parameters
    ----------
    data
        The result of ``count``, or anything that ``count`` reads with its defaults.
    s
        How many rows a prior is worth. A larger value is more cautious.
    prior
        ``"full"`` for all priors, Δ; ``"product"`` for those under which the columns are independent, Δ⊗.
    method
        ``"exact"``, or the wider closed forms ``"first-order"`` and ``"crude"``.
    significance
        The family-wise level of the screen for dependence. None makes every pair a candidate.
    penalty
        ``"bic"`` corrects the bias of mutual information towards columns with many states.
    credibility
        A level such as 0.95: order the edges by approximate credible intervals, which allow for sampling noise.
    require, forbid
        Pairs of columns that must, or must not, be edges.
    tolerance, budget
        The gap in nats at which an exact search stops, and the most nodes that it may use.
    """
    given = locals()
    settings = Settings(**{name: given[name] for name in Settings.__dataclass_fields__})
    return grow(data if isinstance(data, Counts) else count(data), settings)


def compare(
    data: Any,
    *,
    s: float = 1.0,
    significance: float | None = defaults.SIGNIFICANCE,
    penalty: str = "none",
    credibility: float | None = None,
    require: Iterable[tuple[object, object]] = (),
    forbid: Iterable[tuple[object, object]] = (),
    tolerance: float = defaults.TOLERANCE,
    budget: int = defaults.BUDGET,
) -> Comparison:
    """Learn with the exact method under both prior sets, and compare them. The options are those of ``learn``."""
    given = locals()
    settings = Settings(**{name: given[name] for name in Settings.__dataclass_fields__ if name in given})
    return grow_both(data if isinstance(data, Counts) else count(data), settings)


def _check_learnable(counts: Counts, settings: Settings) -> None:
    if len(counts.variables) < 2:
        found = f"only {counts.variables[0]!r} is" if counts.variables else "none is"
        aside = [f"{name} ({reason})" for name, reason in counts.set_aside.items()]
        hint = (
            f"Set aside: {listed(aside)}." if aside else "If the cells were not split, name the separator with --sep."
        )
        raise InputError(
            f"A tree needs at least two usable columns, but {found} usable in {plural(counts.rows, 'row')}. {hint}"
        )
    for role in ("require", "forbid"):
        for name in (name for pair in getattr(settings, role) for name in pair):
            counts._position(name, f"--{role}")


def grow(counts: Counts, settings: Settings, searches: Searches | None = None) -> Tree:
    _check_learnable(counts, settings)
    tables = counts._tables
    searches = searches or Searches(settings, len(tables.variables))
    structure, candidates = build(tables, settings, searches)
    pairs, graph = structure.pairs, structure.pairs.graph.subgraph(structure.standing)
    bounds = intervals(tables, graph, settings, searches, first=structure.completed)
    bounds = widened(tables, graph, bounds, settings, structure.reach)
    edges = edge_list(edge_frame(counts, structure, settings, structure.standing, bounds))

    notes = counts.notes + sentences.budget_notes(edges, settings)
    if biased := [
        pairs.graph.ends(pair) for pair in lost_to_penalty(tables, structure, candidates, settings, searches)
    ]:
        many_valued = [tables.variables[max(ends, key=lambda k: tables.sizes[k])] for ends in biased]
        notes.append(sentences.penalty_note(file_ordered(counts, biased), many_valued))
    advice = sentences.why_nothing_is_kept(edges, settings, pairs)
    variables = [tables.variables[tables.index[name]] for name in counts.variables]
    return Tree(counts, structure, TreeView(variables, edges, counts.rows, settings, counts.set_aside, notes, advice))


def grow_both(counts: Counts, settings: Settings) -> Comparison:
    tables, searches = counts._tables, Searches(settings, len(counts.variables))
    variants = {
        "first-order": replace(settings, method="first-order"),
        **{prior: replace(settings, prior=prior) for prior in defaults.PRIORS},
    }
    full, product = (grow(counts, variants[prior], searches) for prior in defaults.PRIORS)
    graph, edges = full._structure.pairs.graph, full._view.edges
    chosen = np.array([graph.edge(tables.index[edge.u], tables.index[edge.v]) for edge in edges], dtype=np.intp)
    completed = np.array([edge.completed for edge in edges], dtype=bool)
    paper, wide, narrow = (
        intervals(tables, graph.subgraph(chosen), each, searches, completed) for each in variants.values()
    )
    narrow[:2] = np.maximum(narrow[0], wide[0]), np.minimum(narrow[1], wide[1])
    numbers = np.array([*paper[:2], *wide[:2], *narrow[:2], _width_ratio(narrow, wide), np.maximum(wide[2], narrow[2])])
    product_status = {edge.ends: edge.status for edge in product._view.edges}
    compared = []
    for edge, row in zip(edges, numbers.T.tolist(), strict=True):
        values: list[Any] = [*edge.ends, *row, edge.status, product_status.get(edge.ends, "discarded")]
        compared.append(ComparedEdge(*values))
    notes = list(dict.fromkeys(full._view.notes + product._view.notes))
    view = ComparisonView(full._view, product._view, compared, sentences.comparison_summary(compared), notes)
    return Comparison(full, product, view)


def _width_ratio(narrow: np.ndarray, wide: np.ndarray) -> np.ndarray:
    """A difference that lies within the gaps is no evidence that one set gives the narrower interval."""
    widths, saved = wide[1] - wide[0], (wide[1] - wide[0]) - (narrow[1] - narrow[0])
    return 1 - np.divide(saved, widths, out=np.zeros_like(saved), where=saved > 2 * wide[2])
