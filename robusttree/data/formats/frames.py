"""DataFrames. Values become labels, and the caller's frame is never changed."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa

from robusttree.data.formats.cells import Chunk, Column, Table, as_labels, check_width, code_type
from robusttree.data.labels import column_name, encodable, plain_number
from robusttree.data.options import ReadOptions


@dataclass(frozen=True)
class FramePart:
    frame: pd.DataFrame

    def open(self, options: ReadOptions) -> Table:
        check_width(self.frame.shape[1], options)
        return Table([column_name(label) for label in self.frame.columns], self._read, is_file=False)

    def _read(self, wanted: Sequence[int]) -> Iterator[Chunk]:
        chosen = set(wanted)
        columns = {k: series_column(series) for k, (_, series) in enumerate(self.frame.items()) if k in chosen}
        yield Chunk([columns[k] for k in wanted], len(self.frame))


def _label(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, float | np.floating):
        return plain_number(str(value)) or str(value)
    return encodable(str(value))


def _small_integers(values: np.ndarray) -> Column | None:
    """Whole numbers in a narrow range are their own codes, which saves hashing them."""
    if values.dtype.kind not in "iu" or not len(values):
        return None
    least, most = int(values.min()), int(values.max())
    if most - least > 100:
        return None
    labels = pa.array(list(map(str, range(least, most + 1))), pa.string())
    return Column(labels, (values - values.dtype.type(least)).astype(np.int8), typed=True)


def series_column(series: pd.Series) -> Column:
    if isinstance(array := series.array, pd.Categorical):
        values = array.categories.array
        if isinstance(values, pd.arrays.ArrowStringArray):
            labels = as_labels(values.__arrow_array__())
        else:
            labels = pa.array([_label(value) for value in array.categories.tolist()], pa.string())
        return Column(labels, array.codes, declared=True, ordered=bool(array.ordered))
    if isinstance(series.dtype, np.dtype) and (small := _small_integers(series.to_numpy())):
        return small
    if series.dtype.kind == "m":
        series = series.dt.total_seconds()
    try:
        codes, values = pd.factorize(series)
    except (TypeError, NotImplementedError):  # lists, dicts and other cells that cannot be hashed
        codes, values = pd.factorize(series.astype(object).map(str, na_action="ignore"))
    codes = codes.astype(code_type(len(values)))
    if series.dtype.kind in "iuf":
        numbers = np.asarray(values)
        codes = np.where(np.append(pd.isna(numbers), True)[codes], -1, codes)
        numbers = numbers.astype(np.float32) if numbers.dtype == np.float16 else numbers
        if numbers.dtype.kind in "iuf" and numbers.itemsize <= 8:
            return Column(pa.array(numbers).cast(pa.string()), codes, typed=True)
    return Column(pa.array([_label(value) for value in values.tolist()], pa.string()), codes)
