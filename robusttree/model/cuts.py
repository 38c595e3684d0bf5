"""Where a measurement is cut into levels: most finely in the tails, where risks often lie, and wherever it jumps."""

import math
from collections.abc import Iterable, Sequence

import numpy as np
from scipy.special import entr

from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import Variable
from robusttree.model.levels import Levels

_CUT_AT = (0.02, 0.1, 0.375, 0.625, 0.9, 0.98)  # quantiles, beside the bins' own edges
_FEW_VALUES = 16  # beyond one a bin; up to here, as in a count or a sum score, each value may be a level
_FEWEST_ROWS = 8  # on each side of a cut, up to the next; but a jump may part fewer from the rest
_QUANTILES = (np.arange(7) + 0.5) / 7
_DIGITS = 7  # significant ones; the rows' values are kept with no more
_MOST_GAPS, _MOST_JUMPS, _MOST_SPIKES = 3, 12, 8
_SPIKE, _LEAST_SPIKE = 3, 0.025  # times the rows of nearby values; and as a share of all rows
_WINDOWS = 50  # a jump is judged on this part of the rows, on each side
_LEAST_JUMP = 0.5  # in a proportion
_ROWS_A_STRAY = 40


def cut_into_levels(
    variable: Variable, states: Array, centred: Array, weights: Floats, marks: Iterable[Array] = ()
) -> tuple[Levels, Array]:
    """Return the levels and each row's, from its state and its value as ``Variable.centred_values`` gives it.

    Each of the ``marks`` says of every row whether it has some answer in another column: 1, 0, or NaN if that is
    unknown. A level ends where one of them jumps, as a band or an age of entitlement does.
    """
    assert variable.bins is not None
    values = centred.astype(float) + variable.centre
    is_number = np.isfinite(values)
    order = np.flatnonzero(is_number)[np.lexsort((values[is_number], states[is_number]))]
    ordered = values[order]
    jumps = [start for mark in marks for start in _jumps(ordered, mark[order])]
    sharp = list(dict.fromkeys(jumps))[:_MOST_JUMPS] + _wide_gaps(ordered) + _spikes(ordered)
    cuts, steps = _cuts(variable.bins, ordered, states[order], weights[order], sharp)
    bins = np.searchsorted(variable.bins, [*cuts, np.inf])
    # The values have lost digits, so their bins have the last word.
    lowest, highest = np.searchsorted(bins, states), np.searchsorted(bins, states, "right") - 1
    codes = np.searchsorted(cuts, values).clip(lowest, highest)
    codes = np.where(states > len(variable.bins), len(bins), np.where(states < 0, -1, codes))
    is_usual, means, quantiles = is_number.copy(), [], []
    is_usual[order[_strays(ordered)]] = False
    for level, (low, high) in enumerate(zip((-np.inf, *cuts), (*cuts, np.inf), strict=True)):
        inside = usual if (usual := is_usual & (codes == level)).any() else is_number & (codes == level)
        own, shares = (
            (values[inside], weights[inside]) if inside.any() else (np.array([variable.typical[bins[level]]]), None)
        )
        found = np.quantile(own, _QUANTILES, method="inverted_cdf", weights=shares)
        rounded = _rounded([np.average(own, weights=shares), *found], variable)
        mean, *evenly = np.clip(rounded, np.nextafter(low, high), high).tolist()
        means.append(mean)
        quantiles.append(tuple(evenly))
    least, most = _rounded([ordered.min(initial=means[0]), ordered.max(initial=means[-1])], variable)
    return Levels(cuts, tuple(means), tuple(quantiles), least, most, steps), codes


def _cuts(
    edges: tuple[float, ...], values: Floats, states: Array, weights: Floats, sharp: Sequence[int]
) -> tuple[tuple[float, ...], tuple[int, ...]]:
    """Return the cuts, and which of them are steps. The rows are sorted, and a level starts at each of ``sharp``.

    A new cut lies midway between two values of one bin.
    """

    def cut_before(start: int) -> float:
        if states[start - 1] != states[start]:
            return edges[states[start - 1]]
        return float(f"{values[start - 1] / 2 + values[start] / 2:.{_DIGITS + 2}g}")

    starts = np.flatnonzero((np.diff(values) > 0) & (np.diff(states) == 0)) + 1  # where a new level could start
    if len(starts) > _FEW_VALUES:
        below = weights.cumsum()
        starts = starts[[np.abs(below[starts - 1] / below[-1] - share).round(9).argmin() for share in _CUT_AT]]
    steps = set(map(cut_before, sharp))
    taken, cuts = [0, len(values), *np.flatnonzero(np.diff(states)) + 1, *sharp], {*edges, *steps}
    for start in starts.tolist():
        if np.abs(np.array(taken) - start).min() >= _FEWEST_ROWS:
            taken.append(start)
            cuts.add(cut_before(start))
    return tuple(sorted(cuts)), tuple(k for k, cut in enumerate(sorted(cuts)) if cut in steps)


