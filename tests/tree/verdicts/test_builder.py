import networkx as nx
import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree import idm
from robusttree.pairs.graph import Graph
from tests.oracles import CHAIN, DATASETS, FILES, random_frame, small_frame


def unordered(edges):
    return set(map(frozenset, edges))


@pytest.mark.parametrize("method", ["exact", "first-order"])
def test_vote(method):
    tree = rt.learn(DATASETS / "vote.csv", method=method)
    assert len(tree.kept) == 14
    assert tree.kept[0] == ("physician-fee-freeze", "Class")
    assert tree.isolated == ["immigration"]
    assert set(tree.undecided) == {("handicapped-infants", v) for v in ("education-spending", "physician-fee-freeze")}
    assert len(tree.edges) == 17 * 16 / 2
    assert set(tree.kept) < set(tree.completed) < set(tree.kept + tree.undecided)
    assert nx.is_tree(nx.Graph(tree.completed))


@pytest.mark.parametrize("prior", ["full", "product"])
def test_standing_edges_report_their_exact_interval_and_their_own_n(prior):
    frame = small_frame(np.random.default_rng(0), 4, 20, missing=0.2)
    tree = rt.learn(frame, significance=None, prior=prior)
    for edge in tree.edges.itertuples():
        found = idm.mutual_information_interval(tree.counts.table(edge.u, edge.v), prior=prior)
        assert edge.n == len(frame[[edge.u, edge.v]].dropna())
        assert edge.lower <= found.inner_lower + 1e-15 <= found.inner_upper <= edge.upper
        if edge.status != "discarded":
            assert (edge.lower, edge.upper) == pytest.approx((found.lower, found.upper), abs=1e-6)


@pytest.mark.parametrize("seed", range(2))
def test_with_plenty_of_rows_the_kept_edges_are_pgmpys_tree(seed):
    from pgmpy.estimators import TreeSearch

    frame = random_frame(np.random.default_rng(seed), 7, 4000, states=(2, 3, 4))
    theirs = TreeSearch(frame, root_node="x0", n_jobs=1).estimate(show_progress=False)
    assert unordered(rt.learn(frame, significance=None).kept) == unordered(theirs.edges)


@pytest.mark.parametrize("seed", range(4))
def test_order_of_rows_and_columns_changes_nothing(seed):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 5, 20, missing=0.1).astype(object).assign(twin=lambda data: data["x1"])
    shuffled = frame.iloc[rng.permutation(20), rng.permutation(6)]
    first, second = (
        {
            frozenset(row[:2]): row[2:]
            for row in rt.learn(data, significance=None, budget=40).edges.fillna(9).to_numpy().tolist()
        }
        for data in (frame, shuffled)
    )
    assert first == second


def test_without_the_screen_noise_is_kept_and_credibility_stops_that():
    frame = pd.DataFrame(np.random.default_rng(0).integers(3, size=(30_000, 8)))
    assert len(rt.learn(frame, significance=None).kept) >= 5
    assert rt.learn(frame, significance=None, credibility=0.95).kept == []


def test_credibility_orders_by_the_credible_intervals(vote):
    tree = rt.learn(vote.counts, credibility=0.95)
    assert set() < set(tree.kept) < set(vote.kept)
    edge = tree.edges.set_index(["u", "v"]).loc[tree.kept[0]]
    found = idm.credible_interval(vote.counts.table(*tree.kept[0]), 0.95)
    assert (edge.lower, edge.upper) == pytest.approx((found.lower, found.upper), abs=1e-6)


def test_the_penalty_corrects_a_many_valued_column_and_a_note_says_so():
    rng = np.random.default_rng(1)
    hub = rng.integers(3, size=300)
    frame = pd.DataFrame({name: np.where(rng.random(300) < 0.6, hub, rng.integers(3, size=300)) for name in "abc"})
    frame = frame.assign(hub=hub, fine=[f"{h}-{rng.integers(5)}" for h in hub])
    plain, penalised = rt.learn(frame), rt.learn(frame, penalty="bic")
    assert any("fine" in edge and "hub" not in edge for edge in plain.kept)
    assert any("'fine' (15 states)" in note and "--penalty bic" in note for note in plain.notes)
    assert unordered(penalised.kept) == {frozenset(("hub", name)) for name in ("a", "b", "c", "fine")}
    assert penalised.edges.set_index(["u", "v"]).penalty["hub", "fine"] == pytest.approx(2 * 14 * np.log(300) / 600)
    assert not any("penalty" in note for note in penalised.notes + rt.learn(FILES / "clean.csv").notes)


def test_many_copies_of_a_column_are_all_undecided():
    column = np.random.default_rng(0).integers(3, size=200)
    tree = rt.learn(pd.DataFrame({f"copy {k}": column for k in range(120)}))
    assert (len(tree.kept), len(tree.undecided), len(tree.completed)) == (0, 120 * 119 / 2, 119)
    assert "copies another" in tree.notes[-1]


