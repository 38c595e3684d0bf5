"""Parquet files, with the columns that pandas would give: no stored index, and the keys of key=value folders."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from urllib.parse import unquote

import numpy as np
import pyarrow as pa

from robusttree.data.formats.cells import Chunk, Column, Table, rows_per_chunk
from robusttree.data.formats.frames import data_columns
from robusttree.data.formats.limits import cell_too_long, check_expansion
from robusttree.data.formats.typed_values import arrow_column, is_text
from robusttree.data.labels import column_name
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError

_BATCH_BYTES = 64 << 20
_NULL_KEY = "__HIVE_DEFAULT_PARTITION__"


def open_parquet(path: Path, options: ReadOptions, groups: range | None, root: Path | None) -> Table:
    """``root`` is the folder of the whole table, if this file is a part of one."""
    with _parquet_file(path) as file:
        schema = file.schema_arrow
        _check_size(file.metadata, path.stat().st_size, options)
        places, notes = data_columns(schema, options)
        fields = [schema.field(k) for k in places]
        if max(map(_fixed_size, fields), default=0) > options.max_cell_size:
            raise cell_too_long("The table", options)
        header = [column_name(field.name) for field in fields]
    folders = (name.partition("=") for name in (path.parent.relative_to(root).parts if root else ()) if "=" in name)
    keys = {unquote(key): unquote(value) for key, _, value in folders if unquote(key) not in header}

    def read(wanted: Sequence[int]) -> Iterator[Chunk]:
        return _chunks(path, groups, dict(zip(places, fields, strict=True)), list(keys.values()), wanted)

    return Table([*header, *map(column_name, keys)], read, notes)


def _check_size(metadata: Any, size: int, options: ReadOptions) -> None:
    """Runs of equal values take next to no room even unpacked, so each cell counts as at least one bit.

    The items of a list are unpacked all at once, and count as eight bytes.
    """
    groups = [metadata.row_group(k) for k in range(metadata.num_row_groups)]
    cells = sum(group.num_rows for group in groups) * metadata.num_columns
    lists = [k for k in range(metadata.num_columns) if metadata.schema.column(k).max_repetition_level]
    items = sum(group.column(k).num_values for group in groups for k in lists)
    check_expansion(max(sum(group.total_byte_size for group in groups), cells // 8, 8 * items), size, options)


def _fixed_size(field: pa.Field) -> int:
    return int(field.type.byte_width) if pa.types.is_fixed_size_binary(field.type) else 0


def parquet_row_groups(path: Path) -> int:
    with _parquet_file(path) as file:
        return int(file.num_row_groups)


@contextmanager
def _parquet_file(path: Path, **options: Any) -> Iterator[Any]:
    from pyarrow.parquet import ParquetFile

    try:
        with ParquetFile(path, buffer_size=1 << 16, pre_buffer=False, **options) as file:
            yield file
    except (InputError, MemoryError):
        raise
    except (pa.ArrowException, OSError, ValueError, LookupError) as error:
        raise InputError(f"The Parquet file is damaged or cut short ({error}).") from None


def _chunks(
    path: Path, groups: range | None, fields: Mapping[int, pa.Field], keys: list[str], wanted: Sequence[int]
) -> Iterator[Chunk]:
    places, names = list(fields), [field.name for field in fields.values()]
    stored = [places[k] for k in wanted if k < len(places)]
    # Text is mostly stored as codes already, and is read as such.
    coded = [field.name for field in fields.values() if is_text(field.type) or pa.types.is_binary(field.type)]
    by_name = bool(stored) and len(set(names)) == len(names) and not any("." in name for name in names)
    rows = min(rows_per_chunk(len(fields)), _BATCH_BYTES // (1 + sum(map(_fixed_size, fields.values()))) + 1)
    with _parquet_file(path, read_dictionary=coded) as file:
        done, chosen = 0, [fields[k].name for k in stored] if by_name else None
        for group in range(file.num_row_groups) if groups is None else groups:
            for batch in file.iter_batches(rows, row_groups=[group], columns=chosen):
                done += batch.num_rows
                found = {k: arrow_column(batch.column(fields[k].name if by_name else k), fields[k]) for k in stored}
                columns = [
                    found[places[k]] if k < len(places) else _key_column(keys[k - len(places)], batch.num_rows)
                    for k in wanted
                ]
                yield Chunk(columns, batch.num_rows, done=done / max(file.metadata.num_rows, 1))


def _key_column(value: str, rows: int) -> Column:
    return Column(pa.array([value], pa.string()), np.full(rows, -1 if value == _NULL_KEY else 0, np.int8))
