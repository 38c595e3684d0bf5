"""Coded rows: each cell as the index of its state."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.columns.coding import Coder
from robusttree.data.columns.selection import Rows
from robusttree.data.columns.variable import Variable
from robusttree.data.formats.cells import code_type
from robusttree.data.options import ReadOptions

BLOCK_CELLS = 12 << 20
_FEWEST_ROWS = 8_000  # each block costs some time for every pair of states


@dataclass(frozen=True)
class Block:
    codes: Array  # [variable, row], with -1 for a missing cell
    weights: Floats | None

    @property
    def size(self) -> int:
        return int(self.codes.shape[1])

    @property
    def nbytes(self) -> int:
        return self.codes.nbytes + (0 if self.weights is None else self.weights.nbytes)

    def scaled(self, factor: float) -> "Block":
        return self if factor == 1 or self.weights is None else Block(self.codes, self.weights * factor)

    def rows(self, start: int, stop: int) -> "Block":
        return Block(self.codes[:, start:stop], None if self.weights is None else self.weights[start:stop])


def coded_blocks(chunks: Iterable[Rows], variables: Sequence[Variable], options: ReadOptions) -> Iterator[Block]:
    """The blocks are copies, so they do not change when the caller's frame does."""
    dtype = code_type(max((len(variable.states) for variable in variables), default=0))
    step = max(BLOCK_CELLS // max(len(variables), 1), _FEWEST_ROWS)

    def pieces() -> Iterator[Block]:
        for rows in chunks:
            codes = list(map(Coder(rows.columns, rows.size, options).codes, variables))
            for start in range(0, rows.size if codes else 0, step):
                weights = None if rows.weights is None else rows.weights[start : start + step].copy()
                yield Block(np.array([column[start : start + step] for column in codes], dtype), weights)

    return join_small_blocks(pieces(), step // 2)


def join_small_blocks(blocks: Iterable[Block], least: int) -> Iterator[Block]:
    """Join neighbours until they have at least this many rows."""
    waiting: list[Block] = []
    size = 0
    for block in blocks:
        waiting.append(block)
        size += block.size
        if size >= least:
            yield _join_blocks(waiting)
            waiting, size = [], 0
    if waiting:
        yield _join_blocks(waiting)


def _join_blocks(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    codes = np.concatenate([block.codes for block in blocks], axis=1)
    if all(block.weights is None for block in blocks):
        return Block(codes, None)
    return Block(codes, np.concatenate([np.ones(b.size) if b.weights is None else b.weights for b in blocks]))


def state_totals(block: Block, sizes: Sequence[int]) -> Floats:
    """Return the weight of every state, variable after variable."""
    totals = (
        np.bincount(codes.astype(np.intp) + 1, block.weights, size + 1)[1:]
        for codes, size in zip(block.codes, sizes, strict=True)
    )
    return np.concatenate(list(totals), dtype=float)
