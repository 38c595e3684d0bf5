"""Best-first branch and bound over batches of nodes. The budget counts nodes, never time, so results repeat."""

from dataclasses import dataclass
from typing import Protocol

import numpy as np

from robusttree.arrays import Array

Nodes = dict[str, Array]  # every array has one entry a node along its first axis

_BATCH = 256
_ROUND = 10  # the least that a round counts for, since a small batch takes as long as one of this size
_HOPELESS = 10  # times the tolerance: the gap that the whole budget would leave, at the latest pace
_NODE_SIZE = 625  # numbers in the largest node of a 5 × 5 table; a larger node counts as several


@dataclass(frozen=True)
class Minimum:
    """``bound ≤ true minimum ≤ value``, and ``prior`` gives ``value``. ``nodes`` is the budget that was used."""

    bound: float
    value: float
    prior: Array
    nodes: int = 0


@dataclass(frozen=True)
class Goal:
    """When to stop. With a ``threshold``, it is enough to learn on which side of it the minimum lies."""

    tolerance: float
    budget: int
    threshold: float | None = None
    patience: int | None = None  # from this many nodes on, give up if more of them hardly narrow the gap

    def cutoff(self, best: float) -> float:
        """Return the bound above which a node needs no more work."""
        close = best - 0.8 * self.tolerance  # leaves room for rounding outwards, here and in print
        if self.threshold is None:
            return close
        return -np.inf if best <= self.threshold else min(close, self.threshold)

    def met_by(self, found: Minimum) -> bool:
        return found.bound > self.cutoff(found.value)


class Relaxation(Protocol):
    """A way to cover a prior set by nodes, and to bound the objective on each."""

    @property
    def node_size(self) -> int: ...

    def root(self) -> Nodes: ...

    def solve(self, nodes: Nodes, tolerance: float) -> Nodes:
        """Add a lower ``bound``, a ``prior`` of the set with its ``value``, and whether splitting would help.

        ``split`` is false where the bound is loose only because the descent has not finished.
        """

    def children(self, nodes: Nodes) -> Nodes:
        """Return two nodes for each, which together hold one of its minimisers if it holds a global one."""

    def whole_prior(self, prior: Array) -> Array:
        """Put a node's prior back into the shape of the original problem."""


def minimise(relaxation: Relaxation, known: Minimum, goal: Goal, margin: float) -> Minimum:
    """Improve on ``known``. ``margin`` is the allowance for rounding error, taken off every new bound."""
    price = max(1, relaxation.node_size // _NODE_SIZE)
    if goal.met_by(known) or price > goal.budget:
        return known
    value, prior, spent, closed = known.value, known.prior, 0, np.inf
    checked, gap_then = 0, np.inf
    fresh, waiting = relaxation.root() | {"bound": np.array([known.bound])}, None
    while True:
        inherited = fresh["bound"]
        fresh = relaxation.solve(fresh, goal.tolerance)
        fresh["bound"] = np.maximum(fresh["bound"] - margin, inherited)
        spent += max(price * len(inherited), _ROUND if spent else 0)
        values, priors = fresh.pop("value"), fresh.pop("prior")
        if values.min() < value:
            value, prior = float(values.min()), relaxation.whole_prior(priors[values.argmin()])
        pool = fresh if waiting is None else join_nodes(waiting, fresh)
        order = pool["bound"].argsort(kind="stable")
        open_count = int(np.searchsorted(pool["bound"][order], goal.cutoff(value), side="right"))
        if open_count < len(order):
            closed = min(closed, pool["bound"][order[open_count]])
        batch = min(open_count, max(1, _BATCH // price), (goal.budget - spent) // (2 * price))
        if batch > 0 and goal.patience is not None and spent >= max(goal.patience, 1.5 * checked):
            gap = max(value - pool["bound"].min(), 0)
            pace = min(gap / gap_then, 1) ** (np.log(goal.budget / spent) / np.log(spent / checked)) if checked else 0
            batch = batch * (gap * pace <= _HOPELESS * goal.tolerance)
            checked = spent
            gap_then = max(gap, goal.tolerance)
        if batch <= 0:
            return Minimum(float(min(closed, pool["bound"].min(), value - margin)), value, prior, known.nodes + spent)
        chosen, waiting = order[:batch], take_nodes(pool, order[batch:open_count])
        split = pool["split"][chosen]
        fresh = take_nodes(pool, chosen[~split])
        if split.any():
            fresh = join_nodes(fresh, relaxation.children(take_nodes(pool, chosen[split])))


def take_nodes(nodes: Nodes, which: Array) -> Nodes:
    return {name: array[which] for name, array in nodes.items()}


def join_nodes(first: Nodes, second: Nodes) -> Nodes:
    return {name: np.concatenate([array, second[name]]) for name, array in first.items()}


def twins(nodes: Nodes) -> tuple[Nodes, Nodes]:
    """Return two copies of the nodes, to be made into their children."""
    first, second = ({name: array.copy() for name, array in nodes.items()} for _ in range(2))
    return first, second
