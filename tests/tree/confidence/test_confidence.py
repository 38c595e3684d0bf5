import csv
import json
import pickle
from collections import Counter

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy.special import xlogy

import robusttree as rt
from robusttree.pairs.graph import Graph, pair_places
from robusttree.results.wrapper import record_of
from robusttree.tree.confidence import draws, jackknife, open_pairs
from robusttree.tree.confidence.draws import forest_edges, weights_to_beat
from tests.oracles import DATASETS, FILES, best_forest, random_frame, small_frame

VOTE = DATASETS / "vote.csv"


def shares(tree):
    return {frozenset((edge.u, edge.v)): edge.confidence for edge in tree.edges.itertuples()}


@pytest.mark.parametrize(
    ("table", "expected"),
    [
        ([[8, 2], [4, 16]], (0.15094116, 0.01229732, 0.00848853)),
        ([[4, 0], [0, 4]], (0.76482071, 0, 0.04211749)),
        ([[5, 1, 2], [1, 6, 3]], (0.07228307, 0.03853416, 0.01341167)),
    ],
)
def test_reference_moments(table, expected):
    assert np.ravel(jackknife.moments(np.array(table)[..., None])) == pytest.approx(expected, abs=1e-8)


def test_reference_confidences(vote):
    expected = {
        frozenset((e["u"], e["v"])): e["confidence"] for e in json.loads((FILES / "vote-confidence.json").read_text())
    }
    assert {pair: shares(vote)[pair] for pair in expected} == pytest.approx(expected, abs=0.05)
    assert vote.edges.confidence.sum() == pytest.approx(16, abs=0.01)
    assert set(vote.confident()) == {
        ("physician-fee-freeze", "Class"),
        ("synfuels-corporation-cutback", "Class"),
        ("el-salvador-aid", "aid-to-nicaraguan-contras"),
    }
    assert vote.confident(0) == vote.kept


def left_out_one_by_one(frame, u, v):
    """Return the jackknife estimate and each row's influence, from the plug-in information of the other rows."""

    def information(table):
        p = table / table.sum()
        return xlogy(p, p).sum() - sum(xlogy(p.sum(axis=k), p.sum(axis=k)).sum() for k in (0, 1))

    x, y = frame[u].cat.codes.to_numpy(), frame[v].cat.codes.to_numpy()
    known, table = (x >= 0) & (y >= 0), np.zeros((x.max() + 1, y.max() + 1))
    np.add.at(table, (x[known], y[known]), 1)
    n, pseudo = known.sum(), np.zeros(len(frame))
    for row in np.flatnonzero(known):
        rest = table.copy()
        rest[x[row], y[row]] -= 1
        pseudo[row] = n * information(table) - (n - 1) * information(rest)
    mean = pseudo[known].mean()
    return mean, known * (pseudo - mean) / np.sqrt(n * (n - 1)) * (1 + 2 / np.sqrt(n))


@pytest.mark.parametrize("seed", range(3))
def test_the_confidence_and_the_rival_agree_with_a_plain_version(seed):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 5, 70, missing=0.15 * (seed % 2), strength=(0.3, 0.7))
    tree, graph = rt.learn(frame[frame.columns[::-1]]), Graph(5, *np.triu_indices(5, 1))
    pairs = [(f"x{u}", f"x{v}") for u, v in zip(graph.u, graph.v, strict=True)]
    mean, influences = map(np.array, zip(*(left_out_one_by_one(frame, *pair) for pair in pairs), strict=True))
    counts = record_of(tree.counts)
    assert jackknife.covariance(counts.tables, counts.kept, graph) == pytest.approx(influences @ influences.T)

    moments = [np.ravel(jackknife.moments(tree.counts.table(*pair).to_numpy()[..., None])) for pair in pairs]
    own = np.diag([max(floor - variance, 0) for _, variance, floor in moments])
    weights = rng.multivariate_normal(mean, influences @ influences.T + own, 2500)
    forests = [best_forest(dict(zip(pairs, each, strict=True))) for each in weights]
    expected = {frozenset(pair): np.mean([pair in forest for forest in forests]) for pair in pairs}
    assert shares(tree) == pytest.approx(expected, abs=0.05)

    likeliest = best_forest(dict(zip(pairs, mean, strict=True)))
    weakest = min(likeliest, key=lambda pair: expected[frozenset(pair)])
    side = nx.node_connected_component(nx.restricted_view(nx.Graph(likeliest), [], [weakest]), weakest[0])
    entering = Counter(frozenset(e) for each in forests if weakest not in each for e in each if len(side & set(e)) == 1)
    assert entering[frozenset(tree.explain(*weakest).likely_rival)] >= 0.85 * max(entering.values())


