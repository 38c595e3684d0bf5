"""The screen for dependence. Robustness to the prior says nothing about sampling noise; this does.

On sparse tables the G-test and Pearson's test each reject far too often, but on different tables. So both must
reject: the statistic is the smaller of the two. Ordered columns also get a test for a trend, and the two tests share
the level. Then the p-value is held between two closed forms, ``min(max(p, P), P/Q)``:

- The veto. No exact p-value is below ``P``, the table's own probability given its margins. It stops coincidences of
  rare cells.
- The rescue. For any distribution ``Q`` over tables, ``P/Q`` is a valid p-value, by Markov's inequality. It finds
  strong links between many states on few rows, where G cannot reach its degrees of freedom.

Only rows and columns that are not empty count. Tables come in batches, ``tables[i, j, position]``. With a target they
are ``tables[i, j, class, position]``: statistics and degrees of freedom add up over the classes, and chances multiply.
"""

import numpy as np
from scipy.special import chdtrc, chdtri, erfc, gammaln, logsumexp, xlogy

from robusttree.arrays import Array, reciprocal
from robusttree.idm.closed_form import TABLE, margins
from robusttree.idm.special import tabulated
from robusttree.pairs.ranks import Ranks, midranks_of_cells, on_both_scales

_CONCENTRATIONS = (0.25, 1, 4, 16, 64, 256)
LARGEST_SHARE = 0.7  # of one state; on more skewed scales the trend test finds links in noise


def _x_log_x(x: Array) -> Array:
    return xlogy(x, x)


def _log_factorial(x: Array) -> Array:
    return gammaln(x + 1)


def _sum_over_classes(by_class: Array) -> Array:
    return by_class.sum(axis=0) if by_class.ndim == 2 else by_class


def g_test(tables: Array) -> tuple[Array, Array]:
    """Return G and its degrees of freedom."""
    rows, columns = margins(tables)
    cell_sum, row_sum, column_sum = (tabulated(_x_log_x, part).sum(axis=TABLE) for part in (tables, rows, columns))
    g = 2 * (cell_sum - row_sum - column_sum + tabulated(_x_log_x, rows.sum(axis=TABLE)))
    return _sum_over_classes(np.maximum(g, 0)), _sum_over_classes(degrees_of_freedom(rows, columns))


def degrees_of_freedom(rows: Array, columns: Array) -> Array:
    """Of each class, from its margins."""
    height, width = (np.maximum((part > 0).sum(axis=TABLE) - 1, 0) for part in (rows, columns))
    return height * width


def mean_square_contingency(tables: Array, rows: Array, columns: Array) -> Array:
    """Return Pearson's ``X² / n`` for each class."""
    return np.maximum(((tables * reciprocal(rows)) * (tables * reciprocal(columns))).sum(axis=TABLE) - 1, 0)


def _pearson(tables: Array) -> Array:
    """With classes, the errors of the χ² approximation would add up over many small ones, so they are corrected.

    Given its margins, a class's ``X²`` has the mean ``df·n/(n−1)``. With rare states it also varies more than χ² does.
    """
    rows, columns = margins(tables)
    n, contingency = rows.sum(axis=TABLE), mean_square_contingency(tables, rows, columns)
    if tables.ndim == 3:
        return n * contingency
    statistic, freedom = (np.maximum(n - 1, 0) * contingency).sum(axis=0), degrees_of_freedom(rows, columns).sum(axis=0)
    spread = np.maximum(pearson_variance(rows, columns).sum(axis=0) * reciprocal(2 * freedom), 1)
    return np.minimum(statistic, freedom + (statistic - freedom) / np.sqrt(spread))


def pearson_variance(rows: Array, columns: Array) -> Array:
    """Return the variance of ``X²·(n−1)/n`` without a link, given the margins, by Haldane's exact formula."""
    n = rows.sum(axis=TABLE)

    def terms(totals: Array) -> tuple[Array, Array]:
        states = (totals > 0).sum(axis=TABLE)
        # Weights can make a total less than one row, which is still one row.
        unevenness = np.maximum(n * ((totals > 0) / np.maximum(totals, 1)).sum(axis=TABLE) - states**2, 0) / np.maximum(
            n - 2, 1
        )
        return np.maximum((states - 1) * (n - states) / np.maximum(n - 1, 1) - unevenness, 0), unevenness

    (down, uneven_down), (across, uneven_across) = terms(rows), terms(columns)
    rest = np.maximum(n - 1, 0)
    return 2 * rest**2 * down * across / (np.maximum(n, 1) * np.maximum(n - 3, 1)) + rest * uneven_down * uneven_across


def log_probability(tables: Array) -> Array:
    """Return ``ln P``, for ``P = Π r! Π c! / (n! Π cell!)``."""
    rows, columns = margins(tables)
    cell_sum, row_sum, column_sum = (
        tabulated(_log_factorial, part).sum(axis=TABLE) for part in (tables, rows, columns)
    )
    return _sum_over_classes(
        np.minimum(row_sum + column_sum - cell_sum - tabulated(_log_factorial, rows.sum(axis=TABLE)), 0)
    )


def log_rescue(tables: Array) -> Array:
    """Return ``ln P/Q``, at most 0.

    Under ``Q`` each row is Dirichlet-multinomial, with its own total and the parameters ``α·c/n``. That is averaged
    over ``α``, and over rows and columns exchanged.
    """
    flat = tables.reshape(*tables.shape[:2], -1)
    ratios = [ratio for each in (flat, flat.swapaxes(0, 1)) for ratio in _log_q_over_p(each)]
    return np.minimum(_sum_over_classes((np.log(len(ratios)) - logsumexp(ratios, axis=0)).reshape(tables.shape[2:])), 0)


