"""Columns that look like the rows' weights, by their names and values."""

import re

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.labels import plain_number

_FREQUENCY_NAMES = {"freq", "frequency", "count", "counts", "n", "weights", "wgt", "fweight", "sample_weight"}
_SURVEY_WEIGHT = re.compile(
    r".*(?:(?:survey|sampl\w*|design|final|person|household|post.?strat\w*|raking|case)\W?_?(?:weight|wt)s?|wgt|wght)\w*"
    r"|[pd]weights?|(?:per|hh|final|fin)wt|wt(?:int|mec|ss|fa)\w*",
    re.IGNORECASE,
)
_ANY_WEIGHT = re.compile(r".*(?:weight|gewicht|pond[eé]r|poids|peso).*|(?:.*[\W_])?wts?(?:[\W_].*)?|w", re.IGNORECASE)
_BARE_WEIGHT = re.compile(r"(?:weight|wt|gewicht)s?\W?_?[0-9]?", re.IGNORECASE)
_LONGEST_NAME = 60
_SCALE_DIGITS = 4  # significant ones, beyond which a number was computed and not read off a scale
_BODY = (20, 300)  # the mean weight of people, in kilograms or pounds
_UNEVEN = 0.4  # standard deviation over mean, which the body weights of one species stay below


def _names_a_weight(name: str) -> bool:
    return len(name) <= _LONGEST_NAME and bool(_ANY_WEIGHT.fullmatch(name) or _SURVEY_WEIGHT.fullmatch(name))


def _values(variable: Variable) -> Array:
    """Return ``[state, quantile]``, which is empty unless all states are numbers or bins."""
    states = [state for state in variable.states if state != MISSING_STATE]
    if variable.bins is None and all(map(plain_number, states)):
        return np.array(states, dtype=float)[:, None]
    return np.array(variable.quantiles, dtype=float)


def is_frequency(variable: Variable) -> bool:
    if variable.name.lower() not in _FREQUENCY_NAMES:
        return False
    values = _values(variable)
    return bool(values.size) and (not _names_a_weight(variable.name) or bool((values == values.round()).all()))


def is_survey_weight(variable: Variable, totals: Array) -> bool:
    """``totals`` counts its states. Unlike a body's weight, a survey's averages 1, or is computed and very uneven."""
    if not _names_a_weight(variable.name):
        return False
    values = _values(variable)
    if not values.size or not totals[: len(values)].any() or values.min() < 0 or values.max() > 1e30:
        return False
    if _SURVEY_WEIGHT.fullmatch(variable.name):
        return True
    if (values == values.round()).all():
        return False
    mean, square = (np.average(x.mean(axis=1), weights=totals[: len(values)]) for x in (values, values**2))
    is_computed = np.mean([float(f"{x:.{_SCALE_DIGITS}g}") != x and x % 1 > 0 for x in values.flat]) > 0.8
    is_uneven = square > (1 + _UNEVEN**2) * mean**2
    is_a_body = _BODY[0] <= mean <= _BODY[1]
    return bool(
        0.75 <= mean <= 1.3 or (_BARE_WEIGHT.fullmatch(variable.name) and is_computed and is_uneven and not is_a_body)
    )
