"""Which clusters the rows are in, and sums within each cluster. Both add up, however the rows are split or ordered."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.sparse import csr_array

from robusttree.arrays import Array
from robusttree.data.columns.cluster_keys import NO_CLUSTER
from robusttree.data.counting.blocks import Block
from robusttree.data.options import ReadOptions
from robusttree.errors import plural, quoted
from robusttree.notes import Note

MOST_LISTED = 1 << 14
_FEW = 20
_SUMS = 1 << 23  # numbers, in all slots together
_FEWEST_SLOTS = 1 << 10


@dataclass(frozen=True, eq=False)
class Clusters:
    keys: Array | None  # sorted; None if they are more than MOST_LISTED
    lacking: int  # rows with no cluster, each of which counts alone
    are_in_time: bool = False  # then the keys are in its order

    @classmethod
    def of(cls, keys: Array) -> "Clusters":
        return cls(_listed_keys(keys[keys != NO_CLUSTER]), int(np.count_nonzero(keys == NO_CLUSTER)))

    def __add__(self, other: "Clusters") -> "Clusters":
        keys = None if self.keys is None or other.keys is None else _listed_keys(np.append(self.keys, other.keys))
        return Clusters(keys, self.lacking + other.lacking, self.are_in_time or other.are_in_time)

    @property
    def are_few(self) -> bool:
        return self.keys is not None and len(self.keys) + self.lacking < _FEW

    def notes(self, options: ReadOptions) -> list[Note]:
        unit, column = "cluster" if options.time is None else "time span", str(options.grouping)
        number = f"over {MOST_LISTED:,} {unit}s" if self.keys is None else plural(len(self.keys), unit)
        texts = [
            f"The rows are in {number} by {quoted(column)}. The screen and the confidence allow for that; "
            "intervals count every row."
        ]
        if self.lacking:
            texts[0] += f" {plural(self.lacking, 'row')} with no value there count{'s' * (self.lacking == 1)} singly."
        if self.are_few:
            texts.append(
                f"With only {number}, fewer than about {_FEW}, the screen and the confidence are rough. "
                f"Links that differ from {unit} to {unit} are hard to tell from chance."
            )
        return [Note("clusters", text, (column,)) for text in texts]

    def slots(self, width: int) -> "Slots":
        """Return the slots for sums of this many numbers each."""
        most = int(np.clip(_SUMS // width, _FEWEST_SLOTS, MOST_LISTED))
        return Slots(most, None) if self.keys is None or len(self.keys) > most else Slots(len(self.keys), self.keys)


def _listed_keys(keys: Array) -> Array | None:
    distinct = pd.unique(keys)
    return np.sort(distinct) if len(distinct) <= MOST_LISTED else None


@dataclass(frozen=True, eq=False)
class Slots:
    """Each cluster has a slot for its sums. If the clusters are too many, they share slots, each with a random sign.

    What is wanted is the total of the products of each cluster's sums. The signs cancel the products between different
    clusters on average, so that total stays unbiased, with a relative error of at most about ``√(2 / count)``.
    """

    count: int
    keys: Array | None  # of the clusters, if each has its own slot

    def adder(self, block: Block) -> tuple[Array, csr_array]:
        """Return the slots that the block's rows are in, and the matrix that adds its rows up into those, by weight."""
        assert block.clusters is not None
        rows = np.flatnonzero(block.clusters != NO_CLUSTER)
        keys, weights = block.clusters[rows], np.ones(len(rows)) if block.weights is None else block.weights[rows]
        if self.keys is None:
            slots, weights = keys % np.uint64(self.count), np.where(keys >> np.uint64(63), -weights, weights)
        else:
            slots = np.searchsorted(self.keys, keys).astype(np.uint64)
        used, place = np.unique(slots, return_inverse=True)
        return used.astype(np.intp), csr_array((weights, (place, rows)), shape=(len(used), block.size))
