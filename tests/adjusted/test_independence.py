"""The test of two columns given others: against plain formulas, and on data that fools plain tests."""

import numpy as np
import pytest
from scipy.special import ndtri
from scipy.stats import chi2_contingency, rankdata

from robusttree.adjusted import independence
from robusttree.adjusted.columns import Sample, Variate
from robusttree.adjusted.design import Design


def variate(cells):
    codes = np.unique(cells, return_inverse=True)[1]
    if cells.dtype.kind != "f":
        return Variate(codes, None, None)
    return Variate(codes, ndtri((rankdata(cells) - 0.5) / len(cells)), cells)


def dependence(*columns, weights=None, are_frequencies=False, clusters=None):
    """The first two columns, given the others."""
    ones = np.ones(len(columns[0]))
    design = Design(ones if weights is None else weights, weights if are_frequencies else ones, clusters)
    sample = Sample(list(map(variate, columns)), design)
    return independence.Tests(sample).of(0, 1, range(2, len(columns)))


def test_normal_columns_get_their_partial_correlation_and_a_table_its_chi_square(rng):
    x, y, z = rng.multivariate_normal([0] * 3, [[1, 0.1, 0.6], [0.1, 1, 0.6], [0.6, 0.6, 1]], 4000).T
    inverse, found = np.linalg.inv(np.cov([x, y, z])), dependence(x, y, z)
    assert found.sign * found.strength == pytest.approx(
        -inverse[0, 1] / np.sqrt(inverse[0, 0] * inverse[1, 1]), abs=0.01
    )
    a, b = rng.integers(0, 3, (2, 3000))
    table = np.bincount(3 * a + b).reshape(3, 3)
    assert dependence(a, b).p_value == pytest.approx(chi2_contingency(table).pvalue, abs=0.04)


def bent(rng, rows=600):
    z = rng.normal(size=rows)
    return np.exp(np.tanh(2 * z) + 0.4 * rng.normal(size=rows)), z**2 + rng.normal(size=rows), z


def product(rng, rows=600):
    z, w = rng.normal(size=(2, rows))
    return z * w + rng.normal(size=rows), z * w + rng.normal(size=rows) > 0, z, w


def rare_states(rng, rows=600):
    z = rng.integers(0, 3, rows)
    return *(np.where(rng.random(rows) < 0.02 + 0.03 * z, rng.integers(1, 4, rows), 0) for _ in range(2)), z


def in_clusters(rng):
    site = np.arange(600) // 15
    return *(rng.normal(size=(2, 40))[:, site] + rng.normal(size=(2, 600))), {"clusters": site}


def weighted(rng):
    x, y = rng.normal(size=(2, 2400))
    chance = np.where(x * y > 0, 0.45, 0.1)
    asked = rng.random(2400) < chance
    return x[asked], y[asked], {"weights": 1 / chance[asked]}


@pytest.mark.parametrize("make", [bent, product, rare_states, in_clusters, weighted])
def test_independent_columns_are_seldom_called_linked(make, rng):
    p_values = []
    for _ in range(200):
        *columns, last = make(rng)
        p_values.append(
            (dependence(*columns, **last) if isinstance(last, dict) else dependence(*columns, last)).p_value
        )
    assert np.mean(np.array(p_values) < 0.05) <= 0.085 and 0.3 < np.median(p_values) < 0.85


def test_a_u_shape_is_found_and_has_no_sign_and_the_least_link_that_is_seen_is_seen(rng):
    x, z = rng.normal(size=(2, 500))
    found = dependence(x, x**2 + z + rng.normal(size=500), z)
    assert found.p_value < 1e-9 and found.sign == 0
    least = dependence(x, z).least_seen(0.01)
    pairs = (rng.multivariate_normal([0, 0], [[1, least], [least, 1]], 500).T for _ in range(200))
    assert np.mean([dependence(*pair).p_value < 0.01 for pair in pairs]) == pytest.approx(0.8, abs=0.1)


def test_frequencies_count_as_rows_and_a_determined_column_cannot_be_tested(rng):
    z, noise = rng.integers(0, 3, (2, 400))
    x, y = (z + noise) % 3, np.where(rng.random(400) < 0.15, noise, rng.integers(0, 3, 400))
    cells, counts = np.unique([x, y, z], axis=1, return_counts=True)
    assert dependence(*cells, weights=counts * 1.0, are_frequencies=True).log_p == pytest.approx(
        dependence(x, y, z).log_p
    )
    assert dependence(z > 0, y, z).freedom == 0 and dependence(z > 0, y, z).p_value == 1
