"""What the fit of a structure owes to clusters, to a sample of the rows, and to the links that were added."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.analysis.network import fitting, searching


def repeated(frame, times):
    return frame.loc[frame.index.repeat(times)].reset_index(names="person")


def test_a_loaded_network_keeps_its_settled_directions(rng, tmp_path):
    x = rng.random(500) < 0.5
    network = rt.learn_network(pd.DataFrame({"x": x, "y": x ^ (rng.random(500) < 0.2)}), tiers=["x", "y"])
    network.save(tmp_path / "network.json")
    assert rt.load(tmp_path / "network.json").query("y", do={"x": True}).equals(network.query("y", do={"x": True}))


def test_repeated_people_count_once_in_the_fit_and_in_a_strength(rng):
    frame = pd.DataFrame(rng.choice(list("pqrstu"), (120, 2)), columns=["x", "y"])
    once = rt.learn_network(frame, require=[("x", "y")], tiers=["x", "y"])
    clustered = rt.learn_network(repeated(frame, 20), require=[("x", "y")], tiers=["x", "y"], cluster="person")
    answers = [network.model().predict_proba(frame, "y").to_numpy() for network in (once, clustered)]
    assert np.abs(answers[0] - answers[1]).max() < 0.03
    assert clustered.arcs.strength[0] == pytest.approx(once.arcs.strength[0], abs=0.1)


def test_how_well_a_column_is_explained_rests_on_a_sample_of_all_its_rows(rng, monkeypatch):
    x = rng.integers(0, 4, 4000)
    frame = pd.DataFrame({"x": x, "y": np.where(rng.random(4000) < x / 3, x, rng.integers(0, 4, 4000))})
    whole = rt.learn_network(frame).nodes.explained
    monkeypatch.setattr(fitting, "_WORK", 0)
    monkeypatch.setattr(fitting, "_ENOUGH_ROWS", 1500)
    assert rt.learn_network(frame).nodes.explained.tolist() == pytest.approx(whole.tolist(), abs=0.04)


def test_a_link_that_the_other_parents_turn_round_gets_the_other_sign(rng):
    ill = rng.random(5000) < 0.5
    drug = rng.random(5000) < np.where(ill, 0.85, 0.15)
    frame = pd.DataFrame({"ill": ill, "drug": drug, "well": rng.random(5000) < 0.7 - 0.6 * ill + 0.2 * drug})
    found = rt.learn_network(frame, tiers=list(frame)).findings().set_index(["u", "v"])
    assert frame.drug.corr(frame.well) < 0 and found.direction["drug", "well"] == "+"


def test_the_other_parents_of_an_added_link_s_child_pay_for_what_they_share_with_it(rng, monkeypatch):
    t, *noise = rng.normal(size=(4, 2000))
    frame = pd.DataFrame({"t": t, "p": np.abs(t) + 0.3 * noise[0], "free": noise[2]})
    frame["b"], costs, choices_of = frame.p + 0.3 * noise[1], [], searching.choices_of
    monkeypatch.setattr(searching, "choices_of", lambda *given: costs.append(given[3]) or choices_of(*given))
    place = {}

    def lost_once(training, parents, at_risk):
        place.update(training.counts.tables.index)
        return [(place["t"], place["p"])] if len(costs) == 1 else []

    monkeypatch.setattr(searching, "lost_links", lost_once)
    network = rt.learn_network(frame, tiers=["t", ["p", "b"]], confidence=False)
    extra = costs[-1] - costs[0]
    assert sorted(network.confident(0)) == [("p", "b"), ("t", "p")]
    assert extra[place["p"], place["b"]] > 100 and np.count_nonzero(extra) == 1
