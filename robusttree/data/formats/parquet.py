"""Parquet files."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

import pandas as pd
import pyarrow as pa

from robusttree.data.formats.cells import Chunk, Column, Table, check_width, rows_per_chunk
from robusttree.data.formats.frames import series_column
from robusttree.data.labels import column_name
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError


def open_parquet(path: Path, options: ReadOptions, groups: range | None) -> Table:
    with _parquet_file(path) as file:
        names = file.schema_arrow.names
    check_width(len(names), options)
    return Table([column_name(name) for name in names], partial(_parquet_chunks, path, groups))


def parquet_row_groups(path: Path) -> int:
    with _parquet_file(path) as file:
        return int(file.num_row_groups)


def _parquet_file(path: Path, **options: Any) -> Any:
    from pyarrow.parquet import ParquetFile

    try:
        return ParquetFile(path, buffer_size=1 << 16, pre_buffer=False, **options)
    except (pa.ArrowException, OSError) as error:
        raise _damaged(error) from None


def _damaged(error: Exception) -> InputError:
    return InputError(f"The Parquet file is damaged or cut short ({error}).")


def _is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind))


def _parquet_chunks(path: Path, groups: range | None, wanted: Sequence[int]) -> Iterator[Chunk]:
    with _parquet_file(path) as file:
        schema = file.schema_arrow
    # Text is mostly stored as codes already, and is read as such.
    with _parquet_file(path, read_dictionary=[field.name for field in schema if _is_text(field.type)]) as file:
        done = 0
        try:
            for group in range(file.num_row_groups) if groups is None else groups:
                for batch in file.iter_batches(rows_per_chunk(len(schema)), row_groups=[group]):
                    done += batch.num_rows
                    columns = [_arrow_column(batch.column(k), schema.types[k]) for k in wanted]
                    yield Chunk(columns, batch.num_rows, done=done / file.metadata.num_rows)
        except (pa.ArrowException, OSError) as error:
            raise _damaged(error) from None


def _arrow_column(array: pa.Array, kind: pa.DataType) -> Column:
    if _is_text(kind):
        return Column.of_text(array)
    if pa.types.is_dictionary(kind) and _is_text(kind.value_type):
        return replace(Column.of_text(array), declared=True, ordered=kind.ordered)
    return series_column(array.to_pandas(types_mapper=_keep_integers if array.null_count else None))


def _keep_integers(kind: pa.DataType) -> pd.ArrowDtype | None:
    """Integers with nulls would otherwise become floats, and long ones would lose digits."""
    return pd.ArrowDtype(kind) if pa.types.is_integer(kind) else None
