import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS


@pytest.mark.parametrize("name", ["vote", "penguins"])
def test_target_the_forecast_is_near_what_more_rows_give(name):
    population, rng = pd.read_csv(DATASETS / f"{name}.csv", na_values="?"), np.random.default_rng(0)

    def learn(rows):
        return rt.learn(
            population.sample(rows, replace=True, random_state=rng), method="first-order", extra_links=False
        )

    trees = [learn(150) for _ in range(8)]
    for rows in (600, 1500):
        truth = np.mean([len(learn(rows).confident()) for _ in range(8)])
        assert np.mean([abs(tree.forecast(rows) - truth) for tree in trees]) <= 2.5
    assert truth > np.mean([len(tree.confident()) for tree in trees]) + 1.5


def test_it_grows_with_the_rows_and_is_in_the_output(vote):
    found = [vote.forecast(rows) for rows in (40, 435, 1740, 10**7)]
    assert found == sorted(set(found))
    assert found[1] == len(vote.confident())
    assert found[-1] <= len(vote.completed)
    assert f"With 4 times the rows, about {found[2]} edges" in str(vote)


def test_noise_is_never_forecast_to_become_sure():
    assert rt.learn(pd.DataFrame(np.random.default_rng(0).integers(2, size=(200, 6)))).forecast(10**6) == 0


def test_with_survey_weights_the_rows_are_people():
    frame = pd.read_csv(DATASETS / "vote.csv").assign(w=np.random.default_rng(0).lognormal(0, 1, 435))
    tree = rt.learn(frame, survey_weights="w")
    assert f"about {tree.forecast(4 * 435)} edges" in str(tree)


def test_what_it_refuses(vote, tmp_path):
    vote.save(tmp_path / "tree.json")
    for tree, rows, cause in (
        (vote, 0, "positive"),
        (rt.learn(vote.counts, confidence=False), 1000, "confidence=True"),
        (rt.load(tmp_path / "tree.json"), 1000, "needs the data"),
    ):
        with pytest.raises(rt.InputError, match=cause):
            tree.forecast(rows)
