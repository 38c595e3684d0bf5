"""The terms by which some given columns enter a regression: lines, curves and products."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations, islice

import numpy as np

from robusttree.adjusted.columns import FEW_VALUES, Variate
from robusttree.adjusted.design import Design
from robusttree.arrays import Array, Floats

_MOST_PRODUCTS = _MOST_CELLS = 200
_LOWEST_DEGREE, _HIGHEST_DEGREE = 3, 14
_ROWS_A_LINE = 10  # with fewer, the lines are shrunk too
_FARTHEST = 8  # standard deviations; a slip beyond that would be fitted by itself


@dataclass(frozen=True, eq=False)
class Terms:
    """Each is ``[row, term]``. A term that should be shrunk more is scaled down."""

    lines: Array  # a category's indicators, and a number's value and normal score
    curves: Array  # each number's polynomials in its rank
    products: Array  # of two columns, and the cells of all columns with few values

    @property
    def bends(self) -> Array:
        return np.hstack([self.curves, self.products])


def terms_of(variates: Sequence[Variate], rows: Array, design: Design, highest: int = _HIGHEST_DEGREE) -> Terms:
    """``design`` is that of these rows. The more they are, the higher is the degree of the curves."""
    degree = int(np.clip(round(1.5 * design.people**0.25), _LOWEST_DEGREE, max(highest, _LOWEST_DEGREE)))
    curves = (x.curves(rows, degree) * 2 / np.arange(1, degree + 1) for x in variates if x.is_smooth)
    parts = (lines_of(x, rows, design) for x in variates), curves, _products(variates, rows, design)
    return Terms(*(np.column_stack([np.empty((len(rows), 0)), *part]) for part in parts))


def split_by_room(lines: Array, bends: Array, design: Design) -> tuple[Array, Array]:
    """Return the terms that are not to be shrunk, and those that are."""
    if lines.shape[1] * _ROWS_A_LINE <= design.worth:
        return lines, bends
    return lines[:, :0], np.hstack([6 * lines, bends])


def standardised(values: Floats, design: Design) -> Floats:
    centred = values - design.shares @ values
    centred = centred / max(np.abs(centred).max(), 1e-300)  # so that squares cannot overflow
    return (centred / max(math.sqrt(design.shares @ centred**2), 1e-300)).clip(-_FARTHEST, _FARTHEST)


def lines_of(variate: Variate, rows: Array, design: Design) -> Array:
    if variate.is_smooth and variate.values is not None and variate.scores is not None:
        return np.column_stack([standardised(x[rows], design) for x in (variate.values, variate.scores)])
    return variate.indicators(rows)[:, 1:]


def _products(variates: Sequence[Variate], rows: Array, design: Design) -> Iterator[Array]:
    few = [x for x in variates if x.size <= FEW_VALUES]
    if len(few) > 1:
        cells = np.zeros(len(rows), np.intp)
        for variate in few:
            cells = np.unique(cells * variate.size + variate.codes[rows], return_inverse=True)[1]
        if cells.max() < min(_MOST_CELLS, design.people / 3):
            yield 2.0 * (cells[:, None] == np.arange(cells.max() + 1))
        else:
            few = []
    factors = [
        standardised(x.scores[rows], design)[None]
        if x.values is not None and x.scores is not None
        else 2 * x.indicators(rows)[:, 1:].T
        for x in variates
    ]
    pairs = [(a, b) for a, b in combinations(range(len(variates)), 2) if not {variates[a], variates[b]} <= {*few}]
    pairs.sort(key=lambda pair: len(factors[pair[0]]) * len(factors[pair[1]]))
    yield from islice((x * y for a, b in pairs for x in factors[a] for y in factors[b]), _MOST_PRODUCTS)
