"""Rows with their gaps filled, as a DataFrame."""

from typing import Any

import numpy as np
import pandas as pd

from robusttree.analysis.new_rows import absent_columns, coded_chunks, filled_cells
from robusttree.data.columns.new_rows import NewRows, with_decimal
from robusttree.data.columns.values import typed_value, value_type
from robusttree.data.formats.cells import Column
from robusttree.data.formats.frames import ArrowPart
from robusttree.data.formats.sources import table_in_memory
from robusttree.data.formats.typed_values import label_of
from robusttree.data.numbers import read_numbers
from robusttree.model.fitted_model import FittedModel
from robusttree.model.imputation import Filling, likeliest_fillings


def impute_rows(model: FittedModel, new: NewRows, rows: Any) -> pd.DataFrame:
    if (part := table_in_memory(rows)) is not None:
        return _filled_frame(model, new, part.table.to_pandas() if isinstance(part, ArrowPart) else part.frame)
    frames = [
        pd.DataFrame(
            {name: _values(model, new, name, column) for name, column in filled_cells(model, new, chunk).items()}
        )
        for chunk in coded_chunks(new, rows, also=None)
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=new.names)


def _filled_frame(model: FittedModel, new: NewRows, frame: pd.DataFrame) -> pd.DataFrame:
    (chunk,), filled = list(coded_chunks(new, frame)), frame.copy()
    absent = list(dict.fromkeys(name for each in model.names for name in absent_columns(model, new, each)))
    filled = filled.assign(**dict.fromkeys(absent))
    places = {name: k for k, name in enumerate([*new.names, *absent])}
    for filling in likeliest_fillings(model.network, chunk, new.options):
        if len(filling.rows):
            series = _fill_series(filled.iloc[:, places[filling.column]], filling)
            filled.isetitem(places[filling.column], series.infer_objects() if filling.column in absent else series)
    return filled


def _fill_series(series: pd.Series, filling: Filling) -> pd.Series:
    """The column keeps its type if the values fit that."""
    own_type = series.dtype.categories.dtype if isinstance(series.dtype, pd.CategoricalDtype) else series.dtype
    holds_text = (
        pd.api.types.infer_dtype(series.dtype.categories if own_type is not series.dtype else series) == "string"
    )
    values = pd.Series(list(map(label_of, filling.values)) if holds_text else filling.values, dtype=object).take(
        filling.picks
    )
    if own_type is not series.dtype:
        series = series.cat.add_categories([each for each in values.unique() if each not in series.dtype.categories])
    cells = series.to_numpy(dtype=object, copy=True)
    cells[filling.rows] = values.to_numpy()
    filled = pd.Series(cells, series.index, dtype=object)
    try:
        converted = filled.astype(series.dtype)
        is_same = (
            series.dtype.kind == "f" or (converted.iloc[filling.rows].to_numpy(dtype=object) == values.to_numpy()).all()
        )
    except (TypeError, ValueError, OverflowError):
        is_same = False
    return converted if is_same else filled.infer_objects()


def _values(model: FittedModel, new: NewRows, name: str, column: Column) -> pd.Series:
    """A file's cells get their variable's type if they all have it. Other columns of a text file stay text."""
    labels, kind = np.array([*column.labels.to_pylist(), None], dtype=object), column.value_type or "text"
    variable = model.network.variables[model.network.index[name]] if name in model.network.index else None
    if variable is not None and variable.recipe is None:
        kind = column.value_type or value_type(variable)
    used = np.unique(column.codes[column.codes >= 0])
    if kind in ("integer", "float") and variable is not None and not column.typed:
        numbers = read_numbers(column.labels.take(used), with_decimal(variable, column, new.options).decimal or ".")
        if not np.isnan(numbers).any() and (np.abs(numbers) < 2**53).all():
            labels[used] = (
                numbers.astype(np.int64) if kind == "integer" and not (numbers % 1).any() else numbers
            ).tolist()
    elif kind != "text":
        labels[used] = [typed_value(label, kind) for label in labels[used]]
    return pd.Series(np.array([None if x == "" else x for x in labels], dtype=object)[column.codes]).infer_objects()
