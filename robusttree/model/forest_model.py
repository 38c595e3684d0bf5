"""A forest as a Bayesian network: directions and conditional tables. A target is a parent of every other variable."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.tables import PairTables
from robusttree.model.gaps import filled_totals, has_gaps, scale_to_totals
from robusttree.names import Pair


@dataclass(frozen=True)
class Family:
    """``chances[class, parent's state, own state]``. Without a target or a parent, that axis has length 1."""

    variable: Variable
    parent: Variable | None
    chances: Array


@dataclass(frozen=True)
class ConditionalTable:
    """A column of any network. ``chances`` has an axis for each parent, and a last one for its own states."""

    variable: Variable
    parents: tuple[Variable, ...]
    chances: Array


@dataclass(frozen=True)
class ForestModel:
    families: tuple[Family, ...]  # parents before their children
    target: Family | None = None

    @cached_property
    def all_families(self) -> tuple[Family, ...]:
        """The target comes first. Codes and results of inference are in this order."""
        return self.families if self.target is None else (self.target, *self.families)

    @cached_property
    def variables(self) -> list[Variable]:
        return [family.variable for family in self.all_families]

    @cached_property
    def index(self) -> dict[str, int]:
        return {variable.name: k for k, variable in enumerate(self.variables)}

    def parents(self, family: Family) -> list[Variable]:
        """In the order of the axes of its table."""
        target = [] if self.target is None or family is self.target else [self.target.variable]
        return target + ([family.parent] if family.parent else [])

    @property
    def tables(self) -> list[ConditionalTable]:
        found = []
        for family in self.all_families:
            parents = tuple(self.parents(family))
            shape = [len(variable.states) for variable in (*parents, family.variable)]
            found.append(ConditionalTable(family.variable, parents, family.chances.reshape(shape)))
        return found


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
    """Shaped like a family's chances."""
    if tables.target is not None and name == tables.target.name:
        return tables.class_totals[None, None]
    own = tables.index[name]
    counts = np.atleast_3d(tables.table(own if parent is None else tables.index[parent], own))
    return np.moveaxis(counts.sum(axis=0, keepdims=True) if parent is None else counts, -1, 0)


def fit_network(
    tables: PairTables, parents: dict[str, str | None], s: float, rows: float, *, each_cell: float | None = None
) -> ForestModel:
    """The tables are posterior means, so no chance is zero.

    A plain tree spreads ``s`` over each whole table, so that every root gives the same distribution. A classifier
    spreads it over each conditional distribution, which predicts better. ``each_cell`` replaces both. With gaps among
    the ``rows``, the tables are made to agree on each column's shares, and the root plays no part in a classifier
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

    def family(variable: Variable, parent: str | None) -> Family:
        counts, given = (
            posterior(variable.name, parent),
            None if parent is None else tables.variables[tables.index[parent]],
        )
        return Family(variable, given, counts / counts.sum(axis=-1, keepdims=True))

    families = tuple(family(tables.variables[tables.index[name]], parent) for name, parent in parents.items())
    return ForestModel(families, None if tables.target is None else family(tables.target, None))


def conditionals_frame(network: ForestModel, tables: PairTables, s: float) -> pd.DataFrame:
    """A chance ranges over ``[n, n + s] / (parents' n + s)`` under either set of priors.

    With gaps the network's own chance can lie outside that, and the range is then widened to hold it.
    """
    rows = []
    for family in network.all_families:
        own, parent, target = family.variable, family.parent, None if family is network.target else network.target
        counts = family_counts(tables, own.name, parent.name if parent else None)
        most = counts.sum(axis=-1) + s
        for c, i, j in np.ndindex(counts.shape):
            row = {"variable": own.name, "state": own.states[j]}
            given = {"parent": parent and parent.name, "parent_state": parent and parent.states[i]}
            chance = family.chances[c, i, j]
            lower, upper = min(counts[c, i, j] / most[c, i], chance), max((counts[c, i, j] + s) / most[c, i], chance)
            by_class = {} if network.target is None else {"target_state": target and target.variable.states[c]}
            rows.append({**row, **given, "probability": chance, "lower": lower, "upper": upper, **by_class})
    return pd.DataFrame(rows)
