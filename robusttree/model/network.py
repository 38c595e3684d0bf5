"""A forest as a Bayesian network: directions, conditional tables, and the likelihood of new rows."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass

import numpy as np

from robusttree.data.columns.variable import Variable
from robusttree.data.counting.tables import PairTables
from robusttree.idm.interval import Array
from robusttree.tree.settings import Pair


@dataclass(frozen=True)
class Family:
    """A variable's tables ``[parent's state, own state]``. A root has one row.

    ``chances`` is the posterior mean under the uniform prior, and ``lower`` and ``upper`` its range over either set.
    """

    variable: Variable
    parent: Variable | None
    chances: Array
    lower: Array
    upper: Array


def families(tables: PairTables, edges: Iterable[Pair], roots: Sequence[str], s: float) -> list[Family]:
    """Direct each tree away from the first of ``roots`` that it holds. Parents come before their children."""
    neighbours = defaultdict(list)
    for u, v in edges:
        neighbours[u].append(v)
        neighbours[v].append(u)
    parents: dict[str, str | None] = {}
    for root in roots:
        waiting: list[tuple[str, str | None]] = [(root, None)]
        while waiting:
            name, parent = waiting.pop()
            if name not in parents:
                parents[name] = parent
                waiting += [(child, name) for child in neighbours[name]]
    return [_family(tables, name, parent, s) for name, parent in parents.items()]


def _family(tables: PairTables, name: str, parent: str | None, s: float) -> Family:
    own = tables.index[name]
    counts = tables.table(own, own).diagonal()[None] if parent is None else tables.table(tables.index[parent], own)
    posterior, most = counts + s / counts.size, counts.sum(axis=1, keepdims=True) + s
    return Family(
        variable=tables.variables[own],
        parent=None if parent is None else tables.variables[tables.index[parent]],
        chances=posterior / posterior.sum(axis=1, keepdims=True),
        lower=counts / most,
        upper=(counts + s) / most,
    )


def row_log_likelihoods(network: Sequence[Family], codes: Sequence[Array]) -> Array:
    """Sum out the missing cells (code -1) by passing messages from the leaves to the roots."""
    total = np.zeros(len(codes[0]))
    from_children: dict[str, Array] = {}
    for family, states in zip(reversed(network), reversed(codes), strict=True):
        size = len(family.variable.states)
        evidence = np.vstack([np.eye(size), np.ones(size)])[states] * from_children.pop(family.variable.name, 1.0)
        message = evidence @ family.chances.T
        if family.parent is not None:
            message = message * from_children.get(family.parent.name, 1.0)
        # Rescaled at every step, or a wide table's product would underflow.
        scale = message.max(axis=1, keepdims=True)
        total += np.log(scale[:, 0])
        if family.parent is not None:
            from_children[family.parent.name] = message / scale
    return total
