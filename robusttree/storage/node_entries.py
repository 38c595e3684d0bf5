"""The keys that hold a network's model, in its own file and in the network's."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.model.answer_rates import AnswerRates
from robusttree.model.derived import Derived
from robusttree.model.fitted_model import FittedModel
from robusttree.model.follow_ups import FollowUp
from robusttree.model.levels import Levels, states_of_levels
from robusttree.model.nodes import LARGEST_LOG_ODDS, BayesNet, Node, Product, Terms
from robusttree.model.reliability import Reliability, usual_shared
from robusttree.storage.type_checks import Damaged, expect

_MOST_TERMS = 500


@dataclass(frozen=True)
class StoredProduct:
    parents: tuple[int, int]
    scores: tuple[list[float], list[float]]
    effect: list[float]


@dataclass(frozen=True)
class StoredTerms:
    intercept: list[float]
    parents: list[list[float]]  # each flat, with the column's own level running fastest
    floor: list[float]
    products: tuple[StoredProduct, ...] = ()


@dataclass(frozen=True)
class StoredNode:
    variable: str
    parents: tuple[str, ...]
    table: list[float] | None = None  # flat: the first parent runs slowest, and the column's own level fastest
    terms: StoredTerms | None = None
    levels: Levels | None = None
    rows: list[float] | None = None  # the effective ones in each level
    misfit: list[float] | None = None  # given each node
    shared: list[float] | None = None  # with each node, as in ``Reliability``
    scarce: tuple[tuple[int, int, float], ...] = ()  # a node, its state, and what is shared with that


def has_products(model: FittedModel) -> bool:
    """Release 0.5 would pass over them and give other answers, so they need a later version of the format."""
    return any(isinstance(node.conditional, Terms) and node.conditional.products for node in model.network.nodes)


def node_entries(model: FittedModel) -> list[dict[str, Any]]:
    entries: list[dict[str, Any]] = []
    for node in model.network.nodes:
        own = node.conditional
        entries.append({"variable": node.variable.name, "parents": [model.variables[x].name for x in node.parents]})
        entries[-1] |= {"terms": _terms_entry(own)} if isinstance(own, Terms) else {"table": own.ravel().tolist()}
        if node.levels is not None:
            entries[-1]["levels"] = {
                key: value for key, value in asdict(node.levels).items() if key != "steps" or value
            }
    if (reliability := model.reliability) is not None:
        usual = usual_shared(reliability.rows)
        for k, entry in enumerate(entries):
            entry["rows"] = reliability.rows[k].tolist()
            entry["misfit"] = [x or 0 for x in reliability.misfit[k].tolist()]
            if (reliability.shared[k] != usual[k]).any():
                entry["shared"] = reliability.shared[k].tolist()
        for (asked, given, state), share in reliability.scarce.items():
            entries[asked].setdefault("scarce", []).append([given, state, share])
    return entries


def _terms_entry(terms: Terms) -> dict[str, Any]:
    flat = [term.ravel().tolist() for term in terms.of_parents]
    entry: dict[str, Any] = {"intercept": terms.intercept.tolist(), "parents": flat, "floor": terms.floor.tolist()}
    products = [
        vars(StoredProduct(x.parents, (x.scores[0].tolist(), x.scores[1].tolist()), x.effect.tolist()))
        for x in terms.products
    ]
    return entry | {"products": products} if products else entry


def read_nodes(
    stored: Sequence[StoredNode], variables: Mapping[str, Variable], *, has_zeros: bool = False
) -> tuple[BayesNet, Reliability | None]:
    expect(sorted(each.variable for each in stored) == sorted(variables), "there must be one node for each variable")
    index, nodes = dict[str, int](), list[Node]()
    for each in stored:
        expect(len(index.keys() & each.parents) == len(each.parents), "a parent must come once, before its child")
        variable, parents = variables[each.variable], tuple(index[name] for name in each.parents)
        if each.levels is not None:
            _check_levels(variable, each.levels)
        shape = [*(nodes[k].size for k in parents), len(states_of_levels(variable, each.levels))]
        conditional = (
            _read_table(each, shape, has_zeros) if each.terms is None else _read_terms(each.variable, each.terms, shape)
        )
        index[each.variable] = len(nodes)
        nodes.append(Node(variable, parents, conditional, each.levels))
    has_none = all(each.rows is None and each.misfit is None for each in stored)
    return BayesNet(tuple(nodes)), None if has_none else _read_reliability(stored, nodes)


def _read_reliability(stored: Sequence[StoredNode], nodes: Sequence[Node]) -> Reliability:
    rows = tuple(_amounts(each.rows, node.size) for each, node in zip(stored, nodes, strict=True))
    misfit = np.array([_amounts(each.misfit, len(nodes)) for each in stored])
    shared = [
        usual if each.shared is None else _amounts(each.shared, len(nodes))
        for each, usual in zip(stored, usual_shared(rows), strict=True)
    ]
    scarce = {(k, given, state): share for k, each in enumerate(stored) for given, state, share in each.scarce}
    fits = all(0 <= given < len(nodes) and 0 <= share <= 1 for (_, given, _), share in scarce.items())
    expect(fits, "what two nodes share must lie between 0 and 1")
    return Reliability(rows, misfit, np.array(shared), scarce)


def _amounts(values: list[float] | None, length: int) -> Array:
    if values is None or len(values) != length or not 0 <= min(values) <= max(values) < 1e100:
        raise Damaged("each node must have its rows and its misfits, none negative")
    return np.array(values, dtype=float)


def _check_levels(variable: Variable, levels: Levels) -> None:
    fits = variable.bins is not None and {*variable.bins} <= {*levels.cuts} and all(levels.quantiles)
    fits = fits and all(a < b for a, b in pairwise(levels.cuts)) and levels.least <= levels.most
    expect(
        fits and len(levels.cuts) + 1 == len(levels.means) == len(levels.quantiles),
        f"the levels of {variable.name!r} do not fit its bins",
    )


def _read_table(stored: StoredNode, shape: list[int], has_zeros: bool) -> Array:
    expect(len(stored.table or ()) == math.prod(shape), f"the table of {stored.variable!r} does not fit its states")
    table = np.array(stored.table, dtype=float).reshape(shape)
    is_in_range = (table.min() >= 0 if has_zeros else table.min() > 0) and table.max() <= 1
    is_distribution = is_in_range and np.allclose(table.sum(axis=-1), 1, atol=1e-3, rtol=0)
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
    products = tuple(_read_product(name, each, shape) for each in stored.products)
    terms = Terms(np.array(stored.intercept, dtype=float), of_parents, np.array(stored.floor, dtype=float), products)
    are_small = terms.reach <= LARGEST_LOG_ODDS and np.abs(terms.intercept).max() < 1e3
    expect(are_small and 0 < min(stored.floor) <= sum(stored.floor) < 1, f"the terms of {name!r} are out of range")
    return terms


def _read_product(name: str, stored: StoredProduct, shape: list[int]) -> Product:
    first, second = stored.parents
    lengths = [*map(len, stored.scores), len(stored.effect)]
    fits = 0 <= first < second < len(shape) - 1 and lengths == [shape[first], shape[second], shape[-1]]
    expect(fits, f"a product among the terms of {name!r} does not fit its parents")
    scores = np.array(stored.scores[0], dtype=float), np.array(stored.scores[1], dtype=float)
    return Product(stored.parents, scores, np.array(stored.effect, dtype=float))


def rule_entries(model: FittedModel) -> dict[str, Any]:
    """The columns that follow from others, or that others tell to be blank."""
    rules = {"derived": model.derived, "follow_ups": model.follow_ups, "answer_rates": model.answer_rates}
    return {key: list(map(vars, own)) for key, own in rules.items() if own}


def check_rules(
    network: BayesNet, derived: Sequence[Derived], follow_ups: Sequence[FollowUp], answer_rates: Sequence[AnswerRates]
) -> None:
    nodes = {node.variable.name: node for node in network.nodes}
    for each in derived:
        expect(len(nodes.keys() & {each.column, each.source}) == 2, "a derived column must join two of the variables")
        column, source = nodes[each.column], nodes[each.source]
        kind = {(True, True): "curve", (False, True): "bands", (False, False): "states"}
        fits = kind.get((column.levels is not None, source.levels is not None)) == each.kind
        fits = fits and len(each.xs) == len(each.ys) > 1 and all(a <= b for a, b in pairwise(each.xs))
        fits = fits and (each.kind == "curve" or set(each.ys) <= set(range(column.size)))
        expect(fits, f"how {each.column!r} derives from {each.source!r} does not fit their states")
    for own in follow_ups:
        expect(len(nodes.keys() & {own.column, own.teller}) == 2, "a follow-up question must join two of the variables")
        teller = nodes[own.teller]
        fits = set(own.levels) < set(np.flatnonzero(~teller.is_missing).tolist()) and 0 < own.stray <= 1
        expect(fits, f"the follow-up question {own.column!r} does not fit the states of {own.teller!r}")
    for x in answer_rates:
        expect(len(nodes.keys() & {x.column, x.teller}) == 2, "answer rates must join two of the variables")
        fits = len(x.rates) == nodes[x.teller].size and all(0 < rate <= 1 for rate in x.rates)
        expect(fits, f"the answer rates of {x.column!r} do not fit the states of {x.teller!r}")
