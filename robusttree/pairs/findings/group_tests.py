"""Whether a pair has one association in all groups, each of which keeps its own margins.

Tables come as ``tables[i, j, group, stratum, position]``. Statistics and degrees of freedom add up over the strata.
"""

from itertools import product

import numpy as np
from scipy.special import chdtrc, kl_div, ndtr, ndtri

from robusttree.arrays import Array, reciprocal
from robusttree.pairs.findings.cells import FEW_PEOPLE, StrikingCell
from robusttree.pairs.ranks import Ranks, centred_midranks
from robusttree.pairs.screen.independence import LARGEST_SHARE

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_STRONGEST = 0.98
_FLOOR = 1e-4  # of a ratio, since a far corner is never as empty as normal scores would have it
_MOST_SWEEPS = 200
_CLOSE_ENOUGH = 1e-7  # of a margin, as a share of the table
_MUCH = 0.2
_CELLS = (0, 1, 2)


def common_association(tables: Array, start: Array | None = None) -> Array:
    """Return the tables with the same three two-way margins, whose odds ratios differ between groups as ``start``'s."""
    flat = tables.reshape(*tables.shape[:3], -1).astype(float)
    fitted = np.ones(flat.shape) if start is None else start.reshape(flat.shape).copy()
    unsettled = np.arange(flat.shape[-1])
    for _ in range(_MOST_SWEEPS // 5):
        own, fit = flat[..., unsettled], fitted[..., unsettled]
        wanted = [own.sum(axis=axis, keepdims=True) for axis in _CELLS]
        for _ in range(5):
            for axis in _CELLS:
                fit *= wanted[axis] * reciprocal(fit.sum(axis=axis, keepdims=True))
        fitted[..., unsettled] = fit
        error = np.abs(fit.sum(axis=0, keepdims=True) - wanted[0]).max(axis=_CELLS)
        if not len(unsettled := unsettled[error > _CLOSE_ENOUGH * own.sum(axis=_CELLS)]):
            break
    return fitted.reshape(tables.shape)


def _freedom(tables: Array) -> Array:
    """Only the states and groups that are not empty count."""
    others = ((1, 2), (0, 2), (0, 1))
    return np.prod([np.maximum((tables.sum(axis=axes) > 0).sum(axis=0) - 1, 0) for axes in others], axis=0).sum(axis=0)


def any_difference(tables: Array, fitted: Array) -> Array:
    """Return the p-value of the smaller of G and Pearson's X², or NaN where fewer than two groups can show a link."""
    g = 2 * kl_div(tables, np.maximum(fitted, 1e-300)).sum(axis=(0, 1, 2, 3))
    pearson = ((tables - fitted) ** 2 * reciprocal(fitted)).sum(axis=(0, 1, 2, 3))
    freedom = _freedom(tables)
    return np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), np.minimum(g, pearson)), np.nan)


def slope_difference(tables: Array, fitted: Array, ranks: Ranks) -> float:
    """Return the p-value of the score test for a slope of its own in each group, or NaN where it does not apply.

    It takes one pair, ``[i, j, group, stratum]``, with only the states that are on the scales.
    """
    statistic, freedom = 0.0, 0
    for own, fit in zip(np.moveaxis(tables, -1, 0), np.moveaxis(fitted, -1, 0), strict=True):
        rows, columns = own.sum(axis=(1, 2)), own.sum(axis=(0, 2))
        is_even = max(rows.max(), columns.max()) <= LARGEST_SHARE * own.sum() * (1 + 1e-12)
        if is_even and max(np.count_nonzero(rows), np.count_nonzero(columns)) > 2:
            x, y = centred_midranks(rows, ranks.rows), centred_midranks(columns, ranks.columns)
            score, rank = _score_test(own, fit, np.outer(x, y))
            statistic, freedom = statistic + score, freedom + rank
    return float(chdtrc(freedom, statistic)) if freedom else np.nan