def test_a_required_edge_is_kept_though_it_fails_the_screen():
    tree = rt.learn(FILES / "independent-column.csv", require=[("coin", "car")])
    assert set(tree.kept) == CHAIN | {("car", "coin")}
    assert "car – coin  (assumed, not proved)" in str(tree)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"require": [("region", "car"), ("car", "income"), ("income", "region")]}, "cycle.*(–.*){3}"),
        (
            {"require": [("region", "car")], "forbid": [("car", "region")]},
            "region – car is both required and forbidden",
        ),
        ({"require": [("car", "car")]}, "itself"),
        ({"forbid": [("car", "incme")]}, "Did you mean 'income'"),
        ({"require": ("car", "income")}, "list of pairs"),
        ({"significance": 5}, "significance"),
        ({"credibility": 95}, "credibility"),
        ({"penalty": "aic"}, "'none', 'bic'"),
        ({"s": "1"}, "s must"),
    ],
)
def test_bad_settings(clean, options, cause):
    with pytest.raises(rt.InputError, match=cause):
        rt.learn(clean, **options)


@pytest.mark.parametrize("seed", range(8))
def test_forests_cuts_and_bottlenecks_agree_with_networkx(seed):
    rng = np.random.default_rng(seed)
    everything = Graph(9, *np.triu_indices(9, 1))
    graph = everything.subgraph(rng.random(36) < (0.15, 0.5)[seed % 2])
    weights, edges = rng.random(len(graph.u)), list(zip(graph.u.tolist(), graph.v.tolist(), strict=True))
    theirs = nx.Graph()
    theirs.add_weighted_edges_from((*edge, weight) for edge, weight in zip(edges, weights, strict=True))
    best, forest = nx.maximum_spanning_tree(theirs), graph.best_forest(weights)
    assert forest.holds(graph.u, graph.v).tolist() == [best.has_edge(*edge) for edge in edges]
    weakest, across = forest.weakest_on_path(graph.u, graph.v), graph.best_across(forest, weights)
    for k, edge in enumerate(edges):
        assert forest.path(*edge) == list(nx.utils.pairwise(nx.shortest_path(best, *edge)))
        assert weakest[k] == min(best.edges[step]["weight"] for step in forest.path(*edge))
        if best.has_edge(*edge):
            side = nx.node_connected_component(nx.restricted_view(best, [], [edge]), edge[0])
            crossing = [
                w for other, w in zip(edges, weights, strict=True) if other != edge and len(side & set(other)) == 1
            ]
            assert across[k] == max(crossing, default=-np.inf)


@pytest.mark.parametrize("seed", range(20))
def test_tied_and_absent_edges_still_give_a_best_forest(seed):
    rng = np.random.default_rng(seed)
    graph = Graph(8, *np.triu_indices(8, 1))
    weights = rng.choice([-np.inf] * (1 + seed % 2 * 6) + [1, 2], len(graph.u))
    theirs = nx.Graph()
    theirs.add_weighted_edges_from(each for each in zip(graph.u, graph.v, weights, strict=True) if each[2] > 0)
    best, forest = nx.maximum_spanning_tree(theirs), graph.best_forest(weights)
    held = weights[forest.holds(graph.u, graph.v)]
    assert (len(held), held.sum()) == (len(best.edges), best.size("weight"))
    order = forest.order.tolist()
    assert all(parent < 0 or parent in order[: order.index(node)] for node, parent in enumerate(forest.parent))


@pytest.mark.parametrize("options", [{}, {"method": "first-order"}, {"missing": "any"}, {"significance": None}])
def test_padding_tables_into_one_batch_changes_no_result(options, monkeypatch):
    rng = np.random.default_rng(0)
    scores = rng.normal(size=(90, 1)) + 0.7 * rng.normal(size=(90, 6))
    cuts = (np.linspace(-1, 1, count) for count in (1, 4, 2, 5, 1, 3))
    frame = pd.DataFrame(list(map(np.digitize, scores.T, cuts))).T.mask(rng.random((90, 6)) < 0.005)
    padded = rt.learn(frame, **options)
    monkeypatch.setattr("robusttree.data.counting.tables._PADDED_CELLS", 0)
    plain = rt.learn(frame, **options)
    pd.testing.assert_frame_equal(padded.edges, plain.edges, rtol=0, atol=1e-12)
    pd.testing.assert_frame_equal(padded.nodes, plain.nodes)
    pd.testing.assert_frame_equal(padded.findings(0.1), plain.findings(0.1))


def test_a_crowd_of_undecided_edges_gets_the_intervals_that_each_would_get_alone(monkeypatch):
    rng = np.random.default_rng(0)
    frame = pd.DataFrame(
        np.where(rng.random((40, 9)) < 0.1, rng.integers(4, size=(40, 9)), rng.integers(4, size=(40, 1)))
    )
    expected = rt.learn(frame, confidence=False).edges
    monkeypatch.setattr("robusttree.tree.verdicts.intervals._CROWD", 0)
    found = rt.learn(frame, confidence=False).edges
    assert (found.status == "undecided").sum() > 10
    pd.testing.assert_frame_equal(found, expected, atol=1e-6)
