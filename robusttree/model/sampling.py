"""Draws from a network, backwards through its buckets, and new rows that are made of them."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.model.buckets import Buckets, Factor, Plan, eliminate, factors_of, plans, shares_of_logs
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.printing import warn

GUIDE_CELLS = 20_000  # in a mini-bucket for one row
_CELLS = 1 << 20  # in one chunk
_PILOT = 4000  # draws that show how uneven the weights are
_EFFECTIVE_CANDIDATES, _MOST_CANDIDATES = 30, 400  # of which one becomes a row


def _at(factor: Factor, node: int, size: int, values: Array, owner: Array) -> Array:
    """Return ``[level of the node, draw]``, where the factor's other nodes have their drawn values."""
    levels = [np.arange(size)[:, None] if k == node else values[k] for k in factor.scope]
    return factor.logs[(*levels, owner if factor.logs.shape[-1] > 1 else np.zeros(1, np.intp))]


@np.errstate(divide="ignore")
def draw_backwards(
    network: BayesNet, evidence: Evidence, buckets: Buckets, owner: Array, uniform: Array | None
) -> tuple[Array, Floats]:
    """Return ``[node, draw]``, and the log probability of drawing just that. ``owner`` has each draw's row.

    ``uniform`` is ``[node, draw]``; without it each node gets its likeliest level. Where a node's parents are drawn
    before it, it takes its true conditional, whatever its bucket holds in its place.
    """
    values, log_drawn, draws = evidence.codes.take(owner, axis=1), np.zeros(len(owner)), np.arange(len(owner))
    for k, bucket in reversed(buckets.items()):
        node, shares = network.nodes[k], np.ones((1, 1))
        if any(factor.family == k for factor in bucket):
            parents = [values[parent] for parent in node.parents]
            shares = node.probabilities(parents, evidence.shifts(network, node.parents, parents, owner))
        if others := [_at(factor, k, node.size, values, owner) for factor in bucket if factor.family != k]:
            shares = shares_of_logs(sum(others, np.log(shares)), 0)
        shares = np.broadcast_to(shares, (node.size, len(owner)))
        if uniform is None:
            values[k] = shares.argmax(axis=0)
        else:
            below, values[k] = np.zeros(len(owner)), 0
            for share in shares[:-1]:
                below += share
                values[k] += uniform[k] >= below
        log_drawn += np.log(np.maximum(shares[values[k], draws], 1e-300))
    return values, log_drawn


def guiding_buckets(
    network: BayesNet, evidence: Evidence, plan: Plan, most_cells: float, maximum: bool = False
) -> Buckets:
    limit = np.inf if plan.is_exact else most_cells
    factors = factors_of(network, evidence, plan, limit)
    return eliminate(network, factors, plan.order, maximum=maximum, most_cells=limit)[0]


def weighted_draws(
    network: BayesNet, evidence: Evidence, plan: Plan, buckets: Buckets, owner: Array, rng: np.random.Generator
) -> tuple[Array, Floats]:
    """Return the draws and the logarithms of their weights: each one's true probability over that of drawing it."""
    uniform = rng.random((len(network.nodes), len(owner)), np.float32)
    values, log_drawn = draw_backwards(network, evidence, buckets, owner, uniform)
    log_weights = -log_drawn
    for k in plan.families:
        family = (*network.nodes[k].parents, k)
        levels = [values[member] for member in family]
        shifts = evidence.shifts(network, family, levels, owner)
        log_weights += network.nodes[k].log_probabilities(levels[:-1], levels[-1], shifts)
    for k in plan.unknown.intersection(evidence.hints):
        log_weights += evidence.hints[k][values[k], owner]
    return values, log_weights


def sample_codes(network: BayesNet, rows: int, seed: int | None, given: Evidence | None = None) -> Iterator[Array]:
    """Yield ``[node, row]`` in chunks. Asking for more rows with the same seed changes none of the first.

    ``given`` is one row. Where drawing exactly would cost too much, each row is picked from several by their weights.
    """
    size, rng = len(network.nodes), np.random.default_rng(seed)
    given = given or Evidence.of(np.full((size, 1), -1))
    ((_, plan),) = plans(network, given)
    if all(len(set(node.parents) - {0}) < 2 and node.levels is None for node in network.nodes):
        plan = replace(plan, order=sorted(plan.order, reverse=True))  # a tree is drawn from its roots down
    buckets = guiding_buckets(network, given, plan, GUIDE_CELLS)
    later = _from_the_roots(k for k in range(size) if k not in plan.families)
    candidates = 1 if plan.is_exact else _candidates_a_row(network, given, plan, buckets, rng)
    step = max(_CELLS // (size * candidates), 1)
    for start in range(0, rows, step):
        count = min(step, rows - start)
        if plan.is_exact:
            uniform = rng.random((count, size)).T
            yield draw_backwards(network, given, later | buckets, np.zeros(count, np.intp), uniform)[0]
            continue
        values, log_weights = weighted_draws(network, given, plan, buckets, np.zeros(step * candidates, np.intp), rng)
        noisy = (log_weights + rng.gumbel(size=len(log_weights))).reshape(step, candidates)
        codes = values[:, np.arange(step) * candidates + noisy.argmax(axis=1)]
        picked = replace(given.rows(np.zeros(step, np.intp)), codes=codes)
        yield draw_backwards(network, picked, later, np.arange(step), rng.random((size, step)))[0][:, :count]


def _from_the_roots(nodes: Iterable[int]) -> Buckets:
    return {k: [Factor((), np.zeros(1), k)] for k in sorted(nodes, reverse=True)}


def draws_of_the_page(network: BayesNet, rows: int) -> Array:
    """Return ``[node, row]``, drawn with the calculator's generator, Mulberry32. So both get the same intervals."""
    size = len(network.nodes)
    word = np.arange(1, rows * size + 1, dtype=np.uint32) * np.uint32(0x6D2B79F5) + np.uint32(1)
    word = (word ^ (word >> 15)) * (word | 1)
    word ^= word + (word ^ (word >> 7)) * (word | 61)
    uniform = (word ^ (word >> 14)).reshape(rows, size).T / 2**32
    nothing = Evidence.of(np.full((size, 1), -1))
    return draw_backwards(network, nothing, _from_the_roots(range(size)), np.zeros(rows, np.intp), uniform)[0]


def _candidates_a_row(
    network: BayesNet, given: Evidence, plan: Plan, buckets: Buckets, rng: np.random.Generator
) -> int:
    shares = shares_of_logs(weighted_draws(network, given, plan, buckets, np.zeros(_PILOT, np.intp), rng)[1], 0)
    needed = int(_EFFECTIVE_CANDIDATES * _PILOT * (shares @ shares))
    if needed > 3 * _MOST_CANDIDATES:
        warn("So much is given that the drawn rows follow it only roughly. Give fewer values.")
    return min(needed, _MOST_CANDIDATES)
