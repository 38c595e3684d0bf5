"""Networks from raw rows, as a user asks for them."""

import json
import subprocess
from shutil import which

import dask.dataframe as dd
import networkx as nx
import numpy as np
import pandas as pd
import pytest
from pgmpy.base import DAG
from pgmpy.causal_discovery import ExpertKnowledge, HillClimbSearch
from pgmpy.inference import VariableElimination
from pgmpy.metrics import CorrelationScore
from scipy.stats import chi2_contingency
from sklearn.base import clone
from sklearn.utils.estimator_checks import check_estimator

import robusttree as rt
from robusttree.data.counting import row_sample
from tests.oracles import DATASETS

TRUE = {("rain", "wet"), ("hose", "wet"), ("wet", "slips"), ("slips", "mood"), ("rain", "clouds")}


def garden(rows=2000, seed=0):
    """Two unrelated columns make a third. It has yes/no answers, a skewed measurement, a rating, labels and noise."""
    rng = np.random.default_rng(seed)
    rain, hose = rng.random((2, rows)) < 0.3
    slips = rng.normal(1.5 * (rain | hose))
    return pd.DataFrame(
        {
            "rain": np.where(rain, "yes", "no"),
            "hose": np.where(hose, "yes", "no"),
            "wet": np.where(rain | hose, "yes", "no"),
            "slips": np.exp(slips).round(4),
            "mood": np.searchsorted([-2, -1, 0, 1], rng.normal(-0.8 * slips)) + 1,
            "clouds": np.where(
                rng.random(rows) < 0.5, np.where(rain, "grey", "white"), rng.choice(["grey", "pink", "white"], rows)
            ),
            "noise": rng.integers(0, 3, rows),
        }
    )


def links(arcs):
    return set(map(frozenset, arcs))


@pytest.fixture(scope="module")
def network():
    return rt.learn_network(garden())


def test_only_the_directions_that_the_data_fixes_have_a_confidence():
    a, b, c, d, e = np.random.default_rng(0).normal(size=(5, 5000))
    arcs = rt.learn_network(pd.DataFrame({"a": a, "b": b, "c": c, "sum": a + b + c + d, "echo": a + e})).arcs
    assert len(arcs) == 4 and (arcs.arrow >= 0.8).tolist() == (arcs.v == "sum").tolist() and arcs.arrow.min() < 0.3


def test_it_finds_the_links(network):
    arcs = network.arcs.set_index(["u", "v"])
    assert links(arcs.index) == links(network.confident()) == links(TRUE)
    assert set(arcs.index) > TRUE - {("rain", "clouds")}
    assert list(arcs)[:8] == ["confidence", "arrow", "information", "trend", "n", "verdict", "strength", "sign"]
    assert list(arcs)[8:] == ["p_value", "lower", "upper", "turned_by"]
    assert network.isolated == ["noise"] and network.variables == list(garden())
    assert arcs.trend["slips", "mood"] < -0.5 < 0.4 < arcs.trend["wet", "slips"] and arcs.trend.isna().sum() == 1
    statuses = {frozenset((x.u, x.v)): x.status for x in rt.learn(garden()).edges.itertuples()}
    assert arcs.verdict.tolist() == [statuses[frozenset(ends)] for ends in arcs.index]


def test_queries_are_the_textbooks_and_pgmpys(network):
    assert network.query("wet", {"rain": "yes"})["yes"] > 0.99
    assert network.query("hose", {"wet": "yes", "rain": "no"})["yes"] > 0.99
    assert network.query("hose", {"wet": "yes", "rain": "yes"})["yes"] == pytest.approx(0.3, abs=0.04)
    model = network.to_pgmpy()
    assert model.check_model() and set(model.edges) == set(network.confident(0))
    theirs = VariableElimination(model).query(
        ["rain"], {"mood": 2, "slips": model.states["slips"][-1]}, show_progress=False
    )
    ours = network.query("rain", {"mood": 2.0, "slips": model.states["slips"][-1], "hose": None})
    assert ours.tolist() == pytest.approx(theirs.values, abs=0.03)  # its tables are on the bins
    with pytest.warns(UserWarning, match="has not seen"):
        assert network.query("rain", {"clouds": "green"}).equals(network.query("rain"))
    with pytest.raises(rt.InputError, match="rian"):
        network.query("rian")


