"""Standard errors and intervals: against closed forms, and by how often they hold."""

import numpy as np
import pytest
from scipy import stats

from robusttree.adjusted.design import Design
from robusttree.adjusted.smoother import PENALTIES, Smoother
from robusttree.adjusted.strengths import Lines, residuals_by_lines, table_strength


def plain(rows):
    return Design(np.ones(rows), np.ones(rows), None)


def test_the_error_of_a_mean_is_the_usual_one_and_frequencies_are_repeated_rows(rng):
    values, counts = rng.normal(size=30), rng.integers(1, 5, 30)
    repeated = values.repeat(counts)
    errors = plain(len(repeated)).error(repeated - repeated.mean())
    assert errors.size == pytest.approx(stats.sem(repeated))
    found = Design(1.0 * counts, 1.0 * counts, None).error(values - repeated.mean())
    assert (found.size, found.freedom) == pytest.approx((errors.size, errors.freedom))


def test_clusters_count_as_their_means(rng):
    values = rng.normal(size=(8, 1)) + rng.normal(size=(8, 25))
    found = Design(np.ones(200), np.ones(200), np.arange(200) // 25).error((values - values.mean()).ravel())
    assert found.size == pytest.approx(stats.sem(values.mean(axis=1))) and found.freedom <= 7


def test_predictions_are_those_of_a_ridge_regression(rng):
    x, weights = rng.normal(size=(120, 9)), rng.uniform(0.5, 1.5, 100)
    y = x[:100] @ rng.normal(size=(9, 1)) + rng.normal(size=(100, 1))
    smoother = Smoother(x[:100, :3], x[:100, 3:], Design(weights, np.ones(100), None))
    explained, terms = smoother.explain(y), np.column_stack([np.ones(120), x])
    weighted = terms[:100].T * weights / weights.mean()
    penalty = np.diag([0] * 4 + [PENALTIES[explained.best]] * 6)
    expected = terms[100:] @ np.linalg.solve(weighted @ terms[:100] + penalty, weighted @ y)
    np.testing.assert_allclose(smoother.predictions(explained, x[100:, :3], x[100:, 3:]), expected, atol=1e-8)


def test_two_normal_columns_get_fisher_s_interval(rng):
    x, y = rng.multivariate_normal([0, 0], [[1, -0.5], [-0.5, 1]], 5000).T
    ends = (Lines(end[None], np.ones(1)) for end in (x, y))
    found = residuals_by_lines(*ends, np.empty((0, 5000)), plain(5000), 5000).strength()
    assert (found.lower, found.upper) == pytest.approx(stats.pearsonr(x, y).confidence_interval(), abs=0.002)
    assert found.sign == -1


@pytest.mark.parametrize("pull", [0, 0.1, 0.5])
def test_the_interval_of_two_categories_holds(pull, rng):
    """One copies the other with the probability ``pull``, so both canonical correlations are that."""
    by_lines, by_table = [], []
    for _ in range(150):
        a, b = rng.integers(0, 3, (2, 400))
        b = np.where(rng.random(400) < pull, a, b)
        ends = (Lines(1.0 * (end == np.arange(1, 3)[:, None]), np.zeros(2)) for end in (a, b))
        by_lines.append(residuals_by_lines(*ends, np.empty((0, 400)), plain(400), 400).strength())
        by_table.append(table_strength(np.bincount(3 * a + b).reshape(3, 3), by_lines[-1].value, 400))
    shares = (pull * np.eye(3) + (1 - pull) / 3) / 3
    information = (shares * np.log(9 * shares)).sum()
    for found, truth in ((by_lines, 1 - (1 - pull**2) ** 2), (by_table, 1 - np.exp(-2 * information))):
        assert np.mean([x.lower - 1e-6 <= np.sqrt(max(truth, 0)) <= x.upper for x in found]) >= 0.9
        assert np.mean([x.upper - x.lower for x in found]) < 0.23
