"""A number for each cell of some pairs' tables, looked up for every row."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.graph import Graph


@dataclass(frozen=True)
class CellValues:
    """A row's value for pair ``k`` is ``values[class + 1, origin[k] + stride[k]·first code + second code]``."""

    first: Array  # the pair's variables, by their place in the coded rows
    second: Array
    target: int | None
    origin: Array
    stride: Array
    values: Array

    @classmethod
    def of(cls, tables: PairTables, graph: Graph, batches: Iterable[tuple[Array, Array]]) -> "CellValues":
        """``batches`` are like those of ``PairTables.batches``. A row with a missing cell has the value 0."""
        stride = tables.sizes[graph.v] + 1  # a slot before the states takes the missing cells
        sizes = (tables.sizes[graph.u] + 1) * stride
        origin, values = sizes.cumsum() - sizes + stride + 1, np.zeros((len(tables.class_totals) + 1, sizes.sum()))
        for places, batch in batches:
            batch = batch.reshape(*batch.shape[:2], -1, len(places))
            i, j, c, _ = np.indices((*batch.shape[:3], 1))
            values[c + 1, origin[places] + stride[places] * i + j] = batch
        target = None if tables.target is None else tables.target_place
        return cls(tables.places[graph.u], tables.places[graph.v], target, origin, stride, values)

    def in_rows(self, rows: Block) -> Array:
        """Return ``[pair, row]``."""
        cells = rows.codes[self.first] * self.stride[:, None]
        cells += rows.codes[self.second]
        cells += self.origin[:, None]
        if self.target is not None:
            cells += rows.codes[self.target].astype(np.intp) * self.values.shape[1]
        return self.values.take(cells + self.values.shape[1])
