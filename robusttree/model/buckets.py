"""Bucket elimination (Dechter, Artificial Intelligence 113, 1999), for many rows at once.

A factor has an axis for each unknown node, and a last one for the rows. A node that every row knows is looked up and
gets no axis. Factors hold logarithms, or a wide table's product would underflow.
"""

import heapq
from collections import defaultdict
from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce
from itertools import combinations
from typing import NamedTuple

import numpy as np
from scipy.special import softmax

from robusttree.arrays import Array
from robusttree.model.nodes import UNKNOWN, BayesNet, Evidence, Terms

_EXACT_CELLS = 5_000_000  # in the buckets of all rows together
_EXACT_CELLS_WITH_ZEROS = 50_000_000
_EXACT_CELLS_A_ROW = 150_000  # about what the draws for a row cost
_SMALL_BUCKET = 400  # cells on average, below which it does not pay to part the rows
_COST_OF_NUMBERS = 10  # the rows share no table of a measurement that some of them have
_LEAST_LOGARITHM = -1e300
_CELLS_AT_ONCE = 2_000_000


class Factor(NamedTuple):
    scope: tuple[int, ...]  # rising
    logs: Array  # its last axis has the length 1 if it is the same in all rows
    family: int = UNKNOWN  # the node whose conditional it is

    def over(self, scope: Sequence[int]) -> Array:
        """Return the logarithms with an axis for each node of a wider scope."""
        return self.logs[tuple(slice(None) if k in self.scope else None for k in scope)]


Buckets = dict[int, list[Factor]]  # in the order of elimination


@dataclass(frozen=True)
class Plan:
    families: list[int]  # the nodes whose conditionals matter
    unknown: set[int]
    order: list[int]  # in which those are eliminated, but for the one that is asked for
    cells: int  # in all buckets, for one row
    is_exact: bool


