"""The arrays that the compiled functions work on."""

from typing import Any, NamedTuple

import numpy as np

from robusttree.arrays import Array

MOST_PARENTS = 16
MOST_CATEGORIES = 6  # among the parents of a category
MOST_CELLS = 100_000  # of a category's table with those
FEW_COLUMNS = 6  # up to here, every set of parents and every order is tried
BIT_CELLS = 512  # of a table, up to which it may be counted by bits
TIE = 1e-6
NEGLIGIBLE = 14.0  # a set that scores this much less is drawn less than once in a thousand times
# Given a plain literal, Numba would compile a function once more.
ZERO: Any = np.int64(0)
NONE: Any = np.int64(-1)
YES: Any = np.bool_(True)
NO: Any = np.bool_(False)
_SLOTS, _ADDITIONS = 1 << 18, 1 << 23


class Rows(NamedTuple):
    """Rows with no missing cell. A category has an indicator for each state but the first; a number has its score."""

    codes: Array  # [column, row]: among the states that occur; 0 for a number
    weights: Array  # empty if all are 1
    sizes: Array  # the states of each category; 1 for a number
    is_number: Array
    starts: Array  # of each column's places in ``correlations``, and the end of the last
    correlations: Array  # of all scores and indicators
    bits: Array  # [state, word]: a bit for each row that has the state; empty with weights
    first_bits: Array  # where each column's states begin in ``bits``
    x_log_x: Array  # of each whole number up to the rows
    n: float
    log_n: float


class Choices(NamedTuple):
    """What may be a parent of what. The matrices are ``[child, parent]``."""

    candidates: Array  # each row lists a child's, in rising order; required parents are not among them
    counts: Array  # how many those are
    places: Array  # their first places in the correlations
    is_allowed: Array  # a candidate may be forbidden later
    is_required: Array  # symmetric
    has_required: Array  # for each column
    is_earlier: Array
    is_certain: Array  # knowledge rules out the opposite direction
    costs: Array  # of an arc, beside its penalty in the score
    handicaps: Array  # [child, candidate's place]: exp(2·(penalty + cost)/n), for a regression
    is_regression: Array  # the column is a number, and each of its possible parents has one place
    keys: Array  # [as a parent or as the child, column]: random words, which are combined into a family's key


class Scratch(NamedTuple):
    """Room for the score's intermediate results."""

    cells: Array  # of each row
    counts: Array
    margin: Array
    cell_bits: Array  # [one of two buffers, cell, word]
    cell_rows: Array
    cell_group: Array  # the parents' cell that each cell of a family belongs to
    categories: Array  # among the parents
    places: Array
    root: Array  # a Cholesky factor
    others: Array  # the candidates that are being weighed, by their place in the list
    other_places: Array  # and their places in the correlations
    whitened: Array  # [the family's place, other place]
    within: Array  # [without or with the child, place, place]
    gains: Array  # by the candidate's place
    family: Array  # [one of three buffers, parent]
    factor: Array  # [parent, candidate]: the rows of a growing Cholesky factor
    variances: Array  # of each candidate, given the parents so far
    covariances: Array  # of each candidate with the child, given those
    barriers: Array  # 0 for a candidate that may be chosen, and else more than any gain
    margins: Array  # by how little each candidate has missed being chosen

    @classmethod
    def for_rows(cls, rows: Rows) -> "Scratch":
        widths, columns = np.sort(np.diff(rows.starts)), len(rows.sizes) + MOST_PARENTS + 1
        places, widest = int(widths[-MOST_PARENTS - 1 :].sum()) + 1, int(widths[-1]) + 1
        return cls(
            cells=np.empty(rows.codes.shape[1], np.int32),
            counts=np.empty(MOST_CELLS),
            margin=np.empty(int(rows.sizes.max())),
            cell_bits=np.empty((2, BIT_CELLS + 1, rows.bits.shape[1]), np.uint64),
            cell_rows=np.empty(BIT_CELLS + 1, np.int64),
            cell_group=np.empty(BIT_CELLS + 1, np.int64),
            categories=np.empty(MOST_PARENTS + 1, np.int64),
            places=np.empty(places, np.int64),
            root=np.empty((places, places)),
            others=np.empty(columns, np.int64),
            other_places=np.empty(int(widths.sum()) + 1, np.uint64),
            whitened=np.empty((places, int(widths.sum()) + 1)),
            within=np.empty((2, widest, widest)),
            gains=np.empty(columns),
            family=np.empty((3, MOST_PARENTS + 1), np.int64),
            factor=np.empty((MOST_PARENTS + 1, columns)),
            variances=np.empty(columns),
            covariances=np.empty(columns),
            barriers=np.empty(columns),
            margins=np.empty(columns),
        )


class Cache(NamedTuple):
    """A hash table of families. Each value depends on its family alone, so what is in it changes no result."""

    keys: Array  # 0 for a free slot
    scores: Array
    first: Array  # of the family's ranked additions; -1 until they are worked out
    last: Array
    shrunk_scores: Array
    shrunk: Array  # a bit for each parent that stays; -1 until that is worked out
    added_columns: Array
    added_gains: Array
    used: Array  # slots, and additions

    @classmethod
    def empty(cls) -> "Cache":
        first, last, shrunk = np.empty((3, _SLOTS), np.int32)
        return cls(
            keys=np.zeros(_SLOTS, np.uint64),
            scores=np.empty(_SLOTS),
            first=first,
            last=last,
            shrunk_scores=np.empty(_SLOTS),
            shrunk=shrunk,
            added_columns=np.empty(_ADDITIONS, np.int32),
            added_gains=np.empty(_ADDITIONS),
            used=np.zeros(2, np.int64),
        )


class Order(NamedTuple):
    """An order of the columns, with each one's parents among those before it.

    ``scores``, ``parents``, ``counts`` and ``is_decisive`` have two more rows, for trying things out.
    """

    columns: Array
    scores: Array
    parents: Array  # each row lists a column's
    counts: Array
    is_decisive: Array  # a choice stays as long as each of these columns stays on its side of the child
    is_before: Array  # the column whose parents are being chosen
    place_scores: Array
    turns: Array  # the columns, as they take their turns in a sweep
    random: Array  # the generator's state
    reach: int  # how many neighbouring places a move chooses among

    @classmethod
    def of(cls, columns: Array, seed: int) -> "Order":
        size = len(columns)
        return cls(
            columns=np.array(columns, np.int64),
            scores=np.zeros(size + 2),
            parents=np.zeros((size + 2, MOST_PARENTS + 1), np.int64),
            counts=np.zeros(size + 2, np.int64),
            is_decisive=np.zeros((size + 2, size), bool),
            is_before=np.zeros(size, bool),
            place_scores=np.zeros(max(size + 1, 2 << FEW_COLUMNS)),
            turns=np.arange(size, dtype=np.int64),
            random=np.array([seed], np.uint64),
            reach=size,
        )


class ParentSets(NamedTuple):
    """One network, and how often each arc was in those before it. The matrices are ``[child, parent]``."""

    parents: Array
    counts: Array
    is_arc: Array
    is_fixed: Array  # every equivalent network that agrees with the knowledge has this direction
    arcs_seen: Array
    fixed_seen: Array

    @classmethod
    def empty(cls, size: int) -> "ParentSets":
        return cls(
            parents=np.zeros((size, MOST_PARENTS + 1), np.int64),
            counts=np.zeros(size, np.int64),
            is_arc=np.zeros((size, size), bool),
            is_fixed=np.zeros((size, size), bool),
            arcs_seen=np.zeros((size, size), np.int32),
            fixed_seen=np.zeros((size, size), np.int32),
        )
