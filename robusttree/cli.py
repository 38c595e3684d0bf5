"""The command line: it parses, calls the library, and prints. Heavy imports wait until a command runs."""

import os
import sys
import warnings
from collections import defaultdict
from collections.abc import Collection, Iterable, Sequence
from pathlib import Path
from typing import TYPE_CHECKING, Any, NoReturn

import click

from robusttree import __version__, defaults, flags
from robusttree.errors import InputError
from robusttree.report.files import EXPORT_SUFFIXES, FIGURE_SUFFIXES, checked_output, write_files
from robusttree.report.text import OutputWarning, printable

if TYPE_CHECKING:
    from robusttree.data.counting.counted import Counts
    from robusttree.tree.settings import Settings


def _fail(message: str, code: int) -> NoReturn:
    click.echo(printable(message), err=True)
    sys.exit(code)


def _note(notes: Iterable[str]) -> None:
    for note in dict.fromkeys(notes):
        click.echo(f"Note: {printable(note)}", err=True)


class _Command(click.Command):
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
        if hasattr(sys.stdout, "reconfigure"):
            sys.stdout.reconfigure(errors="backslashreplace")
        try:
            with warnings.catch_warnings(record=True) as caught:
                warnings.simplefilter("always", OutputWarning)
                kwargs["standalone_mode"] = False
                code: int | None = super().main(*args, **kwargs)
            _note(str(each.message) for each in caught if each.category is OutputWarning)
        except click.exceptions.NoArgsIsHelpError as error:
            error.show()
            code = 2
        except click.ClickException as error:
            _fail(f"Error: {' '.join(error.format_message().splitlines())}", 2)
        except InputError as error:
            _fail(f"Error: {error}", 2)
        except MemoryError:
            _fail("Error: out of memory. Choose fewer columns, or lower --max-states.", 2)
        except (click.Abort, KeyboardInterrupt):
            _fail("Interrupted.", 130)
        sys.exit(code or 0)


@click.group(cls=_Program, context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110})
@click.version_option(__version__, prog_name="robusttree")
def main() -> None:
    """Learn dependency trees from tables, and see which edges hold under every prior."""


def _settings(options: dict[str, Any]) -> "Settings":
    """Take the learning options out of ``options``, and check them before any file is read."""
    from robusttree.tree.settings import Settings

    if options.pop("no_screen"):
        if options["significance"] is not None:
            raise InputError("--no-screen and --significance contradict each other.")
    elif options["significance"] is None:
        options["significance"] = defaults.SIGNIFICANCE
    return Settings(**{name: options.pop(name) for name in Settings.__dataclass_fields__ if name in options})


def _count(files: Sequence[str], options: dict[str, Any]) -> "Counts":
    from robusttree.api import count

    options["header"] = not options.pop("no_header")
    options["na"] = [label for given in options["na"] for label in given.split(",")] or None
    options["progress"] = sys.stderr.isatty() if options["progress"] is None else options["progress"]
    return count(list(files), **options)


def _outputs(files: Sequence[str], *wanted: tuple[Sequence[str], Collection[str]]) -> list[list[Path]]:
    from robusttree.data.formats.sources import matching_paths

    inputs = [path for name in files for path in ([Path("/dev/stdin")] if name == "-" else matching_paths(name))]
    groups = [[checked_output(name, suffixes, inputs) for name in names] for names, suffixes in wanted]
    targets = [os.path.realpath(path) for group in groups for path in group]
    if repeated := [target for target in targets if targets.count(target) > 1]:
        raise InputError(f"The output {repeated[0]} is named twice.")
    return groups


def _print_json(text: str) -> None:
    click.echo(text.encode(), nl=False)


_FILES = click.argument("files", metavar="FILE...", nargs=-1, required=True)
_JSON = click.option("--json", "as_json", is_flag=True, help="Print the result as JSON, and nothing else.")
_PLOT = click.option("--plot", multiple=True, metavar="FILE", help="Draw the result: png, svg or pdf.")


