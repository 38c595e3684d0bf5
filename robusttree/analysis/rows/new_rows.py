"""A model's answers for new rows, chunk by chunk. ``Model`` collects them, and the commands write them out."""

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


def predicted_variable(model: FittedModel, column: object) -> Variable:
    network = model.network
    if column is None:
        if network.target is None:
            raise InputError("Name the column to predict (--column): this model was learned without a target.")
        return network.target.variable
    name = model.options.rename.get(column_name(column), column_name(column))
    check_column(name, model.names, "The model")
    return network.variables[network.index[name]]


def new_rows_reader(
    model: FittedModel, unseen: str, layout: Mapping[str, Any], unread: Collection[str] = ()
) -> NewRows:
    check_choice("unseen", unseen, ("warn", "error"))
    for name in layout:
        check_choice("A keyword for reading new rows", name, [each for each in LAYOUT_OPTIONS if each != "weights"])
    old_names = {new: old for old, new in model.options.rename.items()}
    labelled = {
        old_names.get(name, name): each.declared or (each.bins is None and value_type(each) not in ("integer", "float"))
        for each in model.network.variables
        for name in each.sources
    }
    options = replace(model.options, are_new_rows=True, labelled=labelled, **layout)
    return NewRows(model.network.variables, options, strict=unseen == "error", unread=unread, wary=True)


def coded_chunks(new: NewRows, rows: Any, also: Collection[str] | None = ()) -> Iterator[CodedRows]:
    with parts_of(rows, new.options) as parts:
        yield from chunks_of_parts(new, parts, also)


def chunks_of_parts(new: NewRows, parts: Sequence[Part], also: Collection[str] | None) -> Iterator[CodedRows]:
    for number, part in enumerate(parts):
        coded = new.read(part, also)
        new.require_some()
        for chunk in coded:
            yield replace(chunk, rows=replace(chunk.rows, done=(number + chunk.rows.done) / len(parts)))


def code_given_values(model: FittedModel, new: NewRows, given: object) -> CodedRows:
    """Return one row, in which all other cells are unknown."""
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"given must map columns to values, as in {{'region': 'north'}}; got {given!r}.")
    known = {*model.names, *model.options.rename, *(name for each in model.network.variables for name in each.sources)}
    row = {column_name(name): value for name, value in dict(given).items()}
    for name in row:
        check_column(name, known, "given")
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
