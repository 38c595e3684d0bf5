"""Intervals for the expected mutual information, by any of the three methods."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from robusttree.arrays import Array
from robusttree.defaults import BUDGET, METHODS, PRIORS, TOLERANCE
from robusttree.errors import InputError, check_choice, check_positive, check_whole
from robusttree.idm.closed_form import CLOSED_FORMS, vertex_bounds, vertex_information
from robusttree.idm.exact import greatest_information, least_information
from robusttree.idm.fillings import IncompleteTables, extreme_filling
from robusttree.idm.interval import Interval, check_strength, checked_counts, vertex
from robusttree.idm.search import Goal

_FINEST_TOLERANCE = 1e-10
_STEPS_FOR_ONE = 200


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


def interval_with_gaps(
    table: ArrayLike,
    row_only: ArrayLike,
    column_only: ArrayLike,
    neither: float = 0,
    s: float = 1.0,
    *,
    prior: str = "full",
) -> Interval:
    """Return the ``Interval`` of the expected mutual information over all priors and all fillings of missing cells.

    ``table`` counts the complete observations. ``row_only[i]`` have row ``i`` and no column, ``column_only[j]`` have
    column ``j`` and no row, and ``neither`` have none. The bounds are a closed form that holds for both prior sets.
    They are exact only where ``gap`` is closed. With no missing cell, this is ``mutual_information_interval``.

    >>> found = interval_with_gaps([[20, 5], [6, 19]], row_only=[2, 1], column_only=[0, 3], neither=1)
    >>> [round(x, 3) for x in (found.lower, found.inner_lower, found.inner_upper, found.upper)]
    [0.062, 0.069, 0.216, 0.219]
    """
    counts = checked_counts(table, 2)
    check_method(s, prior, "exact", TOLERANCE, BUDGET)
    height, width = counts.shape
    gaps = [
        _checked_gaps("row_only", row_only, (height, 1), "a count for each row of the table"),
        _checked_gaps("column_only", column_only, (1, width), "a count for each column of the table"),
        _checked_gaps("neither", [neither], (1, 1), "one count"),
    ]
    if not any(part.any() for part in gaps):
        return replace(mutual_information_interval(counts, s, prior=prior), lower_table=counts, upper_table=counts)
    are_whole = all((part % 1 == 0).all() and part.sum() < 2**50 for part in (counts, *gaps))
    tables = IncompleteTables(*(part[..., None].astype(np.int64 if are_whole else float) for part in (counts, *gaps)))
    least, most = (extreme_filling(tables, s, sign, _STEPS_FOR_ONE) for sign in (-1, 1))
    found = (each[..., 0] for each in (least.prior, most.prior, least.filled, most.filled))
    return Interval(least.bound.item(), most.bound.item(), least.value.item(), most.value.item(), *found)


def _checked_gaps(name: str, given: ArrayLike, shape: tuple[int, int], wanted: str) -> Array:
    counts = checked_counts(given, name=name)
    if counts.shape != (max(shape),):
        raise InputError(f"{name} must be {wanted}; got {counts.size}.")
    return counts.reshape(shape)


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
