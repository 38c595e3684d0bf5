"""Given numbers count by their value, and ranges and lists by their rows."""

import io
import math

import numpy as np
import pandas as pd
import pytest
from scipy.special import expit

import robusttree as rt
from robusttree.data.columns.ranges import span_of
from robusttree.model import buckets, inference
from tests.oracles import DATASETS, FILES

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


@pytest.fixture(scope="module")
def people():
    rng, rows = np.random.default_rng(0), 6000
    age, region = rng.normal(45, 13, rows).round(), rng.choice(["north", "east", "south, coast", "west"], rows)
    rating = np.digitize(age + rng.normal(0, 12, rows), [30, 40, 50, 60]) + 1
    ill = rng.random(rows) < expit((age - 66) / 7 + 1.2 * np.isin(region, ["north", "east"]))
    band = pd.cut(
        age + rng.normal(0, 6, rows), [-99, 29.5, 44.5, 64.5, 199], labels=["under 30", "30-44", "45-64", "65+"]
    )
    return pd.DataFrame({"age": age, "region": region, "rating": rating, "guess": band.astype(str), "ill": ill})


@pytest.fixture(scope="module")
def model(people):
    return rt.learn_network(people, tiers=[["age", "region"], ["rating", "guess", "ill"]], confidence=False).model()


def test_a_risk_rises_with_the_number_and_not_in_steps():
    rng = np.random.default_rng(0)
    pressure, points = np.exp(rng.normal(np.log(130), 0.16, 20_000)), np.array([100, 146, 159, 161, 180, 182, 220])
    frame = pd.DataFrame({"bp": pressure, "ill": rng.random(20_000) < expit(-1.9 + 0.03 * (pressure - 130))})
    own, truth = rt.learn_network(frame, confidence=False).model(), expit(-1.9 + 0.03 * (points - 130))
    found = pd.DataFrame([own.intervals("ill", {"bp": x}).loc[True] for x in points])
    assert found.probability[:-1].tolist() == pytest.approx(truth[:-1], abs=0.02) and found.probability.iloc[-1] > 0.58
    assert ((found.lower < truth) & (truth < found.upper)).all()
    grid = own.predict_proba(pd.DataFrame({"bp": np.arange(90, 210.0)}), "ill")[True]
    assert 0 < grid.diff().min() < grid.diff().max() < 0.01


def test_nothing_is_smoothed_across_a_threshold_or_towards_a_zero_of_its_own():
    rng = np.random.default_rng(0)
    age, packs = rng.integers(20, 90, 5000), np.where(rng.random(5000) < 0.6, 0, rng.gamma(3, 4, 5000).round(1) + 1)
    frame = pd.DataFrame({"age": age, "packs": packs})
    frame["pension"] = rng.random(5000) < np.where(age >= 67, 0.9, 0.05)
    frame["cough"] = rng.random(5000) < np.where(packs > 0, 0.6, 0.05)
    own = rt.learn_network(frame, confidence=False).model()
    assert [own.query("pension", {"age": x})[True] for x in (66, 67)] == pytest.approx([0.05, 0.9], abs=0.06)
    assert [own.query("cough", {"packs": x})[True] for x in (0, 2)] == pytest.approx([0.05, 0.6], abs=0.1)


def test_a_row_s_answer_is_the_same_alone_among_others_and_from_draws(model, people, monkeypatch):
    rows = people[:60].mask(np.random.default_rng(0).random((60, 5)) < 0.4).astype({"age": object})
    rows.loc[:5, "age"] = [">55", "40-42", "over 54", 61.5, "<30", 20]
    for column in ("ill", "region"):
        found = model.predict_proba(rows, column).to_numpy()
        alone = [model.query(column, row.drop(column)).tolist() for _, row in rows[:20].iterrows()]
        assert found[:20] == pytest.approx(np.array(alone), abs=1e-9)
    plan = buckets._plan
    monkeypatch.setattr(buckets, "_plan", lambda *given: plan(*given[:-1], given[-1] if len(given[2]) < 2 else -1))
    monkeypatch.setattr(inference, "_SMALL_GUIDE", 4)
    assert model.predict_proba(rows[:8], "region").to_numpy() == pytest.approx(found[:8], abs=0.02)


@pytest.mark.parametrize(
    ("column", "value", "rows"),
    [
        *(("age", text, "age > 55") for text in (">55", "> 55", "over 55", "older than 55 years", "56+", "≥56")),
        *(("age", text, "40 <= age <= 60") for text in ("40-60", "40–60", "40 to 60", "between 40 and 60", "[40, 60]")),
        ("age", pd.Interval(59, 70), "59 < age <= 70"),
        ("age", "<=30", "age <= 30"),
        ("age", "63-65", "63 <= age <= 65"),
        ("age", ">70", "age > 70"),
        ("age", ["<30", "65+"], "age < 30 or age >= 65"),
        ("region", ["north", "east"], "region in ['north', 'east']"),
        ("region", "north,west", "region in ['north', 'west']"),
        ("region", ("south, coast", "east"), "region in ['south, coast', 'east']"),
        ("rating", ">=4", "rating >= 4"),
        ("rating", "2-4", "2 <= rating <= 4"),
        ("rating", np.array([1, 5]), "rating in [1, 5]"),
        ("guess", "45+", "guess in ['45-64', '65+']"),
        ("guess", "65+", "guess == '65+'"),
    ],
    ids=str,
)
def test_a_range_or_a_list_means_just_those_rows(column, value, rows, model, people):
    own, found = people.query(rows).ill, model.intervals("ill", {column: value}).loc[True]
    assert found.probability == pytest.approx(own.mean(), abs=0.01 + 1.5 * own.sem())
    assert found.lower < own.mean() < found.upper


