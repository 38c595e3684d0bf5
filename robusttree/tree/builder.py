"""The partial-order Chow–Liu builder: screen, bound and decide."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import Bounds
from robusttree.idm.interval import Array
from robusttree.tree.candidates import Pairs, screened_pairs
from robusttree.tree.contenders import Candidates, bounded_candidates, contenders, weight_bounds
from robusttree.tree.dominance import TIE, Dominance
from robusttree.tree.graph import Forest
from robusttree.tree.searches import Searches
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts import decide, prior_stages


class Reason(IntEnum):
    ASSUMED = 0
    ONLY_LINK = 1
    BEATS_EVERY_RIVAL = 2
    RIVAL_NOT_BEATEN = 3
    BUDGET_SPENT = 4
    BEATEN_BY_A_PATH = 5
    NOT_SIGNIFICANT = 6
    NO_SHARED_ROWS = 7
    FORBIDDEN = 8

    @property
    def text(self) -> str:
        return self.name.lower().replace("_", " ")

    @property
    def status(self) -> str:
        return (
            "kept" if self < Reason.RIVAL_NOT_BEATEN else "undecided" if self < Reason.BEATEN_BY_A_PATH else "discarded"
        )


@dataclass(frozen=True)
class Structure:
    """The verdicts on all pairs. The arrays after ``standing`` are about those kept or undecided."""

    pairs: Pairs
    reason: Array
    reference: Forest  # the best one under the uniform prior
    standing: Array  # index among all pairs
    completed: Array
    reach: Array
    bounds: Bounds  # on the information, without any search

    def having(self, status: str) -> Array:
        return np.array([reason.status == status for reason in Reason])[self.reason]


def build(tables: PairTables, settings: Settings, searches: Searches) -> tuple[Structure, Candidates]:
    pairs = screened_pairs(tables, settings)
    candidates = bounded_candidates(tables, pairs, settings)
    edges = contenders(tables, pairs, candidates, settings)
    verdicts = decide(Dominance(tables, edges, settings, searches), prior_stages(settings.prior, settings.method))

    reason = np.full(len(pairs.n), Reason.NOT_SIGNIFICANT, dtype=np.int8)
    reason[pairs.n == 0] = Reason.NO_SHARED_ROWS
    reason[pairs.forbidden] = Reason.FORBIDDEN
    reason[pairs.candidate] = Reason.BEATEN_BY_A_PATH
    reason[edges.pair[~verdicts.discarded]] = Reason.RIVAL_NOT_BEATEN
    reason[edges.pair[verdicts.cut_short]] = Reason.BUDGET_SPENT
    reason[edges.pair[verdicts.kept]] = Reason.BEATS_EVERY_RIVAL
    reason[candidates.pair[candidates.graph.best_across(verdicts.reference, candidates.upper) == -np.inf]] = (
        Reason.ONLY_LINK
    )
    reason[pairs.required] = Reason.ASSUMED
    standing = ~verdicts.discarded
    completed = verdicts.reference.holds(edges.graph.u, edges.graph.v)
    structure = Structure(
        pairs=pairs,
        reason=reason,
        reference=verdicts.reference,
        standing=edges.pair[standing],
        completed=completed[standing],
        reach=edges.reach[standing],
        bounds=edges.information.of(standing),
    )
    return structure, candidates


def _clearly_kept(
    tables: PairTables, structure: Structure, candidates: Candidates, settings: Settings, pairs: Array
) -> bool:
    """Say whether the closed form alone keeps all these pairs under other settings."""
    graph, chosen = candidates.graph, np.searchsorted(candidates.pair, pairs)
    lower, upper = weight_bounds(tables, structure.pairs, candidates, settings)
    return bool((lower > graph.best_across(structure.reference, upper) + TIE)[chosen].all())


def lost_to_penalty(
    tables: PairTables, structure: Structure, candidates: Candidates, settings: Settings, searches: Searches
) -> Array:
    """Return the kept pairs of many-valued columns that would not be kept under the BIC penalty."""
    graph, fewest = structure.pairs.graph, tables.sizes.min()
    exposed = np.flatnonzero(structure.reason == Reason.BEATS_EVERY_RIVAL)
    exposed = exposed[np.maximum(tables.sizes[graph.u[exposed]], tables.sizes[graph.v[exposed]]) > fewest]
    if settings.penalty != "none" or not len(exposed):
        return exposed[:0]
    penalised = replace(settings, penalty="bic")
    if _clearly_kept(tables, structure, candidates, penalised, exposed):
        return exposed[:0]
    edges = contenders(tables, structure.pairs, candidates, penalised)
    stages = prior_stages(settings.prior, settings.method)
    verdicts = decide(Dominance(tables, edges, penalised, searches), stages, discards=False)
    return np.setdiff1d(exposed, edges.pair[verdicts.kept])
