"""The links that only echo a bend.

The score sees a measurement as one straight line, or in a few bins. If two columns both follow it along a curve, it
takes what is left of that curve for a link between them.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cache, lru_cache
from itertools import count

import numpy as np
from scipy.special import chdtrc

from robusttree.adjusted.columns import Sample, Variate
from robusttree.adjusted.independence import Tests
from robusttree.adjusted.terms import standardised
from robusttree.arrays import Array
from robusttree.network.links import Links

_DEGREE = 6
_MOST_ROWS, _CLEAR_IN_A_SAMPLE = 6000, 30  # of more rows a sample is tested, if it shows the link with this χ²
_MOST_SLOW_TESTS = 150  # a table of many derived columns would need thousands
_LITTLE_LEFT = 0.5  # of a link's squared strength


class Bends:
    """Tests links again with curves for the measurements beside them.

    ``links`` has the rows, and ``measurements`` the columns that may bend. The search asks about the same link many
    times, so answers are kept.
    """

    def __init__(self, links: Links, measurements: Mapping[int, Variate]) -> None:
        size = len(links.design.weights)
        if is_sampled := size > _MOST_ROWS and bool(measurements):
            chosen = np.sort(np.random.default_rng(0).choice(size, _MOST_ROWS, replace=False))
            links, measurements = links.among(chosen), {k: own.of(chosen) for k, own in measurements.items()}
        self._links, self.measurements, self._least_seen = links, measurements, _CLEAR_IN_A_SAMPLE * is_sampled
        self._curves = lru_cache(32)(self._new_curves)
        self._withstood: dict[frozenset[int], set[int]] = {}  # by link, the measurements whose bends left it alone
        self._log_p, self._slow_tests = cache(self._new_log_p), count()

    def _new_curves(self, column: int) -> Array:
        variate = self.measurements[column]
        assert variate.values is not None
        values = standardised(np.nan_to_num(variate.values), self._links.design)
        return np.vstack([values, np.nan_to_num(variate.curves(np.arange(len(values)), _DEGREE)).T])

    def log_p(self, u: int, v: int, shared: tuple[int, ...], others: tuple[int, ...]) -> float:
        """A link that these measurements' bends have left alone once is not tried again with other parents."""
        withstood = self._withstood.setdefault(frozenset((u, v)), set())
        if withstood.issuperset(shared):
            return -np.inf
        if (found := self._log_p(u, v, shared, others)) == -np.inf:
            withstood.update(shared)
        return found

    def _new_log_p(self, u: int, v: int, shared: tuple[int, ...], others: tuple[int, ...]) -> float:
        """Test a link given the shared measurements with their bends, and the other columns.

        The test is slow. So it is run only if a few curves take most of the link away, and else the link is sure.
        After many such tests, the curves' own χ² has to do.
        """
        links = self._links
        rows, lines = links.rows_with([u, v, *shared]), links.terms([*shared, *others])
        straight = links.residuals_on(rows, u, v, lines)
        if straight.value**2 * straight.worth < self._least_seen:
            return -np.inf
        curved = links.residuals_on(rows, u, v, np.vstack([lines, *map(self._curves, shared)]))
        if curved.value**2 >= _LITTLE_LEFT * straight.value**2:
            return -np.inf
        if next(self._slow_tests) >= _MOST_SLOW_TESTS:
            chi_square = curved.freedom - curved.worth * math.log1p(-min(curved.value**2, 1 - 1e-9))
            return math.log(max(chdtrc(max(curved.freedom, 1), chi_square), 1e-300))
        variates = [*self._as_scored([u, v, *others]), *(self.measurements[k] for k in shared)]
        found = Tests(Sample(variates, links.design).of(rows)).of(0, 1, range(2, len(variates)))
        return found.log_p if found.freedom else -np.inf

    def _as_scored(self, columns: Sequence[int]) -> list[Variate]:
        filled, found = self._links.filled, []
        for k in columns:
            if filled.is_number[k]:
                scores = filled.scores[k]
                found.append(Variate(np.unique(scores, return_inverse=True)[1], scores, scores))
            else:
                found.append(Variate(filled.states[k].astype(np.intp), None, None))
        return found
