import io
import json
import os
import subprocess
import sys
import time

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.experiment import folder, learners
from robusttree.experiment.config import load_config
from robusttree.experiment.mess import Mess
from robusttree.experiment.simulations import random_tree_sample
from robusttree.pairs.graph import Graph
from robusttree.results.wrapper import record_of
from robusttree.tree.settings import Settings
from tests.oracles import FILES, ROOT

CONFIG = """
study = "recovery"
seed = 7
repetitions = 3
[grid]
rows = [40, 200]
[source]
kind = "random-trees"
columns = 4
states = 2
"""
COMMAND = [sys.executable, "-m", "robusttree", "experiment"]


@pytest.fixture
def results(write, tmp_path):
    def run_config(text=CONFIG, out="out", **options):
        rt.run_experiment(write(text, "config.toml"), tmp_path / out, **options)
        return (tmp_path / out / "results.csv").read_bytes()

    return run_config


def test_the_folder(results, tmp_path):
    results()
    names = {path.name for path in (tmp_path / "out").glob("[!.]*")}
    assert names == {"results.csv", "summary.csv", "recovery.png", "manifest.json"}
    table, summary = (pd.read_csv(tmp_path / "out" / name) for name in ("results.csv", "summary.csv"))
    chosen = "rows == 40 and learner == 'chow-liu' and measure == 'true_edges'"
    values, (row,) = table.query(chosen).value, summary.query(chosen).itertuples()
    assert (row.mean, row.standard_error) == pytest.approx((values.mean(), values.std() / np.sqrt(3)), abs=1e-4)
    manifest = json.loads((tmp_path / "out" / "manifest.json").read_text())
    assert (manifest["version"], manifest["config"]["grid"]["prior"], manifest["packages"]["numpy"]) == (
        1,
        ["full"],
        np.__version__,
    )


def test_workers_and_processes_do_not_change_the_bytes(results, write, tmp_path):
    rt.learn(FILES / "independent-column.csv").save(tmp_path / "net.bif")
    text = CONFIG.replace("[source]", '[[source]]\nkind = "bif"\npath = "net.bif"\n[[source]]')
    expected = results(text)
    arguments = [tmp_path / "config.toml", "--out", tmp_path / "two", "--jobs", "2"]
    subprocess.run([*COMMAND, *arguments], env=os.environ | {"PYTHONHASHSEED": "5"}, check=True, capture_output=True)
    assert (tmp_path / "two" / "results.csv").read_bytes() == expected
    found = pd.read_csv(tmp_path / "two" / "results.csv").query(
        "source == 'net' and rows == 200 and learner == 'chow-liu'"
    )
    assert found.groupby("measure").value.mean().to_dict() == {"true_edges": 3, "false_edges": 1, "any_false_edge": 1}


def test_a_new_grid_value_changes_no_other_row(results):
    before = results().splitlines()
    after = results(CONFIG.replace("[40, 200]", "[20, 40, 200]\ns = [2, 1]"), "more").splitlines()
    assert [line for line in after if line in set(before)] == before
    assert len(after) - 1 == 3 * (len(before) - 1)


def test_a_killed_run_resumes_and_ends_with_the_same_bytes(results, tmp_path):
    text = CONFIG.replace("repetitions = 3", "repetitions = 20")
    expected, journal = results(text), tmp_path / "killed" / "journal.jsonl"
    with subprocess.Popen(
        [*COMMAND, tmp_path / "config.toml", "--out", journal.parent], stderr=subprocess.DEVNULL
    ) as process:
        while process.poll() is None and not (journal.exists() and journal.read_bytes().count(b"\n") >= 3):
            time.sleep(0.01)
        process.kill()
    with journal.open("ab") as file:
        file.write(b'{"sample": 39, "val')
    assert results(text, "killed") == expected
    assert json.loads((journal.parent / "manifest.json").read_text())["timings"]["samples_resumed"] >= 3


