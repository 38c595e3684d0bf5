"""The curvature check of sparse tables, step by step against the inequality in its module's docstring."""

import numpy as np
import pytest
from scipy.special import digamma, polygamma

from robusttree.idm import valley


def g(a):
    return a * digamma(a + 1)


def slope(a):
    return digamma(a + 1) + a * polygamma(1, a + 1)


def curvature(a):
    return 2 * polygamma(1, a + 1) + a * polygamma(2, a + 1)


@pytest.mark.parametrize("s", [0.5, 1, 4])
def test_a_cells_term_lies_above_its_parabola_wherever_the_prior_moves(s):
    rng = np.random.default_rng(0)
    counts, prior = rng.integers(4, size=2000), rng.choice([0, 0.01, 0.3, 1], 2000)
    posterior, above_least = counts + s * prior, rng.random(2000) * (prior == 0)
    change = s * (rng.choice([0, 0.2, 0.6, 1], 2000) - prior)
    rise = g(posterior + change) - g(posterior) - slope(posterior) * change + above_least * change
    assert (rise >= valley._stiffness(posterior, prior, above_least, s) * change**2 / 2 - 1e-12).all()


def test_the_form_is_called_positive_only_if_it_is():
    rng, found = np.random.default_rng(0), []
    for _ in range(300):
        table = rng.poisson(1.0, (4, 5))
        stiffness = curvature(table + 0.3) * rng.uniform(1.5, 5)
        lines = np.vstack([np.kron(np.eye(4), np.ones(5)), np.kron(np.ones(4), np.eye(5))])
        form = np.diag(stiffness.ravel()) - lines.T @ np.diag(curvature(lines @ table.ravel())) @ lines
        least = np.linalg.eigvalsh(form)[0]
        found.append(valley._form_is_positive(table[..., None], stiffness[..., None])[0])
        assert least > 0 if found[-1] else least < 0.01
    assert 30 < sum(found) < 270


def test_every_class_must_pass_the_check():
    full, bare = np.eye(5) * 6 + np.roll(np.eye(5), 1, axis=0), np.zeros((5, 5))
    bounds = [
        valley.lowest_valley(np.stack(classes, axis=-1)[..., None], 1.0, 1e-6).bound[0]
        for classes in ((full, full), (full, bare), (bare, full))
    ]
    assert np.isfinite(bounds).tolist() == [True, False, False]
