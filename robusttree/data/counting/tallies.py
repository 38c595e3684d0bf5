"""All that one pass counts. Tallies of separate rows add up."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block, state_totals
from robusttree.data.counting.clusters import Clusters
from robusttree.data.counting.kernels import add_counts
from robusttree.data.options import ReadOptions


@dataclass(frozen=True, eq=False)
class Tallies:
    joint: Array  # all pair counts in one symmetric matrix, with a row and a column for each state
    squares: Array | None = None  # with survey weights: the same of the squared weights
    people: Array | None = None  # with survey weights: the rows in each state, whatever their weights
    clusters: Clusters | None = None

    def __add__(self, other: "Tallies") -> "Tallies":
        both = zip(vars(self).values(), vars(other).values(), strict=True)
        sums: list[Any] = [None if mine is None else mine + theirs for mine, theirs in both]
        return Tallies(*sums)


def tally_blocks(
    blocks: Iterable[Block], sizes: Sequence[int], dtype: type[np.number[Any]], options: ReadOptions
) -> Tallies:
    joint = np.zeros((sum(sizes), sum(sizes)), dtype)
    squares, people = (np.zeros(joint.shape), np.zeros(len(joint))) if options.survey_weights else (None, None)
    clusters = None if options.grouping is None else Clusters(np.empty(0, np.uint64), 0, options.time is not None)
    for block in blocks:
        add_counts(joint, block, sizes)
        if squares is not None and people is not None:
            add_counts(squares, block.squared(), sizes)
            people += state_totals(replace(block, weights=None), sizes)
        if clusters is not None and block.clusters is not None:
            clusters += Clusters.of(block.clusters)
    return Tallies(joint, squares, people, clusters)
