"""Parquet files."""

from collections.abc import Iterator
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
    return series_column(array.to_pandas(types_mapper=_keep_integers))


def _keep_integers(kind: pa.DataType) -> pd.ArrowDtype | None:
    """Integers with nulls would otherwise become floats, and long ones would lose digits."""
    return pd.ArrowDtype(kind) if pa.types.is_integer(kind) else None
