"""What is left of a column once some others are allowed for, bends and products too: a weighted ridge regression.

An intercept, each category's indicators, and each number's value and normal score are not shrunk. Curves and products
are. The first block is removed from the second, and one eigendecomposition then gives the fit under every penalty.
"""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from robusttree.adjusted.columns import FEW_VALUES, Sample, Variate
from robusttree.arrays import Array, Floats

PENALTIES = 10 ** np.arange(-3, 5.1, 0.5)
_MOST_PRODUCTS = _MOST_CELLS = 200
_LOWEST_DEGREE, _HIGHEST_DEGREE = 3, 14
_FARTHEST = 8  # standard deviations; a slip beyond that would be fitted by itself


@dataclass(frozen=True, eq=False)
class Explained:
    """Some responses, taken apart."""

    left: Array  # [row, response]: after the block that is not shrunk
    along: Array  # [direction, response]: their parts along the directions of the other
    best: int  # the place of the best penalty, by generalised cross-validation


class Smoother:
    def __init__(self, sample: Sample, given: Sequence[int], rows: Array) -> None:
        self.rows, self.copies = rows, sample.copies[rows]
        self.people = float(self.copies.sum())
        self.weights = sample.weights[rows] * (self.people / sample.weights[rows].sum())
        variates = [sample.variates[k] for k in given]
        plain = np.column_stack([np.ones(len(rows)), *(self._lines(x) for x in variates)])
        self._plain = self._directions(plain)[0]
        shrunk = np.column_stack([np.empty((len(rows), 0)), *self._curves_and_products(variates)])
        self._shrunk, self._spread = self._directions(self._without_plain(shrunk))
        self._kept = self._spread / (self._spread + PENALTIES[:, None])  # [penalty, direction]
        self._freedom = self._plain.shape[1] + self._kept.sum(axis=1)
        self._leverages: dict[int, Floats] = {}
        self.width = plain.shape[1] + shrunk.shape[1]

    def _standardised(self, values: Floats) -> Floats:
        centred = values - np.average(values, weights=self.weights)
        centred = centred / max(np.abs(centred).max(), 1e-300)
        return (centred / max(math.sqrt(np.average(centred**2, weights=self.weights)), 1e-300)).clip(
            -_FARTHEST, _FARTHEST
        )

    def _lines(self, variate: Variate) -> Array:
        if variate.is_smooth and variate.values is not None and variate.scores is not None:
            return np.column_stack([self._standardised(x[self.rows]) for x in (variate.values, variate.scores)])
        return variate.indicators(self.rows)[:, 1:]

    def _curves_and_products(self, variates: Sequence[Variate]) -> Iterator[Array]:
        degree = int(np.clip(round(1.5 * self.people**0.25), _LOWEST_DEGREE, _HIGHEST_DEGREE))
        yield from (x.curves(self.rows, degree) * 2 / np.arange(1, degree + 1) for x in variates if x.is_smooth)
        few = [x for x in variates if x.size <= FEW_VALUES]
        if len(few) > 1:
            cells = np.zeros(len(self.rows), np.intp)
            for variate in few:
                cells = np.unique(cells * variate.size + variate.codes[self.rows], return_inverse=True)[1]
            if cells.max() < min(_MOST_CELLS, self.people / 3):
                yield 2.0 * (cells[:, None] == np.arange(cells.max() + 1))
            else:
                few = []
        factors = [
            self._standardised(x.scores[self.rows])[None]
            if x.values is not None and x.scores is not None
            else 2 * x.indicators(self.rows)[:, 1:].T
            for x in variates
        ]
        pairs = [(a, b) for a, b in combinations(range(len(variates)), 2) if not {variates[a], variates[b]} <= {*few}]
        pairs.sort(key=lambda pair: len(factors[pair[0]]) * len(factors[pair[1]]))
        yield from islice((x * y for a, b in pairs for x in factors[a] for y in factors[b]), _MOST_PRODUCTS)

    def _directions(self, design: Array) -> tuple[Array, Floats]:
        """Return ``[row, direction]``, orthonormal under the weights, and how much of the design lies along each."""
        spread, turn = np.linalg.eigh((design.T * self.weights) @ design)
        is_real = spread > 1e-9 * self.people
        return design @ (turn[:, is_real] / np.sqrt(spread[is_real])), spread[is_real]

    def _without_plain(self, values: Array) -> Array:
        return values - self._plain @ (self._plain.T @ (values * self.weights[:, None]))

    def explain(self, responses: Array) -> Explained:
        """``responses`` has all rows of the sample."""
        left = self._without_plain(responses[self.rows])
        along, squares = self._shrunk.T @ (left * self.weights[:, None]), self.weights @ left**2
        losses = (squares - (2 * self._kept - self._kept**2) @ along**2) @ (1 / np.maximum(squares, 1e-9))
        spare = np.maximum(1 - self._freedom / self.people, 1e-9)
        return Explained(left, along, int((losses.clip(0) / spare**2).argmin()))

    def residuals(self, explained: Explained, penalty: int) -> Array:
        return explained.left - self._shrunk @ (self._kept[penalty, :, None] * explained.along)

    def leverages(self, penalty: int) -> Floats:
        """Return how much of each person's own value is in their fitted one."""
        if penalty not in self._leverages:
            of_rows = np.square(self._plain).sum(axis=1) + self._shrunk**2 @ self._kept[penalty]
            self._leverages[penalty] = of_rows * self.weights / self.copies
        return self._leverages[penalty]
