"""Some of the kept rows in memory, for work whose next step depends on the last and so cannot add up."""

import operator
import sys
import zlib
from collections.abc import Iterable
from dataclasses import replace
from functools import partial

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block, join_small_blocks
from robusttree.data.counting.kept_rows import KeptRows

MOST_ROWS = 50_000


def sample_rows(rows: KeptRows, lines: int, places: Array) -> Block:
    """Return the variables at ``places`` in all rows, or else in a seeded sample of about ``MOST_ROWS``."""
    parts = rows.total(partial(_sample_blocks, MOST_ROWS / lines, places), operator.add)
    (joined,) = join_small_blocks(parts, sys.maxsize)
    return joined


def _sample_blocks(share: float, places: Array, blocks: Iterable[Block]) -> list[Block]:
    parts: list[Block] = []
    for block in blocks:
        if share < 1:
            rng = np.random.default_rng([zlib.crc32(block.codes[places, :64].tobytes()), len(parts)])
            block = block.rows(np.flatnonzero(rng.random(block.size) < share))
        parts.append(replace(block, codes=block.codes[places]))
    return parts
