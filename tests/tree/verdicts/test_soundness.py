"""The guarantee: no prior removes a kept edge or admits a discarded one."""

import itertools

import networkx as nx
import numpy as np
import pytest

import robusttree as rt
from tests.oracles import (
    best_forest,
    information,
    pair_tables,
    random_prior,
    small_frame,
    spanning_trees,
    statuses,
    weights_under,
)

METHODS = [("exact", "full"), ("exact", "product"), ("first-order", "full"), ("crude", "full")]
NO_CANDIDATE = ("not significant", "no shared rows", "forbidden")


def assert_sound(frame, tree, rng, s, prior, priors=40):
    names, edges = tree.variables, tree.edges.set_index(["u", "v"])
    tables = {
        pair: table for pair, table in pair_tables(frame, names).items() if edges.reason[pair] not in NO_CANDIDATE
    }
    penalty, lower, upper = (edges[column].to_dict() for column in ("penalty", "lower", "upper"))
    shape = [len(frame[name].cat.categories) for name in names]
    for _ in range(priors):
        weights = weights_under(tables, names, random_prior(rng, shape, prior), s)
        assert all(lower[pair] - 1e-14 <= weight <= upper[pair] for pair, weight in weights.items())
        # Ties are broken at random: the verdicts must hold for every best tree.
        best = best_forest({pair: w - penalty[pair] + 1e-14 * rng.random() for pair, w in weights.items()})
        assert set(tree.kept) <= best <= set(tree.kept + tree.undecided)


@pytest.mark.parametrize(("method", "prior"), METHODS)
@pytest.mark.parametrize("seed", range(16))
def test_every_best_tree_holds_the_kept_edges_and_no_discarded_one(seed, method, prior):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, rng.integers(3, 6), rng.choice([8, 20, 50, 120]), missing=0.2 * (seed % 2))
    s, significance = float(rng.choice([0.5, 1, 2])), None if seed % 4 < 3 else 0.2
    penalty = "bic" if seed % 3 == 0 else "none"
    tree = rt.learn(frame, s=s, method=method, prior=prior, significance=significance, penalty=penalty, tolerance=1e-4)
    assert_sound(frame, tree, rng, s, prior)


@pytest.mark.parametrize("budget", [0, 30])
def test_a_small_budget_costs_decisions_but_not_soundness(budget):
    rng = np.random.default_rng(3)
    frame = small_frame(rng, 6, 15)
    tree = rt.learn(frame, significance=None, budget=budget)
    assert_sound(frame, tree, rng, 1.0, "full")
    assert any("budget ran out on the interval" in note for note in tree.notes)
    assert "gap " in str(tree)


@pytest.mark.parametrize("seed", range(10))
def test_what_the_full_set_decides_the_product_set_decides_alike(seed):
    frame = small_frame(np.random.default_rng(seed), 5, 14)
    both = rt.compare(frame, significance=None, tolerance=1e-4, credibility=0.3 if seed == 0 else None)
    full, product = statuses(both.full), statuses(both.product)
    assert all(product[pair] == status for pair, status in full.items() if status != "undecided")
    edges = both.edges
    assert (edges.first_order_lower <= edges.full_lower).all()
    assert (edges.full_lower <= edges.product_lower).all()
    assert (edges.product_upper <= edges.full_upper).all()
    assert edges.product_status.tolist() == [product[pair] for pair in zip(edges.u, edges.v, strict=True)]


def verdicts_by_brute_force(names, edges, dominates, required=frozenset()):
    """A tree is possible unless an edge outside it dominates one that it could replace, directly or in a chain."""
    possible = []
    for tree in spanning_trees(names, edges):
        order, graph = (
            nx.DiGraph([(e, f) for e in edges for f in edges if e != f and dominates(e, f)]),
            nx.Graph(list(tree)),
        )
        for outside in set(edges) - tree:
            path = itertools.pairwise(nx.shortest_path(graph, *outside))
            order.add_edges_from((step, outside) for step in (tuple(sorted(p)) for p in path) if step not in required)
        if required <= tree and nx.is_directed_acyclic_graph(order):
            possible.append(tree)
    return set.intersection(*possible), set.union(*possible)