def plans(
    network: BayesNet, evidence: Evidence, asked: int | None = None, *, every_node: bool = False
) -> Iterator[tuple[Array, Plan]]:
    """Part the rows into batches, each with its plan. The rows of one that is not exact all lack the same nodes."""
    in_all = _EXACT_CELLS_WITH_ZEROS if network.has_zeros else _EXACT_CELLS
    limit = max(in_all // max(evidence.size, 1), _EXACT_CELLS_A_ROW, 2 * network.table_cells)
    waiting = [np.arange(evidence.size)] if evidence.size else []
    while waiting:
        rows = waiting.pop()
        own = evidence.rows(rows)
        families, unknown = _what_matters(network, own, asked, every_node)
        known = own.codes.max(axis=1) >= 0
        parting = next((k for k in unknown if known[k]), None)  # some rows know it, and some do not
        small = _SMALL_BUCKET / (_COST_OF_NUMBERS if parting in own.spans else 1)
        cheap = max(int(small * len(unknown)), 2 * _EXACT_CELLS_A_ROW // len(rows))
        plan = _plan(network, families, set(unknown), asked, limit if parting is None else min(cheap, limit))
        if plan.is_exact:
            step = max(_CELLS_AT_ONCE // (plan.cells + len(families) + 1), 1)
            yield from ((rows[start : start + step], plan) for start in range(0, len(rows), step))
        elif parting is None:
            yield rows, plan
        else:
            waiting += [rows[own.codes[parting] >= 0], rows[own.codes[parting] < 0]]


def _what_matters(
    network: BayesNet, evidence: Evidence, asked: int | None, every_node: bool
) -> tuple[list[int], list[int]]:
    """Return the families that bear on the answer, and their unknown nodes: the nearest to the asked one first."""
    is_unknown = (evidence.codes.min(axis=1) < 0).tolist()
    seen = range(len(network.nodes)) if every_node else evidence.observed()
    families = network.with_ancestors(seen if asked is None else [*seen, asked])
    if asked is None:
        return families, sorted((k for k in families if is_unknown[k]), key=lambda k: -network.sizes[k])
    touching = defaultdict(list)
    for k in families:
        for member in (*network.nodes[k].parents, k):
            touching[member].append(k)
    reached, unknown, used = {asked}, [asked], set[int]()
    for k in unknown:  # the list grows on the way
        for family in touching[k]:
            used.add(family)
            new = [x for x in (*network.nodes[family].parents, family) if is_unknown[x] and x not in reached]
            reached.update(new)
            unknown += new
    return sorted(used), unknown if is_unknown[asked] else unknown[1:]


def _plan(network: BayesNet, families: list[int], unknown: set[int], asked: int | None, limit: int) -> Plan:
    """Each step eliminates the node that leaves the smallest message. Beyond the limit, children go before parents.

    Zeros make draws poor, so such a network first gets a slower search: for the node that joins the fewest others.
    """
    unknown = unknown if asked is None else unknown | {asked}
    neighbours, of_terms = {k: set[int]() for k in unknown}, 0
    for k in families:
        node = network.nodes[k]
        scope = unknown.intersection((*node.parents, k))
        of_terms += network.cells(scope | {k}) if isinstance(node.conditional, Terms) else 0
        for member in scope:
            neighbours[member] |= scope - {member}
    for by_fill in (False, True) if network.has_zeros and limit >= _EXACT_CELLS_A_ROW else (False,):
        order, cells = _greedy_order(network, dict(neighbours), asked, limit - of_terms, by_fill)
        if cells + of_terms <= limit:
            return Plan(families, unknown, order, cells + of_terms, is_exact=True)
    return Plan(families, unknown, sorted(unknown, reverse=True), cells + of_terms, is_exact=False)


def _greedy_order(
    network: BayesNet, neighbours: dict[int, set[int]], asked: int | None, limit: int, by_fill: bool
) -> tuple[list[int], int]:
    """Return the order and the cells of its buckets. It stops once those pass the limit."""

    def cost(k: int) -> int:
        if not by_fill:
            return network.cells(neighbours[k])
        return sum(network.cells(pair) for pair in combinations(neighbours[k], 2) if pair[0] not in neighbours[pair[1]])

    costs, order, cells = {k: cost(k) for k in neighbours if k != asked}, [], 0
    heap = sorted((own, -k) for k, own in costs.items())
    while heap and cells <= limit:
        own, negated = heapq.heappop(heap)
        if costs.get(-negated) != own:
            continue  # an entry from before its neighbours changed
        k = -negated
        del costs[k]
        order.append(k)
        cells += network.cells(neighbours[k]) * network.sizes[k]
        for other in neighbours[k]:
            neighbours[other] = (neighbours[other] | neighbours[k]) - {other, k}
        changed = neighbours[k].union(*(neighbours[other] for other in neighbours[k] if by_fill))
        for other in changed - {asked}:
            costs[other] = cost(other)
            heapq.heappush(heap, (costs[other], -other))
    return order, cells


def factors_of(network: BayesNet, evidence: Evidence, plan: Plan, most_cells: float = np.inf) -> list[Factor]:
    """A family of over ``most_cells`` takes the average term of its weakest unknown parents."""
    factors = []
    for k in plan.families:
        node = network.nodes[k]
        scope = plan.unknown.intersection((*node.parents, k))
        if isinstance(node.conditional, Terms) and network.cells(scope | {k}) > most_cells:
            for _, parent in sorted(zip(node.conditional.influence, node.parents, strict=True)):
                if network.cells(scope | {k}) > most_cells:
                    scope.discard(parent)
        axes = sorted(scope)
        levels = [_levels_along(network, evidence, member, axes) for member in (*node.parents, k)]
        shifts = evidence.shifts(network, (*node.parents, k), levels)
        factors.append(Factor(tuple(axes), node.log_probabilities(levels[:-1], levels[-1], shifts), k))
    for k in plan.unknown.intersection(evidence.observed()):
        codes, each = evidence.codes[k], np.arange(network.sizes[k])[:, None]
        logs = np.where((codes < 0) | (codes == each), 0.0, -np.inf)
        factors.append(Factor((k,), logs + evidence.hints.get(k, 0)))
    return factors


def _levels_along(network: BayesNet, evidence: Evidence, node: int, axes: list[int]) -> Array:
    """Return all of a node's levels along its axis, or if it has none, each row's along the last."""
    if node in axes:
        return np.arange(network.sizes[node]).reshape([-1 if k == node else 1 for k in axes] + [1])
    return evidence.codes[node].reshape([1] * len(axes) + [-1])


def eliminate(
    network: BayesNet, factors: list[Factor], order: Sequence[int], *, maximum: bool = False, most_cells: float = np.inf
) -> tuple[Buckets, list[Factor]]:
    """Sum the nodes out, or take maxima. Return each node's bucket, and the factors that are left.

    A bucket of over ``most_cells`` is split into k parts, each summed as a k-norm. These are the weighted mini-buckets
    of Liu and Ihler (ICML 2011), after Dechter and Rish. The result is then an upper bound, and only guides draws.
    """
    place, left = {k: step for step, k in enumerate(order)}, list[Factor]()
    buckets: Buckets = {k: [] for k in order}

    def store(factor: Factor) -> None:
        first = min((k for k in factor.scope if k in place), key=place.__getitem__, default=None)
        (left if first is None else buckets[first]).append(factor)

    for factor in factors:
        store(factor)
    for k, bucket in buckets.items():
        if not maximum and len(bucket) == 1 and bucket[0].family == k:
            continue  # its probabilities add up to 1
        parts = _split(network, bucket, most_cells)
        for part in parts:
            store(_message(part, k, None if maximum else len(parts)))
    return buckets, left


def _split(network: BayesNet, bucket: list[Factor], most_cells: float) -> list[list[Factor]]:
    if most_cells == np.inf:
        return [bucket]
    parts = list[tuple[set[int], list[Factor]]]()
    for factor in sorted(bucket, key=lambda each: -len(each.scope)):
        fitting = (x for x in parts if network.cells(x[0].union(factor.scope)) <= max(most_cells, network.cells(x[0])))
        if part := next(fitting, None):
            part[0].update(factor.scope)
            part[1].append(factor)
        else:
            parts.append((set(factor.scope), [factor]))
    return [members for _, members in parts]


def product_of(factors: Collection[Factor], scope: Sequence[int]) -> Array:
    return reduce(np.add, sorted((factor.over(scope) for factor in factors), key=np.size))


@np.errstate(divide="ignore")
def _message(factors: list[Factor], node: int, norm: int | None) -> Factor:
    """Return the ``norm`` of the product over a node's levels; None is the maximum."""
    scope = sorted({k for factor in factors for k in factor.scope})
    axis, rest = scope.index(node), tuple(k for k in scope if k != node)
    table = max(factors, key=lambda factor: len(factor.scope))
    if norm == 1 and len(factors) > 1 and table.family != UNKNOWN and table.logs.shape[-1] == 1:
        others = product_of([factor for factor in factors if factor is not table], scope)
        return Factor(rest, _through(table.over(scope), others, axis))
    logs = product_of(factors, scope)
    if norm is None:
        return Factor(rest, logs.max(axis=axis))
    top = _largest(logs, axis)
    return Factor(rest, np.log(np.exp(norm * (logs - top)).sum(axis=axis)) / norm + top.squeeze(axis))


def _largest(logs: Array, axis: int) -> Array:
    """It is finite even where all are impossible, so that it can be taken off."""
    return np.maximum(logs.max(axis=axis, keepdims=True), _LEAST_LOGARITHM)


def shares_of_logs(logs: Array, axis: int) -> Array:
    """A softmax, which gives even shares where all are impossible."""
    return softmax(np.maximum(logs, _LEAST_LOGARITHM), axis=axis)


def _through(table: Array, others: Array, axis: int) -> Array:
    """The sum of a product with a table that all rows share, as a product of matrices. Its entries cannot underflow."""
    top = _largest(others, axis)
    left, right = np.moveaxis(np.exp(table[..., 0]), axis, -1), np.moveaxis(np.exp(others - top), axis, -2)
    if left.ndim > 1 and right.shape[-3] == 1:
        return np.log(left @ right[..., 0, :, :]) + top.squeeze(axis)
    return np.log((left[..., None, :] @ right)[..., 0, :]) + top.squeeze(axis)
