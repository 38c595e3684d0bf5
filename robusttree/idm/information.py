"""Intervals for the expected mutual information, by any of the three methods."""

import numpy as np
from numpy.typing import ArrayLike

from robusttree.arrays import Array
from robusttree.defaults import BUDGET, METHODS, PRIORS, TOLERANCE
from robusttree.errors import InputError, check_choice, check_positive, check_whole
from robusttree.idm.closed_form import CLOSED_FORMS, vertex_bounds, vertex_information
from robusttree.idm.exact import greatest_information, least_information
from robusttree.idm.interval import Interval, check_strength, checked_counts, vertex
from robusttree.idm.search import Goal

_FINEST_TOLERANCE = 1e-10


def check_method(s: float, prior: str, method: str, tolerance: float, budget: int) -> None:
    check_strength(s)
    check_choice("prior", prior, PRIORS)
    check_choice("method", method, METHODS)
    check_positive("tolerance", tolerance)
    if tolerance < _FINEST_TOLERANCE:
        raise InputError(f"tolerance must be at least 1e-10, which is near rounding error; got {tolerance!r}.")
    check_whole("budget", budget, 0)


def mutual_information_interval(
    table: ArrayLike,
    s: float = 1.0,
    *,
    prior: str = "full",
    method: str = "exact",
    tolerance: float = TOLERANCE,
    budget: int = BUDGET,
) -> Interval:
    """Return the ``Interval`` of a contingency table's expected mutual information over a set of priors.

    ``prior`` is ``"full"`` (Δ) or ``"product"`` (Δ⊗). ``"exact"`` searches until ``gap ≤ tolerance``, or until
    ``budget`` nodes are spent on an end of the interval; the interval is valid either way. ``"first-order"``
    (Theorem 6) and ``"crude"`` (section 6) are the same for both sets, and can be negative.

    After eight rows, are two variables dependent under every prior?

    >>> found = mutual_information_interval([[3, 1], [1, 3]])
    >>> round(found.lower, 4), round(found.upper, 4)
    (0.1014, 0.2038)

    Every prior expects between 0.10 and 0.21 nats.
    """
    counts = checked_counts(table, 2)
    check_method(s, prior, method, tolerance, budget)
    if method == "exact":
        goal = Goal(tolerance, budget)
        least, most = least_information(counts, s, prior, goal), greatest_information(counts, s, prior, goal)
        return Interval(least.bound, -most.bound, least.value, -most.value, least.prior, most.prior)
    lower, upper = CLOSED_FORMS[method](counts, s)
    values = vertex_information(counts, s)
    priors = vertex(counts.shape, values.argmin()), vertex(counts.shape, values.argmax())
    return Interval(float(lower), float(upper), float(values.min()), float(values.max()), *priors)


def mutual_information_intervals(
    tables: ArrayLike,
    s: float = 1.0,
    *,
    prior: str = "full",
    method: str = "exact",
    tolerance: float = TOLERANCE,
    budget: int = BUDGET,
) -> tuple[Array, Array, Array]:
    """Return the arrays ``lower``, ``upper`` and ``gap`` for a stack ``tables[k, i, j]`` of tables of one shape."""
    batch = np.ascontiguousarray(np.moveaxis(checked_counts(tables, 3), 0, -1))
    check_method(s, prior, method, tolerance, budget)
    quick = vertex_bounds(batch, s)
    lower, upper = (quick.lower, quick.upper) if method == "exact" else CLOSED_FORMS[method](batch, s)
    gap = np.maximum(quick.inner_lower - lower, upper - quick.inner_upper)
    if method == "exact":
        for k in np.flatnonzero(gap > tolerance):
            found = mutual_information_interval(batch[..., k], s, prior=prior, tolerance=tolerance, budget=budget)
            lower[k], upper[k], gap[k] = found.lower, found.upper, found.gap
    return lower, upper, gap
