"""Pairs that few rows have both columns of. Their estimates vary so much that some would win every draw.

So a pair that fails the screen does not compete with edges that have far more rows. It still competes with those that
are as thin as itself, or any link of a follow-up question would look sure. That takes a round of draws for each *tier*.
"""

from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array
from robusttree.pairs.all_pairs import Pairs

_THIN = 0.5  # of the rows of a tier's typical candidate
_LEAST_SERVED = 0.6  # likewise; a thinner candidate has rivals that this tier leaves out
_MOST_TIERS = 3
_VERY_FEW_ROWS = 20
_VERY_FEW_IN_CLUSTERS = 40  # since what clustered rows are worth is itself a rough estimate


@dataclass(frozen=True)
class Tier:
    left_out: Array  # marks the pairs that take no part in its draws
    served: Array  # marks the pairs whose confidence comes from them


def too_thin(pairs: Pairs, rows: float) -> Array:
    """Mark the pairs that cannot take the place of an edge with this many rows."""
    return pairs.allowed & ~pairs.linked & ~pairs.required & (pairs.people < _THIN * rows * (1 - 1e-9))


def find_tiers(pairs: Pairs) -> list[Tier]:
    """The first tier has the most rows. It serves every pair, and the later ones overrule it for theirs."""
    waiting = pairs.allowed & pairs.linked & ~pairs.required
    typical = _typical(pairs.people[waiting if waiting.any() else pairs.allowed])
    tiers = [Tier(too_thin(pairs, typical), np.ones(len(waiting), dtype=bool))]
    while tiers[-1].left_out.any() and (waiting := waiting & (pairs.people < _LEAST_SERVED * typical)).any():
        is_last = len(tiers) + 1 == _MOST_TIERS
        typical = float(pairs.people[waiting].min()) if is_last else _typical(pairs.people[waiting])
        if ((left_out := too_thin(pairs, typical)) != tiers[-1].left_out).any():
            tiers.append(Tier(left_out, waiting))
    return tiers


def _typical(rows: Array) -> float:
    """The median by weight of rows, so that a battery of follow-up questions cannot outvote the main ones."""
    if not len(rows):
        return 0.0
    rows = np.sort(rows)
    return float(rows[np.searchsorted(rows.cumsum(), rows.sum() / 2)])


def cap_on_very_few_rows(share: Array, pairs: Pairs, growth: float) -> Array:
    """So few rows cannot show how much they vary. They count as if two more rows had gone against them."""
    least = _VERY_FEW_ROWS if pairs.intraclass is None else _VERY_FEW_IN_CLUSTERS
    few = np.flatnonzero(pairs.allowed & ~pairs.required & (pairs.worth < least / growth))
    capped, rows = share.copy(), pairs.worth[few] * growth
    capped[few] = np.minimum(share[few], rows / (rows + 2))
    return capped
