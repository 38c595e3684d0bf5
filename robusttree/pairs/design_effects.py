"""What a pair's rows are worth, if they have survey weights or come in clusters.

A *design effect* says how many times as much a table varies from sample to sample as one of independent rows would.
The screen and the confidence see each table divided by its own. Intervals and verdicts see the counts as they are.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import TABLE, margins
from robusttree.pairs.graph import Graph
from robusttree.pairs.intraclass import Intraclass
from robusttree.pairs.ranks import Ranks, midranks_of_cells, ranks_of


@dataclass(frozen=True)
class DesignTables:
    """A batch of tables of one shape, ``[i, j, (class,) position]``, with all that their design effects need."""

    counts: Array
    squares: Array | None  # of the survey weights
    ranks: Ranks | None
    intraclass: Intraclass | None
    graph: Graph

    @property
    def is_plain(self) -> bool:
        return self.squares is None and self.intraclass is None

    @cached_property
    def n(self) -> Array:
        return total_of(self.counts)

    @cached_property
    def people(self) -> Array:
        """With survey weights, Kish's ``(Σw)² / Σw²`` of the pair's own rows. It is never more than their number."""
        return self.n if self.squares is None else (self.n**2 * reciprocal(total_of(self.squares))).round(8)

    @cached_property
    def cluster_size(self) -> Array:
        """It is that of the column that fewer rows have, whose gaps are most of the pair's."""
        if self.intraclass is None:
            return np.ones(len(self.n))
        known, size, u, v = self.intraclass.known, self.intraclass.size, self.graph.u, self.graph.v
        return np.maximum(np.where(known[u] <= known[v], size[u], 1), np.where(known[v] <= known[u], size[v], 1))

    @cached_property
    def cluster_effect(self) -> Array:
        return 1 + (self.cluster_size - 1) * self._both("mean")

    @cached_property
    def for_estimates(self) -> Array:
        """The tables over their mean design effect, which makes their bias that of independent rows."""
        return self.counts if self.is_plain else self.counts / (self._weight_effect * self.cluster_effect)

    @cached_property
    def for_tests(self) -> Array:
        """The tables over a larger effect, if the directions in which they can depart from independence differ in it.

        The far tail of a test comes from the directions that vary most, as when households agree on high against low
        but not on the exact answer. So each direction's effect is weighted by itself, and a trend gets at least its
        own.
        """
        if self.is_plain:
            return self.counts
        others = self.cluster_size - 1
        weighted = (2 * self.cluster_effect - 1 + others**2 * self._both("mean_square")) / self.cluster_effect
        by_weights = np.maximum(
            np.maximum(self._weight_effect, self._expected_weight_effect()), self._null_weight_effect()
        )
        effect = by_weights * np.maximum(weighted, self._own_effect)
        if self.ranks is not None:
            by_clusters = np.maximum(1 + others * self._both("along_scale"), self._own_effect)
            effect = np.maximum(effect, self._trend_weight_effect(self.ranks) * by_clusters)
        return self.counts / effect

    @cached_property
    def for_comparisons(self) -> Array:
        """For a test that assumes a link. An odds ratio then varies most through the small cells, and their weights."""
        if self.squares is None:
            return self.for_tests
        effect = self._mean_weight(1 / (self.counts + 0.5) ** 2) * np.maximum(self.cluster_effect, self._own_effect)
        return np.minimum(self.for_tests, self.counts / effect)

    def _both(self, measure: str) -> Array | float:
        if self.intraclass is None:
            return 0.0
        return self.intraclass.of_pairs(getattr(self.intraclass, measure), self.graph)

    @property
    def _own_effect(self) -> Array | float:
        return (
            1.0
            if self.intraclass is None or self.intraclass.own is None
            else self.intraclass.own[self.graph.u, self.graph.v]
        )

    @cached_property
    def _weight_effect(self) -> Array | float:
        """Rao and Scott's first-order correction, for each class."""
        if self.squares is None:
            return 1.0
        rows, columns = margins(self.counts)
        n = rows.sum(axis=TABLE)
        return self._mean_weight(np.maximum(n * reciprocal(rows) - 1, 0) * np.maximum(n * reciprocal(columns) - 1, 0))

    def _expected_weight_effect(self) -> Array | float:
        """The same from the margins alone, since a small cell may lack heavy rows by chance."""
        if self.squares is None:
            return 1.0
        n, effect = self.counts.sum(axis=TABLE), reciprocal(self.squares.sum(axis=TABLE))
        for counts, squares in zip(margins(self.counts), margins(self.squares), strict=True):
            others = np.maximum(n - counts, 0) * (counts > 0)
            effect = (
                effect * (others * squares * reciprocal(counts)).sum(axis=TABLE) * reciprocal(others.sum(axis=TABLE))
            )
        return effect * n

    def _null_weight_effect(self) -> Array | float:
        """The same for the table that independence gives, in which each cell keeps its own mean weight."""
        if self.squares is None:
            return 1.0
        rows, columns = margins(self.counts)
        n = rows.sum(axis=TABLE)
        leverage = np.maximum(n - rows, 0) * np.maximum(n - columns, 0) * (rows > 0) * (columns > 0)
        mean = np.where(
            self.counts > 0, self.squares * reciprocal(self.counts), self.squares.sum(axis=TABLE) * reciprocal(n)
        )
        return (mean * leverage).sum(axis=TABLE) * reciprocal(leverage.sum(axis=TABLE))

    def _trend_weight_effect(self, ranks: Ranks) -> Array | float:
        if self.squares is None:
            return 1.0
        x, y = midranks_of_cells(self.counts, ranks)
        return np.where((x * y).any(axis=TABLE), self._mean_weight((x * y) ** 2), 0)

    def _mean_weight(self, leverage: Array) -> Array:
        """Return ``Σ w²·leverage / Σ w·leverage``. A table that cannot depart from independence gets Kish's effect."""
        assert self.squares is not None
        leverage = leverage + 1e-12
        effect = (self.squares * leverage).sum(axis=TABLE) * reciprocal((self.counts * leverage).sum(axis=TABLE))
        return np.where(effect > 0, effect, 1)


def total_of(tables: Array) -> Array:
    """Over all cells, in all classes if there are any."""
    return tables.sum(axis=tuple(range(tables.ndim - 1)))


def design_batches(
    tables: PairTables, intraclass: Intraclass | None, graph: Graph, *, pad: bool = False
) -> Iterator[tuple[Array, DesignTables]]:
    """Like ``PairTables.batches``."""
    squared = None if tables.squares is None else replace(tables, joint=tables.squares).batches(graph.u, graph.v)
    for places, counts in tables.batches(graph.u, graph.v, pad=pad and squared is None and intraclass is None):
        own, squares = graph.subgraph(places), None if squared is None else next(squared)[1]
        yield places, DesignTables(counts, squares, ranks_of(tables, own), intraclass, own)


def expected_counts(tables: Array) -> Array:
    """Return the counts that there would be without a link."""
    rows, columns = margins(tables)
    return rows * (columns * reciprocal(rows.sum(axis=TABLE)))
