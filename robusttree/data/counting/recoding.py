"""The same counts with other variables or states: those of a sum of counts, or those that a call is to see.

Write-ins are pooled after counting, and the columns that were joined, split or set aside are counted too, in reserve.
So a sum of counts is read as one count would be, and a column that a later call names comes back as it is in the file.
"""

import operator
from collections.abc import Collection, Mapping, Sequence, Set
from dataclasses import replace
from itertools import chain
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from robusttree.arrays import Array
from robusttree.data.columns.kinds import FEW_NUMBERS
from robusttree.data.columns.notes import with_shapes_retold
from robusttree.data.columns.variable import RARE_STATE, Variable
from robusttree.data.columns.write_ins import FEWEST_ROWS, is_write_in, pool_rare_states
from robusttree.data.counting.kept_rows import Recoding
from robusttree.data.counting.kernels import starts_of
from robusttree.data.counting.record import CountRecord
from robusttree.data.formats.cells import code_type


def recode_counts(counts: CountRecord, variables: Sequence[Variable], recoding: Recoding, dtype: Any) -> CountRecord:
    starts = starts_of([len(variable.states) for variable in variables])
    moves = [
        (start + new, counts.starts[place] + old)
        for place, start, lookup in zip(recoding.order, starts, recoding.lookups, strict=False)
        for old, new in enumerate(lookup.tolist())
        if new >= 0
    ]
    places = tuple(np.array(moves, dtype=np.intp).reshape(-1, 2).T)
    mover, old = csr_array((np.ones(len(moves), dtype), places), shape=(starts[-1], len(counts.joint))), counts.tallies

    def move(matrix: Array, scale: float) -> Array:
        moved = np.ascontiguousarray(mover @ (mover @ matrix).T)
        return moved if scale == 1 else moved * scale

    tallies = replace(old, joint=move(old.joint, recoding.scale).astype(dtype, copy=False))
    if old.squares is not None:
        tallies = replace(tallies, squares=move(old.squares, recoding.scale**2), people=mover @ old.people)
    return replace(counts, variables=tuple(variables), tallies=tallies, kept=counts.kept.recoded(recoding))


def select_variables(counts: CountRecord, chosen: Mapping[int, Variable]) -> CountRecord:
    """``chosen`` maps places to the variables that are there, or to their pooled forms."""

    def lookup(old: Variable, new: Variable) -> Array:
        index = {state: k for k, state in enumerate(new.states)}
        return np.array([*(index[x if x in index else RARE_STATE] for x in old.states), -1], code_type(len(index)))

    recoding = Recoding(tuple(chosen), tuple(lookup(counts.variables[k], new) for k, new in chosen.items()))
    selected = recode_counts(counts, list(chosen.values()), recoding, counts.joint.dtype)
    return replace(selected, as_counted=None, reserved=frozenset())


def as_named(counts: CountRecord, names: Collection[str] = ()) -> CountRecord:
    """Pool the write-ins and leave out the reserves, but for these columns and those that were named before."""
    options, counted = counts.options.naming(names), counts.as_counted or counts
    counted = _with_reserves(replace(counted, options=options), options.named & counted.reserved)
    chosen = {k: _pooled(counted, k) for k, x in enumerate(counted.variables) if x.name not in counted.reserved}
    place = {name: k for k, name in enumerate(counted.order)}
    chosen = dict(sorted(chosen.items(), key=lambda each: place.get(each[1].name, len(place))))
    if len(chosen) == len(counted.variables) and all(map(operator.is_, chosen.values(), counted.variables)):
        return counted
    return replace(select_variables(counted, chosen), as_counted=counted)


def _pooled(counts: CountRecord, place: int) -> Variable:
    variable = counts.variables[place]
    if len(variable.states) <= FEW_NUMBERS or variable.name in counts.options.named:
        return variable
    totals = counts.joint.diagonal() if counts.tallies.people is None else counts.tallies.people
    rows = dict(zip(variable.states, totals[counts.starts[place] : counts.starts[place + 1]].tolist(), strict=True))
    return pool_rare_states(variable, rows, FEWEST_ROWS) if is_write_in(variable, rows, counts.options) else variable


def _with_reserves(counts: CountRecord, names: Set[str]) -> CountRecord:
    """Let these reserves, and the other boxes of their questions, change places with what was made of them."""
    if not names:
        return counts
    made = {x.name: x.sources for x in counts.variables if x.name not in counts.reserved and names & {*x.sources}}
    taken = {*names, *chain(*made.values())}
    reserved = (counts.reserved - taken).union(made)
    return replace(
        counts,
        reserved=reserved,
        order=tuple(dict.fromkeys(source for name in counts.order for source in made.get(name, [name]))),
        skipped={name: reason for name, reason in counts.skipped.items() if name not in taken},
        decisions={name: decisions for name, decisions in counts.decisions.items() if name not in taken},
        reading_notes=with_shapes_retold(counts.reading_notes, [x for x in counts.variables if x.name not in reserved]),
    )
