"""The rows as the arrays that the compiled score works on."""

import math
from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.sparse import block_diag
from scipy.special import xlogy

from robusttree.arrays import Array
from robusttree.network.core.records import Rows, Scratch
from robusttree.network.core.tasks import weigh
from robusttree.network.scored_rows import ScoredRows

_SHRINKAGE = 1e-4
_MOST_PLACES = 12  # of a category in the correlations
_ROWS_AT_ONCE = 4096


def core_rows(rows: ScoredRows, *, for_search: bool = False) -> Rows:
    """Turn rows with no missing cell into the arrays of the compiled score.

    The correlations of all scores and indicators are worked out here, once, so that a number's score needs no pass over
    the rows. Rows ``for_search`` are scored very often. They also get a bit for each state, by which small tables are
    counted, and their wide categories fewer places.
    """
    codes: Array = np.zeros(rows.states.shape, np.int32)
    n = float(rows.row_weights.sum())
    for k in np.flatnonzero(~rows.is_number):
        codes[k] = ((np.bincount(rows.states[k]) > 0).cumsum() - 1)[rows.states[k]]
    sizes = codes.max(axis=1, initial=0).astype(np.int64) + 1
    starts = np.append(0, np.where(rows.is_number, 1, sizes - 1).cumsum())
    has_categories = not rows.is_number.all()
    whole_numbers = np.arange(codes.shape[1] + 1.0 if has_categories and rows.weights is None else 0)
    uses_bits = for_search and has_categories and rows.weights is None
    correlations = _correlations(rows, codes, starts) if rows.is_number.any() else np.empty((0, 0))
    if for_search and len(correlations) and sizes.max() - 1 > _MOST_PLACES:
        correlations, starts = _with_fewer_places(correlations, starts, rows.is_number)
    return Rows(
        codes=codes,
        weights=np.empty(0) if rows.weights is None else np.array(rows.weights, dtype=float),
        sizes=sizes,
        is_number=np.array(rows.is_number),
        starts=starts,
        correlations=correlations,
        bits=_bits(codes, sizes) if uses_bits else np.empty((0, 0), np.uint64),
        first_bits=np.append(0, sizes.cumsum()),
        x_log_x=xlogy(whole_numbers, whole_numbers),
        n=n,
        log_n=math.log(max(n, 2)),
    )


def _bits(codes: Array, sizes: Array) -> Array:
    padded = np.pad(codes, ((0, 0), (0, -codes.shape[1] % 64)), constant_values=-1)
    marks = (own == np.arange(size)[:, None] for own, size in zip(padded, sizes.tolist(), strict=True))
    return np.concatenate([np.packbits(each, axis=1).view(np.uint64) for each in marks])


def _correlations(rows: ScoredRows, codes: Array, starts: Array) -> Array:
    owner, n = np.repeat(np.arange(len(codes)), np.diff(starts)), rows.row_weights.sum()
    state, is_number = np.arange(len(owner)) - starts[owner] + 1, rows.is_number[owner]
    products, sums = np.zeros((len(owner),) * 2), np.zeros(len(owner))
    for start in range(0, codes.shape[1], _ROWS_AT_ONCE):
        part = slice(start, start + _ROWS_AT_ONCE)
        values = rows.scores[owner, part]
        if not is_number.all():
            values[~is_number] = codes[owner[~is_number], part] == state[~is_number, None]
        sums += values @ rows.row_weights[part]
        if rows.weights is not None:
            values *= np.sqrt(rows.weights[part])
        products += values @ values.T
    covariance = products - np.outer(sums, sums) / n
    spread = np.sqrt(np.where(covariance.diagonal() > 1e-12 * n, covariance.diagonal(), np.inf))
    found = (1 - _SHRINKAGE) * covariance / np.outer(spread, spread)
    np.fill_diagonal(found, 1)
    return found


def _with_fewer_places(correlations: Array, starts: Array, is_number: Array) -> tuple[Array, Array]:
    """Keep of a wide category the combinations of its indicators that go most with the numbers.

    The work grows with the cube of the places. With no more numbers than places, next to nothing is lost.
    """
    blocks, heed = [], np.where(is_number, 1, 0.1).repeat(np.diff(starts))
    for start, stop in pairwise(starts.tolist()):
        block = np.eye(stop - start)
        if stop - start > _MOST_PLACES:
            whitening = np.linalg.inv(np.linalg.cholesky(correlations[start:stop, start:stop]))
            others = np.delete(correlations[start:stop] * heed, np.s_[start:stop], axis=1)
            block = np.linalg.svd(whitening @ others)[0][:, :_MOST_PLACES].T @ whitening
        blocks.append(block)
    projection = block_diag(blocks, format="csr")
    return np.ascontiguousarray(projection @ (projection @ correlations).T), np.cumsum([0, *map(len, blocks)])


def gain_and_penalty(
    rows: Rows, parent: int, child: int, others: Sequence[int], scratch: Scratch | None = None
) -> tuple[float, float]:
    """Return what an arc adds to the log-likelihood and to the penalty, given the child's other parents."""
    scratch = scratch or Scratch.for_rows(rows)
    without, with_it = (weigh(rows, scratch, child, np.array(own, np.int64)) for own in (others, [*others, parent]))
    return max(with_it[0] - without[0], 0.0), with_it[1] - without[1]
