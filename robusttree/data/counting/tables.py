"""The contingency tables of all pairs, one at a time or in batches of one shape."""

from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import cached_property
from itertools import zip_longest

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.strata import Strata

_BATCH_CELLS = 1 << 17
_PADDED_CELLS = 1 << 15  # up to here, one padded batch takes less time than a batch for each shape


@dataclass(frozen=True, eq=False)
class PairTables:
    """The tables of the usable variables, by index.

    The variables are sorted by name, so that nothing computed from them can depend on the order of the columns.
    """

    variables: tuple[Variable, ...]
    places: Array  # of the variables in the coded rows
    starts: Array
    sizes: Array
    joint: Array  # with a target, it has a last axis for the class, and so has every table
    squares: Array | None = None  # with survey weights: like ``joint``, of the squared weights
    strata: Strata | None = None
    target_place: int = -1
    class_totals: Array = field(default_factory=lambda: np.ones(1))
    gaps: Array | None = None  # each variable's missing cells, if there are any and bounds are to hold for all fillings

    @property
    def target(self) -> Variable | None:
        """The column whose states are the classes. Background columns are one target to the mathematics."""
        return None if self.strata is None else self.strata.variable

    @cached_property
    def index(self) -> dict[str, int]:
        return {variable.name: k for k, variable in enumerate(self.variables)}

    @cached_property
    def ranks(self) -> Array:
        """``[state, variable]``: where each state stands on its variable's scale, or -1."""
        return np.array(list(zip_longest(*(variable.ranks for variable in self.variables), fillvalue=-1)))

    @cached_property
    def is_ordered(self) -> Array:
        return self.ranks.max(axis=0) > 0

    @property
    def filled_rows(self) -> float:
        """The rows of every table once the ``gaps`` are filled."""
        assert self.gaps is not None
        return float(self.joint.diagonal()[self.starts[0] :][: self.sizes[0]].sum() + self.gaps[0])

    def has_gaps(self, u: Array, v: Array) -> Array:
        """Mark the pairs whose bounds are over fillings."""
        return np.zeros(len(u), dtype=bool) if self.gaps is None else (self.gaps[u] > 0) | (self.gaps[v] > 0)

    def table(self, u: int, v: int) -> Array:
        rows, columns = (slice(self.starts[k], self.starts[k] + self.sizes[k]) for k in (u, v))
        return self.joint[rows, columns].astype(float)

    def batches(self, u: Array, v: Array, *, pad: bool = False) -> Iterator[tuple[Array, Array]]:
        """Yield positions in ``u`` and ``v``, with those pairs' tables as ``tables[i, j, (class,) position]``.

        With ``pad``, a few tables of several shapes may come as one batch, filled up with empty rows and columns.
        """
        if not len(u):
            return
        if pad and self.target is None:
            height, width = self.sizes[u].max(), self.sizes[v].max()
            if len(u) * height * width <= _PADDED_CELLS:
                real = self.real_cells(u, v)
                yield np.arange(len(u)), self._counts_at(self._cells(u, v, height, width) * real) * real
                return
        kinds, kind_of = self._kinds
        shapes = kind_of[u] * kind_of.dtype.type(kinds) + kind_of[v]
        order = shapes.argsort(kind="stable")
        for group in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1):
            height, width = self.sizes[u[group[0]]], self.sizes[v[group[0]]]
            step = max(_BATCH_CELLS // int(height * width * len(self.class_totals)), 1)
            for start in range(0, len(group), step):
                chosen = group[start : start + step]
                yield chosen, self.stacked(u[chosen], v[chosen], height, width)

    @cached_property
    def _kinds(self) -> tuple[int, Array]:
        """How many sizes the variables have, and which of them each has."""
        kinds, kind_of = np.unique(self.sizes, return_inverse=True)
        return len(kinds), kind_of.astype(np.min_scalar_type(len(kinds) ** 2))

    def real_cells(self, u: Array, v: Array) -> Array:
        """Mark the cells of these pairs' padded batch that are no padding."""
        rows, columns = (np.arange(sizes.max())[:, None] < sizes for sizes in (self.sizes[u], self.sizes[v]))
        return rows[:, None] & columns

    def stacked(self, u: Array, v: Array, height: int, width: int) -> Array:
        """Return one batch, of pairs whose tables all have this shape."""
        return self._counts_at(self._cells(u, v, height, width))

    def _cells(self, u: Array, v: Array, height: int, width: int) -> Array:
        """Return ``[i, j, position]``: where each cell is in the flat matrix."""
        in_table = (np.arange(height)[:, None] * len(self.joint) + np.arange(width))[:, :, None]
        return in_table + (self.starts[u] * len(self.joint) + self.starts[v])

    def _counts_at(self, cells: Array) -> Array:
        tables = self.joint.reshape(-1, *self.joint.shape[2:]).take(cells, axis=0)
        tables = tables if self.target is None else np.ascontiguousarray(tables.swapaxes(2, 3))
        return tables.astype(np.int64) if tables.dtype.kind == "i" else tables
