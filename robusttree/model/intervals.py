"""How far to trust an answer: its sampling error, and how badly the network fits the pairs that it rests on.

On the scale ``arcsin √p``, where a proportion of ``n`` rows has the variance ``1/(4n)``, an answer has the variance::

    5/(8n)  +  Σ (1/n_j − 1/n)/4  +  the three largest misfits between the asked column and a given one

The sum is over the given columns that still bear on the asked one, and ``n_j`` rows have the given value. A pair's
misfit is ``max(G − df, 0) / (4·n·(d − 1))``, where ``G`` sets the data's table against the network's, and the asked
column has ``d`` states. The 5/8 is chosen on real tables. This is an estimate, and nothing is proved.
"""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri, xlogy

from robusttree.arrays import Array, Floats, reciprocal
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kernels import add_counts, starts_of
from robusttree.data.threads import one_thread_for_products
from robusttree.model.conditionals import significant
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.model.sampling import sample_codes

_DRAWS = 40_000
_MISFITS = 3


@dataclass(frozen=True, eq=False)
class Observed:
    """What the data showed, in the order of the nodes."""

    rows: tuple[Floats, ...]  # the effective ones in each level
    joint: Array  # all pair counts, with a row and a column for each state
    effect: Array  # [node, node]: the design effect of each pair


@dataclass(frozen=True, eq=False)
class Reliability:
    rows: tuple[Floats, ...]  # the effective ones in each level of each node
    misfit: Array  # [asked node, given node]


@one_thread_for_products()
def measure_misfit(network: BayesNet, observed: Observed) -> Reliability:
    sizes = [len(variable.states) for variable in network.variables]
    drawn, starts = np.zeros(observed.joint.shape, np.int32), starts_of(sizes)
    for codes in sample_codes(network, _DRAWS, 0):
        states = np.array([node.states[own] for node, own in zip(network.nodes, codes, strict=True)], np.int16)
        add_counts(drawn, Block(states, None), sizes)
    misfit = np.zeros((len(sizes),) * 2)
    for asked, size in enumerate(sizes):
        counts, modelled = (x[starts[asked] : starts[asked + 1]].astype(float) for x in (observed.joint, drawn))
        totals = counts.sum(axis=0)  # of each given state
        expected = totals * (modelled + 0.5 / size) / (modelled.sum(axis=0) + 0.5)
        by_state = [2 * xlogy(counts, counts * reciprocal(expected)).sum(axis=0), totals, totals > 0]
        g, n, given_states = np.add.reduceat(np.array(by_state), starts[:-1], axis=1)
        by_chance = given_states * (size - 1) * (observed.effect[asked] + n / _DRAWS)  # the draws have their noise too
        misfit[asked] = (g - by_chance).clip(0) * reciprocal(4 * n * (size - 1))
    np.fill_diagonal(misfit, 0)
    return Reliability(tuple(significant(own, 4) for own in observed.rows), significant(misfit.round(7), 2))


def variance_of_answer(network: BayesNet, reliability: Reliability, asked: Sequence[int], given: Evidence) -> float:
    """``given`` is one row. A column that was split has several nodes, and gets the largest of their variances."""
    known, variances = given.observed(), []
    for k in set(asked).difference(known):
        n = max(float(reliability.rows[k].sum()), 1)
        fewer = (
            1 / np.clip(_rows_like(reliability.rows[j], given, j), 0.5, n) - 1 / n
            for j in _bearing_on(network, k, known)
        )
        variances.append(5 / (8 * n) + sum(fewer) / 4 + np.sort(reliability.misfit[k, known])[-_MISFITS:].sum())
    return float(max(variances, default=0))


def _rows_like(rows: Floats, given: Evidence, node: int) -> float:
    level = given.codes[node, 0]
    return float(rows[level] if level >= 0 else rows[np.isfinite(given.hints[node][:, 0])].sum())


def _bearing_on(network: BayesNet, asked: int, known: list[int]) -> set[int]:
    """Return the known nodes that the others do not d-separate from the asked one.

    They are those that it reaches through unknown nodes, in the moral graph of all their ancestors.
    """
    families = [{*network.nodes[k].parents, k} for k in network.with_ancestors([asked, *known])]
    reached, waiting = {asked}, [asked]
    while waiting:
        node = waiting.pop()
        new = set[int]().union(*(family for family in families if node in family)) - reached
        reached |= new
        waiting += new.difference(known)
    return reached.intersection(known)


def interval_ends(probabilities: Floats, variance: float, level: float) -> tuple[Floats, Floats]:
    angles, reach = np.arcsin(np.sqrt(probabilities.clip(0, 1))), ndtri(0.5 + level / 2) * np.sqrt(variance)
    lower, upper = (np.sin((angles + side * reach).clip(0, np.pi / 2)) ** 2 for side in (-1, 1))
    return np.minimum(lower, probabilities), np.maximum(upper, probabilities)
