"""Whether a direct link differs between groups of rows.

A partial correlation also moves if a link beside it changes, since that changes how much an end varies. Its entry in
the inverse covariance does not, but that moves with a change of scale. So both must differ, and the larger of their
p-values counts.
"""

from collections.abc import Sequence

import numpy as np
from scipy.special import fdtrc

from robusttree.adjusted.design import Design
from robusttree.adjusted.strengths import left_by_lines
from robusttree.arrays import Array, Floats

_Measure = tuple[Floats, Array]  # of each product of the two ends' terms: its value, and each row's influence on it


def difference_p_value(first: Array, second: Array, given: Array, design: Design, groups: Sequence[Array]) -> float:
    """The terms are ``[term, row]``, on one scale for all rows. Those of the ends must vary in each group's rows."""
    ends = np.vstack([first, second])
    found = [_measures(ends[:, rows], len(first), given[:, rows], design.of(rows)) for rows in groups]
    return max(_p_of_equality(measures, design, groups) for measures in zip(*found, strict=True))


def _measures(ends: Array, split: int, given: Array, design: Design) -> tuple[_Measure, _Measure]:
    """Return Fisher's z of the partial correlations, and the entries of the inverse covariance."""
    left, covariance, spread = left_by_lines(ends, given, design)
    unspent = max(1 - (len(given) + len(ends) + 1) / design.worth, 0.1)  # fitted terms make the residuals too small
    sizes, inverse = np.sqrt(covariance.diagonal()), np.linalg.inv(covariance)
    a, b = (left / sizes)[:, :split, None], (left / sizes)[:, None, split:]
    r = (covariance / np.outer(sizes, sizes))[:split, split:]
    on_r = (a * b - r * (a**2 + b**2) / 2) / (1 - r**2)
    entries, turned = (inverse / np.outer(spread, spread))[:split, split:], left @ inverse / spread
    on_entries = entries - turned[:, :split, None] * turned[:, None, split:]
    return (
        (np.arctanh(r).ravel(), on_r.reshape(len(left), -1) / np.sqrt(unspent)),
        (entries.ravel() * unspent, on_entries.reshape(len(left), -1) * np.sqrt(unspent)),
    )


def _p_of_equality(measures: Sequence[_Measure], design: Design, groups: Sequence[Array]) -> float:
    """Hotelling's test of each group less the first. A cluster may have rows in several groups."""
    differences = np.array([values - measures[0][0] for values, _ in measures[1:]])
    influences = np.zeros((len(design.weights), *differences.shape))
    for k, ((_, own), rows) in enumerate(zip(measures, groups, strict=True)):
        influences[rows, k - 1 if k else slice(None)] = (own if k else -own[:, None]) / design.shares[rows].sum()
    covariance, freedom = design.covariance(influences.reshape(len(influences), -1))
    statistic = float(differences.ravel() @ np.linalg.pinv(covariance, 1e-10, hermitian=True) @ differences.ravel())
    if (spare := freedom - differences.size + 1) < 1:
        return 1.0
    return float(fdtrc(differences.size, spare, max(statistic, 0) * spare / (freedom * differences.size)))
