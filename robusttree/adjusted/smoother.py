"""What is left of a column once some others are allowed for, bends and products too: a weighted ridge regression.

An intercept and one block of terms are not shrunk, and a second block is. The first is removed from the second, and
one eigendecomposition then gives the fit under every penalty.
"""

from dataclasses import dataclass

import numpy as np

from robusttree.adjusted.design import Design
from robusttree.arrays import Array, Floats

PENALTIES = 10 ** np.arange(-3, 5.1, 0.5)


@dataclass(frozen=True, eq=False)
class Explained:
    """Some responses, taken apart."""

    plain: Array  # [direction, response]: their parts along the directions of the block that is not shrunk
    left: Array  # [row, response]: after that block
    along: Array  # [direction, response]: their parts along the directions of the other
    best: int  # the place of the best penalty, by generalised cross-validation


class Smoother:
    def __init__(self, plain: Array, shrunk: Array, design: Design) -> None:
        """The blocks are ``[row, term]``."""
        self.design, self.weights = design, design.shares * design.people
        plain = np.column_stack([np.ones(len(plain)), plain])
        self._plain_turn = self._turn(plain)[0]
        self._plain = plain @ self._plain_turn
        self._overlap = self._along_plain(shrunk)
        apart = shrunk - self._plain @ self._overlap
        self._shrunk_turn, spread = self._turn(apart)
        self._shrunk = apart @ self._shrunk_turn
        self._kept = spread / (spread + PENALTIES[:, None])  # [penalty, direction]
        self.freedom = self._plain.shape[1] + self._kept.sum(axis=1)  # the effective terms under each penalty
        self._leverages: dict[int, Floats] = {}
        self.width = plain.shape[1] + shrunk.shape[1]

    def _turn(self, terms: Array) -> tuple[Array, Floats]:
        """Return ``[term, direction]``, for directions that are orthonormal under the weights, and each one's size."""
        rooted = terms * np.sqrt(self.weights)[:, None]
        spread, turn = np.linalg.eigh(rooted.T @ rooted)
        is_real = spread > 1e-9 * self.design.people
        return turn[:, is_real] / np.sqrt(spread[is_real]), spread[is_real]

    def _along_plain(self, values: Array) -> Array:
        return (self._plain.T * self.weights) @ values

    def explain(self, responses: Array) -> Explained:
        plain = self._along_plain(responses)
        left = responses - self._plain @ plain
        along, squares = self._shrunk.T @ (left * self.weights[:, None]), self.weights @ left**2
        losses = (squares - (2 * self._kept - self._kept**2) @ along**2) @ (1 / np.maximum(squares, 1e-9))
        spare = np.maximum(1 - self.freedom / self.design.people, 1e-9)
        return Explained(plain, left, along, int((losses.clip(0) / spare**2).argmin()))

    def residuals(self, explained: Explained, penalty: int) -> Array:
        return explained.left - self._shrunk @ (self._kept[penalty, :, None] * explained.along)

    def predictions(self, explained: Explained, plain: Array, shrunk: Array) -> Array:
        """Return the responses of other rows, from their terms, under the best penalty."""
        of_shrunk = self._shrunk_turn @ (self._kept[explained.best, :, None] * explained.along)
        of_plain = self._plain_turn @ (explained.plain - self._overlap @ of_shrunk)
        return of_plain[0] + plain @ of_plain[1:] + shrunk @ of_shrunk

    def leverages(self, penalty: int) -> Floats:
        """Return how much of each person's own value is in their fitted one."""
        if penalty not in self._leverages:
            of_rows = np.square(self._plain).sum(axis=1) + self._shrunk**2 @ self._kept[penalty]
            self._leverages[penalty] = of_rows * self.weights / self.design.copies
        return self._leverages[penalty]
