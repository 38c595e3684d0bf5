"""How strong a link is, and its sign, given the other neighbours of both ends. Neither depends on a direction."""

from collections.abc import Sequence

import numpy as np

from robusttree.arrays import Array, Floats, reciprocal
from robusttree.network.score import core_rows, correlations_of
from robusttree.network.scored_rows import ScoredRows
from robusttree.pairs.findings.descriptions import strength_of

_LEAST_STEADY = 0.25  # of the squared strength, that a trend must hold for the link to have a sign


class LinkStrengths:
    def __init__(self, filled: ScoredRows) -> None:
        core = core_rows(filled)
        self._rows, self._codes, self._starts = filled, core.codes, core.starts
        self._correlations = core.correlations
        if not len(self._correlations):
            self._correlations = correlations_of(filled, core.codes, core.starts)
        self._trends = [self._trend(column) for column in range(len(core.codes))]

    def of_link(self, u: int, v: int, given: Sequence[int], n: float) -> tuple[float, int]:
        """Return ``√(1 − Λ)`` with Wilks's Λ, less what chance gives on ``n`` rows; and 1, −1 or 0 for no sign."""
        places = np.concatenate([np.arange(self._starts[k], self._starts[k + 1]) for k in (u, v, *given)])
        split, size = len(self._trends[u]), len(self._trends[u]) + len(self._trends[v])
        whole = self._correlations[np.ix_(places, places)]
        left = whole[:size, :size] - whole[:size, size:] @ np.linalg.solve(whole[size:, size:], whole[size:, :size])
        first, second, between = left[:split, :split], left[split:, split:], left[:split, split:]
        log_wilks = np.linalg.slogdet(left)[1] - np.linalg.slogdet(first)[1] - np.linalg.slogdet(second)[1]
        strength = strength_of(-log_wilks / 2, between.size, n - (len(places) - size))
        a, b = self._trends[u], self._trends[v]
        covariance, variances = a @ between @ b, (a @ first @ a) * (b @ second @ b)
        return strength, int(np.sign(covariance)) * bool(covariance**2 > _LEAST_STEADY * strength**2 * variances)

    def _trend(self, column: int) -> Floats:
        """Return the column's scores as a combination of its standardised predictors; zeros if it has no order."""
        if self._rows.is_number[column]:
            return np.ones(1)
        codes, weights = self._codes[column], self._rows.row_weights
        totals: Array = np.bincount(codes, weights)
        means = np.bincount(codes, weights * np.nan_to_num(self._rows.scores[column])) * reciprocal(totals)
        shares = totals[1:] / totals.sum()
        return (means[1:] - means[0]) * np.sqrt(shares * (1 - shares))
