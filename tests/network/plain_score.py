"""The score in NumPy, as an oracle for the compiled one.

A set ``A`` of columns has the categories ``D``, with ``q`` cells and ``k`` indicators, and ``o`` numbers. With ``R``
the correlations of all scores and indicators, its fit and its price are::

    Σ c·ln c over the table of D  −  n/2·(ln det R[A] − ln det R[D])
    ln n·(q/4 + 3/8·(o·k + o(o−1)/2))

A column with its parents scores the fit less the price of them all, less the same of the parents alone.
"""

import math
from functools import cached_property
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtrs
from scipy.special import xlogy

from robusttree.arrays import Array
from robusttree.network.scored_rows import ScoredRows

_SHRINKAGE = 1e-4
_ROWS_AT_ONCE = 4096
_FEW_CELLS = 200  # of a family with one more parent; up to here, counting by bits is the faster way
_SMALL_BLOCK = 4  # up to here, the indicators of different categories are padded to one size


ColumnSet = int


def set_of(columns: Any) -> ColumnSet:
    return sum({1 << int(column) for column in columns})


def members(columns: ColumnSet) -> list[int]:
    found = []
    while columns:
        lowest = columns & -columns
        found.append(lowest.bit_length() - 1)
        columns ^= lowest
    return found


class PlainScore:
    """Of rows with no gap. What it has worked out for a set is kept."""

    def __init__(self, rows: ScoredRows) -> None:
        self._rows, self.n = rows, float(rows.row_weights.sum())
        self._codes: Array = np.zeros(rows.states.shape, np.int32)  # of the states that occur; 0 for a number
        for k in np.flatnonzero(~rows.is_number):
            self._codes[k] = ((np.bincount(rows.states[k]) > 0).cumsum() - 1)[rows.states[k]]
        self.sizes = self._codes.max(axis=1, initial=0).astype(np.int64) + 1
        self._is_number, self._numbers = rows.is_number, set_of(np.flatnonzero(rows.is_number))
        self._size_list: list[int] = self.sizes.tolist()
        self._widths = np.where(rows.is_number, 1, self.sizes - 1)
        self._starts = np.append(0, self._widths.cumsum())
        self._ranges = [range(*ends) for ends in pairwise(self._starts.tolist())]
        self._fits: dict[ColumnSet, float] = {}

    def fit(self, columns: ColumnSet) -> float:
        if columns not in self._fits:
            categories = columns & ~self._numbers
            if columns == categories:
                found = self._x_log_x(np.bincount(self._cells(columns)[0], self._rows.weights)).sum()
            else:
                found = self.fit(categories) - self.n / 2 * (self._log_det(columns) - self._log_det(categories))
            self._fits[columns] = float(found)
        return self._fits[columns]

    def price(self, columns: ColumnSet) -> float:
        return float(self._price(*self._shape(columns)))

    def of_family(self, child: int, parents: ColumnSet) -> float:
        family = parents | 1 << child
        return self.fit(family) - self.fit(parents) - self.price(family) + self.price(parents)

    def gains(self, child: int, parents: ColumnSet, candidates: Array) -> Array:
        """Return what each candidate would add to ``of_family`` as one more parent."""
        if self._is_number[child]:
            prices = 3 / 8 * math.log(max(self.n, 2)) * self._widths[candidates]
            return -self.n / 2 * self._log_shares_left(child, parents, candidates) - prices
        family, is_number = parents | 1 << child, self._is_number[candidates]
        gains, categories = (
            self._added_price(parents, candidates) - self._added_price(family, candidates),
            candidates[~is_number],
        )
        if len(categories):
            gains[~is_number] += self._table_gains(child, parents & ~self._numbers, categories)
        if parents & self._numbers:
            gains -= self.n / 2 * self._log_shares_left(child, parents, candidates)
            gains[~is_number] += self.n / 2 * self._log_shares_left(child, parents & ~self._numbers, categories)
        elif len(categories) < len(candidates):
            gains[is_number] -= self.n / 2 * self._log_shares_left(child, parents, candidates[is_number])
        return gains

    def _shape(self, columns: ColumnSet) -> tuple[float, int, int]:
        """Return the cells, the indicators and the numbers of a set."""
        sizes = [self._size_list[k] for k in members(columns)]
        return float(math.prod(sizes)), sum(sizes) - len(sizes), (columns & self._numbers).bit_count()

    def _price(self, cells: Any, indicators: Any, numbers: Any) -> Any:
        return math.log(max(self.n, 2)) * (cells / 4 + 3 / 8 * numbers * (indicators + (numbers - 1) / 2))

    def _added_price(self, columns: ColumnSet, candidates: Array) -> Array:
        (cells, indicators, numbers), sizes = self._shape(columns), self.sizes[candidates]
        larger = self._price(cells * sizes, indicators + sizes - 1, numbers + self._is_number[candidates])
        return larger - self._price(cells, indicators, numbers)

    @cached_property
    def _whole_x_log_x(self) -> Array:
        counts = np.arange(self._codes.shape[1] + 1.0)
        return xlogy(counts, counts)

    def _x_log_x(self, counts: Array) -> Array:
        return xlogy(counts, counts) if counts.dtype.kind == "f" else self._whole_x_log_x.take(counts)

    def _cells(self, categories: ColumnSet) -> tuple[Array, int]:
        """Return each row's cell, and how many cells there are. They are never far more than the rows."""
        cells, count = np.zeros(self._codes.shape[1], np.int32), 1
        for k in members(categories):
            cells, count = cells * self._size_list[k] + self._codes[k], count * self._size_list[k]
            if count > len(cells):
                occurs = np.bincount(cells) > 0
                cells, count = (occurs.cumsum(dtype=np.int32) - 1)[cells], int(occurs.sum())
        return cells, count

    def _table_gains(self, child: int, parents: ColumnSet, candidates: Array) -> Array:
        """Return the rows times the information of the child and each candidate, given the parents."""
        sizes = self.sizes[candidates]
        firsts, states = sizes.cumsum() - sizes, int(sizes.sum())
        if self._rows.weights is None and self._shape(parents | 1 << child)[0] * states <= _FEW_CELLS * len(candidates):
            counts = self._counts_by_bits(child, parents, candidates)
        else:
            cells, count = self._cells(parents)
            cells, count = self._codes[child] * count + cells, count * self._size_list[child]
            index = (self._codes[candidates] + firsts[:, None]) * count + cells
            weights = None if self._rows.weights is None else np.tile(self._rows.weights, len(candidates))
            counts = np.bincount(index.ravel(), weights, states * count).reshape(states, self._size_list[child], -1)
        by_state = self._x_log_x(counts).sum(axis=(1, 2)) - self._x_log_x(counts.sum(axis=1)).sum(axis=1)
        return np.add.reduceat(by_state, firsts) - (self.fit(parents | 1 << child) - self.fit(parents))

    @cached_property
    def _bits(self) -> list[Array]:
        """For each column, ``[state, word]``: a bit for each row that has the state."""
        padded = np.pad(self._codes, ((0, 0), (0, -self._codes.shape[1] % 64)), constant_values=-1)
        marks = (codes == np.arange(size)[:, None] for codes, size in zip(padded, self._size_list, strict=True))
        return [np.packbits(each, axis=1).view(np.uint64) for each in marks]

    def _counts_by_bits(self, child: int, parents: ColumnSet, candidates: Array) -> Array:
        """Return ``[candidate's state, child's state, parents' cell]``."""
        cells = self._bits[child]
        for k in members(parents):
            cells = (cells[:, None] & self._bits[k]).reshape(-1, cells.shape[1])
        states = np.concatenate([self._bits[k] for k in candidates.tolist()])
        counts = np.bitwise_count(states[:, None] & cells).sum(axis=-1, dtype=np.min_scalar_type(self._codes.shape[1]))
        return counts.reshape(len(states), self._size_list[child], -1)

    @cached_property
    def correlations(self) -> Array:
        """Of all scores and indicators, with one more of nothing for padding."""
        rows, owner = self._rows, np.repeat(np.arange(len(self.sizes)), self._widths)
        state, is_number = np.arange(len(owner)) - self._starts[owner] + 1, self._is_number[owner]
        products, sums = np.zeros((len(owner),) * 2), np.zeros(len(owner))
        for start in range(0, self._codes.shape[1], _ROWS_AT_ONCE):
            part = slice(start, start + _ROWS_AT_ONCE)
            values = (self._codes[owner, part] == state[:, None]).astype(float)
            values[is_number] = rows.scores[self._is_number, part]
            sums += values @ rows.row_weights[part]
            values *= np.sqrt(rows.row_weights[part])
            products += values @ values.T
        covariance = products - np.outer(sums, sums) / self.n
        spread = np.sqrt(np.where(covariance.diagonal() > 1e-12 * self.n, covariance.diagonal(), np.inf))
        found = np.pad((1 - _SHRINKAGE) * covariance / np.outer(spread, spread), (0, 1))
        np.fill_diagonal(found, 1)
        return found

    def _places(self, columns: ColumnSet) -> list[int]:
        return [place for k in members(columns) for place in self._ranges[k]]

    def _log_det(self, columns: ColumnSet) -> float:
        if not (places := self._places(columns)):
            return 0.0
        root = dpotrf(self.correlations.take(places, axis=0).take(places, axis=1))[0]
        return 2 * sum(map(math.log, root.diagonal().tolist()))

    def _log_shares_left(self, child: int, parents: ColumnSet, candidates: Array) -> Array:
        """Return the logarithm of Wilks's lambda for the child and each candidate, given the parents.

        For two numbers it is ``ln(1 − r²)``, with their partial correlation ``r``.
        """
        own, widths = self._ranges[child], self._widths[candidates]
        if not own or not len(candidates):
            return np.zeros(len(candidates))
        places = self._places(parents) + list(own)
        across = self.correlations.take(places, axis=0)
        # Rows that are uncorrelated: first for the parents, then for what the child adds to them.
        whitened = dtrtrs(dpotrf(across.take(places, axis=1), lower=True)[0], across, lower=True)[0]
        by_parents, squares = len(places) - len(own), whitened.take(self._starts[candidates], axis=1) ** 2
        left = 1 - squares[:by_parents].sum(axis=0)
        found = np.log(np.maximum(1 - squares[by_parents:].sum(axis=0) / left, 1e-12))
        if widths.max() > 1:
            padded = np.where(widths > 1, np.maximum(widths, _SMALL_BLOCK), 0)
            for width in set(padded.tolist()) - {0}:
                chosen, steps = padded == width, np.arange(width)
                blocks = np.where(steps < widths[chosen, None], self._starts[candidates[chosen], None] + steps, -1)
                within = self.correlations[blocks[:, :, None], blocks[:, None]]
                within[(blocks < 0)[:, :, None] & (steps[:, None] != steps)] = 0
                first, second = whitened[:by_parents].T[blocks], whitened[by_parents:].T[blocks]
                within -= first @ first.swapaxes(1, 2)
                found[chosen] = (
                    np.linalg.slogdet(within - second @ second.swapaxes(1, 2))[1] - np.linalg.slogdet(within)[1]
                )
        return found * (widths > 0)
