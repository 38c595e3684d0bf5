"""The tree-augmented classifier: conditional intervals, verdicts, screen and confidence."""

import itertools
import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
from scipy import stats

import robusttree as rt
from robusttree.idm import conditional
from robusttree.idm.search import Goal
from robusttree.pairs.graph import Graph
from robusttree.results.wrapper import record_of
from robusttree.tree.confidence import jackknife
from tests.oracles import DATASETS, best_forest, information, noted, random_frame, random_prior, small_frame


def given_class(a):
    """The class's expected share times the expected information within it; a Dirichlet makes them independent."""
    return sum(a[..., c].sum() / a.sum() * information(a[..., c]) for c in range(a.shape[2]) if a[..., c].any())


def class_tables(frame, names, target):
    tables, codes = {}, {name: frame[name].cat.codes.to_numpy() for name in frame}
    for pair in itertools.combinations(names, 2):
        rows = np.array([codes[name] for name in (*pair, target)])
        tables[pair] = np.zeros([len(frame[name].cat.categories) for name in (*pair, target)])
        np.add.at(tables[pair], tuple(rows[:, (rows >= 0).all(axis=0)]), 1)
    return tables


def weights_under(tables, names, prior, s):
    """The prior's last axis is the class."""
    others = {pair: tuple(k for k, name in enumerate(names) if name not in pair) for pair in tables}
    return {pair: given_class(table + s * prior.sum(axis=others[pair])) for pair, table in tables.items()}


def test_the_reference_value():
    table = np.stack([[[5, 1], [2, 4]], [[1, 3], [6, 2]]], axis=-1)
    assert [conditional.uniform_information(table, 1.0), given_class(table + 1 / 8)] == pytest.approx(
        [0.14787962] * 2, abs=1e-8
    )


@pytest.mark.parametrize("prior", ["full", "product"])
@pytest.mark.parametrize("seed", range(10))
def test_no_prior_lies_outside_an_interval_and_its_inner_bounds_are_met(seed, prior):
    rng = np.random.default_rng(seed)
    shape, s = tuple(rng.integers(2, 4, size=3)), float(rng.choice([0.5, 1, 3]))
    table = (
        rng.multinomial(rng.choice([0, 6, 30, 300]), rng.dirichlet(np.full(np.prod(shape), 0.5)))
        .reshape(shape)
        .astype(float)
    )
    least, most = (
        search(table, s, prior, Goal(1e-6, 1500))
        for search in (conditional.least_information, conditional.greatest_information)
    )
    assert [given_class(table + s * each.prior) for each in (least, most)] == pytest.approx(
        [least.value, -most.value], abs=1e-12
    )
    (low, high), quick = conditional.first_order_planes(table, s), conditional.vertex_bounds(table, s)
    assert (
        low.min()
        <= quick.lower
        <= least.bound
        <= least.value
        <= -most.value
        <= -most.bound
        <= quick.upper
        <= high.max()
    )
    for k in range(150):
        t = random_prior(rng, shape, prior)
        t = 0.1 * t + 0.9 * (least, most)[k % 2].prior if prior == "full" and k > 100 else t
        value = given_class(table + s * t)
        assert max(least.bound - 1e-14, (t * low).sum()) <= value <= min(-most.bound, (t * high).sum())


@pytest.mark.parametrize(("method", "prior"), [("exact", "full"), ("exact", "product"), ("first-order", "full")])
@pytest.mark.parametrize("seed", range(8))
def test_no_prior_contradicts_a_verdict(seed, method, prior):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 5, rng.choice([20, 60, 200]), missing=0.1 * (seed % 2))
    *names, target = frame
    options = {"penalty": "bic" if seed % 3 == 0 else "none", "significance": None, "tolerance": 1e-3, "budget": 500}
    tree = rt.learn(frame, target=target, method=method, prior=prior, **options)
    edges, tables = tree.edges.set_index(["u", "v"]).to_dict("index"), class_tables(frame, names, target)
    for _ in range(40):
        weights = weights_under(
            tables, names, random_prior(rng, [len(frame[x].cat.categories) for x in frame], prior), 1.0
        )
        assert all(edges[pair]["lower"] - 1e-14 <= weight <= edges[pair]["upper"] for pair, weight in weights.items())
        best = best_forest({pair: weight - edges[pair]["penalty"] for pair, weight in weights.items()})
        assert set(tree.kept) <= best <= set(tree.kept + tree.undecided)


@pytest.mark.parametrize("seed", range(2))
def test_with_many_rows_it_is_pgmpys_tan(seed):
    from pgmpy.estimators import TreeSearch

    rng = np.random.default_rng(seed)
    frame, classes = random_frame(rng, 6, 6000, states=(3,)), rng.integers(2, size=6000)
    frame = frame.apply(lambda column: ((column.cat.codes + classes * rng.integers(3)) % 3).astype(str)).assign(
        y=classes.astype(str)
    )
    theirs = TreeSearch(frame, root_node="x0", n_jobs=1).estimate("tan", class_node="y", show_progress=False)
    tree = rt.learn(frame, target="y", significance=None)
    assert set(tree.to_pgmpy().edges) == set(theirs.edges)
    assert (tree.target, tree.variables, tree.isolated) == ("y", list(frame), [])


def test_explanations_and_their_witnesses():
    rng, checked = np.random.default_rng(1), 0
    for _ in range(3):
        frame = small_frame(rng, 5, 30)
        *names, target = frame
        tree, tables = (
            rt.learn(frame, target=target, significance=None, tolerance=1e-3, budget=500),
            class_tables(frame, names, target),
        )
        for edge in tree.undecided:
            found = tree.explain(*edge)
            assert f"given {target}" in str(found)
            for witness, inside in ((found.inside, True), (found.outside, False)):
                if witness:
                    added = {
                        pair: np.moveaxis(witness.table(*pair).to_numpy().reshape(-1, *t.shape[:2]), 0, -1)
                        for pair, t in tables.items()
                    }
                    assert (
                        edge in best_forest({pair: given_class(t + added[pair]) for pair, t in tables.items()})
                    ) == inside
                    checked += 1
    assert checked > 5


