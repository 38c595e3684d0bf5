import json

import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from experiments import contrast as study
from tests.oracles import DATASETS, waves

QUICK = {"confidence": False, "extra_links": False, "method": "first-order"}


def pairs(contrast):
    return set(zip(contrast.differences.u, contrast.differences.v, strict=True))


def test_a_changed_column_is_told_once_with_true_shares():
    frame = waves()
    found = rt.contrast(frame, by="wave")
    assert pairs(found) == {("a", "c"), ("b", "c"), ("c", "d")}
    assert set(found.differences.column) == {"c"}
    assert str(found).count("against") == 2
    assert "c is linked differently to 3 columns" in str(found)
    sentence = found.differences.set_index(["u", "v"]).sentence["a", "c"]
    state = "yes" if "with a “yes”" in sentence else "no"
    for _, own in frame.groupby("wave"):
        has, others = (100 * (own.c[chosen] == state).mean() for chosen in (own.a == state, own.a != state))
        assert f"{has:.0f}%" in sentence
        assert f"against {others:.0f}%" in sentence


@pytest.mark.parametrize("options", [{}, {"survey_weights": "w"}, {"cluster": "home"}, {"adjust": ["noise", "d"]}])
def test_each_tree_is_that_of_the_group_alone(options):
    rng = np.random.default_rng(1)
    frame = waves().mask(rng.random((600, 6)) < 0.05)
    frame = frame.assign(**{x: rng.integers(1, 60, 600) for x in ("w", "home") if x in options.values()})
    for name, tree in rt.contrast(frame, by="wave", **options).trees.items():
        alone = rt.learn(frame[frame.wave == name].drop(columns="wave"), **options)
        assert tree.variables == alone.variables
        pd.testing.assert_frame_equal(tree.edges, alone.edges, atol=1e-6)


def test_groups_share_their_bins_and_a_measurement_makes_groups():
    found = rt.contrast(DATASETS / "penguins.csv", by="body_mass_g", **QUICK)
    whole = rt.count(DATASETS / "penguins.csv")
    assert list(found.trees) == whole.states("body_mass_g")
    assert all(tree.counts.states("bill_depth_mm") == whole.states("bill_depth_mm") for tree in found.trees.values())


@pytest.mark.parametrize("design", study.NO_DIFFERENCE)
def test_random_splits_seldom_differ(design):
    assert study.false_alarms(study.shipped("penguins"), design, 12) <= 2


def test_repeated_people_and_heavy_weights_are_allowed_for():
    people = [waves(200, seed=seed).assign(c="no", wave=["x", "y"] * 100, id=range(200)) for seed in range(8)]
    repeated = [each.loc[each.index.repeat(8)] for each in people]
    assert sum(bool(study.differences(x.rename(columns={"wave": "group"}).drop(columns="id"))) for x in repeated) >= 6
    assert sum(bool(study.differences(x.rename(columns={"wave": "group"}), cluster="id")) for x in repeated) <= 1
    weighted = [x.rename(columns={"wave": "group"}).assign(id=[1, 1, 30, 30] * 50) for x in people]
    assert sum(bool(study.differences(x, weights="id")) for x in weighted) >= 6
    assert sum(bool(study.differences(x, survey_weights="id")) for x in weighted) <= 1


def test_no_difference_and_small_groups_are_said_plainly():
    same = waves().drop(columns="c")
    summary = rt.contrast(same, by="wave", **QUICK).summary
    assert summary.startswith("No link differs")
    assert "may be chance" in summary
    assert "too small" not in summary
    assert "too small to tell" in rt.contrast(same[::12], by="wave", **QUICK).summary


