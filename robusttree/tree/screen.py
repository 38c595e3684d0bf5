"""The screen for dependence. Robustness to the prior says nothing about sampling noise; this does.

On sparse tables the G-test and Pearson's test each reject far too often, but on different tables. So both must
reject: the statistic is the smaller of the two.
"""

import numpy as np
from scipy.special import chdtrc, chdtri, xlogy

from robusttree.idm.closed_form import TABLE, margins
from robusttree.idm.interval import Array
from robusttree.idm.special import tabulated


def _x_log_x(x: Array) -> Array:
    return xlogy(x, x)


def _reciprocal(totals: Array) -> Array:
    return 1 / np.where(totals > 0, totals, np.inf)


def _statistic(tables: Array) -> tuple[Array, Array]:
    """Return the statistic and its degrees of freedom, which count only rows and columns that are not empty."""
    rows, columns = margins(tables)
    n = rows.sum(axis=TABLE)
    cell_sum, row_sum, column_sum = (tabulated(_x_log_x, part).sum(axis=TABLE) for part in (tables, rows, columns))
    g_test = 2 * (cell_sum - row_sum - column_sum + tabulated(_x_log_x, n))
    pearson = n * (((tables * _reciprocal(rows)) * (tables * _reciprocal(columns))).sum(axis=TABLE) - 1)
    height, width = (np.maximum((part > 0).sum(axis=TABLE) - 1, 0) for part in (rows, columns))
    return np.maximum(np.minimum(g_test, pearson), 0), height * width


def p_values(tables: Array) -> Array:
    statistic, freedom = _statistic(tables)
    return np.where(freedom > 0, chdtrc(np.maximum(freedom, 1), statistic), 1.0)


def passes(tables: Array, level: float) -> Array:
    """Return ``p_values(tables) < level``, from one critical value for each number of degrees of freedom."""
    statistic, freedom = _statistic(tables)
    critical = np.full(freedom.max() + 1, np.inf)
    occurring = np.flatnonzero(np.bincount(freedom)[1:]) + 1
    critical[occurring] = chdtri(occurring, level)
    return statistic > critical[freedom]
