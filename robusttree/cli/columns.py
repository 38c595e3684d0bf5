"""The command ``columns``."""

from collections.abc import Sequence
from typing import Any

import click

from robusttree.cli import flags
from robusttree.cli.arguments import count_files
from robusttree.cli.program import main, print_json, print_notes


@main.command()
@flags.files
@flags.as_json
@flags.reading
def columns(files: Sequence[str], as_json: bool, **options: Any) -> None:
    """Show how each column is read, without learning a tree."""
    from robusttree.report.text.columns import describe_columns
    from robusttree.report.text.listings import as_text
    from robusttree.storage.columns_json import write_columns

    counts = count_files(files, options)
    if as_json:
        print_json(write_columns(counts))
    else:
        click.echo(as_text(describe_columns(counts)))
        print_notes(counts.notes)
