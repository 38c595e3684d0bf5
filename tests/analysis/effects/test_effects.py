"""Effects, against the truth of simulations and against plain formulas."""

import json
import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats
from scipy.special import expit

import robusttree as rt
from robusttree.data.counting import row_sample

pytestmark = pytest.mark.filterwarnings("error::UserWarning")


def confounded(rng, rows=1200):
    """The effect of x on y is 1. z bears on both along a U shape, and m and c come later."""
    z, w = rng.normal(size=(2, rows))
    x = (rng.random(rows) < expit(1.2 * (np.abs(z) - 0.8) + 0.5 * w)).astype(int)
    m = 0.5 * x + rng.normal(size=rows)
    y = 0.5 * x + m + z**2 + w + 0.5 * rng.normal(size=rows)
    return pd.DataFrame({"z": z, "w": w, "x": x, "m": m, "y": y, "c": x + y + rng.normal(size=rows)})


DAG = "x [exposure]; y [outcome]; {z w} -> {x y}; x -> m -> y; x -> y; {x y} -> c"


def test_a_dag_tiers_and_a_list_give_the_same_true_effect(rng):
    frame = confounded(rng)
    found = rt.effect(frame, dag=DAG)
    assert found.adjusted_for == ["z", "w"] and found.lower < 1 < found.upper < found.table.unadjusted_lower[0]
    assert found.table.unadjusted[0] == pytest.approx(frame.groupby("x").y.mean().diff()[1], abs=1e-5)
    for options in ({"adjust": "w,z"}, {"tiers": [["z", "w"], "x", ["m", "y", "c"]]}):
        assert rt.effect(frame[::-1], "x", "y", **options).estimate == pytest.approx(found.estimate)
    parts = f"{found.estimate:+.2f} (95% interval {found.lower:+.2f} to", "1,200 rows", "for z and w", "DAG is right."
    assert all(part in found.sentence for part in parts) and ". " not in found.sentence


def test_a_trial_gets_welch_s_interval(rng):
    frame = confounded(rng)
    found = rt.effect(frame, "x", "m", adjust=[], level=0.9, reference=1)
    test = stats.ttest_ind(frame.m[frame.x == 0], frame.m[frame.x == 1], equal_var=False)
    assert (found.lower, found.upper) == pytest.approx(test.confidence_interval(0.9), abs=0.001)
    assert math.log(found.p_value) == pytest.approx(math.log(test.pvalue), rel=0.1) and "90% interval" in found.sentence


def test_yes_or_no_gets_the_standardised_risks_their_ratio_and_its_e_value():
    cells = [(0, 0, 900, 90), (0, 1, 300, 60), (1, 0, 300, 90), (1, 1, 900, 540)]
    rows = [(z, x, y, ill if y == "yes" else n - ill) for z, x, n, ill in cells for y in ("no", "yes")]
    table = pd.DataFrame(rows, columns=["z", "x", "y", "n"])
    found = rt.effect(table, "x", "y", adjust="z", weights="n")
    row = found.table.iloc[0]
    assert (row.state, row.n) == ("yes", 1200)
    assert [row.estimate, row["mean"], row.ratio, row.e_value] == pytest.approx([0.2, 0.4, 2, 2 + 2**0.5], rel=0.02)
    assert row.e_value_of_interval == pytest.approx(row.ratio_lower + (row.ratio_lower**2 - row.ratio_lower) ** 0.5)
    assert found.table.equals(rt.effect(table.loc[table.index.repeat(table.n)], "x", "y", adjust="z").table)
    assert "percentage points" in found.sentence and "E-value is 3.4" in str(found)
    assert rt.effect(table, "x", "y", adjust="z", weights="n", state="no").estimate == pytest.approx(-found.estimate)


def test_states_of_the_cause_ratings_and_states_of_the_outcome(rng):
    scale = np.array(["Never", "Rarely", "Sometimes", "Often", "Always"])
    dose = rng.integers(0, 3, 900)
    steps = dose + rng.integers(0, 3, 900)
    frame = pd.DataFrame({"dose": scale[dose], "rating": scale[steps], "kind": np.array(list("abcab"))[steps]})
    frame.loc[:1, "dose"], frame.loc[2:9, "rating"] = "Always", "Don't know"
    found = rt.effect(frame, "dose", "rating", adjust=[])
    assert found.table[["value", "reference"]].values.tolist() == [["Rarely", "Never"], ["Sometimes", "Never"]]
    assert found.table.estimate.tolist() == pytest.approx([1, 2], abs=0.15) and "steps of its scale" in found.sentence
    assert all(any(word in note for note in found.notes) for word in ("'Always'", "Don't know", "Left out 8 rows"))
    table = rt.effect(frame, "dose", "kind", adjust=[], reference="rarely").table
    assert table.state.tolist() == list("abcabc") and table.groupby("value").estimate.sum().abs().max() < 1e-9


