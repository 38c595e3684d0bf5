"""A bounded summary of a column's numbers, from which its bins are cut."""

from dataclasses import dataclass, replace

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
    def of(cls, values: Floats, cells: Integers, weights: Floats) -> "Histogram":
        known = ~np.isnan(values)
        values = values[known] + 0.0  # makes -0.0 into 0.0
        whole = bool((values == np.floor(values)).all())
        least = float(values.min(where=np.isfinite(values), initial=np.inf))
        tops, summed, dropped_bits = _merge_into_buckets(values, weights[known], 0)
        return cls(tops, summed, dropped_bits, least=least, cells=int(cells[known].sum()), whole=whole)

    def __add__(self, other: "Histogram") -> "Histogram":
        tops, weights, dropped_bits = _merge_into_buckets(
            np.concatenate([self.tops, other.tops]),
            np.concatenate([self.weights, other.weights]),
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

    def with_ends(self, below: float, above: float) -> "Histogram":
        """Add weight to the lowest and to the highest bucket."""
        weights = self.weights.copy()
        weights[:1] += below
        weights[-1:] += above
        return replace(self, weights=weights)


def _merge_into_buckets(values: Floats, weights: Floats, dropped_bits: int) -> tuple[Floats, Floats, int]:
    if not len(values):
        return values, weights, dropped_bits
    order = values.argsort()
    values = values[order]
    # Neighbours share a bucket when they differ only in dropped bits.
    differences = values[1:].view(np.uint64) ^ values[:-1].view(np.uint64)
    if len(differences) >= _MOST_BUCKETS:
        first_too_many = np.partition(differences, -_MOST_BUCKETS)[-_MOST_BUCKETS]
        dropped_bits = max(dropped_bits, int(first_too_many).bit_length())
    ends = np.append(np.flatnonzero(differences >> np.uint64(dropped_bits)), len(values) - 1)
    return values[ends], np.add.reduceat(weights[order], np.append(0, ends[:-1] + 1)), dropped_bits
