"""The public functions: the stages wired together."""

import inspect
import os
import warnings
from collections.abc import Callable, Iterable, Mapping, Sequence
from typing import Any, TypeVar

from robusttree import defaults
from robusttree.analysis.advice.reading import with_advice
from robusttree.analysis.effects.records import EffectView, EstimatedEffect
from robusttree.analysis.groups.differences import GroupContrast, contrast_groups
from robusttree.analysis.network.options import MOST_COLUMNS, NetworkOptions, refuse_tree_options
from robusttree.analysis.network.records import LearnedNetwork
from robusttree.analysis.tree.pipeline import learn_tree
from robusttree.analysis.tree.prior_comparison import PriorComparison, compare_priors
from robusttree.analysis.tree.records import TreeFromFile
from robusttree.analysis.views import ComparisonView, ContrastView, TreeView
from robusttree.dag.graph import Dag
from robusttree.data.counting.dispatch import count_pairs
from robusttree.data.counting.recoding import as_named
from robusttree.data.counting.record import CountRecord
from robusttree.data.formats.grouped_parts import GROUP_COLUMN
from robusttree.data.formats.sources import sources_as_groups
from robusttree.data.labels import column_name
from robusttree.data.options import ReadOptions, as_tuple
from robusttree.errors import InputError, suggestion
from robusttree.model.fitted_model import FittedModel
from robusttree.notes import stored_notes
from robusttree.report.text.progress import progress_bar
from robusttree.results.comparison import Comparison
from robusttree.results.contrast import Contrast
from robusttree.results.counts import Counts
from robusttree.results.effect import Effect
from robusttree.results.model import Model
from robusttree.results.network import Network
from robusttree.results.table_intervals import TableIntervals
from robusttree.results.tree import Tree
from robusttree.results.wrapper import Wrapper, record_of
from robusttree.storage.loading import read_stored
from robusttree.tree.settings import Settings

Function = TypeVar("Function", bound=Callable[..., Any])


