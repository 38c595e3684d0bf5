"""Counting on Dask gives the counts of one process."""

import csv
import io
import itertools
import re
import socket
import sys
import time
import types

import numpy as np
import pytest

import robusttree as rt
from robusttree.data.counting import dask_connection
from robusttree.data.formats import delimited, files
from robusttree.data.options import ReadOptions
from tests.oracles import DATASETS, all_tables


def with_line_breaks(rows, end="\n"):
    """Most line ends are inside quotes, and some quoted lines look like rows."""
    cells = np.random.default_rng(0).choice(["x", "a\nb\nc", "p,q,r\np,q,r\n", 'say "hi"\r\n', "é"], (rows, 3))
    text = io.StringIO()
    csv.writer(text, lineterminator=end).writerows([["u", "v", "w"], *cells.tolist()])
    return text.getvalue()


@pytest.mark.parametrize(
    ("content", "options"),
    [
        (with_line_breaks(3000).encode(), {}),
        (with_line_breaks(3000, "\r\n").encode("utf-8-sig"), {}),
        (with_line_breaks(3000).encode("cp1252") + b"the end\n\nreally\n", {"encoding": "cp1252", "footer_rows": 2}),
        (b"Title\n\nsize,kind\n" + b"5'10\",a\n6',b\n6',a\n" * 1000, {}),
    ],
    ids=["line breaks", "mark", "code page and footer", "inches"],
)
def test_a_text_file_is_cut_between_records(content, options, write, monkeypatch):
    def cells(part):
        table = part.open(ReadOptions(**options))
        chunks = table.read(range(len(table.header)))
        return [[column.cell(k) for column in chunk.columns] for chunk in chunks for k in range(chunk.size)]

    monkeypatch.setattr(files, "SMALLEST_PIECE", 1)
    whole = files.FilePart(write(content), "data")
    pieces = whole.pieces(ReadOptions(**options), 12)
    assert len(pieces) == 12
    assert [row for piece in pieces for row in cells(piece)] == cells(whole)
    assert len(cells(whole)) == 3000


@pytest.fixture(scope="module")
def client():
    from distributed import Client, LocalCluster

    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": "127.0.0.1:0"}
    with LocalCluster(processes=True, **options) as cluster, Client(cluster, set_as_default=False) as client:
        yield client


@pytest.mark.xdist_group("cluster")
class TestOnACluster:
    @pytest.mark.parametrize("source", ["part-*.csv", "whole.csv", "whole.parquet"])
    def test_files(self, client, source, folder, expected, run, monkeypatch):
        monkeypatch.setattr(files, "SMALLEST_PIECE", 1000)
        result = run("learn", folder / source, "--scheduler", client.scheduler.address, "--json", "--all-edges")
        assert result.stdout == expected

    def test_files_as_groups(self, client, folder, run, monkeypatch):
        monkeypatch.setattr(files, "SMALLEST_PIECE", 1000)
        two = sorted(folder.glob("part-*.csv"))[:2]
        command = ["contrast", *two, "--by-file", "--json", "--no-confidence", "--no-extra-links"]
        assert run(*command, "--scheduler", client.scheduler.address).stdout == run(*command).stdout != ""

    def test_all_workers_share_one_file(self, client, write, monkeypatch):
        from distributed import get_task_stream

        monkeypatch.setattr(files, "SMALLEST_PIECE", 1000)
        path = write(with_line_breaks(60_000) + "Total,1,2\n")
        with get_task_stream(client) as stream:
            counts = rt.count(path, scheduler=client.scheduler.address)
        assert (all_tables(counts), counts.notes) == (all_tables(rt.count(path)), rt.count(path).notes)
        assert counts.rows == 60_000
        assert len({task["worker"] for task in stream.data}) == 2

    def test_a_cut_inside_a_quoted_cell_is_found_out(self, client, write, monkeypatch):
        monkeypatch.setattr(files, "SMALLEST_PIECE", 1000)
        monkeypatch.setattr(delimited, "_WINDOW", 200)
        rows = "x,p\ny,q\nx,q\n" * 500
        path = write(f'a,b\n{rows}x,"{rows * 3}"\n{rows}')
        assert rt.count(path, scheduler=client.scheduler.address).rows == 3001

    def test_a_bad_row_in_a_later_piece_has_its_line_number(self, client, write, monkeypatch):
        monkeypatch.setattr(files, "SMALLEST_PIECE", 1000)
        with pytest.raises(rt.InputError, match="Line 4002 has 1 cell"):
            rt.count(write("a,b\n" + "x,p\ny,q\n" * 2000 + "x\nx,p\n"), scheduler=client.scheduler.address)

    def test_a_dask_frame(self, client, folder, expected):
        import dask.dataframe as dd

        lazy = dd.read_parquet(folder / "whole.parquet", split_row_groups=True)
        with client.as_current():
            assert rt.learn(lazy).to_json(all_edges=True) == expected
        assert rt.learn(lazy).to_json(all_edges=True) == expected

    def test_bad_input_on_a_worker_is_a_plain_error(self, client, write):
        with pytest.raises(rt.InputError, match="Line 4 has 1 cell"):
            rt.count(write("a,b\nx,y\nx,z\nx\n"), scheduler=client.scheduler.address)

    @pytest.mark.parametrize("where", ["scheduler", "worker"])
    def test_a_missing_package_is_named_with_its_place(self, client, where, run, monkeypatch):
        absent = types.ModuleType("absent")
        monkeypatch.setattr(dask_connection, "_NEEDED", "absent:__name__")
        if where == "worker":  # the scheduler runs in this process
            monkeypatch.setitem(sys.modules, "absent", absent)
        message = run("learn", DATASETS / "vote.csv", "--scheduler", client.scheduler.address).stderr
        assert re.search(f"Dask {where} at tcp.* cannot load robusttree .*'absent'", message)

    def test_a_file_that_the_workers_cannot_see(self, client, tmp_path):
        with pytest.raises(rt.InputError, match=r"cannot see .*absent\.csv"):
            dask_connection.Connection(client, [str(tmp_path / "absent.csv")]).check()

    def test_another_version_is_refused(self, client, monkeypatch):
        monkeypatch.setattr(dask_connection, "__version__", "9.9")
        with pytest.raises(rt.InputError, match=f"has robusttree {rt.__version__}. Install robusttree 9.9"):
            rt.count(DATASETS / "vote.csv", scheduler=client.scheduler.address)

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


@pytest.mark.parametrize(
    ("lost", "message"), [("worker", "no live worker for 2 seconds"), ("scheduler", "Lost the Dask")]
)
def test_a_cluster_that_is_lost_while_it_works(lost, message, monkeypatch):
    from dask import config, delayed
    from distributed import LocalCluster

    monkeypatch.setattr(dask_connection, "SILENT_SECONDS", 2)
    options = {"n_workers": 1, "host": "127.0.0.1", "protocol": "tcp", "dashboard_address": "127.0.0.1:0"}
    with (
        config.set({"distributed.comm.timeouts.connect": "2s"}),
        LocalCluster(processes=False, **options) as cluster,
        dask_connection.connect_to_scheduler(cluster.scheduler_address) as link,
    ):
        cluster.sync((cluster.workers[0] if lost == "worker" else cluster.scheduler).close)
        with pytest.raises(rt.InputError, match=message):
            link.result(delayed(abs)(-1))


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
