"""Which cells of a pair's table depart from independence. Tables are ``[i, j, ...]``, and each class is by itself."""

from collections.abc import Sequence
from dataclasses import dataclass
from itertools import product

import numpy as np
from scipy.special import kl_div

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.design_effects import expected_counts
from robusttree.pairs.graph import Graph

_LEAST_PART = 1 / 5  # of the first cell's, for a further one to count


FEW_PEOPLE = 20  # in a group, of which a sentence gives a share
_FEW_IN_A_CELL = 8


@dataclass(frozen=True)
class StrikingCell:
    i: int
    j: int
    group: int  # the class, or 0
    people: float  # that have state i, in the class
    share: float  # of state j among those
    share_otherwise: float  # among the class's other rows
    with_i: tuple[int, ...] = ()  # if neighbours on the scale are taken together: all of them, from low to high
    with_j: tuple[int, ...] = ()
    is_standardised: bool = False  # then the figures are over all classes, and ``group`` only shows them best

    @property
    def is_thin(self) -> bool:
        return bool(self.people < FEW_PEOPLE or self.people * self.share < _FEW_IN_A_CELL - 1e-9)


def surprises(tables: Array) -> Array:
    """Return Pearson's residuals: about how many standard errors each cell is from its expected count."""
    expected = expected_counts(tables)
    return (tables - expected) * np.sqrt(reciprocal(expected))


def information_parts(tables: Array) -> Array:
    """Return ``n·ln(n/e) − n + e`` for each cell. No part is negative, and they add up to the information times n."""
    return kl_div(tables, expected_counts(tables))


def striking_cells(tables: PairTables, graph: Graph, most: int) -> list[list[StrikingCell]]:
    """For each edge, return the cells with more rows than expected that hold most of its information, largest first."""
    found: list[list[StrikingCell]] = [[] for _ in graph.u]
    for places, batch in tables.batches(graph.u, graph.v, pad=True):
        batch = batch.reshape(*batch.shape[:2], -1, len(places)).astype(float)
        parts = np.where(batch > expected_counts(batch) * (1 + 1e-9), information_parts(batch), 0).reshape(
            -1, len(places)
        )
        parts = (parts * reciprocal(parts.max(axis=0))).round(9)  # so that rounding cannot break a tie
        rows, position = batch.sum(axis=1), np.arange(len(places))
        for cell in np.argsort(-parts, axis=0, kind="stable")[:most]:
            i, j, c = np.unravel_index(cell, batch.shape[:3])
            count, own = batch[i, j, c, position], rows[i, c, position]
            others = np.where(np.arange(len(batch))[:, None, None] == i, 0, batch[:, :, c, position]).sum(axis=0)
            shares = count / np.where(own > 0, own, 1), others[j, position] / np.maximum(others.sum(axis=0), 1e-300)
            fields = zip(*(each.tolist() for each in (i, j, c, own, *shares)), strict=True)
            for place, part, values in zip(places.tolist(), parts[cell, position].tolist(), fields, strict=True):
                if part >= _LEAST_PART:
                    found[place].append(StrikingCell(*values))
    return found


def _runs(ranks: Sequence[int]) -> list[tuple[int, ...]]:
    """Return the single states, and then the runs from either end of the scale."""
    scale = sorted((k for k, rank in enumerate(ranks) if rank >= 0), key=ranks.__getitem__)
    ends = [run for length in range(2, len(scale)) for run in (scale[:length], scale[-length:])]
    return [(k,) for k in range(len(ranks))] + list(map(tuple, ends))


def broad_cell(
    table: Array, telling: Array, ranks: tuple[Sequence[int], Sequence[int]], people: Array, *, standardise: bool
) -> StrikingCell | None:
    """Return the most striking cell of ``[i, j, class]``, with neighbouring answers joined if too few people are in it.

    It is chosen in ``telling``, which may lack some answers, and its shares are those of ``table``.
    ``people`` is the number that a unit of weight stands for, in each row of the table. To standardise is to give both
    shares in every class, and to average them with the classes' sizes as weights.
    """
    down, across = runs = tuple(map(_runs, ranks))
    first, second = (
        np.array([[k in run for k in range(len(own))] for run in each], float)
        for own, each in zip(ranks, runs, strict=True)
    )

    def joined(own: Array) -> tuple[Array, Array, Array, Array]:
        count = np.tensordot(first, second @ own, axes=1)
        return count, (first @ own.sum(axis=1))[:, None], second @ own.sum(axis=0), own.sum(axis=(0, 1))

    (count, rows, columns, n), heads = joined(table), ((first * people) @ table.sum(axis=1))[:, None]
    compares = (rows > 0) & (rows < n * (1 - 1e-9))
    share, otherwise = count * reciprocal(rows) * compares, (columns - count) * reciprocal(n - rows) * compares
    count, rows, columns, among = joined(telling)
    expected = rows * columns * reciprocal(among)
    best_class = (count - expected).argmax(axis=-1)
    if standardise:
        weights = compares * n * reciprocal((compares * n).sum(axis=-1, keepdims=True))
        share, otherwise, count, expected, heads = (
            each.sum(axis=-1, keepdims=True) for each in (share * weights, otherwise * weights, count, expected, heads)
        )
    parts = np.where((count > expected * (1 + 1e-9)) & (share > otherwise), kl_div(count, expected), 0)
    if not parts.any():
        return None
    parts, heads = (parts / parts.max()).round(9), np.broadcast_to(heads, parts.shape)
    singles = np.zeros(parts.shape)
    singles[: len(table), : table.shape[1]] = parts[: len(table), : table.shape[1]]
    is_broad = (heads >= FEW_PEOPLE) & (heads * share >= _FEW_IN_A_CELL - 1e-9) & (parts >= _LEAST_PART * singles.max())
    chosen = singles if singles.any() else parts
    if not is_broad.flat[chosen.argmax()] and (parts * is_broad).any():
        chosen = parts * is_broad
    a, b, c = place = np.unravel_index(chosen.argmax(), parts.shape)
    i, j = max(product(down[a], across[b]), key=lambda cell: singles[cell].max())
    return StrikingCell(
        i,
        j,
        group=int(best_class[a, b] if standardise else c),
        people=float(heads[place]),
        share=float(share[place].clip(0, 1).round(12)),
        share_otherwise=float(otherwise[place].clip(0, 1).round(12)),
        with_i=down[a] if len(down[a]) > 1 else (),
        with_j=across[b] if len(across[b]) > 1 else (),
        is_standardised=standardise,
    )
