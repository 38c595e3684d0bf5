"""The format ``robusttree-model``, written and read: the network, and how its rows are read."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from robusttree.data.columns.recipes import Choice, OneHot
from robusttree.data.columns.variable import MISSING_STATE, RARE_STATE, Variable
from robusttree.data.options import ReadOptions
from robusttree.model.fitted_model import FittedModel
from robusttree.model.network import Family, Network
from robusttree.model.outside_columns import OutsideColumn
from robusttree.model.score import Score, Term
from robusttree.storage.documents import json_text
from robusttree.storage.type_checks import Damaged, decode_as, expect

FORMAT, VERSION = "robusttree-model", 2  # a model without a score is still written as version 1


@dataclass(frozen=True)
class _Reading:
    """The options that give cells their meaning."""

    missing: str
    na: tuple[str, ...] | None
    also_na: tuple[str, ...]
    column_na: Mapping[str, tuple[str, ...]]
    rename: Mapping[str, str]
    keep_case: bool
    keep_spelling: bool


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
    reading: _Reading
    variables: list[Variable]
    tables: list[_Table]
    score: _Score | None = None
    outside: tuple[OutsideColumn, ...] = ()


def _entries(variable: Variable) -> dict[str, Any]:
    usual = asdict(Variable("", ()))
    return {key: value for key, value in asdict(variable).items() if value != usual[key]}


def write_model(model: FittedModel) -> str:
    network = model.network
    document: dict[str, Any] = {
        "format": FORMAT,
        "version": 1 if model.score is None else VERSION,
        "target": network.target and network.target.variable.name,
        "reading": {each.name: getattr(model.options, each.name) for each in fields(_Reading)},
        "variables": [_entries(network.variables[network.index[name]]) for name in model.names],
        "tables": [
            {
                "variable": each.variable.name,
                "parent": each.parent and each.parent.name,
                "chances": each.chances.tolist(),
            }
            for each in network.all_families
        ],
    }
    if outside := [each for each in model.outside if not each.may_identify]:
        document["outside"] = [{"variable": _entries(each.variable), "rows": each.rows} for each in outside]
    if model.score is not None:
        terms = [vars(term) | {"logarithms": term.logarithms.ravel().tolist()} for term in model.score.terms]
        document["score"] = {"shares": model.score.shares.tolist(), "terms": terms}
    return json_text(document)


def read_model(stored: dict[str, Any]) -> FittedModel:
    document = decode_as(_Document, stored)
    variables = {variable.name: variable for variable in document.variables}
    for variable in document.variables:
        _check(variable)
    named = [table.variable for table in document.tables]
    expect(len(variables) == len(document.variables) > 0, "the variables must have different names")
    expect(sorted(named) == sorted(variables), "there must be one table for each variable")
    expect(document.target in (None, named[0]), "the target's table must come first")
    for each in document.outside:
        fits = len(each.rows) == len(each.variable.states) > 0 and min(each.rows) >= 0 < sum(each.rows)
        expect(fits, f"the column {each.variable.name!r} must have rows for its states")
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
        expect(
            chances.min() > 0 and np.allclose(chances.sum(axis=-1), 1, atol=1e-9, rtol=0),
            f"the chances of {own.name!r} must be positive and add up to 1",
        )
        families[own.name] = Family(own, parent, chances)
    target = families.pop(document.target) if document.target is not None else None
    return FittedModel(
        Network(tuple(families.values()), target),
        tuple(variables),
        ReadOptions(**asdict(document.reading)).for_new_rows(),
        score=None if stored["version"] == 1 else _read_score(document, variables),
        outside=document.outside,
    )


def _read_score(document: _Document, variables: Mapping[str, Variable]) -> Score:
    if document.score is None or document.target is None:
        raise Damaged("a model of version 2 must have a target and a score")
    classes, shares, terms = len(variables[document.target].states), np.array(document.score.shares), []
    expect(len(shares) == classes and shares.min() > 0, "the score must have a positive share for each class")
    for term in document.score.terms:
        fits = len(term.names) in (1, 2) and {*term.names} <= variables.keys() - {document.target}
        expect(fits, "a term of the score must be about one or two of the variables")
        shape = *(len(variables[name].states) for name in term.names), classes
        expect(len(term.logarithms) == math.prod(shape), "a term of the score does not fit its states")
        expect(0 <= term.weight < 1e6 and max(map(abs, term.logarithms)) < 1e6, "a term of the score is out of range")
        terms.append(Term(term.names, term.weight, np.reshape(term.logarithms, shape)))
    return Score(shares, tuple(terms))


def _check(variable: Variable) -> None:
    states, recipe = [state for state in variable.states if state != MISSING_STATE], variable.recipe
    fits = len(set(variable.states)) == len(variable.states) > 1 and variable.decimal in (None, ".", ",")
    fits = fits and (not variable.pools or RARE_STATE in states)
    if variable.bins is not None:
        rising = all(a < b for a, b in pairwise(variable.bins))
        fits = fits and rising and len(variable.bins) + 1 == len(states) == len(variable.typical) and recipe is None
        fits = fits and (not variable.quantiles or (len(variable.quantiles) == len(states) and all(variable.quantiles)))
    if isinstance(recipe, OneHot):
        fits = fits and 2 <= len(recipe.columns) <= len(states) <= len(recipe.columns) + 1
        fits = fits and len(recipe.labels) in (0, len(recipe.columns))
    elif recipe is not None:
        fits = (
            fits
            and len(states) == 2
            and (not isinstance(recipe, Choice) or bool(recipe.separator and (recipe.options or recipe.other)))
        )
    expect(fits, f"the states of {variable.name!r} do not fit how it is read")
