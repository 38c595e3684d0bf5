"""A study that asks for too much, or is cut short, ends with one message."""

import json
import os

import pandas as pd
import pytest
from matplotlib.image import imread

import robusttree as rt
from robusttree.experiment import charts, folder, runner

LEVELS = str([k / 1000 for k in range(1, 201)])
BIF = """network n {
}
variable a {
 type discrete [ 3 ] { p, q, r };
}
variable b {
 type discrete [ 2 ] { None, NA };
}
probability ( a ) {
 table 0.33, 0.33, 0.335;
}
probability ( b | a ) {
 (p) 0.9, 0.1;
 (q) 0.2, 0.8;
 (r) 0.5, 0.5;
}"""


@pytest.fixture
def study(run, write, tmp_path):
    def run_config(*flags, repetitions=4, grid="rows = 200", source='kind = "random-trees"\ncolumns = 3'):
        top = f'study = "recovery"\nseed = 1\nrepetitions = {repetitions}\nlearners = ["chow-liu"]'
        config = write(f"{top}\n[grid]\n{grid}\n[source]\n{source}", "config.toml")
        return run("experiment", config, "--out", tmp_path / "out", "--no-progress", *flags)

    return run_config


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"repetitions": 10**9}, "over the limit of 2,000,000"),
        ({"grid": f"rows = 50\ns = {LEVELS}\nsignificance = {LEVELS}"}, "40,000 points, over the limit of 10,000"),
        ({"grid": "rows = 1_000_000_000"}, "Lower grid.rows"),
        ({"source": 'kind = "random-trees"\ncolumns = 400\nstates = 200'}, "80,000 states"),
        ({"grid": "rows = 50\ns = 1" + "0" * 400}, "grid.s must be a positive, finite number"),
        ({"grid": "rows = 50\ns = 1" + "0" * 5000}, "not valid TOML"),
        ({"grid": "rows = 50\ns = nan"}, "grid.s must be"),
        ({"grid": "rows = " + "[" * 5000}, "not valid TOML"),
        ({"grid": "#" * 2_000_000}, "over the limit of 1,000,000 bytes"),
    ],
    ids=range(9),
)
def test_a_config_is_refused_before_any_work(keys, message, study, tmp_path):
    result = study(**keys)
    assert (result.exit_code, message in result.stderr, (tmp_path / "out").exists()) == (2, True, False)


def test_the_limits_are_flags(study):
    assert "over the limit of 3" in study("--max-runs", 3).stderr
    assert "over the limit of 1e-06 GB" in study("--max-memory", 1e-6).stderr
    assert study("--max-runs", 4).exit_code == 0


def test_the_panels_are_capped_and_the_tables_are_not(study, tmp_path, monkeypatch):
    monkeypatch.setattr(charts, "_MOST_ACROSS", 2)
    study(repetitions=1, grid=f"rows = 50\ns = {LEVELS}")
    assert pd.read_csv(tmp_path / "out" / "summary.csv").s.nunique() == 200
    assert imread(tmp_path / "out" / "recovery.png").shape[1] < 1000


def test_the_tables_are_written_before_the_figures(study, tmp_path, monkeypatch):
    def interrupted(*_):
        raise KeyboardInterrupt

    with monkeypatch.context() as patch:
        patch.setattr(charts, "study_figures", interrupted)
        assert study().exit_code == 130
    assert {"results.csv", "summary.csv"} <= set(os.listdir(tmp_path / "out"))
    assert study().exit_code == 0
    assert json.loads((tmp_path / "out" / "manifest.json").read_text())["timings"]["samples_resumed"] == 4


def test_a_full_disk_and_a_killed_worker_leave_a_run_that_resumes(study, tmp_path, monkeypatch):
    def add_until_full(path, entry, add=folder.add_to_journal):
        if entry["sample"] == 2:
            raise OSError(28, "No space left on device")
        add(path, entry)

    with monkeypatch.context() as patch:
        patch.setattr(folder, "add_to_journal", add_until_full)
        assert "No space left on device. The finished samples are kept" in study().stderr
    with monkeypatch.context() as patch:
        patch.setattr(runner, "_measure", lambda *_: os.kill(os.getpid(), 9))
        assert "A worker process was killed" in study("--jobs", 2).stderr
    assert study().exit_code == 0
    assert json.loads((tmp_path / "out" / "manifest.json").read_text())["timings"]["samples_resumed"] == 2


def test_a_complete_folder_is_only_read(study, tmp_path):
    study()
    (tmp_path / "out" / ".lock").unlink(missing_ok=True)
    (tmp_path / "out" / ".lock").mkdir()  # so that no lock can be taken, even by root
    assert len(rt.run_experiment(tmp_path / "config.toml", tmp_path / "out")) == 12


def test_a_network_with_rounded_numbers_and_no_last_line_end(study, write, tmp_path):
    write(BIF, "n.bif")
    assert study(source='kind = "bif"\npath = "n.bif"').exit_code == 0
    assert pd.read_csv(tmp_path / "out" / "results.csv").query("measure == 'true_edges'").value.tolist() == [1] * 4