@main.command()
@_FILES
@_PLOT
@click.option("--plot-matrix", multiple=True, metavar="FILE", help="Draw all pairs as a matrix: png, svg or pdf.")
@click.option("--out", multiple=True, metavar="FILE", help="Export: json, csv, graphml, dot or bif. Repeatable.")
@_JSON
@click.option("--all-edges", is_flag=True, help="Include the discarded pairs.")
@flags.one_method
@flags.learning
@flags.reading
def learn(
    files: Sequence[str],
    plot: Sequence[str],
    plot_matrix: Sequence[str],
    out: Sequence[str],
    as_json: bool,
    all_edges: bool,
    **options: Any,
) -> None:
    """Learn a tree: which edges are kept, and which undecided.

    FILE is CSV or TSV (also gzipped), Parquet or xlsx; a glob; or - for standard input.
    """
    from robusttree.api import grow
    from robusttree.report.pages import as_text, tree_page

    settings = _settings(options)
    figures, matrices, exports = _outputs(
        files, (plot, FIGURE_SUFFIXES), (plot_matrix, FIGURE_SUFFIXES), (out, EXPORT_SUFFIXES + FIGURE_SUFFIXES)
    )
    tree = grow(_count(files, options), settings)
    write_files(
        {
            path: tree._rendered(path.suffix, all_edges, as_matrix=path in matrices)
            for path in figures + matrices + exports
        }
    )
    if as_json:
        _print_json(tree.to_json(all_edges=all_edges))
    else:
        click.echo(as_text(tree_page(tree._shown(all_edges))))
        _note(tree._view.notes)


@main.command()
@_FILES
@_PLOT
@click.option("--out", multiple=True, metavar="FILE", help="Export as json.")
@_JSON
@flags.learning
@flags.reading
def compare(files: Sequence[str], plot: Sequence[str], out: Sequence[str], as_json: bool, **options: Any) -> None:
    """Compare the full and the product set of priors."""
    from robusttree.api import grow_both

    settings = _settings(options)
    figures, exports = _outputs(files, (plot, FIGURE_SUFFIXES), (out, (".json", *FIGURE_SUFFIXES)))
    both = grow_both(_count(files, options), settings)
    write_files({path: both._rendered(path.suffix) for path in figures + exports})
    if as_json:
        _print_json(both.to_json())
    else:
        click.echo(both)
        _note(both.notes)


@main.command()
@_FILES
@click.argument("u")
@click.argument("v")
@flags.one_method
@flags.learning
@flags.reading
def explain(files: Sequence[str], u: str, v: str, **options: Any) -> None:
    """Say why the edge between columns U and V has its verdict."""
    from robusttree.api import grow

    settings = _settings(options)
    counts = _count(files, options)
    click.echo(grow(counts, settings).explain(u, v))
    _note(counts.notes)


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
@_JSON
@flags.one_table
def interval(table: str, as_json: bool, s: float, level: float, **search: Any) -> None:
    """Give every method's interval for one table, such as "3,1;1,3".

    A single row, such as "3,6", also gets the intervals of its entropy.
    """
    from robusttree import idm
    from robusttree.report.intervals import Method, intervals_json, intervals_page
    from robusttree.report.pages import as_text

    counts, quantity, kinds = _typed_table(table), "mutual information", ("gaussian", "distribution-free")
    methods = [
        Method(quantity, m, idm.mutual_information_interval(counts, s, method=m)) for m in ("crude", "first-order")
    ]
    methods += [
        Method(quantity, p, idm.mutual_information_interval(counts, s, prior=p, **search)) for p in defaults.PRIORS
    ]
    methods += [Method(quantity, kind, idm.credible_interval(counts, level, s, kind=kind, **search)) for kind in kinds]
    if len(counts) == 1:
        methods += [
            Method("entropy", m, idm.entropy_interval(counts[0], s, method=m)) for m in ("first-order", "exact")
        ]
        methods += [Method("entropy", kind, idm.credible_interval(counts[0], level, s, kind=kind)) for kind in kinds]
    if as_json:
        _print_json(intervals_json(methods, counts, s))
    else:
        click.echo(as_text(intervals_page(methods, s, search["tolerance"])))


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
