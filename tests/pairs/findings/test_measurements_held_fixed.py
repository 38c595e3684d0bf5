import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import robusttree as rt

QUICK = {"confidence": False, "method": "first-order"}


def chain(rows, seed, planted=0.0):
    values = np.random.default_rng(seed).normal(size=(5, rows))
    for k in range(1, 5):
        values[k] = 0.85 * values[k - 1] + 0.53 * (values[k] + planted * (k == 4) * values[0])
    return pd.DataFrame(np.exp(values.T)).add_prefix("x").round(6)


def rating(values):
    return np.searchsorted([-1.2, -0.4, 0.4, 1.2], values) + 1


def sharing_age(rows, seed, planted=0.0):
    age, a, b = np.random.default_rng(seed).normal(size=(3, rows))
    items = {"a": rating(0.8 * age + 0.6 * a), "b": rating(0.8 * age + 0.6 * (b + planted * a))}
    return pd.DataFrame({**items, "age": np.exp(age).round(5)})


@pytest.mark.parametrize("rows", [1000, 5000, 60_000])
def test_a_chain_of_measurements_gets_no_extra_link_but_a_planted_one(rows):
    assert sum(len(rt.learn(chain(rows, seed), **QUICK).extra_links) for seed in range(6)) <= 1
    assert "x4" in set(rt.learn(chain(rows, 0, planted=0.5), **QUICK).extra_links.v)


@pytest.mark.parametrize("rows", [1000, 5000, 60_000])
def test_items_that_share_only_a_measurement_get_no_adjusted_edge(rows):
    assert sum(len(rt.learn(sharing_age(rows, seed), adjust="age", **QUICK).kept) for seed in range(6)) <= 1
    assert rt.learn(sharing_age(rows, 0, planted=0.5), adjust="age", **QUICK).kept == [("a", "b")]


def test_edges_that_the_user_gave_are_the_strata():
    frame = sharing_age(5000, 0)
    given = rt.learn(frame, adjust="age", bins={"age": [1]}, **QUICK)
    by_hand = rt.learn(frame.assign(age=frame.age > 1), adjust="age", **QUICK)
    assert given.kept == [("a", "b")]
    assert given.edges.lower[0] == pytest.approx(by_hand.edges.lower[0])


def test_the_strata_are_the_same_from_memory_a_file_dask_and_batches(tmp_path):
    frame = sharing_age(9000, 1, planted=0.3)
    frame.loc[::11, "age"] = np.nan
    frame.to_csv(tmp_path / "rows.csv", index=False)
    sources = [frame[::-1], tmp_path / "rows.csv", dd.from_pandas(frame, 3)]
    lower = rt.learn(frame, adjust="age", **QUICK).edges.lower[0]
    assert [rt.learn(x, adjust="age", **QUICK).edges.lower[0] for x in sources] == pytest.approx([lower] * 3)
    first = rt.count(frame[:5000])
    summed = first + rt.count(frame[5000:], bins=first.bins)
    assert rt.learn(summed, adjust="age", **QUICK).edges.lower[0] == pytest.approx(lower, rel=0.01)


def test_a_gap_that_is_a_state_is_a_stratum_and_open_ends_are_in_the_outer_ones():
    frame = sharing_age(3000, 2)
    frame["age"] = frame.age.astype(str).mask(frame.age < 0.2, "<0.2").mask(frame.index % 50 == 0, "")
    assert rt.learn(frame, adjust="age", missing="category", **QUICK).edges.n[0] == 3000
    assert rt.learn(frame, adjust="age", **QUICK).edges.n[0] == 2940


@pytest.fixture
def staff():
    rng, role = np.random.default_rng(0), np.where(np.arange(3000) < 600, "manager", "staff")
    r, x = np.where(role == "manager", -0.85, 0.5), rng.normal(size=3000)
    return pd.DataFrame(
        {"role": role, "hours": rating(x), "mood": rating(r * x + np.sqrt(1 - r**2) * rng.normal(size=3000))}
    )


def test_an_adjusted_finding_is_standardised_to_the_whole_sample(staff):
    found = rt.learn(staff, adjust="role").findings(0).iloc[0]
    has = staff[found.then].astype(str).isin(found.then_states)
    shares = has.groupby([staff[found.when].astype(str).isin(found.when_states), staff.role]).mean().unstack()
    expected = shares @ staff.role.value_counts(normalize=True)
    assert (found.share, found.share_otherwise) == pytest.approx((expected[True], expected[False]))
    assert found.sentence.startswith("Allowing for role: ")
    assert "with hours “5” have mood “5”" in found.sentence and found.direction == "+"


def test_a_finding_about_one_class_has_that_class_s_direction(staff):
    noisy = staff.mood.mask(
        (staff.role == "staff") & (staff.index % 3 == 0), np.random.default_rng(0).permutation(staff.mood)
    )
    tree = rt.learn(staff.assign(mood=noisy), target="role")
    found = tree.findings(0).iloc[0]
    assert tree.edges.trend[0] > 0.05
    assert found.within == "manager"
    assert "with hours “1”, 78% have mood “5”" in found.sentence


def test_an_arch_has_no_direction():
    rng = np.random.default_rng(0)
    stress = rng.integers(1, 6, 3000)
    output = np.clip(np.array([0, 2, 4, 5, 4, 3])[stress] + rng.choice([-1, 0, 0, 1], 3000), 1, 5)
    tree = rt.learn(pd.DataFrame({"stress": stress, "output": output}))
    assert tree.edges.trend[0] > 0.15
    assert tree.findings().direction[0] == "" and "tends" not in tree.findings().sentence[0]
