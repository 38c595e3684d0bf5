"""The three problems that the search solves: a table's least and greatest information, and the lead of an edge.

Each is stated as a minimum. Δ is always searched first: it contains Δ⊗, so its bound holds for both.
"""

from dataclasses import replace

import numpy as np

from robusttree.arrays import Array
from robusttree.idm.closed_form import table_rounding, vertex_bounds, vertex_information
from robusttree.idm.full import Chords, Matchings
from robusttree.idm.interval import vertex
from robusttree.idm.objective import Objective, signed_information
from robusttree.idm.product import Simplices, nearest_product
from robusttree.idm.search import Goal, Minimum, minimise
from robusttree.idm.valley import FEWEST_CELLS, lowest_valley

_LARGEST_TRIPLE = 200_000  # cells of a prior on three columns; past that the closed forms have to do


def least_information(table: Array, s: float, prior: str, goal: Goal) -> Minimum:
    # Merging an empty row into another cannot raise the information, and the merged prior stays in its set.
    used = np.ix_(*(np.flatnonzero(table.any(axis=axis)) if table.any() else [0] for axis in (1, 0)))
    core, whole = table[used], np.zeros(table.shape)
    if min(core.shape) == 1:
        whole[used] = vertex(core.shape, 0)
        return Minimum(0.0, 0.0, whole)
    margin = float(table_rounding(table, s))
    start, values = float(vertex_bounds(table, s).lower), vertex_information(core, s)
    best_vertex = found = Minimum(start, float(values.min()), vertex(core.shape, values.argmin()))
    if not goal.met_by(found):
        found = down_the_valley(core, s, found, goal)
        if not goal.met_by(found):
            found = minimise(Chords(signed_information([(1, core)], s), margin), found, goal, margin)
        if prior == "product":
            found = within_products(signed_information([(1, core)], s), found, best_vertex, goal, margin)
    whole[used] = found.prior
    return replace(found, bound=max(found.bound, start), prior=whole)


def down_the_valley(table: Array, s: float, known: Minimum, goal: Goal) -> Minimum:
    if not goal.budget or table.size < FEWEST_CELLS:
        return known
    valley = lowest_valley(table[..., None], s, goal.tolerance)
    known = replace(known, bound=max(known.bound, float(valley.bound[0])))
    lower = valley.value[0] < known.value
    return replace(known, value=float(valley.value[0]), prior=valley.prior[..., 0]) if lower else known


def greatest_information(table: Array, s: float, prior: str, goal: Goal) -> Minimum:
    """Return the minimum of *minus* the expected mutual information."""
    if min(table.shape) == 1:
        return Minimum(-0.0, -0.0, vertex(table.shape, 0))
    margin = float(table_rounding(table, s))
    start, values = -float(vertex_bounds(table, s).upper), -vertex_information(table, s)
    best_vertex = found = Minimum(start, float(values.min()), vertex(table.shape, values.argmin()))
    if not goal.met_by(found):
        objective = signed_information([(-1, table)], s)
        found = minimise(Matchings(table, s, float(objective.value(np.zeros(table.size)))), found, goal, margin)
        if prior == "product":
            found = within_products(objective, found, best_vertex, goal, margin)
    return replace(found, bound=max(found.bound, start))


def least_lead(first: Array, second: Array, s: float, prior: str, goal: Goal) -> Minimum:
    """Minimise ``E[I_first] − E[I_second]`` for tables whose rows are the states of one shared column.

    The returned prior has the axes (shared column, first's other column, second's other column).
    """
    ahead, behind = vertex_information(first, s), vertex_information(second, s)
    shared = int((ahead.min(axis=1) - behind.max(axis=1)).argmin())
    shape = (*first.shape, second.shape[1])
    cell = np.ravel_multi_index((shared, ahead[shared].argmin(), behind[shared].argmax()), shape)
    best_vertex = Minimum(-np.inf, float(ahead[shared].min() - behind[shared].max()), vertex(shape, cell))
    if best_vertex.prior.size > _LARGEST_TRIPLE or goal.met_by(best_vertex):
        return best_vertex
    margin = float(table_rounding(first, s) + table_rounding(second, s))
    objective = signed_information([(1, first[:, :, None]), (-1, second[:, None, :])], s)
    found = minimise(Chords(objective, margin, goal.threshold), best_vertex, goal, margin)
    return found if prior == "full" else within_products(objective, found, best_vertex, goal, margin)


def within_products(objective: Objective, full: Minimum, best_vertex: Minimum, goal: Goal, margin: float) -> Minimum:
    prior = nearest_product(full.prior)
    value = float(objective.value(prior.ravel()))
    if best_vertex.value <= value:
        value, prior = best_vertex.value, best_vertex.prior
    known = Minimum(full.bound, value, prior, full.nodes)
    if goal.met_by(known):
        return known
    found = minimise(Simplices(objective, margin), known, goal, margin)
    return replace(found, bound=max(found.bound, full.bound))