def _wide_gaps(values: Floats) -> list[int]:
    """Return the rows after each empty stretch that is wide beside the data's range and beside the nearby spacing."""
    starts = np.arange(_FEWEST_ROWS, len(values) - _FEWEST_ROWS + 1)
    if not len(starts):
        return []
    gaps = values[starts] - values[starts - 1]
    nearby = values[starts + _FEWEST_ROWS - 1] - values[starts - _FEWEST_ROWS] - gaps
    is_wide = (gaps > np.ptp(np.quantile(values, [0.05, 0.95])) / 4) & (gaps > 2 * nearby) & (nearby > 0)
    return list(starts[is_wide][np.argsort(-gaps[is_wide], kind="stable")[:_MOST_GAPS]].tolist())


def _spikes(values: Floats) -> list[int]:
    """Return the first row of each value that far more rows have than its neighbours, and the row after its last.

    Such a value is often a kind of its own: no cigarettes, a week of 40 hours, the most that a form allows.
    """
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > 0)
    rows, found = np.diff(starts, append=len(values)), []
    for k in np.argsort(-rows, kind="stable")[:_MOST_SPIKES].tolist():
        nearby = np.append(rows[max(k - 3, 0) : k], rows[k + 1 : k + 4])
        if len(nearby) and rows[k] >= max(_SPIKE * np.median(nearby), _LEAST_SPIKE * len(values), 2 * _FEWEST_ROWS):
            found += [int(start) for start in (starts[k], starts[k] + rows[k]) if 0 < start < len(values)]
    return found


def _jumps(values: Floats, mark: Array) -> list[int]:
    """Return the rows at which the proportion of a mark rises and falls most sharply, if that is beyond chance."""
    known = np.flatnonzero(~np.isnan(mark))
    bounds = np.flatnonzero(np.diff(values[known], prepend=-np.inf, append=np.inf) > 0)  # equal values stay together
    starts, width = bounds[1:-1], max(len(known) // _WINDOWS, 2 * _FEWEST_ROWS)
    first = bounds[(np.searchsorted(bounds, starts - width, "right") - 1).clip(0)]
    last = bounds[np.searchsorted(bounds, starts + width).clip(max=len(bounds) - 1)]
    before = np.append(0, mark[known].cumsum())
    marked = np.array([before[starts] - before[first], before[last] - before[starts]])
    rows = np.array([starts - first, last - starts])
    rises, found = marked[1] / rows[1] - marked[0] / rows[0], []
    for chosen in (np.flatnonzero(rises > _LEAST_JUMP), np.flatnonzero(rises < -_LEAST_JUMP)):
        own, totals = marked[:, chosen], rows[:, chosen]
        gains = _entropy(own.sum(axis=0), totals.sum(axis=0)) - _entropy(own, totals).sum(axis=0)
        if len(chosen) and gains.max() > math.log(len(known)) + 3:
            start = starts[chosen[gains.argmax()]]
            middle = values[known[start - 1]] / 2 + values[known[start]] / 2
            found.append(int(np.searchsorted(values, middle, "right")))
    return found


def _entropy(marked: Array, rows: Array) -> Array:
    return rows * (entr(marked / rows) + entr(1 - marked / rows))


def _strays(values: Floats) -> Array:
    """Mark the few sorted values that are farther from the rest than the rest is wide, as after a slipped point.

    They would set their level's mean, and so move the expected value of every row that may be in that level.
    """
    few, is_stray = min(max(len(values) // _ROWS_A_STRAY, 1), _FEWEST_ROWS - 1), np.zeros(len(values), dtype=bool)
    for own, marks in ((values, is_stray), (-values[::-1], is_stray[::-1])):
        for start in range(max(len(own) - few, _FEWEST_ROWS), len(own)):
            if own[start] - own[start - 1] > own[start - 1] - own[few] > 0:
                marks[start:] = True
    return is_stray


def _rounded(values: Sequence[float], variable: Variable) -> list[float]:
    return [variable.uncentred(float(value) - variable.centre) for value in values]
