"""The command ``interval``."""

from typing import Any

import click

from robusttree import defaults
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
    from robusttree import idm
    from robusttree.report.intervals import IntervalsView, Method, intervals_json, intervals_page
    from robusttree.report.pages import as_text

    counts, quantity, kinds = _typed_table(table), "mutual information", ("gaussian", "distribution-free")
    methods = [
        Method.of(quantity, m, idm.mutual_information_interval(counts, s, method=m)) for m in ("crude", "first-order")
    ]
    methods += [
        Method.of(quantity, p, idm.mutual_information_interval(counts, s, prior=p, **search)) for p in defaults.PRIORS
    ]
    methods += [
        Method.of(quantity, kind, idm.credible_interval(counts, level, s, kind=kind, **search)) for kind in kinds
    ]
    if len(counts) == 1:
        methods += [
            Method.of("entropy", m, idm.entropy_interval(counts[0], s, method=m)) for m in ("first-order", "exact")
        ]
        methods += [Method.of("entropy", kind, idm.credible_interval(counts[0], level, s, kind=kind)) for kind in kinds]
    view = IntervalsView(s=s, table=counts, intervals=methods)
    if as_json:
        print_json(intervals_json(view))
    else:
        click.echo(as_text(intervals_page(view, search["tolerance"])))
