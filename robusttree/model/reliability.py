"""What the intervals need to know of the data: its rows, those that pairs share, and how badly the network fits them.

A pair's misfit is ``max(G − df, 0) / (4·n·(d − 1))``, where ``G`` sets the data's table against the network's, and the
asked column has ``d`` states. It is a variance on the scale ``arcsin √p``.
"""

from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np
from scipy.special import kl_div, xlogy

from robusttree.arrays import Array, Floats, reciprocal, significant
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kernels import add_counts, starts_of
from robusttree.data.threads import one_thread_for_products
from robusttree.model.nodes import BayesNet
from robusttree.model.sampling import sample_codes

_DRAWS = 40_000
_SCARCE, _BEYOND_CHANCE = 0.7, 3.0  # of the pair's own share; and a log likelihood ratio


@dataclass(frozen=True, eq=False)
class Observed:
    """What the data showed, in the order of the nodes."""

    rows: tuple[Floats, ...]  # the effective ones in each level
    joint: Array  # all pair counts, with a row and a column for each state
    effect: Array  # [node, node]: the design effect of each pair
    sampled: float  # the share of those counts that the network was fitted to


@dataclass(frozen=True, eq=False)
class Reliability:
    """Missing cells and clusters leave a pair fewer effective rows than the asked column has by itself."""

    rows: tuple[Floats, ...]  # the effective ones in each level of each node
    misfit: Array  # [asked node, given node]
    shared: Array  # [asked node, given node]: the pair's effective rows, over those of the asked node
    scarce: Mapping[tuple[int, int, int], float] = field(default_factory=dict)  # the same in a given state, if less


def usual_shared(rows: tuple[Floats, ...]) -> Array:
    """Return what a pair shares if the rows of one column are among the other's."""
    totals = np.array([own.sum() for own in rows])
    return significant(np.outer(reciprocal(totals), totals).clip(max=1), 2)


@one_thread_for_products()
def measure_reliability(network: BayesNet, observed: Observed) -> Reliability:
    """Set the network against what the data showed, pair by pair, and keep only what the intervals need.

    The network's own pair tables come from seeded draws, which give all pairs at once. The result is rounded and small,
    so that a stored model can give intervals without its rows.
    """
    sizes = [len(variable.states) for variable in network.variables]
    drawn, starts = np.zeros(observed.joint.shape, np.int32), starts_of(sizes)
    for codes in sample_codes(network, _DRAWS, 0):
        states = np.array([node.states[own] for node, own in zip(network.nodes, codes, strict=True)], np.int16)
        add_counts(drawn, Block(states, None), sizes)
    (misfit, shared), scarce = np.zeros((2, len(sizes), len(sizes))), {}
    owners, of_states = np.repeat(np.arange(len(sizes)), sizes), observed.joint.diagonal().astype(float)
    shares = of_states * reciprocal(np.add.reduceat(of_states, starts[:-1]))[owners]
    for asked, size in enumerate(sizes):
        counts, modelled = (x[starts[asked] : starts[asked + 1]].astype(float) for x in (observed.joint, drawn))
        totals = counts.sum(axis=0)  # of each given state
        expected = totals * (modelled + 0.5 / size) / (modelled.sum(axis=0) + 0.5)
        by_state = [2 * xlogy(counts, counts * reciprocal(expected)).sum(axis=0), totals, totals > 0]
        g, n, given_states = np.add.reduceat(np.array(by_state), starts[:-1], axis=1)
        by_chance = given_states * (size - 1) * (observed.effect[asked] + n / _DRAWS)  # the draws have their noise too
        misfit[asked] = (g - by_chance).clip(0) * reciprocal(4 * n * (size - 1))
        shared[asked] = observed.sampled * n / observed.effect[asked] / max(observed.rows[asked].sum(), 1)
        evenly = n[owners] * shares
        for place in np.flatnonzero((totals < _SCARCE * evenly) & (kl_div(totals, evenly) > _BEYOND_CHANCE)).tolist():
            given, own = int(owners[place]), shared[asked, owners[place]] * totals[place] / evenly[place]
            scarce[asked, given, place - int(starts[given])] = float(f"{min(own, 1):.2g}")
    np.fill_diagonal(misfit, 0)
    np.fill_diagonal(shared, 1)
    rows = tuple(significant(own, 4) for own in observed.rows)
    return Reliability(rows, significant(misfit.round(7), 2), significant(shared.clip(max=1), 2), scarce)
