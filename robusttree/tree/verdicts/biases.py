"""Edges whose place in the tree may come from a bias of mutual information, towards many states or few rows."""

from dataclasses import dataclass, replace

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.all_pairs import edge_penalties
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.builder import Reason, Structure
from robusttree.tree.verdicts.contenders import CandidateBounds, find_contenders, weight_bounds
from robusttree.tree.verdicts.decision import decide_verdicts, prior_stages
from robusttree.tree.verdicts.dominance import TIE, Dominance
from robusttree.tree.verdicts.searches import Searches

_FAR_MORE_ROWS = 4  # times as many
_MOST_LOOKED_AT = 200


def lost_to_penalty(
    tables: PairTables, structure: Structure, candidates: CandidateBounds, settings: Settings, searches: Searches
) -> Array:
    """Return the kept pairs that would not be kept under the BIC penalty."""
    pairs, penalised = structure.pairs, replace(settings, penalty="bic")
    exposed = structure.reason[candidates.pair] == Reason.BEATS_EVERY_RIVAL
    if settings.penalty == "none" and exposed.any():
        # The least penalised edges only gain, and most others are far enough ahead for the closed form to tell.
        penalty = edge_penalties(tables, candidates.graph, pairs.n[candidates.pair], "bic")
        exposed &= penalty > penalty.min()
        if exposed.any():
            lower, upper = weight_bounds(tables, pairs, candidates, penalised)
            exposed &= lower <= candidates.graph.best_across(structure.reference, upper) + TIE
    if settings.penalty != "none" or not exposed.any():
        return candidates.pair[:0]
    edges = find_contenders(tables, pairs, candidates, penalised)
    stages = prior_stages(settings.prior, settings.method)
    verdicts = decide_verdicts(Dominance(tables, edges, penalised, searches), stages, discards=False)
    return np.setdiff1d(candidates.pair[exposed], edges.pair[verdicts.kept])


@dataclass(frozen=True)
class Displacement:
    """An edge of the completed forest stands in the place of a candidate with far more rows."""

    winner: int  # index among all pairs
    loser: int


def find_displacements(structure: Structure, candidates: CandidateBounds) -> list[Displacement]:
    """Each winner comes once, with the strongest candidate that it keeps out."""
    pairs, forest, graph = structure.pairs, structure.reference, candidates.graph
    n = np.where(pairs.required[candidates.pair], np.inf, pairs.n[candidates.pair])
    if not len(n) or _FAR_MORE_ROWS * n.min() > pairs.n.max():
        return []
    inside, rows_to_parent = forest.holds(graph.u, graph.v), np.full(graph.size, -np.inf)
    rows_to_parent[np.where(forest.parent[graph.u] == graph.v, graph.u, graph.v)[inside]] = n[inside]
    fewest = replace(forest, weight=rows_to_parent).weakest_on_path(graph.u, graph.v)
    losers = np.flatnonzero(~inside & pairs.candidate[candidates.pair] & (_FAR_MORE_ROWS * fewest <= n))
    found: dict[int, int] = {}
    for loser in losers[np.argsort(-candidates.lower[losers], kind="stable")][:_MOST_LOOKED_AT].tolist():
        winner = min((graph.edge(*step) for step in forest.path(*graph.ends(loser))), key=n.__getitem__)
        found.setdefault(int(candidates.pair[winner]), int(candidates.pair[loser]))
    return [Displacement(winner=winner, loser=loser) for winner, loser in found.items()]
