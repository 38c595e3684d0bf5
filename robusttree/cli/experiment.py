"""The command ``experiment``."""

from typing import Any

import click

from robusttree import defaults
from robusttree.cli.program import main
from robusttree.printing import printable


@main.command()
@click.argument("config")
@click.option("--out", required=True, metavar="DIR", help="The folder for the results. A killed run resumes there.")
@click.option("--jobs", default=1, show_default=True, help="Worker processes. The results do not depend on it.")
@click.option("--progress/--no-progress", default=True, help="Show a progress bar.  [default: on]")
@click.option(
    "--max-runs", default=defaults.MAX_RUNS, show_default=True, help="The most runs that a config may ask for."
)
@click.option("--max-memory", default=defaults.MAX_MEMORY, show_default=True, help="The most gigabytes for one sample.")
def experiment(config: str, out: str, **options: Any) -> None:
    """Run the study that a TOML config describes."""
    from robusttree.experiment.runner import run_experiment

    results = run_experiment(config, out, **options)
    click.echo(printable(f"{len(results):,} results, their summary and figures are in {out}"))
