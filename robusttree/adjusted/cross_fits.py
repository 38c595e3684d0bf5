"""Predictions for each row from models that have not seen it, so that a flexible fit cannot bias an effect.

This is the cross-fitting of Chernozhukov and others (Econometrics Journal 21, 2018).
"""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.special import expit
from threadpoolctl import threadpool_limits

from robusttree.adjusted.columns import Sample
from robusttree.adjusted.design import Design
from robusttree.adjusted.smoother import PENALTIES, Smoother
from robusttree.adjusted.terms import Terms, split_by_room, terms_of
from robusttree.arrays import Array, Floats
from robusttree.data.threads import ordered_map

_FOLDS = 5
_MOST_CURVES, _MOST_BY_ARM = 240, 240  # terms: of all given numbers, and that differ between the cause's states
_LESS = 2  # steps below the penalty that predicts best: a bias that both models share would pass for an effect
_FEWEST_TO_BOOST = 300
_BOOSTING = {"max_iter": 80, "learning_rate": 0.15, "max_depth": 4, "max_bins": 63, "early_stopping": False}
_STEPS, _CLOSE = 25, 1e-3  # of Newton's method


def folds_of(design: Design, strata: Array, rng: np.random.Generator) -> list[Array]:
    """Mark the rows of each fold. A cluster stays whole; without clusters, each fold gets its share of each stratum."""
    if design.clusters is None:
        place = np.lexsort([rng.random(len(strata)), strata]).argsort()
    else:
        units = np.unique(design.clusters, return_inverse=True)[1]
        place = rng.permutation(units.max() + 1)[units]
    return [place % _FOLDS == k for k in range(min(_FOLDS, place.max() + 1))]


