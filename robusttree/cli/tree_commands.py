"""The commands ``learn``, ``compare``, ``contrast`` and ``explain``."""

from collections.abc import Sequence
from typing import Any

import click

from robusttree.cli import flags
from robusttree.cli.arguments import checked_outputs, count_files, figure_options_from, settings_from
from robusttree.cli.program import main, print_json, print_notes
from robusttree.storage.output_files import CONTRAST_SUFFIXES, EXPORT_SUFFIXES, FIGURE_SUFFIXES, write_files


@main.command()
@flags.files
@flags.plot
@click.option("--plot-matrix", multiple=True, metavar="FILE", help="Draw all pairs as a matrix: png, svg or pdf.")
@click.option("--out", multiple=True, metavar="FILE", help="Export: html, json, csv, graphml, dot or bif. Repeatable.")
@click.option("--model", metavar="FILE", help="Save the fitted network as JSON, for predict, impute and sample.")
@click.option("--no-calibrate", is_flag=True, help="Let the model give the tree's own probabilities for the target.")
@flags.as_json
@click.option("--full", is_flag=True, help="Print every finding, and every kept and undecided edge.")
@click.option("--with-extra-links", is_flag=True, help="Add the extra links to csv, graphml and dot exports.")
@click.option("--all-edges", is_flag=True, help="Include the discarded pairs.")
@flags.figure
@flags.one_method
@flags.learning
@flags.reading
def learn(
    files: Sequence[str],
    plot: Sequence[str],
    plot_matrix: Sequence[str],
    out: Sequence[str],
    model: str | None,
    no_calibrate: bool,
    as_json: bool,
    full: bool,
    with_extra_links: bool,
    all_edges: bool,
    **options: Any,
) -> None:
    """Learn a tree: which edges are kept, and which undecided.

    FILE is CSV or TSV, Parquet, xlsx, ARFF, Stata or SPSS, also zipped; a glob; or - for standard input.
    """
    from robusttree.analysis.tree.pipeline import learn_tree
    from robusttree.report.by_suffix import matrix_bytes, tree_bytes
    from robusttree.report.text.listings import as_text
    from robusttree.report.text.model_weights import describe_weights, weights_notes
    from robusttree.report.text.progress import progress_bar
    from robusttree.report.text.tree import tree_text
    from robusttree.storage.model_json import write_model
    from robusttree.storage.tree_json import write_tree

    settings, look = settings_from(options), figure_options_from(options)
    figures, matrices, exports, models = checked_outputs(
        files,
        (plot, FIGURE_SUFFIXES),
        (plot_matrix, FIGURE_SUFFIXES),
        (out, EXPORT_SUFFIXES + FIGURE_SUFFIXES),
        ([model] if model else [], (".json",)),
    )
    counts = count_files(files, options, settings)
    with progress_bar(options["progress"], "Learning the tree") as report:
        tree = learn_tree(counts, settings)
        shown = tree.shown(all_edges)
        report("Writing the results", 0.0)
        contents = {x: tree_bytes(tree, x.suffix, look, all_edges, with_extra_links) for x in figures + exports}
        fitted = {path: tree.model(calibrate=not no_calibrate) for path in models}
        contents |= {path: write_model(each).encode() for path, each in fitted.items()}
        contents |= {path: matrix_bytes(tree, path.suffix) for path in matrices}
    write_files(contents)
    if as_json:
        print_json(write_tree(shown))
    else:
        click.echo(tree_text(shown, full=full or all_edges))
        print_notes(tree.view.notes, full=full)
        for each in fitted.values():
            if full:
                click.echo("\n" + as_text(describe_weights(each)))
            else:
                print_notes(weights_notes(each))


