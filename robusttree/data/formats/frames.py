"""DataFrames. Values become labels, and the caller's frame is never changed."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd
import pyarrow as pa

from robusttree.data.formats.cells import Chunk, Column, Table, check_width
from robusttree.data.labels import column_name, encodable, plain_number
from robusttree.data.options import ReadOptions


@dataclass(frozen=True)
class FramePart:
    frame: pd.DataFrame

    @cached_property
    def _chunk(self) -> Chunk:
        return Chunk([series_column(series) for _, series in self.frame.items()])

    def open(self, options: ReadOptions) -> Table:
        check_width(self.frame.shape[1], options)
        return Table([column_name(label) for label in self.frame.columns], [self._chunk], is_file=False)


def _label(value: object) -> str:
    if isinstance(value, bytes):
        return value.decode("utf-8", "backslashreplace")
    if isinstance(value, float | np.floating):
        return plain_number(str(value)) or str(value)
    return encodable(str(value))


def series_column(series: pd.Series) -> Column:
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
