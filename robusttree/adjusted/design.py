"""How some rows were sampled, and the error that this gives an estimate.

Every estimate in this folder is, to first order, a weighted mean of one value for each row: the row's *influence*. Its
variance is then that of a mean, with the rows of a cluster added up first (Binder, International Statistical Review
51, 1983).
"""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import stdtr, stdtrit

from robusttree.arrays import Array, Floats


@dataclass(frozen=True)
class Error:
    """The standard error of one estimate, with the degrees of freedom of Student's t."""

    size: float
    freedom: float

    def margin(self, level: float) -> float:
        return self.size * float(stdtrit(self.freedom, (1 + level) / 2))

    def p_value(self, estimate: float) -> float:
        return float(2 * stdtr(self.freedom, -abs(estimate) / self.size)) if self.size else float(not estimate)


@dataclass(frozen=True, eq=False)
class Design:
    weights: Floats
    copies: Floats  # the people that each row stands for: its weight if those are frequencies, and else 1
    clusters: Array | None  # numbered from 0

    def of(self, rows: Array) -> "Design":
        return Design(self.weights[rows], self.copies[rows], None if self.clusters is None else self.clusters[rows])

    @cached_property
    def people(self) -> float:
        return float(self.copies.sum())

    @cached_property
    def shares(self) -> Floats:
        return self.weights / self.weights.sum()

    @property
    def worth(self) -> float:
        """The rows, as so many of equal weight (Kish, Survey Sampling, 1965)."""
        return float(1 / (self.shares**2 / self.copies).sum())

    def leverages(self, sizes: Floats) -> Array:
        """Return for each row the share that its person, or its cluster, has of the weighted sum of the sizes."""
        parts = self.shares * sizes / (self.shares @ sizes + 1e-300)
        return parts / self.copies if self.clusters is None else np.bincount(self.clusters, parts)[self.clusters]

    def _by_unit(self, influences: Array) -> tuple[Array, Floats]:
        """Return what each independent unit adds to the estimates, and how many such units each line stands for."""
        parts = influences * self.shares[:, None]
        if self.clusters is None:
            return parts / self.copies[:, None], self.copies
        present = np.bincount(self.clusters) > 0
        return np.column_stack([np.bincount(self.clusters, own)[present] for own in parts.T]), np.ones(present.sum())

    def covariance(self, influences: Array) -> tuple[Array, float]:
        """Return that of several estimates, from ``[row, estimate]``, and its degrees of freedom.

        Those are Satterthwaite's: few where there are few units, or where a few units hold most of the variance.
        """
        parts, counts = self._by_unit(influences)
        units, squares = max(float(counts.sum()), 2.0), np.square(parts).sum(axis=1)
        shares = squares / max(float(counts @ squares), 1e-300)
        freedom = 2 / max(float(counts @ shares**2) - 1 / units, 1e-12)
        return (parts.T * counts) @ parts * units / (units - 1), min(freedom, units - 1)

    def error(self, influence: Floats) -> Error:
        variance, freedom = self.covariance(influence[:, None])
        return Error(math.sqrt(variance[0, 0]), freedom)
