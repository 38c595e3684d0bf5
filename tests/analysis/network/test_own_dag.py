"""A user's DAG, fitted and checked."""

import json
import subprocess
import sys

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.analysis.network import dag_check
from tests.oracles import DATASETS, FILES, noted

TRUE = "age -> { smokes bp } -> ill; age -> ill; region"


@pytest.fixture(scope="module")
def heart():
    rng, rows = np.random.default_rng(0), 3000
    age = rng.uniform(20, 80, rows).round()
    smokes, bp = (
        rng.random(rows) < 0.6 - age / 150,
        np.exp(4.6 + np.tanh((age - 50) / 12) / 8 + rng.normal(0, 0.1, rows)),
    )
    ill = rng.logistic(size=rows) < -1 + (age - 50) / 25 + 1.2 * smokes + (bp - 100) / 20
    frame = pd.DataFrame(
        {"age": age, "smokes": smokes, "bp": bp.round(), "ill": ill, "region": rng.choice(list("nesw"), rows)}
    )
    return frame.assign(bp=frame.bp.mask(rng.random(rows) < 0.1), remark=rng.choice(["ok", "late"], rows))


def pairs(frame):
    return [set(pair) for pair in zip(frame.u, frame.v, strict=True)]


def flat(text):
    return " ".join(str(text).split())


def test_a_true_dag_is_not_contradicted_and_says_what_that_means(heart):
    network = rt.fit_network(heart, TRUE)
    assert len(network.checks) == 5 and not network.checks.contradicted.any() and network.missing_links.empty
    assert network.checks.set_index(["u", "v"]).given["bp", "smokes"] == ("age",)
    words = flat(network)
    assert "assumed arcs. The data does not contradict this DAG, in 5 tests." in words
    assert "A missing link with a strength under about 0.07" in words
    assert "proves no direction" in words and "confidence" not in words.lower()
    assert noted(network, "Left out 'remark'") and network.variables == list(heart)[:-1]
    assert network.arcs.confidence.isna().all() and network.arcs.p_value.max() < 1e-4 and len(network.findings()) == 5
    effect = np.diff([network.query("ill", do={"smokes": x})[True] for x in (False, True)])
    assert effect == pytest.approx(0.19, abs=0.04) and network.nodes.degree["age"] == 3


def test_a_wrong_dag_gets_its_missing_links_and_its_needless_arcs(heart):
    network = rt.fit_network(heart, "age -> smokes -> ill <- age; bp -> ill; region -> ill")
    assert pairs(network.missing_links) == [{"age", "bp"}] and network.missing_links.sign[0] == 1
    assert {"age", "bp"} in pairs(network.checks.query("contradicted"))
    assert "The data contradicts this DAG: it lacks the link age – bp." in flat(network)
    assert "region → ill (not shown by the data)" in flat(network) and ("region", "ill") not in network.confident()
    links = rt.fit_network(heart, "age; smokes; bp; ill; region").missing_links
    assert links.strength.is_monotonic_decreasing
    assert set(map(frozenset, pairs(links))) == set(map(frozenset, pairs(rt.fit_network(heart, TRUE).arcs)))


def test_a_learned_network_has_no_checks_and_calls_no_required_link_sure(heart):
    network = rt.learn_network(heart, require=[("region", "ill")])
    assert network.checks.empty and network.missing_links.empty and network.arcs.p_value.isna().all()
    assert "ill – region (required, not estimated)" in flat(network) and "Findings (4)" in flat(network)


def test_hidden_nodes_count_in_the_check_join_the_model_and_bar_do(heart, tmp_path):
    rows = heart.drop(columns="age")
    assert pairs(rt.fit_network(rows, "{ smokes bp } -> ill").missing_links) == [{"smokes", "bp"}]
    rt.fit_network(rows, f"age [latent]; {TRUE}").save(tmp_path / "network.json")
    rt.fit_network(rows, "smokes <-> bp; { smokes bp } -> ill; region").model().save(tmp_path / "model.json")
    network = rt.load(tmp_path / "network.json")
    assert (
        all("region" in pair for pair in pairs(network.checks))
        and network.missing_links.empty
        and len(network.arcs) == 2
    )
    for model in (network.model(), rt.load(tmp_path / "model.json")):
        assert model.query("smokes", {"bp": ">115"})[True] == pytest.approx(rows.smokes[rows.bp > 115].mean(), abs=0.03)
        with pytest.raises(rt.InputError, match="hidden nodes"):
            model.query("ill", do={"smokes": True})
        with pytest.warns(UserWarning, match="what its arcs assume"):
            model.query("ill", do={"region": "n"})


def test_repeated_people_and_weights_do_not_contradict_a_true_dag(heart):
    repeated = heart[:300].loc[np.arange(300).repeat(12)].reset_index(names="person")
    assert rt.fit_network(repeated, TRUE).checks.contradicted.any()
    assert not rt.fit_network(repeated, TRUE, cluster="person").checks.contradicted.any()
    chance = np.where(heart.smokes == (heart.region < "o"), 1, 0.3)
    asked = heart.assign(weight=1 / chance)[np.random.default_rng(1).random(len(heart)) < chance]
    assert {"smokes", "region"} in pairs(rt.fit_network(asked, TRUE).missing_links)
    assert not rt.fit_network(asked, TRUE, survey_weights="weight").checks.contradicted.any()


