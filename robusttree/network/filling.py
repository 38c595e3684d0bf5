"""Missing cells filled from similar rows, so that all networks are scored on the same rows.

A filled cell repeats the links of the columns that it was filled from. So ``arc_checks`` later weighs each arc of the
best network on its complete cases.
"""

from dataclasses import replace

import numpy as np

from robusttree.adjusted.fillings import nearest_donors
from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block
from robusttree.network.scored_rows import ScoredRows

_ROUNDS = 3
_PARTNERS = 8
_PIECES = 20_000  # that heavy rows are split into, at most
_MOST_PREDICTORS = 100


def with_heavy_rows_split(block: Block) -> Block:
    """A row that stands for many would be filled in only one way, and give its cells to too few."""
    if block.weights is None or block.codes.min() >= 0:
        return block
    copies = np.ceil(block.weights / max(block.weights.sum() / _PIECES, 1) - 1e-9).astype(np.intp).clip(1)
    weights = (block.weights / copies).repeat(copies)
    return replace(block.rows(np.arange(block.size).repeat(copies)), weights=None if (weights == 1).all() else weights)


def choose_donors(rows: ScoredRows, strength: Array) -> Array:
    """Return ``[column, row]``: for each cell its own row, or if it is missing, the row to copy it from.

    This is predictive mean matching (Little, Journal of Business and Economic Statistics 6, 1988). The donor is a row
    whose other columns predict about the same, so a filled cell is a value that really occurs, with its spread.
    ``strength`` picks the columns to predict from. It is seeded.
    """
    chosen = np.tile(np.arange(rows.states.shape[1], dtype=np.int32), (len(rows.states), 1))
    gappy = np.flatnonzero(~rows.known.all(axis=1)).tolist()
    if not gappy:
        return chosen
    filled, rng = replace(rows, states=rows.states.copy(), scores=rows.scores.copy()), np.random.default_rng(0)
    partners = [np.argsort(-row, kind="stable")[: min(_PARTNERS, np.count_nonzero(row > 0))] for row in strength]

    def copy(column: int, donors: Array) -> None:
        gaps = ~rows.known[column]
        chosen[column, gaps] = donors
        filled.states[column, gaps] = rows.states[column, donors]
        filled.scores[column, gaps] = rows.scores[column, donors]

    for column in gappy:
        groups = rows.states[partners[column][0]] if len(partners[column]) else np.zeros(rows.states.shape[1], int)
        copy(column, _donors_that_agree(rows.known[column], groups, rows.row_weights, rng))
    for _ in range(_ROUNDS):
        for column in gappy:
            if len(partners[column]):
                copy(column, _donors_that_are_near(filled, column, rows.known[column], partners[column], rng))
    return chosen


def _donors_that_agree(known: Array, groups: Array, weights: Array, rng: np.random.Generator) -> Array:
    """Return a known row for each missing one, drawn by its weight: from its group, if it has one and that has any."""
    donors = np.flatnonzero(known)
    donors = donors[groups[donors].argsort(kind="stable")]
    first, last = (np.searchsorted(groups[donors], groups[~known], side) for side in ("left", "right"))
    has_group, below = (groups[~known] >= 0) & (last > first), np.append(0, weights[donors].cumsum())
    points = rng.uniform(below[np.where(has_group, first, 0)], below[np.where(has_group, last, len(donors))])
    return donors[(np.searchsorted(below, points, "right") - 1).clip(0, len(donors) - 1)]


def _donors_that_are_near(
    filled: ScoredRows, column: int, known: Array, partners: Array, rng: np.random.Generator
) -> Array:
    donors = np.flatnonzero(known)
    x = np.vstack([np.ones(len(known)), *map(filled.predictors, partners.tolist())])[
        : min(_MOST_PREDICTORS, len(donors) // 5 + 1)
    ]
    weighted, y = x[:, donors] * filled.row_weights[donors], filled.predictors(column)[:, donors]
    ridge = 1e-3 * filled.row_weights[donors].mean() * np.eye(len(x))
    predicted = x.T @ np.linalg.solve(weighted @ x[:, donors].T + ridge, weighted @ y.T)
    return nearest_donors(predicted, known, filled.weights, rng)
