import itertools
import json

import mpmath
import numpy as np
import pytest
from scipy.optimize import minimize
from scipy.special import softmax

from robusttree import idm
from robusttree.idm.exact import least_lead
from robusttree.idm.full import Chords, highest_matchings
from robusttree.idm.objective import signed_information
from robusttree.idm.search import Goal, Minimum, minimise
from robusttree.idm.valley import lowest_valley
from tests.oracles import FILES, information, random_prior, random_table

PRIORS = ["full", "product"]
ORACLE_ERROR = 1e-14  # the oracle's own rounding can put an information of exactly 0 just below it


def climb(objective, shape, prior, rng, starts=3):
    """The least value that local searches find, from random starts."""

    def to_prior(x):
        if prior == "full":
            return softmax(x).reshape(shape)
        joint = np.ones(())
        for part in np.split(x, np.cumsum(shape)[:-1]):
            joint = np.multiply.outer(joint, softmax(part))
        return joint

    size = int(np.prod(shape) if prior == "full" else np.sum(shape))
    runs = (
        minimize(lambda x: 1e3 * objective(to_prior(x)), 2 * rng.normal(size=size), options={"maxiter": 40})
        for _ in range(starts)
    )
    return min(run.fun for run in runs) / 1e3


def assert_in_set(t, prior):
    assert t.min() >= 0
    assert t.sum() == pytest.approx(1, abs=1e-12)
    if prior == "product":
        assert t == pytest.approx(np.outer(t.sum(axis=1), t.sum(axis=0)), abs=1e-12)


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("case", json.loads((FILES / "intervals.json").read_text()))
def test_reference_values_are_enclosed_and_met(case, prior):
    found = idm.mutual_information_interval(case["table"], case["s"], prior=prior)
    lower, upper = case[prior]
    printed_to = 1e-9
    assert lower - 1e-6 <= found.lower <= lower + printed_to
    assert upper - printed_to <= found.upper <= upper + 1e-6
    assert found.gap <= 1e-6


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("seed", range(25))
def test_no_prior_is_outside_and_the_returned_priors_attain(seed, prior):
    rng = np.random.default_rng(seed)
    table, s = random_table(rng, most=rng.choice([6, 40])), float(rng.choice([0.5, 1, 2, 5]))
    found = idm.mutual_information_interval(table, s, prior=prior)
    values = information(table + s * np.array([random_prior(rng, table.shape, prior) for _ in range(300)]))
    least = min(values.min(), climb(lambda t: information(table + s * t), table.shape, prior, rng))
    most = max(values.max(), -climb(lambda t: -information(table + s * t), table.shape, prior, rng))
    assert found.lower - ORACLE_ERROR <= least <= most <= found.upper
    assert_in_set(found.lower_prior, prior)
    assert_in_set(found.upper_prior, prior)
    assert information(table + s * found.lower_prior) <= found.lower + found.gap + ORACLE_ERROR
    assert information(table + s * found.upper_prior) >= found.upper - found.gap - ORACLE_ERROR


@pytest.mark.parametrize("budget", [0, 7, 20_000])
def test_product_inside_full_inside_first_order(budget):
    rng = np.random.default_rng(1)
    for _ in range(15):
        table = random_table(rng)
        paper = idm.mutual_information_interval(table, method="first-order")
        full, product = (idm.mutual_information_interval(table, prior=prior, budget=budget) for prior in PRIORS)
        assert paper.lower <= full.lower <= product.lower <= product.upper <= full.upper <= paper.upper


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("budget", [0, 1, 5])
def test_a_spent_budget_widens_the_interval_and_shows_the_gap(prior, budget):
    table = [[4, 0, 0], [0, 3, 1], [0, 0, 2]]
    tight = idm.mutual_information_interval(table, 2, prior=prior)
    loose = idm.mutual_information_interval(table, 2, prior=prior, budget=budget)
    assert loose.gap > 1e-4
    assert loose.lower <= tight.inner_lower <= loose.lower + loose.gap + 1e-6
    assert loose.upper - loose.gap - 1e-6 <= tight.inner_upper <= loose.upper


