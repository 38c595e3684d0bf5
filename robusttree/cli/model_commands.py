"""The commands that use a model: ``query``, ``predict``, ``impute`` and ``sample``."""

import re
import sys
from collections.abc import Sequence
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import click

from robusttree import defaults
from robusttree.cli import flags
from robusttree.cli.arguments import checked_outputs, shows_progress
from robusttree.cli.program import main, print_notes
from robusttree.errors import InputError, listed
from robusttree.notes import Note
from robusttree.storage.output_files import write_whole

if TYPE_CHECKING:
    from robusttree.data.columns.new_rows import NewRows
    from robusttree.model.fitted_model import FittedModel

_MODEL = click.argument("model")
_OUT = click.option("--out", metavar="FILE", help="Write CSV to this file, whole or not at all.  [default: print it]")
_UNSEEN = click.option(
    "--unseen",
    type=click.Choice(("warn", "error")),
    default="warn",
    show_default=True,
    help="What a value does that the model has not seen. With warn, it counts as unknown.",
)
_MEMORY = click.option("--max-memory", default=defaults.MAX_MEMORY, help="The most gigabytes for opening the model.")


def _for_new_rows(command: Any) -> Any:
    return _OUT(_UNSEEN(_MEMORY(flags.progress(flags.layout(flags.limits_of_new_rows(command))))))


def _model(path: str, max_memory: float) -> "FittedModel":
    from robusttree.api import load
    from robusttree.results.model import Model
    from robusttree.results.network import Network
    from robusttree.results.wrapper import record_of

    stored = load(path, max_memory=max_memory)
    if not isinstance(stored, Model | Network):
        raise InputError(f"{path} is a result, not a model. Write a model with: robusttree learn FILE --model MODEL")
    return record_of(stored if isinstance(stored, Model) else stored.model())


def _write(stage: str, pieces: Any, out: str | None, inputs: Sequence[str], progress: bool | None) -> None:
    from robusttree.report.text.progress import progress_bar

    (targets,) = checked_outputs(inputs, ([out] if out else [], (".csv", ".tsv", ".txt")))
    # A bar would tear the rows apart if both went to one terminal.
    shown = shows_progress(progress) and bool(progress or targets or not sys.stdout.isatty())
    with progress_bar(shown, stage) as report, write_whole(targets[0] if targets else None) as file:
        for content, done in pieces:
            file.write(content)
            report(stage, done)


def _reader(model: "FittedModel", unseen: str, layout: dict[str, Any], unread: Sequence[str] = ()) -> "NewRows":
    from robusttree.analysis.rows.new_rows import new_rows_reader

    layout["header"] = not layout.pop("no_header")
    return new_rows_reader(model, unseen, {name: value for name, value in layout.items() if value is not None}, unread)


def _tell(new: "NewRows", *, of_absent: bool = True) -> None:
    from robusttree.analysis.rows.new_rows import left_blank_note, unseen_note

    absent = [variable.name for variable in new.absent if variable.name not in new.unread]
    lacking = f"The rows have no column {listed(absent, 3)}, which counts as unknown." if absent and of_absent else None
    doubts = filter(None, [unseen_note(new), new.misnamed_note, lacking, left_blank_note(new)])
    print_notes([*new.notes, *(Note("unknown", text) for text in doubts)])


@main.command()
@click.argument("file")
@click.argument("column", required=False)
@click.option(
    "--given",
    multiple=True,
    metavar="COLUMN=VALUE",
    help="A value that was observed, a range as in 'age>55' or age=40-60, or a list as in region=north,east. "
    "Repeatable.",
)
@click.option("--do", multiple=True, metavar="COLUMN=VALUE", help="A value that is set from outside. Repeatable.")
@click.option("--level", default=0.95, show_default=True, help="Of the intervals.")
@_UNSEEN
@_MEMORY
def query(
    file: str, column: str | None, given: Sequence[str], do: Sequence[str], level: float, unseen: str, max_memory: float
) -> None:
    """Give a column's probabilities, and how far to trust them.

    FILE is a stored network or model, or a file of BIF, XMLBIF, Hugin or GeNIe.
    COLUMN is by default its target. A network gives estimated intervals, and a
    tree's model proved bounds.
    """
    from robusttree.analysis.rows.questions import answer
    from robusttree.report.text.answers import answer_text

    fitted = _model(file, max_memory)
    observed, chosen = _values(given, fitted.names, "--given"), _values(do, fitted.names, "--do")
    found = answer(fitted, column, observed, chosen, unseen)
    click.echo(answer_text(found, observed, chosen, level))
    _tell(found.reader, of_absent=False)


