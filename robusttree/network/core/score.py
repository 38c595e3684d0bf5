"""One penalised likelihood for categories and numbers, under which equivalent networks tie.

A set ``A`` of columns has the categories ``D``, with ``q`` cells and ``k`` indicators, and ``o`` numbers. With ``R``
the correlations of all scores and indicators, its log-likelihood and its penalty are::

    Σ c·ln c over the table of D  −  n/2·(ln det R[A] − ln det R[D])
    ln n·(q/4 + 3/8·(o·k + o(o−1)/2))

A column with its parents scores the log-likelihood less the penalty of them all, less the same of the parents alone.
"""

import math

from robusttree.arrays import Array
from robusttree.network.core.compiling import compiled, inlined
from robusttree.network.core.normal import factor_family, log_unexplained, log_wilks, whiten
from robusttree.network.core.records import (
    MOST_CATEGORIES,
    MOST_CELLS,
    MOST_PARENTS,
    NEGLIGIBLE,
    NO,
    NONE,
    YES,
    ZERO,
    Choices,
    Rows,
    Scratch,
)
from robusttree.network.core.tables import (
    can_use_bits,
    log_likelihood_by_bits,
    log_likelihood_by_rows,
    number_cells,
    split_into_cells,
)

_BITS_OR_ROWS = 200  # cells times further states, at which both ways to count take as long


@compiled
def _categories_among(rows: Rows, scratch: Scratch, parents: Array, count: int) -> tuple[int, float]:
    """List them in ``scratch.categories``, and return how many they are, and their cells."""
    found, cells = ZERO, 1.0
    for k in range(count):
        if not rows.is_number[parents[k]]:
            scratch.categories[found] = parents[k]
            found += 1
            cells *= rows.sizes[parents[k]]
    return found, cells


@compiled
def family_penalty(rows: Rows, child: int, parents: Array, count: int) -> float:
    cells, numbers, places = 1.0, 0, 0
    for k in range(count):
        cells *= rows.sizes[parents[k]]
        numbers += rows.is_number[parents[k]]
        places += rows.sizes[parents[k]] - 1 + rows.is_number[parents[k]]
    if rows.is_number[child]:
        return rows.log_n * 3 / 8 * places
    return rows.log_n * (rows.sizes[child] - 1) * (cells / 4 + 3 / 8 * numbers)


@compiled
def family_log_likelihood(rows: Rows, scratch: Scratch, child: int, parents: Array, count: int) -> float:
    """Required parents can make a table too large to count. It is then taken to explain nothing."""
    if rows.is_number[child]:
        return -rows.n / 2 * log_unexplained(rows, scratch, parents, count, child)
    categories, cells = _categories_among(rows, scratch, parents, count)
    if cells * rows.sizes[child] > MOST_CELLS:
        return -rows.n * math.log(rows.sizes[child])
    if can_use_bits(rows, cells * rows.sizes[child]):
        occupied = split_into_cells(rows, scratch, scratch.categories, categories, child)
        total = log_likelihood_by_bits(rows, scratch, occupied, NONE)
    else:
        number_cells(rows, scratch, scratch.categories, categories)
        total = log_likelihood_by_rows(rows, scratch, child, int(cells), NONE)
    if categories < count:
        total -= rows.n / 2 * log_unexplained(rows, scratch, parents, count, child)
        total += rows.n / 2 * log_unexplained(rows, scratch, scratch.categories, categories, child)
    return total


@inlined
def family_score(rows: Rows, choices: Choices, scratch: Scratch, child: int, parents: Array, count: int) -> float:
    total = family_log_likelihood(rows, scratch, child, parents, count) - family_penalty(rows, child, parents, count)
    for k in range(count):
        total -= choices.costs[child, parents[k]]
    return total