def test_what_is_left_out_gets_a_note():
    frame = waves(groups=3)
    frame.loc[frame.wave == "w1", "a"] = None
    frame.loc[:4, "wave"], frame.loc[5:7, "wave"] = None, "pilot"
    for missing in ("pairwise", "category"):
        found = rt.contrast(frame, by="wave", missing=missing, require=[("a", "b")], **QUICK)
        notes = " ".join(found.notes)
        assert list(found.trees) == ["w1", "w2", "w3"]
        assert all(part in notes for part in ("5 rows with no group", "compare: 'pilot'", "In 'w1', 'a'"))
        assert ("a", "c") in pairs(found)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({}, "either --by"),
        ({"by": "wave", "by_file": True}, "either --by"),
        ({"by": "wve"}, "no column 'wve'"),
        ({"by": "many"}, "15 groups, and at most 12"),
        ({"by": "lopsided"}, "fewer than two groups"),
        ({"by": "wave", "adjust": "wave"}, "both --by and --adjust"),
        ({"by": "wave", "forbid": [("wave", "a")]}, "makes the groups"),
        ({"by_file": True}, "at least two files"),
    ],
)
def test_refusals(options, message):
    frame = waves().assign(many=[f"g{k}" for k in range(15)] * 40, lopsided=["x"] * 595 + ["y"] * 5)
    with pytest.raises(rt.InputError, match=message):
        rt.contrast(frame, **options)


def test_files_frames_counts_and_dask_agree(run, tmp_path):
    frame = waves().assign(late=lambda rows: rows.a.where(rows.wave == "w2"))
    expected = rt.contrast(frame, by="wave", **QUICK).differences
    parts = {name: own.drop(columns="wave").dropna(axis=1) for name, own in frame.groupby("wave")}
    parts["w1"].to_csv(tmp_path / "w1.csv", index=False)
    parts["w2"].iloc[:, ::-1].to_parquet(tmp_path / "w2.parquet", index=False)
    for data in (parts, tmp_path / "w?.*"):
        of_files = expected.replace({"sentence": {"Where wave is": "In", "where wave is": "in"}}, regex=True)
        pd.testing.assert_frame_equal(rt.contrast(data, by_file=True, **QUICK).differences, of_files)
    for data in (dd.from_pandas(frame, npartitions=3), rt.count(frame[:250]) + rt.count(frame[250:])):
        pd.testing.assert_frame_equal(rt.contrast(data, by="wave", **QUICK).differences, expected)
    result = run("contrast", tmp_path / "w1.csv", tmp_path / "w2.parquet", "--by-file", "--columns", "a,c")
    assert "2 groups by file" in result.stdout
    assert "1 link differs" in result.stdout
    assert "'late' was never answered" in " ".join(rt.contrast(parts, by_file=True, **QUICK).notes)


def test_forbidden_pairs_are_not_tested():
    assert pairs(rt.contrast(waves(), by="wave", forbid=[("c", ["a", "b"])], **QUICK)) == {("c", "d")}


def test_adjusting_removes_a_difference_that_only_a_mix_of_people_makes():
    rng = np.random.default_rng(0)
    wave = np.arange(2000) % 2
    old = rng.random(2000) < np.where(wave, 0.5, 0.02)
    frame = pd.DataFrame({x: rng.random(2000) < np.where(old, 0.85, 0.15) for x in "ab"}).assign(old=old, wave=wave)
    assert ("a", "b") in pairs(rt.contrast(frame, by="wave", **QUICK))
    assert not pairs(rt.contrast(frame, by="wave", adjust="old", **QUICK))


def test_it_is_stored_and_exported(run, tmp_path):
    waves(groups=5, rows=1500).rename(columns={"a": "=a"}).to_csv(tmp_path / "waves.csv", index=False)
    outputs = [x for kind in ("json", "csv", "html", "svg") for x in ("--out", tmp_path / f"out.{kind}")]
    result = run("contrast", tmp_path / "waves.csv", "--by", "wave", *outputs)
    loaded = rt.load(tmp_path / "out.json")
    assert result.stdout == f"{loaded}\n"
    assert loaded.to_json() == (tmp_path / "out.json").read_text(encoding="utf-8")
    assert json.loads(loaded.to_json())["format"] == "robusttree-contrast"
    assert set(pd.read_csv(tmp_path / "out.csv").u) == {"'=a", "b", "c"}
    trees = loaded.plot().axes
    assert len(trees) == 5
    assert len({tuple((text.get_text(), text.get_position()) for text in ax.texts) for ax in trees}) == 1
    assert all(len(ax.collections[0].get_segments()) == 3 for ax in trees)
    (tmp_path / "bad.json").write_text(
        loaded.to_json().replace('"u": "b", "v": "c", "p', '"u": "z", "v": "c", "p'), "utf-8"
    )
    with pytest.raises(rt.InputError, match="damaged"):
        rt.load(tmp_path / "bad.json")