def count(
    data: Any,
    *,
    missing: str = "pairwise",
    na: Iterable[object] | None = None,
    also_na: Iterable[object] | Mapping[Any, Any] = (),
    names: Iterable[object] = (),
    rename: Mapping[Any, Any] | Iterable[tuple[object, object]] = (),
    columns: Iterable[object] = (),
    ignore: Iterable[object] = (),
    categorical: Iterable[object] = (),
    numeric: Iterable[object] = (),
    split: Iterable[object] = (),
    one_hot: Iterable[str] = (),
    order: Iterable[Any] = (),
    tick_boxes: bool = True,
    join_choices: bool = True,
    min_count: int | None = None,
    bins: int | str | Mapping[Any, Sequence[float]] = defaults.BINS,
    weights: object = None,
    survey_weights: object = None,
    cluster: object = None,
    time: object = None,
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
    max_expansion: float = defaults.MAX_EXPANSION,
    scheduler: str | None = None,
    progress: bool = False,
) -> Counts:
    """Read a table and count all pairs of its columns. What was done to the data is in the result's ``notes``.

    Parameters
    ----------
    data
        A path, a glob, a folder of Parquet files, a stream, ``"-"`` for standard input, or a list of paths; a pandas,
        polars or Dask DataFrame, an Arrow table or a 2-D array. Files may be delimited text, Parquet, xlsx, ARFF, Stata
        or SPSS, or a zip that holds one of those.
    missing
        ``"pairwise"`` leaves a missing cell out of its own pairs, ``"category"`` makes it a state, and ``"drop"``
        drops its row. With ``"any"``, intervals and verdicts hold whichever of its column's states each such cell had.
    na
        The labels that mean a missing cell. Replaces the default list, which includes the empty label.
    also_na
        More such labels, for all columns or as ``"COLUMN=LABEL"``; or a mapping from columns to their labels.
    names, rename
        The names for a file with no header; a mapping from old names to new ones.
    columns, ignore
        Use only these columns, or all but these.
    categorical, numeric
        Columns whose values are states whatever they look like; columns to bin, with other text taken as missing.
    split, one_hot
        Columns whose cells list several answers, to make a yes/no variable of each; the starts of the names of 0/1
        columns that are one variable, or ``"NAME=COLUMN,COLUMN"``.
    order
        The labels of a scale from low to high, or a list of such scales, for all columns that have those labels.
        Numbers, ranges and the usual English rating scales need none.
    tick_boxes
        Read a run of columns that each hold one label or nothing as ticked or not ticked.
    join_choices
        Make one variable of such a run, if no row has two of its answers.
    min_count
        Pool the states that have fewer rows than this. By default only write-in columns are pooled; 1 pools nothing.
    bins
        The number of equal-frequency bins for a measurement, or a mapping from columns to their inner edges.
        With a target, ``"target"`` adds to the quartiles the cuts that part its classes.
    weights
        The column that says how often each row occurs.
    survey_weights
        The column of a survey's weights. They are scaled to add up to the effective number of rows.
    cluster
        The column that says which rows belong together: the person in repeated measures, the household, the site.
        The screen and the confidence then allow for such rows being alike. It is not a variable.
    time
        The column of dates, times or numbers in a time series. Rows near in time may then be alike, as in a cluster.
    keep_case, keep_spelling
        Do not merge labels that differ by case; do not merge or trim labels at all.
    sep, decimal, encoding, sheet
        The separator, the decimal mark, the text encoding and the workbook's sheet, in place of what is detected.
    header, skip_rows, header_rows, footer_rows
        Whether there is a header; how many lines are above it; how many rows it has; how many rows follow the data.
    max_columns, max_states, max_cell_size, max_memory, max_expansion
        Limits: columns, states of a column, characters in a cell, estimated gigabytes, and how many times its size a
        compressed file may expand to.
    scheduler
        The address of a Dask scheduler whose workers read and count the files.
    progress
        Show a progress bar on standard error.

    Returns
    -------
    Counts
        The tables of all pairs. ``learn`` and ``compare`` take it in place of the data.

    Examples
    --------
    >>> import robusttree as rt
    >>> counts = rt.count("datasets/penguins.csv", ignore="year")
    >>> counts.states("island")
    ['Biscoe', 'Dream', 'Torgersen']
    """
    reading = dict(locals())
    return Counts(count_for(reading.pop("data"), reading))


def count_for(
    data: Any,
    reading: dict[str, Any],
    settings: Settings | None = None,
    by: str | None = None,
    width: int | None = None,
) -> CountRecord:
    """Count with the keywords of ``count``, for a tree with these settings, or for a contrast by this column.

    ``width`` is the most columns that a network may get.
    """
    settings, own = settings or Settings(), {name: reading[name] for name in reading.keys() - {"scheduler", "progress"}}
    named = frozenset(filter(None, [*settings.named, by, *own.pop("named", ()), *own.get("needed", ())]))
    options = ReadOptions(**own, target=settings.target, network_width=width, named=named)
    with progress_bar(reading.get("progress", False)) as report:
        counts, scan = count_pairs(data, options, reading.get("scheduler"), report)
    return as_named(with_advice(counts, scan))


def _also_reads(function: Function) -> Function:
    """Show the keywords of ``count`` in place of ``**reading``, to ``help`` and to completion."""
    own, reading = (list(inspect.signature(each).parameters.values()) for each in (function, count))
    function.__signature__ = inspect.signature(function).replace(parameters=own[:-1] + reading[1:])  # type: ignore[attr-defined]
    return function


def _counts_of(
    data: Any, reading: dict[str, Any], settings: Settings, by: str | None = None, width: int | None = None, **more: Any
) -> CountRecord:
    known = count.__kwdefaults__ or {}
    for name in reading:
        if name not in known:
            raise TypeError(
                f"There is no keyword {name!r}.{suggestion(name, [*known, *Settings.__dataclass_fields__])}"
            )
        if isinstance(data, Counts):
            raise InputError(f"{name}= is about reading, but the data is counted already. Pass it to count.")
    return record_of(data) if isinstance(data, Counts) else count_for(data, reading | more, settings, by, width)