def test_other_results_are_never_overwritten(results, write, tmp_path):
    data = write((FILES / "clean.csv").read_bytes())
    text = (
        'study = "stability"\nseed = 1\nrepetitions = 1\ngrid.rows = 160\nsource = { kind = "csv", path = "data.csv" }'
    )
    first = results(text)
    assert b"data,160,1.0,full,exact,0.05,none,none,0,robust,confirmed_edges,3" in first
    assert results("# The same, with a comment.\n" + text) == first
    with pytest.raises(rt.InputError, match="different config"):
        results(text.replace("seed = 1", "seed = 2"))
    with folder.claim_folder(tmp_path / "busy"), pytest.raises(rt.InputError, match="Another run"):
        results(text, "busy")
    data.write_text(data.read_text().replace("west", "east"))
    with pytest.raises(rt.InputError, match="different data"):
        results(text)
    with pytest.raises(rt.InputError, match="holds other files"):
        results(text, ".")
    assert (tmp_path / "out" / "results.csv").read_bytes() == first


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("seed", "sead", "Unknown key 'sead'. Did you mean 'seed'.*repetitions"),
        ("seed = 7", "", "'seed' is missing"),
        ("seed = 7", "seed = 7\nversion = 2\nnew = 1", "configs of version 1"),
        ("seed = 7", "seed = 7\nlearners = ['magic']", "learners must be one of 'chow-liu'"),
        ('"recovery"', '"recover"', "study must be one of.*'paper'"),
        ('"recovery"', '"stability"', "source.kind.*'csv'"),
        ("= 3", "= 0", "repetitions must"),
        ("= 3", "= ", "not valid TOML"),
        ("[40, 200]", "[40, 40]", "none twice"),
        ("[40, 200]", "[40, '__import__(1)']", "grid.rows must be a whole number"),
        ("[40, 200]", "[40]\nprior = ['full', 'flat']", "grid.prior must be one of 'full', 'product'"),
        ("[40, 200]", "[40]\ns = [1, nan]", "grid.s must"),
        ("[40, 200]", "[40]\nsignificance = 5", "grid.significance.*none"),
        ("columns = 4", "colour = 4", "Unknown key 'source.colour'.*noise_columns"),
        ("columns = 4", "columns = 1", "two columns"),
        ("columns = 4", "strength = 2", "source.strength"),
        ('"random-trees"\ncolumns = 4\nstates = 2', '"bif"\npath = "absent.bif"', "no file 'absent.bif'"),
        ('"random-trees"\ncolumns = 4\nstates = 2', '"bif"\npath = "config.toml"', "not a .*BIF network"),
    ],
)
def test_a_bad_config_is_refused_before_any_work(old, new, cause, results, tmp_path):
    with pytest.raises(rt.InputError, match=cause):
        results(CONFIG.replace(old, new))
    assert not (tmp_path / "out").exists()


@pytest.mark.parametrize("path", sorted((ROOT / "experiments").glob("*.toml")), ids=lambda path: path.stem)
def test_the_committed_results_belong_to_the_shipped_configs(path):
    manifest = json.loads((path.parent / "results" / path.stem / "manifest.json").read_text(encoding="utf-8"))
    assert manifest["complete"]
    assert manifest["config"] == load_config(path).resolved()


def test_the_paper_study_finds_the_papers_rates(results, tmp_path):
    results(CONFIG.replace("recovery", "paper").replace("[40, 200]", "[1000, 10000]"))
    slopes = pd.read_csv(tmp_path / "out" / "slopes.csv").set_index("measure").slope
    assert slopes[["information_width", "information_first_order_excess"]].tolist() == pytest.approx([-1, -2], abs=0.15)


def test_the_comparison_study_survives_tiny_samples(results, tmp_path):
    results(CONFIG.replace("recovery", "full-vs-product").replace("[40, 200]", '[1, 6]\nsignificance = "none"'))
    values = pd.read_csv(tmp_path / "out" / "results.csv").pivot(
        index=["rows", "repetition"], columns="measure", values="value"
    )
    assert (values.product_over_full <= 1).all()
    assert (values.kept_product >= values.kept_full).all()


