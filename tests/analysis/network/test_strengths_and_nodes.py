"""A link's strength and sign, a column's figures, and how they are drawn."""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from scipy.special import ndtri
from scipy.stats import rankdata
from sklearn.metrics import mutual_info_score

import robusttree as rt
from tests.oracles import DATASETS, FILES


def scales(rng, rows=1500):
    """Three scales of four ratings. The first rating of each is reversed."""
    values = 1.2 * rng.normal(size=(rows, 3)).repeat(4, axis=1) + rng.normal(size=(rows, 12))
    ratings = np.digitize(values * np.tile([-1, 1, 1, 1], 3), [-2, -1, 0, 1, 2]) + 1
    return pd.DataFrame(ratings, columns=[f"{scale}{k}" for scale in "abc" for k in range(4)])


def test_interchangeable_items_are_equally_strong_and_a_reversed_one_is_negative(rng):
    arcs = rt.learn_network(scales(rng, 8000).iloc[:, :4]).arcs
    assert arcs.strength.tolist() == pytest.approx([0.26] * 6, abs=0.04)
    assert arcs.sign.tolist() == [-1 if "a0" in (x.u, x.v) else 1 for x in arcs.itertuples()]


def test_strength_is_the_partial_correlation_given_all_but_what_comes_after_both_ends(rng):
    frame = pd.DataFrame(rng.normal(size=(3000, 1)) * [1, -2, 1] + rng.normal(size=(3000, 3)), columns=list("abc"))
    plain = frame.apply(lambda column: ndtri((rankdata(column) - 0.5) / 3000)).corr()
    inverse = np.linalg.inv(plain)
    partial = pd.DataFrame(-inverse / np.sqrt(np.outer(*[inverse.diagonal()] * 2)), frame.columns, frame.columns)
    for tiers in ("abc", "cba", "bac"):
        arcs = rt.learn_network(frame, tiers=list(tiers)).arcs
        expected = [(partial if x.v == tiers[-1] else plain).loc[x.u, x.v] for x in arcs.itertuples()]
        assert len(arcs) == 3 and (arcs.sign * arcs.strength).tolist() == pytest.approx(expected, abs=0.002)


def test_only_an_ordered_and_steady_link_has_a_sign(rng):
    x = rng.normal(size=3000)
    three = np.digitize(x + rng.normal(size=3000), [-1, 1])
    frame = pd.DataFrame({"x": x, "falls": np.array(["Often", "Sometimes", "Never"])[three]})
    frame["colour"] = np.array(["red", "blue", "pink"])[np.digitize(x + rng.normal(size=3000), [-1, 1])]
    frame["arch"] = x**2 + rng.normal(size=3000)
    arcs = rt.learn_network(frame, tiers=["x", ["falls", "colour", "arch"]]).arcs.query("u == 'x'").set_index("v")
    assert arcs.sign.to_dict() == {"falls": -1, "colour": 0, "arch": 0} and arcs.strength.gt(0.3).all()


def test_chance_gives_no_strength_and_explains_nothing(rng):
    frame = pd.DataFrame(rng.choice(list("abcdefgh"), (300, 4)), columns=list("wxyz"))
    network = rt.learn_network(frame, require=[("w", "x"), ("y", "z")])
    assert network.arcs.strength.mean() < 0.2  # the plain figure is about 0.4
    assert network.nodes.explained.max() < 0.01  # and this one 0.04


def test_nodes(rng, tmp_path):
    network = rt.learn_network(scales(rng).assign(noise=rng.integers(0, 3, 1500)))
    nodes, arcs = network.nodes, network.arcs
    assert nodes.group.tolist() == [1] * 4 + [2] * 4 + [3] * 4 + [0]
    for name, node in nodes.iterrows():
        own = arcs[(arcs.u == name) | (arcs.v == name)]
        assert (node.degree, node.strength) == pytest.approx((len(own), own.strength.sum()))
    network.save(tmp_path / "a.json")
    pd.testing.assert_frame_equal(rt.load(tmp_path / "a.json").nodes, nodes)
    old = rt.load(FILES / "released" / "0.4.0" / "penguins-network.json")
    assert old.nodes.explained.isna().all() and old.nodes.degree.sum() == 2 * len(old.arcs)


def test_explained_is_the_information_of_all_neighbours_over_the_entropy(rng):
    a, b = rng.integers(0, 2, (2, 20_000))
    c = rng.random(20_000) < 1 / (1 + np.exp(2 - 2 * a - 2 * b))
    found = rt.learn_network(pd.DataFrame({"a": a, "b": b, "c": c})).nodes.explained["c"]
    assert found == pytest.approx(mutual_info_score(2 * a + b, c) / mutual_info_score(c, c), abs=0.002)


