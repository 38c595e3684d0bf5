"""The candidates that closed-form bounds cannot discard. Most pairs never get further than this."""

from dataclasses import dataclass, replace

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import Bounds, crude_bounds
from robusttree.idm.credible import deviations_needed
from robusttree.idm.fillings import STEPS
from robusttree.idm.variance import information_variance_ceiling, largest_variance_found
from robusttree.pairs.all_pairs import ASSUMED, Pairs, edge_penalties, per_edge
from robusttree.pairs.graph import Graph
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.any_filling import bound_fillings
from robusttree.tree.verdicts.measure import measure_of

_MOST_VARIANCE_SEARCHES = 3_000
_FIRST_STEPS = 2  # towards the bounds over fillings, for all pairs


@dataclass(frozen=True)
class CandidateBounds:
    """The candidates, with bounds on their information from one closed form, and any credible widening.

    Credible intervals are about sampling noise, which can also have made a pair fail the screen. So with them those
    pairs are here too, marked as screened out: an edge has to beat them, but they beat nothing and are never edges.
    The same goes for bounds over fillings, since a filling can link a pair that fails the screen.
    """

    pair: Array  # index among all pairs
    graph: Graph
    lower: Array
    upper: Array
    reach: Array


@dataclass(frozen=True)
class Contenders:
    """Edges with bounds on their weight: the information, widened by ``reach``, less ``penalty``.

    ``inner_lower`` and ``inner_upper`` are as far as a search could move the bounds. ``typical`` is the weight under
    the uniform prior. Of a pair with gaps it is that of the complete rows, brought within the bounds.
    """

    pair: Array
    graph: Graph
    screened_out: Array
    unseen: Array  # screened out for want of shared rows, which a filling gives: undecided unless it is beaten
    has_gaps: Array
    required: Array
    penalty: Array
    reach: Array
    lower: Array
    upper: Array
    inner_lower: Array
    inner_upper: Array
    typical: Array
    information: Bounds


def proved_reach(tables: PairTables, graph: Graph, settings: Settings) -> Array:
    """Return the credible widening of each edge, from the proved ceiling on its posterior variance."""
    if settings.credibility is None:
        return np.zeros(len(graph.u))
    variance = per_edge(tables, graph, lambda batch, _: (information_variance_ceiling(batch, settings.s),), 1)[0]
    return deviations_needed(settings.credibility) * np.sqrt(variance)


def _closed_bounds(tables: PairTables, graph: Graph, settings: Settings) -> Array:
    """Return the lower and the upper bounds of the method's closed form as two rows."""
    if settings.method == "crude":
        return per_edge(tables, graph, lambda batch, _: crude_bounds(batch, settings.s), 2)
    first_order_bounds = measure_of(tables).first_order_bounds
    return per_edge(tables, graph, lambda batch, real: first_order_bounds(batch, settings.s, real), 2, pad=True)


def quick_bounds(tables: PairTables, graph: Graph, settings: Settings, closed: Array | None = None) -> Bounds:
    """Bound each edge's information without any search. The inner bounds are values at vertices.

    ``closed`` has the edges' closed-form bounds as two rows, if they are known.
    """
    tangent_bounds = measure_of(tables).tangent_bounds

    def of_batch(batch: Array, real: Array | None) -> tuple[Array, ...]:
        return tuple(vars(tangent_bounds(batch, settings.s, real)).values())

    lower, upper = _closed_bounds(tables, graph, settings) if closed is None else closed
    bounds = Bounds(*per_edge(tables, graph, of_batch, 4, pad=True))
    bounds = bounds.within(lower, upper) if settings.method == "exact" else replace(bounds, lower=lower, upper=upper)
    return Bounds(*_over_fillings(tables, graph, settings, STEPS, np.array(list(vars(bounds).values()))))


def _over_fillings(tables: PairTables, graph: Graph, settings: Settings, steps: int, bounds: Array) -> Array:
    """``bounds`` has the first fields of ``Bounds`` as rows. Replace those of the pairs with missing cells."""
    if tables.gaps is not None:
        chosen = np.flatnonzero(tables.has_gaps(graph.u, graph.v))
        found = bound_fillings(tables, graph.subgraph(chosen), settings.s, steps)
        bounds[:, chosen] = list(vars(found).values())[: len(bounds)]
    return bounds


def unseen_pairs(tables: PairTables, pairs: Pairs) -> Array:
    """Mark the pairs that share no row, but would in every filling. Not even the screen speaks of them."""
    return (pairs.n == 0) & ~pairs.forbidden & ~pairs.required & (tables.gaps is not None)


