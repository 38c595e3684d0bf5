"""Missing cells filled by predictive mean matching: each comes from a row whose other columns predict the same.

A copied cell is always a value that occurs, and keeps the spread that a prediction would lose (Little, Journal of
Business and Economic Statistics 6, 1988).
"""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial import KDTree

from robusttree.adjusted.columns import Sample, Variate
from robusttree.adjusted.design import Design
from robusttree.adjusted.smoother import Smoother
from robusttree.adjusted.terms import lines_of, split_by_room, terms_of
from robusttree.arrays import Array, Floats

_DONORS, _WEIGHTED_DONORS = 5, 30  # the nearest, of which one is drawn by its weight
_MOST_DIRECTIONS = 3  # of the predictions, in which rows are compared
_FIRST_ROUNDS = 3
_PARTNERS, _DEGREE = 4, 5  # that enter with their curves and products
_MOST_LINES = 80


def nearest_donors(predicted: Array, known: Array, weights: Floats | None, rng: np.random.Generator) -> Array:
    """Return a known row for each other one, from ``[row, prediction]``."""
    donors = np.flatnonzero(known)
    if predicted.shape[1] > _MOST_DIRECTIONS:
        predicted = predicted @ np.linalg.eigh(np.cov(predicted.T))[1][:, -_MOST_DIRECTIONS:]
    jitter = rng.uniform(0, 1e-7, predicted.shape)  # so that tied rows are all as likely to give
    predicted = predicted.round(6) + jitter
    count = min(_DONORS if weights is None else _WEIGHTED_DONORS, len(donors))
    if predicted.shape[1] > 1:
        nearest = KDTree(predicted[donors], balanced_tree=False).query(predicted[~known], list(range(1, count + 1)))[1]
    else:
        along = predicted.sum(axis=1)
        donors = donors[along[donors].argsort()]
        first = (np.searchsorted(along[donors], along[~known]) - count // 2).clip(0, len(donors) - count)
        nearest = first[:, None] + np.arange(count)
    below = (np.ones(nearest.shape) if weights is None else weights[donors[nearest]]).cumsum(axis=1)
    drawn = (below < below[:, -1:] * rng.random((len(below), 1))).sum(axis=1)
    return donors[nearest[np.arange(len(nearest)), drawn]]


def fillings(sample: Sample, ends: Sequence[Variate]) -> Iterator[list[Variate]]:
    """Yield ever new fillings of the sample's columns, for the effect of one of the ``ends`` on the other.

    Each column in turn is predicted from the others and both ends, with bends and products. A filled cell that did
    not go with the ends as the known ones do would remove too little confounding. The rows get random weights in each
    fit, so that the fillings differ as much as that fit is unsure.
    """
    design, rng, filled = sample.design, np.random.default_rng(0), list(sample.variates)
    every, gappy = np.arange(len(design.weights)), [k for k, x in enumerate(filled) if not x.is_known.all()]
    for k in gappy:
        known = filled[k].is_known
        filled[k] = filled[k].of(np.where(known, every, rng.choice(np.flatnonzero(known), len(every))))
    lines = [lines_of(x, every, design) for x in filled]
    partners, rounds = _closest_first(lines), 0
    while True:
        for k in gappy:
            own, near = sample.variates[k], [*ends, *(filled[x] for x in partners[k][:_PARTNERS])]
            terms = terms_of(near, every, design, _DEGREE)
            others = [terms.lines, *(lines[x] for x in partners[k][_PARTNERS:])]
            donors = every.copy()
            donors[~own.is_known] = _donors(
                own, np.hstack(others)[:, : terms.lines.shape[1] + _MOST_LINES], terms.bends, design, rng
            )
            filled[k] = own.of(donors)
            lines[k] = lines_of(filled[k], every, design)
        if (rounds := rounds + 1) >= _FIRST_ROUNDS:
            yield list(filled)


def _closest_first(lines: Sequence[Array]) -> list[list[int]]:
    """Return for each column the others, by the largest correlation of their lines with its own."""
    owners, centred = np.repeat(np.arange(len(lines)), [x.shape[1] for x in lines]), np.hstack(lines)
    centred = (centred - centred.mean(axis=0)) / (centred.std(axis=0) + 1e-300)
    largest = np.zeros((len(lines),) * 2)
    np.maximum.at(largest, (owners[:, None], owners), np.abs(centred.T @ centred).round(6))
    return [[x for x in np.argsort(-row, kind="stable").tolist() if x != k] for k, row in enumerate(largest)]


def _donors(variate: Variate, lines: Array, bends: Array, design: Design, rng: np.random.Generator) -> Array:
    known = variate.is_known
    own = design.of(known)
    plain, shrunk = split_by_room(lines, bends, own)
    smoother = Smoother(
        plain[known], shrunk[known], replace(own, weights=own.weights * rng.gamma(own.copies) / own.copies + 1e-300)
    )
    predicted = smoother.predictions(smoother.explain(variate.responses[known]), plain, shrunk)
    return nearest_donors(predicted, known, design.weights if np.ptp(design.weights) else None, rng)
