"""Links that the score cannot see, false ones that bins and filled cells make, and weights with missing cells."""

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.network import filling
from robusttree.network.bends import Bends
from robusttree.network.scored_rows import ScoredRows
from tests.oracles import noted

SCALE = np.array(["Strongly disagree", "Disagree", "Neutral", "Agree", "Strongly agree"], object)


def links(network, level=0.95):
    return {"".join(sorted(arc)) for arc in network.confident(level)}


def test_a_u_shape_between_columns_that_have_straight_partners(rng):
    t = rng.normal(size=2000)
    p = np.abs(t) + 0.3 * rng.normal(size=2000)
    frame = pd.DataFrame({"t": t, "r": t + 0.5 * rng.normal(size=2000), "p": p, "b": p + 0.3 * rng.normal(size=2000)})
    network = rt.learn_network(frame)
    assert links(network, 0) == {"rt", "pt", "bp"} and noted(network, "missed t – p")
    for given in ("t", "r"):
        hot = frame[given] > frame[given].quantile(0.75)
        found = network.query("p", {given: network.query(given).index[-1]}).iloc[2:].sum()
        assert found == pytest.approx((p[hot] > np.median(p)).mean(), abs=0.04)
    arc = network.arcs.set_index(["u", "v"]).loc[[("p", "t") if ("p", "t") in network.confident(0) else ("t", "p")]]
    assert arc.confidence.item() == rt.learn(frame).edges.query("u == 't' and v == 'p'").confidence.item()
    assert arc.arrow.item() == 0 and arc.information.item() > 0.1
    assert ("p", "t") in rt.learn_network(frame, tiers=["p", "t"]).confident(0)
    assert "pt" not in links(rt.learn_network(frame, forbid=[("p", "t")]), 0)
    assert not noted(rt.learn_network(frame.assign(p=t + p - abs(t), b=t + frame.b - abs(t))), "missed")


def test_a_u_shape_beside_stronger_partners(rng):
    u = rng.normal(size=8000)
    frame = pd.DataFrame({"u": u} | {name: u + 0.3 * rng.normal(size=8000) for name in "abc"})
    frame["e"] = abs(u) + 0.3 * rng.normal(size=8000) > 0.8
    network = rt.learn_network(frame)
    assert links(network) == {"au", "bu", "cu", "eu"}
    assert network.query("e", {"u": 1.6})[True] == pytest.approx(frame.e[abs(u - 1.6) < 0.2].mean(), abs=0.03)


@pytest.mark.parametrize("direct", [0, 0.3])
def test_two_effects_of_a_u_shape_are_linked_only_if_they_really_are(direct, rng):
    x, noise = rng.normal(size=(2, 2000))
    frame = pd.DataFrame({"x": x, "p": x**2 + noise, "q": x**2 + direct * noise + rng.normal(size=2000)})
    assert links(rt.learn_network(frame)) == {"px", "qx"} | ({"pq"} if direct else set())


def test_a_link_of_many_states(rng):
    places = np.array([f"{a}{b}ton" for a in "abcde" for b in "klmnopqrst"])
    home = rng.choice(places, 2000)
    frame = pd.DataFrame({"h": home, "w": np.where(rng.random(2000) < 0.5, home, rng.choice(places, 2000))})
    network = rt.learn_network(frame)
    same = np.diag(network.model().predict_proba(pd.DataFrame({"h": places}), "w")).mean()
    assert links(network) == {"hw"} and same == pytest.approx((frame.h == frame.w).mean(), abs=0.04)


@pytest.mark.parametrize("state", ["Don't know", "(missing)"])
def test_a_link_through_an_answer_off_the_scale(state, rng):
    z, new = rng.normal(size=8000), rng.random(8000) < 0.09
    x, y = (SCALE[np.digitize(z + rng.normal(size=8000), [-1.5, -0.5, 0.5, 1.5])] for _ in range(2))
    x[new & (rng.random(8000) < 0.9)] = None if state == "(missing)" else state
    network = rt.learn_network(pd.DataFrame({"x": x, "y": y, "n": new}), missing="category")
    assert links(network) == {"xy", "nx"} and network.query("x", {"n": True})[state] == pytest.approx(0.9, abs=0.03)


@pytest.mark.parametrize("direct", [False, True])
@pytest.mark.parametrize("numbers", [False, True])
def test_forms_that_each_lack_a_column_get_a_third_link_only_if_it_is_real(numbers, direct, rng):
    def near(column):
        return (
            column + rng.normal(0, 0.7, 3000)
            if numbers
            else np.where(rng.random(3000) < 0.25, rng.integers(0, 3, 3000), column)
        )

    hidden = rng.normal(size=3000) if numbers else rng.integers(0, 3, 3000)
    b = near(hidden)
    frame = pd.DataFrame({"a": near(hidden if direct else b), "b": b, "c": near(hidden if direct else b)})
    found = links(rt.learn_network(frame.mask(np.arange(3000)[:, None] % 3 == np.arange(3))), 0.5)
    assert found == {"ab", "bc"} | ({"ac"} if direct else set())


