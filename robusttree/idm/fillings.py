"""Bounds on the expected mutual information over every prior and every filling of the missing cells, in batches.

Rows with gaps come in groups: those that have one state of the first column, those that have one of the second, and
those that have neither, which the prior joins. Each group may lie anywhere in its row, its column or the table. The
total is fixed, so the information is a convex sum over the cells less convex sums over the margins. Chords bound a
convex sum from above and tangents from below. What results is linear, so each group goes whole to its best cell.
"""

from dataclasses import dataclass, replace

import numpy as np
from scipy.special import digamma

from robusttree.arrays import Array
from robusttree.idm.closed_form import TABLE, Bounds, expected_information, margins
from robusttree.idm.special import g, g_slope, rough_curvature, rounding

STEPS = 20
_CLOSE_ENOUGH = 1e-7  # nats that further steps could gain


@dataclass(frozen=True)
class IncompleteTables:
    """The last axis is the batch, and the other arrays broadcast against ``complete``."""

    complete: Array
    row_only: Array
    column_only: Array
    neither: Array

    def of(self, chosen: Array) -> "IncompleteTables":
        return IncompleteTables(*(part[..., chosen] for part in vars(self).values()))

    @property
    def rows(self) -> Array:
        return np.sum([part.sum(axis=TABLE) for part in vars(self).values()], axis=0)


@dataclass(frozen=True)
class Extreme:
    """An outer bound, and a ``value`` that a filled table gives under a vertex prior, which is in both sets."""

    bound: Array
    value: Array
    filled: Array
    prior: Array


def filling_bounds(tables: IncompleteTables, s: float, steps: int = STEPS) -> Bounds:
    """Any number of ``steps`` gives valid bounds, and more never give wider ones."""
    least, greatest = (extreme_filling(tables, s, sign, steps) for sign in (-1, 1))
    return Bounds(lower=least.bound, upper=greatest.bound, inner_lower=least.value, inner_upper=greatest.value)


def extreme_filling(tables: IncompleteTables, s: float, sign: int, steps: int = STEPS) -> Extreme:
    """Bound the greatest information if ``sign`` is 1, and the least if it is -1."""
    mass, (height, width) = tables.rows + float(s), tables.complete.shape[:2]
    top, places = _highest(replace(tables, neither=tables.neither + float(s)), sign, steps)
    margin = 2 * rounding(mass, (height + 1) * (width + 1))
    bound = digamma(mass + 1) + sign * (top / mass + margin)

    filled = _fill(tables, _in_whole_rows(tables, places))
    filled = filled if tables.complete.dtype.kind == "f" else np.rint(filled)
    prior = _one_cell(places[2] if sign > 0 else -_slopes_of_information(filled + s * places[2]))
    value = expected_information(filled + s * prior)
    return Extreme(np.clip(bound, 0, np.log(min(height, width)) + margin), value, filled, prior)


def _slopes_of_information(posterior: Array) -> Array:
    cells, rows, columns = map(g_slope, (posterior, *margins(posterior)))
    return cells - rows - columns


def _one_cell(scores: Array) -> Array:
    flat = scores.reshape(-1, scores.shape[-1])
    return (np.arange(len(flat))[:, None] == flat.argmax(axis=0)).reshape(scores.shape).astype(float)


def _best_places(scores: Array) -> Array:
    """Return ``places[kind of group, i, j, table]``: the share of its group that each cell gets."""
    in_row = np.arange(scores.shape[1])[:, None] == scores.argmax(axis=1, keepdims=True)
    in_column = np.arange(scores.shape[0])[:, None, None] == scores.argmax(axis=0, keepdims=True)
    return np.array([in_row, in_column, _one_cell(scores)], dtype=float)


def _fill(tables: IncompleteTables, places: Array) -> Array:
    return tables.complete + tables.row_only * places[0] + tables.column_only * places[1] + tables.neither * places[2]


