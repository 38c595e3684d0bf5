"""Expected mutual information and its closed-form bounds, for batches of tables.

``tables[i, j, ...]``: the two table axes come first, so that NumPy's inner loops run over the long batch axis.
Tables of several shapes can share a batch, padded with zeros. ``real`` then marks their own cells. A zero adds
nothing to any sum, so the padding only has to be kept from getting any of the prior.
"""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import digamma

from robusttree.arrays import Array
from robusttree.idm.entropy import entropy_range, entropy_remainder
from robusttree.idm.special import g, g_slope, rounding, tabulated

TABLE = (0, 1)


def margins(tables: Array) -> tuple[Array, Array]:
    """Return the row and column totals, shaped to broadcast against the tables."""
    return tables.sum(axis=1, keepdims=True), tables.sum(axis=0, keepdims=True)


def _cell_count(tables: Array, real: Array | None) -> Array | int:
    return tables.shape[0] * tables.shape[1] if real is None else real.sum(axis=TABLE)


def _padded_with(filler: float, values: Array, real: Array | None) -> Array:
    return values if real is None else np.where(real, values, filler)


def table_rounding(tables: Array, s: float, real: Array | None = None) -> Array:
    return rounding(tables.sum(axis=TABLE) + s, _cell_count(tables, real))


def information_at(tables: Array, mass: Array) -> Array:
    """The formula of the expected information, where the prior's mass need not be in the cells yet."""
    cells, rows, columns = (tabulated(g, part).sum(axis=TABLE) for part in (tables, *margins(tables)))
    return digamma(mass + 1) + (cells - rows - columns) / mass


def expected_information(posterior: Array) -> Array:
    """Return the mean mutual information under Dirichlet parameters ``posterior`` (section 6)."""
    return information_at(posterior, posterior.sum(axis=TABLE))


def uniform_information(tables: Array, s: float, real: Array | None = None) -> Array:
    """Return the expected mutual information under the uniform prior, which lies in both prior sets."""
    return expected_information(_padded_with(0, tables + s / _cell_count(tables, real), real))


def _rise(counts: Array, s: float) -> Array:
    return tabulated(g, counts, s) - tabulated(g, counts)


def vertex_information(tables: Array, s: float) -> Array:
    """Return, for each cell, the expected mutual information when the whole prior sits on that cell."""
    mass = tables.sum(axis=TABLE) + float(s)
    cells, rows, columns = (_rise(part, s) for part in (tables, *margins(tables)))
    return information_at(tables, mass) + (cells - rows - columns) / mass


def crude_bounds(tables: Array, s: float) -> tuple[Array, Array]:
    """Section 6: three exact entropy intervals, added up."""
    rows, columns, joint = (
        entropy_range(counts, s)
        for counts in (tables.sum(axis=1), tables.sum(axis=0), tables.reshape(-1, *tables.shape[2:]))
    )
    margin = table_rounding(tables, s)
    return rows[0] + columns[0] - joint[1] - margin, rows[1] + columns[1] - joint[0] + margin


def first_order_planes(tables: Array, s: float, real: Array | None = None) -> tuple[Array, Array]:
    """Theorem 6, as Theorem 4 applied to three entropies: ``Σ t·low ≤ I(t) ≤ Σ t·high`` for every prior."""
    joint, rows, columns = (entropy_remainder(part, s, TABLE) for part in (tables, *margins(tables)))
    information = rows + columns - joint
    margin = table_rounding(tables, s, real)
    return information.low + (information.base - margin), information.high + (information.base + margin)


def first_order_bounds(tables: Array, s: float, real: Array | None = None) -> tuple[Array, Array]:
    low, high = first_order_planes(tables, s, real)
    return _padded_with(np.inf, low, real).min(axis=TABLE), _padded_with(-np.inf, high, real).max(axis=TABLE)


CLOSED_FORMS: dict[str, Callable[[Array, float], tuple[Array, Array]]] = {
    "first-order": first_order_bounds,
    "crude": crude_bounds,
}


@dataclass(frozen=True)
class Bounds:
    """For each table: outer bounds, and the least and greatest value that some prior is known to give."""

    lower: Array
    upper: Array
    inner_lower: Array
    inner_upper: Array

    def of(self, chosen: Array) -> "Bounds":
        """Return a copy that holds the chosen tables."""
        return Bounds(**{name: values[chosen] for name, values in vars(self).items()})

    def within(self, lower: Array, upper: Array) -> "Bounds":
        """Narrow the outer bounds by another proved pair of them."""
        return replace(self, lower=np.maximum(self.lower, lower), upper=np.minimum(self.upper, upper))

    @property
    def gap(self) -> Array:
        return np.maximum(np.maximum(self.inner_lower - self.lower, self.upper - self.inner_upper), 0)


def tangent_bounds(tables: Array, s: float, real: Array | None = None) -> Bounds:
    """Bound by chords of the concave terms and tangents of the convex ones at the best vertex.

    The outer bounds meet the inner ones on most tables with some tens of counts a cell, which then need no search.
    """
    values = vertex_information(tables, s)
    mass = tables.sum(axis=TABLE) + float(s)
    parts = (tables, *margins(tables))
    for_least, for_greatest = (_padded_with(x, values, real).reshape(-1, *values.shape[2:]) for x in (np.inf, -np.inf))
    cell_index = np.arange(len(for_least)).reshape(*tables.shape[:2], *[1] * (tables.ndim - 2))

    def shortfall(part: Array, chosen: Array) -> Array:
        """How far the tangents of Σ g(part) at the chosen vertex lie below Σ g(part) at each vertex."""
        rise = _rise(part, s)
        at_chosen = (chosen * (s * tabulated(g_slope, part, s) - rise)).sum(axis=TABLE)
        return ~chosen * (rise - s * tabulated(g_slope, part) + at_chosen) / mass

    lowest, highest = cell_index == for_least.argmin(axis=0), cell_index == for_greatest.argmax(axis=0)
    low = values - shortfall(tables, lowest)
    high = values + sum(shortfall(parts[1 + k], highest.any(axis=1 - k, keepdims=True)) for k in (0, 1))
    low, high = _padded_with(np.inf, low, real), _padded_with(-np.inf, high, real)
    margin = table_rounding(tables, s, real)
    return Bounds(
        lower=np.maximum(low.min(axis=TABLE) - margin, 0.0),
        upper=high.max(axis=TABLE) + margin,
        inner_lower=for_least.min(axis=0),
        inner_upper=for_greatest.max(axis=0),
    )


def vertex_bounds(tables: Array, s: float, real: Array | None = None) -> Bounds:
    """Return the best bounds that need no search."""
    return tangent_bounds(tables, s, real).within(*first_order_bounds(tables, s, real))
