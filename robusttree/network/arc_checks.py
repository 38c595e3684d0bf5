"""What an arc is worth on the complete cases. Filled cells, and bends, can echo a link that is not there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import accumulate

import numpy as np
from scipy.special import expit

from robusttree.arrays import Array
from robusttree.network.bends import Bends
from robusttree.network.core.records import MOST_PARENTS, Order, Rows, Scratch
from robusttree.network.score import core_rows, gain_and_penalty
from robusttree.network.scored_rows import ScoredRows
from robusttree.network.search import Parents, Search

_MOST_RIVALS = 3
_MOST_CHECKS = 6
_LITTLE_LEFT = 0.5  # of a link's gain a row
_ENOUGH, _HARDLY_ANY = 0.8, 0.1  # of the pair's rows
_TAIL = 1.5  # by about this, the logarithm of a p-value is lower than minus the gain


@dataclass(frozen=True)
class ArcGain:
    given: tuple[int, ...]  # the other parents that enough rows have
    n: float
    gain: float  # in log-likelihood
    cost: float


class ArcChecks:
    """Weighs the arcs of a search's best network again, and has the search go on without those that fail.

    The search needs one set of rows and straight lines to be fast. Both can make a link that is not there. Checking
    only the few arcs that it ends with costs little.
    """

    def __init__(self, rows: ScoredRows, search: Search, strength: Array, bends: Bends, is_coarse: Array) -> None:
        """``rows`` still have their missing cells, and ``search`` has them filled.

        ``strength`` is that of each pair, or 0 where the screen fails. ``is_coarse`` marks the measurements of which
        the score sees only bins, or only a straight line.
        """
        self._rows, self._search, self._strength, self._is_coarse = rows, search, strength, is_coarse
        self._answered: list[float] = (rows.known @ rows.row_weights).round(6).tolist()
        self._has_gaps: Array = (~rows.known).sum(axis=1) > 0
        self._scratch = Scratch.for_rows(search.rows)
        self._latest: tuple[list[int], Rows, Scratch] = [], search.rows, self._scratch
        self._found: dict[tuple[int, int, tuple[int, ...]], ArcGain] = {}
        self._bends = bends

    def checked_parents(self, order: Order) -> Parents:
        """Return each column's parents in the best network whose arcs pass the checks.

        A forbidden arc may be replaced by another that is as false, so the search and the checks take turns. ``order``
        is improved in place.
        """
        network, explained = self._search.best_parents(order), dict[tuple[int, int], tuple[int, ...]]()
        for _ in range(_MOST_CHECKS):
            explained |= (echoes := self._echoes_of_bends(network))
            if not (failed := [*self._unsupported(network), *echoes]):
                break
            network = self._searched_on(order, failed, is_allowed=False)
        # A measurement explains a link only if it lies between its ends. Made their common child, it loses the link.
        lost = [arc for arc, shared in explained.items() if any({*arc} <= {*network[k]} for k in shared)]
        return self._searched_on(order, lost, is_allowed=True) if lost else network

    def _searched_on(self, order: Order, links: Sequence[tuple[int, int]], *, is_allowed: bool) -> Parents:
        for u, v in links:
            self._search.choices.is_allowed[u, v] = self._search.choices.is_allowed[v, u] = is_allowed
        self._search.climb(order, patience=1)
        return self._search.best_parents(order)

    def gain_of(self, parent: int, child: int, parents: Sequence[int]) -> ArcGain:
        """Of one arc, given the child's other ``parents``."""
        key = parent, child, tuple(parents)
        if key not in self._found:
            self._found[key] = self._weigh(parent, child, [k for k in parents if k != parent])
        return self._found[key]

    def _weigh(self, parent: int, child: int, others: list[int]) -> ArcGain:
        filled, given = self._search.rows, sorted(others, key=lambda k: -self._answered[k])
        gain, penalty = gain_and_penalty(filled, parent, child, others, self._scratch)
        cost = penalty + float(self._search.choices.costs[child, parent])
        if not self._has_gaps[[parent, child, *others]].any():
            return ArcGain(tuple(given), filled.n, gain, cost)
        rows = self._rows_with_each([parent, child, *given])[1:]  # with none of the given, the first, two, ...
        if not rows[0]:
            return ArcGain((), 0.0, 0.0, cost)
        needed = min(2 * cost * filled.n / max(gain, 1e-9), _ENOUGH * rows[0])
        found = self._on_complete_rows(parent, child, given[: np.count_nonzero(rows[1:] >= max(needed, 1e-9))])
        for rival in self._rivals(parent, child, self._has_gaps, found.given):
            if self._rows_with_each([parent, child, rival])[-1] < _HARDLY_ANY * rows[0]:
                found = replace(found, gain=min(found.gain, _gain_from_pairs(self._rows, parent, child, rival)))
        return found

    def _on_complete_rows(self, parent: int, child: int, given: Sequence[int]) -> ArcGain:
        columns = sorted([parent, child, *given])
        if columns != self._latest[0]:  # a column's parents are weighed in turn, mostly on the same rows
            complete = core_rows(self._rows.complete(columns))
            self._latest = columns, complete, Scratch.for_rows(complete)
        _, complete, scratch = self._latest
        first, second, *others = map(columns.index, (parent, child, *given))
        gain, penalty = gain_and_penalty(complete, first, second, others, scratch)
        return ArcGain(tuple(given), complete.n, gain, penalty + float(self._search.choices.costs[child, parent]))

    def _rows_with_each(self, columns: list[int]) -> Array:
        """Return the rows that have the first of the columns, the first two, and so on."""
        known, weights = accumulate((self._rows.known[k] for k in columns), np.logical_and), self._rows.weights
        return np.array([np.count_nonzero(own) if weights is None else weights @ own for own in known])

    def _rivals(self, parent: int, child: int, may_be: Array, given: Sequence[int] = ()) -> list[int]:
        """Return the columns that are most strongly linked to both ends."""
        shared = np.minimum(self._strength[parent], self._strength[child]) * may_be
        shared[list(given)] = 0
        return list(np.argsort(-shared, kind="stable")[: min(_MOST_RIVALS, np.count_nonzero(shared > 0))].tolist())

    def most_confidence(self, parent: int, child: int, parents: Sequence[int]) -> float:
        """Return a cap on a link's confidence, from its gain on the complete cases.

        The draws see filled cells as real ones, and so are too sure. Also, a column that many people skip may explain a
        link and still lose to it in the search, as its filled cells explain less. So the link is weighed given such
        columns too.
        """
        own = self.gain_of(parent, child, parents)
        weighed = [own] if self._has_gaps[[child, *parents]].any() else []
        for rival in self._rivals(parent, child, self._rows.has_many_gaps, own.given):
            given = [rival, *own.given][:MOST_PARENTS]
            if own.gain * self._rows_with_each([parent, child, *given])[-1] >= own.cost * own.n > 0:
                found = self._on_complete_rows(parent, child, given)
                if found.gain < _LITTLE_LEFT * own.gain * found.n / own.n:
                    weighed.append(found)
        return round(min((float(expit((each.gain - each.cost) / 2)) for each in weighed), default=1.0), 6)

    def _free_parents(self, network: Parents, child: int) -> list[int]:
        return [parent for parent in network[child] if not self._search.choices.is_required[child, parent]]

    def _unsupported(self, network: Parents) -> list[tuple[int, int]]:
        """Return each column's weakest arc, if that gains under half its cost. The others may pass without it."""
        found = []
        for child, parents in enumerate(network):
            if self._has_gaps[[child, *parents]].any():
                weighed = {k: self.gain_of(k, child, parents) for k in self._free_parents(network, child)}
                shares = {parent: each.gain / each.cost for parent, each in weighed.items()}
                if min(shares.values(), default=math.inf) < 0.5:
                    found.append((min(shares, key=shares.__getitem__), child))
        return found

    def _echoes_of_bends(self, network: Parents) -> dict[tuple[int, int], tuple[int, ...]]:
        """Return the arcs that vanish once the measurements that both ends go with may bend, and those.

        Of two arcs in one triangle, each may seem to echo the other. So only the one that fails most clearly goes.
        """
        neighbours, log_ps = [set(parents) for parents in network], dict[tuple[int, int, tuple[int, ...]], float]()
        for child, parents in enumerate(network):
            for parent in parents:
                neighbours[parent].add(child)
        for child in range(len(network)) if self._bends.measurements else ():
            for parent in self._free_parents(network, child):
                near = neighbours[parent] & neighbours[child] | {*self._rivals(parent, child, self._is_coarse)}
                measured = sorted(near.intersection(self._bends.measurements))
                measured.sort(key=lambda k: -min(self._strength[k, parent], self._strength[k, child]))
                if shared := tuple(measured[:_MOST_RIVALS]):
                    others = tuple(sorted({*network[child]} - {parent, *shared}))
                    cost = self._search.choices.costs[child, parent] + 3 / 8 * self._search.rows.log_n
                    if (log_p := self._bends.log_p(parent, child, shared, others)) > -cost - _TAIL:
                        log_ps[parent, child, shared] = log_p
        found, needed = dict[tuple[int, int], tuple[int, ...]](), set[frozenset[int]]()
        for parent, child, shared in sorted(log_ps, key=lambda key: -log_ps[key]):
            if frozenset((parent, child)) not in needed:
                found[parent, child] = shared
                needed |= {frozenset((end, k)) for end in (parent, child) for k in shared}
        return found


