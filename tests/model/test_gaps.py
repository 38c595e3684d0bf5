"""With gaps in the training data, no answer depends on the order of the columns."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import small_frame


@pytest.mark.parametrize("order", [["sex", "smokes"], ["smokes", "sex"]])
def test_gaps_that_depend_on_another_column_are_shared_out_by_it(order):
    rows = [("f", "y")] * 200 + [("f", "n")] * 800 + [("m", "y")] * 55 + [("m", "n")] * 55 + [("m", None)] * 890
    model = rt.learn(pd.DataFrame(rows, columns=["sex", "smokes"])[order]).model()
    assert model.query("sex")["f"] == pytest.approx(0.5)
    assert [model.query("smokes", given)["y"] for given in ({"sex": "f"}, {"sex": "m"}, {})] == pytest.approx(
        [0.2, 0.5, 0.35], abs=0.002
    )


@pytest.mark.parametrize("target", [None, "x0"])
@pytest.mark.parametrize("seed", range(4))
def test_the_order_changes_nothing_and_a_complete_column_keeps_its_shares(seed, target):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 6, 400)
    for name, other in (("x1", "x2"), ("x3", "x0"), ("x4", "x1")):
        frame[name] = frame[name].mask(rng.random(400) < np.where(frame[other] == "a", 0.8, 0.1))
    orders = (frame.columns, frame.columns[::-1], rng.permutation(frame.columns))
    first, *others = (rt.learn(frame[order], target=target, method="first-order").model() for order in orders)
    blanked = frame.mask(rng.random(frame.shape) < 0.4)
    for model in others:
        np.testing.assert_allclose(model.log_likelihoods(blanked), first.log_likelihoods(blanked), atol=1e-8)
        np.testing.assert_allclose(model.predict_proba(blanked, "x0"), first.predict_proba(blanked, "x0"), atol=1e-8)
        assert model.impute(blanked).equals(first.impute(blanked))
    for name in ("x2", "x5"):
        assert first.query(name).to_dict() == pytest.approx(
            frame[name].value_counts(normalize=True).to_dict(), abs=0.004
        )


@pytest.mark.parametrize("calibrate", [True, False])
@pytest.mark.parametrize("order", [["u", "v"], ["v", "u"]])
def test_a_question_that_only_one_class_was_asked_says_nothing_of_the_others(order, calibrate):
    rows = [("a", "p", "p")] * 855 + [("a", "p", "q")] * 95 + [("a", "q", "q")] * 50
    frame = pd.DataFrame(rows + [("b", "p", None)] * 950 + [("b", "q", None)] * 50, columns=["y", "u", "v"])
    model = rt.TreeClassifier(calibrate=calibrate).fit(frame[order], frame.y).model_
    assert model.query(given={"u": "q"}).tolist() == pytest.approx([0.5, 0.5], abs=0.01)
