"""A fitted Bayesian network, be it a tree or not: each column with its probabilities given its parents."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from types import MappingProxyType

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.model.levels import Between, Levels, states_of_levels

UNKNOWN = -1
LARGEST_LOG_ODDS = 640.0  # of all of a column's terms together, so that their odds can be multiplied
_LEAST_LOG_ODDS = -100.0

Shifts = Mapping[int, Between]  # by the place in a family: the parents, and then the column itself
NO_SHIFTS: Shifts = MappingProxyType({})


@dataclass(frozen=True, eq=False)
class Product:
    """The part of the log probabilities by which two parents do not add up: their scores, times an effect."""

    parents: tuple[int, int]  # by their places among the parents
    scores: tuple[Array, Array]  # of each one's levels
    effect: Array  # [own level]

    @property
    def reach(self) -> float:
        return float(math.prod(np.abs(each).max() for each in (*self.scores, self.effect)))


@dataclass(frozen=True, eq=False)
class Terms:
    """Log probabilities that are a sum of one term for each parent. A parent's terms average 0 over its levels."""

    intercept: Array  # [level]
    of_parents: tuple[Array, ...]  # each [the parent's level, own level]
    floor: Array  # [level]: what is mixed in, so that no probability is zero
    products: tuple[Product, ...] = ()

    @cached_property
    def _logarithms(self) -> list[Array]:
        """Each is ``[own level, the parent's level]``. A last column gives ``UNKNOWN`` the average term."""
        return [np.pad(term.T, ((0, 0), (0, 1))) for term in self.of_parents]

    @cached_property
    def _odds(self) -> list[Array]:
        return [np.exp(term) for term in self._logarithms]

    @cached_property
    def influence(self) -> list[float]:
        """How far each parent typically moves the log odds."""
        return [float(np.median(term.std(axis=1))) for term in self.of_parents]

    @property
    def reach(self) -> float:
        """How far all parents together can move the log odds."""
        return float(sum(np.abs(term).max() for term in self.of_parents)) + sum(x.reach for x in self.products)

    def probabilities(self, parents: Sequence[Array], shifts: Shifts = NO_SHIFTS) -> Array:
        """Return ``[level, ...]``. The terms of plain levels are multiplied as odds, which spares an exponential."""
        axes = (slice(None), *[None] * (parents[0].ndim if parents else 1))
        parts = [_along_line(self._logarithms[k], parents[k], shifts[k]) for k in range(len(parents)) if k in shifts]
        for product in self.products:
            first, second = (
                _along_line(np.append(scores, 0), parents[k], shifts.get(k))
                for k, scores in zip(product.parents, product.scores, strict=True)
            )
            parts.append(product.effect[axes] * (first * second))
        odds = sum(sorted(parts, key=np.size), self.intercept[axes].astype(float))
        odds -= odds.max(axis=0)
        np.exp(odds, out=odds)
        for k in sorted(set(range(len(parents))).difference(shifts), key=lambda k: -parents[k].shape[-1]):
            odds = odds * self._odds[k].take(parents[k], axis=1)
        odds *= (1 - self.floor.sum()) / odds.sum(axis=0)
        odds += self.floor[axes]
        return odds