def first_order_dominance(tables):
    """The linear bounds of Theorem 6, written out again, with the shared-column test."""
    from scipy.special import digamma, polygamma

    def planes(table):
        mass, parts = table.sum() + 1, (table.sum(axis=1)[:, None], table.sum(axis=0)[None], table)

        def slope(a):
            return (digamma(mass + 1) - digamma(a + 1) - a * polygamma(1, a + 1)) / mass

        row, column, cell = ((a / mass * (digamma(mass + 1) - digamma(a + 1))).sum() for a in parts)
        base, (r, c, n) = row + column - cell, parts
        return base + slope(r + 1) + slope(c + 1) - slope(n), base + slope(r) + slope(c) - slope(n + 1)

    return plane_dominance({pair: planes(table) for pair, table in tables.items()})


def plane_dominance(planes):
    def dominates(e, f):
        low, high = planes[e][0], planes[f][1]
        for shared in set(e) & set(f):
            return (low.min(axis=1 - e.index(shared)) - high.max(axis=1 - f.index(shared))).min() > 1e-12
        return low.min() > high.max() + 1e-12

    return dominates


@pytest.mark.parametrize("seed", range(24))
def test_the_builder_agrees_with_brute_force_over_all_spanning_trees(seed):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 5, rng.choice([25, 60, 150]), missing=0.1 * (seed % 2), strength=(0.2, 0.6))
    names = list(frame)
    tables = pair_tables(frame, names)
    chosen = [list(tables)[k] for k in rng.permutation(len(tables))]
    require, forbid = (chosen[:2], chosen[2:4]) if seed % 3 == 0 else ([], [])
    beats = first_order_dominance(tables)
    always, sometimes = verdicts_by_brute_force(
        names,
        [pair for pair in tables if pair not in forbid],
        lambda e, f: e not in require and f not in require and beats(e, f),
        set(require),
    )
    tree = rt.learn(frame, method="first-order", significance=None, require=require, forbid=forbid)
    assert set(tree.kept) == always
    assert set(tree.kept + tree.undecided) == sometimes


@pytest.mark.parametrize("seed", range(6))
def test_constraints_hold_against_the_best_of_all_allowed_trees(seed):
    rng = np.random.default_rng(seed)
    frame = small_frame(rng, 5, 40)
    names = list(frame)
    tables = pair_tables(frame, names)
    required, forbidden = (list(tables)[k] for k in rng.permutation(len(tables))[:2])
    tree = rt.learn(frame, significance=None, require=[required[::-1]], forbid=[forbidden], tolerance=1e-4)
    allowed = [each for each in spanning_trees(names, tables) if required in each and forbidden not in each]
    for _ in range(20):
        weights = weights_under(tables, names, random_prior(rng, frame.nunique().tolist(), "full"), 1.0)
        best = max(allowed, key=lambda each: sum(weights[pair] for pair in each))
        assert set(tree.kept) <= best <= set(tree.kept + tree.undecided)
    reasons = tree.edges.set_index(["u", "v"]).reason
    assert (reasons[required], reasons[forbidden]) == ("assumed", "forbidden")


def test_target_exact_keeps_most_of_what_vertex_priors_would():
    rng, totals = np.random.default_rng(0), {"vertices": 0, "exact": 0, "first-order": 0}
    for _ in range(60):
        frame = small_frame(rng, 6, 20)
        values = {
            pair: information(table + np.eye(table.size).reshape(*table.shape, *table.shape))
            for pair, table in pair_tables(frame, list(frame)).items()
        }
        beats = plane_dominance({pair: (each, each) for pair, each in values.items()})
        for e in values:
            rest = nx.Graph([f for f in values if f != e and not beats(e, f)])
            totals["vertices"] += not (set(e) <= set(rest) and nx.has_path(rest, *e))
        for method in ("exact", "first-order"):
            options = {"significance": None, "tolerance": 1e-3, "confidence": False, "extra_links": False}
            totals[method] += len(rt.learn(frame, method=method, **options).kept)
    print("edges kept in 60 data sets:", totals)
    assert 0.85 * totals["vertices"] <= totals["exact"] <= totals["vertices"]


@pytest.mark.parametrize("budget", [0, 20])
def test_an_unfinished_search_proves_no_lead(budget):
    """Here an edge leads under every prior at a vertex, but a prior inside the simplex takes it out."""
    rng, contested = np.random.default_rng(0), 0
    for _ in range(25):
        frame = small_frame(rng, 4, 12)
        hurried, tree = (rt.learn(frame, significance=None, budget=each, confidence=False) for each in (budget, 2000))
        assert set(hurried.kept) <= set(tree.kept)
        assert set(hurried.kept + hurried.undecided) >= set(tree.kept + tree.undecided)
        for edge in hurried.edges.query("reason == 'budget spent'").itertuples():
            found = tree.explain(edge.u, edge.v)
            contested += bool(found.inside and found.outside)
    assert contested
