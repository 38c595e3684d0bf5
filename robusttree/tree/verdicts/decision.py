"""Kept, discarded or undecided, for each contender."""

from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array
from robusttree.pairs.graph import Forest
from robusttree.tree.verdicts.dominance import TIE, Dominance


@dataclass(frozen=True)
class Verdicts:
    kept: Array
    discarded: Array
    cut_short: Array  # a budget, not the data, may be what left the edge undecided
    reference: Forest  # the best forest under the uniform prior


def prior_stages(prior: str, method: str) -> tuple[str, ...]:
    """Δ⊗ starts from the verdicts of Δ, which hold for it too. Only the exact method can tell the sets apart."""
    return ("full", "product") if (prior, method) == ("product", "exact") else ("full",)


def decide_verdicts(order: Dominance, stages: tuple[str, ...], *, discards: bool = True) -> Verdicts:
    edges, graph, searches = order.edges, order.edges.graph, order.searches
    typical = np.where(edges.screened_out, -np.inf, edges.typical)
    reference = graph.best_forest(typical)
    # The uniform prior is in both sets. So only its tree can be kept, and what ties under it stays undecided.
    in_reference = reference.holds(graph.u, graph.v)
    keepable = in_reference & (typical > graph.best_across(reference, typical) + TIE)
    discardable = edges.typical + TIE < reference.weakest_on_path(graph.u, graph.v)
    kept = in_reference & (edges.lower > graph.best_across(reference, edges.upper) + TIE)
    discarded, cut_short = edges.screened_out & ~edges.unseen, np.zeros(len(kept), dtype=bool)

    for prior in stages:
        cut_short[:] = False
        searches.start_stage()
        for edge in np.flatnonzero(keepable & ~kept).tolist():
            order.cut_short = searches.allowance <= 0
            kept[edge] = not order.cut_short and order.unbeaten_detour(edge, prior) is None
            cut_short[edge] = order.cut_short
        if not discards or kept.all():
            continue
        searches.start_stage()
        component = graph.components(kept)
        discarded |= ~kept & (component[graph.u] == component[graph.v])
        waiting = np.flatnonzero(discardable & ~discarded)
        waiting = waiting[edges.typical[waiting].argsort(kind="stable")]
        for place, edge in enumerate(waiting.tolist()):
            if searches.allowance <= 0:
                cut_short[waiting[place:]] = True
                break
            order.cut_short = False
            discarded[edge] = order.beating_detour(edge, kept, prior) is not None
            cut_short[edge] = order.cut_short
    return Verdicts(kept=kept, discarded=discarded, cut_short=cut_short & ~kept & ~discarded, reference=reference)
