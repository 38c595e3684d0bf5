"""How far to trust an answer: its sampling error, and how badly the network fits the pairs that it rests on.

On the scale ``arcsin √p``, where a proportion of ``n`` rows has the variance ``1/(4n)``, an answer has the variance::

    (first + further)/n  +  d'(n·S + ridge·I)⁻¹d / 4  +  excess/2  +  each value's fewer rows  +  the largest misfits

The second term is the leverage of the given values in a regression. ``S`` is the covariance of the indicators "this
column has its given state", over the columns that bear on the answer, and ``d`` is one less their means. ``excess`` is
for the given pair that is rarest beside what independence would give. The constants are chosen on real tables. This is
an estimate, and nothing is proved. The page's calculator follows the same steps, in ``report/page/intervals.js``.
"""

from collections.abc import Collection, Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

from robusttree.arrays import Array, Floats, reciprocal
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.model.reliability import Reliability


@dataclass(frozen=True)
class IntervalConstants:
    first: float = 0.5
    further: float = 0.25  # for each further given column: its weak links and products, which the fit leaves out
    most_further: int = 3
    ridge: float = 0.5  # rows
    excess: float = 0.5
    misfits: int = 3
    draws: int = 20_000  # from the model, which show how often the given values come together


CONSTANTS = IntervalConstants()


@dataclass(frozen=True)
class _Given:
    """What is known of one column."""

    node: int
    states: Array  # [state]: the share of its column's rows, or 0 if it is ruled out
    share: float  # of its column's rows that the answer rests on: for a number, those of its levels
    in_draws: Array  # marks the draws that have one of the states


def variance_of_answer(
    network: BayesNet,
    reliability: Reliability,
    draws: Array,
    asked: Sequence[int],
    evidence: Evidence,
    propensities: Collection[tuple[int, Floats]] = (),
) -> float:
    """``evidence`` is one row. A column that was split has several nodes, and gets the largest of their variances.

    Under ``do``, the columns that are set have no parents in the ``network``, but had them in the ``draws``.
    ``propensities`` has each such column, with the probability of its value given its parents in each draw.
    """
    given = [_given(network, reliability, draws, evidence, k) for k in evidence.observed()]
    together, variances = _together(given), [0.0]
    fixed = [x.node for x in given if evidence.codes[x.node, 0] >= 0 or network.nodes[x.node].levels]
    for k in (k for k in asked if evidence.codes[k, 0] < 0):
        n = max(float(reliability.rows[k].sum()), 1)
        bearing = _reached(network, k, [x.node for x in given], fixed).union(node for node, _ in propensities)
        bears = np.array([x.node in bearing for x in given], dtype=bool)
        doubts = [reliability.misfit[k, x.node] + _fewer(n, reliability.shared[k, x.node], 1) for x in given]
        variances.append(
            (CONSTANTS.first + CONSTANTS.further * np.clip(len(given) - 1, 0, CONSTANTS.most_further)) / n
            + _leverage(together[np.ix_(bears, bears)], n) / 4
            + CONSTANTS.excess * _excess(together, bears, n)
            + sum(_fewer_rows(reliability, k, x, n) for x in given if x.node in bearing)
            + sum(sorted(doubts)[-CONSTANTS.misfits :])
            + sum(_of_confounding(own, n) for _, own in propensities)
        )
    return float(max(variances))


def _given(network: BayesNet, reliability: Reliability, draws: Array, evidence: Evidence, k: int) -> _Given:
    node, fitting = network.nodes[k], evidence.shares(network, k)[:, 0]
    shares = reliability.rows[k] * reciprocal(reliability.rows[k].sum())
    states, share = node.by_state(fitting) > 0, float(shares @ fitting)
    if node.levels and evidence.codes[k, 0] >= 0 and np.isfinite(number := evidence.numbers(k)[0]):
        level = evidence.codes[k, 0]
        side = int(number > node.levels.means[level])
        # A line through two levels is less sure, the farther beyond them it goes.
        beyond = min((node.levels.means[level] - number) * node.levels.lines.slope[level, side], 1e6)
        if beyond > 0:
            spread = (1 + beyond) ** 2 + beyond**2 * share / max(shares[node.levels.lines.other[level, side]], 1e-9)
            share /= spread
    return _Given(k, node.by_state(shares) * states, share, states[node.states[draws[k]]])


