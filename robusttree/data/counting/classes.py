"""Pair counts within each class of a target, or each stratum, from one more pass over the kept rows."""

import math
import operator
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.fine_bins import can_be_finer, fine_bin_count, histogram_of, with_fine_bins
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.kernels import add_counts, check_memory, gigabytes_needed
from robusttree.data.counting.record import ByClass, CountRecord
from robusttree.data.counting.strata import Strata
from robusttree.errors import InputError, listed

_MOST_FINE_STRATA = 1000
_GIGABYTES_FOR_FINE_STRATA = 0.5


def count_by_class(counts: CountRecord, names: Sequence[str], role: str = "--target") -> CountRecord:
    """The classes are the states of one column, or the combinations of several that occur."""
    places = tuple(int(counts.tables.places[counts.position(name, role)]) for name in names)
    try:
        strata = _with_states(Strata(tuple(counts.variables[place] for place in places), places, ()), counts)
        if len(places) > 1:
            _check_combinations(len(strata.states), names, role, counts.options.max_states)
        return count_in_strata(counts, _finer(strata, counts) if role == "--adjust" else strata)
    except RowsGone as error:
        raise InputError(f"{role} needs the rows, but {error}. Learn from the file or the frame itself.") from None


def _with_states(strata: Strata, counts: CountRecord) -> Strata:
    if len(strata.columns) == 1:
        return replace(strata, states=tuple((k,) for k in range(len(strata.columns[0].states))))
    return replace(strata, states=tuple(sorted(counts.kept.total(strata.combinations_in, operator.or_))))


def _finer(strata: Strata, counts: CountRecord) -> Strata:
    """Cut the measurements among the columns as finely as the rows and the memory allow."""
    gigabytes = gigabytes_needed(np.diff(counts.starts).tolist(), np.float64, 1, counts.tallies.squares is not None)
    room = min(min(counts.options.max_memory, _GIGABYTES_FOR_FINE_STRATA) / gigabytes, _MOST_FINE_STRATA)
    for bins in range(fine_bin_count(counts.rows, sum(bool(x.bins) for x in strata.columns)), 0, -1):
        cut = [column for column in strata.columns if can_be_finer(column, bins, counts.options)]
        if len(strata.states) * math.prod(bins / len(column.scale) for column in cut) <= room and cut:
            edges = {column.name: histogram_of(column, counts.kept).edges(bins) for column in cut}
            columns = tuple(with_fine_bins(x, edges[x.name]) if x.name in edges else x for x in strata.columns)
            return _with_states(replace(strata, columns=columns, fine_edges=edges), counts)
    return strata


def _check_combinations(found: int, names: Sequence[str], role: str, most: int) -> None:
    if not found:
        raise InputError(f"{role}: no row has all of {listed(names)}. Name fewer, or try --missing category.")
    if found > most:
        raise InputError(
            f"{role}: {listed(names)} part the rows into {found:,} strata, over the limit of {most}. "
            "Name fewer columns, use fewer --bins, or raise --max-states."
        )


def count_in_strata(counts: CountRecord, strata: Strata) -> CountRecord:
    """Rows that lack one of the strata's columns are in no class."""
    sizes, squares = np.diff(counts.starts).tolist(), counts.tallies.squares is not None
    dtype: np.dtype[Any] = np.dtype(float) if squares else counts.joint.dtype
    check_memory(sizes, dtype.type, counts.options.max_memory, classes=len(strata.states), squares=squares)
    found = counts.kept.total(partial(_count_classes, sizes, strata, dtype, squares), operator.add)
    found = np.ascontiguousarray(np.moveaxis(found, 1, -1))
    return replace(counts, by_class=ByClass(strata, found[0], found[1] if squares else None))


def _count_classes(
    sizes: Sequence[int], strata: Strata, dtype: np.dtype[Any], squares: bool, blocks: Iterable[Block]
) -> Array:
    """Return ``[power of the weights, class, state, state]``."""
    joint = np.zeros((1 + squares, len(strata.states), sum(sizes), sum(sizes)), dtype)
    for block in blocks:
        classes, block = strata.of_rows(block), Block(block.codes, block.weights)
        for state in range(len(strata.states)):
            if len(rows := np.flatnonzero(classes == state)):
                add_counts(joint[0, state], own := block.rows(rows), sizes)
                if squares:
                    add_counts(joint[1, state], own.squared(), sizes)
    return joint
