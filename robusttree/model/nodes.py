"""A fitted Bayesian network, be it a tree or not: each column with its probabilities given its parents."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.model.levels import Levels, states_of_levels

UNKNOWN = -1
LARGEST_LOG_ODDS = 640.0  # of all of a column's terms together, so that their odds can be multiplied


@dataclass(frozen=True, eq=False)
class Terms:
    """Log probabilities that are a sum of one term for each parent. A parent's terms average 0 over its levels."""

    intercept: Array  # [level]
    of_parents: tuple[Array, ...]  # each [the parent's level, own level]
    floor: Array  # [level]: what is mixed in, so that no probability is zero

    @cached_property
    def _odds(self) -> list[Array]:
        """Each is ``[own level, the parent's level]``. A last column gives ``UNKNOWN`` the average term."""
        return [np.exp(np.pad(term.T, ((0, 0), (0, 1)))) for term in self.of_parents]

    @cached_property
    def influence(self) -> list[float]:
        """How far each parent typically moves the log odds."""
        return [float(np.median(term.std(axis=1))) for term in self.of_parents]

    @property
    def reach(self) -> float:
        """How far all parents together can move the log odds."""
        return float(sum(np.abs(term).max() for term in self.of_parents))

    def probabilities(self, parents: Sequence[Array]) -> Array:
        axes = [slice(None)] + [None] * (parents[0].ndim if parents else 1)
        odds = np.exp(self.intercept - self.intercept.max())[tuple(axes)]
        for own, levels in sorted(zip(self._odds, parents, strict=True), key=lambda each: -each[1].shape[-1]):
            odds = odds * own.take(levels, axis=1)
        return odds * ((1 - self.floor.sum()) / odds.sum(axis=0)) + self.floor[tuple(axes)]


@dataclass(frozen=True, eq=False)
class Node:
    """A column's *levels* are its states, except that a measurement may have several in each bin."""

    variable: Variable
    parents: tuple[int, ...]
    conditional: Array | Terms  # a table has an axis for each parent, and a last one for the column's own levels
    levels: Levels | None = None

    @cached_property
    def states(self) -> Array:
        """The state that each level belongs to."""
        return states_of_levels(self.variable, self.levels)

    @property
    def size(self) -> int:
        return len(self.states)

    @cached_property
    def _by_cell(self) -> Array:
        """``[level, cell of the parents]``. A stored table is rounded, so it is made to add up here."""
        table = np.reshape(np.asarray(self.conditional), (-1, self.size))
        return np.ascontiguousarray((table / table.sum(axis=1, keepdims=True)).T)

    @cached_property
    def _logarithms(self) -> Array:
        return np.log(self._by_cell).T.ravel()

    def probabilities(self, parents: Sequence[Array]) -> Array:
        """Return ``[level, ...]`` for arrays of the parents' levels, which are broadcast against each other."""
        if isinstance(self.conditional, Terms):
            return self.conditional.probabilities(parents)
        return self._by_cell.take(cell_numbers(parents, self.conditional.shape), axis=1)

    def log_probabilities(self, parents: Sequence[Array], own: Array) -> Array:
        """Return those of the column's levels ``own``, which are broadcast too."""
        if not isinstance(self.conditional, Terms):
            return self._logarithms.take(cell_numbers([*parents, own], self.conditional.shape))
        everything = self.probabilities(parents)
        everything = everything.reshape(everything.shape + (1,) * (own.ndim + 1 - everything.ndim))
        return np.log(np.take_along_axis(everything, own[None], axis=0)[0])

    def by_state(self, of_levels: Array) -> Array:
        """Add up a last axis of levels into one of states."""
        if self.levels is None:
            return of_levels
        return of_levels @ (self.states[:, None] == np.arange(len(self.variable.states)))


def cell_numbers(levels: Sequence[Array], sizes: Sequence[int]) -> Array:
    """Return places in a flat table, in which the last axis runs fastest."""
    cells = np.zeros(1, np.intp)
    for own, size in zip(levels, sizes, strict=False):
        cells = cells * size + own
    return cells


@dataclass(frozen=True, eq=False)
class BayesNet:
    nodes: tuple[Node, ...]  # parents before their children

    @cached_property
    def variables(self) -> list[Variable]:
        return [node.variable for node in self.nodes]

    @cached_property
    def index(self) -> dict[str, int]:
        return {variable.name: k for k, variable in enumerate(self.variables)}

    @cached_property
    def sizes(self) -> list[int]:
        return [node.size for node in self.nodes]

    @cached_property
    def table_cells(self) -> int:
        return sum(node.conditional.size for node in self.nodes if not isinstance(node.conditional, Terms))

    def cells(self, nodes: Iterable[int]) -> int:
        return math.prod(self.sizes[k] for k in nodes)

    def with_ancestors(self, nodes: Iterable[int]) -> list[int]:
        found = set(nodes)
        for k in reversed(range(len(self.nodes))):
            if k in found:
                found.update(self.nodes[k].parents)
        return sorted(found)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What is known in some rows."""

    codes: Array  # [node, row]: its level, or UNKNOWN
    hints: Mapping[int, Array] = field(default_factory=dict)  # by node, [level, row]: 0, or -inf if it is ruled out

    @classmethod
    def of(cls, codes: Sequence[Array] | Array) -> "Evidence":
        """Every negative code is unknown."""
        return cls(np.maximum(np.array(codes, dtype=np.int32), UNKNOWN))

    @property
    def size(self) -> int:
        return int(self.codes.shape[1])

    def rows(self, chosen: Array) -> "Evidence":
        hints = {k: own.take(chosen, axis=1) for k, own in self.hints.items()}
        return Evidence(self.codes.take(chosen, axis=1), hints)

    def observed(self) -> list[int]:
        """Return the nodes that some row says something about."""
        hinted = {k for k, own in self.hints.items() if own.any()}
        return sorted(hinted.union(np.flatnonzero(self.codes.max(axis=1, initial=UNKNOWN) >= 0).tolist()))
