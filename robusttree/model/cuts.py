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
_MOST_GAPS, _MOST_JUMPS, _MOST_SPIKES = 3, 8, 4  # every level makes each answer slower
_COMMON, _SPIKE_GAIN = 0.02, 6.0  # a spike's share of the rows, and what it gains in log likelihood
_WINDOWS = 50  # a jump is judged on this part of the rows, on each side
_LEAST_JUMP, _LEAST_SPIKE = 0.5, 0.2  # differences in a proportion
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
    marks = [mark[order] for mark in marks]
    jumps = [start for mark in marks for start in _jumps(ordered, mark)]
    sharp = list(dict.fromkeys(jumps))[:_MOST_JUMPS] + _wide_gaps(ordered) + _spikes(ordered, marks)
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


def _spikes(values: Floats, marks: Sequence[Array]) -> list[int]:
    """Return the first row of each common value that is a kind of its own, and the row after its last.

    So it is with no cigarettes, or a week of 40 hours. A price that is just a round number is not: the proportion of
    some mark must differ from those on both sides, in the same direction.
    """
    starts = np.flatnonzero(np.diff(values, prepend=-np.inf) > 0)
    rows, gains = np.diff(starts, append=len(values)), {}
    is_common = (rows >= max(_COMMON * len(values), 2 * _FEWEST_ROWS)) & (rows < len(values))
    for start, end in zip(starts[is_common].tolist(), (starts + rows)[is_common].tolist(), strict=True):
        width = min(end - start, len(values) // 10)
        sides = [own for own in (slice(max(start - width, 0), start), slice(end, end + width)) if len(values[own])]
        gains[start, end] = max((_stands_out(mark[start:end], [mark[x] for x in sides]) for mark in marks), default=0)
    best = sorted((ends for ends in gains if gains[ends] > _SPIKE_GAIN), key=lambda ends: -gains[ends])
    return [start for ends in best[:_MOST_SPIKES] for start in ends if 0 < start < len(values)]


def _stands_out(own: Array, sides: Sequence[Array]) -> float:
    """Return the least log likelihood that is gained by parting these marks from a side; 0 unless all are unlike."""
    marked, rows = np.array([(np.nansum(each), np.count_nonzero(~np.isnan(each))) for each in (own, *sides)]).T
    if not rows.all():
        return 0.0
    differences = marked[0] / rows[0] - marked[1:] / rows[1:]
    if max(differences.min(), -differences.max()) < _LEAST_SPIKE:
        return 0.0
    apart = _entropy(marked[0], rows[0]) + _entropy(marked[1:], rows[1:])
    return float((_entropy(marked[0] + marked[1:], rows[0] + rows[1:]) - apart).min())


def _jumps(values: Floats, mark: Array) -> list[int]:
    """Return the rows at which the proportion of a mark rises and falls most sharply, if that is beyond chance."""
    known = np.flatnonzero(~np.isnan(mark))
    bounds = np.flatnonzero(np.diff(values[known], prepend=-np.inf, append=np.inf) > 0)  # equal values stay together
    starts, width = bounds[1:-1], max(len(known) // _WINDOWS, 2 * _FEWEST_ROWS)
    first = bounds[(np.searchsorted(bounds, starts - width, "right") - 1).clip(0)]
    last = bounds[np.searchsorted(bounds, starts + width).clip(max=len(bounds) - 1)]
    before = np.append(0, mark[known].cumsum())

    def split(first: Array, starts: Array, last: Array) -> Floats:
        """Return the log likelihood that is gained by parting the rows at each start."""
        marked = np.array([before[starts] - before[first], before[last] - before[starts]])
        rows = np.array([starts - first, last - starts])
        return _entropy(marked.sum(axis=0), rows.sum(axis=0)) - _entropy(marked, rows).sum(axis=0)

    found = []
    rises = (before[last] - before[starts]) / (last - starts) - (before[starts] - before[first]) / (starts - first)
    for chosen in (np.flatnonzero(rises > _LEAST_JUMP), np.flatnonzero(rises < -_LEAST_JUMP)):
        gains = split(first[chosen], starts[chosen], last[chosen])
        if len(chosen) and gains.max() > math.log(len(known)) + 3:
            best = chosen[gains.argmax()]  # each start had its own window, so the place is chosen again within this one
            inside = starts[(first[best] < starts) & (starts < last[best])]
            start = inside[split(first[best], inside, last[best]).argmax()]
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
