"""The column of ``time``. Rows near in time may be alike, so time blocks serve as clusters."""

import operator
from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.columns.cluster_keys import NO_CLUSTER
from robusttree.data.columns.histogram import Histogram
from robusttree.data.columns.missing_cells import missing_labels
from robusttree.data.columns.time_labels import DATE_ORDERS, seconds_of_labels, seconds_of_numbers
from robusttree.data.formats.cells import Column
from robusttree.data.formats.number_columns import as_numbers
from robusttree.data.numbers import read_numbers
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, quoted

TIME_BLOCKS = 20
_READINGS = ("number", *DATE_ORDERS)
_AS_NUMBER = 0
_FIRST = {"y": "the year", "m": "the month", "d": "the day"}
_REMEDY = "Write them with the year first and in full, as in 2021-01-14."


def times_of(column: Column, options: ReadOptions) -> Floats:
    """Return ``[reading, row]``: each row's time as a plain number, and as a date in each order.

    A missing cell is NaN, and a cell that is no time under a reading is infinite there.
    """
    if (numbers := as_numbers(column, options)) and not numbers.others.size:
        return np.nan_to_num([numbers.numbers, *seconds_of_numbers(numbers.numbers)], nan=np.inf, posinf=np.inf)
    is_missing = missing_labels(column.labels, options)
    for mark in [options.decimal] if options.decimal and not column.typed else ".,":
        values = np.where(is_missing, np.nan, read_numbers(column.labels, mark))
        if not np.isnan(values[~is_missing]).any():
            readings = np.array([values, *seconds_of_numbers(values)])
            break
    else:
        readings = np.array([np.full(len(values), np.nan), *seconds_of_labels(column.labels.to_pylist())])
    readings = np.where(is_missing, np.nan, np.where(np.isnan(readings), np.inf, readings))
    return np.pad(readings, ((0, 0), (0, 1)), constant_values=np.nan)[:, column.codes]


def checked_times(column: Column, options: ReadOptions) -> Floats:
    """The same, for the column that the user named."""
    times = times_of(column, options)
    if (is_no_time := np.isinf(times).all(axis=0)).any():
        found = quoted(column.cell(int(is_no_time.argmax())))
        raise InputError(f"--time: {options.time!r} must hold dates, times or numbers; found {found}.")
    return times


@dataclass(frozen=True)
class TimeSpread:
    """How the times lie under each reading. It adds up."""

    histograms: tuple[Histogram, ...]
    unread: Array  # the cells that are no time
    steps: Array  # [rising or falling, reading], from each row to the next
    disputed: Array  # [reading, reading]: the steps whose direction two readings differ on

    @classmethod
    def of(cls, times: Floats) -> "TimeSpread":
        histograms = tuple(Histogram.of(own[np.isfinite(own)], None, None) for own in times)
        known = times[:, ~np.isnan(times[_AS_NUMBER])]
        rises, falls = known[:, 1:] > known[:, :-1], known[:, 1:] < known[:, :-1]
        disputed = np.array([np.count_nonzero(rises != own, axis=1) for own in rises])
        return cls(histograms, np.isinf(times).sum(axis=1), np.array([rises.sum(axis=1), falls.sum(axis=1)]), disputed)

    def __add__(self, other: "TimeSpread") -> "TimeSpread":
        histograms = tuple(map(operator.add, self.histograms, other.histograms))
        return TimeSpread(
            histograms, self.unread + other.unread, self.steps + other.steps, self.disputed + other.disputed
        )

    def is_in_order(self) -> bool:
        """Say whether under some reading the times only rise, or only fall, but for one step in a hundred."""
        return bool(
            ((self.unread == 0) & (self.steps.min(axis=0) <= 0.01 * max(each.cells for each in self.histograms))).any()
        )

    def blocks(self) -> "TimeBlocks":
        reading = self._reading()
        own = self.histograms[reading]
        return TimeBlocks(reading, (*own.edges(TIME_BLOCKS), *own.tops[-1:].tolist()))

    def _reading(self) -> int:
        """Return the one reading that the times bear out, or refuse them."""
        possible = np.flatnonzero(self.unread == 0).tolist()
        if not possible:
            raise InputError(f"--time: the dates have their day, month and year in different orders. {_REMEDY}")
        dates = [k for k in possible if k != _AS_NUMBER]
        if _AS_NUMBER in possible and self._are_plain_numbers(dates):
            return _AS_NUMBER
        for reading in dates:
            if all(self._beats(reading, other) for other in dates if self.disputed[reading, other]):
                return reading
        ways = " or ".join(_FIRST[_READINGS[k][0]] for k in dates)
        raise InputError(f"--time: the dates can be read with {ways} first, which gives different orders. {_REMEDY}")

    def _are_plain_numbers(self, dates: list[int]) -> bool:
        """A counter may run through numbers that spell dates, but it is no more regular for being read so."""
        values = self.histograms[_AS_NUMBER].tops
        are_months = ((values >= 180_001) & (values <= 209_912) & (values % 100 >= 1) & (values % 100 <= 12)).all()
        return bool(are_months) or all(self._places(_AS_NUMBER) <= self._places(k) for k in dates)

    def _span(self, reading: int) -> float:
        return float(np.ptp(self.histograms[reading].tops))

    def _places(self, reading: int) -> float:
        """Return how many of the shortest steps fill the span: as many as there are times, if those are regular."""
        return self._span(reading) / float(np.diff(self.histograms[reading].tops).min(initial=np.inf))

    def _beats(self, reading: int, other: int) -> bool:
        """A reading wins if it has one sign in its favour and none against: the rows' order, or times that lie close.

        Swapping the day and the month keeps the years, so closeness says too little about that.
        """
        swaps_years = "ymd" in (_READINGS[reading], _READINGS[other])
        turns = self.steps.min(axis=0)

        def is_favoured(a: int, b: int) -> bool:
            is_closer = swaps_years and self._span(a) < self._span(b) and self._places(a) <= self._places(b)
            return bool(2 * turns[a] < turns[b] or is_closer)

        return is_favoured(reading, other) and not is_favoured(other, reading)


@dataclass(frozen=True)
class TimeBlocks:
    reading: int
    ends: tuple[float, ...]

    def keys(self, times: Floats) -> Array:
        """Return each row's cluster. It goes by the block's end, so that other batches have other keys."""
        ends = np.array(self.ends, dtype=float) + 0.0
        bits = ends.view(np.uint64)
        in_order = np.where(ends < 0, ~bits, bits | np.uint64(1 << 63))  # the keys sort as the ends do
        keys = np.append(in_order, np.uint64(NO_CLUSTER))
        return keys[np.searchsorted(self.ends, times[self.reading])]
