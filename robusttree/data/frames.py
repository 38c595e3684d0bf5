"""Typed tables: DataFrames and Parquet files. Values become labels, and the caller's frame is never changed."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import pyarrow as pa

from robusttree.data.cells import Chunk, Column, Table, check_width, rows_per_chunk
from robusttree.data.labels import column_name, encodable, plain_number
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError


@dataclass(frozen=True)
class FramePart:
    frame: pd.DataFrame

    @cached_property
    def _chunk(self) -> Chunk:
        return Chunk([_column(series) for _, series in self.frame.items()])

    def open(self, options: ReadOptions) -> Table:
        check_width(self.frame.shape[1], options)
        return Table([column_name(label) for label in self.frame.columns], [self._chunk], is_file=False)


def _label(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, float | np.floating):
        return plain_number(str(value)) or str(value)
    return encodable(str(value))


def _column(series: pd.Series) -> Column:
    if isinstance(series.dtype, pd.CategoricalDtype):
        labels = pa.array([_label(value) for value in series.dtype.categories.tolist()], pa.string())
        return Column(labels, series.array.codes, declared=True)
    if series.dtype.kind == "m":
        series = series.dt.total_seconds()
    try:
        codes, values = pd.factorize(series)
    except (TypeError, NotImplementedError):  # lists, dicts and other cells that cannot be hashed
        codes, values = pd.factorize(series.astype(object).map(str, na_action="ignore"))
    codes = codes.astype(np.min_scalar_type(-len(values) - 1))
    if series.dtype.kind in "iuf":
        numbers = np.asarray(values)
        codes = np.where(np.append(pd.isna(numbers), True)[codes], -1, codes)
        numbers = numbers.astype(np.float32) if numbers.dtype == np.float16 else numbers
        if numbers.dtype.kind in "iuf" and numbers.itemsize <= 8:
            return Column(pa.array(numbers).cast(pa.string()), codes, typed=True)
    return Column(pa.array([_label(value) for value in values.tolist()], pa.string()), codes)


def open_parquet(path: Path, options: ReadOptions, groups: range | None) -> Table:
    with _parquet_file(path) as file:
        names = file.schema_arrow.names
    check_width(len(names), options)
    return Table([column_name(name) for name in names], _parquet_chunks(path, len(names), groups))


def parquet_row_groups(path: Path) -> int:
    with _parquet_file(path) as file:
        return int(file.num_row_groups)


def _parquet_file(path: Path) -> Any:
    from pyarrow.parquet import ParquetFile

    try:
        return ParquetFile(path, buffer_size=1 << 16, pre_buffer=False)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(error) from None


def _damaged(error: Exception) -> InputError:
    return InputError(f"The Parquet file is damaged or cut short ({error}).")


def _parquet_chunks(path: Path, width: int, groups: range | None) -> Iterator[Chunk]:
    with _parquet_file(path) as file:
        done = 0
        try:
            for group in range(file.num_row_groups) if groups is None else groups:
                for batch in file.iter_batches(rows_per_chunk(width), row_groups=[group], use_threads=False):
                    done += batch.num_rows
                    yield Chunk(list(map(_arrow_column, batch.columns)), done=done / file.metadata.num_rows)
        except (pa.ArrowException, OSError) as error:
            raise _damaged(error) from None


def _arrow_column(array: pa.Array) -> Column:
    if pa.types.is_string(array.type) or pa.types.is_large_string(array.type):
        return Column.of_text(array.cast(pa.string()))
    return _column(array.to_pandas(types_mapper=_keep_integers))


def _keep_integers(kind: pa.DataType) -> pd.ArrowDtype | None:
    """Integers with nulls would otherwise become floats, and long ones would lose digits."""
    return pd.ArrowDtype(kind) if pa.types.is_integer(kind) else None
