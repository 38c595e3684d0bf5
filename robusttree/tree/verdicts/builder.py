"""The partial-order Chow–Liu builder: screen, bound and decide."""

from dataclasses import dataclass
from enum import IntEnum

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import Bounds
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.graph import Forest
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.contenders import CandidateBounds, bound_candidates, find_contenders, unseen_pairs
from robusttree.tree.verdicts.decision import decide_verdicts, prior_stages
from robusttree.tree.verdicts.dominance import Dominance
from robusttree.tree.verdicts.searches import Searches


class Reason(IntEnum):
    ASSUMED = 0
    COPY = 1
    ONLY_LINK = 2
    BEATS_EVERY_RIVAL = 3
    RIVAL_NOT_BEATEN = 4
    BUDGET_SPENT = 5
    BEATEN_BY_A_PATH = 6
    NOT_SIGNIFICANT = 7
    NO_SHARED_ROWS = 8
    FORBIDDEN = 9
    MERGED_COPY = 10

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
    """The verdicts on all pairs. The arrays after ``edges`` are about those kept or undecided."""

    pairs: Pairs
    reason: Array
    reference: Forest  # the best one under the uniform prior
    edges: Array  # index among all pairs
    completed: Array
    reach: Array
    bounds: Bounds  # on the information, without any search

    def having(self, status: str) -> Array:
        return np.array([reason.status == status for reason in Reason])[self.reason]


def build_structure(
    tables: PairTables, settings: Settings, searches: Searches, pairs: Pairs
) -> tuple[Structure, CandidateBounds]:
    candidates = bound_candidates(tables, pairs, settings)
    edges = find_contenders(tables, pairs, candidates, settings)
    verdicts = decide_verdicts(
        Dominance(tables, edges, settings, searches), prior_stages(settings.prior, settings.method)
    )

    reason = np.full(len(pairs.n), Reason.NOT_SIGNIFICANT, dtype=np.int8)
    reason[pairs.n == 0] = Reason.NO_SHARED_ROWS
    reason[pairs.forbidden] = Reason.FORBIDDEN
    reason[pairs.candidate | unseen_pairs(tables, pairs)] = Reason.BEATEN_BY_A_PATH
    reason[edges.pair[~verdicts.discarded]] = Reason.RIVAL_NOT_BEATEN
    reason[edges.pair[verdicts.cut_short]] = Reason.BUDGET_SPENT
    reason[edges.pair[verdicts.kept]] = Reason.BEATS_EVERY_RIVAL
    spanning = candidates.graph.best_forest(candidates.upper) if edges.screened_out.any() else verdicts.reference
    alone = candidates.graph.best_across(spanning, candidates.upper) == -np.inf
    reason[candidates.pair[alone & pairs.candidate[candidates.pair]]] = Reason.ONLY_LINK
    reason[pairs.required] = Reason.ASSUMED
    if pairs.copied is not None:
        reason[pairs.copied] = np.where(pairs.required[pairs.copied], Reason.COPY, Reason.MERGED_COPY)
    is_edge = ~verdicts.discarded
    completed = verdicts.reference.holds(edges.graph.u, edges.graph.v)
    structure = Structure(
        pairs=pairs,
        reason=reason,
        reference=verdicts.reference,
        edges=edges.pair[is_edge],
        completed=completed[is_edge],
        reach=edges.reach[is_edge],
        bounds=edges.information.of(is_edge),
    )
    return structure, candidates