def test_a_split_list_and_a_joined_box_can_be_asked_for():
    frame, rng = garden(), np.random.default_rng(1)
    ways = np.array([frame.rain == "yes", *(rng.random((2, 2000)) < 0.5), np.ones(2000, bool)]).T
    frame["travel"] = [";".join(rng.permutation(np.array(["bus", "car", "bike", "walk"])[row])) for row in ways]
    frame = frame.assign(**{f"sky_{x}": frame.clouds.where(frame.clouds == x) for x in ("grey", "pink", "white")})
    found = rt.learn_network(frame.drop(columns=["clouds", "rain"]), tiers=["travel", "wet"])
    assert "travel: bus" in found.variables and ("travel: bus", "wet") in found.confident()
    assert "bus" in found.query("travel", {"wet": "yes", "hose": "no"}).idxmax()
    assert found.query("sky_grey", {"sky_pink": "", "sky_white": ""}).iloc[1] == pytest.approx(1)


@pytest.mark.parametrize("gaps", [0, 0.15])
def test_the_result_is_the_same_in_any_order_and_from_any_source(gaps, tmp_path):
    frame = garden(800).mask(np.random.default_rng(0).random((800, 7)) < gaps)
    frame.to_csv(tmp_path / "a.csv", index=False)
    first = rt.learn_network(frame)
    assert links(first.confident()) == links(TRUE) and first.to_json() == rt.learn_network(frame).to_json()
    for source in (frame.iloc[::-1, ::-1], tmp_path / "a.csv", dd.from_pandas(frame, 3), rt.count(frame)):
        pd.testing.assert_frame_equal(rt.learn_network(source).arcs, first.arcs)


def test_long_data_is_sampled_whatever_the_order_of_the_columns(monkeypatch):
    monkeypatch.setattr(row_sample, "MOST_ROWS", 1000)
    found = rt.learn_network(garden(4000))
    assert links(found.confident()) == links(TRUE) and "seeded sample" in found.notes[-1]
    pd.testing.assert_frame_equal(rt.learn_network(garden(4000).iloc[:, ::-1]).arcs, found.arcs)


def test_frequencies_count_as_their_rows():
    frame = garden().drop(columns="slips")
    weighted = rt.learn_network(frame.value_counts().reset_index(), weights="count")
    pd.testing.assert_frame_equal(weighted.arcs, rt.learn_network(frame).arcs, check_dtype=False)


def test_repeated_people_and_follow_up_questions_add_no_link():
    frame = garden(400)
    repeated = frame.loc[frame.index.repeat(8)].reset_index(names="person")
    assert links(rt.learn_network(repeated, cluster="person").confident(0)) <= links(TRUE)
    assert not links(rt.learn_network(repeated, ignore="person").confident(0)) <= links(TRUE)
    for seed in range(4):
        frame = garden(3000, seed)
        by_chance = chi2_contingency(pd.crosstab(frame.rain, frame.hose)).pvalue < 0.001  # as in the first sample
        found = links(rt.learn_network(frame.assign(slips=frame.slips.where(frame.noise == 0))).confident())
        assert found - links([("rain", "hose")] * int(by_chance)) == links(TRUE)


def test_noise_seldom_gets_an_arc():
    rng = np.random.default_rng(0)
    frames = (pd.DataFrame(rng.integers(1, 6, (150, 8))).mask(rng.random((150, 8)) < 0.2) for _ in range(40))
    found = [rt.learn_network(frame, confidence=False) for frame in frames]
    assert sum(len(each.arcs) > 0 for each in found) <= 4
    assert "No link was found" in str(next(each for each in found if each.arcs.empty))


def test_a_u_shape_is_found():
    rng = np.random.default_rng(0)
    x = rng.normal(size=600)
    assert links(rt.learn_network(pd.DataFrame({"x": x, "y": x**2 + rng.normal(0, 0.5, 600)})).confident()) == links(
        ["xy"]
    )


@pytest.mark.parametrize("ordered", [True, False])
def test_a_sentence_says_if_the_other_parents_turn_the_link_round(ordered):
    rng = np.random.default_rng(0)
    ill = rng.random(5000) < 0.5
    drug = rng.random(5000) < np.where(ill, 0.85, 0.15)
    well = rng.random(5000) < 0.7 - 0.6 * ill + 0.2 * drug
    frame = pd.DataFrame({"ill": ill, "drug": drug if ordered else np.where(drug, "red", "blue"), "well": well})
    found = rt.learn_network(frame, tiers=["ill", "drug", "well"]).findings().set_index(["u", "v"]).sentence
    assert found["drug", "well"].endswith("But among rows that are alike in ill, the link runs the opposite way.")
    assert "opposite" not in found["ill", "well"] + found["ill", "drug"]


