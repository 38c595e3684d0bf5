import json
import pickle

import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS


def test_a_loaded_tree_has_its_edges_and_says_what_needs_the_data(vote, tmp_path):
    vote.save(tmp_path / "all.json", all_edges=True)
    vote.save(tmp_path / "tree.json")
    pd.testing.assert_frame_equal(rt.load(tmp_path / "all.json").edges, vote.edges)
    tree = rt.load(tmp_path / "tree.json")
    assert (str(tree), tree.to_json(), tree.confident(), tree.notes) == (
        str(vote),
        vote.to_json(),
        vote.confident(),
        vote.notes,
    )
    for suffix in ("png", "csv", "dot", "graphml"):
        for name, each in (("a", tree), ("b", vote)):
            each.save(tmp_path / f"{name}.{suffix}")
        assert (tmp_path / f"a.{suffix}").read_bytes() == (tmp_path / f"b.{suffix}").read_bytes()
    assert tree.plot_matrix().get_yticklabels()
    for use in (
        tree.model,
        tree.to_pgmpy,
        tree.conditionals,
        lambda: tree.counts,
        lambda: tree.explain("crime", "Class"),
        lambda: tree.save(tmp_path / "a.bif"),
    ):
        with pytest.raises(rt.InputError, match="needs the data"):
            use()
    both = rt.compare(vote.counts)
    both.save(tmp_path / "both.json")
    assert (rt.load(tmp_path / "both.json").to_json(), str(rt.load(tmp_path / "both.json").product)) == (
        both.to_json(),
        str(both.product),
    )


def test_a_damaged_or_newer_file_gets_a_clear_error(write, tmp_path):
    model = rt.learn(DATASETS / "penguins.csv", target="species", method="first-order").model()
    model.save(tmp_path / "model.json")
    text = (tmp_path / "model.json").read_text()
    for content, cause in (
        (text[:300], "cut short"),
        (text.replace('"version": 2', '"version": 99'), "newer release"),
        (text.replace('"chances": [[[0.', '"chances": [[[1.', 1), "add up to 1"),
        (text.replace('"states": ["Adelie", ', '"states": [', 1), "does not fit"),
        (text.replace('"bins": [', '"bins": ["x", ', 1), "'bins' must be a finite number"),
        (pickle.dumps(model), "pickle"),
        ('{"a": ' + "[" * 100_000, "not valid JSON"),
        ('{"format": "other"}', "no model or result"),
    ):
        with pytest.raises(rt.InputError, match=cause):
            rt.load(write(content, "odd.json"))
    with pytest.raises(rt.InputError, match="--max-memory"):
        rt.load(tmp_path / "model.json", max_memory=1e-6)
    assert rt.load(write(json.dumps(json.loads(text) | {"later": 1}), "more.json")).variables == model.variables