def test_a_measured_cause_under_a_close_confounder_and_along_a_bend(rng):
    z = rng.normal(size=2000)
    x = 10 * (0.96 * z + 0.28 * rng.normal(size=2000))
    frame = pd.DataFrame({"z": z, "x": x, "y": -0.065 * x + np.tanh(z) + 0.3 * rng.normal(size=2000)})
    with pytest.warns(UserWarning, match="hardly overlap.*92%"):
        found = rt.effect(frame, "x", "y", adjust="z")
    assert found.lower < -0.065 < found.upper < -0.055 and not any("bends" in note for note in found.notes)
    frame = frame.assign(z=rng.normal(size=2000), y=np.tanh(x / 3) + rng.normal(size=2000))
    assert any("The curve bends" in note for note in rt.effect(frame, "x", "y", adjust="z").notes)
    bands = rt.effect(frame, "x", "y", adjust="z", bins={"x": [-5, 5]}, reference=0).table
    assert bands.value.tolist() == ["up to -5", "over 5"] and bands.estimate.tolist() == pytest.approx(
        [-1, 1], abs=0.15
    )
    with pytest.raises(rt.InputError, match="determine 'x'"):
        rt.effect(frame.assign(z=2.54 * x), "x", "y", adjust="z")


def test_missing_cells_lose_no_row_and_leave_no_confounding(rng):
    z = rng.normal(size=3000)
    x = rng.random(3000) < expit(z)
    frame = pd.DataFrame(
        {"z": np.where(rng.random(3000) < 0.25, np.nan, z), "x": x, "y": 2 * z + rng.normal(size=3000)}
    )
    found = rt.effect(frame, "x", "y", adjust="z")
    assert found.lower < 0 < found.upper < 0.25  # filling with the mean would leave about 0.45
    assert "3,000 rows" in found.sentence and "missing at random" in found.sentence


def test_weights_give_the_population_s_effect_and_clusters_widen_the_interval(rng):
    old, x = rng.random((2, 1000)) < [[0.2], [0.5]]
    frame = pd.DataFrame({"old": old, "x": x, "y": 2 * old * x + rng.normal(size=1000), "w": np.where(old, 4, 1)})
    weighted, plain = (rt.effect(frame, "x", "y", adjust="old", **x) for x in ({"survey_weights": "w"}, {}))
    assert weighted.lower < 1 < weighted.upper and plain.lower < 0.4 < plain.upper < weighted.lower
    repeated = rt.effect(pd.concat([frame] * 4).reset_index(names="who"), "x", "y", adjust="old", cluster="who")
    assert repeated.upper - repeated.lower == pytest.approx(plain.upper - plain.lower, rel=0.1)
    with pytest.warns(UserWarning, match="only 8 clusters"):
        rt.effect(frame.assign(site=np.arange(1000) % 8), "x", "y", adjust="old", cluster="site")


def test_groups_that_hardly_overlap_get_a_warning_and_a_rare_cause_by_itself_none(rng):
    z, chance, y = rng.normal(size=2000), rng.random(2000), rng.normal(size=2000)
    with pytest.warns(UserWarning, match="hardly overlap"):
        found = rt.effect(pd.DataFrame({"z": z, "x": chance < expit(4 * z), "y": y}), "x", "y", adjust="z")
    assert "Warning: The groups hardly overlap" in str(found) and "overlap" in found.notes[0]
    assert rt.effect(pd.DataFrame({"z": z, "x": chance < 0.03, "y": y}), "x", "y", adjust="z").notes == []


@pytest.mark.parametrize(
    ("dag", "adjust", "words"),
    [
        (DAG, "z,w,m", "'m' is a mediator.*the DAG adjusts for 'z', 'w'"),
        (DAG, "z,w,c", "'c' is a collider"),
        (DAG, "z", "leaves open the path x ← w → y"),
        ("x -> y; x <-> c; c <-> y", "c", "'c' is a collider.*x ↔ c ↔ y"),
        ("w -> {x y}; x -> y; z", None, "contradicts the DAG: it lacks .*z"),
    ],
)
def test_what_the_dag_says_against_a_list_and_the_data_against_the_dag(dag, adjust, words, rng):
    with pytest.warns(UserWarning) as caught:
        found = rt.effect(confounded(rng, 280), "x", "y", dag=dag, adjust=adjust)
    assert found.adjusted_for == (adjust or "w").split(",")
    assert pd.Series([str(each.message) for each in caught]).str.contains(words).any()


