"""Every figure of a sentence is that of the table, as the sweep's plain recount has it."""

import json
import re
from itertools import combinations

import numpy as np
import pandas as pd
import pyreadstat
import pytest

import robusttree as rt
from experiments.recount import recount
from robusttree.analysis.wording.sentences import cut_text
from robusttree.data.counting import row_sample
from tests.oracles import DATASETS, noted


def awkward(rng, rows=1200):
    """Cuts that rounding would move, a heap at the maximum, whole digits past single precision, and a code."""
    z = rng.normal(size=rows)

    def near(spread=0.7):
        return z + spread * rng.normal(size=rows)

    frame = pd.DataFrame(
        {
            "pressure": np.round(2 * (132 + 18 * near())) / 2,
            "fraction": near() / 7 - 3,
            "share": np.where(z > 0.5, 1, 1 - 0.05 * np.abs(z - 0.5) - 1e-5),
            "people": np.rint(np.exp(15 + 2 * near())),
            "rating": np.where(rng.random(rows) < 0.1, -9, np.digitize(near(), [-1, -0.3, 0.3, 1]) + 1),
            "ill": np.where(near() > 0.8, "yes", "no"),
        }
    )
    frame["middling"] = np.where(frame.pressure.between(119, 132) ^ (rng.random(rows) < 0.1), "yes", "no")
    return frame.mask(rng.random(frame.shape) < 0.05)


@pytest.mark.parametrize("is_long", [False, True])
def test_each_figure_is_the_table_s(is_long, rng, tmp_path, monkeypatch):
    awkward(rng).to_csv(path := tmp_path / "a.csv", index=False)
    if is_long:
        monkeypatch.setattr("robusttree.analysis.wording.finding_kinds.MOST_ROWS", 1000)
        monkeypatch.setattr(row_sample, "MOST_ROWS", 1000)
    every_pair = " ".join(f"{u} -> {v};" for u, v in combinations(pd.read_csv(path), 2))
    results = rt.learn(path), rt.learn_network(path), rt.fit_network(path, every_pair)
    found = dict(each for result in results for each in recount(path, json.loads(result.to_json())))
    assert len(found) > 20 and {sentence: wrong for sentence, wrong in found.items() if wrong != []} == {}
    assert any("without the code -9" in sentence for sentence in found)
    assert any("ρ" in sentence for sentence in found) != is_long


def test_the_recount_finds_a_rounded_cut_and_a_wrong_figure(tmp_path):
    pd.DataFrame({"x": np.arange(200) / 2, "y": np.arange(200) > 150}).to_csv(path := tmp_path / "a.csv", index=False)
    stored = json.loads(rt.learn(path).to_json())
    for cut, share, wrong in ((74.5, 98, 0), (75, 98, 3), (74.5, 97, 1)):
        words = f"Of the 50 with x over {cut}, {share}% have y “True”, against 0% of the other 150."
        stored["findings"][0]["sentence"] = words
        assert len(next(recount(path, stored))[1]) == wrong


@pytest.mark.parametrize(
    ("edge", "above", "text"),
    [
        (143.5, 144, "143.5"),
        (143.2, 144.5, "144"),
        (0.99999, 1, "0.99999"),
        (0.12345678, 0.2, "0.124"),
        (-2.71828, -2.7181, "-2.7182"),
        (12345.5, 12345.5, "12345.5"),
        (1e-7 / 3, 1, "3.34e-08"),
        (0.0, 1, "0"),
    ],
)
def test_a_cut_has_the_digits_that_give_the_same_rows(edge, above, text):
    assert cut_text(edge, above) == text


def test_nothing_is_said_to_be_over_the_maximum(rng):
    frame = awkward(rng)[["share", "pressure"]]
    sentence = rt.learn_network(frame, tiers=["share", "pressure"]).findings().sentence[0]
    assert "where it is 1 (" in sentence


def test_added_batches_keep_their_cuts_whole(rng):
    """What parted the first batch's rows alike need not part the second's."""
    frame = awkward(rng)[["fraction", "ill"]].dropna()
    first = rt.count(frame[:100])
    both = first + rt.count(frame[100:], bins=first.bins)
    sentence = rt.learn_network(both, target="ill").findings().sentence[0]
    assert float(re.search(r"(?:over|up to) (-[\d.]+\d)", sentence)[1]) in first.bins["fraction"]


def test_rho_leaves_out_a_code_that_is_labelled_missing(rng, tmp_path):
    children = rng.integers(0, 6, 2000)
    frame = pd.DataFrame({"children": children, "grandchildren": rng.poisson(1 + children / 2).clip(0, 8)}, dtype=float)
    labels = {name: {-1.0: "missing"} for name in frame}
    pyreadstat.write_sav(
        frame.mask(frame.index.to_series() >= 1100, -1, axis=0), str(tmp_path / "a.sav"), variable_value_labels=labels
    )
    rho = frame[:1100].corr("spearman").iloc[0, 1]
    assert f"(ρ = {rho:.2f}, 1,100 rows" in rt.learn(tmp_path / "a.sav").findings().sentence[0]


def test_with_survey_weights_the_people_are_counted(rng):
    frame = awkward(rng)[["ill", "middling"]].assign(middling=lambda x: x.ill.mask(rng.random(1200) < 0.3, "maybe"))
    frame = frame.assign(w=rng.uniform(1, 9, 1200), ill=frame.ill.mask(frame.index < 300))
    finding, both = rt.learn(frame, survey_weights="w").findings().iloc[0], frame.dropna()
    own = both[finding.when].isin(finding.when_states).sum()
    assert f"Of the {own} " in finding.sentence and f"other {len(both) - own}." in finding.sentence


def test_what_is_proved_among_the_screened_pairs_says_so_everywhere(tmp_path):
    frame = pd.read_csv(DATASETS / "vote.csv", na_values="?").iloc[:, -6:]
    for significance in (0.05, None):
        tree = rt.learn(frame, significance=significance)
        tree.save(tmp_path / "a.html")
        edges = (tmp_path / "a.html").read_text(encoding="utf-8").partition('id="content"')[2].partition("</script>")[0]
        texts = (
            str(tree),
            str(tree.explain(*tree.kept[0])),
            edges,
            " ".join(tree.plot().figure.texts[0].get_text().split()),
        )
        assert [("--no-screen lets all compete" in text) for text in texts] == [bool(significance)] * 4


@pytest.mark.parametrize(("spread", "is_noted"), [(1.5, True), (0, False)])
def test_few_clusters_that_cost_most_links_are_named_with_the_way_out(spread, is_noted, rng):
    site = np.repeat(np.arange(9), 300)
    x = rng.normal(size=(2700, 1)) + 0.5 * rng.normal(size=(2700, 2))
    values = np.hstack([x, rng.normal(size=(2700, 9))]) + spread * rng.normal(size=(9, 11))[site]
    frame = pd.DataFrame(values).add_prefix("v").assign(site=site)
    for learn in (rt.learn, rt.learn_network):
        assert noted(learn(frame, cluster="site"), "cost most of the links", "--adjust site") == is_noted
    assert ("v0", "v1") in rt.learn(frame, adjust="site").kept