def test_tiers_and_links_bind():
    found = rt.learn_network(
        garden(), tiers=["cl*", ["rain", "mood"]], require=[("noise", "hose")], forbid=[("wet", "sl*")]
    )
    arcs = found.arcs.set_index(["u", "v"])
    assert arcs.arrow["clouds", "rain"] == 1 and not nx.has_path(found.to_networkx(), "mood", "clouds")
    assert {"noise", "hose"} in map(set, found.confident(1)) and {"wet", "slips"} not in map(set, arcs.index)
    assert "(required, not estimated)" in str(found)
    assert (
        len(rt.learn_network(garden(), require=[("rain", "hose"), ("hose", "noise"), ("noise", "rain")]).confident(1))
        >= 3
    )


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"tiers": ["rain", "r*"]}, "'rain' is in two tiers, 1 and 2"),
        ({"tiers": ["rian", "wet"]}, "no column matches 'rian'.*rain"),
        ({"tiers": "rain"}, "tiers must be a list"),
        ({"require": [("rain", "wet")], "forbid": [("w*", "rain")]}, "both required and forbidden"),
        ({"require": [("rain", "snow")]}, "snow"),
        ({"target": "whet"}, "--target: there is no column 'whet'"),
        ({"s": 2}, "--s does not apply"),
        ({"missing": "any"}, "--missing any does not apply"),
    ],
)
def test_what_cannot_be_met_is_refused_by_name(options, cause):
    with pytest.raises(rt.InputError, match=cause):
        rt.learn_network(garden(200), **options)


def test_too_many_columns_or_required_parents_are_refused():
    wide = pd.DataFrame(np.random.default_rng(0).integers(0, 2, (40, 501)))
    with pytest.raises(rt.InputError, match="500 columns, and the data has 501"):
        rt.learn_network(wide)
    with pytest.raises(rt.InputError, match="'0' would depend on"):
        rt.learn_network(wide.iloc[:, :8], tiers=[list(range(1, 8)), 0], require=[(0, k) for k in range(1, 8)])


def test_a_stored_network_opens_whole(network, tmp_path):
    network.save(tmp_path / "a.json")
    loaded = rt.load(tmp_path / "a.json")
    assert (loaded.to_json(), str(loaded)) == (network.to_json(), str(network))
    assert loaded.query("rain", {"slips": 9}).equals(network.query("rain", {"slips": 9}))
    for suffix in ("html", "png", "net"):
        loaded.save(tmp_path / f"a.{suffix}")
    assert "estimated" in (tmp_path / "a.html").read_text(encoding="utf-8")


@pytest.mark.parametrize(
    "damage",
    [
        lambda x: x["arcs"].pop(),
        lambda x: x["tables"][0]["chances"].pop(),
        lambda x: x["tables"][0].update(chances=[-c for c in x["tables"][0]["chances"]]),
        lambda x: x["arcs"][0].update(confidence=2),
        lambda x: x["findings"][0].update(u="nobody"),
        lambda x: x["tables"].reverse(),
    ],
)
def test_a_damaged_file_is_refused(network, damage, write):
    document = json.loads(network.to_json())
    damage(document)
    with pytest.raises(rt.InputError, match="is damaged"):
        rt.load(write(json.dumps(document), "a.json"))


def test_the_command_writes_every_file_and_says_that_it_is_estimated(run, network, tmp_path):
    garden().rename(columns={"noise": "=noise"}).to_csv(tmp_path / "a.csv", index=False)
    outputs = [word for suffix in ("csv", "graphml", "dot", "svg") for word in ("--out", tmp_path / f"b.{suffix}")]
    result = run("network", tmp_path / "a.csv", "--tier", "rain,hose", "--tier", "wet", *outputs)
    assert (
        "hose → wet" in result.stdout
        and " ".join(result.stdout.split()).count("hidden common cause") == 1
        and "causes" not in result.output
    )
    assert (
        "estimated, not proved" in result.stdout and "clouds →" not in result.stdout and "→ clouds" not in result.stdout
    )
    table = pd.read_csv(tmp_path / "b.csv")
    assert table.status.tolist() == ["estimated"] * 5 + ["isolated"] and table.u[5] == "'=noise"
    assert links(nx.read_graphml(tmp_path / "b.graphml").edges) == links(TRUE)
    assert (tmp_path / "b.dot").read_text(encoding="utf-8").count("dir=forward") == (table.arrow >= 0.95).sum() >= 2
    assert not which("dot") or subprocess.run(["dot", "-Tsvg", tmp_path / "b.dot"], capture_output=True).returncode == 0
    tiered = json.loads(run("network", tmp_path / "a.csv", "--tier", "clouds,hose", "--tier", "r*", "--json").stdout)
    assert [arc["arrow"] for arc in tiered["arcs"] if arc["u"] == "clouds"] == [1]
    assert "--adjust does not apply to a network" in run("network", "absent.csv", "--adjust", "rain").stderr