def test_our_chow_liu_is_pgmpys():
    from pgmpy.estimators import TreeSearch

    for seed in range(3):
        rng = np.random.default_rng(seed)
        sample = random_tree_sample(150, rng, rng, columns=5, states=[2, 3, 4], strength=0.4, noise_columns=2)
        theirs = TreeSearch(sample.frame, root_node="x0", n_jobs=1).estimate(show_progress=False)
        assert learners.chow_liu(sample.counts()) == set(map(frozenset, theirs.edges))


def test_the_bootstrap_agrees_with_resampling_the_rows():
    rng = np.random.default_rng(0)
    sample = random_tree_sample(60, rng, rng, columns=4, states=3, strength=0.4)
    graph = Graph(4, *np.triu_indices(4, 1))
    shares = learners.bootstrap_shares(sample.counts(), graph, rng)
    trees = [learners.chow_liu(record_of(rt.count(sample.frame.iloc[rng.integers(60, size=60)]))) for _ in range(200)]
    expected = [np.mean([frozenset(f"x{end}" for end in graph.ends(k)) in tree for tree in trees]) for k in range(6)]
    assert shares == pytest.approx(expected, abs=0.15)


def test_the_calibration_study(results, tmp_path):
    text = CONFIG.replace("recovery", "calibration").replace("random-trees", "random-networks")
    results(text.replace("[source]", f"[[source]]\nkind = 'csv'\npath = '{FILES / 'clean.csv'}'\n[[source]]"))
    bands, brier = (pd.read_csv(tmp_path / "out" / name) for name in ("calibration.csv", "brier.csv"))
    each = bands.assign(true=bands.edges * bands.observed, said=bands.edges * bands.stated)
    totals = each.query("source != 'all sources'").groupby(["source", "rows", "learner"])[["edges", "true", "said"]]
    assert totals.sum().to_numpy() == pytest.approx(np.tile([18, 9, 9], (8, 1)), abs=0.01)
    assert (bands.stated >= bands.band).all()
    assert brier.query("source == 'clean' and rows == 200").confidence.item() < 0.05
    assert (tmp_path / "out" / "calibration.png").exists()


def test_the_confident_learner_reports_the_confident_edges():
    rng = np.random.default_rng(0)
    sample = random_tree_sample(80, rng, rng, columns=8, states=3, strength=[0.4, 0.9])
    tree = rt.learn(sample.frame)
    found = learners.Learners(sample.counts(), rng).edges("confident", Settings())
    assert set() < found == set(map(frozenset, tree.confident())) < set(map(frozenset, tree.kept))


@pytest.mark.parametrize("study", ["recovery", "calibration"])
def test_a_config_can_ask_for_messy_samples(study, results, tmp_path):
    keys = "write_in_columns = 2, follow_up_columns = 1, oversampling = 4, cluster_size = 3"
    text = f'study = "{study}"\nseed = 1\nrepetitions = 2\ngrid.rows = 300\n'
    text += f'source = {{ kind = "random-trees", columns = 4, strength = 0.8, {keys} }}'
    found = pd.read_csv(io.BytesIO(results(text))).groupby("measure").value.max()
    assert found["true_edges" if study == "recovery" else "true_from_0.95"] == 3
    with pytest.raises(rt.InputError, match="apply only to the studies"):
        results(text.replace(study, "paper"))


def test_messy_samples_have_the_populations_shares_once_weighted():
    rng = np.random.default_rng(0)
    population = random_tree_sample(2000, rng, rng, columns=2, states=2, strength=0.8).frame
    sample = Mess(oversampling=5, cluster_size=4).draw(population, set(), 40_000, rng)
    expected = pd.crosstab(population.x0, population.x1, normalize=True).to_numpy()
    counts = sample.counts()
    assert counts.tables.table(0, 1) / counts.rows == pytest.approx(expected, abs=0.015)
    assert np.abs(pd.crosstab(sample.frame.x0, sample.frame.x1, normalize=True).to_numpy() - expected).max() > 0.05
