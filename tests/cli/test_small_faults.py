"""Inputs that once gave a wrong number, a traceback or silence."""

import json
import os
import signal
import subprocess
import sys
import time
from xml.dom import minidom

import numpy as np
import pandas as pd
import pytest
from scipy import sparse

import robusttree as rt
from tests.oracles import DATASETS

PENGUINS = DATASETS / "penguins.csv"
COMMAND = [sys.executable, "-m", "robusttree"]


@pytest.fixture(scope="module")
def model(tmp_path_factory):
    path = tmp_path_factory.mktemp("model") / "model.json"
    rt.learn(PENGUINS, target="species", also_na=[-9]).model().save(path)
    return path


def test_a_given_number_is_read_as_the_model_reads_it(model, tmp_path):
    frame = pd.read_csv(PENGUINS)
    frame["body_mass_g"] = frame.body_mass_g.map(lambda x: f"{x:,.2f}".translate({44: 46, 46: 44}), na_action="ignore")
    frame.to_csv(tmp_path / "a.csv", sep=";", decimal=",", index=False)
    german, plain = rt.learn(tmp_path / "a.csv").model(), rt.load(model)
    for column, text, number in (("bill_depth_mm", "17,125", 17.125), ("body_mass_g", "5.000", 5000)):
        assert german.sample(2, 0, numbers=True, given={column: text})[column].tolist() == [number] * 2
    assert plain.sample(20, 0, numbers=True, given={"body_mass_g": -9}).body_mass_g.min() > 2000
    assert plain.sample(20, 0, numbers=True, given={"body_mass_g": "over 4750"}).body_mass_g.min() > 4750
    assert plain.sample(20, 0, numbers=True, given={"body_mass_g": "<3000"}).body_mass_g.max() < 3000
    for given, cause in (({"body_mass_g": "light"}, "not understood"), (5, "must map columns")):
        with pytest.raises(rt.InputError, match=cause):
            plain.sample(2, numbers=True, given=given)


def test_padding_rows_stay_empty(model, run, write):
    path = write(PENGUINS.read_text(encoding="utf-8") + ",,,,,,,\n" * 3)
    result = run("impute", model, path)
    assert result.stdout.endswith("\n" + ",,,,,,,\n" * 3) and "every cell is empty" in result.stderr
    with pytest.warns(UserWarning, match="every cell is empty"):
        assert rt.load(model).impute(path).species.isna().tolist() == [False] * 344 + [True] * 3


def test_a_file_in_ebcdic_is_filled(model, run, write):
    filled = run("impute", model, write(PENGUINS.read_text(encoding="utf-8").encode("cp500")), "--encoding", "cp500")
    assert filled.stdout_bytes.decode("cp500") == run("impute", model, PENGUINS).stdout_bytes.decode()


@pytest.mark.parametrize(
    "damage",
    [
        lambda x: x["shares"].__setitem__(1, 1000.0),
        lambda x: x["terms"].clear(),
        lambda x: x["terms"].append(x["terms"][0]),
    ],
)
def test_an_edited_score_is_refused(model, damage, write):
    document = json.loads(model.read_text(encoding="utf-8"))
    damage(document["score"])
    with pytest.raises(rt.InputError, match="is damaged"):
        rt.load(write(json.dumps(document), "a.json"))


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda x: rt.contrast([x.assign(**{"(file)": x.sex})] * 2, by_file=True), "which the data has too"),
        (lambda x: rt.learn(x.assign(w=1e-200), survey_weights="w"), "too small"),
        (lambda x: rt.learn(x, survey_weights="body_mass_g"), "^--survey-weights 'body_mass_g' must"),
        (lambda x: rt.learn(x, survey_weights="nobody"), "^--survey-weights: there is no column"),
        (
            lambda x: rt.contrast([x, x.drop(columns="sex")], by_file=True, missing="drop"),
            "no other has a complete row",
        ),
        (lambda _: rt.learn(sparse.coo_array((10, 10**7))), "over the limit of 5,000"),
        (lambda _: rt.learn(sparse.coo_array(([1, 1], ([0, 5], [0, 1])), shape=(10**10, 3))), "Raise --max-memory"),
    ],
)
def test_refusals_name_their_cause(call, cause):
    with pytest.raises(rt.InputError, match=cause):
        call(pd.read_csv(PENGUINS))


def test_a_least_count_of_one_pools_nothing_even_with_fractional_weights():
    frame = pd.DataFrame({"a": ["x", "u"] + ["y", "z"] * 5, "w": [0.4, 0.4] + [1] * 10})
    assert rt.count(frame, weights="w", min_count=1).states("a") == ["u", "x", "y", "z"]


def test_two_columns_of_280_states_are_counted_right():
    a, b = np.random.default_rng(0).integers(0, 280, (2, 200_000))
    counts = rt.count(pd.DataFrame({"a": a, "b": b}).astype("category"), max_states=300)
    assert np.array_equal(counts.table("a", "b"), pd.crosstab(a, b))


def test_flags_that_would_be_passed_over_say_so(run, tmp_path):
    assert "--cluster takes one column" in run("learn", PENGUINS, "--cluster", "island", "--cluster", "year").stderr
    assert "--by takes one column" in run("contrast", PENGUINS, "--by", "island", "--by", "year").stderr
    assert "no extra links" in run("learn", PENGUINS, "--with-extra-links", "--out", tmp_path / "a.bif").stderr
    assert "no direction; for that, see network --tier" in " ".join(run("learn", "--help").stdout.split())


def test_a_control_character_in_a_caption_leaves_the_svg_well_formed(tmp_path):
    frame = pd.read_csv(PENGUINS, usecols=["species", "island", "sex"]).rename(columns={"sex": "se\x1bx"})
    rt.contrast(frame, by="se\x1bx").save(tmp_path / "a.svg")
    assert minidom.parse(str(tmp_path / "a.svg")).documentElement.tagName == "svg"


@pytest.mark.skipif(sys.platform != "linux", reason="needs /dev/full, signals and ulimit")
def test_a_full_output_termination_and_a_memory_limit(model, tmp_path):
    with open("/dev/full", "w") as full:
        ended = subprocess.run([*COMMAND, "columns", PENGUINS], stdout=full, stderr=subprocess.PIPE, text=True)
    assert (ended.returncode, ended.stderr) == (2, "Error: Cannot write the output: No space left on device.\n")
    limited = ["sh", "-c", 'ulimit -d 4000000; exec "$@"', "sh", sys.executable, "-c"]
    program = "from robusttree.cli import program; program._spare_limited_memory(); import pyarrow as pa; "
    assert b"system" in subprocess.check_output([*limited, program + "print(pa.default_memory_pool().backend_name)"])
    with subprocess.Popen([*COMMAND, "sample", model, "--rows", "1000000000", "--out", tmp_path / "a.csv"]) as running:
        while not os.listdir(tmp_path) and running.poll() is None:
            time.sleep(0.05)
        running.terminate()
    assert (running.returncode, os.listdir(tmp_path)) == (128 + signal.SIGTERM, [])