@_also_reads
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
    confidence: bool = True,
    target: object = None,
    merge_copies: bool = False,
    extra_links: bool = True,
    adjust: object = (),
    **reading: Any,
) -> Tree:
    """Learn which edges of the Chow–Liu tree hold under every prior.

    Parameters
    ----------
    data
        The result of ``count``, or anything that ``count`` reads. Its keywords are taken here too.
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
        Pairs of columns that must, or must not, be edges. An end of a forbidden pair may be a list of columns, or a
        pattern such as ``"Q5_*"``.
    tolerance, budget
        The gap in nats at which an exact search stops, and the most nodes that it may use.
    confidence
        Estimate how likely each edge is to be in the best tree of the population. False skips that work.
    target
        A column to classify by. Every other column then depends on it, and edges are links given its value.
    merge_copies
        Let one of each group of ``Tree.copies`` stand for the others, so that their edges can be decided.
    extra_links
        Look for the links that the tree leaves out. False skips that work.
    adjust
        One or more background columns. Edges are then links among rows that agree on those, which are not nodes.

    Returns
    -------
    Tree
        Every pair's verdict, which is proved, and its confidence, which is estimated.

    Examples
    --------
    >>> import robusttree as rt
    >>> tree = rt.learn("datasets/penguins.csv")
    >>> tree.kept[0], tree.isolated
    (('species', 'flipper_length_mm'), ['year'])
    """
    given = locals()
    settings = Settings(**{name: given[name] for name in Settings.__dataclass_fields__})
    shows_progress = _shows_progress(data, reading)
    counts = _counts_of(data, reading, settings)
    with progress_bar(shows_progress, "Learning the tree"):
        return Tree(learn_tree(counts, settings))


@_also_reads
def learn_network(
    data: Any,
    *,
    tiers: Iterable[object] = (),
    require: Iterable[tuple[object, object]] = (),
    forbid: Iterable[tuple[object, object]] = (),
    confidence: bool = True,
    target: object = None,
    **reading: Any,
) -> Network:
    """Estimate a Bayesian network of all columns, and return the ``Network``. Unlike the tree, it is not proved.

    Parameters
    ----------
    data
        The result of ``count``, or anything that ``count`` reads. Its keywords are taken here too.
    tiers
        What cannot come later than what, earliest first. A tier is a name, a pattern such as ``"*_wave1"``, or a list
        of those. No arc leads from a later tier to an earlier one, and columns in no tier are free.
    require, forbid
        Pairs of columns that must, or must not, be linked, either way round; as in ``learn``.
    confidence
        Estimate how sure each link and each direction is. False skips that work.
    target
        The column that you care about most. Findings lead with it, and the model predicts it. The search is the same.

    Examples
    --------
    >>> import robusttree as rt
    >>> network = rt.learn_network("datasets/penguins.csv", tiers=[["species", "sex"], ["*_mm", "*_g"]])
    >>> ("sex", "body_mass_g") in network.confident()
    True
    """
    given = locals()
    options = NetworkOptions(**{name: given[name] for name in NetworkOptions.__dataclass_fields__ if name in given})
    return network_with(data, options, reading)


@_also_reads
def fit_network(data: Any, dag: Any, *, target: object = None, **reading: Any) -> Network:
    """Fit a DAG of your own, check it against the data, and return the ``Network``. Its arcs are assumed.

    Parameters
    ----------
    data
        The result of ``count``, or anything that ``count`` reads. Its keywords are taken here too. Columns that the
        DAG does not name are left out.
    dag
        A path or a text in the syntax of dagitty, DOT or bnlearn; a CSV file or a list of arcs; a network's file;
        or a graph of networkx or pgmpy.
    target
        The column that findings lead with and that the model predicts. By default it is the DAG's ``outcome``.

    Examples
    --------
    >>> import robusttree as rt
    >>> network = rt.fit_network("datasets/penguins.csv", "species -> { flipper_length_mm body_mass_g }")
    >>> network.missing_links[["u", "v"]].values.tolist()
    [['body_mass_g', 'flipper_length_mm']]
    """
    from robusttree.analysis.network.given_dag import columns_of, fit_dag

    refuse_tree_options(reading, reading.get("missing"))
    given = _given_dag(dag)
    shows_progress = _shows_progress(data, reading)
    counts = _counts_of(data, reading, Settings(), needed=columns_of(given))
    with progress_bar(shows_progress) as report:
        return Network(fit_dag(counts, given, None if target is None else column_name(target), report))


