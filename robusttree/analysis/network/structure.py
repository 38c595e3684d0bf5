"""The network's arcs: the search, its checks against the real rows and against the tree, and the draws."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.lost_links import Arc, directed, edges_at_risk, lost_links
from robusttree.arrays import Array
from robusttree.data.counting.runner import Progress
from robusttree.data.counting.tables import PairTables
from robusttree.errors import InputError, listed
from robusttree.network.candidates import PairFacts, arc_costs, choose_candidates
from robusttree.network.core.records import MOST_CATEGORIES, MOST_CELLS, MOST_PARENTS, Order, Rows
from robusttree.network.core.tasks import announcing_compilation
from robusttree.network.knowledge import Knowledge
from robusttree.network.real_rows import Evidence, RealRows
from robusttree.network.score import core_rows
from robusttree.network.search import Parents, Search, choices_of, fixed_directions

_MOST_MENDINGS = 3


@dataclass(frozen=True)
class FoundArc:
    parent: int
    child: int
    evidence: Evidence
    confidence: float | None
    arrow: float | None
    is_mended: bool  # the score cannot see it, so it comes from the tree

    @property
    def information(self) -> float:
        return round(self.evidence.gain / self.evidence.n, 9) if self.evidence.n else 0.0


@announcing_compilation()
def find_arcs(
    training: Training,
    facts: PairFacts,
    knowledge: Knowledge,
    is_kept: Array,
    tree_confidence: Callable[[Arc], float] | None,
    progress: Progress,
) -> list[FoundArc]:
    """Return them with the strongest first. ``is_kept`` marks pairs. Without ``tree_confidence`` nothing is drawn."""
    rows, counts = training.rows, training.counts
    filled = core_rows(rows.filled_from(training.donors), for_search=True)
    costs = arc_costs(facts, filled.sizes, filled.n, min(filled.n / counts.rows, 1))
    candidates, mended = choose_candidates(facts, rows, filled, knowledge), list[Arc]()
    kept = edges_at_risk(training.pairs, facts, rows, is_kept)
    orders: list[Order] = []
    for mendings in range(_MOST_MENDINGS + 1):
        search = _search_with(mended, filled, candidates, knowledge, costs, facts)
        real = RealRows(rows, search, facts.linked_strength, _coarse_columns(training, mended))
        orders = search.best_orders(partial(progress, "Searching"), orders)
        network = real.checked_parents(orders[0])
        _check_required(counts.tables, filled, knowledge.required, network)
        lost = lost_links(training, facts, network, kept) if mendings < _MOST_MENDINGS else []
        lost = [ends for ends in lost if not knowledge.forbidden[ends] and not knowledge.forbidden[ends[::-1]]]
        if not lost:
            break
        # What the checks forbade stays so, and an edge that was lacking has now been explained or mended.
        candidates = candidates & search.choices.is_allowed
        kept = [(u, v) for u, v in kept if u in network[v] or v in network[u]]
        mended += directed(
            lost, training, facts, fixed_directions(network, knowledge.certain), search.choices.is_earlier
        )
    shares = search.draw(orders, partial(progress, "Drawing")) if tree_confidence else None
    found = []
    for child, parents in enumerate(network):
        for parent in parents:
            is_mended, confidence, arrow = (parent, child) in mended, None, None
            evidence = (
                _own_evidence(training, facts, parent, child) if is_mended else real.evidence(parent, child, parents)
            )
            if tree_confidence and is_mended:
                confidence, arrow = tree_confidence((parent, child)), 0.0
            elif shares is not None:
                most = 1.0 if knowledge.required[child, parent] else real.most_confidence(parent, child, parents)
                confidence = min(round(float(shares[0][child, parent]), 6), most)
                arrow = min(round(float(shares[1][child, parent]), 6), confidence)
            arrow = 1.0 if knowledge.certain[child, parent] else arrow
            found.append(FoundArc(parent, child, evidence, confidence, arrow, is_mended))
    return sorted(found, key=lambda arc: -arc.information)


def _search_with(
    mended: list[Arc], rows: Rows, candidates: Array, knowledge: Knowledge, costs: Array, facts: PairFacts
) -> Search:
    """The score is blind to a mended arc, and so to what the child's other parents cost it. They pay that here."""
    required, earlier, costs = knowledge.required.copy(), knowledge.earlier.copy(), costs.copy()
    for parent, child in mended:
        required[child, parent] = required[parent, child] = earlier[child, parent] = True
        costs[child] += np.minimum(facts.linked_strength[parent], facts.linked_strength[child] / 2)
    return Search(rows, choices_of(rows, candidates, replace(knowledge, required=required), costs, earlier))


def _coarse_columns(training: Training, mended: list[Arc]) -> Array:
    is_coarse = ~training.rows.is_number
    is_coarse[[k for arc in mended for k in arc]] = True
    return is_coarse & np.array([x.name in training.values for x in training.counts.tables.variables])


def _own_evidence(training: Training, facts: PairFacts, u: int, v: int) -> Evidence:
    n = float(training.counts.tables.table(u, v).sum())
    return Evidence((), n, float(facts.strength[u, v] * facts.effect[u, v]), 0.0)


def _check_required(tables: PairTables, rows: Rows, required: Array, network: Parents) -> None:
    """The search adds no parent beyond the limits, so only required links can pass them."""
    for child in np.flatnonzero(required.any(axis=1)).tolist():
        parents = [k for k in np.flatnonzero(required[child]).tolist() if child not in network[k]]
        sizes = [] if rows.is_number[child] else [int(rows.sizes[k]) for k in parents if not rows.is_number[k]]
        if (
            len(parents) > MOST_PARENTS
            or len(sizes) > MOST_CATEGORIES
            or math.prod(sizes) * rows.sizes[child] > MOST_CELLS
        ):
            name, *others = (tables.variables[k].name for k in (child, *parents))
            raise InputError(
                f"--require: {name!r} would depend on {listed(others, 8)}. A column can have {MOST_PARENTS} parents. A "
                f"category can have {MOST_CATEGORIES} categories among them, with {MOST_CELLS:,} cells in their table. "
                "Require fewer links."
            )