def _log_q_over_p(tables: Array) -> list[Array]:
    rows, columns = tables.sum(axis=1), tables.sum(axis=0)
    n = rows.sum(axis=0)
    i, j, position = np.nonzero(tables)
    cells, shares = tables[i, j, position], columns[j, position] / n[position]
    arrangements = _log_factorial(n) - _log_factorial(columns).sum(axis=0)
    return [
        arrangements
        + np.bincount(position, gammaln(cells + alpha * shares) - gammaln(alpha * shares), len(n))
        - (gammaln(rows + alpha) - gammaln(alpha)).sum(axis=0)
        for alpha in _CONCENTRATIONS
    ]


def _least_log_rescue(tables: Array, g: Array) -> Array:
    """``Q`` is at most the likelihood of rows that each have their best-fitting chances. The bound is above −G/2."""

    def excess(counts: Array) -> Array:
        return tabulated(_log_factorial, counts) - tabulated(_x_log_x, counts)

    rows, columns = margins(tables)
    least = np.minimum(excess(rows).sum(axis=TABLE), excess(columns).sum(axis=TABLE))
    return _sum_over_classes(least - excess(rows.sum(axis=TABLE))) - g / 2


def _may_be_rescued(tables: Array, g: Array, freedom: Array) -> Array:
    """Leave out the full tables whose G is ordinary. They are most tables of noise, and the sums for ``Q`` are long."""
    rows, columns = margins(tables)
    least_row, least_column = (np.where(part > 0, part, np.inf).min(axis=TABLE) for part in (rows, columns))
    is_full = _sum_over_classes(least_row * least_column < rows.sum(axis=TABLE)) == 0
    return (freedom > 0) & ~(is_full & (g <= freedom + 2 * np.sqrt(2 * freedom)))


def _trend_p_values(tables: Array, ranks: Ranks | None) -> Array:
    if ranks is None:
        return np.full(tables.shape[-1], np.nan)
    statistics = np.atleast_2d(trend_statistic(tables, ranks))
    freedom = (~np.isnan(statistics)).sum(axis=0)
    total = np.nansum(statistics, axis=0)
    p = erfc(np.sqrt(total / 2)) if len(statistics) == 1 else chdtrc(np.maximum(freedom, 1), total)
    return np.where(freedom > 0, p, np.nan)


def trend_statistic(tables: Array, ranks: Ranks) -> Array:
    """Return ``(n−1)·ρ²`` for the correlation ``ρ`` of midranks in each class, or NaN where the test does not apply."""
    tables = on_both_scales(tables, ranks)
    rows, columns, (x, y) = tables.sum(axis=1), tables.sum(axis=0), midranks_of_cells(tables, ranks)
    n, x, y = rows.sum(axis=0), x[:, 0], y[0]
    spread = (rows * x**2).sum(axis=0) * (columns * y**2).sum(axis=0)
    applies = ((rows > 0).sum(axis=0) > 2) | ((columns > 0).sum(axis=0) > 2)
    applies &= np.maximum(rows.max(axis=0), columns.max(axis=0)) <= LARGEST_SHARE * n * (1 + 1e-12)
    covariance = ((tables * y).sum(axis=1) * x).sum(axis=0)
    return np.where(applies, np.maximum(n - 1, 0) * covariance**2 * reciprocal(spread), np.nan)


def p_values(tables: Array, ranks: Ranks | None = None) -> Array:
    (g, freedom), trend = g_test(tables), _trend_p_values(tables, ranks)
    p = np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), np.minimum(g, _pearson(tables))), 1.0)
    p = np.where(np.isnan(trend), p, 2 * np.fmin(p, trend))
    rescue = np.where(_may_be_rescued(tables, g, freedom), np.exp(log_rescue(tables)), 1.0)
    return np.minimum(np.maximum(p, np.exp(log_probability(tables))), rescue)


def passes(tables: Array, level: float, ranks: Ranks | None = None) -> Array:
    """Return ``p_values(tables) < level``. Each step is taken only for the tables that it can change."""
    g, freedom = g_test(tables)
    critical, passed = _critical(freedom, level), np.zeros(len(g), dtype=bool)
    if ranks is not None and max(tables.shape[:2]) > 2:  # a trend needs a third state
        trend = _trend_p_values(tables, ranks)
        critical = np.where(np.isnan(trend), critical, _critical(freedom, level / 2))
        passed = trend < level / 2
    chosen = np.flatnonzero(g > critical)
    passed[chosen] |= _pearson(tables[..., chosen]) > critical[chosen]
    passed[passed] = log_probability(tables[..., passed]) < np.log(level)

    chosen = np.flatnonzero(~passed & (g > -2 * np.log(level)))
    if len(chosen):
        chosen = chosen[_least_log_rescue(tables[..., chosen], g[chosen]) < np.log(level)]
    if len(chosen):
        chosen = chosen[_may_be_rescued(tables[..., chosen], g[chosen], freedom[chosen])]
    if len(chosen):
        passed[chosen] = log_rescue(tables[..., chosen]) < np.log(level)
    return passed


def _critical(freedom: Array, level: float) -> Array:
    values = np.full(freedom.max() + 1, np.inf)
    occurring = np.flatnonzero(np.bincount(freedom)[1:]) + 1
    values[occurring] = chdtri(occurring, level)
    return values[freedom]
