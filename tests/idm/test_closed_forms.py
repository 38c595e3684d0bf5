import json

import mpmath
import numpy as np
import pytest

from robusttree import InputError, idm
from robusttree.idm import closed_form
from robusttree.idm.closed_form import first_order_planes, vertex_bounds
from robusttree.idm.special import g, tabulated, trigamma
from tests.oracles import FILES, entropy, information, random_prior, random_table

REFERENCE = json.loads((FILES / "intervals.json").read_text())


def test_worked_example_of_the_paper():
    exact = idm.entropy_interval([3, 6], s=1.0)
    assert exact.lower == pytest.approx(2761 / 8400 + 847 / 3600, abs=1e-12)
    assert exact.upper == pytest.approx(2131 / 6300 + 1207 / 4200, abs=1e-12)
    assert exact.lower_prior.tolist() == [0, 1]
    assert exact.upper_prior.tolist() == [1, 0]
    first = idm.entropy_interval([3, 6], method="first-order")
    assert (first.lower, first.upper) == pytest.approx((0.5564866294, 0.6404880339), abs=1e-10)


@pytest.mark.parametrize("method", ["crude", "first-order"])
@pytest.mark.parametrize("case", REFERENCE)
def test_reference_values(case, method):
    found = idm.mutual_information_interval(case["table"], case["s"], method=method)
    assert [found.lower, found.upper] == pytest.approx(case[method], abs=1e-9)


def test_no_prior_leaves_the_entropy_interval():
    rng = np.random.default_rng(0)
    for _ in range(100):
        counts, s = random_table(rng).ravel(), rng.choice([0.5, 1, 2, 9])
        values = entropy(counts + s * np.array([random_prior(rng, counts.shape, "full") for _ in range(50)]))
        exact, first = idm.entropy_interval(counts, s), idm.entropy_interval(counts, s, method="first-order")
        assert first.lower - 1e-12 <= exact.lower <= values.min() <= values.max() <= exact.upper <= first.upper + 1e-12
        assert entropy(counts + s * exact.lower_prior) == pytest.approx(exact.lower, abs=1e-11)
        assert entropy(counts + s * exact.upper_prior) == pytest.approx(exact.upper, abs=1e-11)


def test_no_prior_leaves_a_closed_form_bound():
    rng = np.random.default_rng(1)
    for _ in range(150):
        table, s = random_table(rng), float(rng.choice([0.5, 1, 2]))
        priors = np.array([random_prior(rng, table.shape, "full") for _ in range(60)])
        values = information(table + s * priors)
        low, high = first_order_planes(table, s)
        assert ((priors * low).sum(axis=(1, 2)) <= values).all()
        assert ((priors * high).sum(axis=(1, 2)) >= values).all()
        for found in (idm.mutual_information_interval(table, s, method="crude"), vertex_bounds(table, s)):
            assert found.lower - 1e-15 <= values.min() <= values.max() <= found.upper


@pytest.mark.parametrize("method", ["crude", "first-order", "exact"])
def test_a_batch_gives_what_its_tables_give(method):
    tables = np.random.default_rng(2).integers(0, 9, size=(8, 2, 3))
    lower, upper, gap = idm.mutual_information_intervals(tables, 2.0, method=method)
    for k, table in enumerate(tables):
        one = idm.mutual_information_interval(table, 2.0, method=method)
        assert (lower[k], upper[k], gap[k]) == pytest.approx((one.lower, one.upper, one.gap), abs=1e-6)


def test_special_functions():
    x = np.array([1, 1.001, 1.5, 2, 7.3, 40, 1e5, 1e12])
    precise = [float(mpmath.polygamma(1, value)) for value in x]
    assert trigamma(x) == pytest.approx(precise, rel=2e-15, abs=0)
    assert trigamma(np.tile(x, 50)) == pytest.approx(precise * 50, rel=2e-15, abs=0)
    counts = np.random.default_rng(3).integers(0, 50, size=(3, 3, 400))
    assert np.array_equal(tabulated(g, counts, 0.5), g(counts + 0.5))


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ([[1, -1], [0, 2]], "not negative"),
        ([[1, np.nan], [0, 2]], "nan"),
        ([[1, np.inf], [0, 2]], "finite"),
        ([1, 2, 3], "shape"),
        ([[[1]]], "shape"),
        ([[]], "at least one cell"),
        ([[1, 2], [3]], "equal length"),
        ([["a", "b"]], "real numbers"),
    ],
)
def test_bad_counts(table, cause):
    with pytest.raises(InputError, match=cause):
        idm.mutual_information_interval(table)


@pytest.mark.parametrize(
    "options", [{"s": 0}, {"s": -1}, {"s": np.nan}, {"s": np.inf}, {"prior": "x"}, {"method": "x"}, {"budget": -1}]
)
def test_bad_options(options):
    with pytest.raises(InputError, match=f"^{next(iter(options))} must"):
        idm.mutual_information_interval([[1, 2], [3, 4]], **options)


@pytest.mark.parametrize("s", [0.5, 1, 2])
@pytest.mark.parametrize("kind", [int, float])
def test_padding_changes_no_bound(s, kind):
    rng = np.random.default_rng(0)
    tables = [rng.poisson(rng.choice([0.3, 3, 30]), rng.integers(2, 6, 2)).astype(kind) for _ in range(80)]
    padded, real = np.zeros((5, 5, 80), kind), np.zeros((5, 5, 80), bool)
    for k, table in enumerate(tables):
        padded[: len(table), : table.shape[1], k], real[: len(table), : table.shape[1], k] = table, True

    def all_figures(batch, *real):
        return [
            *vars(closed_form.vertex_bounds(batch, s, *real)).values(),
            *closed_form.first_order_bounds(batch, s, *real),
            closed_form.uniform_information(batch, s, *real),
        ]

    assert np.allclose(np.transpose(all_figures(padded, real)), list(map(all_figures, tables)), rtol=0, atol=1e-14)
