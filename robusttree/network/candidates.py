"""Which columns may be parents of which, and what an arc pays for the design of the sample."""

import math
from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.tables import PairTables
from robusttree.network.core.records import Rows
from robusttree.network.knowledge import Knowledge
from robusttree.network.scored_rows import ScoredRows
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.design_effects import design_batches, total_of
from robusttree.pairs.screen.independence import g_test

_MOST_CANDIDATES = 30
_NOTABLE = 1.0  # the partial strength that a candidate needs
_CLEAR = 4.0  # the strength that a column with many missing cells needs, if it fails the screen


@dataclass(frozen=True)
class PairFacts:
    """Symmetric matrices, from the pairs' own tables."""

    strength: Array  # (G − df) / 2, over the design effect
    linked: Array  # by the screen
    effect: Array  # of weights and clusters, beyond what the score's number of rows allows for
    shares_rows: Array

    @property
    def linked_strength(self) -> Array:
        return np.where(self.linked, np.maximum(self.strength, 1e-9), 0)


def pair_facts(tables: PairTables, pairs: Pairs) -> PairFacts:
    """Return what the search needs to know of every pair by itself, from the tables and the screen's result.

    The tables hold all rows, with their weights and clusters, while the score sees only a filled sample.
    """
    strength, effect = np.empty(len(pairs.n)), np.ones(len(pairs.n))
    for places, batch in design_batches(tables, pairs.intraclass, pairs.graph, pad=True):
        g, freedom = g_test(batch.for_estimates)
        strength[places] = (g - freedom) / 2
        if not batch.is_plain:
            effect[places] = batch.n * reciprocal(total_of(batch.for_tests))

    def matrix(values: Array) -> Array:
        found = np.zeros((pairs.graph.size,) * 2, values.dtype)
        found[pairs.graph.u, pairs.graph.v] = found[pairs.graph.v, pairs.graph.u] = values
        return found

    return PairFacts(
        matrix(strength.round(6)),
        matrix(pairs.linked & (pairs.n > 0)),
        matrix(effect.round(6).clip(1)),
        matrix(pairs.n > 0),
    )


def choose_candidates(facts: PairFacts, rows: ScoredRows, filled: Rows, knowledge: Knowledge) -> Array:
    """Return ``[child, parent]``: the arcs that the search may try.

    Trying all would take time that grows with the square of the width. So each column gets its strongest partners, and
    the numbers that go with it given all others, on the ``filled`` rows. A column that passes the screen with no other
    gets no arc, so noise seldom does. One with many missing cells needs a clear link, since its filled cells repeat
    those of others.
    """
    is_linked = facts.linked.any(axis=1)
    possible = facts.shares_rows & np.outer(is_linked, is_linked) & ~(knowledge.forbidden & knowledge.forbidden.T)
    possible &= ~(rows.has_many_gaps[:, None] | rows.has_many_gaps) | facts.linked | (facts.strength >= _CLEAR)
    partial = _partial_strength(filled)
    chosen = _best_of_each(facts.strength, possible) | _best_of_each(partial, possible & (partial > _NOTABLE))
    return (chosen | chosen.T) & possible & ~knowledge.forbidden


def _best_of_each(strength: Array, possible: Array) -> Array:
    best = np.argsort(-np.where(possible, strength, -np.inf), axis=1, kind="stable")[:, :_MOST_CANDIDATES]
    chosen = np.zeros_like(possible)
    np.put_along_axis(chosen, best, True, axis=1)
    return chosen & possible


def _partial_strength(rows: Rows) -> Array:
    """Return ``n·r²/2`` for each two numbers given all others. A collider's partners can be uncorrelated."""
    found, numbers = np.zeros((len(rows.sizes),) * 2), np.flatnonzero(rows.is_number)
    if len(numbers) > 2:
        correlations = rows.correlations[np.ix_(rows.starts[numbers], rows.starts[numbers])]
        precision = np.linalg.inv(correlations + 0.1 * len(numbers) / rows.n * np.eye(len(numbers)))
        found[np.ix_(numbers, numbers)] = rows.n / 2 * precision**2 / np.outer(*[precision.diagonal()] * 2)
    return found.round(6)


def arc_costs(facts: PairFacts, sizes: Array, n: float, share: float) -> Array:
    """Each arc pays ``ln m`` for being one of many. A number has the size 1; ``share`` of the rows are in use."""
    widths, among_many = np.maximum(sizes - 1, 1), math.log(len(sizes))
    excess = (facts.effect - 1).clip(0) * share
    return among_many + excess * (among_many + np.outer(widths, widths) * math.log(max(n, 2)) / 4)
