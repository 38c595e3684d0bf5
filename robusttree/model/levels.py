"""The levels of a measurement: its bins, cut more finely; and where a given number lies between them."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import Variable

_EVEN_POINTS = (np.arange(210) + 0.5) / 210


class Between(NamedTuple):
    """A number counts as its own level, but for a ``share`` that goes to the ``other``. A negative one extrapolates."""

    other: Array
    share: Array


class Lines(NamedTuple):
    """How each level's log probabilities go on below and above its mean. Each field is ``[level, side]``."""

    other: Array  # the level that the line runs through
    slope: Array  # of the share, for one unit of the measurement; 0 where there is no line


@dataclass(frozen=True)
class Levels:
    """A measurement's fine bins. The bins of its tables are too coarse to predict from, or to draw numbers from."""

    cuts: tuple[float, ...]  # the upper ends of all levels but the last; the bins' edges are among them
    means: tuple[float, ...]
    quantiles: tuple[tuple[float, ...], ...]  # evenly spaced ones of each level, to draw numbers from
    least: float
    most: float
    steps: tuple[int, ...] = ()  # the cuts at which the data jumps, by their place; nothing is smoothed across them

    def are_far(self, numbers: Floats) -> Array:
        """Mark those that are outside the data by more than half of its range."""
        margin = self.most / 2 - self.least / 2
        return (numbers < self.least - margin) | (numbers > self.most + margin)

    @cached_property
    def is_one_value(self) -> list[bool]:
        return [own[0] == own[-1] for own in self.quantiles]

    @cached_property
    def lines(self) -> Lines:
        """A line runs to the next level's mean. Where that is barred, the line from the other side goes on.

        It is barred at the ends, across a step, and from a spread of values to a single one, such as the 0 of
        those who do not smoke.
        """
        other, slope = np.zeros((len(self.means), 2), np.intp), np.zeros((len(self.means), 2))
        for level, side in np.ndindex(other.shape):
            nearest = (level - 1, level + 1) if side == 0 else (level + 1, level - 1)
            other[level, side] = found = next((x for x in nearest if self._are_joined(level, x)), level)
            if distance := self.means[found] - self.means[level]:
                slope[level, side] = 1 / distance
        return Lines(other, slope)

    def _are_joined(self, level: int, other: int) -> bool:
        if not 0 <= other < len(self.means) or min(level, other) in self.steps:
            return False
        return self.is_one_value[level] or not self.is_one_value[other]

    def between(self, levels: Array, lowest: Array, highest: Array) -> Between:
        """Place each of the ``levels`` at the number from ``lowest`` to ``highest`` that is nearest to its mean.

        A line goes on as far as the data reaches, and at most for one more step. The missing state stays as it is.
        """
        own = np.minimum(np.maximum(levels, 0), len(self.means) - 1)  # np.clip is slow to start
        means = self._means.take(own)
        nearest = np.minimum(np.maximum(means, lowest), highest)
        distance = np.minimum(np.maximum(nearest, self.least), self.most) - means
        place = 2 * own + (distance > 0)
        share = np.minimum(np.maximum(distance * self.lines.slope.take(place), -1), 1)
        return Between(self.lines.other.take(place), share * (own == levels))

    @cached_property
    def _means(self) -> Floats:
        return np.array(self.means)


def states_of_levels(variable: Variable, levels: Levels | None) -> Array:
    """After the levels of numbers comes that of the missing state, if there is one."""
    states = np.arange(len(variable.states))
    if levels is None or variable.bins is None:
        return states
    return np.append(np.searchsorted(variable.bins, [*levels.cuts, np.inf]), states[len(variable.bins) + 1 :])


def level_cuts(variable: Variable, levels: Levels | None) -> tuple[float, ...]:
    return levels.cuts if levels else variable.bins or ()


def level_quantiles(variable: Variable, levels: Levels | None) -> Sequence[tuple[float, ...]]:
    """A tree's levels are its bins. A model of an early release has only their medians."""
    return levels.quantiles if levels else variable.quantiles or [(median,) for median in variable.typical]


def level_means(variable: Variable, levels: Levels | None) -> Floats:
    return np.array(levels.means if levels else [np.mean(own) for own in level_quantiles(variable, None)])


def even_values(variable: Variable, levels: Levels | None) -> Array:
    """Return ``[level, value]``: numbers that stand for equally many of each level's rows, as they would be drawn."""
    found = [
        np.interp(_EVEN_POINTS * len(own) - 0.5, range(len(own)), own) for own in level_quantiles(variable, levels)
    ]
    return like_the_data(np.array(found), variable)


def decimals_of(variable: Variable) -> int:
    seen = (x for own in level_quantiles(variable, None) for x in own)
    return max(len(np.format_float_positional(x, trim="-").partition(".")[2]) for x in seen)


def like_the_data(numbers: Floats, variable: Variable) -> Floats:
    """Round to as many decimals as the measurement had."""
    return numbers.round(decimals) if (decimals := decimals_of(variable)) < 15 else numbers
