import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS, noted


def payroll(answering=1.0, strays=0):
    rng = np.random.default_rng(0)
    job = rng.choice(["employed", "self-employed", "retired"], 600)
    asked = (job != "retired") & (rng.random(600) < answering)
    asked[np.flatnonzero(job == "retired")[:strays]] = True
    pay = np.where(asked, rng.normal(3000, 500, 600).round(), np.nan)
    return pd.DataFrame({"pet": rng.choice(["cat", "dog"], 600), "job": job, "pay": pay})


@pytest.mark.parametrize("options", [{}, {"target": "job"}, {"target": "pet"}])
@pytest.mark.parametrize("frame", [payroll(), payroll(answering=0.7), payroll(strays=2)])
def test_a_follow_up_question_gets_a_note_whose_flag_shows_the_link(frame, options):
    assert noted(rt.learn(frame, **options), "'job' tells when 'pay' is blank", "--missing category")
    tree = rt.learn(frame, missing="category")
    assert (tree.kept, noted(tree, "tells when")) == ([("job", "pay")], False)


def test_gaps_by_chance_get_no_note():
    rng = np.random.default_rng(0)
    sparse = (
        pd.DataFrame(rng.integers(40, size=(400, 12))).astype("category").mask(rng.random((400, 12)) < [0, 0.97] * 6)
    )
    for data in (sparse, DATASETS / "vote.csv", DATASETS / "penguins.csv"):
        assert not noted(rt.learn(data, confidence=False), "tells when")
