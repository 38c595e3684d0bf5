import inspect
import io
import json
import os
import re
import signal
import subprocess
import sys
import time
import types
from concurrent.futures import ThreadPoolExecutor

import pytest

import robusttree as rt
from robusttree.cli import main
from tests.oracles import DATASETS, FILES

CLEAN, VOTE = FILES / "clean.csv", DATASETS / "vote.csv"
COMMAND = [sys.executable, "-m", "robusttree"]


def test_learn_prints_and_writes(run, vote, tmp_path):
    outputs = [
        "--plot",
        tmp_path / "tree.png",
        "--plot-matrix",
        tmp_path / "matrix.svg",
        "--out",
        tmp_path / "tree.json",
    ]
    result = run("learn", VOTE, *outputs, "--out", tmp_path / "tree.dot")
    assert result.exit_code == 0
    assert sorted(path.name for path in tmp_path.iterdir()) == ["matrix.svg", "tree.dot", "tree.json", "tree.png"]
    assert (tmp_path / "tree.json").read_text() == vote.to_json()
    printed = re.findall(r"\[(\S+), (\S+)\] +\d+  (\S+) – (\S+)", result.stdout)
    assert [row[2:] for row in printed] == vote.kept + vote.undecided
    edges = vote.edges.set_index(["u", "v"])
    assert all(float(lower) <= edges.lower[u, v] < edges.upper[u, v] <= float(upper) for lower, upper, u, v in printed)
    assert "Isolated (1): immigration" in result.stdout
    assert "Note: Missing cells" in result.stderr


def test_json_is_the_same_in_every_process_and_locale():
    settings = [
        {"PYTHONHASHSEED": "1"},
        {"PYTHONHASHSEED": "2", "LC_ALL": "C", "PYTHONUTF8": "0", "PYTHONCOERCECLOCALE": "0"},
    ]
    path = FILES / "awkward-names.csv"
    for each in settings:
        done = subprocess.run(
            [*COMMAND, "learn", path, "--json"], capture_output=True, env=os.environ | each, check=True
        )
        assert (done.stdout, done.stderr) == (rt.learn(path).to_json().encode(), b"")


def test_flags_reach_the_library(run):
    flags = "--s 2 --prior product --no-screen --penalty bic --require car region --forbid car income"
    flags += " --ignore commute --na west,x"
    counts = rt.count(CLEAN, ignore="commute", na=["west", "x"])
    options = {"require": [("car", "region")], "forbid": [("car", "income")]}
    tree = rt.learn(counts, s=2, prior="product", significance=None, penalty="bic", **options)
    assert run("learn", CLEAN, "--json", "--all-edges", *flags.split()).stdout == tree.to_json(all_edges=True)


