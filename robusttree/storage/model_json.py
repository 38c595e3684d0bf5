"""The format ``robusttree-model``, written and read: the network, and how its rows are read."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from robusttree.data.columns.variable import Variable
from robusttree.model.fitted_model import FittedModel
from robusttree.model.forest_model import Family, ForestModel
from robusttree.model.outside_columns import OutsideColumn
from robusttree.model.score import Score, Term
from robusttree.storage.column_entries import (
    Reading,
    check_chances,
    check_outside,
    check_variable,
    outside_entries,
    reading_entries,
    variable_entries,
)
from robusttree.storage.documents import json_text
from robusttree.storage.type_checks import Damaged, decode_as, expect

FORMAT, VERSION = "robusttree-model", 2  # a model without a score is still written as version 1


@dataclass(frozen=True)
class _Table:
    variable: str
    parent: str | None
    chances: list[list[list[float]]]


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
    tables: list[_Table]
    score: _Score | None = None
    outside: tuple[OutsideColumn, ...] = ()


def write_model(model: FittedModel) -> str:
    network = model.network
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": 1 if model.score is None else VERSION,
        "target": network.target and network.target.variable.name,
        "reading": reading_entries(model.options),
        "variables": [variable_entries(network.variables[network.index[name]]) for name in model.names],
        "tables": [
            {
                "variable": each.variable.name,
                "parent": each.parent and each.parent.name,
                "chances": each.chances.tolist(),
            }
            for each in network.all_families
        ],
    }
    if outside := outside_entries(model.outside):
        document["outside"] = outside
    if model.score is not None:
        terms = [vars(term) | {"logarithms": term.logarithms.ravel().tolist()} for term in model.score.terms]
        document["score"] = {"shares": model.score.shares.tolist(), "terms": terms}
    return json_text(document)


def read_model(stored: dict[str, Any]) -> FittedModel:
    document = decode_as(_Document, stored)
    variables = {variable.name: variable for variable in document.variables}
    for variable in document.variables:
        check_variable(variable)
    named = [table.variable for table in document.tables]
    expect(len(variables) == len(document.variables) > 0, "the variables must have different names")
    expect(sorted(named) == sorted(variables), "there must be one table for each variable")
    expect(document.target in (None, named[0]), "the target's table must come first")
    check_outside(document.outside)
    families: dict[str, Family] = {}
    for table in document.tables:
        expect(
            table.parent is None or table.parent in families.keys() - {document.target},
            "a parent must come before its child",
        )
        classes = 1 if document.target in (None, table.variable) else len(variables[named[0]].states)
        parent, own = None if table.parent is None else variables[table.parent], variables[table.variable]
        shape = classes, len(parent.states) if parent else 1, len(own.states)
        fits = len(table.chances) == classes and all(
            len(x) == shape[1] and all(len(y) == shape[2] for y in x) for x in table.chances
        )
        expect(fits, f"the table of {own.name!r} does not fit its states")
        chances = np.array(table.chances, dtype=float)
        check_chances(chances, own.name)
        families[own.name] = Family(own, parent, chances)
    target = families.pop(document.target) if document.target is not None else None
    return FittedModel(
        ForestModel(tuple(families.values()), target),
        tuple(variables),
        document.reading.options,
        score=None if stored["version"] == 1 else _read_score(document, variables),
        outside=document.outside,
    )


def _read_score(document: _Document, variables: Mapping[str, Variable]) -> Score:
    if document.score is None or document.target is None:
        raise Damaged("a model of version 2 must have a target and a score")
    classes, shares, terms = len(variables[document.target].states), np.array(document.score.shares), []
    expect(len(shares) == classes and shares.min() > 0, "the score must have a positive share for each class")
    check_chances(shares, "the classes")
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
