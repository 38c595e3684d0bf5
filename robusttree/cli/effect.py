"""The command ``effect``."""

import os
from collections.abc import Sequence
from typing import Any

import click

from robusttree.cli import flags
from robusttree.cli.arguments import checked_outputs, count_files, figure_options_from
from robusttree.cli.program import main, print_json, print_notes
from robusttree.errors import InputError
from robusttree.storage.output_files import EFFECT_SUFFIXES, FIGURE_SUFFIXES, write_files


@main.command()
@flags.files
@flags.plot
@click.option("--out", multiple=True, metavar="FILE", help="Export: json, or csv of the comparisons. Repeatable.")
@flags.as_json
@flags.of_effect
@flags.figure_of_trees
@flags.reading
def effect(files: Sequence[str], plot: Sequence[str], out: Sequence[str], as_json: bool, **options: Any) -> None:
    """Estimate how much a cause changes an outcome, with an interval."""
    from robusttree.analysis.effects.adjusting import columns_to_read, effect_question
    from robusttree.analysis.effects.estimating import estimate_effect
    from robusttree.report.by_suffix import effect_bytes
    from robusttree.report.text.effect import describe_effect
    from robusttree.report.text.listings import WIDTH, as_text
    from robusttree.report.text.progress import progress_bar
    from robusttree.storage.dag_files import dag_of
    from robusttree.storage.effect_json import write_effect

    asked = {name: options.pop(name) for name in ("cause", "outcome", "tiers", "reference", "state", "level")}
    dag, adjust, is_trial = (options.pop(name) for name in ("dag", "adjust", "no_adjust"))
    if adjust and is_trial:
        raise InputError("--adjust and --no-adjust contradict each other.")
    has_bins = click.get_current_context().get_parameter_source("bins") is not click.core.ParameterSource.DEFAULT
    question = effect_question(
        **asked,
        dag=None if dag is None else dag_of(dag),
        adjust=adjust if adjust or is_trial else None,
        bins=options["bins"] if has_bins else None,
    )
    look, inputs = figure_options_from(options), [*files, *([dag] if dag and os.path.isfile(dag) else [])]
    figures, exports = checked_outputs(inputs, (plot, FIGURE_SUFFIXES), (out, EFFECT_SUFFIXES))
    options["needed"] = columns_to_read(question)
    counts = count_files(files, options)
    with progress_bar(options["progress"]) as report:
        found = estimate_effect(counts, question, report)
    write_files({path: effect_bytes(found.view, path.suffix, look) for path in figures + exports})
    if as_json:
        print_json(write_effect(found.view))
    else:
        click.echo(as_text(describe_effect(found.view), WIDTH))
        print_notes(found.notes, full=False)
