"""Exact inference by passing messages, for many rows at once.

Given the target the network is a forest, so every message has an axis for the class. Messages are multiplied as
logarithms, or a wide table's product would underflow. ``codes`` has each variable's states; negative ones are unknown.
"""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from robusttree.arrays import Array
from robusttree.data.threads import one_thread_for_products
from robusttree.model.forest_model import Family, ForestModel

_NUMBERS = 1 << 21  # in all the messages of one batch
_FEWEST_ROWS = 64
_TIE = 1e-10  # an earlier state wins a tie, whichever way the edges point


def batches(network: ForestModel, rows: int) -> Iterator[slice]:
    numbers = sum(len(family.chances) * max(family.chances.shape[1:]) for family in network.all_families)
    step = max(_NUMBERS // numbers, _FEWEST_ROWS)
    return (slice(start, start + step) for start in range(0, rows, step))


def _evidence(states: int, codes: Array) -> Array:
    """``[state, row]``: 0 where the state is possible, and -inf where it is not."""
    return np.where((codes < 0) | (codes == np.arange(states)[:, None]), 0.0, -np.inf)


def _through(chances: Array, logarithms: Array) -> Array:
    """Multiply by ``chances[class, to, from]``, for ``logarithms[class, from, row]``."""
    top = logarithms.max(axis=1, keepdims=True)
    return np.log(chances @ np.exp(logarithms - top)) + top


@dataclass(frozen=True)
class _Upward:
    below: dict[str, Array]  # ln P(what is known at and below a variable | class, its state)
    sent: dict[str, Array]  # the same given its parent's state
    classes: Array  # [class, row]: ln P(class, all that is known)


def _upward(network: ForestModel, codes: Sequence[Array]) -> _Upward:
    below, sent, classes = dict[str, Array](), dict[str, Array](), np.zeros((1, len(codes[0])))
    for family in network.families:
        below[family.variable.name] = _evidence(family.chances.shape[2], codes[network.index[family.variable.name]])[
            None
        ]
    for family in reversed(network.families):
        message = sent[family.variable.name] = _through(family.chances, below[family.variable.name])
        if family.parent is None:
            classes = classes + message[:, 0]
        else:
            below[family.parent.name] = below[family.parent.name] + message
    if network.target is not None:
        prior = network.target.chances[0, 0]
        classes = classes + np.log(prior)[:, None] + _evidence(len(prior), codes[0])
    return _Upward(below, sent, classes)


def _to_chances(logarithms: Array, axis: int) -> Array:
    chances = np.exp(logarithms - logarithms.max(axis=axis, keepdims=True))
    return chances / chances.sum(axis=axis, keepdims=True)


@one_thread_for_products()
def log_likelihoods(network: ForestModel, codes: Sequence[Array]) -> Array:
    """Return the log-probability of what is known in each row."""
    found = np.empty(len(codes[0]))
    for rows in batches(network, len(found)):
        found[rows] = np.logaddexp.reduce(_upward(network, [each[rows] for each in codes]).classes)
    return found


@one_thread_for_products()
def posteriors(network: ForestModel, codes: Sequence[Array], names: Collection[str]) -> dict[str, Array]:
    """Return ``[row, state]`` for each named variable, given all that is known in the row. For one of ``batches``."""
    upward, needed = _upward(network, codes), set(names)
    for family in reversed(network.families):
        if family.variable.name in needed and family.parent is not None:
            needed.add(family.parent.name)
    classes, beliefs, found = _to_chances(upward.classes, axis=0), dict[str, Array](), {}
    if network.target is not None and network.target.variable.name in names:
        found[network.target.variable.name] = classes.T
    for family in (each for each in network.families if each.variable.name in needed):
        name = family.variable.name
        outside = np.zeros((1, 1, 1)) if family.parent is None else beliefs[family.parent.name] - upward.sent[name]
        beliefs[name] = _through(family.chances.swapaxes(1, 2), outside) + upward.below[name]
        if name in names:
            found[name] = (classes[:, None] * _to_chances(beliefs[name], axis=1)).sum(axis=0).T
    return found


def posterior(network: ForestModel, codes: Sequence[Array], name: str) -> Array:
    found = np.empty((len(codes[0]), len(network.variables[network.index[name]].states)))
    for rows in batches(network, len(found)):
        found[rows] = posteriors(network, [each[rows] for each in codes], [name])[name]
    return found


def given_one_row(network: ForestModel, codes: Sequence[Array]) -> ForestModel:
    """Return the network of the rows that agree with this one wherever it is known."""
    upward = _upward(network, codes)
    families = tuple(
        replace(
            each, chances=_to_chances(np.log(each.chances) + upward.below[each.variable.name].swapaxes(1, 2), axis=2)
        )
        for each in network.families
    )
    target = network.target and replace(network.target, chances=_to_chances(upward.classes, axis=0).T[None])
    return ForestModel(families, target)


def likeliest_rows(network: ForestModel, codes: Sequence[Array], barred: Mapping[str, Array]) -> list[Array]:
    """Return the codes with each negative one replaced, so that each whole row is as likely as can be.

    ``barred`` marks the states that must not fill a gap. For one of ``batches``.
    """

    def evidence(family: Family) -> Array:
        name, states = family.variable.name, family.chances.shape[2]
        own, preference = codes[network.index[name]], -_TIE * np.arange(states)[:, None]
        return np.where(barred[name][:, None] & (own == -1), -np.inf, _evidence(states, own) + preference)

    below, rows = {each.variable.name: evidence(each)[None] for each in network.families}, np.arange(len(codes[0]))
    classes = np.zeros((1, len(rows))) if network.target is None else evidence(network.target)
    classes = classes + (0 if network.target is None else np.log(network.target.chances[0, 0])[:, None])
    for family in reversed(network.families):
        logarithms, own = np.log(family.chances), below[family.variable.name]
        best = reduce(np.maximum, (logarithms[:, :, k, None] + own[:, None, k] for k in range(own.shape[1])))
        if family.parent is None:
            classes = classes + best[:, 0]
        else:
            below[family.parent.name] = below[family.parent.name] + best
    chosen = classes.argmax(axis=0)
    found = [] if network.target is None else [chosen]
    for family in network.families:
        given, own = (
            0 if family.parent is None else found[network.index[family.parent.name]],
            below[family.variable.name],
        )
        found.append((np.log(family.chances)[chosen, given] + own[chosen % len(own), :, rows]).argmax(axis=1))
    return found
