"""A forest as a Bayesian network: directions and conditional tables. A target is a parent of every other variable."""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence

import numpy as np
import pandas as pd

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.tables import PairTables
from robusttree.model.bounds import TreeCounts
from robusttree.model.gaps import filled_totals, has_gaps, scale_to_totals
from robusttree.model.nodes import BayesNet, Node
from robusttree.names import Pair


def direct_edges(edges: Iterable[Pair], roots: Sequence[str]) -> dict[str, str | None]:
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
    return parents


def family_counts(tables: PairTables, name: str, parent: str | None) -> Array:
    """Return ``[class, parent's state, own state]``. Without a target or a parent, that axis has length 1."""
    if tables.target is not None and name == tables.target.name:
        return tables.class_totals[None, None]
    own = tables.index[name]
    counts = np.atleast_3d(tables.table(own if parent is None else tables.index[parent], own))
    return np.moveaxis(counts.sum(axis=0, keepdims=True) if parent is None else counts, -1, 0)


def fit_network(
    tables: PairTables, parents: dict[str, str | None], s: float, rows: float, *, each_cell: float | None = None
) -> BayesNet:
    """The tables are posterior means, so no probability is zero.

    A plain tree spreads ``s`` over each whole table, so that every root gives the same distribution. A classifier
    spreads it over each conditional distribution, which predicts better. ``each_cell`` replaces both. With gaps among
    the ``rows``, the tables are made to agree on each column's proportions, and the root plays no part in a classifier
    either.
    """
    classes, totals = np.array([rows]) if tables.target is None else tables.class_totals, None
    if each_cell is None and has_gaps(tables, classes):
        edges = [(tables.index[name], tables.index[parent]) for name, parent in parents.items() if parent is not None]
        totals = [own + s / own.shape[1] for own in filled_totals(tables, edges, classes)]

    def posterior(name: str, parent: str | None) -> Array:
        counts = family_counts(tables, name, parent)
        if totals is None or name not in tables.index:
            return counts + (each_cell or s / (counts.size if tables.target is None else counts.shape[-1]))
        if parent is None:
            return totals[tables.index[name]][:, None]
        smoothed = counts + s / (counts.size if tables.target is None else np.sqrt(counts[0].size))
        return scale_to_totals(smoothed, totals[tables.index[parent]], totals[tables.index[name]])

    variables = [tables.variables[tables.index[name]] for name in parents]
    variables = variables if tables.target is None else [tables.target, *variables]
    counts = (posterior(variable.name, parents.get(variable.name)) for variable in variables)
    conditionals = [own / own.sum(axis=-1, keepdims=True) for own in counts]
    return forest_of(variables, parents, conditionals, has_target=tables.target is not None)


def forest_of(
    variables: Sequence[Variable], parents: Mapping[str, str | None], tables: Sequence[Array], *, has_target: bool
) -> BayesNet:
    """The target comes first, and parents before their children. The tables are shaped like ``family_counts``."""
    index, nodes = {variable.name: k for k, variable in enumerate(variables)}, []
    for k, (variable, table) in enumerate(zip(variables, tables, strict=True)):
        own = [0] if has_target and k else []
        if (parent := parents.get(variable.name)) is not None:
            own.append(index[parent])
        nodes.append(Node(variable, tuple(own), table.reshape([len(variables[x].states) for x in (*own, k)])))
    return BayesNet(tuple(nodes))


def forest_families(network: BayesNet, *, has_target: bool) -> Iterator[tuple[Variable, Variable | None, Array]]:
    """Undo ``forest_of``: yield each variable with its parent beside the target, and its table."""
    for k, node in enumerate(network.nodes):
        classes, others = (network.sizes[0], node.parents[1:]) if has_target and k else (1, node.parents)
        table = np.reshape(np.asarray(node.conditional), (classes, -1, node.size))
        yield node.variable, network.variables[others[0]] if others else None, table


def tree_counts(network: BayesNet, tables: PairTables, s: float, rows: float) -> TreeCounts:
    """Return each family's counts, bordered by the rows that lack the parent, the column itself, or both."""
    found = []
    for own, parent, _ in forest_families(network, has_target=tables.target is not None):
        has_classes = tables.target is not None and own is not tables.target
        total = tables.class_totals if has_classes else np.array([rows])
        inner, of_own = (family_counts(tables, own.name, name) for name in (parent.name if parent else None, None))
        of_parent = family_counts(tables, parent.name, None)[:, 0] if parent else total[:, None]
        table = np.pad(inner.astype(float), ((0, 0), (0, 1), (0, 1)))
        table[:, :-1, -1], table[:, -1, :-1] = of_parent - inner.sum(axis=2), of_own[:, 0] - inner.sum(axis=1)
        table[:, -1, -1] = total - table.sum(axis=(1, 2)) + rows - total.sum()  # any class may have those with none
        for border in (table[:, -1], table[..., -1]):
            border[border < 1e-11 * rows] = 0  # weights do not add up to the last digit
        found.append(table)
    return TreeCounts(s, tuple(found))


def conditionals_frame(network: BayesNet, tables: PairTables, s: float) -> pd.DataFrame:
    """A probability ranges over ``[n, n + s] / (parents' n + s)`` under either set of priors.

    With missing cells the network's own probability can lie outside that, and the range is then widened to hold it.
    """
    rows = []
    for own, parent, table in forest_families(network, has_target=tables.target is not None):
        target = None if own is tables.target else tables.target
        counts = family_counts(tables, own.name, parent.name if parent else None)
        most = counts.sum(axis=-1) + s
        for c, i, j in np.ndindex(counts.shape):
            row = {"variable": own.name, "state": own.states[j]}
            given = {"parent": parent and parent.name, "parent_state": parent and parent.states[i]}
            mean = table[c, i, j]
            lower, upper = min(counts[c, i, j] / most[c, i], mean), max((counts[c, i, j] + s) / most[c, i], mean)
            by_class = {} if tables.target is None else {"target_state": target and target.states[c]}
            rows.append({**row, **given, "probability": mean, "lower": lower, "upper": upper, **by_class})
    return pd.DataFrame(rows)