def _chord(point: Array, least: Array, spread: Array) -> tuple[Array, Array]:
    """Return the height at ``point``, and the slope, of the chord of g from ``least`` to ``least + spread``."""
    base = g(least)
    slope = (g(least + spread) - base) / spread
    return base + slope * (point - least), slope


def _plane(tables: IncompleteTables, point: Array, sign: int) -> tuple[Array, Array]:
    """Return the height at ``point``, and the slopes, of a plane above ``sign`` × (Σ g of cells − Σ g of margins)."""
    complete, row_only, column_only, neither = vars(tables).values()
    rows, columns = margins(point)
    if sign > 0:
        lines = [
            _chord(point, complete, row_only + column_only + neither),
            *((g(x), g_slope(x)) for x in (rows, columns)),
        ]
    else:
        known_rows, known_columns = margins(complete)
        lines = [
            (g(point), g_slope(point)),
            _chord(rows, known_rows + row_only, column_only.sum(axis=TABLE) + neither),
            _chord(columns, known_columns + column_only, row_only.sum(axis=TABLE) + neither),
        ]
    heights, slopes = [height.sum(axis=TABLE) for height, _ in lines], [slope for _, slope in lines]
    return sign * (heights[0] - heights[1] - heights[2]), sign * (slopes[0] - slopes[1] - slopes[2])


def _highest(tables: IncompleteTables, sign: int, steps: int) -> tuple[Array, Array]:
    """Return the lowest top of such a plane over all fillings. Frank–Wolfe steps move the point of its tangents."""
    places, top = _starting_places(tables, sign), np.full(tables.complete.shape[-1], np.inf)
    unsettled, enough = np.arange(len(top)), _CLOSE_ENOUGH * tables.rows
    for _ in range(steps):
        own, here = tables.of(unsettled), places[..., unsettled]
        point = _fill(own, here)
        height, slopes = _plane(own, point, sign)
        best = _best_places(slopes)
        move = _fill(own, best) - point
        gain = np.maximum((slopes * move).sum(axis=TABLE), 0)
        top[unsettled] = np.minimum(top[unsettled], height + gain)
        curved = zip(margins(point), margins(move), strict=True) if sign > 0 else [(point, move)]
        bend = sum((rough_curvature(at + by / 4) * by**2).sum(axis=TABLE) for at, by in curved)
        stride = np.divide(gain, bend, out=np.ones(len(gain)), where=bend > gain)
        places[..., unsettled] = here + stride * (best - here)
        if not len(unsettled := unsettled[gain > enough[unsettled]]):
            break
    return top, places


def _starting_places(tables: IncompleteTables, sign: int) -> Array:
    """Few rows go whole to the cell where they count most. Many lower the information most if they are spread."""
    even = np.ones((3, *tables.complete.shape))
    even /= np.array([even.shape[2], even.shape[1], even.shape[1] * even.shape[2]])[:, None, None, None]
    whole = _best_places(sign * _slopes_of_information(_fill(tables, even)))
    if sign > 0:
        return whole
    is_lower = expected_information(_fill(tables, whole)) < expected_information(_fill(tables, even))
    return np.where(is_lower, whole, even)


def _in_whole_rows(tables: IncompleteTables, places: Array) -> Array:
    """Round the places to some that real rows can take. A weighted group stays together, as it may be a single row."""
    if tables.complete.dtype.kind == "f":
        return np.array([_best_places(own)[kind] for kind, own in enumerate(places)])
    in_table = places[2].reshape(-1, 1, places.shape[-1])
    kinds = ((places[0], tables.row_only, 1), (places[1], tables.column_only, 0), (in_table, tables.neither, 0))
    rounded = []
    for shares, size, axis in kinds:
        size = np.maximum(size, 1)
        so_far = shares.cumsum(axis=axis)
        ends = np.rint(so_far / so_far.max(axis=axis, keepdims=True) * size)
        rounded.append((np.diff(ends, axis=axis, prepend=0) / size).reshape(places.shape[1:]))
    return np.array(rounded)
