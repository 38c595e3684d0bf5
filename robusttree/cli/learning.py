"""The commands ``learn``, ``compare`` and ``explain``."""

from collections.abc import Sequence
from typing import Any

import click

from robusttree.cli import flags
from robusttree.cli.arguments import checked_outputs, counted, paper_from, settings_from
from robusttree.cli.program import main, print_json, print_notes
from robusttree.report.files import EXPORT_SUFFIXES, FIGURE_SUFFIXES, write_files


@main.command()
@flags.files
@flags.plot
@click.option("--plot-matrix", multiple=True, metavar="FILE", help="Draw all pairs as a matrix: png, svg or pdf.")
@click.option("--out", multiple=True, metavar="FILE", help="Export: html, json, csv, graphml, dot or bif. Repeatable.")
@click.option("--model", metavar="FILE", help="Save the fitted network as JSON, for predict, impute and sample.")
@flags.as_json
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
    as_json: bool,
    all_edges: bool,
    **options: Any,
) -> None:
    """Learn a tree: which edges are kept, and which undecided.

    FILE is CSV or TSV, Parquet, xlsx, ARFF, Stata or SPSS, also zipped; a glob; or - for standard input.
    """
    from robusttree.report.exports import tree_json
    from robusttree.report.model_json import model_json
    from robusttree.report.pages import as_text, tree_page
    from robusttree.results.learned import learned
    from robusttree.results.rendering import matrix_bytes, tree_bytes

    settings, paper = settings_from(options), paper_from(options)
    figures, matrices, exports, models = checked_outputs(
        files,
        (plot, FIGURE_SUFFIXES),
        (plot_matrix, FIGURE_SUFFIXES),
        (out, EXPORT_SUFFIXES + FIGURE_SUFFIXES),
        ([model] if model else [], (".json",)),
    )
    tree = learned(counted(files, options), settings)
    contents = {path: tree_bytes(tree, path.suffix, paper, all_edges) for path in figures + exports}
    contents |= {path: model_json(tree.model()).encode() for path in models}
    write_files(contents | {path: matrix_bytes(tree, path.suffix) for path in matrices})
    if as_json:
        print_json(tree_json(tree.shown(all_edges)))
    else:
        click.echo(as_text(tree_page(tree.shown(all_edges))))
        print_notes(tree.view.notes)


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
    from robusttree.report.exports import comparison_json
    from robusttree.report.pages import as_text, comparison_page
    from robusttree.results.compared import compared
    from robusttree.results.rendering import comparison_bytes

    settings, paper = settings_from(options), paper_from(options)
    figures, exports = checked_outputs(files, (plot, FIGURE_SUFFIXES), (out, (".json", ".html", *FIGURE_SUFFIXES)))
    both = compared(counted(files, options), settings)
    write_files({path: comparison_bytes(both, path.suffix, paper) for path in figures + exports})
    if as_json:
        print_json(comparison_json(both.view))
    else:
        click.echo(as_text(comparison_page(both.view)))
        print_notes(both.view.notes)


@main.command()
@flags.files
@click.argument("u")
@click.argument("v")
@flags.one_method
@flags.learning
@flags.reading
def explain(files: Sequence[str], u: str, v: str, **options: Any) -> None:
    """Say why the edge between columns U and V has its verdict."""
    from robusttree.results.explanation import explanation
    from robusttree.results.learned import learned

    settings = settings_from(options)
    counts = counted(files, options)
    click.echo(explanation(learned(counts, settings), u, v))
    print_notes(counts.notes)
