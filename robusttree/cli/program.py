"""What every command shares: help under headings, notes, and one message for every kind of bad input."""

import os
import signal
import sys
import threading
import warnings
from collections import defaultdict
from collections.abc import Iterable, Iterator
from contextlib import contextmanager, suppress
from typing import Any, NoReturn

import click

from robusttree.cli.first_run import FIRST_RUNS, short_help
from robusttree.errors import InputError
from robusttree.notes import Note
from robusttree.printing import OutputWarning, printable
from robusttree.report.text.folding import fold_long_line
from robusttree.report.text.screen_notes import screen_notes
from robusttree.version import __version__


def _fail(message: str, code: int) -> NoReturn:
    click.echo(fold_long_line(printable(message)), err=True)
    sys.exit(code)


def print_notes(notes: Iterable[Note], *, full: bool = True) -> None:
    for note in screen_notes(notes, full=full):
        click.echo(note, err=True)


@contextmanager
def _passing_on_mismatches(caught: list[warnings.WarningMessage]) -> Iterator[None]:
    """Dask's table of differing versions is shown before an error too, since it may be the cause."""
    try:
        yield
    finally:
        for table in {str(each.message) for each in caught if each.category.__name__ == "VersionMismatchWarning"}:
            click.echo("\n".join(map(printable, f"Note: Dask says: {table}".splitlines())), err=True)


@contextmanager
def _cleaning_up_on_termination() -> Iterator[None]:
    """SIGTERM would end the process at once, and leave the draft of a file behind."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    before = signal.signal(signal.SIGTERM, lambda number, _: sys.exit(128 + number))
    try:
        yield
    finally:
        signal.signal(signal.SIGTERM, before)


def _spare_limited_memory() -> None:
    """Arrow's own allocator reserves about a gigabyte, which counts against a ulimit."""
    if sys.platform != "win32":
        import resource

        if any(
            resource.getrlimit(kind)[0] != resource.RLIM_INFINITY for kind in (resource.RLIMIT_DATA, resource.RLIMIT_AS)
        ):
            os.environ.setdefault("ARROW_DEFAULT_MEMORY_POOL", "system")


def _show_short_help(ctx: click.Context, _: click.Parameter, is_asked: bool) -> None:
    if is_asked and not ctx.resilient_parsing:
        click.echo(short_help(ctx))
        ctx.exit()


class _Command(click.Command):
    def __init__(self, *args: Any, **kwargs: Any) -> None:
        super().__init__(*args, **kwargs)
        if self.name in FIRST_RUNS:  # its own -h takes that name from --help
            text = "Show an example, and only the options for a first run."
            self.params.append(
                click.Option(
                    ["-h"], is_flag=True, is_eager=True, expose_value=False, callback=_show_short_help, help=text
                )
            )

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections = defaultdict(list)
        for parameter in self.get_params(ctx):
            if isinstance(parameter, click.Option) and (record := parameter.get_help_record(ctx)):
                sections[getattr(parameter, "heading", "Options")].append(record)
        for heading, records in sections.items():
            with formatter.section(heading):
                formatter.write_dl(records)


class _Program(click.Group):
    """Ends every kind of bad input with one message and exit code 2."""

    command_class = _Command

    def main(self, *args: Any, **kwargs: Any) -> NoReturn:
        kwargs["windows_expand_args"] = False  # --na "*" is a label, and patterns of files are expanded when read
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")
        _spare_limited_memory()
        try:
            with (
                warnings.catch_warnings(record=True) as caught,
                _passing_on_mismatches(caught),
                _cleaning_up_on_termination(),
            ):
                warnings.simplefilter("always", OutputWarning)
                kwargs["standalone_mode"] = False
                code: int | None = super().main(*args, **kwargs)
            print_notes(Note("output", str(each.message)) for each in caught if each.category is OutputWarning)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            code = 2
        except click.ClickException as error:
            _fail(f"Error: {' '.join(error.format_message().splitlines())}", 2)
        except InputError as error:
            _fail(f"Error: {error}", 2)
        except OSError as error:
            with suppress(OSError, ValueError):  # or Python would try once more to write what is left
                os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
            what = f"use {error.filename}" if error.filename else "write the output"
            _fail(f"Error: Cannot {what}: {error.strerror or error}.", 2)
        except MemoryError:
            _fail("Error: out of memory. Choose fewer columns, or lower --max-states.", 2)
        except (click.Abort, KeyboardInterrupt):
            _fail("Interrupted.", 130)
        sys.exit(code or 0)


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="robusttree")
def main() -> None:
    """Learn which columns of a table go together: a tree that is proved, or a network that is estimated.

    To start: robusttree learn -h
    """


def print_json(text: str) -> None:
    click.echo(text.encode(), nl=False)
