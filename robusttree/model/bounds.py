"""Proved bounds on a tree's answer: over all priors of the IDM, and over whatever its missing cells hold.

Each conditional distribution of the tree may take ``s`` more rows wherever they hurt most. That includes all that
``s`` more whole rows could do, since those add at most ``s`` to each distribution. Rooted at the asked column, each
column sends its parent a lower and an upper message. With ``low`` the product of its own evidence and its children's
lower messages::

    lower(x) = (Σ_y n_xy·low(y) + s·min low) / (n_x + s)

and the upper one likewise. The messages are bounded each by itself, so the result is an outer bound.
"""

from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.model.nodes import BayesNet, Evidence


@dataclass(frozen=True, eq=False)
class TreeCounts:
    """For each node, ``[class, parent's state, own state]``. A last row and column hold the missing cells.

    Without a target or a parent, that axis has one state.
    """

    s: float
    tables: tuple[Array, ...]

    @property
    def has_missing_cells(self) -> bool:
        return any(table[:, -1].any() or table[..., -1].any() for table in self.tables)


def bound_answer(
    network: BayesNet, counts: TreeCounts, evidence: Evidence, asked: int, answers: Array, *, has_target: bool
) -> tuple[Floats, Floats]:
    """Return each answer's lower and upper probability. ``answers`` marks ``[state of the asked node, answer]``.

    ``evidence`` is one row. With a target, that must be the asked node: each class then has a tree of its own.
    """
    import networkx as nx  # slow to import

    graph, tables = nx.Graph(), dict[tuple[int, int], Array]()
    graph.add_node(asked)
    for k, (node, table) in enumerate(zip(network.nodes, counts.tables, strict=True)):
        if node.parents:
            graph.add_edge(node.parents[-1], k)
            tables[node.parents[-1], k], tables[k, node.parents[-1]] = table, table.swapaxes(1, 2)
    # A range may take any part of a bin that it cuts.
    shares = {k: evidence.shares(network, k).T for k in graph}
    low, high = ({k: fits(own).astype(float) for k, own in shares.items()} for fits in (lambda x: x == 1, np.sign))
    for parent, child in reversed(list(nx.bfs_edges(graph, asked))):
        if not has_target and evidence.codes[parent, 0] >= 0:
            continue  # what lies behind a known column is the same factor for every answer
        table = tables[parent, child]
        lower, upper = _least_mean(table, low[child], counts.s), -_least_mean(table, -high[child], counts.s)
        if has_target and parent == asked:  # the classes are its states
            lower, upper = lower.T, upper.T
        scale = (high[parent] * upper).max()  # or a long product would underflow
        low[parent], high[parent] = low[parent] * lower / scale, high[parent] * upper / scale
    *rows, missing = counts.tables[asked].sum(axis=(0, 1))
    return _at_the_root(np.array(rows), counts.s + missing, low[asked][0], high[asked][0], answers)


def _least_mean(table: Array, values: Array, s: float) -> Array:
    """Return ``[class, x]``: the least mean of ``values[class, y]`` that the distribution of ``y`` given ``x`` has.

    The prior's rows, and those that lack ``y``, take the least value. Those that lack only ``x`` join where their
    value lowers the mean, so it is enough to try them from the least value up.
    """
    values = np.broadcast_to(values, (len(table), values.shape[1]))
    known, free = table[:, :-1, :-1], s + table[:, :-1, -1] + table[:, -1:, -1]
    total = np.einsum("cxy,cy->cx", known, values) + free * values.min(axis=1, keepdims=True)
    order = values.argsort(axis=1)
    joining, ordered = (np.take_along_axis(each, order, axis=1) for each in (table[:, -1, :-1], values))
    more_total, more_rows = (np.pad(x.cumsum(axis=1), ((0, 0), (1, 0)))[:, None] for x in (joining * ordered, joining))
    return ((total[..., None] + more_total) / ((known.sum(axis=2) + free)[..., None] + more_rows)).min(axis=2)


def _at_the_root(rows: Floats, free: float, low: Floats, high: Floats, answers: Array) -> tuple[Floats, Floats]:
    """An answer is least likely if its states have their least likelihood, and all free rows go to its best rival."""

    def least_and_most(states: Array) -> tuple[Floats, Floats]:
        return (rows * low) @ states, (rows * high) @ states + free * (high[:, None] * states).max(axis=0)

    (least, most), (others_least, others_most) = least_and_most(answers), least_and_most(~answers)
    lower = np.divide(least, least + others_most, out=np.ones(len(least)), where=others_most > 0)
    return lower, np.divide(most, most + others_least, out=np.zeros(len(most)), where=most > 0)