def test_every_keyword_has_a_flag():
    keywords = {name for function in (rt.count, rt.learn) for name in inspect.signature(function).parameters}
    flags = {parameter.name.removeprefix("no_") for parameter in main.commands["learn"].params}
    assert keywords - flags == {"data"}


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        (["learn", "absent.csv"], "No such file: absent.csv"),
        (["learn", "."], "is a folder"),
        (["learn", "empty.csv"], "empty"),
        (["learn", "one.csv"], "only 'a' is usable.*b \\(constant\\)"),
        *((["learn", "data.csv", "--s", s], "s must be a positive, finite") for s in ("0", "-1", "nan", "inf")),
        (["learn", "data.csv", "--s", "x"], "--s"),
        (["learn", "data.csv", "--prior", "x"], "'full', 'product'"),
        (["learn", "data.csv", "--plto", "x"], "--plot"),
        (["learn", "data.csv", "--no-screen", "--significance", "0.1"], "contradict"),
        (["learn", "data.csv", "--out", "a.json", "--plot", "nowhere/a.png"], "folder nowhere does not exist"),
        (["learn", "data.csv", "--out", "./data.csv"], "is the input"),
        (["learn", "d*.csv", "--out", "data.csv"], "is the input"),
        (["learn", "data.csv", "--out", "a.txt"], "suffix"),
        (["learn", "data.csv", "--plot", "a.png", "--plot-matrix", "a.png"], "twice"),
        (["compare", "one.csv", "--out", "a.json"], "two usable"),
        (["explain", "data.csv", "car", "incom"], "Did you mean 'income'"),
        (["interval", "-1,2;3,4"], "not negative"),
        (["interval", "1,2;3"], "equal length"),
        (["interval", "1,x"], "must be numbers"),
        (["interval", "nan,1;1,1"], "finite"),
        (["experiment", "absent.toml", "--out", "results"], "Cannot read the config"),
    ],
)
def test_bad_input_gets_one_message_and_no_file(arguments, cause, run, write, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    files = {write(CLEAN.read_bytes()), write("", "empty.csv"), write("a,b\nx,k\ny,k\n", "one.csv")}
    result = run(*arguments)
    assert (result.exit_code, result.stdout) == (2, "")
    assert re.fullmatch(f"Error: .*{cause}.*\n", result.stderr)
    assert set(tmp_path.iterdir()) == files
    assert (tmp_path / "data.csv").read_bytes() == CLEAN.read_bytes()


def test_compare_says_plainly_when_the_sets_agree(run, tmp_path):
    result = run("compare", VOTE, "--out", tmp_path / "both.json")
    assert "does not matter here: all verdicts agree" in result.stdout
    document = json.loads((tmp_path / "both.json").read_text())
    assert (document["format"], document["version"], len(document["edges"])) == ("robusttree-comparison", 1, 16)


def test_explain(run, vote):
    assert run("explain", VOTE, "crime", "Class").stdout == f"{vote.explain('crime', 'Class')}\n"


def test_interval(run):
    found = {each["method"]: each for each in json.loads(run("interval", "3,1;1,3", "--json").stdout)["intervals"]}
    assert list(found) == ["crude", "first-order", "full", "product", "gaussian", "distribution-free"]
    assert [found["product"][end] for end in ("lower", "upper")] == pytest.approx([0.106746032, 0.199338624], abs=1e-6)
    assert "[0.5639682, 0.6256350]  exact" in run("interval", "3,6").stdout
    assert "budget spent" in run("interval", "3,1;1,3", "--budget", "1").stdout


def test_help_and_learning_import_only_what_they_need():
    def imported(*arguments):
        done = subprocess.run(
            [sys.executable, "-X", "importtime", *COMMAND[1:], *arguments], capture_output=True, text=True, check=True
        )
        return {line.rpartition("|")[2].strip() for line in done.stderr.splitlines()}

    assert imported("learn", "--help") & {"click", "numpy", "pandas"} == {"click"}
    assert imported("learn", CLEAN) & {"pandas", "matplotlib", "pgmpy", "dask", "networkx"} == {"pandas"}


@pytest.mark.skipif(os.name != "posix", reason="sends a POSIX signal")
def test_ctrl_c_stops_cleanly(tmp_path):
    pipes = {"stdin": subprocess.PIPE, "stderr": subprocess.PIPE, "env": os.environ | {"TMPDIR": str(tmp_path)}}
    restore = {"preexec_fn": lambda: signal.signal(signal.SIGINT, signal.SIG_DFL)}
    with subprocess.Popen([*COMMAND, "learn", "-", "--out", tmp_path / "a.json"], **pipes, **restore) as process:
        while process.poll() is None and not list(tmp_path.glob("robusttree-*/data")):
            time.sleep(0.05)
        process.send_signal(signal.SIGINT)
        assert (process.wait(), process.stderr.read().strip()) == (130, b"Interrupted.")
    assert list(tmp_path.iterdir()) == []


def test_a_star_stays_a_label_on_windows(write, monkeypatch):
    path = write("a,b\n" + "x,p\ny,q\n*,p\n" * 20)
    monkeypatch.chdir(path.parent)
    monkeypatch.setattr("click.core.os", types.SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr("sys.argv", ["robusttree", "learn", "*.csv", "--na", "*", "--out", "tree.json"])
    with pytest.raises(SystemExit, match="0"):
        main()
    assert json.loads((path.parent / "tree.json").read_text())["variables"][0]["states"] == ["x", "y"]


def test_a_console_that_lacks_characters(monkeypatch, clean):
    monkeypatch.setattr("sys.stdout", console := io.TextIOWrapper(io.BytesIO(), "cp1252", write_through=True))
    print(rt.compare(clean))
    assert rb"\u0394" in console.buffer.getvalue()


@pytest.mark.skipif(not hasattr(os, "mkfifo"), reason="needs named pipes")
def test_a_named_pipe_is_written_to_and_not_replaced(run, tmp_path):
    os.mkfifo(pipe := tmp_path / "tree.json")
    with ThreadPoolExecutor() as pool:
        received = pool.submit(pipe.read_text)
        run("learn", FILES / "clean.csv", "--out", pipe)
    assert (json.loads(received.result())["format"], pipe.is_fifo()) == ("robusttree-tree", True)


def test_closed_standard_input(monkeypatch):
    monkeypatch.setattr("sys.stdin", None)
    with pytest.raises(rt.InputError, match="Standard input is closed"):
        rt.count("-")