def _score_test(counts: Array, fitted: Array, products: Array) -> tuple[float, int]:
    """The slopes' terms are first freed of all that the fit has already: the groups' margins, and the common table."""
    height, width, groups = counts.shape
    i, j, group = np.indices(counts.shape).reshape(3, -1)
    weights = fitted.reshape(-1, 1)

    def freed_of_common_table(terms: Array) -> Array:
        sums = (terms * weights).reshape(height * width, groups, -1).sum(axis=1)
        return terms - np.repeat(sums * reciprocal(fitted.sum(axis=2).reshape(-1, 1)), groups, axis=0)

    margins = np.hstack([np.eye(height * groups)[i * groups + group], np.eye(width * groups)[j * groups + group]])
    margins, slopes = map(freed_of_common_table, (margins, np.eye(groups)[group] * products[i, j][:, None]))
    root = np.sqrt(weights)
    slopes = slopes - margins @ np.linalg.lstsq(margins * root, slopes * root, rcond=1e-7)[0]
    variances, directions = np.linalg.eigh(slopes.T @ (weights * slopes))
    is_free = variances > 1e-7 * counts.sum() * (products**2).max()
    scores = directions.T @ slopes.T @ (counts - fitted).ravel()
    return float((scores[is_free] ** 2 / variances[is_free]).sum()), int(is_free.sum())


def comparable(tables: Array) -> Array:
    """Leave out the answers that only one group gives, as it may spell them otherwise; then the groups with no link."""
    down, across = (
        ((tables.sum(axis=(other, 3), keepdims=True) > 0).sum(axis=2, keepdims=True) > 1) for other in (1, 0)
    )
    tables = tables * down * across
    return tables * _shows_a_link(tables)


def difference_p_values(tables: Array, ranks: Ranks | None, level: float = 0.0) -> Array:
    """NaN where nothing can be compared.

    A group that uses a scale's ends more, or has a higher mean, has other odds ratios under one and the same link. So
    two scales differ only if that cannot explain it either. It is tested for the pairs that are below ``level``.
    """
    tables = comparable(tables)
    p = _p_values(tables, ranks, None)
    if ranks is None:
        return p
    states = np.array([(ranks.rows >= 0).sum(axis=0), (ranks.columns >= 0).sum(axis=0)])
    if len(chosen := np.flatnonzero((p < level) & (states.min(axis=0) > 1) & (states.max(axis=0) > 2))):
        own, start = Ranks(ranks.rows[:, chosen], ranks.columns[:, chosen]), np.ones(tables[..., chosen].shape)
        for k, stratum in product(range(len(chosen)), range(tables.shape[3])):
            start[..., stratum, k] = latent_ratios(tables[..., stratum, chosen[k]], own.rows[:, k], own.columns[:, k])
        p[chosen] = np.maximum(p[chosen], _p_values(tables[..., chosen], own, start))
    return p


def _p_values(tables: Array, ranks: Ranks | None, start: Array | None) -> Array:
    """Ordered pairs also get the test of slopes, and the two share the level."""
    p = any_difference(tables, fitted := common_association(tables, start))
    if ranks is None:
        return p
    down, across = ranks.rows >= 0, ranks.columns >= 0
    if not (down.all() and across.all()):
        tables = tables * down[:, None, None, None] * across[None, :, None, None]
        fitted = common_association(tables, start)
    for k in np.flatnonzero((down.sum(axis=0) > 1) & (across.sum(axis=0) > 1) & ~np.isnan(p)):
        on_scales = np.ix_(down[:, k], across[:, k])
        own = Ranks(ranks.rows[down[:, k], k], ranks.columns[across[:, k], k])
        if not np.isnan(slopes := slope_difference(tables[..., k][on_scales], fitted[..., k][on_scales], own)):
            p[k] = min(2 * min(p[k], slopes), 1)
    return p


def _shows_a_link(tables: Array) -> Array:
    """A group in which a column does not vary says nothing about the pair's link."""
    return ((tables.sum(axis=1) > 0).sum(axis=0) > 1) & ((tables.sum(axis=0) > 0).sum(axis=0) > 1)


