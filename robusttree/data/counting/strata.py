"""The classes within which pairs are counted: the states of one column, or the combinations of several."""

from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.fine_bins import fine_codes
from robusttree.data.formats.cells import code_type

_JOINER = " × "


@dataclass(frozen=True)
class Strata:
    columns: tuple[Variable, ...]
    places: tuple[int, ...]  # of the columns in the coded rows
    states: tuple[tuple[int, ...], ...]  # of the columns, in each stratum
    fine_edges: Mapping[str, tuple[float, ...]] = field(default_factory=dict)  # of the columns that are cut anew

    @property
    def is_coded(self) -> bool:
        """Say whether the strata are the codes of one variable."""
        return len(self.places) == 1 and not self.fine_edges

    @cached_property
    def variable(self) -> Variable:
        """The strata as the states of one column."""
        if len(self.columns) == 1:
            return self.columns[0]
        labels = (_JOINER.join(column.states[k] for column, k in self.answers(c)) for c in range(len(self.states)))
        return Variable(_JOINER.join(column.name for column in self.columns), tuple(labels))

    def answers(self, stratum: int) -> list[tuple[Variable, int]]:
        return list(zip(self.columns, self.states[stratum], strict=True))

    def of_rows(self, block: Block) -> Array:
        """Return each row's stratum, or -1."""
        if len(self.places) == 1:
            return self._codes(block)[0]
        index = {states: k for k, states in enumerate(self.states)}
        found, kind = _distinct_columns(self._codes(block))
        return np.array([index.get(states, -1) for states in found], code_type(len(index)))[kind]

    def appended_to(self, block: Block) -> Block:
        return replace(block, codes=np.vstack([block.codes, self.of_rows(block).astype(code_type(len(self.states)))]))

    def combinations_in(self, blocks: Iterable[Block]) -> set[tuple[int, ...]]:
        """Return the states that the columns have together in some row."""
        return {states for block in blocks for states in _distinct_columns(self._codes(block))[0] if min(states) >= 0}

    def _codes(self, block: Block) -> Array:
        return np.array(
            [
                fine_codes(x, self.fine_edges[x.name], block, place)
                if x.name in self.fine_edges
                else block.codes[place]
                for x, place in zip(self.columns, self.places, strict=True)
            ]
        )


def _distinct_columns(codes: Array) -> tuple[list[tuple[int, ...]], Array]:
    """Like ``np.unique`` along the rows, which sorts them as bytes and is far slower."""
    kind = np.zeros(codes.shape[1], np.int64)
    for column in codes.astype(np.int64):
        kind = pd.factorize(kind * (column.max(initial=0) + 2) + column + 1)[0]
    example = np.empty(kind.max(initial=-1) + 1, np.intp)
    example[kind] = np.arange(len(kind))
    return list(map(tuple, codes[:, example].T.tolist())), kind
