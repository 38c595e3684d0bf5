"""The expected information of two columns given a class, with the same bounds as ``closed_form`` and ``exact`` give.

For posterior counts ``a[i, j, c]`` of mass ``N``,

    N·E[I] = Σ g(cells) + Σ g(class totals) − Σ g(row sums in each class) − Σ g(column sums in each class).

The first two sums are convex in the prior and the last two concave. Batches are ``tables[i, j, c, ...]``.
"""

from dataclasses import replace

import numpy as np

from robusttree.arrays import Array
from robusttree.idm.closed_form import TABLE, Bounds, margins
from robusttree.idm.exact import down_the_valley, within_products
from robusttree.idm.full import Chords
from robusttree.idm.interval import vertex
from robusttree.idm.objective import signed_information
from robusttree.idm.search import Goal, Minimum, minimise
from robusttree.idm.special import g, g_slope, rounding, tabulated

CELLS = (0, 1, 2)
_LARGEST_PRIOR = 200_000  # cells; past that the closed forms have to do


def _convex(tables: Array) -> tuple[Array, Array]:
    return tables, tables.sum(axis=TABLE, keepdims=True)


def _allowance(tables: Array, s: float) -> Array:
    """For four sums instead of three."""
    return 2 * rounding(tables.sum(axis=CELLS) + s, int(np.prod(tables.shape[:3])))


def _total(tables: Array) -> Array:
    convex, concave = (
        sum(tabulated(g, x).sum(axis=CELLS) for x in parts) for parts in (_convex(tables), margins(tables))
    )
    return np.asarray(convex - concave)


def expected_information(posterior: Array) -> Array:
    return _total(posterior) / posterior.sum(axis=CELLS)


def uniform_information(tables: Array, s: float) -> Array:
    return expected_information(tables + s / np.prod(tables.shape[:3]))


def _rise(counts: Array, s: float) -> Array:
    return tabulated(g, counts, s) - tabulated(g, counts)


def vertex_information(tables: Array, s: float) -> Array:
    """Return, for each cell, the expected information when the whole prior sits on that cell."""
    convex, concave = (sum(_rise(part, s) for part in parts) for parts in (_convex(tables), margins(tables)))
    return (_total(tables) + convex - concave) / (tables.sum(axis=CELLS) + float(s))


def first_order_planes(tables: Array, s: float) -> tuple[Array, Array]:
    """Theorem 3: ``Σ t·low ≤ I(t) ≤ Σ t·high`` for every prior, since g' rises."""

    def slopes(parts: tuple[Array, Array], shift: float) -> Array:
        return s * (tabulated(g_slope, parts[0], shift) + tabulated(g_slope, parts[1], shift))

    total, mass, margin = _total(tables), tables.sum(axis=CELLS) + float(s), _allowance(tables, s)
    convex, concave = _convex(tables), margins(tables)
    return (
        (total + slopes(convex, 0) - slopes(concave, s)) / mass - margin,
        (total + slopes(convex, s) - slopes(concave, 0)) / mass + margin,
    )


def first_order_bounds(tables: Array, s: float) -> tuple[Array, Array]:
    low, high = first_order_planes(tables, s)
    return low.min(axis=CELLS), high.max(axis=CELLS)


def tangent_bounds(tables: Array, s: float) -> Bounds:
    """Bound by chords on one side and by tangents at the best vertex on the other."""
    values, mass = vertex_information(tables, s), tables.sum(axis=CELLS) + float(s)
    flat = values.reshape(-1, *values.shape[3:])
    cell_index = np.arange(len(flat)).reshape(*tables.shape[:3], *[1] * (tables.ndim - 3))

    def shortfall(part: Array, cell: Array) -> Array:
        """How far the tangents of Σ g(part) at the vertex of ``cell`` lie below Σ g(part) at each vertex."""
        chosen = (cell_index == cell).any(axis=tuple(k for k in TABLE if part.shape[k] == 1), keepdims=True)
        rise = _rise(part, s)
        at_chosen = (chosen * (s * tabulated(g_slope, part, s) - rise)).sum(axis=CELLS)
        return ~chosen * (rise - s * tabulated(g_slope, part) + at_chosen) / mass

    low = values - sum(shortfall(part, flat.argmin(axis=0)) for part in _convex(tables))
    high = values + sum(shortfall(part, flat.argmax(axis=0)) for part in margins(tables))
    margin = _allowance(tables, s)
    return Bounds(
        lower=np.maximum(low.min(axis=CELLS) - margin, 0.0),
        upper=high.max(axis=CELLS) + margin,
        inner_lower=flat.min(axis=0),
        inner_upper=flat.max(axis=0),
    )


def vertex_bounds(tables: Array, s: float) -> Bounds:
    """Return the best bounds that need no search."""
    return tangent_bounds(tables, s).within(*first_order_bounds(tables, s))


def _searched(
    signed: list[tuple[float, Array]], s: float, prior: str, goal: Goal, start: Minimum, best_vertex: Minimum
) -> Minimum:
    if goal.met_by(best_vertex) or best_vertex.prior.size > _LARGEST_PRIOR:
        return best_vertex
    margin = float(sum(_allowance(table.reshape(-1, 1, table.shape[-1]), s) for _, table in signed))
    objective = signed_information(signed, s, by_class=True)
    found = start if goal.met_by(start) else minimise(Chords(objective, margin, goal.threshold), start, goal, margin)
    found = found if prior == "full" else within_products(objective, found, best_vertex, goal, margin)
    return replace(found, bound=max(found.bound, start.bound))


def least_information(table: Array, s: float, prior: str, goal: Goal) -> Minimum:
    values = vertex_information(table, s)
    best = Minimum(float(vertex_bounds(table, s).lower), float(values.min()), vertex(table.shape, values.argmin()))
    return _searched(
        [(1, table)], s, prior, goal, best if goal.met_by(best) else down_the_valley(table, s, best, goal), best
    )


def greatest_information(table: Array, s: float, prior: str, goal: Goal) -> Minimum:
    """Return the minimum of *minus* the expected information."""
    values = -vertex_information(table, s)
    best = Minimum(-float(vertex_bounds(table, s).upper), float(values.min()), vertex(table.shape, values.argmin()))
    return _searched([(-1, table)], s, prior, goal, best, best)


def least_lead(first: Array, second: Array, s: float, prior: str, goal: Goal) -> Minimum:
    """Minimise ``E[I_first] − E[I_second]`` for tables whose rows are the states of one shared column."""
    ahead, behind = vertex_information(first, s), vertex_information(second, s)
    leads = ahead.min(axis=1) - behind.max(axis=1)
    shared, c = np.unravel_index(leads.argmin(), leads.shape)
    shape = (*first.shape[:2], *second.shape[1:])
    cell = np.ravel_multi_index((shared, ahead[shared, :, c].argmin(), behind[shared, :, c].argmax(), c), shape)
    best = Minimum(-np.inf, float(leads.min()), vertex(shape, cell))
    return _searched([(1, first[:, :, None]), (-1, second[:, None])], s, prior, goal, best, best)
