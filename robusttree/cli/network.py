"""The command ``network``."""

from collections.abc import Sequence
from typing import Any

import click

from robusttree.cli import flags
from robusttree.cli.arguments import checked_outputs, count_files, figure_options_from
from robusttree.cli.program import main, print_json, print_notes
from robusttree.storage.output_files import FIGURE_SUFFIXES, NETWORK_SUFFIXES, write_files


@main.command()
@flags.files
@flags.plot
@click.option(
    "--out",
    multiple=True,
    metavar="FILE",
    help="Export: html, json, csv, graphml, dot, bif, bifxml or net. Repeatable.",
)
@click.option("--model", metavar="FILE", help="Save the model (.json) for query, predict, impute and sample.")
@flags.as_json
@click.option("--full", is_flag=True, help="Print every finding and every link.")
@flags.figure_of_trees
@flags.of_network
@flags.reading
def network(
    files: Sequence[str],
    plot: Sequence[str],
    out: Sequence[str],
    model: str | None,
    as_json: bool,
    full: bool,
    **options: Any,
) -> None:
    """Estimate a whole Bayesian network: all links, and some directions."""
    from robusttree.analysis.network.options import MOST_COLUMNS, NetworkOptions, refuse_tree_options
    from robusttree.analysis.network.pipeline import learn_whole_network
    from robusttree.report.by_suffix import network_bytes
    from robusttree.report.text.network import network_text
    from robusttree.report.text.progress import progress_bar
    from robusttree.storage.model_json import write_model
    from robusttree.storage.network_json import write_network

    refuse_tree_options((), options["missing"])
    own = NetworkOptions(
        options.pop("tiers"),
        options.pop("require"),
        options.pop("forbid"),
        not options.pop("no_confidence"),
        target=options.pop("target"),
    )
    look = figure_options_from(options)
    figures, exports, models = checked_outputs(
        files, (plot, FIGURE_SUFFIXES), (out, NETWORK_SUFFIXES), ([model] if model else [], (".json",))
    )
    counts = count_files(files, options, own.of_tree, width=MOST_COLUMNS)
    with progress_bar(options["progress"]) as report:
        found = learn_whole_network(counts, own, report)
    contents = {path: network_bytes(found, path.suffix, look) for path in figures + exports}
    write_files(contents | {path: write_model(found.model).encode() for path in models})
    if as_json:
        print_json(write_network(found))
    else:
        click.echo(network_text(found.view, full=full))
        print_notes(found.view.notes, full=full)
