"""The functions by which a column enters a fit: polynomials along its scale, and indicators for the rest."""

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import Variable
from robusttree.model.levels import Levels, states_of_levels

_HIGHEST_DEGREE = 10


@dataclass(frozen=True)
class LevelledColumn:
    """A column of the rows that a network is fitted to. They have no missing cells."""

    variable: Variable
    parents: tuple[str, ...]
    codes: Array  # of its levels
    levels: Levels | None
    is_smooth: bool  # its neighbouring levels are alike in their links
    is_known: Array | None = None  # marks the cells that are not filled in, if many are
    is_follow_up: bool = False  # most of its filled cells stand for answers that do not exist

    @property
    def states(self) -> Array:
        return states_of_levels(self.variable, self.levels)


class Basis(NamedTuple):
    values: Array  # [level, function]; each function averages 0 over the rows
    has_trend: bool  # the first function is a straight line
    labels: tuple[str, ...] = ()  # of its states, unless it is a measurement

    @property
    def groups(self) -> list[int]:
        """The numbers of functions that share the size of their prior."""
        functions = self.values.shape[1]
        return [1, functions - 1] if self.has_trend else [functions]


def shares_of(codes: Array, size: int, weights: Floats) -> Floats:
    counts = np.bincount(codes, weights, size) + 1 / size
    return counts / counts.sum()


def basis_of(column: LevelledColumn, weights: Floats) -> Basis:
    """Return polynomials along the scale, a jump at each of its steps, and indicators for what has no place on it.

    A polynomial of degree k is divided by k², so the fit prefers smooth curves.
    """
    states = column.states
    shares, ranks = shares_of(column.codes, len(states), weights), np.array(column.variable.ranks)[states]
    scale = np.flatnonzero(ranks >= 0)[np.argsort(ranks[ranks >= 0], kind="stable")]
    indicators = math.sqrt(2) * (np.eye(len(states)) - shares)
    labels = column.variable.states if column.variable.bins is None else ()
    if len(scale) < 3:
        return Basis(_uncorrelated(indicators, shares), False, labels)
    own = shares[scale] / shares[scale].sum()
    polynomials = np.zeros((len(states), min(len(scale) - 1, _HIGHEST_DEGREE)))
    polynomials[scale] = _orthonormal_polynomials(ndtri((own.cumsum() - own / 2).clip(1e-9, 1 - 1e-9)), own)
    indicators[:, scale] *= 0 if column.is_smooth else 0.3
    above = np.arange(len(states))[:, None] > np.array(column.levels.steps if column.levels else ())
    rest = _uncorrelated(np.hstack([polynomials[:, 1:], indicators, above - shares @ above]), shares)
    return Basis(np.hstack([polynomials[:, :1], rest]), True, labels)


def _uncorrelated(functions: Array, shares: Floats) -> Array:
    """Turn them, which leaves the prior as it is, and drop those that are 0."""
    spread, turn = np.linalg.eigh((functions.T * shares) @ functions)
    return functions @ turn[:, spread > 1e-12 * spread.max()]


def _orthonormal_polynomials(scores: Floats, shares: Floats) -> Array:
    """By Stieltjes's recurrence. The shares are evened a little, or a level with no rows would get huge values."""
    even, found = 0.98 * shares + 0.02 / len(shares), [np.ones(len(scores))]
    for _ in range(min(len(scores) - 1, _HIGHEST_DEGREE)):
        higher = scores * found[-1]
        higher = higher - sum((even @ (higher * lower)) * lower for lower in found)
        found.append(higher / max(math.sqrt(even @ higher**2), 1e-9))
    return np.column_stack([(own - shares @ own) / degree**2 for degree, own in enumerate(found) if degree])
