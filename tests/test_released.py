"""What release 0.1.0 promised: its names and flags still work, and what it stored still opens.

The files in files/released were written by that release. They are never rewritten.
"""

import dataclasses
import inspect
import json
import shutil
from functools import reduce

import pandas as pd
import pytest

import robusttree as rt
from robusttree.cli import main
from tests.oracles import DATASETS, FILES

RELEASED = FILES / "released"
INTERFACE = json.loads((RELEASED / "interface.json").read_text())
COMMANDS = [name for name in INTERFACE if name.startswith("robusttree ")]


def stored(name):
    return json.loads((RELEASED / name).read_text(encoding="utf-8"))


def assert_holds(new, old):
    """Every stored key is still there with its value. New keys may have been added."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key])
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item)
    else:
        assert new == (pytest.approx(old, abs=1e-10) if isinstance(old, float) else old)


@pytest.mark.parametrize("name", [name for name in INTERFACE if name not in COMMANDS])
def test_names_parameters_and_defaults(name):
    module, *owners, last = name.split(".")
    owner = reduce(getattr, owners, {"rt": rt, "idm": rt.idm}[module])
    fields = [field.name for field in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    assert last in fields or hasattr(owner, last)
    assert owners or last in owner.__all__
    if not INTERFACE[name]:
        return
    parameters = inspect.signature(getattr(owner, last)).parameters.values()
    written = [each.name if each.default is each.empty else f"{each.name}={each.default!r}" for each in parameters]
    assert [each for each in written if each in INTERFACE[name]] == INTERFACE[name]
    for place, (parameter, text) in enumerate(zip(parameters, written, strict=True)):
        if text not in INTERFACE[name]:  # a new parameter is optional, and takes no old one's position
            assert parameter.default is not parameter.empty or parameter.kind == parameter.VAR_KEYWORD
            assert parameter.kind == parameter.KEYWORD_ONLY or place >= len(INTERFACE[name])


@pytest.mark.parametrize("command", COMMANDS)
def test_flags(command):
    options = main.commands[command.split()[1]].params
    assert set(INTERFACE[command]) <= {flag for option in options for flag in option.opts} | {"--help"}


def test_vote_gives_the_stored_values(vote):
    assert_holds(json.loads(vote.to_json()), stored("vote-tree.json"))


def test_penguins_give_the_stored_values():
    counts = rt.count(DATASETS / "penguins.csv")
    assert_holds(json.loads(rt.learn(counts, penalty="bic").to_json(all_edges=True)), stored("penguins-tree.json"))
    assert_holds(json.loads(rt.compare(counts).to_json()), stored("penguins-comparison.json"))


def test_the_interval_command_gives_the_stored_values(run):
    assert_holds(json.loads(run("interval", "3,1;1,3", "--json").stdout), stored("interval.json"))


def test_the_stored_results_folder_opens_whole_and_is_left_as_it_is(tmp_path):
    folder = shutil.copytree(RELEASED / "study", tmp_path / "study")
    results = rt.run_experiment(RELEASED / "study.toml", folder)
    expected = pd.read_csv(RELEASED / "study" / "results.csv")
    assert (list(results), results.value.tolist()) == (list(expected), expected.value.tolist())
    assert all((folder / path.name).read_bytes() == path.read_bytes() for path in (RELEASED / "study").iterdir())


def test_the_stored_config_runs_and_gives_the_stored_results(tmp_path):
    rt.run_experiment(RELEASED / "study.toml", tmp_path)
    for name in ("results.csv", "summary.csv"):
        assert (tmp_path / name).read_bytes() == (RELEASED / "study" / name).read_bytes()


def stored_study(tmp_path, **changes):
    folder = shutil.copytree(RELEASED / "study", tmp_path / "study")
    (folder / "manifest.json").write_text(json.dumps(stored("study/manifest.json") | changes))
    return folder


def test_a_stored_folder_with_the_default_learners_of_its_time_opens(tmp_path, write):
    learners = ["chow-liu", "screened", "bootstrap-85", "bootstrap-95", "bare", "robust", "credible"]
    folder = stored_study(tmp_path, config=stored("study/manifest.json")["config"] | {"learners": learners})
    config = write((RELEASED / "study.toml").read_text().replace("learners =", "#"), "study.toml")
    assert len(rt.run_experiment(config, folder)) == 24
    assert set(rt.run_experiment(config, tmp_path / "new").learner) == {*learners, "confident"}


@pytest.mark.parametrize("complete", [False, True])
def test_a_folder_that_the_release_left_unfinished_is_not_finished_by_another_method(complete, tmp_path):
    rt.run_experiment(RELEASED / "study.toml", tmp_path / "new")
    packages = json.loads((tmp_path / "new" / "manifest.json").read_text())["packages"]
    folder = stored_study(tmp_path, complete=complete, packages=packages)
    (folder / "results.csv").unlink()
    if not complete:
        (folder / "journal.jsonl").write_text('{"sample": 0, "seconds": 0, "values": []}\n')
    before = {path: path.read_bytes() for path in folder.iterdir()}
    with pytest.raises(rt.InputError, match="different method"):
        rt.run_experiment(RELEASED / "study.toml", folder)
    assert {path: path.read_bytes() for path in folder.glob("[!.]*")} == before


@pytest.mark.parametrize("name", ["vote-tree.json", "penguins-tree.json", "penguins-comparison.json", "interval.json"])
def test_stored_results_open_whole(name, tmp_path):
    result, old = rt.load(RELEASED / name), stored(name)
    assert_holds(json.loads(result.to_json(**{"all_edges": True} if name == "penguins-tree.json" else {})), old)
    assert "nats" in str(result)
    if "edges" in old:
        assert sorted(zip(result.edges.u, result.edges.v, strict=True)) == sorted(
            (e["u"], e["v"]) for e in old["edges"]
        )
        assert result.notes == old["notes"]
        for suffix in ("png", "html", "json", *(("csv", "graphml", "dot") if "tree" in name else ())):
            result.save(tmp_path / f"result.{suffix}")
        assert str(rt.load(tmp_path / "result.json")).split("Discarded")[0] == str(result)