def _along_line(values: Array, levels: Array, shift: Between | None) -> Array:
    """Look up the last axis at the levels, or between them."""
    own = values.take(levels, axis=-1)
    return own if shift is None else own + shift.share * (values.take(shift.other, axis=-1) - own)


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
    def is_missing(self) -> Array:
        """Marks the level of the missing state, if there is one."""
        return np.array([state == MISSING_STATE for state in self.variable.states])[self.states]

    @cached_property
    def _by_cell(self) -> Array:
        """``[level, cell of the parents]``. A stored table is rounded, so it is made to add up here."""
        table = np.reshape(np.asarray(self.conditional), (-1, self.size))
        return np.ascontiguousarray((table / table.sum(axis=1, keepdims=True)).T)

    @cached_property
    def _logarithms(self) -> Array:
        return np.log(self._by_cell)

    def probabilities(self, parents: Sequence[Array], shifts: Shifts = NO_SHIFTS) -> Array:
        """Return ``[level, ...]`` for arrays of the parents' levels, which are broadcast against each other.

        Where a parent is a number between two levels, so are the log probabilities. The shifts of several add up.
        """
        if isinstance(self.conditional, Terms):
            return self.conditional.probabilities(parents, shifts)
        cells = cell_numbers(parents, self.conditional.shape)
        if shifts.keys() <= {len(parents)}:
            return self._by_cell.take(cells, axis=1)
        logits = plain = self._logarithms.take(cells, axis=1)
        for k in sorted(shifts.keys() - {len(parents)}):
            moved = cell_numbers([*parents[:k], shifts[k].other, *parents[k + 1 :]], self.conditional.shape)
            logits = logits + shifts[k].share * (self._logarithms.take(moved, axis=1) - plain)
        odds = np.exp(np.maximum(logits - logits.max(axis=0), _LEAST_LOG_ODDS))
        return odds / odds.sum(axis=0)

    def log_probabilities(self, parents: Sequence[Array], own: Array, shifts: Shifts = NO_SHIFTS) -> Array:
        """Return those of the column's levels ``own``, which are broadcast too."""
        shift = shifts.get(len(parents))
        if isinstance(self.conditional, Terms) or not shifts.keys() <= {len(parents)}:
            table = self.probabilities(parents, shifts)
            cells = np.arange(table[0].size).reshape(table.shape[1:])
        else:
            table, cells = self._by_cell, cell_numbers(parents, self.conditional.shape)
        with np.errstate(divide="ignore"):  # another tool's table may have zeros
            found = np.log(table.take(own * np.intp(table[0].size) + cells))
        if shift is None:
            return found
        return found + shift.share * (np.log(table.take(shift.other * table[0].size + cells)) - found)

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
    """The probability of a row is the product of each node's, given its parents."""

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

    @cached_property
    def has_zeros(self) -> bool:
        """Only another tool's tables do. Some evidence is then impossible."""
        return any(not isinstance(node.conditional, Terms) and not node.conditional.all() for node in self.nodes)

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
    """What is known in some rows.

    ``hints`` has, by node, ``[level, row]``: the log of the share of each level's rows that fit what is known, so 0
    for all and -inf for none. ``spans`` has, by measurement, ``[2, row]``: the lowest and the highest number that a
    level stands at. For a single number both are that, and where nothing is known they are infinite.
    """

    codes: Array  # [node, row]: its level, or UNKNOWN
    hints: Mapping[int, Array] = field(default_factory=dict)
    spans: Mapping[int, Array] = field(default_factory=dict)

    @classmethod
    def of(cls, codes: Sequence[Array] | Array) -> "Evidence":
        """Every negative code is unknown."""
        return cls(np.maximum(np.array(codes, dtype=np.int32), UNKNOWN))

    @property
    def size(self) -> int:
        return int(self.codes.shape[1])

    def rows(self, chosen: Array) -> "Evidence":
        hints, spans = ({k: own.take(chosen, axis=1) for k, own in x.items()} for x in (self.hints, self.spans))
        return Evidence(self.codes.take(chosen, axis=1), hints, spans)

    def observed(self) -> list[int]:
        """Return the nodes that some row says something about."""
        hinted = {k for k, own in self.hints.items() if own.any()}
        return sorted(hinted.union(np.flatnonzero(self.codes.max(axis=1, initial=UNKNOWN) >= 0).tolist()))

    def numbers(self, node: int) -> Array:
        """Return each row's number, or NaN if it has no single one."""
        if node not in self.spans:
            return np.full(self.size, np.nan)
        return np.where(self.spans[node][0] == self.spans[node][1], self.spans[node][0], np.nan)

    def shares(self, network: BayesNet, node: int) -> Array:
        """Return ``[level, row]``: how much of each level fits what is known of a node."""
        codes, levels = self.codes[node], np.arange(network.sizes[node])[:, None]
        return ((codes < 0) | (codes == levels)) * np.exp(self.hints.get(node, 0.0))

    def shifts(
        self, network: BayesNet, family: Sequence[int], levels: Sequence[Array], rows: Array | slice = slice(None)
    ) -> Shifts:
        """Return where the numbers lie, beside these levels of some nodes. The last axis of those is for ``rows``."""
        found = {}
        for place, (k, own) in enumerate(zip(family, levels, strict=True)):
            if k in self.spans and (scale := network.nodes[k].levels) and np.isfinite(self.spans[k]).any():
                between = scale.between(own, *self.spans[k][:, rows])
                if between.share.any():
                    found[place] = between
        return found
