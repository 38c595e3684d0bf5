"""A model's answers for new rows, chunk by chunk. ``Model`` collects them, and the commands write them out."""

import re
from collections.abc import Collection, Iterator, Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pyarrow as pa

from robusttree.data.columns.new_rows import CodedRows, NewRows, with_decimal
from robusttree.data.columns.variable import Variable
from robusttree.data.formats.cells import Column
from robusttree.data.formats.sources import parts_of
from robusttree.data.formats.typed_values import label_of
from robusttree.data.labels import column_name, plain_number
from robusttree.data.options import LAYOUT_OPTIONS
from robusttree.errors import InputError, check_choice, check_column, listed, quoted
from robusttree.model.fitted_model import FittedModel
from robusttree.model.imputation import Filling, likeliest_fillings

_WITHOUT_MARK = re.compile(r"-?[0-9]+e-[0-9]+")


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
    options = replace(model.options, keeps_blank_rows=True, **layout)
    return NewRows(model.network.variables, options, strict=unseen == "error", unread=unread)


def coded_chunks(new: NewRows, rows: Any, also: Collection[str] | None = ()) -> Iterator[CodedRows]:
    with parts_of(rows, new.options) as parts:
        for number, part in enumerate(parts):
            coded = new.read(part, also)
            new.require_some()
            for chunk in coded:
                yield replace(chunk, rows=replace(chunk.rows, done=(number + chunk.rows.done) / len(parts)))


def unseen_note(new: NewRows) -> str | None:
    found = [f"{listed(labels, 3)} in {quoted(name)}" for name, labels in new.unseen.items()]
    if not found:
        return None
    more = f"; and in {len(found) - 5:,} more columns" if len(found) > 5 else ""
    return f"Values that the model has not seen count as unknown: {'; '.join(found[:5])}{more}."


def filled_cells(model: FittedModel, new: NewRows, chunk: CodedRows) -> dict[str, Column]:
    """Return all of a chunk's cells as text, with the gaps filled. The model's absent columns come last."""
    columns = {name: as_written(column, new) for name, column in chunk.rows.columns.items()}
    for name in (name for each in model.names for name in absent_columns(model, new, each)):
        columns[name] = Column(pa.array([], pa.string()), np.full(chunk.rows.size, -1))
    for filling in likeliest_fillings(model.network, chunk, new.options):
        column = columns[filling.column]
        codes = column.codes.astype(np.intp)
        codes[filling.rows] = len(column.labels) + filling.picks
        labels = pa.array(_texts(model, new, filling, column), pa.string())
        columns[filling.column] = replace(column, labels=pa.concat_arrays([column.labels, labels]), codes=codes)
    return columns


def absent_columns(model: FittedModel, new: NewRows, name: str) -> list[str]:
    sources = model.network.variables[model.network.index[name]].sources
    return [] if name in new.names else [each for each in sources if each not in new.names]


def as_written(column: Column, new: NewRows) -> Column:
    """A workbook's numbers are read in a form without a decimal mark."""
    if new.separator is not None or column.typed:
        return column
    labels = [plain_number(x) if _WITHOUT_MARK.fullmatch(x) else x for x in column.labels.to_pylist()]
    return replace(column, labels=pa.array(labels, pa.string()))


def _texts(model: FittedModel, new: NewRows, filling: Filling, column: Column) -> list[str]:
    """Numbers get the decimal mark of their column."""
    place = model.network.index.get(filling.column)
    has_commas = (
        place is not None
        and new.separator is not None
        and with_decimal(model.network.variables[place], column, new.options).decimal == ","
    )
    return [
        label_of(each).replace(".", ",") if has_commas and isinstance(each, float) else label_of(each)
        for each in filling.values
    ]
