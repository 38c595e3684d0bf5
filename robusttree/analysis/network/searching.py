"""A structure by search: its checks against the complete cases and against the tree, and the draws."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache, partial
from itertools import chain

import numpy as np

from robusttree import defaults
from robusttree.adjusted.columns import Variate
from robusttree.adjusted.strengths import table_strength
from robusttree.analysis.advice.tree_notes import copies_note
from robusttree.analysis.named_edges import name_edges, name_groups
from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.held_fixed import columns_held_fixed
from robusttree.analysis.network.lost_links import Ends, directed, edges_at_risk, lost_links
from robusttree.analysis.network.structure import NetworkStructure, WeighedArc
from robusttree.analysis.samples import variates_of
from robusttree.analysis.wording.summaries import edge_names
from robusttree.arrays import Array
from robusttree.data.counting.runner import Progress, no_progress
from robusttree.data.counting.tables import PairTables
from robusttree.errors import InputError, listed
from robusttree.network.arc_checks import ArcChecks, ArcGain
from robusttree.network.bends import Bends
from robusttree.network.candidates import PairFacts, arc_costs, choose_candidates
from robusttree.network.core.records import MOST_CATEGORIES, MOST_CELLS, MOST_PARENTS, Order, Rows
from robusttree.network.core.tasks import announcing_compilation
from robusttree.network.knowledge import Knowledge
from robusttree.network.score import core_rows
from robusttree.network.search import Parents, Search, choices_of, fixed_directions
from robusttree.notes import Note
from robusttree.pairs.findings.descriptions import strength_of
from robusttree.pairs.screen.candidates import Screen
from robusttree.pairs.screen.copies import find_copies
from robusttree.tree.confidence.draws import estimate_confidence

_MOST_ADDITIONS = 3  # rounds that add links


@dataclass(frozen=True)
class _Demands:
    """What a round of the search starts from."""

    candidates: Array  # [child, parent]
    at_risk: Sequence[Ends]  # the tree's kept edges that the network must have or explain
    added: Sequence[Ends] = ()  # the arcs that the score cannot see, and that come from the tree
    orders: Sequence[Order] = ()  # the best ones of the round before


@dataclass(frozen=True)
class _Round:
    """What it ends with."""

    demands: _Demands
    search: Search
    checks: ArcChecks
    orders: Sequence[Order]
    parents: Parents


@announcing_compilation()
def search_structure(
    training: Training, knowledge: Knowledge, is_kept: Array, with_confidence: bool, progress: Progress
) -> NetworkStructure:
    """Return the arcs of the best network, each with its strength and its confidences, and notes about them.

    ``knowledge`` is what the user requires and forbids. ``is_kept`` marks the pairs that the tree keeps: the score is
    blind to some kinds of link, and the tree's tables are not. ``with_confidence`` draws plausible networks, to see how
    often they have each link.
    """
    at_risk = edges_at_risk(training.pairs, training.facts, training.rows, is_kept)
    found = _best_round(training, knowledge, at_risk, progress)
    shares = found.search.draw(found.orders, partial(progress, "Drawing")) if with_confidence else None
    arcs = sorted(_weighed_arcs(training, knowledge, found, shares), key=lambda arc: -arc.information)
    added = [(arc.parent, arc.child) for arc in arcs if (arc.parent, arc.child) in found.demands.added]
    linked = {frozenset((arc.parent, arc.child)) for arc in arcs}
    lacking = [
        x
        for x in at_risk
        if frozenset(x) not in linked and not (knowledge.forbidden[x] or knowledge.forbidden[x[::-1]])
    ]
    return NetworkStructure(tuple(arcs), tuple(_notes(training, added, lacking)))


@announcing_compilation()
def search_links(training: Training, knowledge: Knowledge, is_kept: Array) -> list[Ends]:
    """Return just the arcs of the same search."""
    at_risk = edges_at_risk(training.pairs, training.facts, training.rows, is_kept)
    parents = _best_round(training, knowledge, at_risk, no_progress).parents
    return [(parent, child) for child, own in enumerate(parents) for parent in own]


def _best_round(training: Training, knowledge: Knowledge, at_risk: Sequence[Ends], progress: Progress) -> _Round:
    """Search again for as long as the network loses an edge of the tree."""
    rows, facts = training.rows, training.facts
    filled, bends = core_rows(training.links.filled, for_search=True), Bends(training.links, _measurements(training))
    first = _Demands(choose_candidates(facts, rows, filled, knowledge), at_risk)
    found = _search(training, filled, bends, knowledge, first, progress)
    for _ in range(_MOST_ADDITIONS):
        if (demands := _with_lost_links(training, knowledge, found)) is None:
            break
        found = _search(training, filled, bends, knowledge, demands, progress)
    return found


def _search(
    training: Training, filled: Rows, bends: Bends, knowledge: Knowledge, demands: _Demands, progress: Progress
) -> _Round:
    """Find the best network on the filled rows, less the arcs that the complete cases do not bear out."""
    facts = training.facts
    costs = arc_costs(facts, filled.sizes, filled.n, min(filled.n / training.counts.rows, 1))
    search = _search_with(demands.added, filled, demands.candidates, knowledge, costs, facts)
    checks = ArcChecks(training.rows, search, facts.linked_strength, bends, _coarse_columns(training, demands.added))
    orders = search.best_orders(partial(progress, "Searching"), demands.orders)
    parents = checks.checked_parents(orders[0])
    _check_required(training.counts.tables, filled, knowledge.required, parents)
    return _Round(demands, search, checks, orders, parents)


def _with_lost_links(training: Training, knowledge: Knowledge, found: _Round) -> _Demands | None:
    """Return the demands of the next round, or None if the network has or explains every edge at risk."""
    parents, choices, before = found.parents, found.search.choices, found.demands
    lost = lost_links(training, parents, before.at_risk)
    lost = [ends for ends in lost if not knowledge.forbidden[ends] and not knowledge.forbidden[ends[::-1]]]
    if not lost:
        return None
    return _Demands(
        candidates=before.candidates & choices.is_allowed,  # what the checks forbade stays so
        at_risk=[(u, v) for u, v in before.at_risk if u in parents[v] or v in parents[u]],  # the others are settled
        added=[
            *before.added,
            *directed(lost, training, fixed_directions(parents, knowledge.certain), choices.is_earlier),
        ],
        orders=found.orders,
    )


def _weighed_arcs(
    training: Training, knowledge: Knowledge, found: _Round, shares: tuple[Array, Array] | None
) -> Iterator[WeighedArc]:
    """``shares`` has the proportions of the draws that link each pair, and that fix each direction.

    Neither the score nor correlations can see an added link, so its figures come from its own table and the tree.
    """
    tables, facts, tree_confidence = training.counts.tables, training.facts, _tree_confidence(training)
    ends = [(parent, child) for child, parents in enumerate(found.parents) for parent in parents]
    sureness: dict[Ends, tuple[float | None, float | None]] = {
        arc: (tree_confidence(arc), 0.0) if arc in found.demands.added else _sureness(arc, knowledge, found, shares)
        for arc in ends
        if shares is not None
    }
    earlier = knowledge.earlier.copy()
    for (parent, child), (_, arrow) in sureness.items():
        earlier[child, parent] |= (arrow or 0) >= defaults.CONFIDENT
    for (parent, child), held in columns_held_fixed(training, ends, earlier).items():
        confidence, arrow = sureness.get((parent, child), (None, None))
        if (parent, child) in found.demands.added:
            table, effect = tables.table(parent, child), float(facts.effect[parent, child])
            own, held = ArcGain((), float(table.sum()), float(facts.strength[parent, child]) * effect, 0.0), ()
            strength = table_strength(table, strength_of(round(own.gain / own.n, 9)), own.n / effect)
        else:
            own = found.checks.gain_of(parent, child, found.parents[child])
            strength = training.links.residuals(min(parent, child), max(parent, child), held).strength()
        yield WeighedArc(
            parent=parent,
            child=child,
            given=own.given,
            information=round(own.gain / own.n, 9) if own.n else 0.0,
            strength=strength,
            held=held,
            arrow=1.0 if knowledge.certain[child, parent] else arrow,
            confidence=confidence,
        )


def _sureness(arc: Ends, knowledge: Knowledge, found: _Round, shares: tuple[Array, Array]) -> tuple[float, float]:
    """Return the confidence of a link, and that of its direction."""
    parent, child = arc
    most = (
        1.0 if knowledge.required[child, parent] else found.checks.most_confidence(parent, child, found.parents[child])
    )
    confidence = min(round(float(shares[0][child, parent]), 6), most)
    return confidence, min(round(float(shares[1][child, parent]), 6), confidence)


def _measurements(training: Training) -> dict[int, Variate]:
    """Those that count by their values, and not by bins that the user gave."""
    counts = training.counts
    variates = variates_of(counts.tables, training.split, [False] * len(counts.tables.variables))
    names = [variable.name for variable in counts.tables.variables]
    return {k: x for k, x in enumerate(variates) if x.values is not None and names[k] not in counts.options.given_edges}


def _tree_confidence(training: Training) -> Callable[[Ends], float]:
    """It is estimated only if some link asks for it."""
    counts, pairs = training.counts, training.pairs
    shares = cache(lambda: estimate_confidence(counts.tables, counts.coded_rows, pairs).share)
    return lambda ends: float(shares()[pairs.graph.edge(*ends)])


def _notes(training: Training, added: Sequence[Ends], lacking: Sequence[Ends]) -> Iterator[Note]:
    counts = training.counts
    if named := name_edges(counts, added):
        text = (
            f"The search missed {edge_names(named, counts.short)}, which the tree keeps and nothing else explains. "
            "Such a link may be a U shape, or run through rare answers. It was added with the tree's confidence."
        )
        yield Note("added link", text, tuple(dict.fromkeys(chain(*named))))
    if named := name_edges(counts, lacking):
        text = (
            f"The tree keeps {edge_names(named, counts.short)}, which the network does not link directly. Other "
            "columns may account for such a link, or the search may have missed it; --require keeps one."
        )
        yield Note("lacking", text, tuple(dict.fromkeys(chain(*named))))
    if groups := name_groups(counts, find_copies(counts.tables, training.pairs, Screen())):
        effect = "They share their links to other columns, and the confidence too; --ignore leaves the spare ones out."
        yield copies_note(groups, counts.short, effect)
    yield from training.sample_notes
    if (gaps := float(np.mean(training.sample.codes < 0))) >= 0.05:
        text = (
            f"{gaps:.0%} of the cells are missing. The search fills them from similar rows, which assumes that they "
            "are random, and checks each link on the rows that have both its columns."
        )
        yield Note("filled", text)


def _search_with(
    added: Sequence[Ends], rows: Rows, candidates: Array, knowledge: Knowledge, costs: Array, facts: PairFacts
) -> Search:
    """The score is blind to an added arc, and so to what the child's other parents cost it. They pay that here."""
    required, earlier, costs = knowledge.required.copy(), knowledge.earlier.copy(), costs.copy()
    for parent, child in added:
        required[child, parent] = required[parent, child] = earlier[child, parent] = True
        costs[child] += np.minimum(facts.linked_strength[parent], facts.linked_strength[child] / 2)
    return Search(rows, choices_of(rows, candidates, replace(knowledge, required=required), costs, earlier))


def _coarse_columns(training: Training, added: Sequence[Ends]) -> Array:
    is_coarse = ~training.rows.is_number
    is_coarse[[k for arc in added for k in arc]] = True
    return is_coarse & np.array([x.name in training.values for x in training.counts.tables.variables])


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
