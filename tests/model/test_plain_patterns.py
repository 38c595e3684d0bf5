"""The fit loses nothing that anybody can see in the table."""

import json

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import robusttree as rt
from robusttree.model import pair_checks


def learned(frame, **options):
    return rt.learn_network(frame, confidence=False, **options).model()


def reloaded(model, tmp_path):
    model.save(tmp_path / "model.json")
    return rt.load(tmp_path / "model.json")


@pytest.mark.parametrize("are_alike", [True, False], ids=["same labels", "other labels"])
@pytest.mark.parametrize(("states", "rows", "share"), [(20, 300, 0.6), (100, 3000, 0.6), (200, 20_000, 0.35)])
def test_a_strong_link_between_many_states(states, rows, share, are_alike, rng):
    towns = np.array([f"{chr(97 + k % 26)}{chr(97 + k // 26)}ton" for k in range(states)])
    firms = towns if are_alike else rng.permutation(np.char.add(towns, " works"))
    home = rng.integers(states, size=rows)
    work = np.where(rng.random(rows) < share, home, rng.integers(states, size=rows))
    model = learned(pd.DataFrame({"home": towns[home], "work": firms[work]}), min_count=1)
    found = model.predict_proba(pd.DataFrame({"home": towns}), "work")[firms].to_numpy()
    assert found.diagonal().mean() == pytest.approx(
        np.mean(home == work), abs=0.03 + 2 * states / rows
    )  # few rows shrink


@pytest.mark.parametrize(("size", "centre"), [(15, 200), (6, 200), (15, -80)])
def test_a_rare_group_far_from_the_rest(size, centre, rng):
    kind = np.where(np.arange(3000) < size, "z", rng.choice(list("abc"), 3000))
    frame = pd.DataFrame(
        {"kind": kind, "x": np.select([kind == "z", kind == "a"], [centre, 55], 50) + rng.normal(0, 5, 3000)}
    )
    model, means = learned(frame), frame.groupby("kind").x.mean()
    found = model.predict(pd.DataFrame({"kind": means.index}), "x", numbers=True)
    assert found[:3].tolist() == pytest.approx(means[:3].tolist(), abs=0.5)
    assert abs(found[3] - means["z"]) < 0.1 * abs(centre - 50)
    assert model.query("kind", {"x": centre})["z"] > 0.9 and model.query("kind", {"x": 68})["z"] < 0.05


@pytest.mark.parametrize("slips", [[6120], [-900], [6120, 480, 9999]], ids=str)
def test_mistyped_values_do_not_move_other_rows(slips, rng):
    x = rng.normal(size=1000)
    clean = pd.DataFrame({"x": x, "y": (50 + 10 * x + rng.normal(0, 3, 1000)).round(1)})
    dirty, grid = (
        clean.assign(y=[*slips, *clean.y[len(slips) :]]),
        pd.DataFrame({"x": [-2.2, -1, 0, 1.5, 2.2], "y": np.nan}),
    )
    assert learned(dirty).impute(grid).y.tolist() == pytest.approx(
        learned(clean).impute(grid).y.tolist(), abs=0.5 + len(slips) / 3
    )


def test_a_long_tail_is_no_slip(rng):
    frame = pd.DataFrame({"x": rng.normal(size=4000)}).assign(
        pay=lambda d: np.exp(0.7 * d.x + rng.normal(0, 0.7, 4000))
    )
    assert learned(frame).predict(frame, "pay", numbers=True).mean() == pytest.approx(frame.pay.mean(), rel=0.03)


@pytest.mark.parametrize("effect", [1.5, 0])
def test_a_product_of_two_parents_is_fitted_and_only_then_needs_a_new_version(effect, rng, tmp_path):
    frame = pd.DataFrame(rng.normal(size=(6000, 4)), columns=list("abcd"))
    risk = expit(0.7 * frame.sum(axis=1) + effect * frame.a * frame.b)
    network = rt.learn_network(frame.assign(y=rng.random(6000) < risk), tiers=[list("abcd"), "y"], confidence=False)
    found = network.model().predict_proba(frame, "y")[True]
    assert (found - risk).abs().mean() < 0.025
    network.save(tmp_path / "network.json")
    for model in (reloaded(network.model(), tmp_path), rt.load(tmp_path / "network.json").model()):
        assert model.predict_proba(frame, "y")[True].equals(found)
    versions = [json.loads((tmp_path / name).read_text())["version"] for name in ("network.json", "model.json")]
    assert versions == ([3, 4] if effect else [2, 3])


@pytest.fixture(scope="module")
def recoded():
    rng = np.random.default_rng(0)
    age = rng.integers(18, 90, 2000)
    mg, height = (np.exp(rng.normal(4.6, 0.25, 2000)) + 0.2 * age).round(), rng.normal(170, 9, 2000)
    frame = pd.DataFrame({"age": age, "mg": mg, "height": height})
    return frame.assign(**{name: rule(frame) for name, (_, rule, _) in RECODES.items()})


