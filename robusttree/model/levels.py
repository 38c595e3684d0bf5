"""The levels of a measurement: its bins, cut more finely and most of all in the tails, where risks often lie."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import Variable

_CUT_AT = (0.02, 0.1, 0.375, 0.625, 0.9, 0.98)  # quantiles, beside the bins' own edges
_FEW_VALUES = 16  # beyond one a bin; up to here, as in a count or a sum score, each value may be a level
_FEWEST_ROWS = 8  # on each side of a cut, up to the next
_QUANTILES = (np.arange(7) + 0.5) / 7
_DIGITS = 7  # significant ones; the rows' values are kept with no more


@dataclass(frozen=True)
class Levels:
    cuts: tuple[float, ...]  # the upper ends of all levels but the last; the bins' edges are among them
    means: tuple[float, ...]
    quantiles: tuple[tuple[float, ...], ...]  # evenly spaced ones of each level, to draw numbers from
    least: float
    most: float

    def are_far(self, numbers: Floats) -> Array:
        """Mark those that are outside the data by more than half of its range."""
        margin = self.most / 2 - self.least / 2
        return (numbers < self.least - margin) | (numbers > self.most + margin)


def states_of_levels(variable: Variable, levels: Levels | None) -> Array:
    """After the levels of numbers comes that of the missing state, if there is one."""
    states = np.arange(len(variable.states))
    if levels is None or variable.bins is None:
        return states
    return np.append(np.searchsorted(variable.bins, [*levels.cuts, np.inf]), states[len(variable.bins) + 1 :])


def cut_into_levels(variable: Variable, states: Array, centred: Array, weights: Floats) -> tuple[Levels, Array]:
    """Return the levels and each row's, from its state and its value as ``Variable.centred_values`` gives it."""
    assert variable.bins is not None
    values = centred.astype(float) + variable.centre
    is_number = np.isfinite(values)
    cuts = _cuts(variable.bins, values[is_number], states[is_number], weights[is_number])
    bins = np.searchsorted(variable.bins, [*cuts, np.inf])
    # The values have lost digits, so their bins have the last word.
    lowest, highest = np.searchsorted(bins, states), np.searchsorted(bins, states, "right") - 1
    codes = np.searchsorted(cuts, values).clip(lowest, highest)
    codes = np.where(states > len(variable.bins), len(bins), np.where(states < 0, -1, codes))
    means, quantiles = [], []
    for level, (low, high) in enumerate(zip((-np.inf, *cuts), (*cuts, np.inf), strict=True)):
        inside = is_number & (codes == level)
        own, shares = (
            (values[inside], weights[inside]) if inside.any() else (np.array([variable.typical[bins[level]]]), None)
        )
        found = np.quantile(own, _QUANTILES, method="inverted_cdf", weights=shares)
        rounded = _rounded([np.average(own, weights=shares), *found], variable)
        mean, *evenly = np.clip(rounded, np.nextafter(low, high), high).tolist()
        means.append(mean)
        quantiles.append(tuple(evenly))
    ends = _rounded([values[is_number].min(initial=means[0]), values[is_number].max(initial=means[-1])], variable)
    return Levels(cuts, tuple(means), tuple(quantiles), *ends), codes


def _cuts(edges: tuple[float, ...], values: Floats, states: Array, weights: Floats) -> tuple[float, ...]:
    """A new cut lies midway between two values of one bin."""
    order = np.lexsort((values, states))
    values, states, below = values[order], states[order], weights[order].cumsum()
    starts = np.flatnonzero((np.diff(values) > 0) & (np.diff(states) == 0)) + 1  # where a new level could start
    taken, cuts = [0, len(values), *np.flatnonzero(np.diff(states)) + 1], list(edges)
    if len(starts) > _FEW_VALUES:
        starts = starts[[np.abs(below[starts - 1] / below[-1] - share).round(9).argmin() for share in _CUT_AT]]
    for start in starts.tolist():
        cut = float(f"{values[start - 1] / 2 + values[start] / 2:.{_DIGITS + 2}g}")
        if np.abs(np.array(taken) - start).min() >= _FEWEST_ROWS and cut not in cuts:
            taken.append(start)
            cuts.append(cut)
    return tuple(sorted(cuts))


def _rounded(values: Sequence[float], variable: Variable) -> list[float]:
    return [variable.uncentred(float(value) - variable.centre) for value in values]


def level_quantiles(variable: Variable, levels: Levels | None) -> Sequence[tuple[float, ...]]:
    """A tree's levels are its bins. A model of an early release has only their medians."""
    return levels.quantiles if levels else variable.quantiles or [(median,) for median in variable.typical]


def level_means(variable: Variable, levels: Levels | None) -> Floats:
    return np.array(levels.means if levels else [np.mean(own) for own in level_quantiles(variable, None)])


def like_the_data(numbers: Floats, variable: Variable) -> Floats:
    """Round to as many decimals as the measurement had."""
    seen = (x for own in level_quantiles(variable, None) for x in own)
    decimals = max(len(np.format_float_positional(x, trim="-").partition(".")[2]) for x in seen)
    return numbers.round(decimals) if decimals < 15 else numbers