def test_tiers_give_the_estimate_with_the_cause_s_own_tier_too(rng):
    frame = confounded(rng, 280)
    found, both = rt.effect(frame, "x", "y", tiers=["w", "z,x", "y"]), rt.effect(frame, "x", "y", adjust=["w", "z"])
    assert found.adjusted_for == ["w"] and f"the estimate is {both.estimate:+.2f}" in " ".join(found.notes)


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({}, "Say what to adjust for"),
        ({"dag": "u [latent]; x <- u -> z -> y; u -> y; x -> y"}, r"x ← u \(hidden\) → y stays open"),
        ({"dag": "y -> x"}, "x ← y stays open"),
        ({"dag": "z -> y"}, "'x' is no node of the DAG"),
        ({"dag": "x -> y", "cause": None}, r"marks no node as \[exposure\]"),
        ({"tiers": ["y", "x"]}, "'y' comes before 'x'"),
        ({"tiers": ["z", "y"]}, "must be in a tier"),
        ({"tiers": ["z", "x"], "adjust": "w"}, "cannot go with"),
        ({"adjust": "zz"}, "no column matches 'zz'. Did you mean 'z'"),
        ({"adjust": "z,y"}, "'y' is the outcome itself"),
        ({"adjust": "z", "cause": "xx"}, "--cause names 'xx', which is no column"),
        ({"adjust": "z", "cause": "y"}, "both the cause and the outcome"),
        ({"adjust": "z", "reference": 7}, "has no state '7'"),
        ({"adjust": "z", "cause": "w", "reference": 7}, "pass --bins too"),
        ({"adjust": "z", "level": 95}, "level must be"),
        ({"adjust": "z", "outcome": "same"}, "the same value in 'same'"),
        ({"adjust": "z", "cause": "same"}, "needs two states"),
        ({"adjust": "blank"}, "No row has a value in 'blank'"),
        ({"adjust": "z", "missing": "any"}, "does not apply with --missing any"),
    ],
)
def test_refusals(options, words, rng):
    with pytest.raises(rt.InputError, match=words):
        rt.effect(confounded(rng, 60).assign(same=1, blank=None), **{"cause": "x", "outcome": "y"} | options)


def test_counts_patterns_and_a_long_file(rng, monkeypatch):
    frame = confounded(rng, 280).rename(columns={"z": "before z", "w": "before, w"})
    expected = rt.effect(frame, "x", "y", adjust=["before z", "before, w"])
    assert rt.effect(rt.count(frame), "x", "y", adjust="before*").to_json() == expected.to_json()
    monkeypatch.setattr(row_sample, "MOST_ROWS", 200)
    assert any("seeded sample" in note for note in rt.effect(frame, "x", "y", adjust=[]).notes)


def test_the_command_its_files_and_its_figure(rng, run, tmp_path):
    frame = confounded(rng, 280)
    frame.assign(x=frame.x.map({0: "$a_$", 1: "=b"})).to_csv(path := tmp_path / "a.csv", index=False)
    outputs = [word for suffix in ("json", "csv", "svg") for word in ("--out", tmp_path / f"out.{suffix}")]
    shown, loaded = run("effect", path, "--dag", DAG, *outputs).stdout, rt.load(tmp_path / "out.json")
    assert shown.strip() == str(loaded) == str(rt.effect(path, dag=DAG))
    assert pd.read_csv(tmp_path / "out.csv").value.tolist() == ["'=b"]
    estimates, overlap = loaded.plot().axes
    assert [list(x.get_xdata()) for x in estimates.lines if x.get_gid()] == [[loaded.lower, loaded.upper]]
    assert [x.get_text() for x in overlap.get_legend().get_texts()] == ["=b", "$a_$"]
    bands = json.loads(
        run("effect", path, "--cause", "w", "--outcome", "y", "--no-adjust", "--bins", 4, "--json").stdout
    )
    assert (bands["format"], bands["version"], len(bands["comparisons"])) == ("robusttree-effect", 1, 3)