@pytest.mark.parametrize("edges", [30, 3000])
def test_forests_of_long_lists_agree_with_networkx(edges):
    rng = np.random.default_rng(edges)
    u, v = rng.integers(40, size=(2, edges))
    u, v, weights, graph = u[u != v], v[u != v], rng.random((u != v).sum()), nx.MultiGraph()
    graph.add_weighted_edges_from(zip(u, v, weights, strict=True))
    expected = sorted(weight for *_, weight in nx.maximum_spanning_tree(graph).edges(data="weight"))
    assert sorted(weights[forest_edges(40, u, v, weights)]) == expected


def test_order_source_and_splitting_change_nothing(vote, tmp_path):
    frame = pd.read_csv(VOTE)
    shuffled = frame.sample(frac=1, random_state=0).sample(frac=1, axis=1, random_state=0)
    shuffled.to_parquet(tmp_path / "vote.parquet", row_group_size=50)
    frequencies = frame.value_counts().reset_index()
    for data in (
        shuffled,
        tmp_path / "vote.parquet",
        rt.count(shuffled[:99]) + rt.count(shuffled[99:]),
        rt.count(frequencies, weights="count"),
    ):
        assert shares(rt.learn(data)) == shares(vote)


def test_the_settings_of_the_verdicts_play_no_part_and_the_verdicts_do_not_depend_on_it(vote):
    other = rt.learn(vote.counts, s=3, prior="product", penalty="bic", significance=None, method="first-order")
    assert shares(other) == shares(vote)
    without = rt.learn(vote.counts, confidence=False)
    assert without.edges.drop(columns="confidence").equals(vote.edges.drop(columns="confidence"))
    assert without.edges.confidence.isna().all()
    assert "confidence" not in str(without) + str(without.explain("crime", "Class"))
    assert json.loads(without.to_json())["edges"][0]["confidence"] is None
    with pytest.raises(rt.InputError, match="confidence=True"):
        without.confident()
    with pytest.raises(rt.InputError, match="from 0 to 1"):
        vote.confident(95)
    with pytest.raises(rt.InputError, match="True or False"):
        rt.learn(vote.counts, confidence=0.95)


def test_constraints_bind(vote):
    required, forbidden = ("immigration", "crime"), ("physician-fee-freeze", "Class")
    tree = rt.learn(vote.counts, require=[required], forbid=[forbidden])
    found = shares(tree)
    assert (found[frozenset(required)], found[frozenset(forbidden)]) == (1, 0)
    assert sum(found.values()) == pytest.approx(16, abs=0.01)
    assert tree.explain(*required).likely_rival is None
    assert shares(rt.learn(FILES / "no-overlap.csv"))[frozenset(("before", "after"))] == 0


def test_exact_ties_split_evenly():
    found = shares(rt.learn(FILES / "twin-columns.csv"))
    assert [found[frozenset((twin, "income"))] for twin in ("car", "car_again")] == pytest.approx([0.5, 0.5], abs=0.03)
    even = pd.DataFrame([(k & 1, k >> 1 & 1, k >> 2) for k in range(8)] * 5)  # every table is flat
    assert list(shares(rt.learn(even)).values()) == pytest.approx([2 / 3] * 3, abs=0.03)


def test_without_the_rows_the_pair_counts_do_and_a_note_says_so(vote):
    tree = rt.learn(pickle.loads(pickle.dumps(vote.counts)))
    assert any("pair counts alone" in note and "pickle" in note for note in tree.notes)
    pairs = list(zip(tree.edges.u, tree.edges.v, strict=True))
    mean, variance, floor = np.hstack(
        [jackknife.moments(tree.counts.table(*pair).to_numpy()[..., None]) for pair in pairs]
    )
    weights = np.random.default_rng(0).normal(mean, np.sqrt(np.maximum(variance, floor)), (1500, len(pairs)))
    seen = Counter(pair for each in weights for pair in best_forest(dict(zip(pairs, each, strict=True))))
    assert tree.edges.confidence.tolist() == pytest.approx([seen[pair] / 1500 for pair in pairs], abs=0.06)


def test_long_data_needs_no_pass_over_the_rows(monkeypatch):
    monkeypatch.delattr(draws, "covariance")
    tree = rt.learn(random_frame(np.random.default_rng(0), 6, 50_000, states=(3,), strength=(0.5, 0.7)))
    assert tree.edges.confidence.tolist() == tree.edges.completed.tolist()
    assert "most likely to take its place is" in str(tree.explain(*tree.kept[0]))


