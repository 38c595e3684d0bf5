"""Columns that another column determines: copies, other units, logarithms, bands and labels.

A network links them closely, but on levels and with no probability of zero. So drawn and filled rows take them from
their source, and then agree as the data's rows do.
"""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Literal

import numpy as np

from robusttree.arrays import Floats
from robusttree.data.columns.variable import Variable
from robusttree.model.levels import like_the_data

_FEWEST_ROWS = 20  # that have another value than the commonest; fewer may agree by chance
_ROWS_A_VALUE = 5  # of a column of states
_MOST_KNOTS = 128
_NOT_DETERMINED = 1e-3  # the share of a copy's variance that rounding may leave open
_SINGLE_PRECISION = 5e-7


@dataclass(frozen=True)
class Derived:
    """The ``column`` is ``ys`` where its ``source`` is ``xs``. A state counts as its place among the states.

    A ``curve`` joins two measurements by straight lines. ``bands`` has each band's least and greatest number, and
    ``states`` the state that goes with each state of the source.
    """

    column: str
    source: str
    kind: str  # curve, bands or states
    xs: tuple[float, ...]  # rising
    ys: tuple[float, ...]

    def of(self, values: Floats) -> Floats:
        """Return the column's values for its source's; NaN where those are NaN, or states that it never had."""
        xs, ys = np.array(self.xs), np.array(self.ys)
        if self.kind == "curve" and self.xs == self.ys:
            return values
        if self.kind == "curve":
            return _along(values, xs, ys, "left")
        nearest = np.searchsorted(xs[:-1] / 2 + xs[1:] / 2, values)
        return np.where(xs[nearest] == values if self.kind == "states" else ~np.isnan(values), ys[nearest], np.nan)

    def rounded(self, values: Floats, variable: Variable) -> Floats:
        """The same with the decimals of the column, which is ``variable``. A plain copy keeps all digits."""
        is_rounded = self.kind == "curve" and self.xs != self.ys
        return like_the_data(self.of(values), variable) if is_rounded else self.of(values)

    def sources_of(self, values: Floats) -> tuple[Floats, Floats]:
        """Return the least and the greatest number of the source that gives each value; NaN if that is not known."""
        xs, ys = np.array(self.xs), np.array(self.ys)
        if self.kind == "curve":
            sign = 1 if ys[-1] > ys[0] else -1
            return _along(sign * values, sign * ys, xs, "left"), _along(sign * values, sign * ys, xs, "right")
        matches = np.where(values[:, None] == ys, xs, np.nan)
        return np.fmin.reduce(matches, axis=1), np.fmax.reduce(matches, axis=1)


def _along(points: Floats, xs: Floats, ys: Floats, side: Literal["left", "right"]) -> Floats:
    """Interpolate, and go on beyond the ends. Where ``xs`` stands still, ``side`` chooses the first or last ``ys``."""
    after = np.searchsorted(xs, points, side).clip(1, len(xs) - 1)
    width = xs[after] - xs[after - 1]
    share = np.where(width > 0, (points - xs[after - 1]) / np.where(width > 0, width, 1), side == "right")
    return np.where(np.isnan(points), np.nan, ys[after - 1] + share * (ys[after] - ys[after - 1]))


def source_range(derived: Iterable[Derived], source: str, known: Mapping[str, Floats]) -> tuple[Floats, Floats]:
    """Return the least and the greatest number that a measurement can have in each row, or NaN if nothing tells.

    ``known`` has its own values and those of the columns that derive from it, with NaN where a row lacks them.
    """
    low = high = np.full(len(known[source]), np.nan)
    for each in (x for x in derived if x.source == source):
        own_low, own_high = each.sources_of(known[each.column])
        low, high = np.fmax(low, own_low), np.fmin(high, own_high)
    low, high = np.where(low > high, (low + high) / 2, [low, high])  # rounded copies differ a little
    low, high = np.where(np.isnan(known[source]), [low, high], known[source])
    return low, high


def within(values: Floats, low: Floats, high: Floats) -> Floats:
    """Clip them, where the ends are known."""
    return np.where(np.isnan(low + high), values, values.clip(np.minimum(low, high), np.maximum(low, high)))


def derive(names: tuple[str, str], column: Floats, source: Floats, units: tuple[float, float]) -> Derived | None:
    """Return how a column follows from a source in every row that has both, if it does.

    ``units`` has the step to which each is rounded, or 0 if it is a column of states.
    """
    has_both = np.isfinite(column) & np.isfinite(source)
    order = np.lexsort((column[has_both], source[has_both]))
    x, y = source[has_both][order], column[has_both][order]
    states, rows = np.unique(y, return_counts=True)
    if len(y) - rows.max(initial=0) < _FEWEST_ROWS or (units[0] and not units[1]):
        return None
    if units[0]:
        knots = _curve(x, y, units)
        return None if knots is None else Derived(*names, "curve", *knots)
    changes = np.flatnonzero(np.diff(y))
    if (x[changes] == x[changes + 1]).any():
        return None
    if units[1]:
        ends = np.column_stack([np.append(0, changes + 1), np.append(changes, len(y) - 1)]).ravel()
        is_banded = len(changes) + 1 == len(states) <= len(y) / _ROWS_A_VALUE
        return Derived(*names, "bands", tuple(x[ends].tolist()), tuple(y[ends].tolist())) if is_banded else None
    xs, first = np.unique(x, return_index=True)
    is_mapped = len(xs) <= len(y) / _ROWS_A_VALUE
    return Derived(*names, "states", tuple(xs.tolist()), tuple(y[first].tolist())) if is_mapped else None


def _curve(x: Floats, y: Floats, units: tuple[float, float]) -> tuple[tuple[float, ...], tuple[float, ...]] | None:
    """Return the knots, if ``y`` only rises or only falls along ``x``. The rows are sorted by both."""
    xs, first, rows = np.unique(x, return_index=True, return_counts=True)
    least, most, ys = y[first], y[first + rows - 1], np.add.reduceat(y, first) / rows
    is_monotone = (most[:-1] <= least[1:]).all() or (least[:-1] >= most[1:]).all()
    if not is_monotone or np.var(y - ys.repeat(rows)) > _NOT_DETERMINED * np.var(y):
        return None
    noise = _SINGLE_PRECISION * np.ptp(y)
    slope = np.vdot(xs - xs.mean(), ys) / np.vdot(xs - xs.mean(), xs - xs.mean())
    least_miss = np.ptp(y - slope * x) / 2
    if least_miss <= 0.55 * (units[0] + abs(slope) * units[1] * (most > least).any()) + noise:
        # A copy or a conversion has round factors, which the fit has missed by a little.
        lines = (
            (own, round(float(np.median(ys - own * xs)), decimals))
            for own in (float(f"{slope:.{digits}g}") for digits in range(1, 10))
            for decimals in range(9)
        )
        for own, intercept in lines:
            if np.abs(ys - own * xs - intercept).max() <= max(1.05 * least_miss, units[0] / 2) + noise:
                return (0.0, 1.0), (intercept, intercept + own)
    knots = [0, len(xs) - 1]
    while len(knots) < _MOST_KNOTS:
        misses = np.abs(ys - np.interp(xs, xs[knots], ys[knots]))
        if misses.max() < units[0] / 2 + noise:
            break
        knots = sorted([*knots, int(misses.argmax())])
    return tuple(xs[knots].tolist()), tuple(ys[knots].tolist())