@dataclass(frozen=True, eq=False)
class CrossFit:
    """``sample`` has the given columns, with no missing cell."""

    sample: Sample
    folds: Sequence[Array]

    @cached_property
    def _terms(self) -> Terms:
        variates, design = self.sample.variates, self.sample.design
        highest = _MOST_CURVES // max(sum(x.is_smooth for x in variates), 1)
        return terms_of(variates, np.arange(len(design.weights)), design, highest)

    @cached_property
    def _blocks(self) -> tuple[Array, Array]:
        return split_by_room(self._terms.lines, self._terms.bends, self.sample.design)

    @cached_property
    def on_all_rows(self) -> Smoother:
        return Smoother(*self._blocks, self.sample.design)

    @cached_property
    def _features(self) -> Array:
        """For boosting, which needs only the order of a number."""
        every = np.arange(len(self.sample.design.weights))
        variates = self.sample.variates
        return np.column_stack([x.codes if x.values is not None else x.indicators(every) for x in variates]).astype(
            float
        )

    def _by_fold(self, fit: Callable[[Array, Array], Array]) -> Array:
        """``fit`` takes the rows to learn from and those to predict, and returns ``[row, ...]`` for the second."""
        parts = list(ordered_map(lambda fold: fit(np.flatnonzero(~fold), np.flatnonzero(fold)), self.folds))
        return np.concatenate(parts)[np.concatenate([np.flatnonzero(fold) for fold in self.folds]).argsort()]

    def expected(self, responses: Array, arms: Array, boosted: int) -> Array:
        """Return ``[row, arm, response]``: what each row would be expected to have in each arm.

        The smoother has the arm times each line and curve as further shrunk terms. The first ``boosted`` responses
        also get gradient boosting of what it leaves, times the factor from 0 to 1 that fits best out of fold.
        """
        design, count, (plain, shrunk) = self.sample.design, int(arms.max()) + 1, self._blocks
        by_arm, marks = self._differing_terms(count), np.eye(count)[:, 1:]
        centred = marks - design.shares @ marks[arms]
        boosted = boosted if len(arms) >= _FEWEST_TO_BOOST else 0

        def terms(rows: Array, own: Array) -> tuple[Array, Array]:
            products = (centred[own][:, :, None] * by_arm[rows, None]).reshape(len(rows), -1)
            return np.hstack([marks[own], plain[rows]]), np.hstack([shrunk[rows], products])

        def fit(seen: Array, new: Array) -> Array:
            smoother = Smoother(*terms(seen, arms[seen]), design.of(seen))
            found = np.zeros((len(new), 2, count, responses.shape[1]))  # by the smoother, and by boosting
            fits = [smoother.explain(response[seen, None]) for response in responses.T]
            fits = [replace(each, best=max(each.best - _LESS, 0)) for each in fits]
            for arm in range(count):
                own = terms(new, np.full(len(new), arm))
                found[:, 0, arm] = np.hstack([smoother.predictions(each, *own) for each in fits])
            for k, each in enumerate(fits[:boosted]):
                left = smoother.residuals(each, each.best)[:, 0]
                found[:, 1, :, k] = self._boosted(left, seen, new, arms[seen], count)
            return found

        smooth, steps = np.moveaxis(self._by_fold(fit), 1, 0)
        smooth, own = smooth.clip(responses.min(axis=0), responses.max(axis=0)), (np.arange(len(arms)), arms)
        factors = design.shares @ (steps[own] * (responses - smooth[own])) / (design.shares @ steps[own] ** 2 + 1e-300)
        return smooth + factors.clip(0, 1) * steps

    def _differing_terms(self, arms: int) -> Array:
        """The lines, and of the curves those of the lowest degrees, as far as there is room."""
        curves = self._terms.curves
        lowest_first = np.argsort(-curves.std(axis=0).round(2), kind="stable")
        return np.hstack([2 * self._terms.lines, curves[:, lowest_first]])[:, : _MOST_BY_ARM // max(arms - 1, 1)]

    def _boosted(self, left: Floats, seen: Array, new: Array, arms: Array, count: int) -> Array:
        from sklearn.ensemble import HistGradientBoostingRegressor

        weights, marks = self.sample.design.weights[seen], np.eye(count)[:, 1:]
        with threadpool_limits(1, "openmp"):  # the folds have the threads
            model = HistGradientBoostingRegressor(**_BOOSTING, random_state=0).fit(
                np.hstack([marks[arms], self._features[seen]]),
                left,
                weights / weights.mean() if np.ptp(weights) else None,
            )
            asked = np.hstack([marks.repeat(len(new), axis=0), np.tile(self._features[new], (count, 1))])
            return np.asarray(model.predict(asked)).reshape(count, -1).T

    def propensities(self, arms: Array) -> Array:
        """Return ``[row, arm]``: the probability of each arm given the row's columns, by a logistic ridge regression.

        The curves and products get the penalty that suits a linear fit of the arm, on the logistic scale.
        """
        design, count, found = self.sample.design, int(arms.max()) + 1, []
        for arm in range(count) if count > 2 else [1]:
            is_in = (arms == arm).astype(float)
            share = float(design.shares @ is_in)
            penalty = PENALTIES[self.on_all_rows.explain(is_in[:, None]).best] * share * (1 - share)
            plain, shrunk = self._blocks
            terms = np.column_stack([np.full(len(arms), 10.0), plain, shrunk / math.sqrt(max(penalty, 4))])
            found.append(self._by_fold(lambda seen, new, x=terms, y=is_in: _logistic(x, y, design, seen, new)))  # type: ignore[misc]
        stacked = np.column_stack(found if count > 2 else [1 - found[0], found[0]]).clip(1e-9)
        return stacked / stacked.sum(axis=1, keepdims=True)


def _logistic(terms: Array, is_in: Floats, design: Design, seen: Array, new: Array) -> Floats:
    """Each coefficient has a standard normal prior. Newton's steps are halved until they help."""
    x, y, own = terms[seen], is_in[seen], design.of(seen)
    weights, coefficients = own.shares * own.worth, np.zeros(x.shape[1])

    def loss(tried: Floats) -> float:
        logits = x @ tried
        return float(weights @ (np.logaddexp(0, logits) - y * logits) + tried @ tried / 2)

    for _ in range(_STEPS):
        p, before = expit(x @ coefficients), loss(coefficients)
        rooted = x * np.sqrt(weights * p * (1 - p))[:, None]
        step = np.linalg.solve(rooted.T @ rooted + np.eye(x.shape[1]), (weights * (y - p)) @ x - coefficients)
        while (after := loss(coefficients + step)) > before + _CLOSE:
            step /= 2
        coefficients += step
        if before - after < 100 * _CLOSE:
            break
    return np.asarray(expit(terms[new] @ coefficients))
