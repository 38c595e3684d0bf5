"""What stored trees, models and networks share: their columns, and how rows are read for them."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import asdict, dataclass, fields
from itertools import pairwise
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.recipes import Choice, OneHot
from robusttree.data.columns.variable import MISSING_STATE, RARE_STATE, Variable
from robusttree.data.options import ReadOptions
from robusttree.model.outside_columns import OutsideColumn
from robusttree.storage.type_checks import expect


@dataclass(frozen=True)
class Reading:
    """The options that give cells their meaning."""

    missing: str
    na: tuple[str, ...] | None
    also_na: tuple[str, ...]
    column_na: Mapping[str, tuple[str, ...]]
    rename: Mapping[str, str]
    keep_case: bool
    keep_spelling: bool

    @property
    def options(self) -> ReadOptions:
        return ReadOptions(**asdict(self)).for_new_rows()


@dataclass(frozen=True)
class SetAside:
    name: str
    reason: str


def reading_entries(options: ReadOptions) -> dict[str, Any]:
    return {each.name: getattr(options, each.name) for each in fields(Reading)}


def variable_entries(variable: Variable) -> dict[str, Any]:
    usual = asdict(Variable("", ()))
    return {key: value for key, value in asdict(variable).items() if value != usual[key] and key != "spans"}


def checked_variables(variables: Sequence[Variable], *, may_be_constant: bool = False) -> dict[str, Variable]:
    for variable in variables:
        _check_variable(variable, 1 if may_be_constant else 2)
    by_name = {variable.name: variable for variable in variables}
    expect(len(by_name) == len(variables) > 0, "the variables must have different names")
    return by_name


def _check_variable(variable: Variable, fewest_states: int) -> None:
    states, recipe = [state for state in variable.states if state != MISSING_STATE], variable.recipe
    fits = len(set(variable.states)) == len(variable.states) >= fewest_states and variable.decimal in (None, ".", ",")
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


def outside_entries(outside: Iterable[OutsideColumn]) -> list[dict[str, Any]]:
    return [
        {"variable": variable_entries(each.variable), "rows": each.rows} for each in outside if not each.may_identify
    ]


def check_outside(outside: Iterable[OutsideColumn]) -> None:
    for each in outside:
        fits = len(each.rows) == len(each.variable.states) > 0 and min(each.rows) >= 0 < sum(each.rows)
        expect(fits, f"the column {each.variable.name!r} must have rows for its states")


def check_probabilities(chances: Array, name: str) -> None:
    are_chances = chances.min() > 0 and np.allclose(chances.sum(axis=-1), 1, atol=1e-9, rtol=0)
    expect(are_chances, f"the probabilities of {name!r} must be positive and add up to 1")