def precise_information(table, s, t):
    a = [[mpmath.mpf(n) + s * mpmath.mpf(x) for n, x in zip(*rows, strict=True)] for rows in zip(table, t, strict=True)]
    mass = sum(map(sum, a))

    def total(parts):
        return sum(part * mpmath.digamma(part + 1) for part in parts)

    cells, rows, columns = itertools.chain(*a), map(sum, a), map(sum, zip(*a, strict=True))
    return mpmath.digamma(mass + 1) + (total(cells) - total(rows) - total(columns)) / mass


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize(
    "table",
    [
        [[3, 1], [1, 3]],
        [[1, 0, 2], [0, 4, 1]],
        [[1e12, 3e11], [2e11, 1e12]],
        [[1e12, 0], [0, 1e12]],
        [[1e12, 1e12], [1e12, 1e12]],
        [[1e12, 1], [0, 2]],
        [[1e-3, 0], [2.5, 1e-9]],
    ],
)
def test_against_fifty_digits(table, prior):
    found = idm.mutual_information_interval(table, 1, prior=prior, tolerance=1e-9)
    shape = np.shape(table)
    with mpmath.workdps(50):
        least, most = (precise_information(table, 1, t.tolist()) for t in (found.lower_prior, found.upper_prior))
        assert found.lower <= least <= found.lower + 1e-9
        assert found.upper - 1e-9 <= most <= found.upper
        for t in np.eye(np.prod(shape)):
            assert found.lower <= precise_information(table, 1, t.reshape(shape).tolist()) <= found.upper


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("table", [[[3, 4, 5]], [[2], [0]], [[0]]])
def test_one_row_or_column_has_no_information(table, prior):
    found = idm.mutual_information_interval(table, prior=prior)
    assert (found.lower, found.upper, found.gap) == (0, 0, 0)


@pytest.mark.parametrize("size", [2, 5, 8])
def test_an_empty_table_is_best_filled_along_a_diagonal(size):
    found = idm.mutual_information_interval(np.zeros((size, size)))
    assert found.lower == 0
    assert 0 <= found.upper - information(np.eye(size) / size) <= 1e-6


@pytest.mark.parametrize("prior", PRIORS)
@pytest.mark.parametrize("seed", range(12))
def test_the_lead_of_an_edge_over_a_neighbour(seed, prior):
    rng = np.random.default_rng(seed)
    shape = tuple(rng.integers(2, 4, size=3))
    joint = rng.multinomial(15, rng.dirichlet(np.full(np.prod(shape), 0.5))).reshape(shape).astype(float)
    first, second = joint.sum(axis=2), joint.sum(axis=1)
    first[0, 0] += seed % 2  # a row that only one of the tables counts

    def lead(t):
        return information(first + 2 * t.sum(axis=2)) - information(second + 2 * t.sum(axis=1))

    found = least_lead(first, second, 2.0, prior, Goal(1e-4, 3000))
    assert found.bound <= min(
        climb(lead, shape, prior, rng), *(lead(random_prior(rng, shape, prior)) for _ in range(99))
    )
    assert lead(found.prior) == pytest.approx(found.value, abs=1e-12)
    assert found.value - found.bound < 5e-3


@pytest.mark.parametrize("seed", range(6))
def test_a_valley_that_is_proved_lowest_is_below_every_prior_and_agrees_with_branching(seed):
    rng, proved = np.random.default_rng(seed), []
    for _ in range(15):
        table, s = random_table(rng, largest=5, most=120), float(rng.choice([0.3, 1, 2, 10]))
        valley = lowest_valley(table[..., None], s, 1e-7)
        (bound,), (value,), best = valley.bound, valley.value, valley.prior[..., 0]
        proved.append(bound > -np.inf)
        assert value == pytest.approx(information(table + s * best), abs=1e-12)
        priors = np.array([random_prior(rng, table.shape, "full") for _ in range(100)])
        assert bound <= information(table + s * np.concatenate([priors, 0.9 * best + 0.1 * priors])).min()
        if proved[-1]:
            chords = Chords(signed_information([(1, table)], s), 0.0)
            assert bound <= minimise(chords, Minimum(-np.inf, np.inf, best), Goal(1e-6, 2000), 0.0).value
    assert 0 < sum(proved) < len(proved)


def test_rating_scales_close_without_branching():
    rng = np.random.default_rng(0)
    answers = np.clip(np.round(1.2 * rng.normal(size=(150, 1)) + 0.9 * rng.normal(size=(150, 21)) + 3), 0, 6)
    tables = np.stack([np.histogram2d(answers[:, 0], other, 7)[0] for other in answers.T[1:]], axis=-1)
    valley = lowest_valley(tables, 1.0, 1e-6)
    assert (valley.value - valley.bound <= 1e-6).all()


@pytest.mark.parametrize("s", [0.5, 1, 3])
def test_the_upper_bounds_of_a_batch_hold_for_sampled_priors_and_for_the_search_s_best(s):
    rng = np.random.default_rng(0)
    tables = rng.poisson(rng.choice([0.3, 1, 8], 40) * rng.exponential(size=(3, 4, 40)))
    bound, value = highest_matchings(tables, s, 1e-6)
    priors = rng.dirichlet(np.full(12, 0.15), 200).reshape(-1, 3, 4)
    for table, most, attained in zip(np.moveaxis(tables, -1, 0), bound, value, strict=True):
        searched = idm.mutual_information_interval(table, s)
        assert max(information(table + s * prior) for prior in [searched.upper_prior, *priors]) <= most
        assert attained <= searched.upper
    assert 0 < (bound - value < 1e-6).sum() < 40  # some close, and others do not
