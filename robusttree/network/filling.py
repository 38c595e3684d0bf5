"""Gaps filled from similar rows, so that all networks are scored on the same rows. ``real_rows`` checks the outcome."""

from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from robusttree.arrays import Array
from robusttree.network.scored_rows import ScoredRows

_ROUNDS = 3
_PARTNERS = 8
_DONORS = 5
_MOST_PREDICTORS = 100
_MOST_DIRECTIONS = 3  # of a category's predictions, in which rows are compared


def choose_donors(rows: ScoredRows, strength: Array) -> Array:
    """Return for each cell its own row, or if it is missing, one whose other columns predict the same.

    This is predictive mean matching. It is seeded.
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
        filled.states[column, gaps], filled.scores[column, gaps] = (
            rows.states[column, donors],
            rows.scores[column, donors],
        )

    for column in gappy:
        groups = rows.states[partners[column][0]] if len(partners[column]) else np.zeros(rows.states.shape[1], int)
        copy(column, _donors_that_agree(rows.known[column], groups, rng))
    for _ in range(_ROUNDS):
        for column in gappy:
            if len(partners[column]):
                copy(column, _donors_that_are_near(filled, column, rows.known[column], partners[column], rng))
    return chosen


def _donors_that_agree(known: Array, groups: Array, rng: np.random.Generator) -> Array:
    """Return a random known row for each gap: one of its group, if it has a group and that has any."""
    donors = np.flatnonzero(known)
    donors = donors[groups[donors].argsort(kind="stable")]
    first, last = (np.searchsorted(groups[donors], groups[~known], side) for side in ("left", "right"))
    has_group = (groups[~known] >= 0) & (last > first)
    return donors[rng.integers(np.where(has_group, first, 0), np.where(has_group, last, len(donors)))]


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
    if predicted.shape[1] > _MOST_DIRECTIONS:
        predicted = predicted @ np.linalg.eigh(np.cov(predicted.T))[1][:, -_MOST_DIRECTIONS:]
    predicted = predicted.round(6)
    if predicted.shape[1] > 1:
        predicted += rng.uniform(0, 1e-7, predicted.shape)  # so that rows that tie are all as likely to give
        ranks = list(range(1, min(_DONORS, len(donors)) + 1))
        nearest = KDTree(predicted[donors], balanced_tree=False).query(predicted[~known], ranks)[1]
        return donors[nearest[np.arange(len(nearest)), rng.integers(len(ranks), size=len(nearest))]]
    along = predicted.sum(axis=1) + rng.uniform(0, 1e-7, len(known))
    donors = donors[along[donors].argsort()]
    places = np.searchsorted(along[donors], along[~known]) + rng.integers(
        -_DONORS // 2, _DONORS // 2 + 1, (~known).sum()
    )
    return donors[places.clip(0, len(donors) - 1)]