@_also_reads
def effect(
    data: Any,
    cause: object = None,
    outcome: object = None,
    *,
    dag: Any = None,
    adjust: object = None,
    tiers: Iterable[object] = (),
    reference: object = None,
    state: object = None,
    level: float = 0.95,
    **reading: Any,
) -> Effect:
    """Estimate how much a cause changes an outcome, and return the ``Effect``. Reasons to doubt it come as warnings.

    Parameters
    ----------
    data
        The result of ``count``, or anything that ``count`` reads. Its keywords are taken here too. With ``bins``, a
        measured cause is compared by its bands, and without it by one unit.
    cause, outcome
        Two columns. By default they are the DAG's ``exposure`` and ``outcome``.
    dag
        A DAG, as ``fit_network`` takes it, which says what to adjust for. It is checked against the data.
    adjust
        The columns to adjust for, or patterns of them. An empty list is right for a randomised trial. With a DAG too,
        this list is used, and the DAG says what is wrong with it.
    tiers
        What cannot come later than what, as in ``learn_network``. All tiers before the cause's are adjusted for.
    reference
        The state of the cause with which the others are compared. By default it is the first.
    state
        The state of the outcome whose probability is asked. By default a measurement or a rating gives its mean, a
        column of two states its second, and any other all its states.
    level
        Of the intervals.

    Examples
    --------
    >>> import robusttree as rt
    >>> found = rt.effect("datasets/penguins.csv", "sex", "body_mass_g", adjust=["species"])
    >>> round(found.lower, -2), round(found.upper, -2)
    (600.0, 700.0)
    """
    from robusttree.analysis.effects.adjusting import columns_to_read, effect_question
    from robusttree.analysis.effects.estimating import estimate_effect

    bins = reading.get("bins")
    if isinstance(data, Counts) and record_of(data).options.bins != defaults.BINS:
        bins = record_of(data).options.bins
    given = None if dag is None else _given_dag(dag)
    question = effect_question(
        cause=cause,
        outcome=outcome,
        dag=given,
        adjust=adjust,
        tiers=tiers,
        reference=reference,
        state=state,
        level=level,
        bins=bins,
    )
    shows_progress = _shows_progress(data, reading)
    counts = _counts_of(data, reading, Settings(), needed=columns_to_read(question))
    with progress_bar(shows_progress) as report:
        found = estimate_effect(counts, question, report)
    for text in found.view.warnings:
        warnings.warn(text, stacklevel=2)
    return Effect(found)


def _given_dag(dag: Any) -> Dag:
    from robusttree.storage.dag_files import dag_of

    return dag_of(record_of(dag) if isinstance(dag, Wrapper) else dag)


def _shows_progress(data: Any, reading: dict[str, Any]) -> bool:
    """Of the keywords of ``count``, only this one also applies to data that is counted already."""
    return bool(reading.pop("progress", False) if isinstance(data, Counts) else reading.get("progress", False))


def network_with(data: Any, options: NetworkOptions, reading: dict[str, Any]) -> Network:
    from robusttree.analysis.network.pipeline import learn_whole_network  # only a search needs Numba

    refuse_tree_options(reading, reading.get("missing"))
    shows_progress = _shows_progress(data, reading)
    counts = _counts_of(data, reading, options.of_tree, width=MOST_COLUMNS)
    with progress_bar(shows_progress) as report:
        return Network(learn_whole_network(counts, options, report))


