"""Typed values as labels. A value gets the same label wherever it stands, and different values different ones."""

import json
from dataclasses import replace
from decimal import Decimal
from numbers import Real

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robusttree.data.formats.cells import Column, as_labels, code_type, few_labels
from robusttree.data.formats.number_columns import typed_numbers
from robusttree.data.formats.short_labels import code_short_labels
from robusttree.data.labels import encodable, plain_number

_NARROW_RANGE = 100
_PER_SECOND = {"s": 1, "ms": 1e3, "us": 1e6, "ns": 1e9}


def label_of(value: object) -> str:
    if isinstance(value, bytes):
        text = value.decode("utf-8", "backslashreplace")
        return text if text.isprintable() and text == text.strip() and "\\" not in text else repr(value)
    if isinstance(value, float | np.floating):
        return plain_number(str(value)) or str(value)
    return encodable(str(value.tolist() if isinstance(value, np.ndarray) else value))


def is_number(value: object) -> bool:
    return isinstance(value, Real | Decimal) and not isinstance(value, bool)


def without_mark(number: str, padded: bool = False) -> str:
    """Spell 1.125 as 1125e-3, which keeps its value among text with either decimal mark.

    ``padded`` gives 1125e-003, which can be told from text that someone typed.
    """
    if "." not in number or plain_number(number) is None:
        return number
    sign, digits, exponent = Decimal(number).as_tuple()
    return f"{'-' * sign}{''.join(map(str, digits))}e{exponent:0{4 * padded}}"


def arrow_value_type(kind: pa.DataType) -> str:
    types = pa.types
    if types.is_dictionary(kind):
        return arrow_value_type(kind.value_type)
    tests = {
        "integer": types.is_integer(kind),
        "float": types.is_floating(kind) or types.is_decimal(kind),
        "boolean": types.is_boolean(kind),
        "datetime": types.is_timestamp(kind),
        "date": types.is_date(kind),
        "duration": types.is_duration(kind),
    }
    return next((name for name, fits in tests.items() if fits), "text")


def number_column(values: np.ndarray) -> Column:
    values = values.astype(np.float32 if values.dtype == np.float16 else values.dtype.newbyteorder("="), copy=False)
    if values.dtype.kind in "iu" and len(values):
        least, most = int(values.min()), int(values.max())
        if most - least <= _NARROW_RANGE:  # they are their own codes, which saves hashing them
            codes = values.astype(np.int8)  # the last byte is enough, as the subtraction wraps around too
            codes -= values.dtype.type(least).astype(np.int8)
            return Column(few_labels(tuple(map(str, range(least, most + 1)))), codes, typed=True)
    codes, distinct = pd.factorize(values if values.itemsize <= 8 else values.astype(float))
    return Column(pa.array(distinct).cast(pa.string()), codes.astype(code_type(len(distinct))), typed=True)


def is_text(kind: pa.DataType) -> bool:
    return bool(pa.types.is_string(kind) or pa.types.is_large_string(kind) or pa.types.is_string_view(kind))


def arrow_column(array: pa.Array | pa.ChunkedArray, field: pa.Field | None = None) -> Column:
    """``field`` is as the file declares it: text that was read as a dictionary is no categorical."""
    kind = arrow_value_type(array.type)
    is_number = pa.types.is_floating(array.type) or pa.types.is_integer(array.type)
    is_number = is_number and not _period_frequency(array.type, field)
    if is_number and (numbers := typed_numbers(array.to_numpy(zero_copy_only=False), kind)):
        return numbers
    column = _arrow_cells(array, field)
    return Column(column.labels, column.codes, column.declared, column.ordered, column.typed, kind)


