import numpy as np
import pytest
from scipy.special import entr
from scipy.stats import norm

from robusttree import InputError, idm
from tests.oracles import random_prior, random_table


def draws(rng, posterior, size=4000):
    """The entropy or mutual information of chances drawn from the posterior."""
    masses = rng.gamma(posterior, size=(size, *posterior.shape))
    p = masses / masses.sum(axis=tuple(range(1, masses.ndim)), keepdims=True)
    if posterior.ndim == 1:
        return entr(p).sum(axis=1)
    return entr(p.sum(axis=1)).sum(axis=1) + entr(p.sum(axis=2)).sum(axis=1) - entr(p).sum(axis=(1, 2))


def least_coverage(rng, counts, s, found):
    priors = [random_prior(rng, counts.shape, "full") for _ in range(4)]
    mean = (idm.entropy_interval if counts.ndim == 1 else idm.mutual_information_interval)(counts, s)
    samples = [draws(rng, counts + s * t) for t in (*priors, mean.lower_prior, mean.upper_prior)]
    return min(np.mean((found.lower - 1e-12 <= x) & (x <= found.upper + 1e-12)) for x in samples)


@pytest.mark.parametrize(
    ("parameters", "variance"),
    [
        ([[40, 10], [20, 80]], 0.0018666377),
        ([[8, 2], [4, 16]], 0.0084498924),
        ([[5, 1, 2], [1, 6, 3]], 0.0124427190),
        ([[1, 1], [1, 1]], 0.0105715512),
        ([[3.25, 0.25], [0.25, 3.25]], 0.0277879196),
        ([3, 7], 0.0145881077),
        ([4, 6], 0.0066338757),
    ],
)
def test_reference_variances(parameters, variance):
    assert idm.posterior_variance(parameters) == pytest.approx(variance, abs=1e-10)


def test_variance_agrees_with_monte_carlo_and_with_the_large_sample_limit():
    posterior = np.array([[0.3, 0, 2], [0.1, 1.5, 0]])
    sampled = draws(np.random.default_rng(0), posterior, 400_000).var()
    assert idm.posterior_variance(posterior) == pytest.approx(sampled, rel=0.01)
    # At independence 2·N·I tends to a χ² with one degree of freedom.
    assert idm.posterior_variance(np.full((2, 2), 1e12)) == pytest.approx(0.5 / 4e12**2, rel=1e-3, abs=0)


@pytest.mark.parametrize("seed", range(20))
def test_gaussian_intervals_cover_from_twenty_counts(seed):
    rng = np.random.default_rng(seed)
    table = random_table(rng, most=40)
    table += rng.multinomial(20, (table.ravel() + 0.1) / (table + 0.1).sum()).reshape(table.shape)
    counts, s = table.sum(axis=0) if seed % 4 == 0 else table, float(rng.choice([1, 2]))
    found = idm.credible_interval(counts, 0.95, s)
    assert found.approximate
    assert least_coverage(rng, counts, s, found) >= 0.93


@pytest.mark.parametrize("side", ["both", "lower", "upper"])
def test_distribution_free_intervals_cover_everywhere(side):
    rng = np.random.default_rng(1)
    for k in range(10):
        table = random_table(rng, most=rng.choice([3, 30, 500]))
        counts = table.ravel() if k % 3 == 0 else table
        found = idm.credible_interval(counts, kind="distribution-free", side=side)
        assert not found.approximate
        assert least_coverage(rng, counts, 1.0, found) >= 0.95


def test_the_proved_deviation_is_above_that_of_every_prior():
    rng = np.random.default_rng(2)
    for k in range(30):
        table, s = random_table(rng, most=rng.choice([10, 300])) + (k % 2), float(rng.choice([1, 2]))
        for counts in (table, table[0]):
            proved = idm.credible_interval(counts, s=s, kind="distribution-free", budget=0).deviation
            assert idm.credible_interval(counts, s=s, budget=0).deviation <= proved
            for _ in range(3):
                assert idm.posterior_variance(counts + s * random_prior(rng, counts.shape, "full")) <= proved**2


def test_one_sided_intervals_are_tighter_on_their_side():
    both, lower, upper = (idm.credible_interval([[40, 10], [20, 80]], side=side) for side in ("both", "lower", "upper"))
    assert (upper.lower, lower.upper) == (0, np.log(2))
    assert lower.lower - both.lower == pytest.approx((norm.ppf(0.975) - norm.ppf(0.95)) * both.deviation)
    assert upper.upper < both.upper


def test_the_shortest_normal_interval_beats_the_union():
    found = idm.shortest_normal_interval(1, 5, deviation=2)
    coverage = [norm.cdf(found.upper, mean, 2) - norm.cdf(found.lower, mean, 2) for mean in np.linspace(1, 5, 21)]
    assert min(coverage) == pytest.approx(0.95)
    assert found.upper < 5 + 2 * 1.96 - 0.5
    assert idm.shortest_normal_interval(0, 0).upper == pytest.approx(norm.ppf(0.975))


def test_bad_level():
    with pytest.raises(InputError, match="level"):
        idm.credible_interval([1, 2], level=95)