def test_very_many_open_pairs_cost_the_candidates_nothing(monkeypatch):
    rng = np.random.default_rng(0)
    frame = random_frame(rng, 8, 400, strength=(0.8, 0.9)).join(pd.DataFrame(rng.integers(2, size=(400, 12))))
    expected = rt.learn(frame).edges
    monkeypatch.setattr(open_pairs, "_MOST_PAIRS", 10)
    found = rt.learn(frame).edges
    screened_out = found.reason == "not significant"
    assert found.confidence[~screened_out].tolist() == pytest.approx(
        expected.confidence[~screened_out].tolist(), abs=0.05
    )
    assert found.confidence[screened_out].isna().any()


@pytest.mark.parametrize("weight", [1e-6, 0.3, 1e12])
def test_extreme_weights_give_numbers(weight):
    frame = pd.read_csv(FILES / "no-overlap.csv").assign(w=weight)
    edges = rt.learn(rt.count(frame, weights="w"), method="crude").edges
    if weight > 0.1:
        assert edges.confidence.sum() == pytest.approx(5, abs=0.01)
    else:  # far less than one row makes nothing likely
        assert 0 < edges.confidence.sum() < 0.01


def test_every_output_has_it_and_none_prints_it_as_certain(vote, run, tmp_path):
    edge = ("el-salvador-aid", "crime")
    value = shares(vote)[frozenset(edge)]
    for suffix in ("json", "csv", "graphml", "dot"):
        vote.save(tmp_path / f"tree.{suffix}")
    for rows in (
        json.loads((tmp_path / "tree.json").read_text())["edges"],
        csv.DictReader((tmp_path / "tree.csv").read_text().splitlines()),
    ):
        assert [float(row["confidence"]) for row in rows if (row["u"], row["v"]) == edge] == [value]
    assert nx.read_graphml(tmp_path / "tree.graphml").edges[edge]["confidence"] == value
    assert f'confidence="{value}"' in (tmp_path / "tree.dot").read_text()
    both, found = rt.compare(vote.counts), vote.explain(*edge)
    assert both.edges.set_index(["u", "v"]).confidence[edge] == found.confidence == value
    assert found.likely_rival == ("physician-fee-freeze", "crime")
    for text in (str(vote), str(both), str(vote.explain(*vote.kept[0])), (tmp_path / "tree.dot").read_text()):
        assert ">0.99" in text
        assert " 1.00 " not in text
    assert "3 of 14 kept edges reach a confidence of 0.95" in run("learn", VOTE).stdout
    assert "confidence" not in run("learn", VOTE, "--no-confidence").stdout


def test_the_closest_pairs_get_the_covariance(vote, monkeypatch):
    asked, names = [], sorted(vote.variables)
    monkeypatch.setattr(draws, "_MOST_COVARYING", 30)
    monkeypatch.setattr(draws, "_FEWEST_COVARYING", 30)
    monkeypatch.setattr(draws, "covariance", lambda *given: asked.append(given[2]) or jackknife.covariance(*given))
    rt.learn(vote.counts, method="first-order")
    covarying = {frozenset((names[u], names[v])) for u, v in zip(asked[0].u, asked[0].v, strict=True)}
    assert covarying >= {pair for pair, share in shares(vote).items() if 0.3 < share < 0.7} != set()


def test_the_weight_to_beat_is_the_weakest_on_the_path_of_networkx_s_forest():
    rng = np.random.default_rng(0)
    u, v = rng.integers(6, size=40), rng.integers(6, 12, 40)  # some edges are parallel
    u, v, weights = np.append(u, 13), np.append(v, 12), rng.normal(size=41)
    graph = nx.MultiGraph()
    graph.add_weighted_edges_from(zip(u, v, weights, strict=True))
    forest = nx.Graph(nx.maximum_spanning_tree(graph))
    paths = (nx.utils.pairwise(nx.shortest_path(forest, *ends)) for ends in zip(u, v, strict=True))
    expected = [min(forest.edges[step]["weight"] for step in path) for path in paths]
    assert weights_to_beat(14, pair_places(14, u, v), weights) == pytest.approx(expected)


def test_trial_draws_pass_over_only_pairs_that_would_not_be_drawn(monkeypatch):
    rng = np.random.default_rng(0)
    scores = np.repeat(rng.normal(size=(200, 8)), 5, axis=1) + rng.normal(0, np.linspace(0.05, 1.5, 40), (200, 40))
    frame = pd.DataFrame((scores * np.linspace(0.3, 1.2, 40)).round().clip(-2, 2).astype(int))
    expected = rt.learn(frame, method="first-order", extra_links=False).edges.confidence
    monkeypatch.setattr(draws, "_MANY_PAIRS", 0)
    found = rt.learn(frame, method="first-order", extra_links=False).edges.confidence
    assert found.sum() == pytest.approx(39, abs=0.01) and not found.equals(expected)
    assert found.tolist() == pytest.approx(expected.tolist(), abs=0.05)
