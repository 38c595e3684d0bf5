"""A model's answers for new rows, chunk by chunk. ``Model`` collects them, and the commands write them out."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from robusttree.data.columns.new_rows import CodedRows, NewRows
from robusttree.data.columns.values import value_type
from robusttree.data.columns.variable import Variable
from robusttree.data.formats.cells import Part
from robusttree.data.formats.sources import parts_of
from robusttree.data.labels import column_name
from robusttree.data.options import LAYOUT_OPTIONS
from robusttree.errors import InputError, check_choice, check_column, listed, quoted
from robusttree.model.fitted_model import FittedModel
from robusttree.model.new_evidence import evidence_of
from robusttree.model.nodes import Evidence
from robusttree.model.outside_columns import made_from
from robusttree.printing import warn


def predicted_variable(model: FittedModel, column: object) -> Variable:
    if column is not None:
        return named_variable(model, column)
    if model.target is None:
        raise InputError("Name the column to predict (--column): this model was learned without a target.")
    return named_variable(model, model.target)


def named_variable(model: FittedModel, column: object) -> Variable:
    name = whole_name(model, model.options.rename.get(column_name(column), column_name(column)))
    if cases := model.cases(name):
        return cases.variable
    check_column(name, model.names, "The model")
    return next(variable for variable in model.variables if variable.name == name)


def whole_name(model: FittedModel, name: str) -> str:
    return next((variable.name for variable in model.variables if name in variable.parts), name)


def new_rows_reader(
    model: FittedModel, unseen: str, layout: Mapping[str, Any], unread: Collection[str] = ()
) -> NewRows:
    check_choice("unseen", unseen, ("warn", "error"))
    for name in layout:
        check_choice("A keyword for reading new rows", name, [each for each in LAYOUT_OPTIONS if each != "weights"])
    old_names = {new: old for old, new in model.options.rename.items()}
    labelled = {
        old_names.get(name, name): each.declared or (each.bins is None and value_type(each) not in ("integer", "float"))
        for each in model.variables
        for name in each.sources
    }
    options = replace(model.options, are_new_rows=True, labelled=labelled, **layout)
    unread = [*unread, *(variable.name for name in unread for variable in made_from(name, model.variables))]
    return NewRows(model.variables, options, strict=unseen == "error", unread=unread, wary=True)


def coded_chunks(new: NewRows, rows: Any, also: Collection[str] | None = ()) -> Iterator[CodedRows]:
    with parts_of(rows, new.options) as parts:
        yield from chunks_of_parts(new, parts, also)


def evidence_chunks(model: FittedModel, new: NewRows, rows: Any) -> Iterator[Evidence]:
    return (evidence_of(model.network, new, chunk) for chunk in coded_chunks(new, rows))


def chunks_of_parts(new: NewRows, parts: Sequence[Part], also: Collection[str] | None) -> Iterator[CodedRows]:
    for number, part in enumerate(parts):
        coded = new.read(part, also)
        new.require_some()
        for chunk in coded:
            yield replace(chunk, rows=replace(chunk.rows, done=(number + chunk.rows.done) / len(parts)))


def named_values(model: FittedModel, given: object, role: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{role} must map columns to values, as in {{'region': 'north'}}; got {given!r}.")
    return {whole_name(model, column_name(name)): value for name, value in dict(given).items()}


def code_given_values(model: FittedModel, new: NewRows, given: object, role: str = "given") -> CodedRows:
    """Return one row, in which all other cells are unknown."""
    known = {*model.names, *model.options.rename, *(name for each in model.variables for name in each.sources)}
    row = named_values(model, given, role)
    for name in [name for name in row if name not in known and model.cases(name)]:
        warn(f"{quoted(name)} was set aside when the model was learned, so its value changes nothing.")
        del row[name]
    for name in row:
        check_column(name, known, role)
    (chunk,) = coded_chunks(
        new, pd.DataFrame({name: [x] for name, x in row.items() if pd.isna(x) is not True}, index=[0])
    )
    return chunk


def unseen_note(new: NewRows) -> str | None:
    found = [f"{listed(labels, 3)} in {quoted(name)}" for name, labels in new.unseen.items()]
    if not found:
        return None
    more = f"; and in {len(found) - 5:,} more columns" if len(found) > 5 else ""
    return f"Values that the model has not seen count as unknown: {'; '.join(found[:5])}{more}."


def warn_of_reading(new: NewRows) -> None:
    doubts = [str(note) for note in new.notes if note.kind in ("skipped rows", "far number")]
    if notes := [*doubts, *filter(None, [unseen_note(new), new.misnamed_note])]:
        warnings.warn(" ".join(notes), stacklevel=3)