def test_a_column_that_the_dag_names_is_never_set_aside(heart, tmp_path):
    rows = heart[:40].assign(site="Leeds", id=range(40), empty=np.nan, one=1.5, bad=["x", *range(39)])
    rows.to_csv(path := tmp_path / "rows.csv", index=False)
    network = rt.fit_network(path, "site -> ill <- age <- id; empty -> age -> one -> smokes")
    assert set(network.variables) == {"site", "ill", "age", "id", "one", "smokes"}
    assert noted(network, "same value in 'site', 'one'") and noted(network, "'empty', which therefore counts as hidden")
    for suffix in ("json", "html", "png", "bif"):
        network.save(tmp_path / f"network.{suffix}")
    assert rt.load(tmp_path / "network.json").query("site", {"ill": True}).to_dict() == {"Leeds": 1}
    assert network.intervals("ill", {"site": "Leeds"}).probability[True] == pytest.approx(rows.ill.mean(), abs=0.05)
    assert len(network.model().impute(rows.assign(one=np.nan)).dropna(subset="one")) == len(
        network.model().sample(40, 0)
    )


def test_counts_and_columns_that_are_made_from_others(heart):
    assert rt.fit_network(rt.count(heart), TRUE).checks.equals(rt.fit_network(heart, TRUE).checks)
    network = rt.fit_network(FILES / "multi-select.csv", '"travel: car" -> garage')
    assert set(network.variables) == {"travel: car", "garage"} and noted(network, "not in the DAG")


@pytest.mark.parametrize(
    ("dag", "options", "cause"),
    [
        ("age -> smoke", {}, "'smoke', which is no column of the data. Did you mean 'smokes'"),
        ("age -> ill", {"cluster": "age"}, "column of the cluster"),
        ("age -> u; u [latent]", {}, "from 2 to 500 columns"),
        ("age -> ill", {"target": "bp"}, "bp"),
    ],
)
def test_what_does_not_fit_the_data_is_refused(dag, options, cause, heart):
    with pytest.raises(rt.InputError, match=cause):
        rt.fit_network(heart, dag, **options)


def test_past_the_limit_the_check_says_what_it_left_out(heart, monkeypatch):
    monkeypatch.setattr(dag_check, "_MOST_WORK", 1e7)
    network = rt.fit_network(heart, "age; smokes; bp; ill; region")
    assert 0 < len(network.checks) < 10 and f"{10 - len(network.checks)} independences had to be left out" in flat(
        network
    )


def test_the_command_its_files_and_every_way_back(heart, run, write, tmp_path):
    heart.to_csv(rows := tmp_path / "heart.csv", index=False)
    dag = write("dag {\nill [outcome]\nu [latent]\nu -> {bp ill}\nage -> smokes -> ill\nage <-> ill\n}", "a.dagitty")
    outputs = [
        word for x in ("json", "dagitty", "dot", "csv", "graphml", "net") for word in ("--out", tmp_path / f"n.{x}")
    ]
    result, network = run("network", rows, "--dag", dag, *outputs), rt.fit_network(rows, dag)
    assert result.stdout.strip() == str(network) == str(loaded := rt.load(tmp_path / "n.json"))
    assert (
        loaded.to_json() == network.to_json()
        and loaded.checks.equals(network.checks)
        and loaded.model().target == "ill"
    )
    for again in (tmp_path / "n.json", tmp_path / "n.dagitty", tmp_path / "n.dot", network):
        assert rt.fit_network(rows, again).checks.equals(network.checks)
    assert pd.read_csv(tmp_path / "n.csv").status.tolist() == ["assumed"] * 2
    assert "--dag has none" in run("network", rows, "--dag", dag, "--tier", "age").stderr
    assert "is the input" in run("network", rows, "--dag", dag, "--out", dag).stderr
    damaged = json.loads(network.to_json())
    damaged["check"]["checks"][0]["u"] = "nobody"
    with pytest.raises(rt.InputError, match="is damaged"):
        rt.load(write(json.dumps(damaged), "b.json"))


def test_a_learned_network_comes_back_from_each_of_its_files(tmp_path):
    learned = rt.learn_network(DATASETS / "vote.csv", confidence=False)
    for suffix in ("dagitty", "dot", "csv", "bif", "bifxml", "json"):
        with pytest.warns(UserWarning) if suffix == "dagitty" else np.errstate():
            learned.save(path := tmp_path / f"n.{suffix}")
        assert set(rt.fit_network(DATASETS / "vote.csv", path).confident(0)) == set(learned.confident(0))


def test_the_figure_keeps_the_dag_s_positions_and_draws_missing_links_apart(heart):
    graph = nx.DiGraph([("age", "smokes"), ("smokes", "ill"), ("age", "ill"), ("bp", "ill")])
    places = {"age": (0, 1), "smokes": (2, 1), "bp": (0, 0), "ill": (2, 0)}
    nx.set_node_attributes(graph, places, "pos")
    (ax,) = (x for x in rt.fit_network(heart, graph).plot().axes if x.patches)
    shown = {text.get_text(): ax.transData.transform(text.get_position()) for text in ax.texts}
    assert (
        np.corrcoef(np.ravel([shown[x] - shown["bp"] for x in places]), np.ravel(list(places.values())))[0, 1] > 0.999
    )
    assert [line.get_gid() for line in ax.lines] == ["missing"]


def test_fitting_a_dag_never_imports_numba():
    program = (
        "import sys, robusttree as rt;"
        f"n = rt.fit_network({str(DATASETS / 'penguins.csv')!r}, 'species -> island; sex');"
        "n.to_json(); n.intervals('sex'); print({'numba', 'pyagrum', 'pgmpy'} & set(sys.modules))"
    )
    assert subprocess.run([sys.executable, "-c", program], capture_output=True, text=True).stdout.strip() == "set()"


def test_a_link_too_weak_to_be_named_is_called_weak(rng):
    a, b = rng.normal(size=(2, 40_000))
    network = rt.fit_network(pd.DataFrame({"a": a, "b": b + 0.03 * a}), "a; b")
    assert network.missing_links.empty and "only by weak links: none has a strength of 0.05" in str(network)
