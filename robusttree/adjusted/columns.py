"""A column as it enters a regression: as one that is given, and as one that is explained."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from numpy.polynomial.legendre import legvander
from scipy.special import ndtr

from robusttree.adjusted.design import Design
from robusttree.arrays import Array, Floats

FEW_VALUES = 8  # up to here a number has an indicator for each, as a category has
_MOST_RESPONSES, _FEWEST_ROWS = 10, 5  # the commonest states of a category that are explained, and their rows


@dataclass(frozen=True, eq=False)
class Variate:
    codes: Array  # each row's state, or the place of its number among all; -1 if it is missing
    scores: Floats | None  # normal scores of its ranks, if it has an order; NaN for an answer off its scale
    values: Floats | None  # set if it counts as a number

    @cached_property
    def is_known(self) -> Array:
        return self.codes >= 0

    @cached_property
    def size(self) -> int:
        return int(self.codes.max(initial=0)) + 1

    @property
    def is_smooth(self) -> bool:
        return self.values is not None and self.size > FEW_VALUES

    def of(self, rows: Array) -> "Variate":
        return Variate(self.codes[rows], *(None if own is None else own[rows] for own in (self.scores, self.values)))

    def indicators(self, rows: Array) -> Array:
        """Return ``[row, state]``, for the states that these rows have."""
        own = self.codes[rows]
        return (own[:, None] == np.flatnonzero(np.bincount(own))).astype(float)

    def curves(self, rows: Array, degree: int) -> Array:
        """Return ``[row, polynomial]``: Legendre's in the rank, from the first degree, each with the variance 1."""
        assert self.scores is not None
        return legvander(2 * ndtr(self.scores[rows]) - 1, degree)[:, 1:] * np.sqrt(2 * np.arange(1, degree + 1) + 1)

    @cached_property
    def responses(self) -> Array:
        """``[row, response]``: a number's score and second polynomial, or the indicators of a category's states."""
        if self.values is not None and self.scores is not None:
            return np.column_stack([self.scores, self.curves(np.arange(len(self.codes)), 2)[:, 1]])
        return (self.codes[:, None] == self._common_states).astype(float)

    @cached_property
    def _common_states(self) -> Array:
        """All other states are one, which needs no indicator."""
        totals = np.bincount(self.codes[self.is_known], minlength=1)
        commonest = np.argsort(-totals, kind="stable")[:_MOST_RESPONSES]
        return commonest[(totals[commonest] >= _FEWEST_ROWS) | (np.arange(len(commonest)) == 0)]

    @cached_property
    def trend(self) -> Floats | None:
        """The combination of the responses that is its score. None if it has no order."""
        if self.scores is None:
            return None
        if self.values is not None:
            return np.array([1.0, 0.0])
        scores = np.nan_to_num(self.scores[self.is_known])
        design = np.column_stack([self.responses[self.is_known], np.ones(len(scores))])
        return np.linalg.lstsq(design, scores, rcond=None)[0][:-1]


@dataclass(frozen=True, eq=False)
class Sample:
    variates: Sequence[Variate]
    design: Design

    def of(self, rows: Array) -> "Sample":
        return Sample([variate.of(rows) for variate in self.variates], self.design.of(rows))

    def rows_with(self, columns: Sequence[int]) -> Array:
        known = [self.variates[k].is_known for k in columns]
        return np.flatnonzero(np.logical_and.reduce([np.ones(len(self.design.weights), dtype=bool), *known]))
