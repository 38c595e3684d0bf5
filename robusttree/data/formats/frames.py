"""Tables in memory: pandas, and Arrow for polars and its kin. The caller's data is never changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.sparse import csc_array

from robusttree.data.formats.cells import Chunk, Column, Table, as_labels, code_type, rows_per_chunk
from robusttree.data.formats.limits import check_width
from robusttree.data.formats.number_columns import NumberColumn, typed_numbers
from robusttree.data.formats.typed_values import arrow_column, is_number, label_of, number_column, without_mark
from robusttree.data.labels import column_name
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed
from robusttree.notes import Note

_VALUE_TYPES = {  # by NumPy's kinds, and by what pandas infers for objects
    **dict.fromkeys(("i", "u", "integer"), "integer"),
    **dict.fromkeys(("f", "floating", "decimal", "mixed-integer-float"), "float"),
    **dict.fromkeys(("b", "boolean"), "boolean"),
    **dict.fromkeys(("M", "datetime"), "datetime"),
    **dict.fromkeys(("mixed", "mixed-integer"), "mixed"),
    "date": "date",
    "interval": "interval",
    "m": "duration",
}
_SPARSE_CELLS = 1 << 25  # that are made dense at once
_BYTES_A_ROW = 16  # of a sparse column while it is dense
_DASK_PLACEHOLDER = "__UNKNOWN_CATEGORIES__"


@dataclass(frozen=True)
class FramePart:
    frame: pd.DataFrame

    def open(self, options: ReadOptions) -> Table:
        check_width(self.frame.shape[1], options)
        return Table([column_name(label) for label in self.frame.columns], self._read, is_file=False)

    def _read(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        chosen, frame = set(wanted), self.frame
        is_long = frame.size > _SPARSE_CELLS and any(isinstance(dtype, pd.SparseDtype) for dtype in frame.dtypes)
        step = max(_SPARSE_CELLS // frame.shape[1], 1) if is_long else 0
        for rows in (frame.iloc[k : k + step] for k in range(0, len(frame), step)) if step else [frame]:
            columns = {k: series_column(series) for k, (_, series) in enumerate(rows.items()) if k in chosen}
            yield Chunk([columns[k] for k in wanted], len(rows))


def frame_of_array(array: np.ndarray) -> pd.DataFrame:
    """A masked cell is a missing one."""
    if array.dtype.names is None:
        return pd.DataFrame(array)
    if nested := [name for name in array.dtype.names if array.dtype[name].shape or array.dtype[name].names]:
        raise InputError(f"The array's field {nested[0]!r} holds several values a row. Give each a field of its own.")
    return pd.DataFrame({name: pd.Series(array[name]) for name in array.dtype.names})


def frame_of_sparse(matrix: Any, options: ReadOptions) -> pd.DataFrame:
    """What a sparse matrix leaves out is 0. One column at a time is dense."""
    if matrix.ndim != 2:
        raise InputError(f"A sparse array must have two dimensions, rows and columns; got the shape {matrix.shape}.")
    check_width(matrix.shape[1], options)
    if (gigabytes := matrix.shape[0] * _BYTES_A_ROW / 1e9) > options.max_memory:
        raise InputError(
            f"A column of {matrix.shape[0]:,} rows needs about {gigabytes:.3g} GB, over the limit of "
            f"{options.max_memory:g} GB. Raise --max-memory."
        )
    columns = csc_array(matrix)
    dense = (columns[:, [k]].toarray().ravel() for k in range(columns.shape[1]))
    return pd.DataFrame({k: pd.arrays.SparseArray(x, fill_value=x.dtype.type(0)) for k, x in enumerate(dense)})


def arrow_table(source: Any) -> pa.Table:
    """polars hands over the addresses of its objects, and some types in a form that only it can read."""
    if type(source).__module__.startswith("polars"):
        odd = {name: str(kind) for name, kind in source.schema.items() if str(kind) in ("Object", "Int128", "UInt128")}
        if odd:
            raise InputError(f"The column {min(odd)!r} is of the type {odd[min(odd)]}. Convert it to text, or drop it.")
    try:
        return pa.table(source)
    except pa.ArrowException as error:
        raise InputError(f"The table cannot be read through Arrow: {error}") from None


@dataclass(frozen=True)
class ArrowPart:
    table: pa.Table

    def open(self, options: ReadOptions) -> Table:
        schema, (places, notes) = self.table.schema, data_columns(self.table.schema, options)

        def read(wanted: Sequence[int]) -> Iterator[Chunk]:
            for start in range(0, self.table.num_rows, step := rows_per_chunk(len(places))):
                rows = self.table.slice(start, step)
                yield Chunk([arrow_column(rows.column(places[k]), schema.field(places[k])) for k in wanted], len(rows))

        return Table([column_name(schema.names[k]) for k in places], read, notes, is_file=False)


def data_columns(schema: pa.Schema, options: ReadOptions) -> tuple[list[int], tuple[Note, ...]]:
    """Return the places of the columns that are no index stored by pandas, unless an option names that. Also notes."""
    try:
        stored = [name for name in (schema.pandas_metadata or {}).get("index_columns", []) if isinstance(name, str)]
    except (ValueError, AttributeError, TypeError):
        stored = []
    index = [name for name in stored if column_name(name) not in options.named_columns and not options.are_new_rows]
    places = [k for k, name in enumerate(schema.names) if name not in index]
    check_width(len(places), options)
    named = [name for name in index if not name.startswith("__")]
    text = f"Left out the stored index {listed(named)}; --categorical or --numeric keeps it."
    return places, (Note("index", text, tuple(named)),) if named else ()


def series_column(series: pd.Series) -> Column:
    array = series.array
    if isinstance(array, pd.Categorical):
        return _categorical_column(array)
    is_number = isinstance(series.dtype, np.dtype) and series.dtype.kind in "iuf"
    if is_number and (numbers := typed_numbers(series.to_numpy(), _value_type(array))):
        return numbers
    column = _cells(series)
    if isinstance(column, NumberColumn):
        return column
    return column if isinstance(series.dtype, pd.ArrowDtype) else replace(column, value_type=_value_type(array))


def _value_type(values: Any) -> str:
    by_kind = _VALUE_TYPES.get(values.dtype.kind) if values.dtype.kind != "O" else None
    return by_kind or _VALUE_TYPES.get(
        pd.api.types.infer_dtype(pd.Series(values, dtype=values.dtype, copy=False)), "text"
    )


def _cells(series: pd.Series) -> Column:
    array, dtype = series.array, series.dtype
    if isinstance(dtype, pd.SparseDtype):
        return series_column(series.sparse.to_dense())
    if isinstance(dtype, np.dtype) and dtype.kind in "iuf":
        return number_column(series.to_numpy())
    if isinstance(dtype, pd.ArrowDtype) or isinstance(array, pd.arrays.ArrowStringArray) or dtype.kind in "iuf":
        return arrow_column(array.__arrow_array__())
    if dtype.kind == "m":
        return number_column(series.dt.total_seconds().to_numpy())
    try:
        codes, distinct = pd.factorize(series)
    except (TypeError, NotImplementedError):  # lists, dicts and other cells that cannot be hashed
        codes, distinct = pd.factorize(series.astype(object).map(label_of, na_action="ignore"))
    values = distinct.tolist()
    typed = all(map(is_number, values))
    labels = [without_mark(label_of(v)) if not typed and is_number(v) else label_of(v) for v in values]
    return Column(pa.array(labels, pa.string()), codes.astype(code_type(len(values))), typed=typed)


def _categorical_column(array: pd.Categorical) -> Column:
    values = array.categories.array
    if isinstance(values, pd.arrays.ArrowStringArray):
        labels, kind = as_labels(values.__arrow_array__()), "text"
    else:
        labels, kind = pa.array(list(map(label_of, array.categories.tolist())), pa.string()), _value_type(values)
    return Column(
        labels,
        array.codes,
        declared=True,
        ordered=bool(array.ordered),
        typed=values.dtype.kind in "iuf",
        value_type=kind,
    )


def without_placeholders(frame: pd.DataFrame) -> FramePart:
    """Dask gives a made-up category to the partitions that it knows nothing about."""
    frame = frame.copy(deep=False)
    for k, dtype in enumerate(frame.dtypes):
        if isinstance(dtype, pd.CategoricalDtype) and _DASK_PLACEHOLDER in dtype.categories.tolist():
            frame.isetitem(k, frame.iloc[:, k].cat.remove_categories([_DASK_PLACEHOLDER]))
    return FramePart(frame)
