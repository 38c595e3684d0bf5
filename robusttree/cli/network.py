"""The command ``network``."""

import os
from collections.abc import Sequence
from typing import Any

import click

from robusttree.cli import flags
from robusttree.cli.arguments import checked_outputs, count_files, figure_options_from
from robusttree.cli.program import main, print_json, print_notes
from robusttree.errors import InputError
from robusttree.storage.output_files import FIGURE_SUFFIXES, NETWORK_SUFFIXES, write_files


@main.command()
@flags.files
@flags.plot
@click.option(
    "--out",
    multiple=True,
    metavar="FILE",
    help="Export: html, json, csv, graphml, dot, dagitty, bif, bifxml or net. Repeatable.",
)
@click.option("--model", metavar="FILE", help="Save the model (.json) for query, predict, impute and sample.")
@click.option(
    "--dag",
    metavar="FILE",
    help="Fit and check your own DAG, and search for none. It is a file or a text of dagitty, DOT or bnlearn, a CSV "
    "file of arcs, or a network's file.",
)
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
    dag: str | None,
    as_json: bool,
    full: bool,
    **options: Any,
) -> None:
    """Estimate a whole Bayesian network: all links, and some directions. Or fit and check your own DAG."""
    from robusttree.analysis.network.given_dag import columns_of, fit_dag
    from robusttree.analysis.network.options import MOST_COLUMNS, NetworkOptions, refuse_tree_options
    from robusttree.analysis.network.pipeline import learn_whole_network
    from robusttree.report.by_suffix import network_bytes
    from robusttree.report.text.network import network_text
    from robusttree.report.text.progress import progress_bar
    from robusttree.storage.dag_files import dag_of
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
        [*files, *([dag] if dag and os.path.isfile(dag) else [])],
        (plot, FIGURE_SUFFIXES),
        (out, NETWORK_SUFFIXES),
        ([model] if model else [], (".json",)),
    )
    if dag is None:
        counts = count_files(files, options, own.of_tree, width=MOST_COLUMNS)
    elif own.tiers or own.require or own.forbid:
        raise InputError("--tier, --require and --forbid guide a search, and --dag has none. Put them into the DAG.")
    else:
        options["needed"] = columns_of(given := dag_of(dag))
        counts = count_files(files, options)
    with progress_bar(options["progress"]) as report:
        found = learn_whole_network(counts, own, report) if dag is None else fit_dag(counts, given, own.target, report)
        report("Writing the results", 0.0)  # which fits the model, if one of them has it
        contents = {path: network_bytes(found, path.suffix, look) for path in figures + exports}
        contents |= {path: write_model(found.model).encode() for path in models}
        document = write_network(found) if as_json else None
    write_files(contents)
    if document is not None:
        print_json(document)
    else:
        click.echo(network_text(found.view, full=full))
        print_notes(found.view.notes, full=full)
