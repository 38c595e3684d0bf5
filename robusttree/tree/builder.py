"""The partial-order Chow–Liu builder: screen, bound, decide, and report exact intervals for what is left."""

from dataclasses import dataclass, replace
from enum import IntEnum

import numpy as np

from robusttree.data.counting.counted import PairTables
from robusttree.idm.interval import Array
from robusttree.tree.candidates import Pairs, screened_pairs
from robusttree.tree.contenders import Candidates, bounded_candidates, contenders, proved_reach, quick_bounds
from robusttree.tree.dominance import Dominance
from robusttree.tree.graph import Graph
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
    standing: Array  # index among all pairs
    completed: Array
    reach: Array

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
    return Structure(pairs, reason, edges.pair[standing], completed[standing], edges.reach[standing]), candidates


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
    edges = contenders(tables, structure.pairs, candidates, penalised)
    stages = prior_stages(settings.prior, settings.method)
    verdicts = decide(Dominance(tables, edges, penalised, searches), stages, discards=False)
    return np.setdiff1d(exposed, edges.pair[verdicts.kept])


def intervals(
    tables: PairTables, graph: Graph, settings: Settings, searches: Searches | None, first: Array | None = None
) -> Array:
    """Return rows of lower bounds, upper bounds and gaps for the edges' information.

    With ``searches``, gaps are closed: always for the edges marked ``first``, and for the rest while allowance lasts.
    """
    bounds = quick_bounds(tables, graph, settings)
    if searches is not None and settings.method == "exact":
        searches.start_stage()
        loose = np.flatnonzero(_gaps(bounds) > settings.tolerance)
        model = loose[_first_with_same_table(tables, graph.subgraph(loose))]
        urgent = np.isin(np.arange(len(graph.u)), model[first[loose]] if first is not None else [])
        distinct = np.unique(model)
        for edge in distinct[np.lexsort((-bounds[2, distinct], ~urgent[distinct]))].tolist():
            if searches.allowance <= 0 and not urgent[edge]:
                break
            table = tables.table(*graph.ends(edge))
            least, greatest = searches.least(table, settings.prior), searches.greatest(table, settings.prior)
            bounds[:, edge] = least.bound, -greatest.bound, least.value, -greatest.value
        bounds[:, loose] = bounds[:, model]
    return np.array([bounds[0], bounds[1], _gaps(bounds)])


def _gaps(bounds: Array) -> Array:
    lower, upper, inner_lower, inner_upper = bounds
    return np.maximum(np.maximum(inner_lower - lower, upper - inner_upper), 0)


def _first_with_same_table(tables: PairTables, graph: Graph) -> Array:
    """Copies of a column give very many edges with one table. Within a batch, the first of them stands for all."""
    first = np.arange(len(graph.u))
    for places, batch in tables.batches(graph.u, graph.v):
        flat = np.ascontiguousarray(batch.reshape(-1, len(places)).T)
        _, earliest, kind = np.unique(flat.view(f"V{flat[0].nbytes}").ravel(), return_index=True, return_inverse=True)
        first[places] = places[earliest[kind]]
    return first


def widened(tables: PairTables, graph: Graph, bounds: Array, settings: Settings, reach: Array | None = None) -> Array:
    """Turn intervals of the mean into the credible intervals that ``credibility`` asks for, if it does."""
    if settings.credibility is None:
        return bounds
    reach = proved_reach(tables, graph, settings) if reach is None else reach
    top = np.log(np.minimum(tables.sizes[graph.u], tables.sizes[graph.v]))
    return np.array([np.maximum(bounds[0] - reach, 0), np.minimum(bounds[1] + reach, top), bounds[2]])
