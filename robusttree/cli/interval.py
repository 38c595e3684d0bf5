"""The command ``interval``."""

from typing import Any

import click

from robusttree.cli import flags
from robusttree.cli.program import main, print_json
from robusttree.errors import InputError


def _typed_table(text: str) -> list[list[float]]:
    try:
        rows = [row.split(",") if "," in row else row.split() for row in text.split(";") if row.strip()]
        return [[float(cell) for cell in row] for row in rows]
    except ValueError:
        raise InputError(
            f'TABLE must be numbers, with "," between cells and ";" between rows, as in "3,1;1,3"; got {text!r}.'
        ) from None


@main.command(context_settings={"ignore_unknown_options": True})  # so that "-1,2" is a table, refused for its sign
@click.argument("table")
@flags.as_json
@flags.one_table
def interval(table: str, as_json: bool, s: float, level: float, **search: Any) -> None:
    """Give every method's interval for one table, such as "3,1;1,3".

    A single row, such as "3,6", also gets the intervals of its entropy.
    """
    from robusttree.analysis.tree.table_intervals import bound_by_every_method
    from robusttree.report.text.listings import as_text
    from robusttree.report.text.table_intervals import describe_intervals
    from robusttree.storage.interval_json import write_intervals

    view = bound_by_every_method(_typed_table(table), s, level, **search)
    if as_json:
        print_json(write_intervals(view))
    else:
        click.echo(as_text(describe_intervals(view, search["tolerance"])))
