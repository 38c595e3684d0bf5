"""What each release promised: its names and flags still work, and what it stored still opens.

The files in files/released were written by those releases. They are never rewritten.
"""

import dataclasses
import inspect
import json
import re
import shutil
from functools import reduce

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.cli import main
from tests.oracles import DATASETS, FILES
from tests.programs import PROGRAMS, answer, batches, cells, tables

RELEASES = RELEASED, SECOND, THIRD, FOURTH, FIFTH = [FILES / "released" / f"0.{minor}.0" for minor in range(1, 6)]
ESTIMATES = {"confidence": 0.05}  # how far a fresh run may be from a stored one


def stored(name, release=RELEASED):
    return json.loads((release / name).read_text(encoding="utf-8"))


def promised(*, commands):
    """A promise that several releases made alike is tested once."""
    distinct = {
        (name, str(parts)): pytest.param(name, parts, id=f"{release.name} {name}")
        for release in RELEASES
        for name, parts in stored("interface.json", release).items()
        if name.startswith("robusttree ") == commands
    }
    return list(distinct.values())


def assert_holds(new, old, tolerances=None, within=1e-10):
    """Every stored key is still there with its value. New keys may have been added."""
    if isinstance(old, dict):
        for key in old:
            assert_holds(new[key], old[key], tolerances, (tolerances or {}).get(key, 1e-10))
    elif isinstance(old, list):
        for new_item, old_item in zip(new, old, strict=True):
            assert_holds(new_item, old_item, tolerances, within)
    else:
        assert new == (pytest.approx(old, abs=within) if isinstance(old, float) else old)


@pytest.mark.parametrize(("name", "released"), promised(commands=False))
def test_names_parameters_and_defaults(name, released):
    module, *owners, last = name.split(".")
    owner = reduce(getattr, owners, {"rt": rt, "idm": rt.idm}[module])
    fields = [field.name for field in dataclasses.fields(owner)] if dataclasses.is_dataclass(owner) else []
    assert last in fields or hasattr(owner, last)
    assert owners or last in owner.__all__
    if not released:
        return
    parameters = inspect.signature(getattr(owner, last)).parameters.values()
    written = [each.name if each.default is each.empty else f"{each.name}={each.default!r}" for each in parameters]
    assert [each for each in written if each in released] == released
    for place, (parameter, text) in enumerate(zip(parameters, written, strict=True)):
        if text not in released:  # a new parameter is optional, and takes no old one's position
            assert parameter.default is not parameter.empty or parameter.kind == parameter.VAR_KEYWORD
            assert parameter.kind == parameter.KEYWORD_ONLY or place >= len(released)


@pytest.mark.parametrize(("command", "flags"), promised(commands=True))
def test_flags(command, flags):
    options = main.commands[command.split()[1]].params
    assert set(flags) <= {flag for option in options for flag in option.opts} | {"--help"}


def test_vote_gives_the_stored_values(vote):
    assert_holds(json.loads(vote.to_json()), stored("vote-tree.json"))


def test_penguins_give_the_stored_values():
    counts = rt.count(DATASETS / "penguins.csv")
    assert_holds(json.loads(rt.learn(counts, penalty="bic").to_json(all_edges=True)), stored("penguins-tree.json"))
    assert_holds(json.loads(rt.compare(counts).to_json()), stored("penguins-comparison.json"))


def test_the_interval_command_gives_the_stored_values(run):
    assert_holds(json.loads(run("interval", "3,1;1,3", "--json").stdout), stored("interval.json"))


@pytest.mark.parametrize("release", RELEASES, ids=lambda release: release.name)
def test_the_stored_results_folder_opens_whole_and_is_left_as_it_is(release, tmp_path):
    folder = shutil.copytree(release / "study", tmp_path / "study")
    results = rt.run_experiment(release / "study.toml", folder)
    expected = pd.read_csv(release / "study" / "results.csv")
    assert (list(results), results.value.tolist()) == (list(expected), expected.value.tolist())
    assert all((folder / path.name).read_bytes() == path.read_bytes() for path in (release / "study").iterdir())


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


SECOND_RESULTS = {
    "vote-tree.json": lambda: rt.learn(DATASETS / "vote.csv"),
    "penguins-target-tree.json": lambda: rt.learn(DATASETS / "penguins.csv", target="species"),
    "penguins-comparison.json": lambda: rt.compare(DATASETS / "penguins.csv"),
}


@pytest.mark.parametrize("name", SECOND_RESULTS)
def test_results_of_the_second_release_open_as_they_were_written(name, tmp_path):
    result, old = rt.load(SECOND / name), stored(name, SECOND)
    assert_holds(json.loads(result.to_json()), old)
    assert result.notes == old["notes"]
    confidences = result.edges.set_index(["u", "v"]).confidence.to_dict()
    assert confidences == {(edge["u"], edge["v"]): edge["confidence"] for edge in old["edges"]}
    for suffix in ("png", "html", "json"):
        result.save(tmp_path / f"result.{suffix}")
    assert str(rt.load(tmp_path / "result.json")) == str(result)


@pytest.mark.parametrize("name", SECOND_RESULTS)
def test_a_fresh_run_gives_the_results_of_the_second_release(name):
    old = stored(name, SECOND)
    old["notes"] = [note for note in old["notes"] if "many states" not in note]  # now given only for a finding
    assert_holds(json.loads(SECOND_RESULTS[name]().to_json()), old, ESTIMATES)


def test_the_columns_command_gives_the_stored_values(run):
    found = json.loads(run("columns", DATASETS / "penguins.csv", "--json").stdout)
    assert_holds(found, stored("penguins-columns.json", SECOND))


