"""A value that stands for several: a range of numbers such as ">55" or "40-60", or a list of states."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa

from robusttree.data.columns.ranges import Span, span_of
from robusttree.data.columns.recipes import OneHot
from robusttree.data.columns.variable import RARE_STATE, Variable
from robusttree.data.formats.cells import Column
from robusttree.data.formats.typed_values import label_of
from robusttree.data.labels import plain_number
from robusttree.data.numbers import read_numbers
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed, quoted

_LISTS = (list, tuple, set, frozenset, range, np.ndarray, pd.Series, pd.Index, pd.api.extensions.ExtensionArray)
_COMPARISONS = ("<", ">", "≤", "≥")


@dataclass(frozen=True)
class Subset:
    """The rows that have one of these states, or a measurement in one of these spans."""

    states: frozenset[int] = frozenset()
    spans: tuple[Span, ...] = ()


def is_list(value: object) -> bool:
    return isinstance(value, _LISTS) and getattr(value, "ndim", 1) == 1


def subset_in_cell(variable: Variable, label: str) -> Subset | None:
    """Return what a bin's name or a range stands for. A range that the states cannot express is refused."""
    if variable.bins is not None and label in variable.states:
        return Subset(frozenset([variable.states.index(label)]))
    span = span_of(label, variable.decimal or ".")
    if span is None:
        return None
    return Subset(spans=(span,)) if variable.bins is not None else _states_within(variable, span, label)


def subset_given(variable: Variable, value: object, options: ReadOptions) -> Subset | None:
    """Read a value of a question. None if it is a single one, or missing. What is not understood is refused."""
    if is_list(value):
        return _union(variable, [label_of(x) for x in value], options)  # type: ignore[attr-defined]
    text = label_of(value)
    if pd.isna(value) is True or (variable.recipe is not None and not isinstance(variable.recipe, OneHot)):
        return None
    if options.is_missing(text) or _is_single(variable, text, options):
        return None
    if subset := subset_in_cell(variable, text):
        return subset
    parts = [part.strip() for part in text.split(",")]
    understood = [_state(variable, x, options) is not None or span_of(x, ".") is not None for x in parts]
    if len(parts) > 1 and (all(understood) or (any(understood) and ", " not in text)):  # else it is a phrase
        return _union(variable, parts, options)
    if variable.bins is not None or text.lstrip().startswith(_COMPARISONS):
        raise _not_understood(variable, text)
    return None


def _is_single(variable: Variable, text: str, options: ReadOptions) -> bool:
    if variable.bins is None:
        return _state(variable, text, options) is not None
    return any(not np.isnan(read_numbers(pa.array([text]), mark)[0]) for mark in ".,")


def _state(variable: Variable, text: str, options: ReadOptions) -> int | None:
    """A label that only the pool of rare answers would take in names no state."""
    if text in variable.states:
        return variable.states.index(text)
    if variable.bins is not None:
        return None
    code = int(variable.codes(Column.of_text(pa.array([text])), options, strict=False)[0])
    return None if code < 0 or variable.states[code] == RARE_STATE else code


def _union(variable: Variable, texts: Sequence[str], options: ReadOptions) -> Subset:
    if not texts:
        raise InputError(f"The list of values for {quoted(variable.name)} is empty, so no row has them.")
    states, spans = set[int](), list[Span]()
    for text in texts:
        if (state := _state(variable, text, options)) is not None:
            states.add(state)
        elif subset := subset_in_cell(variable, text):
            states |= subset.states
            spans += subset.spans
        else:
            raise _not_understood(variable, text, is_listed=True)
    spans.sort()
    if any(later.low < earlier.high for earlier, later in pairwise(spans)):
        raise InputError(
            f"The ranges for {quoted(variable.name)} overlap. A list means any one of its values; "
            "for the numbers between two others, write 40-60."
        )
    return Subset(frozenset(states), tuple(spans))


def _not_understood(variable: Variable, text: str, is_listed: bool = False) -> InputError:
    if variable.bins is None:
        advice = f"Its states are {listed(variable.states)}."
    elif is_listed:
        advice = "A list for a measurement takes ranges such as >55 or 40-60, or the names of its bins."
    else:
        advice = f"Give a number, a range such as >55, 60+ or 40-60, or one of its bins: {listed(variable.states)}."
    return InputError(f"{quoted(text)} is not understood as a value of {quoted(variable.name)}. {advice}")


def _states_within(variable: Variable, span: Span, label: str) -> Subset | None:
    """For states that are numbers, or bands of them such as "18-29". None if they are neither."""
    own = _spans_of_states(variable)
    if len(own) < max(len(variable.scale), 2):
        return None
    inside = {k for k, x in own.items() if span.low <= x.low and x.high <= span.high}
    if cut := [k for k, x in own.items() if k not in inside and span.low <= x.high and x.low <= span.high]:
        raise InputError(
            f"{quoted(label)} takes only a part of {quoted(variable.states[cut[0]])} in {quoted(variable.name)}. "
            f"Its states are {listed(variable.states)}."
        )
    if not inside:
        raise InputError(
            f"{quoted(variable.name)} has no value in {quoted(label)}. Its states are {listed(variable.states)}."
        )
    return Subset(frozenset(inside))


def _spans_of_states(variable: Variable) -> dict[int, Span]:
    """An end that two bands share, as in "20-30" and "30-40", belongs to neither."""
    found = {
        k: Span(float(state), float(state)) if plain_number(state) else span_of(state, variable.decimal or ".")
        for k, state in enumerate(variable.states)
    }
    spans = {k: span for k, span in found.items() if span is not None}
    bands = [span for span in spans.values() if span.low < span.high]
    shared = {span.low for span in bands} & {span.high for span in bands}
    return {
        k: Span(
            math.nextafter(low, high) if low in shared else low, math.nextafter(high, low) if high in shared else high
        )
        for k, (low, high) in spans.items()
    }
