"""The tree's kept edges that a network neither has nor explains.

The score misses U shapes, answers off a scale, and large sparse tables. Such a link is required in a new search.
"""

from collections.abc import Sequence

import networkx as nx
import numpy as np
from scipy.special import xlogy

from robusttree.analysis.network.fitting import Training
from robusttree.arrays import Array, reciprocal
from robusttree.model.sampling import sample_codes
from robusttree.network.candidates import PairFacts
from robusttree.network.score import core_rows, gain_and_penalty
from robusttree.network.scored_rows import ScoredRows
from robusttree.network.search import Parents
from robusttree.pairs.all_pairs import Pairs

Ends = tuple[int, int]  # the parent, and the child
_LOST = 10.0  # (G − df)/2 of the pair's table against the network's
_FEWEST_DRAWS, _MOST_DRAWS, _DRAWS_A_CELL = 20_000, 400_000, 10  # their noise would hide a link of many states
_SCALINGS = 30


def edges_at_risk(pairs: Pairs, facts: PairFacts, rows: ScoredRows, is_kept: Array) -> list[Ends]:
    """Return the kept edges that a network must have or explain: those that may be sure, or that its score misses.

    Any other has a rival that is about as strong, and the search has weighed both.
    """
    graph, found = pairs.graph, []
    strength = facts.linked_strength[graph.u, graph.v]
    rivals = graph.best_across(graph.best_forest(np.where(is_kept, strength, -np.inf)), strength)
    for edge in np.flatnonzero(is_kept & (strength > _LOST)).tolist():
        u, v = graph.ends(edge)
        stands_out = not strength[edge] - rivals[edge] < np.sqrt(2 * strength[edge])  # a standard error
        if stands_out or _scored(rows.complete([u, v])) < strength[edge] / 4:
            found.append((u, v))
    return found


def _scored(pair: ScoredRows) -> float:
    gain, penalty = gain_and_penalty(core_rows(pair), 0, 1, []) if pair.states.size else (0, 0)
    return gain - penalty


def lost_links(training: Training, network: Parents, kept: Sequence[Ends]) -> list[Ends]:
    """Return those of the ``kept`` edges that the network neither has nor explains, the strongest first.

    An edge of the tree may rightly be absent, if other columns account for it. So the part of the network that leads to
    its ends is fitted, and rows are drawn from it. The edge is lost if those rows lack over half of the pair's link.
    """
    facts, lacking = training.facts, [(u, v) for u, v in kept if u not in network[v] and v not in network[u]]
    if not lacking:
        return []
    graph, tables = nx.DiGraph(dict(enumerate(network))), training.counts.tables
    needed = {k for ends in lacking for end in ends for k in (end, *nx.descendants(graph, end))}
    fitted = training.fit_columns({k: network[k] for k in needed})[0]
    cells = max(int(tables.sizes[u]) * int(tables.sizes[v]) for u, v in lacking)
    draws = min(max(_DRAWS_A_CELL * cells, _FEWEST_DRAWS), _MOST_DRAWS)
    drawn, found = np.hstack([codes.astype(np.int16) for codes in sample_codes(fitted, draws, 0)]), []
    for u, v in lacking:
        first, second = (fitted.index[tables.variables[k].name] for k in (u, v))
        modelled = np.zeros((tables.sizes[u], tables.sizes[v]))
        np.add.at(modelled, tuple(fitted.nodes[k].states[drawn[k]] for k in (first, second)), 1)
        if _unexplained(tables.table(u, v) / facts.effect[u, v], modelled) > max(_LOST, facts.strength[u, v] / 2):
            found.append((u, v))
    return sorted(found, key=lambda ends: -facts.strength[ends])


def _unexplained(table: Array, modelled: Array) -> float:
    """Return ``(G − df)/2``. The network's table gets the pair's own margins, so that only the link is judged."""
    rows, columns, n = table.sum(axis=1), table.sum(axis=0), table.sum()
    expected = modelled + np.outer(rows, columns) * modelled.size / n**2 / 2  # half a draw a cell
    for _ in range(_SCALINGS):
        expected *= (rows * reciprocal(expected.sum(axis=1)))[:, None]
        expected *= columns * reciprocal(expected.sum(axis=0))
    freedom = (np.count_nonzero(rows) - 1) * (np.count_nonzero(columns) - 1)
    return float(xlogy(table, table * reciprocal(expected)).sum() - freedom * (1 + n / modelled.sum()) / 2)


def directed(lost: Sequence[Ends], training: Training, fixed: Array, earlier: Array) -> list[Ends]:
    """Give each link the direction that fits better, among those that make no cycle. ``fixed`` is ``[child, parent]``.

    A new parent makes a collider with each old one, and the network then lacks what those two have in common. So the
    child is the end whose parents, where they cannot be turned, have least to do with the other end. On a tie it is
    the end that is no measurement, since a curve is easier to fit than its inverse; and then the one with fewer
    states, so that a column does not get all its indicators as parents.
    """
    before, fixed, found = nx.from_numpy_array(earlier.T, create_using=nx.DiGraph), fixed.copy(), []

    def loss(arc: Ends) -> tuple[float, bool, int]:
        child = training.counts.tables.variables[arc[1]]
        return (
            round(float(training.facts.linked_strength[arc[0]] @ fixed[arc[1]]), 6),
            child.bins is not None,
            len(child.states),
        )

    for u, v in lost:
        parent, child = min((arc for arc in ((u, v), (v, u)) if not nx.has_path(before, arc[1], arc[0])), key=loss)
        before.add_edge(parent, child)
        fixed[child, parent] = True
        found.append((parent, child))
    return found
