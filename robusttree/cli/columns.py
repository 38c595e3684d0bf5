"""The command ``columns``."""

from collections.abc import Sequence
from typing import Any

import click

from robusttree.cli import flags
from robusttree.cli.arguments import counted
from robusttree.cli.program import main, print_json, print_notes


@main.command()
@flags.files
@flags.as_json
@flags.reading
def columns(files: Sequence[str], as_json: bool, **options: Any) -> None:
    """Show how each column is read, without learning a tree."""
    from robusttree.report.columns import columns_json, columns_page
    from robusttree.report.pages import as_text

    counts = counted(files, options)
    if as_json:
        print_json(columns_json(counts))
    else:
        click.echo(as_text(columns_page(counts)))
        print_notes(counts.notes)
