"""The effect of a cause on some responses, among rows that agree on the given columns.

Each estimate is made several times, with other folds and other fillings of the missing cells, and then combined.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import fdtrc

from robusttree.adjusted.columns import Sample, Variate
from robusttree.adjusted.cross_fits import CrossFit, folds_of
from robusttree.adjusted.design import Design, Error
from robusttree.arrays import Array, Floats

NOTHING_LEFT = 1e-3  # of a measured cause's variance


@dataclass(frozen=True, eq=False)
class Estimates:
    values: Array  # [fit, quantity]
    influences: Array  # [fit, row, quantity]
    design: Design
    is_filled: bool  # the fits differ in their missing cells too

    def combined(self, factors: Floats) -> tuple[float, Error]:
        """Return a weighted sum of the quantities, with its error. Fillings add their spread, by Rubin's rules."""
        values, errors = self.values @ factors, [self.design.error(own @ factors) for own in self.influences]
        within, freedom = np.mean([x.size**2 for x in errors]), float(np.mean([x.freedom for x in errors]))
        if len(values) == 1 or not within:
            return float(values.mean()), errors[0]
        between = values.var(ddof=1) * (self.is_filled + 1 / len(values))
        share = between / (within + between)
        freedom = 1 / ((1 - share) ** 2 / freedom + share**2 / (len(values) - 1))
        return float(values.mean()), Error(math.sqrt(within + between), min(float(freedom), 1e9))


def _cross_fit(sample: Sample, strata: Array, seed: int) -> CrossFit:
    return CrossFit(sample, folds_of(sample.design, strata, np.random.default_rng(seed)))


def means_in_arms(samples: Sequence[Sample], arms: Array, responses: Array, is_filled: bool) -> tuple[Estimates, Array]:
    """Return the mean of each response if all rows were in each arm, the arm running slowest; and the propensities.

    This is augmented inverse probability weighting (Robins, Rotnitzky and Zhao, 1994). The model's expected values
    are corrected by its errors in the arm's own rows, each weighted by how unlikely that row was to be in the arm.
    It is right if either the model or the propensities are. With no given column, it is the arms' plain means.
    """
    design, is_in = samples[0].design, arms[:, None] == np.arange(arms.max() + 1)
    shares, values, influences, propensities = design.shares @ is_in, [], [], []
    lowest = np.minimum(5 / (math.sqrt(design.worth) * math.log(design.worth + 1)), shares / 5)  # Gruber, 2022
    for seed, sample in enumerate(samples):
        expected, own = np.zeros((*is_in.shape, responses.shape[1])), np.broadcast_to(shares, is_in.shape)
        if sample.variates:
            fit = _cross_fit(sample, arms, seed)
            expected, own = fit.expected(responses, arms, int(responses.shape[1] == 1)), fit.propensities(arms)
        weights = is_in / own.clip(lowest)
        weights, left = (weights / (design.shares @ weights))[..., None], responses[:, None] - expected
        modelled, correction = (np.tensordot(design.shares, each, 1) for each in (expected, weights * left))
        values.append((modelled + correction).ravel())
        influences.append((expected - modelled + weights * (left - correction)).reshape(len(arms), -1))
        propensities.append(own)
    return Estimates(np.array(values), np.array(influences), design, is_filled), np.mean(propensities, axis=0)


@dataclass(frozen=True, eq=False)
class Slopes:
    estimates: Estimates  # one for each response
    left: Floats  # of the cause, in each row
    bend: float  # the p-value of a test that the first response follows a straight line


def slopes(samples: Sequence[Sample], cause: Variate, responses: Array, is_filled: bool) -> Slopes:
    """Regress what is left of the responses on what is left of a measured cause (Robinson, Econometrica 56, 1988).

    A first slope is taken off before the responses are fitted, so that the errors of the two fits do not go together.
    """
    assert cause.values is not None
    design, nobody = samples[0].design, np.zeros(len(responses), np.intp)
    x, curves = cause.values[:, None], cause.curves(np.arange(len(responses)), 3)
    values, influences, bends = [], [], []
    for seed, sample in enumerate(samples):
        first, columns, shared = np.zeros(responses.shape[1]), np.hstack([x, responses, curves]), 0.0
        if sample.variates:
            fit = _cross_fit(sample, nobody, seed)
            explained = fit.on_all_rows.explain(np.hstack([x, responses]))
            left = fit.on_all_rows.residuals(explained, explained.best)
            first = _slope(left[:, 0], left[:, 1:], design)[0]
            shared = fit.on_all_rows.freedom[explained.best] / design.worth  # each fold is in the others' fits
            columns = np.hstack([x, responses - x * first, curves])
            columns = columns - fit.expected(columns, nobody, 1 + (responses.shape[1] == 1))[:, 0]
        columns = columns - design.shares @ columns
        slope, left = _slope(columns[:, 0], columns[:, 1:], design)
        values.append(first + slope[: len(first)])
        squares = columns[:, 0] ** 2  # a unit that pulls the slope its way leaves too small a residual
        pull = columns[:, 0] / (design.shares @ squares + 1e-300) / (1 - design.leverages(squares).clip(max=0.75))
        influences.append(pull[:, None] * left[:, : len(first)] * math.sqrt(1 + shared))
        bends.append(_p_of_bend(left[:, 0], left[:, len(first) :], design))
    estimates = Estimates(np.array(values), np.array(influences), design, is_filled)
    return Slopes(estimates, columns[:, 0], float(np.median(bends)))


def _slope(x: Floats, responses: Array, design: Design) -> tuple[Floats, Array]:
    """Return the slopes through the origin, and what they leave."""
    found = (design.shares * x) @ responses / (design.shares @ x**2 + 1e-300)
    return found, responses - x[:, None] * found


def _p_of_bend(left: Floats, curves: Array, design: Design) -> float:
    products = left[:, None] * curves
    covariance, freedom = design.covariance(products)
    means = design.shares @ products
    statistic = float(means @ np.linalg.pinv(covariance, 1e-8, hermitian=True) @ means)
    return float(fdtrc(len(means), freedom, max(statistic, 0) / len(means)))
