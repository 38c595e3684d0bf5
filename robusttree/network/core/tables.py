"""The score's part that comes from tables. ``T(D)`` is ``Σ c·ln c`` over the table of the categories ``D``."""

import math

import numpy as np

from robusttree.arrays import Array
from robusttree.network.core.compiling import compiled, count_bits
from robusttree.network.core.records import BIT_CELLS, Rows, Scratch


@compiled
def _x_log_x(rows: Rows, count: float) -> float:
    if len(rows.weights) == 0:
        return rows.x_log_x[int(count)]
    return count * math.log(count) if count > 0 else 0.0


@compiled
def number_cells(rows: Rows, scratch: Scratch, categories: Array, count: int) -> None:
    """Give each row its cell in the table of some categories."""
    cells = scratch.cells
    for row in range(len(cells)):
        cells[row] = 0
    for k in range(count):
        codes, size = rows.codes[categories[k]], np.int32(rows.sizes[categories[k]])
        for row in range(len(cells)):
            cells[row] = cells[row] * size + codes[row]


@compiled
def log_likelihood_by_rows(rows: Rows, scratch: Scratch, child: int, cells: int, extra: int) -> float:
    """Return ``T(D ∪ child) − T(D)``. ``D`` is the categories of ``number_cells``, and ``extra`` unless that is -1."""
    counts, own, size = scratch.counts, rows.codes[child], rows.sizes[child]
    other, states = rows.codes[max(extra, 0)], rows.sizes[extra] if extra >= 0 else 1
    step = size if extra >= 0 else 0
    for cell in range(cells * states * size):
        counts[cell] = 0.0
    for row in range(len(own)):
        place = np.uint64(scratch.cells[row] * states * size + other[row] * step + own[row])
        counts[place] += rows.weights[row] if len(rows.weights) else 1.0
    total = 0.0
    for group in range(cells * states):
        group_rows = 0.0
        for cell in range(group * size, (group + 1) * size):
            group_rows += counts[cell]
            total += _x_log_x(rows, counts[cell])
        total -= _x_log_x(rows, group_rows)
    return total


@compiled
def _both(first: Array, second: Array) -> int:
    """Count the rows that two sets share."""
    count = 0
    for word in range(len(first)):
        count += count_bits(first[word] & second[word])
    return count


@compiled
def split_into_cells(rows: Rows, scratch: Scratch, categories: Array, count: int, child: int) -> int:
    """Put the rows of each cell of the family's table into the first of ``cell_bits``, and return how many cells.

    Empty cells are left out, and so are groups in which the child has only one state: they add nothing to a score.
    """
    source, cells = (count + 1) % 2, 1
    for word in range(rows.bits.shape[1]):
        scratch.cell_bits[source, 0, word] = ~np.uint64(0)
    for k in range(count + 1):
        column, found = categories[k] if k < count else child, 0
        for cell in range(cells):
            whole, first = scratch.cell_bits[source, cell], found
            for state in range(rows.sizes[column]):
                own, part, size = rows.bits[rows.first_bits[column] + state], scratch.cell_bits[1 - source, found], 0
                for word in range(len(part)):
                    part[word] = whole[word] & own[word]
                    size += count_bits(part[word])
                scratch.cell_rows[found], scratch.cell_group[found] = size, cell
                found += size > 0
            if k == count and found == first + 1:
                found = first
        source, cells = 1 - source, found
    return cells


@compiled
def log_likelihood_by_bits(rows: Rows, scratch: Scratch, cells: int, extra: int) -> float:
    """The same as by rows, from the cells of ``split_into_cells``. The last state's count is what the others leave."""
    states, margin, total = rows.sizes[extra] if extra >= 0 else 1, scratch.margin, 0.0
    for state in range(states):
        margin[state] = 0.0
    for cell in range(cells):
        left = scratch.cell_rows[cell]
        for state in range(states):
            count = (
                left
                if state == states - 1
                else _both(scratch.cell_bits[0, cell], rows.bits[rows.first_bits[extra] + state])
            )
            left -= count
            margin[state] += count
            total += rows.x_log_x[count]
        if cell + 1 == cells or scratch.cell_group[cell + 1] != scratch.cell_group[cell]:
            for state in range(states):
                total -= rows.x_log_x[int(margin[state])]
                margin[state] = 0.0
    return total


@compiled
def can_use_bits(rows: Rows, family_cells: float) -> bool:
    return len(rows.bits) > 0 and family_cells <= BIT_CELLS
