"""Rows with their missing cells filled, as a DataFrame."""

from collections.abc import Collection, Iterable
from decimal import Decimal
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from robusttree.analysis.rows.filled_text import absent_columns, filled_cells
from robusttree.analysis.rows.new_rows import chunks_of_parts, coded_chunks
from robusttree.data.columns.new_rows import CodedRows, NewRows, with_decimal
from robusttree.data.columns.values import typed_value, value_type
from robusttree.data.formats.cells import Column
from robusttree.data.formats.files import FilePart
from robusttree.data.formats.frames import ArrowPart
from robusttree.data.formats.sources import parts_of, table_in_memory
from robusttree.data.formats.typed_values import is_number, label_of
from robusttree.data.numbers import read_numbers
from robusttree.model.fitted_model import FittedModel
from robusttree.model.imputation import Filling, likeliest_fillings


def impute_rows(model: FittedModel, new: NewRows, rows: Any) -> pd.DataFrame:
    if (part := table_in_memory(rows, new.options)) is not None:
        return _filled_frame(model, new, _as_frame(part.table) if isinstance(part, ArrowPart) else part.frame)
    with parts_of(rows, new.options) as parts:
        chunks = chunks_of_parts(new, parts, also=None)
        if len(parts) == 1 and isinstance(parts[0], FilePart) and parts[0].kind == "parquet" and parts[0].root is None:
            from pyarrow.parquet import ParquetFile

            next(chunks, None)  # which checks the file, and its limits
            with parts[0].named_errors(), ParquetFile(parts[0].path) as file:
                return _filled_frame(model, new, _as_frame(file.read(), index=model.names))
        return _frame_of_cells(model, new, chunks)


def _as_frame(table: pa.Table, index: Collection[str] = ()) -> pd.DataFrame:
    """Whole numbers with a null would become floats, and lose digits. A stored index stays one, unless it is named."""
    frame = table.to_pandas(integer_object_nulls=True)
    frame = frame.reset_index(named) if (named := [name for name in frame.index.names if name in index]) else frame
    for field in table.schema:
        if pa.types.is_integer(field.type) and field.name in frame and getattr(frame[field.name], "dtype", None) == "O":
            frame[field.name] = frame[field.name].astype(str(field.type).title().replace("Uint", "UInt"))
    return frame


def _frame_of_cells(model: FittedModel, new: NewRows, chunks: Iterable[CodedRows]) -> pd.DataFrame:
    frames = [
        pd.DataFrame(
            {name: _values(model, new, name, column) for name, column in filled_cells(model, new, chunk).items()}
        )
        for chunk in chunks
    ]
    return pd.concat(frames, ignore_index=True) if frames else pd.DataFrame(columns=new.names)


def _filled_frame(model: FittedModel, new: NewRows, frame: pd.DataFrame) -> pd.DataFrame:
    (chunk,), filled = list(coded_chunks(new, frame)), frame.copy()
    absent = list(dict.fromkeys(name for each in model.names for name in absent_columns(model, new, each)))
    filled = filled.assign(**dict.fromkeys(absent))
    places = {name: k for k, name in enumerate([*new.names, *absent])}
    for filling in likeliest_fillings(model, chunk, new):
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
    own = list(map(label_of, filling.values)) if holds_text else filling.values
    if own_type is not series.dtype:  # such as periods, which a model knows by their labels
        categories = {label_of(each): each for each in series.dtype.categories.tolist()}
        own = [categories.get(label_of(value), value) for value in own]
    if series.dtype == object and pd.api.types.infer_dtype(series) == "decimal":
        own = [Decimal(label_of(value)) if is_number(value) else value for value in own]
    values = pd.Series(own, dtype=object).take(filling.picks)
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
        decimal = with_decimal(variable, column, new.options).decimal or "."
        numbers = read_numbers(column.labels.take(used), decimal)
        if (np.abs(numbers) < 2**53).all():  # which "<5" is not
            labels[used] = (
                numbers.astype(np.int64) if kind == "integer" and not (numbers % 1).any() else numbers
            ).tolist()
    elif kind != "text":
        labels[used] = [typed_value(label, kind) for label in labels[used]]
    cells = pd.Series(np.array([None if x == "" else x for x in labels], dtype=object)[column.codes], dtype=object)
    has_nulls = pd.api.types.infer_dtype(cells) == "integer" and cells.isna().any()
    return _whole_numbers(cells) if has_nulls else cells.infer_objects()


def _whole_numbers(cells: pd.Series) -> pd.Series:
    """With pandas' own nulls, and never by way of floats."""
    known = cells.dropna().infer_objects()
    return known.convert_dtypes().reindex(cells.index)
