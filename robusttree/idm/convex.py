"""Lower bounds on a convex function over a simplex, for a batch of search nodes at once."""

from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array
from robusttree.idm.objective import Terms
from robusttree.idm.special import rough_curvature

_STEPS = 5
_FLAT = 1e-14  # stands in for zero curvature


@dataclass(frozen=True)
class Descent:
    """Per node: a valid lower bound, the point reached, and how far that point's value lies above the bound."""

    bound: Array
    point: Array
    slack: Array


def descend(
    terms: Terms, cost: Array, start: Array, tolerance: float, corners: Array | None = None, enough: Array | None = None
) -> Descent:
    """Bound ``min cost·p + terms(p)`` over the simplex from below, by the tangent at a good point.

    The simplex's corners are the cells, or else ``corners[node, corner, form]`` gives their masses. The bound holds
    wherever the descent stops: a tangent lies below a convex function, and is least at a corner. It stops early
    once every node's bound is above ``enough``.
    """

    def masses_of(point: Array) -> Array:
        return terms.masses(point) if corners is None else np.einsum("nc,ncf->nf", point, corners)

    point = start
    for step in range(_STEPS + 1):
        masses = masses_of(point)
        slopes = terms.slopes(masses)
        gradient = cost + (terms.per_cell(slopes) if corners is None else np.einsum("nf,ncf->nc", slopes, corners))
        least = gradient.min(axis=1)
        gradient = gradient - least[:, None]
        slack = (gradient * point).sum(axis=1)
        last = step == _STEPS or slack.max() < tolerance / 8
        if last or enough is not None:
            bound = (terms.values(masses) - slopes * masses).sum(axis=1) + least
            if last or (enough is not None and (bound > enough).all()):
                break
        bend = terms.weight * terms.s**2 * rough_curvature(terms.base + terms.s * masses)
        if corners is None:
            diagonal = terms.per_cell(bend)
        else:
            diagonal = np.einsum("nf,ncf->nc", bend, (corners - masses[:, None]) ** 2)
        direction = newton_target(point, gradient, diagonal + _FLAT) - point
        curvature = (bend * masses_of(direction) ** 2).sum(axis=1)
        gain = np.maximum(-(gradient * direction).sum(axis=1), 0)
        length = gain / np.maximum(np.maximum(curvature, gain), np.finfo(float).tiny)
        point = np.maximum(point + length[:, None] * direction, 0)
    return Descent(bound, point, slack)


def newton_target(point: Array, gradient: Array, diagonal: Array) -> Array:
    """Minimise a quadratic model with a diagonal Hessian over the simplex, by filling up to a common level."""
    floor = gradient - diagonal * point
    floor -= floor.min(axis=1, keepdims=True)
    order = np.arange(len(floor))[:, None], floor.argsort(axis=1, kind="stable")
    width = 1 / diagonal[order]
    level = ((1 + (floor[order] * width).cumsum(axis=1)) / width.cumsum(axis=1)).min(axis=1, keepdims=True)
    target = np.maximum(level - floor, 0) / diagonal
    return target / target.sum(axis=1, keepdims=True)
