"""New rows as a network sees them. A number counts by its value, and a range or a list by the rows that it takes in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.columns.new_rows import CodedRows, NewRows, with_decimal
from robusttree.data.columns.ranges import Span
from robusttree.data.columns.subsets import Subset
from robusttree.errors import quoted
from robusttree.model.levels import even_values, level_cuts, level_means
from robusttree.model.nodes import UNKNOWN, BayesNet, Evidence, Node
from robusttree.notes import Note


class Portion(NamedTuple):
    """What a subset takes of a column's levels."""

    shares: Floats  # of each level's rows
    lowest: float = -np.inf  # the mean of its part of the first level that it reaches, if that is not whole
    highest: float = np.inf  # and of the last


def evidence_of(network: BayesNet, new: NewRows, chunk: CodedRows) -> Evidence:
    """Turn coded new rows into what inference takes.

    A state becomes its level. A number becomes its fine bin, and is kept too, so that the answer can lie between two
    fine bins. A range or a list becomes the share of each level that it takes in. ``new`` gets a note for each
    measurement that has a number far outside the data.
    """
    codes, hints, spans = Evidence.of(chunk.codes).codes, dict[int, Array](), dict[int, Array]()
    for k, node in enumerate(network.nodes):
        variable, levels, subsets = node.variable, node.levels, chunk.subsets.get(k, ())
        if levels is not None and (subsets or codes[k].max(initial=UNKNOWN) >= 0):
            numbers = _numbers(node, new, chunk, codes[k])
            is_number = ~np.isnan(numbers)
            # What has a state and no number is the missing state, or an open end in a form that only learning reads.
            outermost = np.where(codes[k] == 0, 0, np.searchsorted(node.states, codes[k], "right") - 1)
            codes[k] = np.where(is_number, np.searchsorted(levels.cuts, numbers), outermost)
            spans[k] = np.where(is_number, numbers.clip(-1e300, 1e300), [[-np.inf], [np.inf]])
        for rows, subset in subsets:
            portion = portion_of(node, subset)
            if np.count_nonzero(portion.shares) == 1:
                codes[k, rows] = portion.shares.argmax()
            else:
                with np.errstate(divide="ignore"):
                    own = hints.setdefault(k, np.zeros((node.size, chunk.rows.size)))
                    own[:, rows] = np.log(portion.shares)[:, None]
            if k in spans:
                spans[k][:, rows] = [[portion.lowest], [portion.highest]]
        if levels is not None and k in spans and levels.are_far(spans[k][np.isfinite(spans[k])]).any():
            text = (
                f"{quoted(variable.name)} is given a number far outside the data, which ran from {levels.least:g} to "
                f"{levels.most:g}. It counts as the nearest numbers that were seen."
            )
            new.notes[Note("far number", text, (variable.name,))] = None
    return Evidence(codes, hints, spans)


def _numbers(node: Node, new: NewRows, chunk: CodedRows, states: Array) -> Floats:
    variable = node.variable
    if states.max(initial=UNKNOWN) < 0:
        return np.full(len(states), np.nan)
    column, options = chunk.rows.columns[variable.name], new.options.of(variable.name)
    numbers = with_decimal(variable, column, options).numbers(column, options)
    return np.where((states >= 0) & (states <= len(variable.bins or ())), numbers, np.nan)


def portion_of(node: Node, subset: Subset) -> Portion:
    """A range in which no rows are seen counts as one number."""
    shares = np.isin(node.states, list(subset.states)).astype(float)
    if not subset.spans:
        return Portion(shares)
    values, cuts = even_values(node.variable, node.levels), level_cuts(node.variable, node.levels)
    inside = are_within(values, subset.spans) | (shares[: len(values), None] > 0)
    shares[: len(values)] = inside.mean(axis=1)
    if not inside.any():
        number = lone_number(subset.spans[0], values)
        shares[np.searchsorted(cuts, number)] = 1
        return Portion(shares, number, number)
    first, last = np.flatnonzero(inside.any(axis=1))[[0, -1]]
    means = level_means(node.variable, node.levels)
    lowest, highest = (means[k] if inside[k].all() else values[k, inside[k]].mean() for k in (first, last))
    return Portion(shares, lowest, highest)


def lone_number(span: Span, seen: Array) -> float:
    """Return what stands for a range that has none of the ``seen`` numbers: its middle, or its end that is nearest."""
    low, high = span
    return low if low > seen.max() or low == high else high if high < seen.min() else low / 2 + high / 2


def are_within(numbers: Array, spans: Sequence[Span]) -> Array:
    return np.any([(low <= numbers) & (numbers <= high) for low, high in spans], axis=0)
