"""Which direct links differ between groups."""

import json

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS


def chains(rng, slopes, rows=500):
    """In each group a – b – c – d, where only the slope of c on b is the group's own."""
    slope = np.repeat(list(slopes.values()), rows)
    a, *noise = rng.normal(size=(4, len(slope)))
    b = 0.8 * a + 0.6 * noise[0]
    c = slope * b + np.sqrt(1 - slope**2) * noise[1]
    return pd.DataFrame({"a": a, "b": b, "c": c, "d": 0.8 * c + 0.6 * noise[2], "group": np.repeat(list(slopes), rows)})


def differing(frame, **options):
    found = rt.contrast(frame, by="group", direct=True, confidence=False, **options).differences
    return list(found.u + found.v)


def test_one_changed_link_is_one_difference_with_each_group_s_partial_correlation(rng):
    frame = chains(rng, {"m": 0.7, "f": 0.2}, 1500)
    found = rt.contrast(frame, by="group", direct=True)
    (row,) = found.differences.to_dict("records")
    assert (row["u"], row["v"], row["column"]) == ("b", "c", None)
    for name, own in frame.groupby("group"):
        inverse = np.linalg.inv(own[list("abcd")].corr())
        expected = -inverse[1, 2] / np.sqrt(inverse[1, 1] * inverse[2, 2])
        assert row[f"strength in {name}"] == pytest.approx(expected, abs=0.01)
        assert row[f"lower in {name}"] < expected < row[f"upper in {name}"] < row[f"lower in {name}"] + 0.11
        assert f"{row[f'upper in {name}']:+.2f}) where group is “{name}”" in row["sentence"]
    assert len(rt.contrast(frame, by="group").differences) == 4 and list(found.trees) == ["f", "m"]


@pytest.mark.parametrize("slopes", [{"x": 0.5, "y": -0.5}, {"x": 0.6, "y": 0.6, "z": 0}])
def test_opposite_links_that_cancel_when_pooled_and_a_third_group(slopes, rng):
    assert differing(chains(rng, slopes)) == ["bc"]


def test_mixed_columns_with_missing_cells(rng):
    frame = chains(rng, {"x": 0.7, "y": 0}, 700)
    frame = frame.assign(a=frame.a > 0, b=np.array(list("qpr"))[np.digitize(frame.b, [-0.5, 0.5])], c=np.exp(frame.c))
    assert differing(frame.mask(rng.random(frame.shape) < 0.05)) == ["bc"]


def test_another_mean_or_scale_is_no_difference(rng):
    frame = chains(rng, {"x": 0.6, "y": 0.6}, 2000)
    frame.loc[frame.group == "y", list("abcd")] = frame[list("abcd")] * [1, 1.5, 1.5, 1] + [0.5, 0, 1, 0]
    assert differing(frame) == []


def test_repeated_people_and_heavy_weights_are_allowed_for(rng):
    frame = chains(rng, {"x": 0.5, "y": 0.5}, 100)
    repeated = pd.concat([frame] * 30).reset_index(names="person")
    assert differing(repeated, ignore="person") != [] == differing(repeated, cluster="person")
    assert differing(frame.assign(w=30), weights="w") != [] == differing(frame.assign(w=30), survey_weights="w")


def test_an_adjusted_column_is_given_to_every_link_and_a_forbidden_pair_is_not_tested(rng):
    frame = chains(rng, {"x": 0.7, "y": 0})
    links = json.loads(rt.contrast(frame, by="group", direct=True, adjust="a").to_json())["links"]
    assert links and all("a" in link["given"] and "a" not in (link["u"], link["v"]) for link in links)
    assert "bc" not in differing(frame, forbid=[("b", "c")])


def test_a_link_that_cannot_be_compared_is_counted(rng):
    frame = chains(rng, {"x": 0.6, "y": 0.6})
    found = rt.contrast(frame.assign(d=frame.d.where(frame.group == "x")), by="group", direct=True)
    assert "of 2 links tested" in found.summary and "1 more could not be compared" in found.summary


def test_the_command_its_files_and_its_figure(rng, run, tmp_path):
    chains(rng, {"=x": 0.7, "y": 0}).to_csv(path := tmp_path / "a.csv", index=False)
    outputs = [word for suffix in ("json", "csv", "html") for word in ("--out", tmp_path / f"out.{suffix}")]
    shown = run("contrast", path, "--by", "group", "--direct", "--full", *outputs).stdout
    loaded = rt.load(tmp_path / "out.json")
    assert "1 direct link differs" in shown and "a – b" in shown and "a – b" not in str(loaded)
    assert loaded.to_json() == (tmp_path / "out.json").read_text(encoding="utf-8")
    assert pd.read_csv(tmp_path / "out.csv")["lower in y"].tolist() == loaded.differences["lower in y"].tolist()
    first, second = loaded.plot().axes
    assert [x.get_position() for x in first.texts] == [x.get_position() for x in second.texts]
    assert [sum(x.get_gid() == "differs" for x in ax.collections) for ax in (first, second)] == [1, 1]
    versions = (rt.contrast(DATASETS / "penguins.csv", by="year", direct=x).to_json() for x in (False, True))
    assert [json.loads(text)["version"] for text in versions] == [1, 2]
