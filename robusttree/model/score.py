"""The weighted score of a classifier. A network counts related columns twice, so its terms are weighed:

    score(c) = ln π_c + Σ_v w_v·ln P(x_v | c) + Σ_uv w_uv·ln [ P(x_u, x_v | c) / (P(x_u | c)·P(x_v | c)) ]

A term with a missing cell is left out. The probabilities are the softmax of the scores.
"""

from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from scipy.special import softmax

from robusttree.arrays import Array

_SMOOTHING = 2  # rows


@dataclass(frozen=True)
class Term:
    names: tuple[str, ...]  # of a column, or of an edge's two
    weight: float
    logarithms: Array  # an axis for each name, and a last one for the class


@dataclass(frozen=True)
class Score:
    shares: Array  # of the classes
    terms: tuple[Term, ...]


def column_probabilities(cell: Array, column: Array, states: int) -> Array:
    """Return ``P(x | c)``, smoothed towards the column's overall shares. The counts have the class last."""
    overall = (cell.sum(axis=-1, keepdims=True) + 1 / states) / (column.sum(axis=-1, keepdims=True) + 1)
    return (cell + _SMOOTHING * overall) / (column + _SMOOTHING)


def edge_ratios(cell: Array, pair: Array, independent: Array, cells: int) -> Array:
    """Return ``P(x_u, x_v | c)`` over ``independent``, the product of the two by themselves, smoothed towards 1."""
    smoothing = _SMOOTHING * np.sqrt(cells)
    return (cell / independent + smoothing) / (pair + smoothing)


def class_probabilities(score: Score, codes: Mapping[str, Array]) -> Array:
    """Return ``[row, class]``. Negative codes are unknown."""
    total = np.tile(np.log(score.shares), (len(next(iter(codes.values()))), 1))
    for term in (each for each in score.terms if each.weight):
        padded = np.pad(term.weight * term.logarithms, [(0, 2)] * len(term.names) + [(0, 0)])  # for -1 and UNSEEN
        total += padded[tuple(codes[name] for name in term.names)]
    return softmax(total, axis=1)


def column_weights(score: Score) -> dict[str, tuple[float, float]]:
    """Return each column's weight, and its influence: how far its weighted term typically sets the classes apart."""
    found = {}
    for term in (each for each in score.terms if len(each.names) == 1):
        spread = term.logarithms - (term.logarithms @ score.shares)[:, None]
        variance = (np.exp(term.logarithms) @ score.shares) @ (spread**2 @ score.shares)
        found[term.names[0]] = term.weight, term.weight * float(np.sqrt(variance))
    return dict(sorted(found.items(), key=lambda item: -item[1][1]))
