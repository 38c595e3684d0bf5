import itertools

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robusttree as rt
from robusttree.pairs.screen import independence as screen
from tests.oracles import random_table


def in_order(tables):
    height, width, count = tables.shape
    return screen.Ranks(*(np.repeat(np.arange(size)[:, None], count, axis=1) for size in (height, width)))


@pytest.mark.parametrize(
    ("table", "plain", "veto", "rescue", "trend"),
    [
        ([[1, 0], [0, 999]], 6.986e-5, 0.001, 1, None),
        ([[8, 2], [4, 16]], 0.001565, 0.002521, 1, None),
        ([[6, 3, 1], [3, 5, 3], [1, 3, 6]], 0.07518, 0.0004168, 1, 0.00617),
        (3 * np.eye(20, dtype=int), 0.5126, 4.394e-67, 1.741e-37, 1.577e-14),
    ],
)
def test_reference_values(table, plain, veto, rescue, trend):
    def close(value):
        return pytest.approx(value, rel=1e-3, abs=0)

    batch = np.array(table)[..., None]
    assert np.exp(screen.log_probability(batch)[0]) == close(veto)
    assert np.exp(screen.log_rescue(batch)[0]) == close(rescue)
    statistic = screen.trend_statistic(batch, in_order(batch))[0]
    assert np.isnan(statistic) if trend is None else stats.chi2.sf(statistic, 1) == close(trend)
    assert screen.p_values(batch)[0] == close(min(max(plain, veto), rescue))
    shared = plain if trend is None else 2 * min(plain, trend)
    assert screen.p_values(batch, in_order(batch))[0] == close(min(max(shared, veto), rescue))


def p_value_by_scipy(table, ordered):
    table = table[table.any(axis=1)][:, table.any(axis=0)].astype(int)
    if min(table.shape) < 2:
        return 1.0
    p = max(stats.chi2_contingency(table, correction=False, lambda_=power).pvalue for power in (0, 1))
    rows, columns, n = table.sum(axis=1), table.sum(axis=0), table.sum()
    if ordered and table.size > 4 and max(*rows, *columns) <= 0.7 * n:
        x, y = (np.repeat(index.ravel(), table.ravel()) for index in np.indices(table.shape))
        p = 2 * min(p, stats.chi2.sf((n - 1) * stats.spearmanr(x, y).statistic ** 2, 1))
    own = stats.random_table.pmf(table, rows, columns)
    mixture = [
        stats.dirichlet_multinomial.pmf(each, alpha * each.sum(axis=0) / n, each.sum(axis=1)).prod()
        for alpha in (0.25, 1, 4, 16, 64, 256)
        for each in (table, table.T)
    ]
    return min(max(p, own), own / np.mean(mixture), 1)


@pytest.mark.parametrize("ordered", [False, True])
def test_p_values_agree_with_scipy_and_the_quick_test_with_them(ordered):
    rng = np.random.default_rng(0)
    for k in range(120):
        table = random_table(rng, largest=7, most=80)
        table += 2 * np.eye(*table.shape) * (k % 3 == 0)
        batch, expected = table.astype(int if k % 2 else float)[..., None], p_value_by_scipy(table, ordered)
        ranks = in_order(batch) if ordered else None
        assert screen.p_values(batch, ranks)[0] == pytest.approx(expected, rel=1e-6)
        if expected < 0.9:
            assert [screen.passes(batch, expected * factor, ranks)[0] for factor in (0.99, 1.01)] == [False, True]


def test_which_columns_have_a_scale():
    rng = np.random.default_rng(0)
    first, second = scales(rng, 60, 0.6).to_numpy().T
    words = np.array(["freezing", "cold", "mild", "warm", "hot"])

    def p(x, **options):
        return rt.learn(pd.DataFrame({"x": x, "y": second}), **options).explain("x", "y").p_value

    table = pd.crosstab(first, second).to_numpy()
    with_trend, without = (pytest.approx(p_value_by_scipy(table, ordered)) for ordered in (True, False))
    assert [p(first), p(pd.Categorical(words[first], words, ordered=True))] == [with_trend] * 2
    assert p(pd.Categorical((first * 3).astype(str))) == with_trend  # declared as 0, 12, 3, 6, 9
    usual = np.array(["never", "rarely", "sometimes", "often", "always"])
    assert [p(usual[first]), p(words[first], order=words)] == [with_trend] * 2
    assert [p(words[first]), p(pd.Categorical(words[first], words))] == [without] * 2
    measured = pd.DataFrame({"x": first + rng.random(60), "y": second})
    counts = rt.count(measured)
    assert rt.learn(counts).explain("x", "y").p_value == pytest.approx(
        p_value_by_scipy(counts.table("x", "y").to_numpy(), True)
    )
    gaps = rt.count(pd.concat([measured, pd.DataFrame({"x": [np.nan] * 2, "y": [0, 4]})]), missing="category")
    assert rt.learn(gaps).explain("x", "y").p_value == pytest.approx(rt.learn(counts).explain("x", "y").p_value)


def scales(rng, rows, correlation):
    latent = rng.multivariate_normal([0, 0], [[1, correlation], [correlation, 1]], rows)
    return pd.DataFrame(np.digitize(latent, stats.norm.ppf([0.2, 0.4, 0.6, 0.8])))


LEVEL_OF_20_COLUMNS = 0.05 / 190