def test_an_arc_that_only_filled_cells_support_is_dropped(rng):
    b = rng.normal(size=3000)
    frame = pd.DataFrame({"a": b + 0.5 * rng.normal(size=3000), "b": b, "c": b + 0.5 * rng.normal(size=3000)})
    frame = frame.assign(b=frame.b.where(rng.random(3000) < 0.4))
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(filling, "_ROUNDS", 0)  # so that the filled cells explain too little
        assert links(rt.learn_network(frame, tiers=["b", "a", "c"]), 0) == {"ab", "bc"}
        assert links(rt.learn_network(frame), 0.5) == {"ab", "bc"}


def test_filled_cells_go_with_all_their_partners(rng):
    values = rng.normal(size=(4, 3000))
    values[3] = values[:3].sum(axis=0) + 0.3 * values[3]
    scores = np.where((np.arange(4) == 3)[:, None] & (rng.random(3000) < 0.4), np.nan, values)
    rows = ScoredRows(np.where(np.isnan(scores), -1, scores > 0), scores, np.ones(4, bool), None)
    filled, gaps = rows.filled_from(filling.choose_donors(rows, 1 - np.eye(4))), np.isnan(scores[3])
    assert np.corrcoef(filled.scores[3, gaps], values[3, gaps])[0, 1] > 0.95


def test_missing_cells_are_filled_by_the_weights(rng):
    group = rng.random(8000) < 0.5
    yes = rng.random(8000) < np.where(group, 0.7, 0.3)
    rows = pd.DataFrame({"group": group, "yes": pd.Series(yes, dtype="boolean").mask(rng.random(8000) < 0.3)})
    weight = np.where(yes, 1, 8.0)
    found = rt.learn_network(rows.assign(w=weight), survey_weights="w").query("yes")[True]
    assert found == pytest.approx(np.average(yes, weights=weight), abs=0.01)
    table = rows.groupby(["group", "yes"], dropna=False).size().rename("w").reset_index()
    for factor in (1, 1000.5):
        network = rt.learn_network(table.assign(w=factor * table.w), weights="w")
        assert [network.query("yes", {"group": x})[True] for x in (False, True)] == pytest.approx(
            rows.groupby("group").yes.mean().tolist(), abs=0.01
        )


@pytest.mark.parametrize("weight", [1e8, 1e29])
def test_huge_weights(weight, rng):
    frame = pd.DataFrame(np.digitize(rng.normal(size=(400, 8)).cumsum(axis=1), [-1, 1]))
    network = rt.learn_network(frame.assign(w=weight), weights="w")
    assert network.query(1, {0: 2}).tolist() == pytest.approx(
        frame[1][frame[0] == 2].value_counts(normalize=True).reindex(range(3), fill_value=0).tolist(), abs=0.02
    )


@pytest.mark.parametrize("missing", [0, 0.1])
def test_renaming_columns_changes_no_link_and_no_confidence(missing, rng):
    values = rng.normal(size=(600, 9))
    for k in range(2, 9):
        values[:, k] += values[:, rng.choice(k, 2, replace=False)] @ rng.uniform(0.1, 0.6, 2)
    frame = pd.DataFrame(np.where(np.arange(9) % 2, values, values.round()), columns=list("abcdefghi"))
    frame, found = frame.mask(rng.random(frame.shape) < missing), []
    for prefixes in (range(9), rng.permutation(9)):
        arcs = rt.learn_network(frame.set_axis([f"{k}{x}" for k, x in zip(prefixes, frame, strict=True)], axis=1)).arcs
        found.append([(x.u[1], x.v[1], x.confidence, x.arrow) for x in arcs.itertuples()])
    assert found[0] == found[1] and any(0.1 < each[2] < 0.95 for each in found[0])


@pytest.mark.parametrize("name", ["a", "z"])
def test_a_column_keeps_more_indicators_than_it_could_have_parents(name, rng):
    year, region = np.tile(np.arange(11), 48), np.arange(528) // 132
    frame = pd.DataFrame({f"m{y}{r}": ((year == y) & (region == r)) * 1 for y in range(1, 10) for r in range(4)})
    frame = frame.assign(**{name: year}, trend=year + rng.normal(0, 3, 528), other=rng.normal(0, 3, 528) - year)
    linked = set(map(frozenset, rt.learn_network(frame, confidence=False).confident(0)))
    sure = [ends for ends in rt.learn(frame).confident() if name in ends]
    assert len(sure) > 30 and linked >= set(map(frozenset, sure))


def test_a_bend_explains_no_link_away_as_the_common_child_of_its_ends(monkeypatch, rng):
    """A total follows from its parts, so it says nothing against the link between them."""
    a = rng.normal(size=1000)
    b = a + rng.normal(size=1000)
    frame = pd.DataFrame({"a": a, "b": b, "change": b - a + 0.1 * rng.normal(size=1000)})
    tiers = [["a", "b"], ["change"]]
    monkeypatch.setattr(Bends, "log_p", lambda self, u, v, shared, others: 0.0 if {u, v} == {0, 1} else -np.inf)
    assert {"a", "b"} in map(set, rt.learn_network(frame, tiers=tiers, confidence=False).confident(0))
