"""States as the user's own values: 3 and not "3", True and not "True"."""

import re
from collections import Counter
from dataclasses import replace
from itertools import pairwise
from typing import Any

import numpy as np
import pandas as pd

from robusttree.data.columns.histogram import Histogram
from robusttree.data.columns.profile import Profile
from robusttree.data.columns.variable import EMPTY_STATE, MISSING_STATE, RARE_STATE, Variable
from robusttree.data.labels import plain_number, spelling

_MADE_UP = (MISSING_STATE, RARE_STATE, EMPTY_STATE)
_QUANTILES = (np.arange(15) + 0.5) / 15  # the middle one is the median
_DATE = re.compile(r"[0-9]{4}-")
_TRUTH = {"true": True, "false": False}


def with_value_type(variable: Variable, profile: Profile) -> Variable:
    """A text file has no types, so its columns get those that pandas would give them."""
    if variable.declared:
        return variable  # it has its type
    if variable.bins is not None or profile.value_type not in (None, "text"):
        return replace(variable, value_type=profile.value_type)
    if profile.value_type is None:
        return variable
    if all(label in variable.states for label in profile.cells):
        return replace(variable, value_type="text")
    commonest = {spelling(label, variable.decimal): label for label, _ in Counter(profile.cells).most_common()[::-1]}
    own = tuple((state, commonest[state]) for state in variable.states if commonest.get(state, state) != state)
    return replace(variable, value_type="text", spellings=own)


def values_in_bins(numbers: Histogram, edges: tuple[float, ...]) -> dict[str, Any]:
    """Return the fields ``typical`` and ``quantiles`` of a measurement. An empty bin gets a value inside it."""
    is_finite = np.isfinite(numbers.tops)
    tops, weights, found = numbers.tops[is_finite], numbers.weights[is_finite], []
    ends = [0, *tops.searchsorted(edges, "right").tolist(), len(tops)]
    for k, (start, stop) in enumerate(pairwise(ends)):
        if start < stop:
            below = weights[start:stop].cumsum()
            found.append(tops[start + (below / below[-1]).round(10).searchsorted(_QUANTILES)].tolist())
        else:
            value = edges[k] if k < len(edges) else float(np.floor(max(edges, default=0) * 1.0001) + 1)
            found.append([value] * len(_QUANTILES))
    return {"typical": tuple(own[len(own) // 2] for own in found), "quantiles": tuple(map(tuple, found))}


def value_type(variable: Variable) -> str:
    if variable.value_type is not None:
        return variable.value_type
    if variable.bins is not None:
        return "integer" if all(value.is_integer() for value in variable.typical) else "float"
    states = [state for state in variable.states if state not in _MADE_UP]
    if all(state.lower() in _TRUTH for state in states) and len(set(map(str.lower, states))) == len(states):
        return "boolean"
    if all(plain_number(state) == state for state in states):
        return "integer" if all(state.lstrip("-").isdigit() for state in states) else "float"
    return "text"


def own_values(variable: Variable) -> list[object]:
    """Return a value for each state. Bins and made-up states such as "(rare)" keep their names."""
    if variable.bins is not None or variable.recipe is not None:
        return list(variable.states)
    kind, spellings = value_type(variable), dict(variable.spellings)
    values = [
        state if state in _MADE_UP else typed_value(spellings.get(state, state), kind) for state in variable.states
    ]
    return values if len(set(values)) == len(values) else list(variable.states)


def typed_value(text: str, kind: str) -> object:
    try:
        if kind in ("boolean", "mixed") and text.lower() in _TRUTH:
            return _TRUTH[text.lower()]
        if kind in ("integer", "float", "mixed"):
            return float(text) if kind == "float" else _number(text)
        if kind in ("datetime", "date"):
            return pd.Timestamp(text) if kind == "datetime" else pd.Timestamp(text).date()
        if kind == "interval":
            return _interval(text)
        return pd.Timedelta(seconds=float(text)) if kind == "duration" else text
    except (ValueError, OverflowError):
        return text


def _interval(text: str) -> pd.Interval:
    """As ``pd.cut`` makes it of numbers or times, such as "(0, 24]"."""
    left, right = (
        pd.Timedelta(x) if "days" in x else pd.Timestamp(x) if ":" in x or _DATE.match(x) else _number(x)
        for x in text[1:-1].split(", ")
    )
    closed = {"(]": "right", "[)": "left", "[]": "both"}.get(text[0] + text[-1], "neither")
    return pd.Interval(left, right, closed)


def _number(text: str) -> float:
    return int(text) if text.lstrip("-").isdigit() else float(text)
