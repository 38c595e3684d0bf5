"""Cuts of a measurement that part the classes of a target, by Fayyad and Irani's rule. Quartiles hide a rare class."""

import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.special import entr

from robusttree.arrays import Array, reciprocal
from robusttree.data.columns.coding import Coder
from robusttree.data.columns.profile import Scan
from robusttree.data.columns.selection import Look, Rows
from robusttree.data.columns.values import values_in_bins
from robusttree.data.columns.variable import MISSING_STATE, Variable, bin_states
from robusttree.data.options import ReadOptions

_FINE_BINS = 512  # among whose edges the cuts are chosen
_MOST_DEPTH = 4  # so at most 15 cuts


def add_target_cuts(
    variables: Sequence[Variable], scan: Scan, options: ReadOptions, look: Look
) -> tuple[Variable, ...]:
    target = next((variable for variable in variables if variable.name == options.target), None)
    numbers = {
        each.name: scan.profiles[each.name].summary(options.of(each.name)).numbers[each.decimal or "."]
        for each in variables
        if each.bins is not None and each is not target
    }
    fine = [_with_edges(each, numbers[each.name].edges(_FINE_BINS)) for each in variables if each.name in numbers]
    if target is None or not fine:
        return tuple(variables)
    counts, cut = look(partial(_tally, fine, target, options), operator.add), {}
    scale = scan.weight / scan.squared_weight if options.survey_weights else 1
    for each, table in zip(fine, scale * counts, strict=True):
        cut[each.name] = {(each.bins or ())[place - 1] for place in _cuts(table, _MOST_DEPTH)}

    def recut(variable: Variable) -> Variable:
        edges = tuple(sorted(cut[variable.name].union(variable.bins or ())))
        return replace(_with_edges(variable, edges), **values_in_bins(numbers[variable.name], edges))

    return tuple(recut(each) if each.name in cut else each for each in variables)


def _with_edges(variable: Variable, edges: tuple[float, ...]) -> Variable:
    return replace(
        variable,
        bins=edges,
        spans=(),
        states=bin_states(edges) + ((MISSING_STATE,) if MISSING_STATE in variable.states else ()),
    )


def _tally(fine: list[Variable], target: Variable, options: ReadOptions, chunks: Iterable[Rows]) -> Array:
    """Return ``[measurement, fine bin, class]``."""
    counts = np.zeros((len(fine), _FINE_BINS, len(target.states)))
    for rows in chunks:
        coder = Coder(rows.columns, rows.size, options)
        classes = coder.codes(target, strict=False)
        for table, variable in zip(counts, fine, strict=True):
            bins = coder.codes(variable, strict=False).astype(np.intp)
            known = (classes >= 0) & (bins >= 0) & (bins <= len(variable.bins or ()))
            weights = None if rows.weights is None else rows.weights[known]
            table += np.bincount((bins * table.shape[1] + classes)[known], weights, table.size).reshape(table.shape)
    return counts


def _entropy(counts: Array) -> Array:
    return entr(counts * reciprocal(counts.sum(axis=-1, keepdims=True))).sum(axis=-1)


def _cuts(table: Array, depth: int) -> list[int]:
    """Return the first fine bin above each cut. A cut stays if it saves more than it costs to describe."""
    whole, n = table.sum(axis=0), table.sum()
    if not depth or np.count_nonzero(table.any(axis=1)) < 2 or n < 2:
        return []
    below, above = table.cumsum(axis=0)[:-1], table[::-1].cumsum(axis=0)[::-1][1:]
    left = (below.sum(axis=1) * _entropy(below) + above.sum(axis=1) * _entropy(above)) / n
    best = int(left.round(10).argmin())
    classes, spread = zip(
        *((np.count_nonzero(x), np.count_nonzero(x) * _entropy(x)) for x in (whole, below[best], above[best])),
        strict=True,
    )
    cost = math.log(n - 1) + math.log(3 ** int(classes[0]) - 2) - spread[0] + spread[1] + spread[2]
    if n * (_entropy(whole) - left[best]) <= cost:
        return []
    split = best + 1
    return [*_cuts(table[:split], depth - 1), split, *(split + place for place in _cuts(table[split:], depth - 1))]