def _gain_from_pairs(rows: ScoredRows, first: int, second: int, given: int) -> float:
    """Return about what a link gains given a third column, where rows have only two of the three at a time.

    If that column explains it, the pair's correlations are the product of their correlations with it.
    """

    def whitened(column: int) -> Array:
        known = rows.known[column]
        values, weights = rows.predictors(column)[:, known], rows.row_weights[known]
        values = values - np.average(values, axis=1, weights=weights)[:, None]
        spread, turn = np.linalg.eigh((values * weights) @ values.T / weights.sum())
        found = np.zeros((len(values), len(known)))
        found[:, known] = (turn / np.sqrt(spread.clip(1e-9))).T @ values
        return found

    def correlations(a: int, b: int) -> tuple[Array, float]:
        n = float((rows.known[a] & rows.known[b]) @ rows.row_weights)
        return (columns[a] * rows.row_weights) @ columns[b].T / n, n

    columns = {k: whitened(k) for k in (first, second, given)}
    direct, n = correlations(first, second)
    left, n_left = correlations(first, given)
    right, n_right = correlations(given, second)
    variance = 1 / n + np.square(right).sum() / len(right) / n_left + np.square(left).sum() / len(right) / n_right
    return float(np.square(direct - left @ right).sum() / (2 * variance))
