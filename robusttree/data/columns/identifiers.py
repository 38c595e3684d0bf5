"""Identifiers that only their values give away. Each is used about equally often, which chance never does."""

import re
from collections.abc import Mapping

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.histogram import Histogram
from robusttree.data.columns.kinds import names_a_quantity

_FEWEST = 25
_MOST_REPEATS = 50
_EVEN, _FAIRLY_EVEN = 0.35, 0.6  # variance over mean, of the rows that each value has; by chance it is near 1
_CLASHES = 10  # that chance would give, among values that all differ
_CODED = re.compile(r"([^\W\d]{1,12}[-_ ]?)[0-9]{1,9}")
_ZIP_PLUS_FOUR = re.compile(r"[0-9]{5}-[0-9]{4}")


def _repeat_evenly(rows: Array, most_spread: float) -> bool:
    return bool(
        len(rows) >= _FEWEST and 1.8 <= rows.mean() <= _MOST_REPEATS and rows.var() <= most_spread * rows.mean()
    )


def numbers_are_identifiers(name: str, numbers: Histogram) -> bool:
    """``numbers`` has the rows as its weights. A measurement that each person repeats is not spread evenly."""
    values, rows = numbers.tops, numbers.weights
    if not numbers.whole or numbers.dropped_bits or len(values) < _FEWEST or not np.isfinite(values).all():
        return False
    span = values[-1] - values[0] + 1
    if values[0] < 0 or span > 1e15 or names_a_quantity(name, values[0], values[-1]):
        return False
    departure = np.abs((values - values[0]) / span - np.linspace(0, 1, len(values))).max()
    if departure > max(0.08, 1.36 / np.sqrt(len(values))) or np.gcd.reduce(np.diff(values).astype(np.int64)) > 1:
        return False
    if rows.max() == 1:
        return bool(len(values) ** 2 / (2 * span) >= _CLASHES)
    return _repeat_evenly(rows, _FAIRLY_EVEN if span > 3 * len(values) else _EVEN)


def labels_are_identifiers(rows: Mapping[str, int]) -> bool:
    """Such as P001, P002 and so on."""
    if not _repeat_evenly(np.array(list(rows.values())), _EVEN):
        return False
    starts = {found[1] if (found := _CODED.fullmatch(label)) else None for label in rows}
    return len(starts) == 1 and None not in starts


def are_postcodes(numbers: Histogram, words: Mapping[str, int]) -> bool:
    return numbers.whole and numbers.tops[-1] < 100_000 and any(map(_ZIP_PLUS_FOUR.fullmatch, words))
