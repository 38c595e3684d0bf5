"""New rows never lose evidence in silence."""

import warnings

import numpy as np
import pandas as pd
import pytest

import robusttree as rt

WAYS = ["bus;walk"] * 45 + ["bus"] * 5 + ["car"] * 45 + ["car;walk"] * 5
RARE = [f"car;odd{k}" for k in range(8)]


def learned(ways):
    frame = pd.DataFrame({"y": ["town"] * 50 + ["farm"] * (len(ways) - 50), "ways": ways})
    return rt.learn(frame.assign(pet=np.arange(len(ways)) % 2), target="y", split="ways", method="first-order").model()


@pytest.mark.parametrize("ways", [WAYS, WAYS + RARE], ids=["no pool", "pool"])
@pytest.mark.parametrize("row", [{"ways": "bus, walk"}, {"ways": "BUS;WALK"}, {"Ways": "bus;walk"}, {"ways_": "bus"}])
def test_another_spelling_gets_a_warning_or_a_refusal(row, ways):
    model, rows = learned(ways), pd.DataFrame([row | {"pet": 0}])
    with pytest.warns(UserWarning, match="'ways'"):
        assert model.predict_proba(rows).equals(model.predict_proba(rows[["pet"]]))
    with pytest.raises(rt.InputError, match="'ways'"):
        model.predict(rows, unseen="error")


def test_a_new_answer_is_unseen_unless_rare_ones_were_pooled():
    rows = pd.DataFrame({"ways": ["bus;zeppelin", "walk; bus", None]})
    with pytest.warns(UserWarning, match="'bus;zeppelin' in 'ways'"):
        assert learned(WAYS).predict(rows)[0] == "town"
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        assert learned(WAYS + RARE).predict(rows)[1] == "town"


def test_a_pool_does_not_swallow_a_known_state_in_another_case():
    jobs = ["nurse"] * 30 + ["cook"] * 30 + [f"job{k}" for k in range(12)] * 2
    model = rt.learn(pd.DataFrame({"job": jobs, "y": [1] * 30 + [0] * 54}), target="y").model()
    with pytest.warns(UserWarning, match="'Nurse' in 'job'"):
        model.query(given={"job": "Nurse"})


@pytest.mark.parametrize("labelled_first", [False, True])
def test_value_labels_are_used_as_they_were_in_training(labelled_first, tmp_path):
    frame = pd.DataFrame({"score": np.int8(list(range(21)) * 10)}).assign(g=lambda rows: np.int8(rows.score > 10))
    ends = frame[frame.score % 20 == 0]
    for name, rows in (("all.dta", frame), ("ends.dta", ends)):
        rows.to_stata(tmp_path / name, write_index=False, value_labels={"score": {0: "worst", 20: "best"}})
    model = rt.learn(tmp_path / ("ends.dta" if labelled_first else "all.dta"), target="g").model()
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        whole = model.predict_proba(tmp_path / "all.dta").loc[ends.index]
    np.testing.assert_allclose(model.predict_proba(tmp_path / "ends.dta", unseen="error"), whole)
    assert whole[1].iloc[1] > 0.8
