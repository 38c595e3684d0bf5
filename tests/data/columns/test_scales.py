import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.columns.scales import recognise_scale
from tests.oracles import noted

SCALES = [
    "Strongly disagree|Disagree|Neither agree nor disagree|Agree|Strongly agree",
    "Disagree strongly|Disagree a little|Neutral|Agree a little|Agree strongly",
    "STRONGLY_DISAGREE|TEND_TO_DISAGREE|TEND_TO_AGREE",
    "1 - Strongly disagree|2 - Disagree|4 - Agree",
    "Very dissatisfied|Somewhat dissatisfied|Somewhat satisfied|Very satisfied",
    "Not at all satisfied|Slightly satisfied|Moderately satisfied|Very satisfied|Extremely satisfied",
    "Not at all likely|Not very likely|Somewhat likely|Very likely",
    "Extremely unlikely|Unlikely|Neither likely nor unlikely|Likely",
    "Definitely not|Probably not|Might or might not|Probably yes|Definitely yes",
    "Never|Rarely|Sometimes|Often|Always",
    "Never|Sometimes|About half the time|Most of the time|Always",
    "Never|Less than once a month|Monthly|2-3 times a month|Once a week|Several times a week|Daily",
    "No|Yes",
    "false|true",
    "Under 18|18-29|30 - 44|45–64|65+",
    "$0 to $9,999|$10,000 to $24,999|$100,000 to $124,999|$200,000 and up",
    "Less than £10k|£10-20k|£20k-£100k|More than £100k",
    "None|Less than 1 year|1-2 years|3 to 10 years|11 years or more",
    "18-24 years old|25-64 years old|65 years or older",
    "0|1|2|10|11+",
    "0 (not at all)|1|2|10 (completely)",
    "<5|5-9|10-49|>=50",
    "0-25%|26-50%|51-100%",
]
NO_SCALES = [
    "North|South|West",
    "Agree|Disagree|Blue",
    "Yes|No|Maybe",
    "Satisfied|Likely",
    "1 - North|2 - South",
    "Room 1|Room 2",
    "1-0|2-1|3-1",
    "1-2|1-3|2-3",
    "2019-20|2020-21",
    "1-2 days|3-4 weeks",
    "Quite satisfied|Satisfied",
    "Agree|Don't know",
]


@pytest.mark.parametrize("scale", SCALES)
@pytest.mark.parametrize("others", [(), ("Don’t know", "Prefer not to answer", "Not applicable")])
def test_usual_scales_are_recognised(scale, others):
    labels = scale.split("|")
    assert recognise_scale(tuple(sorted([*labels, *others]))) == tuple(labels)


@pytest.mark.parametrize("labels", NO_SCALES)
def test_other_labels_have_no_order(labels):
    assert recognise_scale(tuple(labels.split("|"))) == ()


@pytest.fixture
def frame():
    rng = np.random.default_rng(0)
    x = rng.integers(3, size=200)
    y = np.where(rng.random(200) < 0.6, 2 - x, rng.integers(3, size=200))
    return pd.DataFrame({"x": np.array(["low", "mid", "high"])[x], "y": np.array(["S, tiny", "M", "L"])[y], "n": x})


def test_any_other_order_can_be_given(frame, run, write):
    assert rt.learn(frame).edges.trend.isna().all()
    assert rt.learn(frame, order=["Low", "mid", "high"]).edges.trend.tolist() == pytest.approx(
        [np.nan, 1, np.nan], nan_ok=True
    )
    orders = [["high", "mid", "low"], ["S, tiny", "M", "L", "XL"]]
    for counts in (
        rt.count(frame, order=orders),
        rt.count(frame, order=orders, missing="drop"),
        rt.count(frame[:99], order=orders) + rt.count(frame[99:], order=orders),
    ):
        assert counts.states("x") == ["high", "low", "mid"]
        assert np.sign(rt.learn(counts).edges.trend).tolist() == [1, -1, -1]
    printed = run(
        "learn", write(frame.to_csv(index=False)), "--order", "high,mid,low", "--order", "S, tiny|M|L", "--json"
    )
    assert '"trend": -1.0' in printed.stdout
    assert '"trend": null' not in printed.stdout


def test_a_wrong_order_is_refused_or_noted(frame):
    assert noted(rt.count(frame, order=["low", "mid", "hihg"]), "--order does not list 'high' in 'x'")
    for order, cause in ((["lo", "midd"], "Did you mean 'low'"), ("low", "two or more"), (["low", "low"], "different")):
        with pytest.raises(rt.InputError, match=cause):
            rt.count(frame, order=order)
