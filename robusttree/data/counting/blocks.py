"""Coded rows: each cell as the index of its state."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.columns.coding import Coder
from robusttree.data.columns.selection import Rows
from robusttree.data.columns.variable import Variable
from robusttree.data.formats.cells import code_type
from robusttree.data.frequencies import code_totals
from robusttree.data.options import ReadOptions

BLOCK_CELLS = 12 << 20
_BYTES_A_VALUE = 4
_FEWEST_ROWS = 8_000  # each block costs some time for every pair of states


@dataclass(frozen=True)
class Block:
    codes: Array  # [variable, row], with -1 for a missing cell
    weights: Floats | None
    clusters: Array | None = None
    values: Mapping[str, Array] = field(default_factory=dict)  # by measurement, from ``Variable.centred_values``

    @property
    def size(self) -> int:
        return int(self.codes.shape[1])

    @property
    def nbytes(self) -> int:
        return sum(
            each.nbytes for each in (self.codes, self.weights, self.clusters, *self.values.values()) if each is not None
        )

    def scaled(self, factor: float) -> "Block":
        return self if factor == 1 or self.weights is None else replace(self, weights=self.weights * factor)

    def rows(self, chosen: slice | Array) -> "Block":
        """``chosen`` is a slice, or the rows' indices."""
        weights, clusters = (None if each is None else each[chosen] for each in (self.weights, self.clusters))
        codes = self.codes[:, chosen] if isinstance(chosen, slice) else self.codes.take(chosen, axis=1)
        return Block(codes, weights, clusters, {name: values[chosen] for name, values in self.values.items()})

    def squared(self) -> "Block":
        return self if self.weights is None else replace(self, weights=self.weights**2)


def coded_blocks(chunks: Iterable[Rows], variables: Sequence[Variable], options: ReadOptions) -> Iterator[Block]:
    """The blocks are copies, so they do not change when the caller's frame does."""
    dtype = code_type(max((len(variable.states) for variable in variables), default=0))
    measured = {k: x for k, x in enumerate(variables) if x.bins and not options.are_new_rows}
    step = max(BLOCK_CELLS // max(len(variables) + _BYTES_A_VALUE * len(measured), 1), _FEWEST_ROWS)

    def pieces() -> Iterator[Block]:
        for rows in chunks:
            codes = list(map(Coder(rows.columns, rows.size, options).codes, variables))
            values = {
                x.name: x.centred_values(rows.columns[x.name], codes[k], options)
                for k, x in measured.items()
                if x.name in rows.columns
            }
            for start in range(0, rows.size if codes else 0, step):
                part = slice(start, start + step)
                weights, clusters = (None if x is None else x[part].copy() for x in (rows.weights, rows.clusters))
                own = {name: column[part] for name, column in values.items()}
                yield Block(np.array([column[part] for column in codes], dtype), weights, clusters, own)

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


def even_blocks(blocks: Iterable[Block], rows: int) -> Iterator[Block]:
    """Yield blocks of at most this many rows, and seldom of far fewer. They have no ``values``."""
    for block in join_small_blocks((replace(each, values={}) for each in blocks), rows):
        yield from (block.rows(slice(start, start + rows)) for start in range(0, block.size, rows))


def _join_blocks(blocks: list[Block]) -> Block:
    if len(blocks) == 1:
        return blocks[0]
    codes = np.concatenate([block.codes for block in blocks], axis=1)
    keys = [block.clusters for block in blocks if block.clusters is not None]
    clusters = np.concatenate(keys) if keys else None
    values = {
        name: np.concatenate([block.values[name] for block in blocks])
        for name in blocks[0].values
        if all(name in block.values for block in blocks)
    }
    if all(block.weights is None for block in blocks):
        return Block(codes, None, clusters, values)
    weights = np.concatenate([np.ones(block.size) if block.weights is None else block.weights for block in blocks])
    return Block(codes, weights, clusters, values)


def state_totals(block: Block, sizes: Sequence[int]) -> Floats:
    """Return the weight of every state, variable after variable."""
    totals = [code_totals(codes, size, block.weights) for codes, size in zip(block.codes, sizes, strict=True)]
    return np.concatenate(totals, dtype=float)