def differing_cell(table: Array, down: Array, across: Array) -> list[StrikingCell | None]:
    """Return, for each group, the cell of ``[i, j, group, stratum]`` whose odds ratio differs most between them.

    That is by Woolf's statistic. A cell of the states that ``down`` and ``across`` mark is preferred, and then one that
    many rows are behind, if it shows much of the change. It is None for a group that has no row with the cell's first
    state, or no other.
    """
    rows, columns = table.sum(axis=1, keepdims=True), table.sum(axis=0, keepdims=True)
    n = rows.sum(axis=0, keepdims=True)
    fourfold = np.stack(np.broadcast_arrays(table, rows - table, columns - table, n - rows - columns + table)) + 0.5
    is_known = (rows > 0) & (rows < n * (1 - 1e-9))
    odds, weight = np.tensordot([1, -1, -1, 1], np.log(fourfold), 1), is_known / (1 / fourfold).sum(axis=0)
    mean = (weight * odds).sum(axis=2, keepdims=True) * reciprocal(weight.sum(axis=2, keepdims=True))
    spread = (weight * (odds - mean) ** 2).sum(axis=2)
    is_usual = (odds * weight).sum(axis=2) > 0  # its two answers go together
    is_broad = (rows >= FEW_PEOPLE).sum(axis=2) > 1
    is_marked = np.outer(down, across)[..., None] & is_broad
    for preferred in (is_marked & is_usual, is_marked, is_broad):
        if (spread * preferred).max() >= _MUCH * spread.max():
            spread = spread * preferred
            break
    # Of cells that tie, as all four of two yes/no columns do, take the one whose answers go together most.
    best = np.lexsort((odds.max(axis=2).round(6).ravel(), (spread * reciprocal(spread.max())).round(6).ravel()))[-1]
    i, j, stratum = map(int, np.unravel_index(best, spread.shape))

    def in_group(own: Array) -> StrikingCell:
        others = np.delete(own, i, axis=0).sum(axis=0)
        total = float(own[i].sum())
        return StrikingCell(i, j, stratum, total, float(own[i, j] / total), float(others[j] / others.sum()))

    return [in_group(table[:, :, g, stratum]) if is_known[i, 0, g, stratum] else None for g in range(table.shape[2])]


def latent_ratios(table: Array, down: Array, across: Array) -> Array:
    """Return each cell's probability over that under independence, for ``[i, j, group]`` and the states' ranks.

    The correlation is the likeliest one, the polychoric. Off the scales the ratio is 1.
    """
    cells = np.ix_(*(np.argsort(ranks)[np.count_nonzero(ranks < 0) :] for ranks in (down, across)))
    counts, found, middle = table[cells], np.ones(table.shape), 0.0
    for step in (0.25, 0.05, 0.01):
        tried = np.clip(middle + step * np.arange(-4, 5), -_STRONGEST, _STRONGEST)
        ratios = _ratios(counts, tried)
        best = int((counts * np.log(ratios)).sum(axis=(1, 2, 3)).round(9).argmax())
        middle = tried[best]
    found[cells] = ratios[best]
    return found


def _ratios(counts: Array, correlations: Array) -> Array:
    """Return ``[correlation, i, j, group]``, by quadrature within each row."""
    rows, columns = (counts.sum(axis=axis) * reciprocal(counts.sum(axis=(0, 1))) for axis in (1, 0))
    scores = ndtri((rows.cumsum(axis=0) - rows * (1 + _NODES[:, None, None]) / 2).clip(1e-12, 1 - 1e-12))
    cuts, r = ndtri(columns.cumsum(axis=0).clip(0, 1)), correlations[:, None, None, None, None]
    below = np.einsum("n,rnijg->rijg", _WEIGHTS / 2, ndtr((cuts - r * scores[:, :, None]) / np.sqrt(1 - r**2)))
    return np.maximum(np.diff(below, axis=2, prepend=0) * reciprocal(columns), _FLOOR)
