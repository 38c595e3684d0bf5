"""A model's answers for new rows, chunk by chunk. ``Model`` collects them, and the commands write them out."""

import math
import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import softmax

from robusttree.arrays import Array
from robusttree.data.columns.new_rows import CodedRows, NewRows
from robusttree.data.columns.recipes import OneHot
from robusttree.data.columns.values import value_type
from robusttree.data.columns.variable import Variable
from robusttree.data.formats.cells import Part
from robusttree.data.formats.sources import parts_of
from robusttree.data.labels import column_name
from robusttree.data.options import LAYOUT_OPTIONS
from robusttree.errors import InputError, check_choice, check_column, listed, quoted
from robusttree.model.fitted_model import Fitted, FittedModel
from robusttree.model.inference import log_likelihoods
from robusttree.model.outside_columns import made_from
from robusttree.printing import warn

_MOST_WAYS = 100_000


def predicted_variable(model: FittedModel, column: object) -> Variable:
    if column is not None:
        return named_variable(model, column)
    if model.network.target is None:
        raise InputError("Name the column to predict (--column): this model was learned without a target.")
    return model.network.target.variable


def named_variable(model: Fitted, column: object) -> Variable:
    name = _whole_name(model, model.options.rename.get(column_name(column), column_name(column)))
    if cases := model.cases(name):
        return cases.variable
    check_column(name, model.names, "The model")
    return next(variable for variable in model.variables if variable.name == name)


def _whole_name(model: Fitted, name: str) -> str:
    return next((variable.name for variable in model.variables if name in variable.parts), name)


def new_rows_reader(model: Fitted, unseen: str, layout: Mapping[str, Any], unread: Collection[str] = ()) -> NewRows:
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


def chunks_of_parts(new: NewRows, parts: Sequence[Part], also: Collection[str] | None) -> Iterator[CodedRows]:
    for number, part in enumerate(parts):
        coded = new.read(part, also)
        new.require_some()
        for chunk in coded:
            yield replace(chunk, rows=replace(chunk.rows, done=(number + chunk.rows.done) / len(parts)))


def code_given_values(model: Fitted, new: NewRows, given: object) -> CodedRows:
    """Return one row, in which all other cells are unknown."""
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"given must map columns to values, as in {{'region': 'north'}}; got {given!r}.")
    known = {*model.names, *model.options.rename, *(name for each in model.variables for name in each.sources)}
    row = {_whole_name(model, column_name(name)): value for name, value in dict(given).items()}
    for name in [name for name in row if name not in known and model.cases(name)]:
        warn(f"{quoted(name)} was set aside when the model was learned, so its value changes nothing.")
        del row[name]
    for name in row:
        check_column(name, known, "given")
    (chunk,) = coded_chunks(
        new, pd.DataFrame({name: [x] for name, x in row.items() if pd.isna(x) is not True}, index=[0])
    )
    return chunk


def query_chances(model: FittedModel, variable: Variable, given: object, unseen: str) -> tuple[Array, NewRows]:
    """Return the chance of each state, and the reader with its notes."""
    ways, new = states_that_fit(model, variable, given, unseen)
    codes = list(np.array(list(product(*ways))).T)
    return softmax(log_likelihoods(model.network, codes)) @ model.chances(codes, variable.name), new


def states_that_fit(model: Fitted, asked: Variable, given: object, unseen: str) -> tuple[list[list[int]], NewRows]:
    """Return the codes that each variable may have, where a negative one is unknown, and the reader with its notes.

    Boxes of a joined question that are given as blank rule out their answers, also if another box is asked for.
    """
    is_box = any(isinstance(x.recipe, OneHot) for x in made_from(asked.name, model.variables))
    if is_box and isinstance(given, Mapping | pd.Series):
        given = {name: value for name, value in dict(given).items() if column_name(name) != asked.name}
    new = new_rows_reader(model, unseen, {}, [] if is_box else [asked.name])
    chunk, ways = code_given_values(model, new, given), []
    for variable, (code,) in zip(model.variables, chunk.codes, strict=True):
        boxes = variable.sources if isinstance(variable.recipe, OneHot) and variable.name not in new.unread else ()
        blank = {k for k, name in enumerate(boxes) if name in chunk.rows.columns}
        is_partial = code == -1 and 0 < len(blank) < len(boxes)
        ways.append([k for k in range(len(variable.states)) if k not in blank] if is_partial else [int(code)])
    if math.prod(map(len, ways)) > _MOST_WAYS:
        raise InputError("given has blank boxes of too many questions. Give the box that is ticked instead.")
    return ways, new


def unseen_note(new: NewRows) -> str | None:
    found = [f"{listed(labels, 3)} in {quoted(name)}" for name, labels in new.unseen.items()]
    if not found:
        return None
    more = f"; and in {len(found) - 5:,} more columns" if len(found) > 5 else ""
    return f"Values that the model has not seen count as unknown: {'; '.join(found[:5])}{more}."


def warn_of_reading(new: NewRows) -> None:
    skipped = [str(note) for note in new.notes if note.kind == "skipped rows"]  # those rows get no answer
    if notes := [*skipped, *filter(None, [unseen_note(new), new.misnamed_note])]:
        warnings.warn(" ".join(notes), stacklevel=3)