@pytest.mark.parametrize(
    ("release", "name", "answers"),
    [
        pytest.param(release, name, answers, id=f"{release.name} {name}")
        for release in RELEASES[1:]
        for name, answers in stored("answers.json", release).items()
    ],
)
def test_stored_models_give_their_answers_and_save_whole(release, name, answers, tmp_path):
    rows = (release if (release / answers["rows"]).exists() else DATASETS) / answers["rows"]
    rt.load(release / name).save(tmp_path / name)
    assert_holds(stored(name, tmp_path), stored(name, release))
    for model in (rt.load(release / name), rt.load(tmp_path / name)):
        chances = model.predict_proba(rows, answers["column"])[:8]
        np.testing.assert_allclose(chances, answers["predict_proba"], atol=1e-9, rtol=0)
        np.testing.assert_allclose(model.log_likelihoods(rows)[:8], answers["log_likelihoods"], atol=1e-9, rtol=0)


@pytest.mark.parametrize("release", [SECOND, THIRD], ids=lambda release: release.name)
def test_the_stored_calibration_config_runs_and_gives_the_stored_measures(release, tmp_path):
    new, old = rt.run_experiment(release / "study.toml", tmp_path), pd.read_csv(release / "study" / "results.csv")
    assert new.drop(columns="value").to_numpy().tolist() == old.drop(columns="value").to_numpy().tolist()
    is_bootstrap, is_brier = old.learner == "bootstrap", old.measure == "brier"
    assert new.value[is_bootstrap].tolist() == old.value[is_bootstrap].tolist()
    np.testing.assert_allclose(new.value[is_brier], old.value[is_brier], atol=ESTIMATES["confidence"])


@pytest.mark.parametrize(
    "path",
    [x for release in RELEASES[2:] for x in sorted(release.glob("*-*.json")) if not x.name.endswith("model.json")],
    ids=lambda path: f"{path.parent.name} {path.name}",
)
def test_later_results_open_as_they_were_written(path, tmp_path):
    result, old = rt.load(path), stored(path.name, path.parent)
    has_all_pairs = any(edge.get("status") == "discarded" for edge in old.get("edges", []))
    assert_holds(json.loads(result.to_json(**{"all_edges": True} if has_all_pairs else {})), old)
    assert result.notes == old["notes"]
    for suffix in ("png", "html", "json"):
        result.save(tmp_path / f"result.{suffix}")
    assert str(rt.load(tmp_path / "result.json")) == str(result)


@pytest.mark.parametrize(("name", "options"), [("vote-tree.json", {}), ("vote-any-tree.json", {"missing": "any"})])
def test_a_fresh_run_gives_the_results_of_the_third_release(name, options):
    fresh = json.loads(rt.learn(DATASETS / "vote.csv", **options).to_json())
    old = stored(name, THIRD)
    for new, finding in zip(
        fresh["findings"], old["findings"], strict=True
    ):  # sentences and notes are worded anew, with the same figures
        assert re.findall(r"\d+%", finding.pop("sentence")) == re.findall(r"\d+%", new["sentence"])
    assert [re.findall(r"\d+|'.+?'", x) for x in fresh["notes"]] == [
        re.findall(r"\d+|'.+?'", x) for x in old.pop("notes")
    ]
    assert_holds(fresh, old, ESTIMATES)


@pytest.mark.parametrize(
    ("release", "name", "queries"),
    [
        pytest.param(release, name, queries, id=f"{release.name} {name}")
        for release in RELEASES[3:]
        for name, queries in stored("queries.json", release).items()
    ],
)
def test_stored_networks_give_their_answers_and_save_whole(release, name, queries, tmp_path):
    rt.load(release / name).save(tmp_path / name)
    for network in (rt.load(release / name), rt.load(tmp_path / name)):
        for each in queries:
            np.testing.assert_allclose(network.query(each["column"], each["given"]), each["query"], atol=1e-9, rtol=0)


def test_a_network_s_stored_model_saves_whole_and_answers_as_its_network(tmp_path):
    name = "penguins-network-model.json"
    rt.load(FIFTH / name).save(tmp_path / name)
    assert stored(name, tmp_path) == stored(name, FIFTH)
    for each in stored("queries.json", FIFTH)["penguins-network.json"]:
        found = rt.load(tmp_path / name).intervals(each["column"], each["given"])
        np.testing.assert_allclose(found.probability, each["query"], atol=1e-9, rtol=0)
        assert (found.lower < found.probability).all() and (found.probability < found.upper).all()


def test_a_stored_model_draws_the_rows_that_it_drew():
    drawn = rt.load(FOURTH / "penguins-model.json").sample(8, seed=1, given={"island": "Dream"})
    assert drawn.to_csv(index=False) == (FOURTH / "penguins-model-seed-1-dream.csv").read_text(encoding="utf-8")


RECORDED = {release.name: stored("programs.json", release) for release in RELEASES}
CORRECTED = {"predict: job of write-ins": "0.2.0"}  # 0.3.0 could answer "(rare)"
NEEDS_A_KEYWORD = "table of a sum: subject of people"  # as docs/upgrading.md says


@pytest.mark.parametrize("program", [x for x in PROGRAMS if any(x in own for own in RECORDED.values())])
def test_a_program_gives_the_answer_of_the_last_release_that_ran_it(program):
    answers = {version: own[program] for version, own in RECORDED.items() if program in own}
    if program == NEEDS_A_KEYWORD:
        frame = tables()["people"]
        assert sum(batches(frame)).set_aside == {"subject": "identifier"}
        first = rt.count(frame, numeric="subject")
        assert cells((first + rt.count(frame[:12], bins=first.bins)).table("y", "subject")) == answers["0.2.0"][0]
    else:
        assert answer(program) == answers[CORRECTED.get(program, max(answers))]
