"""The facts behind one verdict."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.all_pairs import Pairs, edge_penalties
from robusttree.pairs.screen.candidates import pair_p_value, screen_level
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.builder import Reason, Structure
from robusttree.tree.verdicts.contenders import CandidateBounds, bound_candidates, find_contenders
from robusttree.tree.verdicts.decision import prior_stages
from robusttree.tree.verdicts.dominance import Dominance
from robusttree.tree.verdicts.searches import Searches
from robusttree.tree.verdicts.witnesses import FoundPrior, find_witnesses

Ends = tuple[int, int]

_LARGEST_S = 2.0**20  # times the s in use
_S_PRECISION = 1.05
_MOST_RIVALS = 8
_MOST_LEADS = 200


@dataclass(frozen=True)
class Facts:
    """What applies depends on the verdict; the rest is empty."""

    p_value: float
    level: float | None
    rivals: tuple[Ends, ...] = ()
    margin: float | None = None
    holds_at: float | None = None
    fails_at: float | None = None
    path: tuple[Ends, ...] = ()
    inside: FoundPrior | None = None
    outside: FoundPrior | None = None


def facts_about(tables: PairTables, structure: Structure, settings: Settings, pair: int) -> Facts:
    pairs, reason = structure.pairs, Reason(structure.reason[pair])
    level = None if settings.significance is None else screen_level(settings.significance, pairs.graph.size)
    facts = Facts(pair_p_value(tables, pairs, pair), level)
    if not Reason.BEATS_EVERY_RIVAL <= reason <= Reason.BEATEN_BY_A_PATH:
        return facts
    candidates = bound_candidates(tables, pairs, settings)
    order, edge = _order_with(tables, pairs, candidates, settings, pair)
    stages = prior_stages(settings.prior, settings.method)
    if reason.status == "kept":
        rival, margin = _nearest_rival(tables, pairs, candidates, settings, order, edge)
        holds_at, fails_at = _limit_of_s(tables, pairs, settings, pair)
        return replace(facts, rivals=(rival,), margin=margin, holds_at=holds_at, fails_at=fails_at)
    if reason.status == "discarded":
        kept = structure.having("kept")[order.edges.pair]
        path = next(filter(None, (order.beating_detour(edge, kept, prior) for prior in stages)), [])
        return replace(facts, path=tuple(order.edges.graph.ends(step) for step in path))
    inside, outside = find_witnesses(tables, structure, settings, pair) if tables.gaps is None else (None, None)
    # Rivals are the undecided edges and the screened-out pairs on a path that could stand in for this one.
    rivalling = structure.having("undecided")[order.edges.pair] | order.edges.screened_out
    rivals = [order.edges.graph.ends(step) for step in order.unbeaten_detour(edge, stages[-1]) or [] if rivalling[step]]
    rivals = [(min(found.rival), max(found.rival)) for found in (outside, inside) if found] + rivals
    return replace(facts, rivals=tuple(dict.fromkeys(rivals))[:_MOST_RIVALS], inside=inside, outside=outside)


def _order_with(
    tables: PairTables, pairs: Pairs, candidates: CandidateBounds, settings: Settings, *wanted: int
) -> tuple[Dominance, int]:
    """Return the partial order with the wanted pairs among its edges, and the index of the first of them."""
    edges = find_contenders(tables, pairs, candidates, settings, include=wanted)
    order = Dominance(tables, edges, settings, Searches(settings, tables))
    return order, int(np.searchsorted(edges.pair, wanted[0]))


def _proving_cut(order: Dominance, edge: int, stages: tuple[str, ...]) -> Array:
    """Return the nodes on one side of a cut across which the edge dominates all others.

    The edge's cut in the best tree under the uniform prior is the one a reader expects, so it is tried first.
    """
    edges, graph = order.edges, order.edges.graph
    others = np.arange(len(edges.pair)) != edge

    def unbeaten_across(side: Array) -> Iterator[int]:
        crossing = np.flatnonzero((side[graph.u] != side[graph.v]) & others).tolist()
        return (other for other in crossing if not any(order.dominates(edge, other, prior) for prior in stages))

    component = graph.components(graph.best_forest(edges.typical).holds(graph.u, graph.v) & others)
    side = component == component[graph.u[edge]]
    if next(unbeaten_across(side), None) is not None:
        side = np.arange(graph.size) == graph.u[edge]
        while leaving := list(unbeaten_across(side)):
            side[graph.u[leaving]] = side[graph.v[leaving]] = True
    return side


def _nearest_rival(
    tables: PairTables, pairs: Pairs, candidates: CandidateBounds, settings: Settings, order: Dominance, edge: int
) -> tuple[Ends, float]:
    """Return the candidate across the proof's cut over which the proved lead is least, and that lead."""
    pair, stages = int(order.edges.pair[edge]), prior_stages(settings.prior, settings.method)
    side = _proving_cut(order, edge, stages)
    crossing = (side[candidates.graph.u] != side[candidates.graph.v]) & (candidates.pair != pair)
    upper = candidates.upper + candidates.reach
    upper -= edge_penalties(tables, candidates.graph, pairs.n[candidates.pair], settings.penalty)
    ranked = np.flatnonzero(crossing)[np.argsort(-upper[crossing], kind="stable")]
    order, edge = _order_with(tables, pairs, candidates, settings, pair, *candidates.pair[ranked[:_MOST_LEADS]])
    nearest, margin = ranked[0], np.inf
    for place, other in enumerate(ranked):
        if (plain_lead := order.edges.lower[edge] - upper[other]) >= margin or place == _MOST_LEADS:
            margin = min(margin, float(plain_lead))
            break
        lead = order.proved_lead(edge, int(np.searchsorted(order.edges.pair, candidates.pair[other])), stages[-1])
        if lead < margin:
            nearest, margin = other, lead
    return candidates.graph.ends(nearest), max(margin, 0.0)


def _limit_of_s(tables: PairTables, pairs: Pairs, settings: Settings, pair: int) -> tuple[float, float | None]:
    """Double ``s`` until the proof fails, then halve the range. Return an s that holds and one that fails."""

    def holds(s: float) -> bool:
        stronger = replace(settings, s=s)
        order, edge = _order_with(tables, pairs, bound_candidates(tables, pairs, stronger), stronger, pair)
        return any(
            order.unbeaten_detour(edge, prior) is None for prior in prior_stages(settings.prior, settings.method)
        )

    good = settings.s
    while holds(bad := 2 * good):
        good = bad
        if good >= _LARGEST_S * settings.s:
            return good, None
    while bad / good > _S_PRECISION:
        middle = float(f"{(good * bad) ** 0.5:.3g}")
        good, bad = (middle, bad) if holds(middle) else (good, middle)
    return good, bad
