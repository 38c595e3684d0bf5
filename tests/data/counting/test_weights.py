"""Weights reach every count, at full precision and on the right scale."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.results.wrapper import record_of
from tests.oracles import small_frame


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    return small_frame(rng, 4, 300, missing=0.1).assign(w=rng.lognormal(0, 1, 300) * np.repeat([1, 7], 150))


def test_counts_by_class_are_weighted(frame):
    table = rt.learn(frame, weights="w", target="x0", method="first-order").explain("x1", "x2").table
    expected = frame.groupby(["x0", "x1", "x2"], observed=False).w.sum().unstack()
    np.testing.assert_allclose(table, expected, rtol=1e-12)


def test_columns_of_few_states_keep_all_digits_of_the_weights(frame):
    table = rt.count(frame, weights="w").table("x1", "x2")
    np.testing.assert_allclose(table, frame.groupby(["x1", "x2"], observed=False).w.sum().unstack(), rtol=1e-12)


def test_a_sum_of_counts_scales_its_rows_and_its_squares_as_one_count_does(frame):
    whole = rt.count(frame, survey_weights="w")
    added = sum(rt.count(part, survey_weights="w") for part in (frame[:100], frame[100:170], frame[170:]))
    np.testing.assert_allclose(record_of(added).tallies.squares, record_of(whole).tallies.squares)
    for target in (None, "x0"):  # a target's counts come from the kept rows
        one, other = (rt.learn(counts, target=target, method="first-order").edges for counts in (whole, added))
        pd.testing.assert_frame_equal(one, other, atol=1e-6)
