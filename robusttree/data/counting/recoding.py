"""The same counts with other states: those of a sum of counts, or those that are left after pooling write-ins.

Write-ins are pooled after counting, and the unpooled counts are kept. So a sum of counts pools as one count would, and
a column that later becomes the target gets its classes back.
"""

import operator
from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from scipy.sparse import csr_array

from robusttree.arrays import Array
from robusttree.data.columns.kinds import FEW_NUMBERS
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


def pool_write_ins(counts: CountRecord, spared: Collection[str] = ()) -> CountRecord:
    counts = counts.unpooled or counts
    totals = counts.joint.diagonal() if counts.tallies.people is None else counts.tallies.people
    variables = list(counts.variables)
    for k, variable in enumerate(counts.variables):
        if len(variable.states) > FEW_NUMBERS and variable.name not in spared:
            rows = dict(zip(variable.states, totals[counts.starts[k] : counts.starts[k + 1]].tolist(), strict=True))
            if is_write_in(variable, rows, counts.options):
                variables[k] = pool_rare_states(variable, rows, FEWEST_ROWS)
    if all(map(operator.is_, variables, counts.variables)):
        return counts
    lookups = [
        np.array(
            [*(new.states.index(x if x in new.states else RARE_STATE) for x in old.states), -1],
            code_type(len(new.states)),
        )
        for old, new in zip(counts.variables, variables, strict=True)
    ]
    recoding = Recoding(tuple(range(len(variables))), tuple(lookups))
    return replace(recode_counts(counts, variables, recoding, counts.joint.dtype), unpooled=counts)
