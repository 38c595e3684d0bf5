import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import FILES, all_tables, noted, totals

CHAIN = {("a", "b"), ("b", "c"), ("c", "d")}


def with_answers(counts, rows=None):
    """A column x whose states have the given numbers of rows."""
    labels = [f"job{k:03}" for k, count in enumerate(counts) for _ in range(count)]
    frame = pd.DataFrame({"x": labels + [None] * ((rows or len(labels)) - len(labels))})
    return frame.assign(y=np.arange(len(frame)) % 2).sample(frac=1, random_state=0)


@pytest.mark.parametrize(("name", "column"), [("write-in.csv", "other"), ("shared-rooms.csv", "room")])
def test_a_column_with_nothing_left_is_set_aside_and_the_chain_is_sure(name, column):
    tree = rt.learn(FILES / name)
    assert set(tree.confident(0.95)) == set(tree.completed) == CHAIN
    assert noted(tree, f"Set aside '{column}': only rare answers", "--min-count 1")
    for override in ({"min_count": 1}, {"categorical": column}):
        assert len(rt.count(FILES / name, **override).states(column)) > 12
    assert set(rt.learn(FILES / name, forbid=[(column, x) for x in "abcd"], method="first-order").kept) == CHAIN


@pytest.mark.parametrize("rare", [12, 250])
@pytest.mark.parametrize("options", [{}, {"missing": "category"}, {"survey_weights": "w"}])
def test_pooling_is_that_of_min_count_5(rare, options):
    frame = with_answers([40, 30, 5] + [3] * rare, rows=900)
    frame = frame.assign(w=np.random.default_rng(0).lognormal(size=900)) if "survey_weights" in options else frame
    counts, expected = rt.count(frame, **options), rt.count(frame, min_count=5, **options)
    assert counts.states("x")[:4] == ["job000", "job001", "job002", "(rare)"]
    pd.testing.assert_frame_equal(counts.table("x", "y"), expected.table("x", "y"))
    assert noted(counts, "Pooled", "'x'", "--categorical")
    assert not noted(counts, "--min-count 5")
    model = rt.learn(counts, significance=None).model()
    assert model.query("y", {"x": "job007"}).equals(model.query("y", {"x": "never seen"}))


@pytest.mark.parametrize(
    "frame",
    [
        with_answers([20] * 50),
        with_answers([30] * 5 + [3] * 12),
        with_answers([10] + [2] * 11),
        with_answers([10] + [2] * 20).astype({"x": "category"}),
    ],
    ids=["many common states", "under a fifth rare", "twelve states", "categorical"],
)
def test_innocent_columns_are_untouched(frame):
    assert totals(rt.count(frame)) == frame.x.value_counts().to_dict()


def test_a_target_keeps_its_classes_even_if_it_was_counted_before():
    frame = with_answers([10] + [3] * 20).assign(z=np.arange(70) % 3)
    for data in (frame, rt.count(frame)):
        tree = rt.learn(data, target="x", method="first-order")
        assert len(tree.model().predict_proba(frame).columns) == 21
        assert not noted(tree, "Pooled")
    with pytest.raises(rt.InputError, match="--max-states"):
        rt.learn(rt.count(frame, max_states=15), target="x")


def test_a_sum_of_counts_pools_as_one_count_does():
    frame = with_answers([40, 7, 6, 5] + [4] * 20)
    assert all_tables(rt.count(frame[:60]) + rt.count(frame[60:])) == all_tables(rt.count(frame))
    many = pd.concat([with_answers([40 + k, 4 + k] + [3] * 250) for k in (0, 1)])
    assert (rt.count(many[:794]) + rt.count(many[794:])).set_aside == {"x": "too many states"}


def test_impute_never_fills_in_the_pooled_state():
    frame = with_answers([6, 5] + [4] * 20, rows=100)
    filled = rt.learn(frame).model().impute(frame)
    assert set(filled.x[frame.x.isna()]) == {"job000"}