def places(ax):
    return {text.get_text(): np.array(text.get_position()) for text in ax.texts}


def test_the_figure_shows_strength_sign_doubt_and_groups(rng):
    network, (figure, ax) = rt.learn_network(scales(rng, 400)), plt.subplots()
    assert network.plot(ax=ax) is figure
    lines = sorted((x for x in ax.collections if x.get_gid() == "link"), key=lambda x: x.get_linewidth()[0])
    arcs = network.arcs.sort_values("strength")
    assert np.corrcoef([x.get_linewidth()[0] for x in lines], arcs.strength)[0, 1] > 0.999
    assert sum(x.get_linestyle()[0][1] is not None for x in lines) == (arcs.sign < 0).sum() > 0
    assert sum(x.get_color()[0][3] < 0.5 for x in lines) == (arcs.confidence < 0.95).sum() > 0
    assert len({patch.get_facecolor() for patch in ax.patches}) == 3
    assert network._repr_html_().startswith("<img")
    plt.close(figure)


def test_tiers_run_down_the_figure_and_always_have_arrows(rng):
    frame = scales(rng, 120)
    network = rt.learn_network(frame, tiers=["*2", ["*0", "*1"], "*3"])
    figure, tier = network.plot(), {name: "1102"[int(name[1])] for name in frame}
    place = places(figure.axes[0])
    assert all(place[u][1] < place[v][1] for u in frame for v in frame if tier[u] < tier[v])
    across = network.arcs[network.arcs.u.map(tier) != network.arcs.v.map(tier)]
    assert across.arrow.eq(1).all() and across.confidence.lt(0.95).any()
    plt.close(figure)


def test_a_target_leads_and_is_what_its_sentences_are_about():
    frame = pd.read_csv(DATASETS / "penguins.csv")
    plain, aimed = rt.learn_network(frame), rt.learn_network(frame, target="sex")
    pd.testing.assert_frame_equal(plain.findings().drop(columns="sentence"), aimed.findings().drop(columns="sentence"))
    direct = aimed.findings().query("u == 'sex' or v == 'sex'")
    assert len(direct) > 1 and direct.sentence.str.contains("% have sex “").all()
    assert all("have sex “" in line for line in str(aimed).split(">0.99")[1:3])
    assert "outside the tree" in str(aimed) and "discarded" not in str(aimed)


def test_a_large_tier_between_others_is_no_row(rng):
    frame = pd.concat([scales(rng, 400), scales(rng, 400).add_prefix("x")], axis=1)
    frame = frame.assign(first=frame.a1 + frame.xb1 + rng.normal(size=400), last=frame.c1 + rng.normal(size=400))
    place = places(rt.learn_network(frame, tiers=["first", list(frame)[:24], "last"]).plot().axes[0])
    width, height = np.ptp([place[name] for name in list(frame)[:24]], axis=0)
    assert height > width / 3 and all(place["first"][1] < place[x][1] < place["last"][1] for x in list(frame)[:24])


def test_changing_a_frame_in_place_changes_no_result():
    network, tree = rt.learn_network(DATASETS / "penguins.csv"), rt.learn(DATASETS / "penguins.csv")
    for result, name in ((network, "arcs"), (network, "nodes"), (tree, "edges"), (tree, "nodes")):
        before, frame = (repr(result), len(getattr(result, name))), getattr(result, name)
        frame.drop(frame.index[:3], inplace=True)
        assert (repr(result), len(getattr(result, name))) == before


def test_a_pdag_is_scored_as_its_dag():
    frame = pd.read_csv(DATASETS / "vote.csv", na_values="?").dropna().iloc[:, :5]
    first, second = (rt.NetworkSearch(return_type=x, confidence=False).fit(frame).score(frame) for x in ("pdag", "dag"))
    assert first == second


def test_a_kept_edge_that_the_network_lacks_is_named(rng):
    """a and b have two common causes. The tree has no room for both, so it links the two."""
    u, v, a, b = rng.normal(size=(4, 3000))
    frame = pd.DataFrame({"u": u, "v": v, "a": u + v + 0.4 * a, "b": u + v + 0.4 * b})
    network = rt.learn_network(frame)
    assert ("a", "b") in rt.learn(frame).kept and len(network.arcs) == 4
    assert any(note.startswith("The tree keeps a – b, which the network does not link") for note in network.notes)
