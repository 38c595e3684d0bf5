"""Expected values for rows that lack many linked measurements, where summing over all their levels costs too much.

Each missing number in turn becomes its expected value given the present values of all others. For normal columns this
is the method of Gauss and Seidel, and ends at the true expected values. For others it is near them. Its work grows
only with the missing cells.
"""

from collections import defaultdict
from collections.abc import Mapping

import numpy as np

from robusttree.arrays import Array
from robusttree.data.threads import one_thread_for_products
from robusttree.model.buckets import Plan, factors_of, plans, product_of, shares_of_logs
from robusttree.model.inference import likeliest_rows
from robusttree.model.nodes import UNKNOWN, BayesNet, Evidence

_EXACT_CELLS = 1_000_000  # for all of a row's numbers, each of which takes an elimination
_ROUNDS = 6
_ROWS_AT_ONCE = 1000


def tangled_rows(network: BayesNet, evidence: Evidence) -> Array:
    """Return those whose exact answers would cost too much, and in which most of what is unknown is a measurement."""
    is_unknown, is_measured = evidence.codes < 0, np.array([node.levels is not None for node in network.nodes])
    numbers = is_unknown[is_measured].sum(axis=0)
    rows = np.flatnonzero((numbers > 1) & (2 * numbers > is_unknown.sum(axis=0)))
    found = [
        rows[own][(not plan.is_exact) | (plan.cells * numbers[rows[own]] > _EXACT_CELLS)]
        for own, plan in plans(network, evidence.rows(rows), every_node=True)
    ]
    return np.sort(np.concatenate([rows[:0], *found]))


@one_thread_for_products()
def settled_numbers(network: BayesNet, evidence: Evidence) -> Mapping[int, Array]:
    """Return each measurement's numbers in all rows. They start from the likeliest whole rows."""
    codes, families = likeliest_rows(network, evidence, {}), defaultdict(list)
    for k, node in enumerate(network.nodes):
        for member in (*node.parents, k):
            families[member].append(k)
    open_ends = np.full((2, evidence.size), [[-np.inf], [np.inf]])
    spans = {k: evidence.spans.get(k, open_ends).copy() for k, node in enumerate(network.nodes) if node.levels}
    gaps = {k: np.flatnonzero(own < 0) for k, own in enumerate(evidence.codes) if own.min() < 0}
    for _ in range(_ROUNDS):
        for k, own in gaps.items():
            near = {member for family in families[k] for member in (*network.nodes[family].parents, family)}
            for rows in np.array_split(own, -(-len(own) // _ROWS_AT_ONCE)):
                hints = {k: evidence.hints[k][:, rows]} if k in evidence.hints else {}
                rest = Evidence(codes[:, rows], hints, {x: spans[x][:, rows] for x in near - {k} if x in spans})
                rest.codes[k] = UNKNOWN
                logs = product_of(factors_of(network, rest, Plan(families[k], {k}, [], 0, is_exact=True)), [k])
                if (levels := network.nodes[k].levels) is None:
                    codes[k, rows] = logs.argmax(axis=0)
                else:
                    spans[k][:, rows] = numbers = np.array(levels.means) @ shares_of_logs(logs[: len(levels.means)], 0)
                    codes[k, rows] = np.searchsorted(levels.cuts, numbers)
    return {k: own[0] for k, own in spans.items()}
