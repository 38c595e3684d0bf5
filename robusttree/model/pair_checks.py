"""A last check of a fitted network: each link's answers against the pair's own table.

A column is fitted to its parents as the rows have them. The network may combine those parents otherwise, if it lacks a
link between them, and filled cells blur a link. So an answer about one link can end up far from what anybody can count.
Where it does beyond chance, the child's term for that parent is moved towards the table, by iterative scaling.
"""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy.special import kl_div

from robusttree.arrays import Array, reciprocal
from robusttree.data.threads import one_thread_for_products
from robusttree.model.conditionals import reweighted
from robusttree.model.follow_ups import FollowUp, rows_not_asked, unknown_to
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.model.sampling import sample_codes

_TOO_FAR, _NEAR_ENOUGH, _AIM = 0.2, 0.15, 0.1  # gaps in a probability
_DRAWS, _FEWEST_DRAWS = 20_000, 10
_MOST_ROUNDS = 8
_LARGEST_STEP = 2.0  # in log odds


class PairTable(NamedTuple):
    counts: Array  # [parent's state, child's state], in effective rows
    of_parent: Array  # the rows of each state, with those that lack the other column
    of_child: Array


@one_thread_for_products()
def drawn_towards_pairs(
    network: BayesNet, pairs: Mapping[tuple[int, int], PairTable], follow_ups: Sequence[FollowUp]
) -> BayesNet:
    """``pairs`` has each arc's table, by its parent and child. A network that agrees with them is returned as it is.

    A follow-up question is checked among those who were asked, as a query answers it.
    """
    follow_ups = unknown_to(network, follow_ups)
    beyond_chance = math.log(2 * sum(pair.counts.size for pair in pairs.values()) + 1) + 1
    moving = {arc: [np.zeros(size, dtype=bool) for size in pair.counts.shape] for arc, pair in pairs.items()}
    for _ in range(_MOST_ROUNDS if pairs else 0):
        drawn = np.hstack([codes.astype(np.int16) for codes in sample_codes(network, _DRAWS, 0)])
        nodes, has_moved = list(network.nodes), False
        is_asked = np.ones(drawn.shape, dtype=bool)
        for each in follow_ups:
            is_asked[network.index[each.column]] &= ~rows_not_asked(network, each, Evidence(drawn))
        for (parent, child), pair in pairs.items():
            first, second = (network.nodes[k].states for k in (parent, child))
            cells, asked = (
                first[drawn[parent]] * pair.counts.shape[1] + second[drawn[child]],
                is_asked[parent] & is_asked[child],
            )
            modelled = np.bincount(cells[asked], minlength=pair.counts.size).reshape(pair.counts.shape)
            target, (down, across) = _with_missing_rows(pair) if asked.all() else pair.counts, moving[parent, child]
            steps = _steps(target, pair.counts.sum(axis=1), modelled, down, beyond_chance)
            others = _steps(target.T, pair.counts.sum(axis=0), modelled.T, across, beyond_chance).T
            steps = np.where(np.abs(steps) > np.abs(others), steps, others)
            if steps.any():
                node, has_moved = nodes[child], True
                changed = reweighted(node.conditional, node.parents.index(parent), steps[np.ix_(first, second)])
                nodes[child] = replace(node, conditional=changed)
        if not has_moved:
            break
        network = BayesNet(tuple(nodes))
    return network


def _with_missing_rows(pair: PairTable) -> Array:
    """Whether the emptier column is missing may depend on the fuller one. So that one keeps its own proportions."""
    if pair.of_parent.sum() >= pair.of_child.sum():
        return pair.counts * (pair.of_parent * reciprocal(pair.counts.sum(axis=1)))[:, None]
    return pair.counts * (pair.of_child * reciprocal(pair.counts.sum(axis=0)))


def _steps(target: Array, rows: Array, modelled: Array, moving: Array, beyond_chance: float) -> Array:
    """Return changes of the log odds, for the answers given each state of the first axis.

    ``rows`` are those behind each state's proportions. ``moving`` marks the states that were too far, and is updated.
    """
    shares = target * reciprocal(target.sum(axis=1, keepdims=True))
    answers = (modelled + 1 / modelled.shape[1]) / (modelled.sum(axis=1, keepdims=True) + 1)
    gaps = np.abs(shares - answers) * ((rows > 0) & (modelled.sum(axis=1) >= _FEWEST_DRAWS))[:, None]
    evidence = rows[:, None] * (kl_div(shares, answers) + kl_div((1 - shares).clip(0), 1 - answers))
    moving |= ((gaps > _TOO_FAR) & (evidence > beyond_chance)).any(axis=1)
    widest = gaps.max(axis=1, keepdims=True)
    aim = answers + (shares - answers) * (1 - _AIM / np.maximum(widest, _AIM))
    return np.log(aim / answers).clip(-_LARGEST_STEP, _LARGEST_STEP) * (moving[:, None] & (widest > _NEAR_ENOUGH))
