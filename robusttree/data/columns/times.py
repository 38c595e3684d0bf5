"""The column of ``time``. Rows near in time may be alike, so stretches of time serve as clusters."""

import operator
import warnings
from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow.compute as pc
from pandas.tseries.api import guess_datetime_format

from robusttree.arrays import Array, Floats
from robusttree.data.columns.cluster_keys import NO_CLUSTER
from robusttree.data.columns.histogram import Histogram
from robusttree.data.columns.missing_cells import missing_labels
from robusttree.data.formats.cells import Column
from robusttree.data.formats.number_columns import as_numbers
from robusttree.data.numbers import read_numbers
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, quoted

STRETCHES = 20
_DAY_OR_MONTH = r"^\s*[0-9]{1,2}[-/. ]+[0-9]{1,2}[-/. ]+[0-9]{2}"


def times_of(column: Column, options: ReadOptions) -> Floats:
    """Return two readings of each row's time: with the month first, and with the day first.

    A gap is NaN, and a cell that cannot be read in that way is infinite.
    """
    if (numbers := as_numbers(column, options)) and not numbers.others.size:
        return np.array([numbers.numbers] * 2)
    is_gap = missing_labels(column.labels, options)
    for mark in [options.decimal] if options.decimal and not column.typed else ".,":
        if not np.isnan((values := read_numbers(column.labels, mark))[~is_gap]).any():
            readings = np.array([values] * 2)
            break
    else:
        labels = pd.Series(column.labels.to_pylist(), dtype=object).str.strip().mask(is_gap)
        readings = np.array([_seconds(labels, day_first=False)] * 2)
        if pc.any(pc.match_substring_regex(column.labels, _DAY_OR_MONTH)).as_py():
            readings[1] = _seconds(labels, day_first=True)
        if (unread := np.isinf(readings).all(axis=0) & ~is_gap)[column.codes[column.codes >= 0]].any():
            raise InputError(
                f"--time: {options.time!r} must hold dates, times or numbers; found "
                f"{quoted(labels[int(unread.argmax())])}."
            )
    return np.pad(np.where(is_gap, np.nan, readings), ((0, 0), (0, 1)), constant_values=np.nan)[:, column.codes]


def _seconds(labels: pd.Series, *, day_first: bool) -> Floats:
    def parsed(some: pd.Series, form: str) -> pd.Series:
        dates = pd.to_datetime(some, format=form, dayfirst=day_first, errors="coerce", utc=True)
        return (dates - pd.Timestamp(0, tz="UTC")).dt.total_seconds()

    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # pandas warns of what it guesses
        found = parsed(labels, "ISO8601")
        if len(rest := labels[found.isna()].dropna()) and (form := guess_datetime_format(rest.iloc[0], day_first)):
            found = found.fillna(parsed(rest, form))
        if len(rest := labels[found.isna()].dropna()):
            found = found.fillna(parsed(rest, "mixed"))
    # pandas swaps the day and the month where it must, which shows that this reading is the wrong one.
    parts = labels.str.extract(r"^([0-9]{1,2})[-/. ]+([0-9]{1,2})[-/. ]+[0-9]{2}").astype(float)
    return found.mask(parts[int(day_first)] > 12).fillna(np.inf).to_numpy(float)


@dataclass(frozen=True)
class TimeSpread:
    """How the times lie under each of the two readings. It adds up."""

    histograms: tuple[Histogram, ...]
    unread: Array
    travel: Array  # from row to row, which is least if the rows are in order

    @classmethod
    def of(cls, times: Floats) -> "TimeSpread":
        known = [own[np.isfinite(own)] for own in times]
        travel = np.array([np.abs(np.diff(own)).sum() for own in known])
        return cls(tuple(Histogram.of(own, None, None) for own in known), np.isinf(times).sum(axis=1), travel)

    def __add__(self, other: "TimeSpread") -> "TimeSpread":
        histograms = tuple(map(operator.add, self.histograms, other.histograms))
        return TimeSpread(histograms, self.unread + other.unread, self.travel + other.travel)

    def stretches(self) -> "Stretches":
        if self.unread.min():
            raise InputError("--time: some dates have the day first, and some the month. Write them all in one way.")
        reading = int(np.lexsort((self.travel, self.unread))[0])
        own = self.histograms[reading]
        return Stretches(reading, (*own.edges(STRETCHES), *own.tops[-1:].tolist()))


@dataclass(frozen=True)
class Stretches:
    reading: int
    ends: tuple[float, ...]

    def keys(self, times: Floats) -> Array:
        """Return each row's cluster. It goes by the stretch's end, so that other batches have other keys."""
        ends = np.array(self.ends, dtype=float) + 0.0
        in_order = np.where(
            ends < 0, ~ends.view(np.uint64), ends.view(np.uint64) | np.uint64(1 << 63)
        )  # as the ends are
        keys = np.append(in_order, np.uint64(NO_CLUSTER))
        return keys[np.searchsorted(self.ends, times[self.reading])]