def bound_candidates(tables: PairTables, pairs: Pairs, settings: Settings) -> CandidateBounds:
    all_are_rivals = settings.credibility is not None or tables.gaps is not None
    chosen = np.flatnonzero(pairs.allowed | unseen_pairs(tables, pairs) if all_are_rivals else pairs.candidate)
    graph = pairs.graph.subgraph(chosen)
    lower, upper = _over_fillings(tables, graph, settings, _FIRST_STEPS, _closed_bounds(tables, graph, settings))
    return CandidateBounds(
        pair=chosen, graph=graph, lower=lower, upper=upper, reach=proved_reach(tables, graph, settings)
    )


def weight_bounds(
    tables: PairTables, pairs: Pairs, candidates: CandidateBounds, settings: Settings
) -> tuple[Array, Array]:
    """Return the lower and the upper bounds on the candidates' weights."""
    required = pairs.required[candidates.pair]
    penalty = edge_penalties(tables, candidates.graph, pairs.n[candidates.pair], settings.penalty)
    return (
        np.where(required, ASSUMED, candidates.lower - candidates.reach - penalty),
        np.where(required, ASSUMED, candidates.upper + candidates.reach - penalty),
    )


def _survivors(graph: Graph, lower: Array, upper: Array, screened_out: Array) -> Array:
    """An edge is out if a path joins its ends on which every lower bound is above its upper bound."""
    return upper >= graph.best_forest(np.where(screened_out, -np.inf, lower)).weakest_on_path(graph.u, graph.v)


def find_contenders(
    tables: PairTables, pairs: Pairs, candidates: CandidateBounds, settings: Settings, include: tuple[int, ...] = ()
) -> Contenders:
    """``include`` names pairs to keep among them in any case."""
    lower, upper = weight_bounds(tables, pairs, candidates, settings)
    screened_out = ~pairs.candidate[candidates.pair]
    alive = np.flatnonzero(_survivors(candidates.graph, lower, upper, screened_out) | np.isin(candidates.pair, include))

    pair, graph, reach = candidates.pair[alive], candidates.graph.subgraph(alive), candidates.reach[alive]
    required, penalty = pairs.required[pair], edge_penalties(tables, graph, pairs.n[pair], settings.penalty)
    screened_out = screened_out[alive]
    searched = np.flatnonzero(~screened_out | (len(alive) <= _MOST_VARIANCE_SEARCHES))
    if settings.credibility is not None and len(searched) <= _MOST_VARIANCE_SEARCHES:
        # The deviation over Δ serves for both sets, so that what is kept under Δ is kept under Δ⊗.
        found = [largest_variance_found(tables.table(*graph.ends(k)), settings.s, "full") for k in searched.tolist()]
        reach[searched] = np.minimum(reach[searched], deviations_needed(settings.credibility) * np.sqrt(found))
    closed = np.array([candidates.lower[alive], candidates.upper[alive]])
    bounds, has_gaps = quick_bounds(tables, graph, settings, closed), tables.has_gaps(graph.u, graph.v)
    is_final = has_gaps | (settings.method != "exact")  # no search will move its bounds
    inner_lower = np.where(is_final, bounds.lower, bounds.inner_lower)
    inner_upper = np.where(is_final, bounds.upper, bounds.inner_upper)
    uniform = measure_of(tables).uniform_information
    (typical,) = per_edge(tables, graph, lambda batch, real: (uniform(batch, settings.s, real),), 1, pad=True)
    typical = np.where(has_gaps, np.clip(typical, bounds.lower, bounds.upper), typical)

    def weight(information: Array) -> Array:
        return np.where(required, ASSUMED, information - penalty)

    lower, upper = weight(bounds.lower - reach), weight(bounds.upper + reach)
    alive = np.flatnonzero(_survivors(graph, lower, upper, screened_out) | np.isin(pair, include))
    return Contenders(
        pair=pair[alive],
        graph=graph.subgraph(alive),
        screened_out=screened_out[alive],
        unseen=unseen_pairs(tables, pairs)[pair[alive]],
        has_gaps=has_gaps[alive],
        required=required[alive],
        penalty=penalty[alive],
        reach=reach[alive],
        lower=lower[alive],
        upper=upper[alive],
        inner_lower=weight(inner_lower - reach)[alive],
        inner_upper=weight(inner_upper + reach)[alive],
        typical=weight(typical)[alive],
        information=bounds.of(alive),
    )
