"""A bounded summary of a column's numbers, from which its bins are cut."""

from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from robusttree.arrays import Floats, Integers

_MOST_BUCKETS = 16_384


@dataclass(frozen=True)
class Histogram:
    """Sorted buckets of values, each with its largest value.

    A bucket is one value until there are too many; then the fewest low bits are dropped that make them fit. That
    depends only on the set of values, so any order of chunks, files or workers gives the same buckets.
    """

    tops: Floats
    weights: Floats
    dropped_bits: int
    least: float  # of the finite values
    cells: int
    whole: bool

    @classmethod
    def of(cls, values: Floats, cells: Integers | None, weights: Floats | None) -> "Histogram":
        """Without ``cells`` each value is one cell, and without ``weights`` it weighs 1. NaN is left out."""
        count = None if cells is None else int(cells[~np.isnan(values)].sum())
        values, weights = _sorted(values + 0.0, weights)  # which makes -0.0 into 0.0
        known = int(np.searchsorted(values, np.nan))
        values, weights = values[:known], None if weights is None else weights[:known]
        tops, summed, dropped_bits = _merge_into_buckets(values, weights, 0)
        whole = all((part == np.floor(part)).all() for part in (tops, values))
        least = float(np.append(values[np.searchsorted(values, -np.inf, "right") :][:1], np.inf)[0])
        return cls(tops, summed, dropped_bits, least=least, cells=known if count is None else count, whole=whole)

    def __add__(self, other: "Histogram") -> "Histogram":
        tops, weights, dropped_bits = _merge_into_buckets(
            *_sorted(np.append(self.tops, other.tops), np.append(self.weights, other.weights), "stable"),
            max(self.dropped_bits, other.dropped_bits),
        )
        least, cells, whole = min(self.least, other.least), self.cells + other.cells, self.whole and other.whole
        return Histogram(tops, weights, dropped_bits, least=least, cells=cells, whole=whole)

    @property
    def may_all_differ(self) -> bool:
        return self.dropped_bits > 0 or len(self.tops) == self.cells

    def edges(self, bins: int) -> tuple[float, ...]:
        """Return the upper ends of all equal-frequency bins but the last. Equal values are never split."""
        cuts = np.flatnonzero(np.isfinite(self.tops[:-1]))
        if not len(cuts):
            return ()
        # Rounded, so that the order in which fractional weights were added cannot move an edge.
        below = np.round(self.weights.cumsum()[cuts] / self.weights.sum(), 10)
        bins = min(bins, 10**11)
        # Only the two steps beside a cut can be nearest to it.
        wanted = np.unique(np.clip([np.floor(below * bins), np.ceil(below * bins)], 1, bins - 1)) / bins
        after = np.searchsorted(below, wanted).clip(max=len(below) - 1)
        before = np.searchsorted(below, below[np.maximum(after - 1, 0)])
        nearest = np.where(np.abs(below[before] - wanted) <= np.abs(below[after] - wanted), before, after)
        return tuple(self.tops[np.unique(cuts[nearest])].tolist())

    def spans(self, edges: tuple[float, ...]) -> tuple[tuple[float, float], ...]:
        """Return for each bin a least and a greatest value, if the edges are some of the tops."""
        lasts, low_bits = self.tops.searchsorted(edges), np.uint64((1 << min(self.dropped_bits, 52)) - 1)
        bits = self.tops[lasts + 1].view(np.uint64)
        firsts = np.where(self.tops[lasts + 1] < 0, bits | low_bits, bits & ~low_bits).view(float)
        if self.dropped_bits > 52:
            firsts = np.nextafter(edges, np.inf)
        lowest = min(self.least, float(self.tops[0]))
        return tuple(zip([lowest, *firsts.tolist()], [*edges, float(self.tops[-1])], strict=True))

    def with_ends(self, below: float, above: float) -> "Histogram":
        """Add weight to the lowest and to the highest bucket."""
        weights = self.weights.copy()
        weights[:1] += below
        weights[-1:] += above
        return replace(self, weights=weights)


def _sorted(
    values: Floats, weights: Floats | None, kind: Literal["stable"] | None = None
) -> tuple[Floats, Floats | None]:
    """May sort in place. The stable sort is the faster one for two sorted runs."""
    if weights is None:
        values.sort()
        return values, None
    order = values.argsort(kind=kind)
    return values[order], weights[order]


def _merge_into_buckets(values: Floats, weights: Floats | None, dropped_bits: int) -> tuple[Floats, Floats, int]:
    """The values are sorted. Neighbours share a bucket when they differ only in dropped bits."""
    if not len(values):
        return values, values, dropped_bits
    differences = values[1:].view(np.uint64) ^ values[:-1].view(np.uint64)
    parts = differences >= np.uint64(min(1 << dropped_bits, 2**64 - 1))
    if np.count_nonzero(parts) >= _MOST_BUCKETS:
        dropped_bits = int(np.partition(differences, -_MOST_BUCKETS)[-_MOST_BUCKETS]).bit_length()
        parts = differences > np.uint64((1 << dropped_bits) - 1)
    ends = np.append(np.flatnonzero(parts), len(values) - 1)
    summed = np.diff(ends, prepend=-1.0) if weights is None else np.add.reduceat(weights, np.append(0, ends[:-1] + 1))
    return values[ends], summed, dropped_bits
