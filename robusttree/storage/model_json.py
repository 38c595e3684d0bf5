"""The format ``robusttree-model``, written and read: the network, and how its rows are read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.model.answer_rates import AnswerRates
from robusttree.model.bounds import TreeCounts
from robusttree.model.derived import Derived
from robusttree.model.fitted_model import FittedModel, ModelKind
from robusttree.model.follow_ups import FollowUp
from robusttree.model.forest_model import forest_families, forest_of
from robusttree.model.nodes import BayesNet
from robusttree.model.outside_columns import OutsideColumn
from robusttree.model.score import Score, Term
from robusttree.names import Pair
from robusttree.storage.column_entries import (
    Reading,
    check_outside,
    check_probabilities,
    checked_variables,
    outside_entries,
    reading_entries,
    variable_entries,
)
from robusttree.storage.documents import json_text
from robusttree.storage.node_entries import (
    StoredNode,
    check_rules,
    has_products,
    node_entries,
    read_nodes,
    rule_entries,
)
from robusttree.storage.type_checks import Damaged, decode_as, expect

FORMAT, VERSION = "robusttree-model", 4  # a model is written in the earliest version that can hold it
_OF_A_NETWORK = 3


@dataclass(frozen=True)
class _Table:
    variable: str
    parent: str | None
    chances: list[list[list[float]]]
    counts: list[list[list[float]]] | None = None  # as in ``TreeCounts``


@dataclass(frozen=True)
class _Term:
    names: tuple[str, ...]
    weight: float
    logarithms: list[float]  # flat, with the class running fastest


@dataclass(frozen=True)
class _Score:
    shares: list[float]
    terms: list[_Term]


@dataclass(frozen=True)
class _Document:
    target: str | None
    reading: Reading
    variables: list[Variable]
    tables: tuple[_Table, ...] = ()  # of a tree
    nodes: tuple[StoredNode, ...] = ()  # of a network
    settled: tuple[Pair, ...] = ()
    score: _Score | None = None
    outside: tuple[OutsideColumn, ...] = ()
    kind: str = ModelKind.NETWORK.value  # from version 3
    s: float | None = None  # of a tree that has its counts
    derived: tuple[Derived, ...] = ()
    follow_ups: tuple[FollowUp, ...] = ()
    answer_rates: tuple[AnswerRates, ...] = ()


def _version(model: FittedModel) -> int:
    if model.kind is ModelKind.TREE:
        return 1 if model.score is None else 2
    return _OF_A_NETWORK if model.kind is ModelKind.NETWORK and not has_products(model) else VERSION


def write_model(model: FittedModel) -> str:
    network = model.network
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": _version(model),
        "target": model.target,
        "reading": reading_entries(model.options),
        "variables": [variable_entries(network.variables[network.index[name]]) for name in model.names],
    }
    if model.kind is ModelKind.TREE:
        families = forest_families(network, has_target=model.target is not None)
        document["tables"] = [
            {"variable": x.name, "parent": parent.name if parent else None, "chances": table.tolist()}
            for x, parent, table in families
        ]
        if model.counted is not None:
            document["s"] = model.counted.s
            for entry, counts in zip(document["tables"], model.counted.tables, strict=True):
                entry["counts"] = (
                    counts if (counts % 1).any() or counts.max() > 2**53 else counts.astype(int)
                ).tolist()
    else:
        document |= {"nodes": node_entries(model), "settled": sorted(model.settled)}
        document |= {} if model.kind is ModelKind.NETWORK else {"kind": model.kind.value}
    if outside := outside_entries(model.outside):
        document["outside"] = outside
    if model.score is not None:
        terms = [vars(term) | {"logarithms": term.logarithms.ravel().tolist()} for term in model.score.terms]
        document["score"] = {"shares": model.score.shares.tolist(), "terms": terms}
    return json_text(document | rule_entries(model))


def read_model(stored: dict[str, Any]) -> FittedModel:
    document = decode_as(_Document, stored)
    expect(document.kind in {*ModelKind} - {ModelKind.TREE}, "its kind must be network, dag or imported")
    kind = ModelKind.TREE if stored["version"] < _OF_A_NETWORK else ModelKind(document.kind)
    variables = checked_variables(document.variables, may_be_constant=kind in (ModelKind.DAG, ModelKind.IMPORTED))
    check_outside(document.outside)
    expect(document.target in (None, *variables), "the target must be one of the variables")
    is_tree = kind is ModelKind.TREE
    network, reliability = (
        (_read_forest(document, variables), None)
        if is_tree
        else read_nodes(document.nodes, variables, has_zeros=kind is ModelKind.IMPORTED)
    )
    check_rules(network, document.derived, document.follow_ups, document.answer_rates)
    return FittedModel(
        network=network,
        names=tuple(variables),
        options=document.reading.options,
        score=_read_score(document, variables) if stored["version"] == 2 else None,
        outside=document.outside,
        target=document.target,
        kind=kind,
        settled=frozenset(document.settled),
        checked_on=reliability,
        counted=_read_counts(document) if is_tree else None,
        derived=document.derived,
        follow_ups=document.follow_ups,
        answer_rates=document.answer_rates,
    )


def _read_counts(document: _Document) -> TreeCounts | None:
    if document.s is None:
        return None
    expect(0 < document.s < 1e100, "s must be positive")
    found = []
    for table in document.tables:
        (classes, given, own), counts = np.shape(table.chances), table.counts or []
        fits = len(counts) == classes and all(len(x) == given + 1 and {*map(len, x)} == {own + 1} for x in counts)
        expect(fits, f"the counts of {table.variable!r} do not fit its states")
        found.append(np.array(counts, dtype=float))
        expect(0 <= found[-1].min() <= found[-1].max() < 1e100, f"the counts of {table.variable!r} are out of range")
    return TreeCounts(document.s, tuple(found))


def _read_forest(document: _Document, variables: Mapping[str, Variable]) -> BayesNet:
    parents = {table.variable: table.parent for table in document.tables}
    expect(
        sorted(table.variable for table in document.tables) == sorted(variables),
        "there must be one table for each variable",
    )
    expect(document.target in (None, document.tables[0].variable), "the target's table must come first")
    tables: dict[str, Array] = {}
    for table in document.tables:
        expect(
            table.parent is None or table.parent in tables.keys() - {document.target},
            "a parent must come before its child",
        )
        classes = 1 if document.target in (None, table.variable) else len(variables[str(document.target)].states)
        given, own = 1 if table.parent is None else len(variables[table.parent].states), variables[table.variable]
        fits = all(len(x) == given and all(len(y) == len(own.states) for y in x) for x in table.chances)
        expect(fits and len(table.chances) == classes, f"the table of {own.name!r} does not fit its states")
        tables[own.name] = np.array(table.chances, dtype=float)
        check_probabilities(tables[own.name], own.name)
    ordered = [variables[name] for name in tables]
    return forest_of(ordered, parents, list(tables.values()), has_target=document.target is not None)


def _read_score(document: _Document, variables: Mapping[str, Variable]) -> Score:
    if document.score is None or document.target is None:
        raise Damaged("a model of version 2 must have a target and a score")
    classes, shares, terms = len(variables[document.target].states), np.array(document.score.shares), []
    expect(len(shares) == classes and shares.min() > 0, "the score must have a positive share for each class")
    check_probabilities(shares, "the classes")
    for term in document.score.terms:
        fits = len(term.names) in (1, 2) and {*term.names} <= variables.keys() - {document.target}
        expect(fits, "a term of the score must be about one or two of the variables")
        shape = *(len(variables[name].states) for name in term.names), classes
        expect(len(term.logarithms) == math.prod(shape), "a term of the score does not fit its states")
        expect(0 <= term.weight < 1e6 and max(map(abs, term.logarithms)) < 1e6, "a term of the score is out of range")
        terms.append(Term(term.names, term.weight, np.reshape(term.logarithms, shape)))
    scored = [frozenset(term.names) for term in document.score.terms]
    singles = {frozenset([name]) for name in variables if name != document.target}
    edges = {frozenset((table.variable, table.parent)) for table in document.tables}
    expect(len(set(scored)) == len(scored), "the score must have no term twice")
    expect(
        singles <= set(scored) <= singles | edges,
        "the score must have a term for each variable, and others only for edges",
    )
    return Score(shares, tuple(terms))