@main.command()
@flags.files
@flags.plot
@click.option("--out", multiple=True, metavar="FILE", help="Export: html, a page to explore and share, or json.")
@flags.as_json
@flags.figure
@flags.learning
@flags.reading
def compare(files: Sequence[str], plot: Sequence[str], out: Sequence[str], as_json: bool, **options: Any) -> None:
    """Compare the full and the product set of priors."""
    from robusttree.analysis.tree.prior_comparison import compare_priors
    from robusttree.report.by_suffix import comparison_bytes
    from robusttree.report.text.comparison import describe_comparison
    from robusttree.report.text.listings import as_text
    from robusttree.report.text.progress import progress_bar
    from robusttree.storage.comparison_json import write_comparison

    settings, look = settings_from(options), figure_options_from(options)
    figures, exports = checked_outputs(files, (plot, FIGURE_SUFFIXES), (out, (".json", ".html", *FIGURE_SUFFIXES)))
    counts = count_files(files, options, settings)
    with progress_bar(options["progress"], "Learning both trees"):
        both = compare_priors(counts, settings)
        contents = {path: comparison_bytes(both, path.suffix, look) for path in figures + exports}
    write_files(contents)
    if as_json:
        print_json(write_comparison(both.view))
    else:
        click.echo(as_text(describe_comparison(both.view)))
        print_notes(both.view.notes, full=False)


@main.command()
@flags.files
@click.option(
    "--by", metavar="COLUMN", multiple=True, callback=flags.only_one, help="The column whose answers are the groups."
)
@click.option("--by-file", is_flag=True, help="Each file is a group, as with two waves of a survey.")
@click.option("--direct", is_flag=True, help="Compare the direct links of a network, and not each pair by itself.")
@flags.plot
@click.option("--out", multiple=True, metavar="FILE", help="Export: html, json, or csv of the differences. Repeatable.")
@flags.as_json
@click.option("--full", is_flag=True, help="Print every difference, and not one for each changed column.")
@flags.figure_of_trees
@flags.one_method
@flags.learning
@flags.reading
def contrast(
    files: Sequence[str],
    by: str | None,
    by_file: bool,
    direct: bool,
    plot: Sequence[str],
    out: Sequence[str],
    as_json: bool,
    full: bool,
    **options: Any,
) -> None:
    """Say which links differ between groups or waves beyond chance."""
    from robusttree.analysis.groups.differences import contrast_groups
    from robusttree.api import groups_to_read
    from robusttree.report.by_suffix import contrast_bytes
    from robusttree.report.text.contrast import describe_contrast
    from robusttree.report.text.listings import WIDTH, as_text
    from robusttree.report.text.progress import progress_bar
    from robusttree.storage.contrast_json import write_contrast

    settings, look = settings_from(options), figure_options_from(options)
    figures, exports = checked_outputs(files, (plot, FIGURE_SUFFIXES), (out, CONTRAST_SUFFIXES))
    data, column, options = groups_to_read(files, by, by_file, options)
    counts = count_files(data, options, settings, column)
    with progress_bar(options["progress"], "Comparing the groups"):
        found = contrast_groups(counts, column, settings, direct=direct)
        contents = {path: contrast_bytes(found, path.suffix, look) for path in figures + exports}
    write_files(contents)
    if as_json:
        print_json(write_contrast(found.view))
    else:
        click.echo(as_text(describe_contrast(found.view, full=full), WIDTH))
        print_notes(found.view.notes, full=full)


@main.command()
@flags.files
@click.argument("u")
@click.argument("v")
@flags.one_method
@flags.learning
@flags.reading
def explain(files: Sequence[str], u: str, v: str, **options: Any) -> None:
    """Say why the edge between columns U and V has its verdict."""
    from robusttree.analysis.tree.explanation import explain_pair
    from robusttree.analysis.tree.pipeline import learn_tree
    from robusttree.report.text.explanation import describe_explanation
    from robusttree.report.text.listings import as_text
    from robusttree.report.text.progress import progress_bar

    settings = settings_from(options)
    counts = count_files(files, options, settings)
    with progress_bar(options["progress"], "Learning the tree"):
        explanation = explain_pair(learn_tree(counts, settings), u, v)
    click.echo(as_text(describe_explanation(*explanation)))
    print_notes(counts.notes, full=False)
