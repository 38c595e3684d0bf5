"""Whoever is given a value has one. That counts where far fewer have one in some rows than in others."""

import json
import re

import numpy as np
import pandas as pd
import pytest

import robusttree as rt

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
WARNING = "'pay' is missing far more often with some values of 'old'"


@pytest.fixture(scope="module")
def whole():
    rng = np.random.default_rng(0)
    old = rng.random(4000) < 0.4
    grey, pay = rng.random(4000) < 0.1 + 0.8 * old, np.where(rng.random(4000) < 0.4 + 0.2 * old, "high", "low")
    return pd.DataFrame({"old": old, "grey": grey, "pay": pay, "luck": rng.random(4000)})


def with_pay_missing(whole, chance):
    return whole.assign(pay=whole.pay.mask(whole.luck < chance)).drop(columns="luck")


@pytest.fixture(scope="module")
def survey(whole):
    return with_pay_missing(whole, 0.85 * whole.old)


@pytest.fixture(scope="module")
def network(survey):
    return rt.learn_network(survey, confidence=False)


@pytest.mark.parametrize("asked", ["old", "grey"])
def test_the_answer_is_the_table_s_and_the_warning_has_that_of_all_rows(whole, survey, network, asked):
    with pytest.warns(UserWarning, match=WARNING) as caught:
        answer = network.query(asked, {"pay": "high"})
    assert answer[True] == pytest.approx(survey[asked][survey.pay == "high"].mean(), abs=0.02)
    state, of_all = re.search(r"all rows '(\w+)' has the probability ([\d.]+),", str(caught[0].message)).groups()
    assert float(of_all) == pytest.approx((whole[asked][whole.pay == "high"] == (state == "True")).mean(), abs=0.05)


def test_predictions_and_samples_agree_with_a_query(survey, network):
    model, own = network.model(), survey.old[survey.pay == "high"].mean()
    found = model.predict_proba(pd.DataFrame({"pay": ["high", None]}), "old")[True]
    assert found.tolist() == pytest.approx([own, survey.old.mean()], abs=0.02)
    assert model.sample(4000, 0, given={"pay": "high"}).old.astype(bool).mean() == pytest.approx(own, abs=0.03)


def test_the_column_itself_is_still_answered_for_all_rows(whole, network):
    assert network.query("pay")["high"] == pytest.approx((whole.pay == "high").mean(), abs=0.025)


def test_it_adds_nothing_once_the_teller_is_given(whole, network):
    answer = network.query("grey", {"pay": "high", "old": True})
    assert answer[True] == pytest.approx(whole.grey[whole.old].mean(), abs=0.02)


def test_a_value_that_is_set_tells_nothing(survey):
    network = rt.learn_network(survey, tiers=["old", ["grey", "pay"]], confidence=False)
    with pytest.warns(UserWarning, match="path"):
        assert network.query("old", do={"pay": "high"})[True] == pytest.approx(survey.old.mean(), abs=0.01)


@pytest.mark.parametrize(("young", "old"), [(0.5, 0.5), (0.9, 0.9), (0, 0.3)])
def test_cells_that_are_missing_evenly_or_nearly_so_change_nothing(whole, young, old):
    network = rt.learn_network(with_pay_missing(whole, np.where(whole.old, old, young)), confidence=False)
    assert network.query("old", {"pay": "high"})[True] == pytest.approx(whole.old[whole.pay == "high"].mean(), abs=0.05)


def test_two_tellers_and_two_columns_that_are_missing_together_count_once(rng):
    old, ill = rng.random((2, 6000)) < 0.4
    works = rng.random(6000) < 0.9 * np.where(old, 0.2, 1) * np.where(ill, 0.2, 1)
    frame = pd.DataFrame({"old": old, "ill": ill})
    for name in ("pay", "hours"):
        frame[name] = pd.Series(rng.choice(["high", "low"], 6000)).where(works)
    model = rt.learn_network(frame, confidence=False).model()
    for asked in ("old", "ill"):
        with pytest.warns(UserWarning, match="are missing far more often"):
            answer = model.query(asked, {"pay": "high", "hours": "low"})
        assert answer[True] == pytest.approx(frame[asked][works].mean(), abs=0.03)


def test_a_milder_case_is_answered_for_all_rows_with_a_warning(whole):
    network = rt.learn_network(with_pay_missing(whole, 0.62 * whole.old), confidence=False)
    with pytest.warns(UserWarning, match=f"{WARNING}. The answer is for all rows"):
        answer = network.query("old", {"pay": "high"})
    assert answer[True] == pytest.approx(whole.old[whole.pay == "high"].mean(), abs=0.05)


@pytest.mark.parametrize("what", ["network", "model"])
def test_the_rates_are_stored_and_checked(network, tmp_path, what):
    path, rows = tmp_path / "stored.json", pd.DataFrame({"pay": ["high"]})
    (network if what == "network" else network.model()).save(path)
    loaded = rt.load(path).model() if what == "network" else rt.load(path)
    pd.testing.assert_frame_equal(loaded.predict_proba(rows, "old"), network.model().predict_proba(rows, "old"))
    stored = json.loads(path.read_text())
    stored["answer_rates"][0]["rates"] = [1, 0]
    path.write_text(json.dumps(stored))
    with pytest.raises(rt.InputError, match="answer rates of 'pay'"):
        rt.load(path)
