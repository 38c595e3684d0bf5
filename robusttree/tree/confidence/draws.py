"""Draw the weights, and count the best trees."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from robusttree.arrays import Array
from robusttree.data.counting.kept_rows import KeptRows, RowsGone
from robusttree.data.counting.tables import PairTables
from robusttree.data.threads import ordered_map
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.graph import pair_places
from robusttree.tree.confidence.jackknife import Estimates, covariance, estimate_information
from robusttree.tree.confidence.open_pairs import TIE, OpenPairs, find_open_pairs
from robusttree.tree.confidence.thin_pairs import Tier, cap_on_very_few_rows, find_tiers

_EDGES_A_NODE = 4
_MOST_DRAWS, _FEWEST_DRAWS = 2000, 200
_FORECAST_DRAWS = 400
_WEIGHTS = 40_000_000  # drawn in all, as far as the fewest draws allow
_WEIGHTS_AT_ONCE = 1 << 19
_MOST_COVARYING, _FEWEST_COVARYING = 1000, 200
_PRODUCTS = 2e10  # for the covariance, as far as the fewest pairs allow
_NO_VARIANCE = 1e-10  # of the largest eigenvalue: rounding, which would depend on the order of the rows
_TRIALS = 32
_MANY_PAIRS, _DENSE = 2000, 1 / 16  # trial draws pay from this many open pairs, and this share of the nodes squared
_FAR = 4  # deviations
_JITTER = 1e-5  # of a deviation; splits exact ties evenly


@dataclass(frozen=True)
class DrawPlan:
    """All that the draws of one tier need. It is kept, so that a forecast can repeat them without the rows."""

    tier: Tier
    open_pairs: OpenPairs
    estimates: Estimates  # of the open pairs
    covarying: Array  # those among them that have a covariance
    root: Array  # of that


@dataclass(frozen=True)
class Confidence:
    share: Array  # for each pair; NaN for one that fails the screen, if it is thin or very many of those are open
    deviation: Array  # of each pair's estimate
    draws: int
    pair: Array  # with ``draw``: the open pairs that are in each draw's tree, in the first tier
    draw: Array
    why_no_rows: str | None  # set if only the pair counts were used
    plans: list[DrawPlan]


def estimate_confidence(tables: PairTables, rows: KeptRows, pairs: Pairs) -> Confidence:
    plans, deviation, why_no_rows = _plan_draws(tables, rows, pairs, growth=1)
    draws = _affordable_draws(plans, _MOST_DRAWS)
    trees = list(ordered_map(partial(_best_trees, growth=1, draws=draws), plans))
    share = _shares(pairs, plans, [pair for pair, _ in trees], draws, growth=1)
    pair, draw = trees[0]
    return Confidence(share, deviation.round(9), draws, pair=pair, draw=draw, why_no_rows=why_no_rows, plans=plans)


def forecast_shares(tables: PairTables, rows: KeptRows, pairs: Pairs, known: Confidence, growth: float) -> Array:
    """Return the confidences that ``growth`` times the rows would give, if they gave the same estimates."""
    if growth == 1:
        return known.share
    plans = known.plans if growth > 1 else _plan_draws(tables, rows, pairs, growth)[0]  # fewer rows open more pairs
    draws = _affordable_draws(plans, _FORECAST_DRAWS)
    drawn = [pair for pair, _ in ordered_map(partial(_best_trees, growth=growth, draws=draws), plans)]
    return _shares(pairs, plans, drawn, draws, growth)


def _affordable_draws(plans: list[DrawPlan], most: int) -> int:
    """For each tier. A forecast has a fixed share of the confidence's draws."""
    weights = sum(len(plan.open_pairs.pair) for plan in plans)
    return int(np.clip(_WEIGHTS // max(weights, 1), _FEWEST_DRAWS, _MOST_DRAWS)) * most // _MOST_DRAWS // 2 * 2


def _shares(pairs: Pairs, plans: list[DrawPlan], drawn: list[Array], draws: int, growth: float) -> Array:
    share = np.zeros(len(pairs.n))
    for plan, in_trees in zip(plans, drawn, strict=True):
        own = np.bincount(in_trees, minlength=len(share)) / draws
        own[plan.open_pairs.sure], own[plan.open_pairs.unvalued | plan.tier.left_out] = 1.0, np.nan
        np.copyto(share, own, where=plan.tier.served)
    return cap_on_very_few_rows(share, pairs, growth)


def _plan_draws(
    tables: PairTables, rows: KeptRows, pairs: Pairs, growth: float
) -> tuple[list[DrawPlan], Array, str | None]:
    """Return a plan for each tier, each pair's deviation, and why the rows could not be used if that is so."""
    found, plans, matrices = estimate_information(tables, pairs, with_rows=rows.why_gone is None), [], []
    deviation = found.deviation
    for tier in find_tiers(pairs):
        open_pairs = find_open_pairs(replace(pairs, forbidden=pairs.forbidden | tier.left_out), found.grown(growth))
        own, covarying, matrix = found.of(open_pairs.pair), np.empty(0, np.intp), np.empty((0, 0))
        if len(open_pairs.pair) and rows.why_gone is None:
            covarying = _closest_pairs(open_pairs, float(pairs.n.max()))
            try:
                matrix = covariance(tables, rows, pairs.graph.subgraph(open_pairs.pair[covarying]), pairs.intraclass)
            except RowsGone as error:
                return _plan_draws(tables, KeptRows(why_gone=str(error)), pairs, growth)
            if pairs.intraclass is not None:
                own = _with_measured_variance(own, covarying, matrix.diagonal())
                deviation[open_pairs.pair] = own.deviation
        plans.append(partial(DrawPlan, tier, open_pairs, own, covarying))
        matrices.append(matrix)
    roots = ordered_map(_symmetric_root, matrices)
    return [plan(root) for plan, root in zip(plans, roots, strict=True)], deviation, rows.why_gone


def _with_measured_variance(found: Estimates, chosen: Array, measured: Array) -> Estimates:
    """A few clusters can agree by chance, so what the design effect gave stays as a floor."""
    shared, own = found.shared.copy(), found.own.copy()
    shared[chosen], own[chosen] = measured, np.maximum(found.deviation[chosen] ** 2 - measured, 0)
    return replace(found, shared=shared, own=own)


def _closest_pairs(open_pairs: OpenPairs, rows: float) -> Array:
    """The pairs that are closest to changing sides get the covariance. The others count as independent."""
    most = int(np.clip(np.sqrt(_PRODUCTS / max(rows, 1)), _FEWEST_COVARYING, _MOST_COVARYING))
    return np.sort(open_pairs.distance.round(6).argsort(kind="stable")[:most])


def _symmetric_root(matrix: Array) -> Array:
    """Unlike a factorisation's, this root changes only by rounding when the matrix does."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * np.sqrt(np.where(values > _NO_VARIANCE * values.max(initial=0), values, 0))) @ vectors.T


def _best_trees(plan: DrawPlan, growth: float, draws: int) -> tuple[Array, Array]:
    """Return the pairs in the best trees, and the draw of each. Every draw has a mirror image, to halve the noise."""
    if not len(plan.open_pairs.pair):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    nodes = plan.open_pairs.nodes
    if len(plan.open_pairs.pair) > max(_MANY_PAIRS, _DENSE * nodes**2) and draws > 4 * _TRIALS:
        plan = _without_outsiders(plan, growth)
    open_pairs, mean = plan.open_pairs, plan.estimates.mean

    def mirrored(noise: Array) -> tuple[int, list[tuple[Array, Array]]]:
        return len(noise), [_trees_of(open_pairs, mean + noise), _trees_of(open_pairs, mean - noise)]

    pairs, numbers, start = [], [], 0
    for size, both in ordered_map(mirrored, _noise(plan, growth, draws // 2, seed=0)):
        for first, (draw, edge) in zip((start, draws // 2 + start), both, strict=True):
            pairs.append(open_pairs.pair[edge].astype(np.int32))
            numbers.append((first + draw).astype(np.int16))
        start += size
    return np.concatenate(pairs), np.concatenate(numbers)


def _noise(plan: DrawPlan, growth: float, draws: int, seed: int) -> Iterator[Array]:
    """What sampling adds to the open pairs' estimates: a row for each draw, some rows at a time."""
    found, covarying = plan.estimates.grown(growth), plan.covarying
    variance = found.shared + found.own
    jitter = _JITTER * np.sqrt(variance) + 1e-13
    variance[covarying] = found.own[covarying]
    deviation = np.sqrt(variance) + jitter
    rng, step = np.random.default_rng(seed), max(_WEIGHTS_AT_ONCE // len(variance), 1)
    shared = rng.standard_normal((draws, len(plan.root))) @ plan.root * plan.estimates.shrinkage(growth)[covarying]
    for start in range(0, draws, step):
        noise = rng.standard_normal((min(step, draws - start), len(variance)))
        noise *= deviation
        noise[:, covarying] += shared[start : start + step]
        yield noise


def _without_outsiders(plan: DrawPlan, growth: float) -> DrawPlan:
    """A pair has to beat the best of all its rivals. A few trial draws show that most are far from doing so."""
    was, found = plan.open_pairs, plan.estimates.grown(growth)
    sums, squares = np.zeros((2, len(was.pair)))
    trials = (found.mean + noise for noise in chain.from_iterable(_noise(plan, growth, _TRIALS, seed=1)))
    for to_beat in ordered_map(partial(weights_to_beat, was.nodes, pair_places(was.nodes, was.u, was.v)), trials):
        shortfall = to_beat - found.mean
        sums += shortfall
        squares += shortfall**2
    usual = sums / _TRIALS - TIE
    spread = np.sqrt(np.maximum(squares - sums**2 / _TRIALS, 0) / (_TRIALS - 1))
    stays = usual <= _FAR * np.hypot(found.deviation, spread)
    floor = np.maximum(was.floor, found.mean + usual - _FAR * spread)
    now = replace(was, pair=was.pair[stays], u=was.u[stays], v=was.v[stays], floor=floor[stays])
    covarying = np.flatnonzero(np.isin(np.flatnonzero(stays), plan.covarying))
    return DrawPlan(plan.tier, now, plan.estimates.of(stays), covarying, plan.root[:, stays[plan.covarying]])


def _trees_of(open_pairs: OpenPairs, weights: Array) -> tuple[Array, Array]:
    """``weights`` has a row for each draw. Return the draw and the open pair of every edge of their best trees."""
    if len(weights) == 1:
        edge = forest_edges(open_pairs.nodes, open_pairs.u, open_pairs.v, weights[0])
        return np.zeros_like(edge), edge
    entries = np.flatnonzero(weights > open_pairs.floor)
    draw, edge = np.divmod(entries, weights.shape[1])
    u, v = (ends[edge] + draw * open_pairs.nodes for ends in (open_pairs.u, open_pairs.v))
    chosen = forest_edges(len(weights) * open_pairs.nodes, u, v, weights.take(entries))
    return draw[chosen], edge[chosen]


def forest_edges(nodes: int, u: Array, v: Array, weights: Array) -> Array:
    """Return the indices of the forest's edges. Parallel edges are allowed; equal weights must not meet.

    Borůvka's algorithm: the best edge of every node is in the forest. Where edges are many, the heaviest go first,
    and most others then join nodes that are joined already.
    """
    index, chosen = np.arange(len(weights)), [np.empty(0, np.intp)]
    while len(index):
        if len(index) > 2 * _EDGES_A_NODE * nodes:
            stride = max(len(index) // 10_000, 1)
            heavy = np.flatnonzero(weights > np.quantile(weights[::stride], 1 - _EDGES_A_NODE * nodes / len(index)))
        else:
            heavy = np.empty(0, np.intp)
        if 0 < len(heavy) < len(index):
            picked = heavy[forest_edges(nodes, u[heavy], v[heavy], weights[heavy])]
        else:
            best = np.full(nodes, -np.inf)
            np.maximum.at(best, u, weights)
            np.maximum.at(best, v, weights)
            picked = np.flatnonzero((weights == best[u]) | (weights == best[v]))
        chosen.append(index[picked])
        links = coo_array((np.ones(len(picked)), (u[picked], v[picked])), shape=(nodes, nodes))
        nodes, merged = connected_components(links, directed=False)
        u, v = merged.take(u), merged.take(v)
        apart = np.flatnonzero(u != v)
        index, u, v, weights = index[apart], u[apart], v[apart], weights[apart]
    return np.concatenate(chosen)


def weights_to_beat(nodes: int, place: Array, weights: Array) -> Array:
    """For each edge, return the least weight on the best forest's path between its ends. That is single linkage."""
    from scipy.cluster.hierarchy import cophenet, single

    distances = np.full(nodes * (nodes - 1) // 2, np.ptp(weights))
    np.minimum.at(distances, place, weights.max() - weights)
    return weights.max() - cophenet(single(distances))[place]
