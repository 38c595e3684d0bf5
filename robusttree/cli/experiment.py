"""The command ``experiment``."""

import click

from robusttree.cli.program import main
from robusttree.report.text import printable


@main.command()
@click.argument("config")
@click.option("--out", required=True, metavar="DIR", help="The folder for the results. A killed run resumes there.")
@click.option("--jobs", default=1, show_default=True, help="Worker processes. The results do not depend on it.")
@click.option("--progress/--no-progress", default=True, help="Show a progress bar.  [default: on]")
def experiment(config: str, out: str, jobs: int, progress: bool) -> None:
    """Run the study that a TOML config describes."""
    from robusttree.experiment.runner import run_experiment

    results = run_experiment(config, out, jobs=jobs, progress=progress)
    click.echo(printable(f"{len(results):,} results, their summary and figures are in {out}"))
