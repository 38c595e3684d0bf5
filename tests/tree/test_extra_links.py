import json
import pickle

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robusttree as rt
from robusttree.data.counting import record, row_sample
from robusttree.pairs.graph import Graph
from robusttree.tree import extra_links
from tests.oracles import DATASETS, noted, random_frame

PENGUINS = DATASETS / "penguins.csv"


def links(tree):
    return set(zip(tree.extra_links.u, tree.extra_links.v, strict=True))


def loop(rows=2000, seed=0):
    """a → b → c → d and a → d, with e hanging from d. The weakest edge of the loop is a – d."""
    rng = np.random.default_rng(seed)

    def follow(parent, chance):
        return np.where(rng.random(rows) < chance, parent, rng.integers(3, size=rows))

    a = rng.integers(3, size=rows)
    b = follow(a, 0.7)
    c = follow(b, 0.7)
    d = np.where(rng.random(rows) < 0.2, a, follow(c, 0.8))
    codes = {"a": a, "b": b, "c": c, "d": d, "e": follow(d, 0.7)}
    return pd.DataFrame({name: pd.Categorical.from_codes(x, list("pqr")) for name, x in codes.items()})


def test_penguins_hide_that_sex_goes_with_body_mass():
    tree, without = rt.learn(PENGUINS), rt.learn(PENGUINS, extra_links=False)
    assert links(tree) == {("body_mass_g", "sex"), ("bill_depth_mm", "sex")}
    assert tree.edges.equals(without.edges)
    assert without.extra_links.empty
    assert "tested, not proved" in str(tree)
    for skipped in (without, rt.learn(PENGUINS, target="species")):
        assert "xtra link" not in str(skipped)
        assert json.loads(skipped.to_json())["extra_links"] is None


def test_the_reported_test_is_scipys_on_the_rows_that_have_all_its_columns():
    frame = loop().mask(np.random.default_rng(0).random((2000, 5)) < 0.1)
    (link,) = rt.learn(frame).extra_links.itertuples()
    assert (link.u, link.v) == ("a", "d")
    tables = [pd.crosstab(rows.a, rows.d) for _, rows in frame.groupby(list(link.given))]
    found = [stats.chi2_contingency(table, lambda_=0) for table in tables]
    assert link.n == len(frame[["a", "d", *link.given]].dropna())
    assert link.information == pytest.approx(sum(each.statistic - each.dof for each in found) / (2 * link.n))
    assert link.p_value < 1e-6


@pytest.mark.parametrize("design", ["plain", "weights", "clusters"])
def test_target_true_trees_rarely_get_one(design):
    rng, samples, wrong = np.random.default_rng(0), 60, 0
    for _ in range(samples):
        frame, options = random_frame(rng, 7, 800, strength=(0.5, 0.8), missing=0.05), {}
        if design == "weights":
            frame, options = frame.assign(w=rng.lognormal(0, 1, 800)), {"survey_weights": "w"}
        if design == "clusters":
            frame, options = pd.concat([frame.reset_index()] * 3), {"cluster": "index"}
        tree = rt.learn(frame, method="first-order", confidence=False, **options)
        wrong += len(tree.extra_links) > 0
    assert wrong / samples <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / samples)
    assert "No extra link was found" in str(rt.learn(loop()[["c", "d", "e"]]))


def test_the_source_and_the_order_change_nothing():
    frame = loop()
    expected = rt.learn(frame).extra_links
    for data in (
        frame.sample(frac=1, random_state=0),
        dd.from_pandas(frame, npartitions=3),
        rt.count(frame[:700]) + rt.count(frame[700:]),
        rt.count(frame.value_counts().reset_index(), weights="count"),
    ):
        pd.testing.assert_frame_equal(rt.learn(data).extra_links, expected, check_dtype=False)
    assert links(rt.learn(frame[frame.columns[::-1]])) == {("d", "a")}
    assert links(rt.learn(frame, forbid=[("a", "d")])) <= {("a", "c"), ("a", "e"), ("b", "d")}


def test_long_data_is_sifted_and_sampled(monkeypatch):
    monkeypatch.setattr(extra_links, "_ROWS_WITHOUT_SIEVE", 0)
    monkeypatch.setattr(row_sample, "MOST_ROWS", 3000)
    frame = loop(30_000)
    found = rt.learn(frame).extra_links
    assert (found.u.tolist(), found.v.tolist(), found.n[0]) == (["a"], ["d"], pytest.approx(3000, rel=0.1))
    assert found.equals(rt.learn(frame).extra_links)
    monkeypatch.delattr(record, "sample_rows")  # a chain's pair counts show that the rows are not needed
    assert rt.learn(frame[["a", "b", "c"]]).extra_links.empty


def test_first_steps_agree_with_networkx():
    graph = Graph(12, *np.triu_indices(12, 1))
    forest = graph.best_forest(np.random.default_rng(0).random(66))
    tree = nx.Graph((child, parent) for child, parent in enumerate(forest.parent) if parent >= 0)
    paths = [nx.shortest_path(tree, u, v) for u, v in zip(graph.u, graph.v, strict=True)]
    assert np.transpose(forest.first_steps(graph.u, graph.v)).tolist() == [[path[1], path[-2]] for path in paths]


def test_at_the_cap_a_tree_is_called_a_poor_summary():
    rng = np.random.default_rng(0)
    tree = rt.learn(pd.DataFrame(rng.normal(size=(5000, 1)) + rng.normal(size=(5000, 8)) > 0), method="first-order")
    assert len(tree.extra_links) == 8
    assert "a tree is a poor summary" in " ".join(str(tree).split())


def test_without_the_rows_a_note_says_what_was_skipped():
    tree = rt.learn(pickle.loads(pickle.dumps(rt.count(PENGUINS))))
    assert noted(tree, "Skipped the search for extra links", "pickle")
    assert "No extra link" not in str(tree)
    assert len(tree.findings()) > 0 < tree.forecast(1000)


def test_exports_have_them_only_on_request(run, tmp_path):
    tree = rt.learn(PENGUINS)
    assert not tree.to_networkx().has_edge("sex", "body_mass_g")
    assert tree.to_networkx(with_extra_links=True).edges["sex", "body_mass_g"]["status"] == "extra link"
    assert len(tree.to_pgmpy().edges) == 6
    outputs = [word for suffix in ("csv", "dot", "graphml") for word in ("--out", tmp_path / f"tree.{suffix}")]
    for flags, expected in (((), 0), (("--with-extra-links",), 2)):
        run("learn", PENGUINS, *outputs, *flags)
        assert [path.read_text().count("extra link") for path in outputs[1::2]] == [expected] * 3
    assert nx.read_graphml(tmp_path / "tree.graphml").edges["sex", "body_mass_g"]["extra_link"] is True
    drawn = [each for each in tree.plot().collections if "extra link" in str(each.get_gid())]
    assert [len(each.get_segments()) for each in drawn] == [2]