def _arrow_cells(array: pa.Array | pa.ChunkedArray, field: pa.Field | None) -> Column:
    array = array.combine_chunks() if isinstance(array, pa.ChunkedArray) else array
    kind, types = array.type if field is None else field.type, pa.types
    if (frequency := _period_frequency(kind, field)) is not None:
        ordinals = arrow_column(getattr(array, "storage", array))
        periods = (pd.Period(ordinal=int(label), freq=frequency) for label in ordinals.labels.to_pylist())
        return Column(pa.array(list(map(str, periods)), pa.string()), ordinals.codes)
    if isinstance(array, pa.ExtensionArray):
        return arrow_column(array.storage)
    if types.is_dictionary(array.type):
        return _dictionary_column(array, declared=types.is_dictionary(kind))
    if is_text(kind):
        if found := code_short_labels(array):
            return Column(_valid_text(found[0]), found[1])
        return _dictionary_column(pc.dictionary_encode(array.cast(pa.large_string())), declared=False)
    if types.is_duration(kind):
        return arrow_column(pc.divide(array.cast(pa.int64()).cast(pa.float64(), safe=False), _PER_SECOND[kind.unit]))
    if types.is_integer(kind) or types.is_floating(kind):
        known = number_column(array.drop_null().to_numpy(zero_copy_only=False))
        if not array.null_count:
            return known
        codes = np.full(len(array), -1, known.codes.dtype)
        codes[array.is_valid().to_numpy(zero_copy_only=False)] = known.codes
        return replace(known, codes=codes)
    if types.is_decimal(kind):
        return replace(Column.of_text(array.cast(pa.string())), typed=True)
    if types.is_nested(kind) or types.is_null(kind) or types.is_binary_view(kind):
        return Column.of_text(pa.array([None if v is None else label_of(v) for v in _values(array)], pa.string()))
    encoded = pc.dictionary_encode(array)
    labels = pa.array(list(map(label_of, _values(encoded.dictionary))), pa.string())
    return Column(labels, encoded.indices.fill_null(-1).to_numpy().astype(code_type(len(labels))))


def _period_frequency(kind: pa.DataType, field: pa.Field | None) -> str | None:
    """pandas stores periods as whole numbers. Whether pyarrow knows their type depends on what was imported before."""
    if getattr(kind, "extension_name", None) == "pandas.period":
        return str(kind.freq)
    about = (field and field.metadata) or {}
    if about.get(b"ARROW:extension:name") == b"pandas.period":
        return str(json.loads(about[b"ARROW:extension:metadata"])["freq"])
    return None


def _values(array: pa.Array) -> list[object]:
    """Python has no date for infinity and no time in nanoseconds. Those are given as Arrow spells them."""
    try:
        return (
            list(array.to_pylist())
            if not pa.types.is_time64(array.type)
            else list(array.cast(pa.time64("us")).to_pylist())
        )
    except (ValueError, OverflowError, KeyError, pa.ArrowException):
        if len(array) > 1:
            return _values(array[: len(array) // 2]) + _values(array[len(array) // 2 :])
        return [array.to_string(skip_new_lines=True, window=10**6).strip("[] ")]


def _dictionary_column(array: pa.DictionaryArray, declared: bool) -> Column:
    indices = array.indices if pa.types.is_signed_integer(array.indices.type) else array.indices.cast(pa.int64())
    codes, values = (indices.fill_null(-1) if indices.null_count else indices).to_numpy(), array.dictionary
    ordered = declared and bool(array.type.ordered)
    if is_text(values.type) and not values.null_count:
        return Column(_valid_text(values), codes.astype(code_type(len(values))), declared, ordered)
    inner = arrow_column(values)
    used = inner.codes >= 0
    lookup = np.append(np.where(used, used.cumsum() - 1, -1), -1).astype(code_type(len(values)))
    return Column(inner.labels.take(inner.codes[used]), lookup[codes], declared, ordered, inner.typed)


def _valid_text(values: pa.Array) -> pa.Array:
    try:
        values.validate(full=True)
    except pa.ArrowInvalid:
        raw = values.cast(pa.large_binary()).to_pylist()
        return pa.array([each.decode("utf-8", "backslashreplace") for each in raw], pa.string())
    return as_labels(values)