@main.command()
@_MODEL
@flags.files
@click.option(
    "--column",
    metavar="COLUMN",
    multiple=True,
    callback=flags.only_one,
    help="The column to predict.  [default: the model's target]",
)
@click.option("--keep", multiple=True, metavar="COLUMN", help="Copy this column, such as an ID. Repeatable.")
@click.option("--numbers", is_flag=True, help="Give a column of numbers its expected value, not its likeliest bin.")
@_for_new_rows
def predict(
    model: str,
    files: Sequence[str],
    column: str | None,
    keep: Sequence[str],
    numbers: bool,
    out: str | None,
    unseen: str,
    max_memory: float,
    progress: bool | None,
    **layout: Any,
) -> None:
    """Predict a column for each row, with each state's probability. MODEL is a stored model or network."""
    from robusttree.analysis.rows.new_rows import predicted_variable
    from robusttree.report.exports.answers_csv import predictions_csv

    fitted = _model(model, max_memory)
    variable = predicted_variable(fitted, column)
    new = _reader(fitted, unseen, layout, [variable.name])
    pieces = predictions_csv(fitted, new, list(files), variable, keep, numbers)
    _write("Predicting", pieces, out, [model, *files], progress)
    _tell(new)


@main.command()
@_MODEL
@flags.files
@click.option("--fill-skipped", is_flag=True, help="Also fill the cells of questions that were not asked.")
@_for_new_rows
def impute(
    model: str,
    files: Sequence[str],
    fill_skipped: bool,
    out: str | None,
    unseen: str,
    max_memory: float,
    progress: bool | None,
    **layout: Any,
) -> None:
    """Fill the missing cells with their likeliest values. All else in a text file stays as it is."""
    from robusttree.report.exports.answers_csv import imputed_csv

    fitted = _model(model, max_memory)
    new = replace(_reader(fitted, unseen, layout), fills_skipped=fill_skipped)
    _write("Imputing", imputed_csv(fitted, new, list(files)), out, [model, *files], progress)
    _tell(new)


@main.command()
@_MODEL
@click.option("--rows", required=True, type=click.IntRange(min=0), help="How many rows to draw.")
@click.option("--seed", type=click.IntRange(min=0), help="The same seed gives the same rows.")
@click.option("--numbers", is_flag=True, help="Draw measurements as numbers, not as their bins.")
@click.option("--given", multiple=True, metavar="COLUMN=VALUE", help="Draw only rows with this value. Repeatable.")
@_OUT
@_MEMORY
@flags.progress
def sample(
    model: str,
    rows: int,
    seed: int | None,
    numbers: bool,
    given: Sequence[str],
    out: str | None,
    max_memory: float,
    progress: bool | None,
) -> None:
    """Draw new rows from a model."""
    from robusttree.report.exports.answers_csv import samples_csv

    fitted = _model(model, max_memory)
    values = _values(given, fitted.names, "--given")
    _write("Sampling", samples_csv(fitted, rows, seed, numbers, values), out, [model], progress)


def _values(assignments: Sequence[str], names: Sequence[str], flag: str) -> dict[str, str | list[str]]:
    """Both the column and the value may hold a sign such as =. A column that comes again gets a list."""
    values: dict[str, list[str]] = {}
    for given in assignments:
        signs = [(given[: x.start()], given[x.start() :].removeprefix("=")) for x in re.finditer("[=<>]", given)]
        if not signs:
            raise InputError(
                f"{flag} takes COLUMN=VALUE, as in region=north, or a range as in 'age>55'; got {given!r}."
            )
        ways = [*signs, *((name.strip(), value.strip()) for name, value in signs)]
        assigned = next((x for x in signs if given[len(x[0])] == "="), signs[0])
        known = sorted((x for x in ways if x[0] in names), key=lambda x: not given.startswith(f"{x[0]}="))
        name, value = known[0] if known else assigned
        values.setdefault(name, []).append(value)
    return {name: own[0] if len(set(own)) == 1 else own for name, own in values.items()}
