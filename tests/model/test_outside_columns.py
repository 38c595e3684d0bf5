"""A model answers for the columns that were joined, split or set aside."""

import json

import numpy as np
import pandas as pd
import pytest
from pgmpy.inference import VariableElimination

import robusttree as rt
from tests.programs import tables


def test_a_box_has_the_chance_of_its_answer():
    frame = tables()["boxes"]
    model = rt.learn(frame).model()
    np.testing.assert_allclose(model.predict_proba(frame, "Q6_1")["ticked"], model.predict_proba(frame, "Q6")["walk"])
    assert set(model.predict(frame, "Q6_1")) == {"ticked", "not ticked"}
    assert model.query("Q6_1", {"Q6_0": "bus"})["ticked"] == 0
    answers = model.query("Q6", {"y": 1})
    assert model.query("Q6_1", {"y": 1, "Q6_0": ""})["ticked"] == pytest.approx(answers.walk / (1 - answers.bus))


def test_a_given_box_is_evidence_ticked_or_not():
    frame = tables()["boxes"]
    model = rt.learn(frame).model()
    joint = VariableElimination(model.to_pgmpy()).query(["y", "Q6"], show_progress=False)
    table = pd.DataFrame(joint.values, joint.state_names["y"], joint.state_names["Q6"])
    others = table[["walk", "car"]].sum(axis=1)
    np.testing.assert_allclose(model.query("y", {"Q6_0": "bus"}), table.bus / table.bus.sum())
    np.testing.assert_allclose(model.query("y", {"Q6_0": "not ticked"}), others / others.sum())
    assert set(model.predict(frame.loc[frame.Q6_2 == "car", ["Q6_2"]], "y")) == {2}


@pytest.mark.parametrize("holds_cells", [True, False])
def test_a_list_has_the_joint_chance_of_its_answers(holds_cells, tmp_path):
    model, path = rt.learn(tables()["list"]).model(), tmp_path / "model.json"
    model.save(path)
    if not holds_cells:  # as in a model of 0.3.0
        path.write_text(json.dumps(json.loads(path.read_text()) | {"outside": []}))
    chances, answers = rt.load(path).query("travel", {"y": 0}), [x for x in model.variables if x.startswith("travel")]
    joint = VariableElimination(model.to_pgmpy()).query(answers, {"y": 0}, show_progress=False)
    expected = [
        joint.get_value(**{x: "yes" if x.removeprefix("travel: ") in cell.split(";") else "no" for x in answers})
        for cell in chances.index
    ]
    np.testing.assert_allclose(chances, np.divide(expected, sum(expected)))
    assert chances.idxmax() == "bus"


def test_what_may_identify_people_is_answered_but_not_saved(tmp_path):
    frame = tables()["phones"]
    model = rt.learn(frame).model()
    np.testing.assert_allclose(model.query("line"), frame.line.value_counts(normalize=True).sort_index())
    with pytest.warns(UserWarning, match="'line' was set aside"):
        assert model.query("y", {"line": frame.line[0]}).equals(model.query("y"))
    model.save(tmp_path / "model.json")
    assert "7946" not in (tmp_path / "model.json").read_text()


def test_the_pool_of_rare_answers_is_never_predicted(run, tmp_path):
    rng = np.random.default_rng(0)
    y = rng.integers(0, 2, 400)
    frame = pd.DataFrame(
        {"y": y, "job": [f"t{k}" for k in np.where(rng.random(400) < 0.3, y, rng.integers(2, 110, 400))]}
    )
    model = rt.learn(frame).model()
    assert model.query("job", {"y": 0}).idxmax() == "(rare)"
    assert set(model.predict(frame, "job")) <= set(frame.job)
    frame.to_csv(tmp_path / "rows.csv", index=False)
    model.save(tmp_path / "model.json")
    printed = run("predict", tmp_path / "model.json", tmp_path / "rows.csv", "--column", "job").stdout
    assert {line.split(",")[0] for line in printed.splitlines()[1:]} <= set(frame.job)
