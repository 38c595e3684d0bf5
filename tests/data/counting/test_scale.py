"""Every way of splitting the rows gives the same counts."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.columns.histogram import Histogram
from robusttree.data.counting import few_states, many_states
from robusttree.data.formats import text_blocks
from tests.oracles import DATASETS, all_tables, pair_tables, random_frame


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("rows_for_either", [1, 10**6])
def test_all_kernels_agree_with_counting_row_by_row(rows_for_either, weighted, monkeypatch):
    monkeypatch.setattr(many_states, "_ROWS_FOR_GROUPS", rows_for_either)
    monkeypatch.setattr("robusttree.data.frequencies._LONG", rows_for_either)
    monkeypatch.setattr(few_states, "_ROWS_FOR_BITS", rows_for_either)
    monkeypatch.setattr(few_states, "_INDICATORS", 1)
    monkeypatch.setattr(few_states, "_FEWEST_ROWS", 2000)
    monkeypatch.setattr(few_states, "_WORDS", 200)
    monkeypatch.setattr(few_states, "_RESTORED", 7)
    frame = random_frame(np.random.default_rng(1), 16, 5003, states=(2, 5, 8, 9, 10, 11, 20), missing=0.1)
    frame = frame.fillna(dict.fromkeys(frame.columns[::2], "a"))
    counts = rt.count(frame.assign(w=0.25), weights="w") if weighted else rt.count(frame)
    for (u, v), table in pair_tables(frame, list(frame)).items():
        assert np.array_equal(counts.table(u, v), table / (4 if weighted else 1))
        assert np.array_equal(counts.table(v, u).T, counts.table(u, v))


def test_counts_stay_exact_past_the_range_of_float32():
    codes = np.zeros(2**24 + 3, dtype=np.int8)
    codes[:2] = 1
    counts = rt.count(pd.DataFrame({"x": pd.Categorical.from_codes(codes, ["a", "b"])}))
    assert counts.table("x", "x").loc["a", "a"] == 2**24 + 1


@pytest.mark.parametrize("source", ["whole.csv", "whole.parquet", "part-*.csv"])
def test_streaming_gives_the_result_of_memory(source, folder, expected, monkeypatch):
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 40_000)
    assert rt.learn(folder / source).to_json(all_edges=True) == expected


def test_bins_of_a_long_column_are_nearly_equal_and_do_not_depend_on_the_split(frame):
    values = frame["size"].to_numpy()

    def histogram(part):
        return Histogram.of(part, np.ones(len(part), dtype=int), np.ones(len(part)))

    whole, parts = (
        histogram(values),
        list(map(histogram, np.array_split(np.random.default_rng(0).permutation(values), 7))),
    )
    assert whole.dropped_bits > 0
    assert np.array_equal(sum(parts[1:], parts[0]).tops, whole.tops)
    assert [np.mean(values <= edge) for edge in whole.edges(4)] == pytest.approx([0.25, 0.5, 0.75], abs=1e-3)


def test_batches_add_up(frame):
    whole = rt.count(frame)
    batches = [
        rt.count(frame[start : start + 8000].iloc[:, ::step], bins=whole.bins)
        for start, step in ((0, 1), (8000, -1), (16_000, 1))
    ]
    assert "wakes" in batches[0].set_aside
    assert all_tables(sum(batches)) == all_tables(whole)


def test_batches_merge_case_as_one_file_would(write):
    first, second = write("a,b\nYes,x\nno,y\n", "1.csv"), write("a,b\nyes,x\nyes,?\nno,x\n", "2.csv")
    for missing in ("pairwise", "category"):
        added = rt.count(first, missing=missing) + rt.count(second, missing=missing)
        assert all_tables(added) == all_tables(rt.count([first, second], missing=missing))


def test_batches_that_do_not_fit_are_refused(write):
    frame = pd.read_csv(DATASETS / "penguins.csv")
    with pytest.raises(rt.InputError, match="bins of 'bill_length_mm' differ"):
        rt.count(frame[:200]) + rt.count(frame[200:])
    with pytest.raises(rt.InputError, match="only one of them has the column 'sex'"):
        rt.count(frame) + rt.count(frame, ignore="sex")
    with pytest.raises(rt.InputError, match="same columns"):
        rt.count([DATASETS / "penguins.csv", DATASETS / "vote.csv"])
    with pytest.raises(rt.InputError, match="twice"):
        rt.count([DATASETS / "vote.csv"] * 2)
