import numpy as np
import pytest
from scipy.special import digamma, polygamma

from robusttree import InputError, idm
from tests.oracles import random_prior


def gini(counts, s=1.0):
    return idm.expand(lambda u: (u * (1 - u)).sum(), lambda u, sigma: (1 - 2 * (u + sigma), 1 - 2 * u), counts, s=s)


def linear(weights, counts):
    return idm.expand(lambda u: u @ weights, lambda u, sigma: (weights, weights), counts)


def chances(rng, counts, s=1.0):
    return (counts + s * np.array([random_prior(rng, counts.shape, "full") for _ in range(300)])) / (counts.sum() + s)


@pytest.mark.parametrize(("f", "shape"), [(lambda u: u * (1 - u), "concave"), (np.sqrt, "concave"), (np.exp, "convex")])
def test_separable_extremes_match_a_grid(f, shape):
    counts = np.array([1.0, 0.5, 6.0])
    grid = np.array([(i, j, 120 - i - j) for i in range(121) for j in range(121 - i)]) / 120
    values = f((counts + 2 * grid) / 9.5).sum(axis=1)
    found = idm.separable_interval(f, counts, s=2, shape=shape)
    assert found.lower <= values.min() <= found.lower + 1e-12
    assert found.upper - 1e-12 <= values.max() <= found.upper


def test_a_wrong_shape_is_refused():
    with pytest.raises(InputError, match="not concave"):
        idm.separable_interval(np.square, [1, 2])


def test_single_chance():
    found = idm.chance_interval([3, 6], 0, s=1)
    assert (found.lower, found.upper) == pytest.approx((0.3, 0.4))
    assert idm.chance_interval([5], 0).lower == pytest.approx(1)
    with pytest.raises(InputError, match="below 2"):
        idm.chance_interval([3, 6], 2)


def test_first_order_bounds_bracket_the_exact_ones_within_one_over_n_squared():
    excess = []
    for scale in (10, 100):
        counts = scale * np.array([1, 3, 6])
        exact, first = idm.separable_interval(lambda u: u * (1 - u), counts), gini(counts).interval()
        assert first.lower <= exact.inner_lower <= first.inner_lower <= first.inner_upper <= exact.upper <= first.upper
        excess.append(first.gap)
    assert excess[0] / excess[1] == pytest.approx(100, rel=0.05)


def test_sums_cancel_cell_by_cell():
    share = linear(np.array([1.0, 0.0]), [3, 6])
    found = (share - share).interval()
    assert (found.lower, found.upper) == pytest.approx((0, 0), abs=1e-12)


def test_products_and_sums_of_any_sign_enclose_every_prior():
    rng = np.random.default_rng(0)
    for _ in range(50):
        counts, weights = rng.integers(0, 6, size=3).astype(float), rng.normal(size=3)
        found = (2 - gini(counts) * (linear(weights, counts) - 0.3) * linear(-weights, counts) * 3).interval()
        u = chances(rng, counts)
        values = 2 - (u * (1 - u)).sum(axis=1) * (u @ weights - 0.3) * (u @ -weights) * 3
        assert found.lower <= values.min() <= values.max() <= found.upper


def test_the_lower_bound_of_a_product_is_not_the_mirror_image_of_theorem_5():
    """(Σu)² is 1. Writing lb for ub in Theorem 5 would give 1 + σ²: the factors must be taken at t = 0."""
    total, sigma = linear(np.ones(2), [3, 6]), 0.1
    found = (total * total).interval()
    assert (found.lower, found.upper) == pytest.approx((1 - sigma**2, 1 + sigma**2))


def test_theorem_6_is_an_instance_of_the_toolkit():
    table, mass = np.array([[40, 10], [20, 80]]), 151

    def slope(u):
        return digamma(mass + 1) - digamma(mass * u + 1) - mass * u * polygamma(1, mass * u + 1)

    def entropy_over(axes):
        def margin(u):
            return u.sum(axis=axes, keepdims=True)

        return idm.expand(
            lambda u: (margin(u) * (digamma(mass + 1) - digamma(mass * margin(u) + 1))).sum(),
            lambda u, sigma: (slope(margin(u) + sigma), slope(margin(u))),
            table,
        )

    found = (entropy_over((0,)) + entropy_over((1,)) - entropy_over(())).interval()
    assert (found.lower, found.upper) == pytest.approx((0.167249561, 0.179478097), abs=1e-9)


def test_misuse_is_refused():
    with pytest.raises(InputError, match="same counts"):
        gini([1, 2]) + gini([1, 3])
    with pytest.raises(InputError, match="derivative bounds are wrong"):
        idm.expand(lambda u: u[0], lambda u, sigma: (0, 0.5), [3, 6]).interval()
    with pytest.raises(InputError, match="two arrays"):
        idm.expand(lambda u: u[0], lambda u, sigma: ([0, 0, 0], [1, 1, 1]), [3, 6])
