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
_WEIGHTS = 40_000_000  # drawn in all, as far as the fewest draws allow
_WEIGHTS_AT_ONCE = 1 << 19
_MOST_COVARYING, _FEWEST_COVARYING = 1000, 200
_PRODUCTS = 2e10  # for the covariance, as far as the fewest pairs allow
_NO_VARIANCE = 1e-10  # of the largest eigenvalue: rounding, which would depend on the order of the rows
_JITTER = 1e-5  # of a deviation; splits exact ties evenly


@dataclass(frozen=True)
class Confidence:
    share: Array  # for each pair; NaN for one that fails the screen, if it is thin or very many of those are open
    deviation: Array  # of each pair's estimate
    draws: int
    pair: Array  # with ``draw``: the open pairs that are in each draw's tree
    draw: Array
    why_no_rows: str | None  # set if only the pair counts were used


def estimate_confidence(tables: PairTables, rows: KeptRows, pairs: Pairs) -> Confidence:
    try:
        return _draw_confidence(tables, rows, pairs, rows.why_gone)
    except RowsGone as error:
        return _draw_confidence(tables, rows, pairs, str(error))


def _draw_confidence(tables: PairTables, rows: KeptRows, pairs: Pairs, why_no_rows: str | None) -> Confidence:
    found, tiers = estimate_information(tables, pairs, with_rows=why_no_rows is None), find_tiers(pairs)
    first, *others = (_draw_tier(tables, rows, pairs, found, tier, why_no_rows) for tier in tiers)
    for tier, own in zip(tiers[1:], others, strict=True):
        first.share[tier.served], first.deviation[tier.served] = own.share[tier.served], own.deviation[tier.served]
    return replace(first, share=cap_on_very_few_rows(first.share, pairs))


def _draw_tier(
    tables: PairTables, rows: KeptRows, pairs: Pairs, found: Estimates, tier: Tier, why_no_rows: str | None
) -> Confidence:
    open_pairs = find_open_pairs(replace(pairs, forbidden=pairs.forbidden | tier.left_out), found)
    share, pair, draw = np.zeros(len(pairs.n)), np.empty(0, np.intp), np.empty(0, np.intp)
    draws = int(np.clip(_WEIGHTS // max(len(open_pairs.pair), 1), _FEWEST_DRAWS, _MOST_DRAWS)) // 2 * 2
    if len(open_pairs.pair):
        covarying, root = np.empty(0, np.intp), np.empty((0, 0))
        if why_no_rows is None:
            covarying = _closest_pairs(open_pairs, float(pairs.n.max()))
            chosen = open_pairs.pair[covarying]
            matrix = covariance(tables, rows, pairs.graph.subgraph(chosen), pairs.likeness)
            root = _symmetric_root(matrix)
            found = found if pairs.likeness is None else _with_measured_variance(found, chosen, matrix.diagonal())
        pair, draw = _best_trees(open_pairs, found, covarying, root, draws)
        share = np.bincount(pair, minlength=len(share)) / draws
    share[open_pairs.sure], share[open_pairs.unvalued | tier.left_out] = 1.0, np.nan
    return Confidence(
        share=share, deviation=found.deviation.round(9), draws=draws, pair=pair, draw=draw, why_no_rows=why_no_rows
    )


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


def _best_trees(
    open_pairs: OpenPairs, found: Estimates, covarying: Array, root: Array, draws: int
) -> tuple[Array, Array]:
    """Return the pairs in the best trees, and the draw of each. Every draw has a mirror image, to halve the noise."""
    mean, variance = found.mean[open_pairs.pair], (found.shared + found.own)[open_pairs.pair]
    jitter = _JITTER * np.sqrt(variance) + 1e-13
    variance[covarying] = found.own[open_pairs.pair[covarying]]
    deviation, room = np.sqrt(variance) + jitter, mean - open_pairs.floor
    rng, step = np.random.default_rng(0), max(_WEIGHTS_AT_ONCE // len(mean), 1)
    shared = rng.standard_normal((draws // 2, len(covarying))) @ root
    pairs, numbers = [], []
    for start in range(0, draws // 2, step):
        noise = rng.standard_normal((min(step, draws // 2 - start), len(mean))) * deviation
        noise[:, covarying] += shared[start : start + step]
        for first, change in ((start, noise), (draws // 2 + start, -noise)):
            entries = np.flatnonzero(change > -room)
            draw, edge = np.divmod(entries, len(mean))
            u, v = (ends[edge] + draw * open_pairs.nodes for ends in (open_pairs.u, open_pairs.v))
            chosen = forest_edges(len(change) * open_pairs.nodes, u, v, mean[edge] + change.take(entries))
            pairs.append(open_pairs.pair[edge[chosen]].astype(np.int32))
            numbers.append((first + draw[chosen]).astype(np.int16))
    return np.concatenate(pairs), np.concatenate(numbers)