@inlined
def addition_gains(rows: Rows, choices: Choices, scratch: Scratch, child: int, parents: Array, count: int) -> None:
    """Put into ``scratch.gains`` what each candidate would add to the score, or -inf if it is out of reach."""
    categories, cells = _categories_among(rows, scratch, parents, count)
    candidates, gains, is_number = choices.candidates[child], scratch.gains, rows.is_number[child]
    penalty = family_penalty(rows, child, parents, count)
    for place in range(choices.counts[child]):
        other = candidates[place]
        is_open = count < MOST_PARENTS
        for k in range(count):
            is_open = is_open and parents[k] != other
        if not is_number and not rows.is_number[other]:
            is_open = (
                is_open and categories < MOST_CATEGORIES and cells * rows.sizes[child] * rows.sizes[other] <= MOST_CELLS
            )
        parents[count] = other
        gains[place] = (
            penalty - family_penalty(rows, child, parents, count + 1) - choices.costs[child, other]
            if is_open
            else -math.inf
        )
    if not is_number:
        _add_table_gains(rows, choices, scratch, child, categories, cells, categories == count)
    if len(rows.correlations) > 0:
        is_mixed = is_number or categories < count
        _add_normal_gains(rows, choices, scratch, child, parents, count, -rows.n / 2, is_mixed, YES)
        if is_mixed and not is_number:  # what the table has counted already
            _add_normal_gains(rows, choices, scratch, child, scratch.categories, categories, rows.n / 2, YES, NO)


@inlined
def _add_table_gains(
    rows: Rows, choices: Choices, scratch: Scratch, child: int, categories: int, cells: float, are_all: bool
) -> None:
    """Add the rows times the information of the child and each category, given the categories among the parents."""
    if cells * rows.sizes[child] > MOST_CELLS:
        return
    by_bits = can_use_bits(rows, cells * rows.sizes[child])
    is_numbered, occupied = not by_bits, ZERO
    if by_bits:
        occupied = split_into_cells(rows, scratch, scratch.categories, categories, child)
        before = log_likelihood_by_bits(rows, scratch, occupied, NONE)
    else:
        number_cells(rows, scratch, scratch.categories, categories)
        before = log_likelihood_by_rows(rows, scratch, child, int(cells), NONE)
    for place in range(choices.counts[child]):
        other = choices.candidates[child, place]
        if rows.is_number[other] or scratch.gains[place] == -math.inf:
            continue
        if are_all and scratch.gains[place] - before < -NEGLIGIBLE:  # not even explaining all that is left would do
            scratch.gains[place] = -math.inf
        elif by_bits and occupied * (rows.sizes[other] - 1) <= _BITS_OR_ROWS:
            scratch.gains[place] += log_likelihood_by_bits(rows, scratch, occupied, other) - before
        else:
            if not is_numbered:
                number_cells(rows, scratch, scratch.categories, categories)
                is_numbered = True
            scratch.gains[place] += log_likelihood_by_rows(rows, scratch, child, int(cells), other) - before


@compiled
def _add_normal_gains(
    rows: Rows,
    choices: Choices,
    scratch: Scratch,
    child: int,
    parents: Array,
    count: int,
    factor: float,
    of_categories: bool,
    of_numbers: bool,
) -> None:
    """Add a multiple of the logarithm of Wilks's lambda, for the candidates of these kinds."""
    others, places = ZERO, ZERO
    for place in range(choices.counts[child]):
        other = choices.candidates[child, place]
        if scratch.gains[place] > -math.inf and (of_numbers if rows.is_number[other] else of_categories):
            scratch.others[others] = place
            others += 1
            for own in range(rows.starts[other], rows.starts[other + 1]):
                scratch.other_places[places] = own
                places += 1
    if places == 0:
        return
    given, first = factor_family(rows, scratch, parents, count, child), ZERO
    size = given + rows.starts[child + 1] - rows.starts[child]
    whiten(rows, scratch, size, places)
    for place in scratch.others[:others]:
        other = choices.candidates[child, place]
        width = rows.starts[other + 1] - rows.starts[other]
        scratch.gains[place] += factor * log_wilks(rows, scratch, given, size, first, width)
        first += width