def test_the_first_screen_fits_and_no_two_boxes_of_the_figure_meet():
    frame = pd.read_csv(DATASETS / "mushroom.csv").sample(600, random_state=0)
    found = rt.learn_network(frame.add_prefix("Thinking of the last mushroom that you picked, what was its "))
    assert len(str(found).splitlines()) <= 70
    (ax,) = found.plot().axes
    boxes = [patch.get_bbox() for patch in ax.patches]
    assert len(boxes) == len(found.variables) and all(box.count_overlaps(boxes) == 1 for box in boxes)
    (heads,) = (each for each in ax.collections if each.get_gid() == "arrows")
    assert len(heads.get_paths()) == (found.arcs.arrow >= 0.95).sum()


def test_learn_points_here():
    assert "robusttree network" in " ".join(str(rt.learn(DATASETS / "penguins.csv")).split())
    assert "leaves nothing out" not in str(rt.learn(garden()[["slips", "mood"]]))


def test_the_estimator_works_with_pgmpy():
    frame = garden().assign(still=1, row=range(2000)).rename(columns={"noise": 7})
    truth, search = DAG(list(TRUE)), clone(rt.NetworkSearch(tiers=["rain", "clouds"])).fit(frame)
    truth.add_nodes_from(frame)
    assert list(search.causal_graph_) == list(frame) == list(search.adjacency_matrix_)
    assert search.score(true_graph=truth) == 0 and search.adjacency_matrix_.loc["rain", "wet"] == 1
    assert set(search.network_.confident()) == TRUE
    plain = garden()[["rain", "hose", "wet", "clouds"]]
    assert rt.NetworkSearch().fit(plain).score(plain) > 0.7
    assert links(rt.NetworkSearch(return_type="pdag").fit(plain).causal_graph_.undirected_edges) == links(
        [("rain", "clouds")]
    )
    assert list(rt.NetworkSearch().fit(np.ones((5, 2))).causal_graph_) == ["x0", "x1"]


def test_expert_knowledge_has_directions():
    def arcs(**knowledge):
        return set(rt.NetworkSearch(expert_knowledge=ExpertKnowledge(**knowledge)).fit(garden()).causal_graph_.edges)

    assert ("clouds", "rain") in arcs(forbidden_edges=[("rain", "clouds")]) & arcs(
        temporal_order=[["clouds"], ["rain"]]
    )
    assert ("rain", "clouds") in arcs(forbidden_edges=[("clouds", "rain")])
    assert ("mood", "noise") in arcs(required_edges=[("mood", "noise")])
    assert arcs(search_space=[("mood", "slips")]) == {("mood", "slips")}
    with pytest.raises(rt.InputError, match=r"form a cycle: .*wet"):
        arcs(required_edges=[("wet", "rain")], temporal_order=[["rain"], ["wet"]])


def test_the_estimator_takes_reading_options_and_scores_whatever_it_took():
    frame = pd.read_csv(DATASETS / "penguins.csv").assign(w=1 + np.arange(344) % 3, remark=None)
    search = rt.NetworkSearch(bins={"body_mass_g": [4000]}, survey_weights="w", confidence=False).fit(frame)
    assert search.network_.query("body_mass_g").index.tolist() == ["up to 4000", "over 4000"]
    assert list(search.causal_graph_) == list(frame)
    graph, complete = search.causal_graph_.copy(), frame.drop(columns="remark").dropna()
    graph.remove_node("remark")
    assert search.score(frame) == CorrelationScore().evaluate(complete, graph) > 0.9
    plain = garden(1200)[["rain", "hose", "wet", "clouds"]]
    for share in (0.02, 0.7):
        gappy = plain.mask(np.random.default_rng(0).random(plain.shape) < share)
        search = rt.NetworkSearch(confidence=False).fit(gappy)
        assert search.score(gappy) == CorrelationScore().evaluate(plain, search.causal_graph_)
        search = rt.NetworkSearch(confidence=False).fit(plain)
        assert search.score(gappy) > 0.5 and (share > 0.5 or search.score(gappy) == search.score(gappy.dropna()))
    with pytest.raises(rt.InputError, match="two columns named 'a'"):
        rt.NetworkSearch().fit(plain.set_axis(list("aabc"), axis=1))


@pytest.mark.filterwarnings("ignore")
def test_the_estimator_passes_the_checks_that_pgmpy_s_searches_pass():
    def failures(estimator):
        return {each["check_name"] for each in check_estimator(estimator, on_fail=None) if each["status"] == "failed"}

    assert failures(rt.NetworkSearch(confidence=False)) <= failures(HillClimbSearch(show_progress=False, max_iter=1))