def _together(given: Sequence[_Given]) -> Array:
    """Return the share of the rows with each two of the values, from the draws' correlations and the margins."""
    shares = np.array([x.states.sum() for x in given]).clip(max=1)
    marks = np.array([x.in_draws for x in given], np.float32).reshape(len(given), CONSTANTS.draws)
    drawn = (marks @ marks.T).astype(float) / CONSTANTS.draws
    means = drawn.diagonal()
    scale = np.sqrt(shares * (1 - shares) * reciprocal(means * (1 - means)))
    found = (drawn - np.outer(means, means)) * np.outer(scale, scale) + np.outer(shares, shares)
    np.fill_diagonal(found, shares)
    return found


def _leverage(together: Array, n: float) -> float:
    shares = together.diagonal()
    covariance = n * (together - np.outer(shares, shares)) + CONSTANTS.ridge * np.eye(len(shares))
    return float((1 - shares) @ np.linalg.solve(covariance, 1 - shares))


def _excess(together: Array, bears: Array, n: float) -> float:
    independent = np.outer(together.diagonal(), together.diagonal())
    return float((1 / (n * together.clip(0) + 1) - 1 / (n * independent + 1))[bears].max(initial=0))


def _fewer(n: float, share: Floats | float, usual: float) -> Floats:
    """Return what the variance of a proportion gains, if it has this share of ``n`` rows and not the usual one."""
    return (1 / (n * np.asarray(share) + CONSTANTS.ridge) - 1 / (n * usual + CONSTANTS.ridge)) / 4


def _of_confounding(propensities: Floats, n: float) -> float:
    """Return ``(E[1/P(value | its parents)] − 1/P(value)) / (4n)``.

    Rows that never get the value leave their own part of the answer open, and no more. So each has a ridge that is the
    larger, the fewer rows are as unlikely.
    """
    as_unlikely = np.searchsorted(np.sort(propensities), propensities, "right") / len(propensities)
    own = np.mean(1 / (n * propensities + CONSTANTS.ridge / as_unlikely))
    return max(float(own - 1 / (n * propensities.mean() + CONSTANTS.ridge)), 0) / 4


def _fewer_rows(reliability: Reliability, asked: int, given: _Given, n: float) -> float:
    """The leverage counts all rows of a state. A number has only its level's, and some may lack the asked column."""
    of_pair, whole = reliability.shared[asked, given.node], given.states.sum()
    shared = [reliability.scarce.get((asked, given.node, state), of_pair) for state in range(len(given.states))]
    share = given.share * (given.states @ shared) * reciprocal(whole)
    return max(float(_fewer(n, share, whole) - _fewer(n, of_pair, 1)), 0)


def _reached(network: BayesNet, asked: int, known: list[int], fixed: list[int]) -> set[int]:
    """Return the nodes that the ``fixed`` ones do not d-separate from the asked one.

    They are those that it reaches through other nodes, in the moral graph of the ancestors of all that are known.
    """
    families = [{*network.nodes[k].parents, k} for k in network.with_ancestors([asked, *known])]
    reached, waiting = {asked}, [asked]
    while waiting:
        node = waiting.pop()
        new = set[int]().union(*(family for family in families if node in family)) - reached
        reached |= new
        waiting += new.difference(fixed)
    return reached


def standard_errors(level: float) -> float:
    return float(ndtri(0.5 + level / 2))


def interval_ends(probabilities: Floats, variance: float, level: float) -> tuple[Floats, Floats]:
    angles, reach = np.arcsin(np.sqrt(probabilities.clip(0, 1))), standard_errors(level) * np.sqrt(variance)
    lower, upper = (np.sin((angles + side * reach).clip(0, np.pi / 2)) ** 2 for side in (-1, 1))
    return np.minimum(lower, probabilities), np.maximum(upper, probabilities)
