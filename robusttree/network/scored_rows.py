"""The rows as the score sees them: each column is a category, or a number that enters by its normal scores."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import ndtri

from robusttree.arrays import Array, Floats, reciprocal
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.ranks import centred_midranks
from robusttree.pairs.screen.independence import LARGEST_SHARE, g_test

_FEWEST_STATES = 4
_MOST_OFF_THE_SCALE = 0.1
_PARTNERS = 3
_MANY_GAPS = 0.1


@dataclass(frozen=True)
class ScoredRows:
    """The arrays are ``[column, row]``."""

    states: Array  # -1 for a missing cell
    scores: Array  # of the ranks; NaN for a missing cell, an answer off the scale, and a column with no order
    is_number: Array
    weights: Floats | None

    @cached_property
    def known(self) -> Array:
        """To a number, an answer off its scale is missing."""
        return np.where(self.is_number[:, None], ~np.isnan(self.scores), self.states >= 0)

    @cached_property
    def row_weights(self) -> Floats:
        return np.ones(self.states.shape[1]) if self.weights is None else self.weights

    @cached_property
    def has_many_gaps(self) -> Array:
        return self.known @ self.row_weights < (1 - _MANY_GAPS) * self.row_weights.sum()

    @cached_property
    def _seen_states(self) -> list[Array]:
        return [np.flatnonzero(np.bincount(own[own >= 0])).astype(own.dtype) for own in self.states]

    def filled_from(self, donors: Array) -> "ScoredRows":
        """``donors`` has, for each cell, the row that it is copied from."""
        states, scores = (np.take_along_axis(each, donors, axis=1) for each in (self.states, self.scores))
        return ScoredRows(states, scores, self.is_number, self.weights)

    def among(self, rows: Array) -> "ScoredRows":
        weights = None if self.weights is None else self.weights[rows]
        return ScoredRows(self.states[:, rows], self.scores[:, rows], self.is_number, weights)

    def complete(self, columns: Sequence[int]) -> "ScoredRows":
        """Return these columns, in the rows that have them all."""
        rows = np.flatnonzero(self.known[list(columns)].all(axis=0))
        states, scores = (np.array([each[k].take(rows) for k in columns]) for each in (self.states, self.scores))
        return ScoredRows(
            states, scores, self.is_number[list(columns)], None if self.weights is None else self.weights[rows]
        )

    def predictors(self, column: int) -> Array:
        """Return a number's scores, or an indicator for each of a category's states but the first, as rows."""
        if self.is_number[column]:
            return self.scores[column][None]
        return (self.states[column] == self._seen_states[column][1:, None]).astype(float)


def score_rows(tables: PairTables, block: Block, measured: Sequence[bool], strength: Array) -> ScoredRows:
    """Decide for each column of the ``block`` whether it is a number, and give its cells their normal scores.

    A number costs one coefficient in a link, where a category costs one for each state. So treating a scale as a number
    finds its links with far fewer rows. ``measured`` marks the columns that are ranked by their values. ``strength`` is
    that of each pair, or 0 where the screen fails.
    """
    is_number = [_is_number(tables, k, own, strength[k]) for k, own in enumerate(measured)]
    return ScoredRows(block.codes, scores_of(tables, block, measured), np.array(is_number), block.weights)


def scores_of(tables: PairTables, block: Block, measured: Sequence[bool]) -> Array:
    """Return ``[column, row]``, as ``ScoredRows`` has them."""
    scores = np.full(block.codes.shape, np.nan)
    for k, variable in enumerate(tables.variables):
        if measured[k]:
            values = block.values[variable.name]
            known = ~np.isnan(values)
            levels, level = np.unique(values[known], return_inverse=True)
            totals = np.bincount(level, None if block.weights is None else block.weights[known])
            scores[k, known] = _normal_scores(totals, np.arange(len(levels)))[level]
        elif variable.scale:
            scores[k] = np.append(_scores_of_states(tables, k), np.nan)[block.codes[k]]
    return scores


def _normal_scores(totals: Array, ranks: Array) -> Array:
    midranks = centred_midranks(np.where(ranks >= 0, totals, 0.0)[:, None], ranks[:, None])[:, 0] + 0.5
    return np.where(ranks >= 0, ndtri(midranks.clip(1e-9, 1 - 1e-9)), np.nan)


def _scores_of_states(tables: PairTables, column: int) -> Array:
    return _normal_scores(tables.table(column, column).diagonal(), np.array(tables.variables[column].ranks))


def _is_number(tables: PairTables, column: int, is_measured: bool, strength: Array) -> bool:
    """Codes may be no scale, and a link may be U-shaped. So the scores must hold half of what the states tell."""
    totals, on_scale = tables.table(column, column).diagonal(), np.array(tables.variables[column].ranks) >= 0
    if np.count_nonzero(totals[on_scale]) < (2 if is_measured else _FEWEST_STATES):
        return False
    if totals[on_scale].max() > LARGEST_SHARE * totals[on_scale].sum():
        return False
    if totals[~on_scale].sum() >= _MOST_OFF_THE_SCALE * totals.sum():
        return False
    scores, by_scores, by_states = _scores_of_states(tables, column)[on_scale], 0.0, 0.0
    for partner in np.argsort(-strength, kind="stable")[: min(_PARTNERS, np.count_nonzero(strength > 0))]:
        table = tables.table(column, partner)[on_scale]
        rows, columns = table.sum(axis=1), table.sum(axis=0)
        if np.count_nonzero(rows) > 1:
            centred = scores - rows @ scores / rows.sum()
            explained = (centred @ table) ** 2 @ reciprocal(columns) / (rows @ centred**2)
            g, freedom = g_test(table[..., None])
            by_scores += -rows.sum() * np.log(max(1 - explained, 1e-12)) - (np.count_nonzero(columns) - 1)
            by_states += g[0] - freedom[0]
    return bool(by_scores >= by_states / 2)


def partial_correlation(rows: ScoredRows, first: Array, second: Array, given: Sequence[int]) -> tuple[float, float]:
    """Return the correlation of two values of each row once some columns are allowed for, and the rows behind it."""
    is_known = rows.known[list(given)].all(axis=0) & ~np.isnan(first + second)
    if np.count_nonzero(is_known) < 3:
        return math.nan, 0.0
    values = np.vstack([first, second, np.ones(len(first)), *map(rows.predictors, given)])
    values[:, ~is_known] = 0
    if rows.weights is not None:
        values *= np.sqrt(rows.weights)
    products = values @ values.T
    left = products[:2, :2] - products[:2, 2:] @ np.linalg.lstsq(products[2:, 2:], products[2:, :2], rcond=1e-10)[0]
    n = float(products[2, 2])
    if left.diagonal().min() <= 1e-9 * n:
        return math.nan, n
    return float(np.clip(left[0, 1] / np.sqrt(left[0, 0] * left[1, 1]), -1, 1)), n
