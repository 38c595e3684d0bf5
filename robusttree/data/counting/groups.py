"""The counts of each group of rows, with the states and bins of all rows, from one more pass over the kept rows."""

import operator
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kernels import check_memory
from robusttree.data.counting.recoding import select_variables
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.tallies import Tallies, tally_blocks
from robusttree.data.options import ReadOptions


@dataclass(frozen=True)
class _RowsOfGroup:
    """Picks a group's rows, and leaves out the variable that tells the groups apart."""

    place: int
    state: int
    scale: float  # of the weights

    def __call__(self, block: Block) -> Block:
        own = block.rows(np.flatnonzero(block.codes[self.place] == self.state))
        return replace(own, codes=np.delete(own.codes, self.place, axis=0)).scaled(self.scale)


@dataclass(frozen=True)
class _Tallied:
    tallies: Tallies
    lines: int

    def __add__(self, other: "_Tallied") -> "_Tallied":
        return _Tallied(self.tallies + other.tallies, self.lines + other.lines)


def without_variable(counts: CountRecord, place: int) -> CountRecord:
    return select_variables(counts, {k: variable for k, variable in enumerate(counts.variables) if k != place})


def count_groups(counts: CountRecord, pooled: CountRecord, place: int, states: Sequence[int]) -> list[CountRecord]:
    """Return the counts of the rows that have each of these states of ``variables[place]``, without that variable.

    ``pooled`` is the same of all rows. Survey weights are scaled anew, as a count of the group alone would scale them.
    """
    totals, squares = counts.totals(place), counts.tallies.squares
    scales = [
        1.0 if squares is None else float(totals[k] / squares.diagonal()[counts.starts[place] + k]) for k in states
    ]
    pickers = [_RowsOfGroup(place, state, scale) for state, scale in zip(states, scales, strict=True)]
    sizes, dtype = np.diff(pooled.starts).tolist(), counts.joint.dtype.type if squares is None else np.float64
    check_memory(sizes, dtype, counts.options.max_memory, classes=len(states), squares=squares is not None)
    found = counts.kept.total(partial(_tally_groups, pickers, sizes, dtype, counts.options), _add_each)
    return [
        replace(
            pooled,
            rows=totals[picker.state].item() if squares is None else float(totals[picker.state] * picker.scale),
            lines=own.lines,
            by_class=None,
            is_group=True,
            tallies=own.tallies,
            kept=counts.kept.changed(picker),
            weight_scale=counts.weight_scale * picker.scale,
        )
        for picker, own in zip(pickers, found, strict=True)
    ]


def _tally_groups(
    pickers: Sequence[_RowsOfGroup], sizes: Sequence[int], dtype: Any, options: ReadOptions, blocks: Iterable[Block]
) -> list[_Tallied]:
    tally = partial(tally_blocks, sizes=sizes, dtype=dtype, options=options)
    found = [_Tallied(tally([]), 0)] * len(pickers)
    for block in blocks:
        for k, picker in enumerate(pickers):
            if (own := picker(block)).size:
                found[k] += _Tallied(tally([own]), own.size)
    return found


def _add_each(first: list[_Tallied], second: list[_Tallied]) -> list[_Tallied]:
    return list(map(operator.add, first, second))
