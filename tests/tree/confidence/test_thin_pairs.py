"""Pairs that few rows have both columns of neither win draws nor look sure."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.experiment.mess import Mess
from robusttree.tree.confidence import jackknife
from tests.oracles import DATASETS


def split_ballot(shared):
    """z is asked of all, and a and b of different people, but for the shared rows."""
    rng = np.random.default_rng(0)
    z = rng.integers(2, size=4000)
    a, b = (np.where(z ^ (rng.random(4000) < flips), "y", "n").astype(object) for flips in (0.25, 0.3))
    a[2000:], b[:2000] = None, None
    extra = pd.DataFrame([(k % 2, "ny"[k % 2], "ny"[k % 2]) for k in range(shared)], columns=["z", "a", "b"])
    return pd.concat([pd.DataFrame({"z": z, "a": a, "b": b}), extra])


@pytest.mark.parametrize("significance", [0.05, None])
@pytest.mark.parametrize("shared", [1, 2, 4])
def test_a_few_shared_rows_cannot_take_away_an_edge_that_has_2000(shared, significance):
    tree = rt.learn(split_ballot(shared), significance=significance)
    assert tree.edges.confidence.tolist() == pytest.approx([1, 1, np.nan], nan_ok=True)
    assert tree.explain("z", "b").likely_rival is tree.explain("a", "b").likely_rival is None


@pytest.mark.parametrize("rows", [8, 12, 18])
def test_a_kept_edge_on_very_few_rows_is_never_nearly_sure(rows):
    for frame in (split_ballot(rows), split_ballot(rows)[["a", "b"]]):
        found = rt.learn(frame).explain("a", "b")
        assert found.status == "kept"
        assert 0.5 < found.confidence <= 0.9


def test_a_follow_up_question_still_has_rivals_and_costs_the_main_edges_nothing():
    rng = np.random.default_rng(3)
    a = rng.integers(2, size=2000)
    b, c = (a ^ (rng.random(2000) < flips) for flips in (0.3, 0.35))
    battery = {"f0": np.where(np.arange(2000) < 40, a ^ (rng.random(2000) < 0.18), np.nan)}
    battery |= {f"g{k}": np.where(np.arange(2000) >= 1970, np.arange(2000) // 2 % 3, np.nan) for k in range(8)}
    tree = rt.learn(pd.DataFrame({"a": a, "b": b, "c": c, **battery}))
    assert {("a", "b"), ("a", "c")} <= set(tree.confident(0.99))
    assert ("a", "f0") in tree.kept
    assert 0.3 < tree.explain("a", "f0").confidence < 0.99


def test_the_estimate_for_sparse_noise_is_unbiased_where_the_jackknife_is_not():
    tables = np.random.default_rng(0).multinomial(30, np.full(60, 1 / 60), 4000).T.reshape(12, 5, -1)
    assert jackknife.moments(tables)[0].mean() > 0.15
    assert jackknife._beyond_chance(tables).mean() == pytest.approx(0, abs=0.01)


@pytest.mark.parametrize("rows", [60, 200, 1000])
def test_target_columns_of_noise_leave_the_sure_edges(rows):
    rng, tidy, left = np.random.default_rng(0), 0, 0
    for name in ("vote", "mushroom", "penguins"):
        population = pd.read_csv(DATASETS / f"{name}.csv", na_values="?")
        for _ in range(5):
            frame = population.sample(rows, replace=True, random_state=rng)
            noise = Mess(write_in_columns=3, follow_up_columns=2).draw(frame.astype("category"), set(), rows, rng).noise
            before, after = (
                set(rt.learn(x, method="first-order", extra_links=False).confident())
                for x in (frame, frame.assign(**noise))
            )
            tidy, left = tidy + len(before), left + len(before & after)
    print(f"{rows} rows: {left} of {tidy} sure edges are left")
    assert left >= 0.95 * tidy > 10