@_also_reads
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
    confidence: bool = True,
    target: object = None,
    merge_copies: bool = False,
    extra_links: bool = True,
    adjust: object = (),
    **reading: Any,
) -> Comparison:
    """Learn with the exact method under both prior sets, and return their ``Comparison``.

    The options are those of ``learn``.

    >>> import robusttree as rt
    >>> both = rt.compare("datasets/penguins.csv")
    >>> both.full.kept == both.product.kept
    True
    """
    given = locals()
    settings = Settings(**{name: given[name] for name in Settings.__dataclass_fields__ if name in given})
    shows_progress = _shows_progress(data, reading)
    counts = _counts_of(data, reading, settings)
    with progress_bar(shows_progress, "Learning both trees"):
        return Comparison(compare_priors(counts, settings))


@_also_reads
def contrast(
    data: Any,
    by: object = None,
    *,
    by_file: bool = False,
    direct: bool = False,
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
    confidence: bool = True,
    target: object = None,
    merge_copies: bool = False,
    extra_links: bool = True,
    adjust: object = (),
    **reading: Any,
) -> Contrast:
    """Test which links differ between groups of rows beyond chance, and return the ``Contrast``.

    ``by`` is the column whose answers are the groups. With ``by_file``, each file or table in a list is a group; a
    mapping gives them names. The other options are those of ``learn``, and ``significance`` is also the tests' level.

    By default each pair of columns is compared by itself. With ``direct``, the links are those of a network, and each
    is given its neighbours, so that one changed link does not show in others.

    >>> import robusttree as rt
    >>> rt.contrast("datasets/penguins.csv", by="year")
    <Contrast: 3 groups, 0 differences>
    """
    given = locals()
    settings = Settings(**{name: given[name] for name in Settings.__dataclass_fields__})
    data, column, reading = groups_to_read(data, by, by_file, reading)
    shows_progress = _shows_progress(data, reading)
    counts = _counts_of(data, reading, settings, column)
    with progress_bar(shows_progress, "Comparing the groups"):
        return Contrast(contrast_groups(counts, column, settings, direct=direct))


def groups_to_read(data: Any, by: object, by_file: bool, reading: dict[str, Any]) -> tuple[Any, str, dict[str, Any]]:
    """Return the data, the column of groups, and keywords of ``count`` under which that column is read."""
    if (by is None) != bool(by_file) or isinstance(by, list):
        raise InputError("Say what the groups are: either --by with one column, or --by-file for one group a file.")
    column = GROUP_COLUMN if by_file else column_name(by)
    for option in ("columns", "names") if by_file else ("columns",):
        if named := as_tuple(reading.get(option, ())):
            reading = reading | {option: (*named, column) if column not in named else named}
    return sources_as_groups(data) if by_file else data, column, reading


def load(path: str | os.PathLike[str], *, max_memory: float = defaults.MAX_MEMORY) -> Any:
    """Return the model, tree, comparison, contrast, network, effect or intervals that a JSON file holds.

    Nothing in it is run. A tree comes without its data, so it can be printed, drawn and exported, but not explained or
    fitted. BIF, XMLBIF, Hugin's ``.net`` and GeNIe's ``.xdsl`` open as a ``Model``. A file at ``path``
    that would need more than ``max_memory`` gigabytes is refused.

    >>> import robusttree as rt
    >>> rt.learn("datasets/penguins.csv").save("tree.json")
    >>> rt.load("tree.json")
    <Tree: 8 variables, 6 kept, 0 undecided>
    """
    stored = read_stored(path, max_memory)
    if isinstance(stored, FittedModel):
        return Model(stored)
    if isinstance(stored, LearnedNetwork):
        return Network(stored)
    if isinstance(stored, EffectView):
        return Effect(EstimatedEffect(stored, stored_notes(stored.notes)))
    if isinstance(stored, TreeView):
        return Tree(TreeFromFile.of(stored))
    if isinstance(stored, ContrastView):
        return Contrast(GroupContrast(stored, {x: TreeFromFile.of(tree) for x, tree in stored.trees.items()}, None))
    if isinstance(stored, ComparisonView):
        return Comparison(PriorComparison(TreeFromFile.of(stored.full), TreeFromFile.of(stored.product), stored))
    return TableIntervals(stored)
