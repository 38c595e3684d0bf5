"""Draw the weights, and count the best trees."""

from dataclasses import dataclass, replace

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.kept_rows import KeptRows, RowsGone
from robusttree.data.counting.tables import PairTables
from robusttree.tree.confidence.forests import forest_edges
from robusttree.tree.confidence.jackknife import Estimates, covariance, estimate_information
from robusttree.tree.confidence.open_pairs import OpenPairs, find_open_pairs
from robusttree.tree.confidence.thin_pairs import Tier, cap_on_very_few_rows, find_tiers
from robusttree.tree.pairs import Pairs

_MOST_DRAWS, _FEWEST_DRAWS = 2000, 200
_FORECAST_DRAWS = 400
_WEIGHTS = 40_000_000  # drawn in all, as far as the fewest draws allow
_WEIGHTS_AT_ONCE = 1 << 19
_MOST_COVARYING, _FEWEST_COVARYING = 1000, 200
_PRODUCTS = 2e10  # for the covariance, as far as the fewest pairs allow
_NO_VARIANCE = 1e-10  # of the largest eigenvalue: rounding, which would depend on the order of the rows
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
    draws = [_affordable_draws(plan, _MOST_DRAWS) for plan in plans]
    trees = [_best_trees(plan, 1, number) for plan, number in zip(plans, draws, strict=True)]
    share = _shares(pairs, plans, [pair for pair, _ in trees], draws, growth=1)
    pair, draw = trees[0]
    return Confidence(share, deviation.round(9), draws[0], pair=pair, draw=draw, why_no_rows=why_no_rows, plans=plans)


def forecast_shares(tables: PairTables, rows: KeptRows, pairs: Pairs, known: Confidence, growth: float) -> Array:
    """Return the confidences that ``growth`` times the rows would give, if they gave the same estimates."""
    if growth == 1:
        return known.share
    plans = known.plans if growth > 1 else _plan_draws(tables, rows, pairs, growth)[0]  # fewer rows open more pairs
    draws = [_affordable_draws(plan, _FORECAST_DRAWS) for plan in plans]
    drawn = [_best_trees(plan, growth, number)[0] for plan, number in zip(plans, draws, strict=True)]
    return _shares(pairs, plans, drawn, draws, growth)


def _affordable_draws(plan: DrawPlan, most: int) -> int:
    """A forecast has a fixed share of the confidence's draws."""
    draws = int(np.clip(_WEIGHTS // max(len(plan.open_pairs.pair), 1), _FEWEST_DRAWS, _MOST_DRAWS))
    return draws * most // _MOST_DRAWS // 2 * 2


def _shares(pairs: Pairs, plans: list[DrawPlan], drawn: list[Array], draws: list[int], growth: float) -> Array:
    share = np.zeros(len(pairs.n))
    for plan, in_trees, number in zip(plans, drawn, draws, strict=True):
        own = np.bincount(in_trees, minlength=len(share)) / number
        own[plan.open_pairs.sure], own[plan.open_pairs.unvalued | plan.tier.left_out] = 1.0, np.nan
        np.copyto(share, own, where=plan.tier.served)
    return cap_on_very_few_rows(share, pairs, growth)


def _plan_draws(
    tables: PairTables, rows: KeptRows, pairs: Pairs, growth: float
) -> tuple[list[DrawPlan], Array, str | None]:
    """Return a plan for each tier, each pair's deviation, and why the rows could not be used if that is so."""
    found, plans = estimate_information(tables, pairs, with_rows=rows.why_gone is None), []
    deviation = found.deviation
    for tier in find_tiers(pairs):
        open_pairs = find_open_pairs(replace(pairs, forbidden=pairs.forbidden | tier.left_out), found.grown(growth))
        own, covarying, root = found.of(open_pairs.pair), np.empty(0, np.intp), np.empty((0, 0))
        if len(open_pairs.pair) and rows.why_gone is None:
            covarying = _closest_pairs(open_pairs, float(pairs.n.max()))
            try:
                matrix = covariance(tables, rows, pairs.graph.subgraph(open_pairs.pair[covarying]), pairs.likeness)
            except RowsGone as error:
                return _plan_draws(tables, KeptRows(why_gone=str(error)), pairs, growth)
            root = _symmetric_root(matrix)
            if pairs.likeness is not None:
                own = _with_measured_variance(own, covarying, matrix.diagonal())
                deviation[open_pairs.pair] = own.deviation
        plans.append(DrawPlan(tier, open_pairs, own, covarying, root))
    return plans, deviation, rows.why_gone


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
    return (vectors * np.sqrt(np.where(values > _NO_VARIANCE * abs(values[-1]), values, 0))) @ vectors.T


def _best_trees(plan: DrawPlan, growth: float, draws: int) -> tuple[Array, Array]:
    """Return the pairs in the best trees, and the draw of each. Every draw has a mirror image, to halve the noise."""
    open_pairs, found, covarying = plan.open_pairs, plan.estimates.grown(growth), plan.covarying
    if not len(open_pairs.pair):
        return np.empty(0, np.intp), np.empty(0, np.intp)
    mean, variance = found.mean, found.shared + found.own
    jitter = _JITTER * np.sqrt(variance) + 1e-13
    variance[covarying] = found.own[covarying]
    deviation = np.sqrt(variance) + jitter
    rng, step = np.random.default_rng(0), max(_WEIGHTS_AT_ONCE // len(mean), 1)
    shared = rng.standard_normal((draws // 2, len(covarying))) @ plan.root * plan.estimates.shrinkage(growth)[covarying]
    pairs, numbers = [], []
    for start in range(0, draws // 2, step):
        noise = rng.standard_normal((min(step, draws // 2 - start), len(mean))) * deviation
        noise[:, covarying] += shared[start : start + step]
        for first, change in ((start, noise), (draws // 2 + start, -noise)):
            draw, edge = _trees_of(open_pairs, mean + change)
            pairs.append(open_pairs.pair[edge].astype(np.int32))
            numbers.append((first + draw).astype(np.int16))
    return np.concatenate(pairs), np.concatenate(numbers)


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