RECODES = {  # the source, the rule, and how near it must be met
    "copy": ("age", lambda d: d.age, 0),
    "born": ("age", lambda d: 2020 - d.age, 0),
    "capped": ("age", lambda d: d.age.clip(upper=80), 0),
    "band": ("age", lambda d: np.array(["young", "middle", "old"])[np.digitize(d.age, [25, 46])], None),
    "mmol": ("mg", lambda d: (d.mg / 18).round(2), 0.0101),
    "log": ("mg", lambda d: np.log(d.mg).round(3), 0.0021),
    "inches": ("height", lambda d: d.height / 2.54, 1e-3),
}


def assert_recodes_agree(rows):
    for name, (_, rule, within) in RECODES.items():
        assert rows[name].tolist() == (
            list(rule(rows)) if within is None else pytest.approx(list(rule(rows)), abs=within)
        )


def test_copies_conversions_and_bands_agree_in_a_sample_and_a_filling(recoded, rng, tmp_path):
    model = reloaded(learned(recoded), tmp_path)
    for given in ({}, {"born": 1960}, {"band": "middle", "mmol": ">=7"}, {"age": "70-85"}):
        assert_recodes_agree(model.sample(2000, 0, numbers=True, given=given))
    assert model.sample(500, 0).band.equals(model.sample(500, 0, numbers=True).band)
    assert_recodes_agree(model.impute(recoded[:300].mask(rng.random((300, 10)) < 0.6)))
    assert model.impute(recoded.assign(age=np.nan, copy=np.nan)).age.tolist() == recoded.age.tolist()
    assert model.predict(recoded, "mmol", numbers=True).tolist() == pytest.approx(recoded.mmol.tolist(), abs=0.006)


def test_a_close_link_is_no_copy(rng):
    x = rng.normal(50, 10, 2000)
    frame = pd.DataFrame({"x": x, "again": x + rng.normal(0, 1, 2000), "high": x + rng.normal(0, 1, 2000) > 55})
    drawn = learned(frame).sample(4000, 0, numbers=True)
    assert (drawn.x - drawn.again).std() > 0.9 and 0.01 < (drawn.high != (drawn.x > 55)).mean() < 0.08


@pytest.mark.parametrize("learn", [rt.learn, rt.learn_network])
@pytest.mark.parametrize(
    "cut",
    [
        lambda z: pd.cut(z, [-9, -0.5, 0.5, 9]),
        lambda z: pd.cut(z, [-9, 0, 1, 9], right=False),
        lambda z: pd.qcut(z, 3),
        lambda z: pd.cut(pd.to_datetime((z * 400).round(), unit="D"), pd.to_datetime(["1960", "1970", "1971", "1980"])),
    ],
)
def test_categories_of_intervals_come_back_as_they_went_in(learn, cut, rng, tmp_path):
    z = rng.normal(size=500)
    frame = pd.DataFrame({"band": cut(z), "y": z + 0.3 * rng.normal(size=500)})
    gappy = frame.assign(band=frame.band.mask(frame.index < 50))
    model = reloaded(learn(gappy).model(), tmp_path)
    filled = model.impute(gappy).band
    assert filled.dtype == frame.band.dtype and (filled == frame.band)[:50].mean() > 0.6
    assert (model.predict(frame, "band") == frame.band).mean() > 0.65
    assert set(model.sample(100, 0).band) == set(model.query("band").index) == set(frame.band.cat.categories)
    assert model.query("y", {"band": frame.band.max()}).idxmax().startswith("over")


def test_a_link_is_drawn_towards_its_own_table_where_the_network_strays_from_it(rng, monkeypatch):
    """The network may not link the two parents, so it combines them as no row does."""
    first = rng.random(3000) < 0.5
    second = first ^ (rng.random(3000) < 0.03)
    frame = pd.DataFrame({"a": first, "b": second, "y": rng.random(3000) < np.where(first & second, 0.95, 0.05)})

    def gap():
        model = learned(frame, tiers=[["a", "b"], "y"], forbid=[("a", "b")], require=[("a", "y"), ("b", "y")])
        return abs(model.query("y", {"a": True})[True] - frame.y[first].mean())

    assert gap() < 0.25
    monkeypatch.setattr(pair_checks, "_MOST_ROUNDS", 0)
    assert gap() > 0.35


def test_a_column_that_is_missing_by_its_child_keeps_its_proportions(rng):
    cause = rng.random(6000) < 0.5
    middle = rng.random(6000) < np.where(cause, 0.7, 0.3)
    effect = rng.random(6000) < np.where(middle, 0.85, 0.15)
    frame = pd.DataFrame({"a": cause, "b": pd.Series(middle).mask(effect & (rng.random(6000) < 0.5)), "c": effect})
    assert learned(frame, tiers=list("abc")).query("b", {"a": True})[True] == pytest.approx(0.7, abs=0.04)
