import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.stats import chi2, rankdata

from robusttree.pairs.findings.group_tests import common_association, difference_p_values, differing_cell
from robusttree.pairs.ranks import Ranks

YES_NO = [[[20, 5], [6, 19]], [[12, 13], [11, 14]]]
SCALES = [[[10, 4, 1], [4, 10, 4], [1, 4, 10]], [[5, 5, 5], [6, 6, 6], [5, 4, 6]]]


def batch(groups):
    return np.array(groups, float).transpose(1, 2, 0)[..., None, None]


def in_order(*sizes):
    return Ranks(*(np.arange(size)[:, None] for size in sizes))


def test_the_reference_tables():
    assert difference_p_values(batch(YES_NO), None) == pytest.approx(0.006418, abs=5e-7)
    assert difference_p_values(batch(YES_NO), in_order(2, 2)) == pytest.approx(0.006418, abs=5e-7)
    assert difference_p_values(batch(SCALES), None) == pytest.approx(0.04995, abs=5e-6)
    assert difference_p_values(batch(SCALES), in_order(3, 3)) == pytest.approx(2 * 0.002877, abs=1e-6)


@pytest.mark.parametrize("seed", range(3))
def test_against_a_poisson_regression(seed):
    counts = np.random.default_rng(seed).integers(2, 30, (3, 4, 3))
    i, j, g = np.indices(counts.shape).reshape(3, -1)
    n = counts.ravel()
    design = np.hstack([np.eye(12)[4 * i + j], np.eye(9)[3 * i + g], np.eye(12)[3 * j + g]])

    def loss(b):
        return np.exp(design @ b).sum() - n @ design @ b, design.T @ (np.exp(design @ b) - n)

    fitted = np.exp(design @ minimize(loss, np.zeros(33), jac=True, tol=1e-12).x)
    tables = counts[..., None, None].astype(float)
    assert common_association(tables).ravel() == pytest.approx(fitted, rel=1e-4)
    p = chi2.sf(min(2 * n @ np.log(n / fitted), ((n - fitted) ** 2 / fitted).sum()), 12)
    x, y = (rankdata(np.repeat(k, n))[n.cumsum() - 1] / n.sum() for k in (i, j))
    wider = np.hstack([design, np.eye(3)[g] * (x * y)[:, None]])
    score = wider.T @ (n - fitted)
    slopes = chi2.sf(score @ np.linalg.pinv(wider.T @ (fitted[:, None] * wider), 1e-10) @ score, 2)
    assert difference_p_values(tables, None) == pytest.approx(p, rel=1e-3)
    assert difference_p_values(tables, in_order(3, 4)) == pytest.approx(min(2 * min(p, slopes), 1), rel=1e-3)


def test_margins_alone_are_no_difference():
    table = np.array(SCALES[0])
    assert difference_p_values(batch([table, table * [[5], [1], [2]] * [1, 7, 3]]), in_order(3, 3)) == pytest.approx(1)


def test_what_is_empty_or_on_no_scale_does_not_count():
    padded = np.pad(YES_NO, ((0, 1), (0, 1), (0, 2)))
    padded[2, 0, :2] = 7  # a group in which the first column is constant
    assert difference_p_values(batch(padded), None) == pytest.approx(0.006418, abs=5e-7)
    assert np.isnan(difference_p_values(batch(padded[1:]), None))
    unsure = np.pad(SCALES, ((0, 0), (0, 1), (0, 0)), constant_values=4)
    ranks = Ranks(np.array([[0], [1], [2], [-1]]), np.arange(3)[:, None])
    assert difference_p_values(batch(unsure), ranks) == pytest.approx(2 * 0.002877, abs=1e-6)


def test_the_cell_that_differs():
    first, second = differing_cell(batch(YES_NO)[..., 0], *np.ones((2, 2), bool))
    assert (first.share, first.share_otherwise) in [(20 / 25, 6 / 25), (19 / 25, 5 / 25)]
    assert (second.i, second.j) == (first.i, first.j)
