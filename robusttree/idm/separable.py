"""Exact extremes of Σ f(u_i) for concave or convex f (Theorem 1), and of a single probability."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from robusttree.arrays import Array
from robusttree.errors import InputError, check_choice, check_whole
from robusttree.idm.interval import Interval, check_strength, checked_counts, vertex
from robusttree.idm.special import rounding


def most_uneven_prior(counts: Array) -> Array:
    """Equation 3: all weight on the largest count. Cells run along the first axis, batches along the others."""
    cells = np.arange(len(counts)).reshape(-1, *[1] * (counts.ndim - 1))
    return (cells == counts.argmax(axis=0)).astype(float)


def most_even_prior(counts: Array, s: float) -> Array:
    """Equation 4: raise the smallest counts to a common level. Axes as in ``most_uneven_prior``."""
    # Measured from the smallest count, so that s is not lost beside huge counts.
    excess = (counts - counts.min(axis=0)) / s
    sizes = np.arange(1, len(counts) + 1).reshape(-1, *[1] * (counts.ndim - 1))
    level = ((1 + np.sort(excess, axis=0).cumsum(axis=0)) / sizes).min(axis=0)
    prior = np.maximum(level - excess, 0)
    return prior / prior.sum(axis=0)


def separable_interval(
    f: Callable[[Array], Array], counts: ArrayLike, *, s: float = 1.0, shape: str = "concave"
) -> Interval:
    """Return the exact range of ``Σ f(u_i)``, where ``u = (counts + s·t) / (n + s)`` (Theorem 1).

    ``f`` maps an array of probabilities to an array. It must be concave or convex on [0, 1], as ``shape`` says. A
    sample of its values is checked against that, which catches a slip but proves nothing.
    """
    vector = checked_counts(counts, 1)
    check_strength(s)
    check_choice("shape", shape, ("concave", "convex"))
    _check_shape(f, shape)
    mass = vector.sum() + s
    priors = [most_uneven_prior(vector), most_even_prior(vector, s)]
    if shape == "convex":
        priors.reverse()
    terms = np.array([f((vector + s * prior) / mass) for prior in priors], dtype=float)
    if not np.isfinite(terms).all():
        raise InputError("f must be finite on [0, 1]; define its limit at the ends, as in 0·ln 0 = 0.")
    least, most = terms.sum(axis=1).tolist()
    margin = float(rounding(0, vector.size) * max(1.0, np.abs(terms).sum()))
    return Interval(least - margin, most + margin, least, most, *priors)


def _check_shape(f: Callable[[Array], Array], shape: str) -> None:
    sample = np.asarray(f(np.linspace(0, 1, 65)[1:-1]), dtype=float)
    if sample.shape != (63,):
        raise InputError("f must return one value for each probability in the array that it is given.")
    bend = np.diff(sample, 2) * (1 if shape == "concave" else -1)
    if bend.max() > 1e-9 * max(1.0, np.abs(sample).max()):
        raise InputError(f"f is not {shape} on [0, 1]. For other estimators use idm.expand.")


def chance_interval(counts: ArrayLike, state: int, *, s: float = 1.0) -> Interval:
    """Return the range ``[n_i, n_i + s] / (n + s)`` of the expected probability of the state with index ``state``."""
    vector = checked_counts(counts, 1)
    check_strength(s)
    check_whole("state", state, 0)
    if state >= len(vector):
        raise InputError(f"state must be an index below {len(vector)}; got {state}.")
    priors = vertex(vector.shape, (state + 1) % len(vector)), vertex(vector.shape, state)
    least, most = (float((vector[state] + s * prior[state]) / (vector.sum() + s)) for prior in priors)
    margin = float(rounding(0, vector.size))
    return Interval(least * (1 - margin), min(most * (1 + margin), 1.0), least, most, *priors)