def test_target_power_on_rating_scales():
    rng = np.random.default_rng(0)
    samples = (scales(rng, 60, 0.6) for _ in range(1000))
    tables = np.stack([np.histogram2d(each[0], each[1], np.arange(6))[0] for each in samples], axis=-1)
    found, without = (screen.passes(tables, LEVEL_OF_20_COLUMNS, ranks).mean() for ranks in (in_order(tables), None))
    print(f"five-point scales: found in {found:.0%}, and in {without:.0%} without the trend test")
    assert found >= 0.7 > 0.3 > without


@pytest.mark.parametrize(("states", "rows"), [(20, 60), (50, 300), (200, 3000)])
def test_target_copies_of_many_states_are_found(states, rows):
    rng = np.random.default_rng(0)
    tables = np.stack([np.diag(rng.multinomial(rows, np.full(states, 1 / states))) for _ in range(30)], axis=-1)
    assert screen.passes(tables, LEVEL_OF_20_COLUMNS).all()
    labels = rng.integers(states, size=rows).astype(str)
    frame = pd.DataFrame({"code": np.char.add("c", labels), "name": np.char.add("n", labels)})
    assert rt.learn(frame, method="first-order").kept == [("code", "name")]


def drawn(chances, rows, columns):
    return lambda rng: pd.DataFrame(rng.choice(len(chances), (rows, columns), p=chances))


def singletons(rows, columns):
    return lambda rng: pd.DataFrame(np.arange(rows)[:, None] == rng.integers(rows, size=columns))


def weighted(rng):
    return rt.count(drawn([1 / 3] * 3, 1000, 10)(rng).assign(w=rng.lognormal(0, 0.8, 1000)), survey_weights="w")


def oversampled(rng):
    people = rng.random((4000, 6)) < 0.15
    rates = np.where(people[:, :2].any(axis=1), 6.0, 1.0)
    rows = rng.choice(4000, 400, p=rates / rates.sum())
    return rt.count(pd.DataFrame(people[rows]).assign(w=1 / rates[rows]), survey_weights="w")


def clustered(rng):
    school = np.repeat(np.arange(30), 20)
    scores = 0.7 * rng.normal(size=(30, 6))[school] + 0.7 * rng.normal(size=(600, 6))
    return rt.count(pd.DataFrame(np.digitize(scores, [-0.8, -0.3, 0.3, 0.8])).assign(school=school), cluster="school")


NOISE = {
    "booleans": drawn([0.5, 0.5], 200, 10),
    "many rows": drawn([1 / 3] * 3, 10_000, 10),
    "twelve equal states": drawn([1 / 12] * 12, 300, 10),
    "rare booleans": drawn([0.98, 0.02], 200, 20),
    "rare states": drawn([0.7, 0.2, 0.05, 0.03, 0.01, 0.01], 100, 10),
    "few rows": drawn([0.25] * 4, 15, 10),
    "singletons": singletons(200, 15),
    "skewed scales": drawn([0.85, 0.08, 0.04, 0.02, 0.01], 100, 10),
    "fifty states": lambda rng: drawn([0.02] * 50, 300, 5)(rng).astype("category"),
    "survey weights": weighted,
    "oversampled": oversampled,
    "clustered scales": clustered,
}


@pytest.mark.parametrize("design", NOISE)
def test_target_pure_noise_rarely_gets_an_edge(design):
    rng, samples = np.random.default_rng(0), 300
    trees = (rt.learn(NOISE[design](rng), method="first-order", confidence=False) for _ in range(samples))
    share = np.mean([bool(tree.completed) for tree in trees])
    print(f"{design}: {share:.1%} of {samples} data sets get an edge")
    assert share <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / samples)


@pytest.mark.parametrize(("rows", "chances"), [(500, [0.25] * 4), (1000, [0.9, 0.1])])
def test_target_noise_in_100_classes_rarely_gets_an_edge(rows, chances):
    rng, pairs = np.random.default_rng(0), 100_000 // len(chances) ** 2
    tables = np.zeros((len(chances), len(chances), 100, pairs), dtype=np.int8)
    cells = np.outer(chances, chances).ravel()
    for k, size in enumerate(rng.multinomial(rows, np.full(100, 0.01))):
        tables[:, :, k] = rng.multinomial(size, cells, pairs).T.reshape(len(chances), len(chances), pairs)
    passed = sum(screen.passes(part.astype(int), 0.05 / 45).sum() for part in np.array_split(tables, 20, axis=-1))
    assert passed * 45 / pairs <= 0.05 + 2 * np.sqrt(0.05 * 45 / pairs)


def test_the_variance_of_pearsons_statistic_is_that_of_all_arrangements():
    for x, y in (
        ([0, 0, 1], [0, 1, 1]),
        ([0, 0, 0, 1, 1, 2, 2], [0, 0, 0, 0, 0, 1, 1]),
        ([0] * 5 + [1], [0] * 5 + [1]),
    ):
        tables = [stats.contingency.crosstab(x, each).count for each in set(itertools.permutations(y))]
        found = [stats.chi2_contingency(each, correction=False).statistic * (1 - 1 / len(x)) for each in tables]
        margins = (tables[0].sum(axis=axis, keepdims=True)[..., None] for axis in (1, 0))
        assert screen.pearson_variance(*margins)[0] == pytest.approx(np.var(found))
