"""A link among the rows that have both its ends, given some other columns by straight lines."""

from collections.abc import Sequence

import numpy as np

from robusttree.adjusted.design import Design
from robusttree.adjusted.strengths import Lines, Residuals, residuals_by_lines
from robusttree.arrays import Array, reciprocal
from robusttree.network.scored_rows import ScoredRows

_FEWEST_ROWS = 5
_RIDGE = 1e-6  # for terms that repeat each other, or do not vary
_KEPT_COLUMNS, _KEPT_CELLS = 32, 1_000_000  # their terms are at hand, for whichever is more


class Links:
    """The rows of a network, ready to take residuals from.

    The two ends of a link are never filled in, since a filled cell would blur it. The given columns are, or each
    further one would cost rows.
    """

    def __init__(self, rows: ScoredRows, filled: ScoredRows, design: Design, effect: Array) -> None:
        """The given columns are taken from the ``filled`` rows. ``effect`` is each pair's design effect."""
        self.rows, self.filled, self.design, self._effect = rows, filled, design, effect
        self._at_hand: dict[int, Lines] = {}

    def among(self, chosen: Array) -> "Links":
        return Links(self.rows.among(chosen), self.filled.among(chosen), self.design.of(chosen), self._effect)

    def lines(self, column: int) -> Lines:
        if column not in self._at_hand:
            if len(self._at_hand) >= max(_KEPT_COLUMNS, _KEPT_CELLS // len(self.design.copies)):
                self._at_hand.clear()
            self._at_hand[column] = self._new_lines(column)
        return self._at_hand[column]

    def _new_lines(self, column: int) -> Lines:
        terms = self.filled.predictors(column)
        if self.rows.is_number[column]:
            return Lines(terms, np.ones(1))
        states = self.filled.states[column]
        totals = np.bincount(states)
        means = (np.bincount(states, np.nan_to_num(self.filled.scores[column])) * reciprocal(totals))[totals > 0]
        return Lines(terms, means[1:] - means[0])

    def rows_with(self, columns: Sequence[int]) -> Array:
        """Return those that have all the columns, or all rows if there are next to none."""
        rows = np.flatnonzero(self.rows.known[list(columns)].all(axis=0))
        return rows if self.design.copies[rows].sum() >= _FEWEST_ROWS else np.arange(len(self.design.copies))

    def terms(self, columns: Sequence[int]) -> Array:
        return np.vstack([np.empty((0, len(self.design.copies))), *(self.lines(k).terms for k in columns)])

    def residuals(self, u: int, v: int, given: Sequence[int]) -> Residuals:
        return self.residuals_on(self.rows_with([u, v]), u, v, self.terms(given))

    def residuals_on(self, rows: Array, u: int, v: int, terms: Array) -> Residuals:
        first, second, design = self.lines(u), self.lines(v), self.design
        if len(rows) < len(design.copies):
            first, second = (Lines(end.terms[:, rows], end.trend) for end in (first, second))
            terms, design = terms[:, rows], design.of(rows)
        return residuals_by_lines(first, second, terms, design, design.weights.sum() / self._effect[u, v])

    def turning_columns(self, u: int, v: int, given: Sequence[int], sign: int) -> list[int]:
        """Return as few of the given columns as give the link this sign: one by one, that which moves it most."""
        rows, ends = self.rows_with([u, v]), [self.lines(k).trend @ self.lines(k).terms for k in (u, v)]
        covariance = np.cov(
            np.vstack([*ends, self.terms(given)])[:, rows], aweights=self.design.shares[rows], bias=True
        )
        owners = np.repeat([-1, *given], [2, *(len(self.lines(k).terms) for k in given)])

        def trend(columns: list[int]) -> float:
            own = np.flatnonzero(np.isin(owners, columns))
            slopes = np.linalg.solve(covariance[np.ix_(own, own)] + _RIDGE * np.eye(len(own)), covariance[own, :2])
            left = covariance[:2, :2] - covariance[:2, own] @ slopes
            return float(left[0, 1] / np.sqrt(max(left[0, 0] * left[1, 1], 1e-20)))

        chosen = list[int]()
        while len(chosen) < len(given):
            trends = {k: sign * trend([*chosen, k]) for k in given if k not in chosen}
            chosen.append(max(trends, key=trends.__getitem__))
            if trends[chosen[-1]] > 0:
                break
        return chosen
