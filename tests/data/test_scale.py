"""Every way of splitting the rows gives the same counts."""

import itertools
import socket
import sys
import time

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.columns.histogram import Histogram
from robusttree.data.counting import kernels
from robusttree.data.formats import delimited
from tests.oracles import DATASETS, all_tables, pair_tables, random_frame


@pytest.fixture(scope="module")
def frame():
    """Few and many states, gaps, more distinct numbers than a histogram has buckets, and states that come late."""
    rng, rows = np.random.default_rng(0), 24_000
    frame = random_frame(rng, 4, rows, states=(2, 3, 15), missing=0.05).astype(object)
    frame.loc[rows - 1, "x0"] = "late"
    frame["size"] = np.sort(rng.lognormal(size=rows) - 1)
    frame["steps"] = np.where(np.arange(rows) < rows - 99, np.arange(rows) % 3, np.arange(rows) % 50)
    return frame.assign(wakes=["no"] * (rows - 5) + ["yes"] * 5, ticket=[f"T{k}" for k in range(rows)])


@pytest.fixture(scope="module")
def expected(frame):
    return rt.learn(frame).to_json(all_edges=True)


@pytest.fixture(scope="module")
def folder(frame, tmp_path_factory):
    folder = tmp_path_factory.mktemp("parts")
    frame.to_csv(folder / "whole.csv", index=False)
    frame.to_parquet(folder / "whole.parquet", row_group_size=5000)
    for k in range(6):
        frame[4000 * k : 4000 * (k + 1)].iloc[:, :: -1 if k else 1].to_csv(folder / f"part-{k}.csv", index=False)
    return folder


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("indices", [1, 12_000, 1 << 17])
def test_both_kernels_agree_with_counting_row_by_row(indices, weighted, monkeypatch):
    monkeypatch.setattr(kernels, "_INDICES", indices)
    monkeypatch.setattr(kernels, "_INDICATORS", 1)
    frame = random_frame(np.random.default_rng(1), 9, 5000, states=(2, 5, 8, 9, 20), missing=0.1)
    frame = frame.fillna(dict.fromkeys(frame.columns[::2], "a"))
    monkeypatch.setattr(kernels, "_RESTORED", 7)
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
    monkeypatch.setattr(delimited, "BLOCK_CHARACTERS", 40_000)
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


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(processes=True, **options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.mark.xdist_group("cluster")
class TestOnACluster:
    @pytest.mark.parametrize("source", ["part-*.csv", "whole.parquet"])
    def test_files(self, client, source, folder, expected, run):
        result = run("learn", folder / source, "--scheduler", client.scheduler.address, "--json", "--all-edges")
        assert result.stdout == expected

    def test_a_dask_frame(self, client, folder, expected):
        import dask.dataframe as dd

        lazy = dd.read_parquet(folder / "whole.parquet", split_row_groups=True)
        with client.as_current():
            assert rt.learn(lazy).to_json(all_edges=True) == expected
        assert rt.learn(lazy).to_json(all_edges=True) == expected

    def test_bad_input_on_a_worker_is_a_plain_error(self, client, write):
        with pytest.raises(rt.InputError, match="Line 4 has 1 cell"):
            rt.count(write("a,b\nx,y\nx,z\nx\n"), scheduler=client.scheduler.address)

    def test_a_worker_killed_while_counting(self, client, frame, expected, tmp_path):
        import dask.dataframe as dd

        def partition(k):
            import os

            # Each pass reads every partition, so the second visit is the one that counts.
            visit = next(n for n in itertools.count() if not (tmp_path / f"{k}-{n}").exists())
            (tmp_path / f"{k}-{visit}").touch()
            if (k, visit) == (4, 1):
                os.kill(os.getpid(), 9)
            return frame[4000 * k : 4000 * (k + 1)]

        lazy = dd.from_map(partition, range(6), meta=frame[:0])
        assert rt.learn(rt.count(lazy, scheduler=client.scheduler.address)).to_json(all_edges=True) == expected
        assert (tmp_path / "4-2").exists()
        deadline = time.monotonic() + 60  # let the replacement start before the cluster closes
        while len(client.nthreads()) < 2 and time.monotonic() < deadline:
            time.sleep(0.2)


def test_an_unreachable_scheduler(run):
    with socket.socket() as closed:
        closed.bind(("127.0.0.1", 0))
        result = run("learn", DATASETS / "vote.csv", "--scheduler", f"tcp://127.0.0.1:{closed.getsockname()[1]}")
    assert result.exit_code == 2
    assert "Cannot reach a Dask scheduler" in result.stderr


def test_a_missing_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    with pytest.raises(rt.InputError, match="extra 'distributed'"):
        rt.count(DATASETS / "vote.csv", scheduler="tcp://127.0.0.1:1")
