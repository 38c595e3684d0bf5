"""Pair counts within each class of a target, or each stratum, from one more pass over the kept rows."""

import operator
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.kernels import add_counts, check_memory
from robusttree.data.counting.record import ByClass, CountRecord
from robusttree.data.counting.strata import Strata, combinations_in
from robusttree.errors import InputError, listed


def count_by_class(counts: CountRecord, names: Sequence[str], role: str = "--target") -> CountRecord:
    """The classes are the states of one column, or the combinations of several that occur."""
    places = tuple(int(counts.tables.places[counts.position(name, role)]) for name in names)
    columns = tuple(counts.variables[place] for place in places)
    try:
        if len(places) == 1:
            states: set[tuple[int, ...]] = {(k,) for k in range(len(columns[0].states))}
        else:
            states = counts.kept.total(partial(combinations_in, places), operator.or_)
            _check_combinations(len(states), names, role, counts.options.max_states)
        return count_in_strata(counts, Strata(columns, places, tuple(sorted(states))))
    except RowsGone as error:
        raise InputError(f"{role} needs the rows, but {error}. Learn from the file or the frame itself.") from None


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
        classes = strata.of_rows(block)
        for state in range(len(strata.states)):
            if len(rows := np.flatnonzero(classes == state)):
                add_counts(joint[0, state], own := block.rows(rows), sizes)
                if squares:
                    add_counts(joint[1, state], own.squared(), sizes)
    return joint
