"""The keys that hold a network's model, in its own file and in the network's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.model.fitted_model import FittedModel
from robusttree.model.intervals import Reliability
from robusttree.model.levels import Levels, states_of_levels
from robusttree.model.nodes import LARGEST_LOG_ODDS, BayesNet, Node, Terms
from robusttree.storage.type_checks import Damaged, expect

_MOST_TERMS = 16


@dataclass(frozen=True)
class StoredTerms:
    intercept: list[float]
    parents: list[list[float]]  # each flat, with the column's own level running fastest
    floor: list[float]


@dataclass(frozen=True)
class StoredNode:
    variable: str
    parents: tuple[str, ...]
    table: list[float] | None = None  # flat: the first parent runs slowest, and the column's own level fastest
    terms: StoredTerms | None = None
    levels: Levels | None = None
    rows: list[float] | None = None  # the effective ones in each level
    misfit: list[float] | None = None  # given each node


def node_entries(model: FittedModel) -> list[dict[str, Any]]:
    entries = []
    for k, node in enumerate(model.network.nodes):
        own = node.conditional
        entry: dict[str, Any] = {
            "variable": node.variable.name,
            "parents": [model.variables[x].name for x in node.parents],
        }
        if isinstance(own, Terms):
            flat = [term.ravel().tolist() for term in own.of_parents]
            entry["terms"] = vars(StoredTerms(own.intercept.tolist(), flat, own.floor.tolist()))
        else:
            entry["table"] = own.ravel().tolist()
        if node.levels is not None:
            entry["levels"] = asdict(node.levels)
        if model.reliability is not None:
            entry["rows"] = model.reliability.rows[k].tolist()
            entry["misfit"] = [x or 0 for x in model.reliability.misfit[k].tolist()]
        entries.append(entry)
    return entries


def read_nodes(stored: Sequence[StoredNode], variables: Mapping[str, Variable]) -> tuple[BayesNet, Reliability | None]:
    expect(sorted(each.variable for each in stored) == sorted(variables), "there must be one node for each variable")
    index, nodes = dict[str, int](), list[Node]()
    for each in stored:
        expect(len(index.keys() & each.parents) == len(each.parents), "a parent must come once, before its child")
        variable, parents = variables[each.variable], tuple(index[name] for name in each.parents)
        if each.levels is not None:
            _check_levels(variable, each.levels)
        shape = [*(nodes[k].size for k in parents), len(states_of_levels(variable, each.levels))]
        conditional = _read_table(each, shape) if each.terms is None else _read_terms(each.variable, each.terms, shape)
        index[each.variable] = len(nodes)
        nodes.append(Node(variable, parents, conditional, each.levels))
    network = BayesNet(tuple(nodes))
    if all(each.rows is None and each.misfit is None for each in stored):
        return network, None
    rows = tuple(_amounts(each.rows, node.size) for each, node in zip(stored, nodes, strict=True))
    return network, Reliability(rows, np.array([_amounts(each.misfit, len(nodes)) for each in stored]))


def _amounts(values: list[float] | None, length: int) -> Array:
    if values is None or len(values) != length or not 0 <= min(values) <= max(values) < 1e100:
        raise Damaged("each node must have its rows and its misfits, none negative")
    return np.array(values, dtype=float)


def _check_levels(variable: Variable, levels: Levels) -> None:
    fits = variable.bins is not None and {*variable.bins} <= {*levels.cuts} and all(levels.quantiles)
    fits = fits and all(a < b for a, b in pairwise(levels.cuts))
    expect(
        fits and len(levels.cuts) + 1 == len(levels.means) == len(levels.quantiles),
        f"the levels of {variable.name!r} do not fit its bins",
    )


def _read_table(stored: StoredNode, shape: list[int]) -> Array:
    expect(len(stored.table or ()) == math.prod(shape), f"the table of {stored.variable!r} does not fit its states")
    table = np.array(stored.table, dtype=float).reshape(shape)
    is_distribution = 0 < table.min() <= table.max() <= 1 and np.allclose(table.sum(axis=-1), 1, atol=1e-3, rtol=0)
    expect(is_distribution, f"the probabilities of {stored.variable!r} must be positive and add up to 1")
    return table


def _read_terms(name: str, stored: StoredTerms, shape: list[int]) -> Terms:
    *sizes, own = shape
    fits = len(stored.intercept) == len(stored.floor) == own and 0 < len(sizes) <= _MOST_TERMS
    expect(
        fits and list(map(len, stored.parents)) == [size * own for size in sizes],
        f"the terms of {name!r} do not fit its states",
    )
    of_parents = tuple(np.array(term, dtype=float).reshape(-1, own) for term in stored.parents)
    terms = Terms(np.array(stored.intercept, dtype=float), of_parents, np.array(stored.floor, dtype=float))
    are_small = terms.reach <= LARGEST_LOG_ODDS and np.abs(terms.intercept).max() < 1e3
    expect(are_small and 0 < min(stored.floor) <= sum(stored.floor) < 1, f"the terms of {name!r} are out of range")
    return terms
