import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import noted


def rows(seed):
    """A class of 1%, three standard deviations apart on x."""
    rng = np.random.default_rng(seed)
    y = (rng.random(5000) < 0.01).astype(int)
    return pd.DataFrame({"y": y, "x": rng.normal(size=5000) + 3 * y, "w": rng.normal(size=5000)})


def test_a_rare_class_in_a_tail_is_found_with_the_flag_that_a_note_gives(run, write):
    new, plain, finer = rows(1), rt.learn(rows(0), target="y"), rt.learn(rows(0), target="y", bins="target")
    assert (noted(plain, "--bins target"), noted(finer, "--bins target")) == (True, False)
    assert [int((tree.model().predict(new) & new.y).sum() >= 20) for tree in (plain, finer)] == [0, 1]
    assert set(plain.counts.bins["x"]) < set(finer.counts.bins["x"])
    assert plain.counts.bins["w"] == finer.counts.bins["w"]
    assert rt.learn(dd.from_pandas(rows(0), npartitions=3), target="y", bins="target").counts.bins == finer.counts.bins
    printed = run("learn", write(rows(0).to_csv(index=False)), "--target", "y", "--bins", "target", "--json").stdout
    assert str(finer.counts.bins["x"]) in printed
    assert (
        rt.TreeClassifier(bins="target").fit(rows(0)[["x"]], rows(0).y).tree_.counts.bins["x"] == finer.counts.bins["x"]
    )


def test_a_clean_border_is_cut_exactly():
    frame = pd.DataFrame({"x": np.arange(200) / 2 + 0.1}).assign(y=lambda each: each.x > 31)
    assert 30.6 in rt.learn(frame, target="y", bins="target").counts.bins["x"]
    assert not noted(rt.learn(frame, target="y"), "--bins target")


def test_it_needs_a_target():
    for options, cause in (({"bins": "target"}, "needs --target"), ({"bins": "many"}, "whole number")):
        with pytest.raises(rt.InputError, match=cause):
            rt.learn(rows(0), **options)