def test_a_list_is_the_mean_of_its_states_also_in_a_tree_with_a_score(model, people):
    for own in (model, rt.learn(people).model(), rt.learn(people, target="ill").model()):
        shares = own.query("rating", {"region": "east"})[[4, 5]]
        parts = [own.query("ill", {"rating": x, "region": "east"})[True] for x in (4, 5)]
        expected = pytest.approx(shares @ parts / shares.sum())
        assert own.query("ill", {"rating": [4, 5], "region": "east"})[True] == expected
        rows = pd.DataFrame({"rating": ["1", "4-5"], "region": "east"})
        assert own.predict_proba(rows, "ill", unseen="error")[True][1] == expected
        assert own.query("rating", {"rating": ">3"}).gt(0).tolist() == [False, False, False, True, True]


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        *(({"age": x}, "not understood") for x in ("old", ">abc", "60-40", ">55 or missing", ">40 and <60", "5m+")),
        ({"age": (40, 60)}, "takes ranges"),
        ({"age": [">40", "<60"]}, "overlap"),
        ({"region": []}, "empty"),
        *(({"region": x}, "not understood") for x in (["north", "eest"], "north,eest", ">3")),
        ({"rating": ">5"}, "has no value in"),
        ({"guess": ">50"}, "only a part of '45-64'"),
    ],
    ids=str,
)
def test_what_cannot_be_understood_is_refused(given, cause, model):
    for ask in (lambda: model.query("ill", given), lambda: model.sample(1, given=given)):
        with pytest.raises(rt.InputError, match=cause):
            ask()


@pytest.mark.parametrize(
    ("label", "decimal", "inside", "outside"),
    [
        (">1.125", ".", 1.126, 1.125),
        (">1.125", ",", 1126, 1125),
        ("<0,5", ".", 0.49, 0.5),
        ("-5--1", ".", -1, -0.9),
        ("$1,000 to $2,500", ".", 2500, 999),
        ("10-20k", ".", 10_000, 9999),
        ("18 to under 30", ".", 18, 30),
        ("at most 3", ".", -math.inf, 3.1),
        ("(1e-05, 0.1]", ".", 0.1, 1e-5),
    ],
)
def test_the_ends_of_a_range(label, decimal, inside, outside):
    low, high = span_of(label, decimal)
    assert low <= inside <= high and not low <= outside <= high


def test_ranges_are_drawn_set_and_kept_in_a_filling(model, people):
    drawn = model.sample(4000, 0, numbers=True, given={"age": "50-62", "region": ["north", "west"]})
    assert (drawn.age.min(), drawn.age.max(), set(drawn.region)) == (50, 62, {"north", "west"})
    assert drawn.age.mean() == pytest.approx(people.age[people.age.between(50, 62)].mean(), abs=0.3)
    assert model.query("ill", do={"age": ">55"}).tolist() == pytest.approx(model.query("ill", {"age": ">55"}).tolist())
    rows = people[:2].assign(age=["20-25", "70+"], rating=np.nan, guess=None)
    assert model.impute(rows)[["age", "rating"]].to_numpy().tolist() == [["20-25", 1], ["70+", 5]]
    with pytest.raises(rt.InputError, match="unseen value 'old'"):
        model.predict(rows.assign(age=["20-25", "old"]), "ill", unseen="error")


def test_a_range_that_the_model_cannot_follow_gets_a_warning(model, people):
    with pytest.warns(UserWarning, match="none is in that range"):
        model.query("ill", {"age": ">100"})
    with pytest.warns(UserWarning, match="only by its bins"):
        rt.learn(people).model().query("ill", {"age": ">70"})
    found = rt.learn(people, bins={"age": [40, 55, 70]}).model().query("ill", {"age": ">55"})[True]
    assert found == pytest.approx(people.ill[people.age > 55].mean(), abs=0.01)


@pytest.mark.parametrize(
    ("flags", "given"),
    [
        *(([text], {"age": ">55"}) for text in ("age>55", "age=>55", "age > 55", "age>=56", "age=56+")),
        (["age=40-60", "region=north,east"], {"age": "40-60", "region": ["north", "east"]}),
        (["region=south, coast", "region=east"], {"region": ["south, coast", "east"]}),
    ],
    ids=str,
)
def test_ranges_and_lists_in_the_shell(flags, given, model, run, tmp_path):
    model.save(tmp_path / "m.json")
    flags = [word for flag in flags for word in ("--given", flag)]
    printed = " ".join(run("query", tmp_path / "m.json", "ill", *flags).stdout.split())
    assert "{:.1%} {:.1%} to {:.1%} True".format(*model.intervals("ill", given).loc[True]) in printed
    drawn = pd.read_csv(io.StringIO(run("sample", tmp_path / "m.json", "--rows", 2000, "--seed", 0, *flags).stdout))
    assert drawn.ill.mean() == pytest.approx(model.query("ill", given)[True], abs=0.03)


def test_a_network_of_the_fifth_release_counts_numbers_and_ranges_too():
    old, penguins = (
        rt.load(FILES / "released" / "0.5.0" / "penguins-network.json"),
        pd.read_csv(DATASETS / "penguins.csv"),
    )
    males = [old.query("sex", {"species": "Gentoo", "body_mass_g": x})["male"] for x in range(4900, 5300, 50)]
    assert (np.diff(males) > 0).all()
    heavy = penguins.species[penguins.body_mass_g > 4400] == "Gentoo"
    assert old.query("species", {"body_mass_g": ">4400"})["Gentoo"] == pytest.approx(heavy.mean(), abs=0.05)