def test_the_screen_adds_up_over_the_classes():
    rng = np.random.default_rng(0)
    frame = random_frame(rng, 3, 400, states=(3,), strength=(0.15, 0.2))
    by_class = [pd.crosstab(rows.x1, rows.x2) for _, rows in frame.groupby("x0")]
    g = sum(stats.chi2_contingency(table, lambda_=0).statistic for table in by_class)
    pearson = sum(stats.chi2_contingency(table).statistic * (1 - 1 / table.to_numpy().sum()) for table in by_class)
    found = rt.learn(frame, target="x0").explain("x1", "x2")
    assert found.p_value == pytest.approx(stats.chi2.sf(min(g, pearson), 12))
    assert found.table.to_numpy().tolist() == pd.concat(by_class).to_numpy().tolist()


@pytest.mark.parametrize(("classes", "rows", "states"), [(2, 100, 3), (10, 50, 2), (5, 300, 5)])
def test_target_features_that_only_the_class_links_rarely_get_an_edge(classes, rows, states):
    rng, found = np.random.default_rng(0), []
    for _ in range(150):
        y = rng.integers(classes, size=(rows, 1))
        frame = pd.DataFrame(np.where(rng.random((rows, 6)) < 0.4, y % states, rng.integers(states, size=(rows, 6))))
        found.append(bool(rt.learn(frame.assign(y=y), target="y", method="first-order", confidence=False).completed))
    print(f"{classes} classes, {rows} rows: {np.mean(found):.1%} get an edge")
    assert np.mean(found) <= 0.05 + 2 * np.sqrt(0.05 * 0.95 / 150)


def test_the_covariance_is_that_of_leaving_rows_out():
    frame = small_frame(np.random.default_rng(0), 4, 50, missing=0.15)
    *names, target = frame

    def total(rows, pair):
        table = class_tables(rows, pair, target)[pair]
        parts = (table, table.sum(axis=(0, 1)), table.sum(axis=0), table.sum(axis=1))
        return np.dot([1, 1, -1, -1], [(part * np.log(np.maximum(part, 1))).sum() for part in parts])

    influences = []
    for pair in itertools.combinations(names, 2):
        known = frame[[*pair, target]].notna().all(axis=1).to_numpy()
        pseudo, n = np.array([total(frame, pair) - total(frame.drop(k), pair) for k in frame.index]), known.sum()
        influences.append(known * (pseudo - pseudo[known].mean()) / np.sqrt(n * (n - 1)) * (1 + 2 / np.sqrt(n)))
    tree = rt.learn(frame, target=target, method="first-order")
    counts = record_of(tree).counts
    found = jackknife.covariance(counts.tables, counts.kept, Graph(3, *np.triu_indices(3, 1)))
    assert found == pytest.approx(np.array(influences) @ np.transpose(influences))
    assert tree.edges.confidence.sum() == pytest.approx(2, abs=0.01)
    assert noted(tree, "in which the target 'x3' is missing")


def test_constraints_exports_and_what_does_not_apply(vote, tmp_path):
    from pgmpy.readwrite import BIFReader

    first = rt.learn(vote.counts, target="Class", method="first-order")
    tree = rt.learn(
        vote.counts, target="Class", method="first-order", forbid=first.kept[:1], require=[("immigration", "crime")]
    )
    assert first.kept[0] not in tree.completed
    assert ("immigration", "crime") in tree.kept
    for suffix in ("bif", "graphml", "json", "png", "csv", "dot", "html"):
        tree.save(tmp_path / f"tan.{suffix}")
    assert set(BIFReader(str(tmp_path / "tan.bif")).get_model().edges) == set(tree.to_pgmpy().edges)
    assert nx.read_graphml(tmp_path / "tan.graphml").nodes["Class"] == {"target": True}
    assert json.loads(tree.to_json())["settings"]["target"] == rt.load(tmp_path / "tan.json").target == "Class"
    assert tree.conditionals().groupby(["variable", "parent_state", "target_state"]).probability.sum().tolist()[
        :2
    ] == pytest.approx([1, 1])
    for options, cause in (
        ({"credibility": 0.9}, "--credibility does not apply"),
        ({"method": "crude"}, "crude does not apply"),
        ({"require": [("Class", "crime")]}, "'Class' is the target"),
        ({"target": "Clas"}, "Did you mean 'Class'"),
    ):
        with pytest.raises(rt.InputError, match=cause):
            rt.learn(vote.counts, **{"target": "Class"} | options)
    with pytest.raises(rt.InputError, match="needs the rows"):
        rt.learn(pickle.loads(pickle.dumps(vote.counts)), target="Class")
    lone = rt.learn(DATASETS / "vote.csv", columns="crime,Class", target="Class")
    assert "only one column beside the target" in str(lone)
    assert lone.model().predict(pd.DataFrame({"crime": ["y"]})).tolist() == ["republican"]


def test_a_search_that_has_stopped_gaining_stops_and_its_bounds_hold():
    rng = np.random.default_rng(0)
    table = rng.poisson(4, (3, 3, 19)) * (rng.random((3, 3, 19)) < 0.3)
    patient, brief = (
        conditional.greatest_information(table.astype(float), 1.0, "full", Goal(1e-6, 4000, patience=k))
        for k in (None, 12)
    )
    assert brief.nodes < patient.nodes / 10
    assert brief.bound <= patient.bound <= patient.value <= brief.value
