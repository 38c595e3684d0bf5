"""The bound over all fillings of one table, against every filling."""

import itertools

import mpmath
import numpy as np
import pytest

import robusttree as rt
from robusttree import idm
from robusttree.idm.fillings import IncompleteTables, filling_bounds
from tests.oracles import information, random_prior, random_table


def every_filling(table, row_only, column_only, neither):
    height, width = table.shape
    rows = [[(i, j) for j in range(width)] for i in range(height) for _ in range(row_only[i])]
    rows += [[(i, j) for i in range(height)] for j in range(width) for _ in range(column_only[j])]
    rows += [list(np.ndindex(height, width))] * neither
    filled = {tuple(table.ravel())}
    for cells in rows:
        filled = {(*x[:k], x[k] + 1, *x[k + 1 :]) for x in filled for k in (i * width + j for i, j in cells)}
    return np.array(sorted(filled)).reshape(-1, height, width)


def random_gaps(rng, shape, rows):
    groups = rng.multinomial(rows, rng.dirichlet(np.full(sum(shape) + 1, 0.7)))
    return groups[: shape[0]], groups[shape[0] : -1], int(groups[-1])


@pytest.mark.parametrize("seed", range(12))
def test_no_filling_and_no_prior_leaves_the_interval_and_the_inner_bounds_are_attained(seed):
    rng = np.random.default_rng(seed)
    for _ in range(6):
        table, s = random_table(rng, 3, rng.choice([2, 12, 200])), float(rng.choice([0.01, 1, 2, 30]))
        gaps = random_gaps(rng, table.shape, rng.integers(1, 6))
        found, filled = idm.interval_with_gaps(table, *gaps, s), every_filling(table, *gaps)
        priors = [
            *np.eye(table.size).reshape(-1, *table.shape),
            *(random_prior(rng, table.shape, "full") for _ in range(30)),
        ]
        values = information(filled[:, None] + s * np.array(priors))
        assert found.lower <= values.min() + 1e-14 and values.max() <= found.upper
        for own, prior, value in (
            (found.lower_table, found.lower_prior, found.inner_lower),
            (found.upper_table, found.upper_prior, found.inner_upper),
        ):
            assert (filled == own).all(axis=(1, 2)).any()
            assert sorted(prior.ravel()) == [0] * (table.size - 1) + [1]  # a vertex, so in the product set too
            assert information(own + s * prior) == pytest.approx(value, abs=1e-12)


@pytest.mark.parametrize("prior", ["full", "product"])
def test_the_exact_interval_of_every_filling_lies_inside(prior):
    table, gaps = np.array([[6, 1], [2, 5]]), ([1, 1], [0, 2], 1)
    found = idm.interval_with_gaps(table, *gaps, prior=prior)
    for filled in every_filling(table, *gaps):
        own = idm.mutual_information_interval(filled, prior=prior)
        assert found.lower <= own.inner_lower and own.inner_upper <= found.upper


def test_a_worked_table_is_close_to_its_attained_range_and_not_called_exact():
    table, gaps = np.array([[20, 5], [6, 19]]), ([2, 1], [0, 3], 1)
    found = idm.interval_with_gaps(table, *gaps)
    values = information(every_filling(table, *gaps)[:, None] + np.eye(4).reshape(4, 2, 2))
    assert (found.lower, found.upper) == pytest.approx((0.0620, 0.2193), abs=5e-5)
    assert (found.inner_lower, found.inner_upper) == pytest.approx((values.min(), values.max()), abs=1e-12)
    assert found.gap == pytest.approx(0.0071, abs=1e-4)


@pytest.mark.parametrize("prior", ["full", "product"])
def test_with_no_gaps_it_is_the_exact_interval(prior):
    found = idm.interval_with_gaps([[3, 1], [0, 3]], [0, 0], [0, 0], prior=prior)
    exact = idm.mutual_information_interval([[3, 1], [0, 3]], prior=prior)
    assert (found.lower, found.upper, found.gap) == (exact.lower, exact.upper, exact.gap)


def test_weighted_gaps_are_covered_however_they_are_split_and_stay_whole_in_the_inner_bounds():
    rng = np.random.default_rng(0)
    for _ in range(30):
        table = random_table(rng) * rng.uniform(0.1, 3)
        (height, width), size = table.shape, rng.choice([0.3, 5, 100])
        by_row, by_column, neither = (size * rng.random(n) for n in (height, width, None))
        found = idm.interval_with_gaps(table, by_row, by_column, neither)
        for spread in (0.02, 0.3, 5):
            filled = table + by_row[:, None] * rng.dirichlet([spread] * width, (200, height))
            filled += (by_column[:, None] * rng.dirichlet([spread] * height, (200, width))).swapaxes(1, 2)
            filled += (neither + 1) * rng.dirichlet([spread] * table.size, 200).reshape(filled.shape)
            assert found.lower <= information(filled).min() and information(filled).max() <= found.upper
    found = idm.interval_with_gaps([[9, 9], [9, 9]], [2.5, 0], [0, 0])
    assert sorted(found.lower_table[0]) == [9, 11.5]


@pytest.mark.parametrize(("scale", "s"), [(1e12, 1.0), (1, 1e-100), (1e6, 1e-9), (1, 1e12), (1e-9, 1e-9)])
def test_rounding_does_not_cut_into_the_interval(scale, s):
    table = np.array([[7, 0], [2, 9]]) * scale
    found = idm.interval_with_gaps(table, [0, 1e-3], [0, 0], s=s)
    with mpmath.workdps(150):
        for column, cell in itertools.product(range(2), np.ndindex(2, 2)):
            a = np.array([[mpmath.mpf(float(x)) for x in row] for row in table])
            a[1, column] += 1e-3
            a[cell] += s
            cells, rows, columns = (
                sum(x * mpmath.digamma(x + 1) for x in each) for each in (a.flat, a.sum(1), a.sum(0))
            )
            assert found.lower <= mpmath.digamma(a.sum() + 1) + (cells - rows - columns) / a.sum() <= found.upper


def test_more_steps_only_tighten_and_a_table_does_not_depend_on_its_batch():
    rng = np.random.default_rng(1)
    tables = IncompleteTables(*(rng.poisson(5, (*shape, 50)) for shape in ((3, 4), (3, 1), (1, 4), (1, 1))))
    rough, fine = filling_bounds(tables, 1.0, 1), filling_bounds(tables, 1.0)
    assert (rough.lower <= fine.lower).all() and (fine.upper <= rough.upper).all()
    assert (fine.upper - fine.lower).mean() < 0.95 * (rough.upper - rough.lower).mean()
    assert filling_bounds(tables.of([3, 7]), 1.0).upper == pytest.approx(fine.upper[[3, 7]], abs=1e-9)


@pytest.mark.parametrize(
    ("gaps", "words"),
    [
        (([1], [0, 0], 0), "row_only must be a count for each row"),
        (([1, 0], [0, 0, 1], 0), "column_only must be a count for each column"),
        (([1, -1], [0, 0], 0), "row_only must be finite, not negative"),
        (([1, 0], [0, 0], [1, 2]), "neither must be one count"),
        (([1, 0], [0, 0], "x"), "neither must be real"),
    ],
)
def test_bad_gaps_are_refused_by_name(gaps, words):
    with pytest.raises(rt.InputError, match=words):
        idm.interval_with_gaps([[1, 2], [3, 4]], *gaps)
