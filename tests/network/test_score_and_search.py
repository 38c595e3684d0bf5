"""The score, the search and the patterns, against plain versions, brute force and pgmpy."""

import itertools
from random import Random

import networkx as nx
import numpy as np
import pytest
from pgmpy.base import DAG

from robusttree.network.column_sets import members, set_of
from robusttree.network.knowledge import Knowledge
from robusttree.network.orders import Order, arcs_of
from robusttree.network.parents import ParentChooser
from robusttree.network.score import Score
from robusttree.network.scored_rows import ScoredRows
from robusttree.network.search import fixed_parents, start_orders


def mixed_rows(seed, columns, rows=400, weighted=False, numbers=0.5):
    rng = np.random.default_rng(seed)
    values = rng.normal(size=(columns, rows))
    for child in range(columns):
        values[child] += (rng.uniform(0.4, 1, child) * (rng.random(child) < 0.5)) @ values[:child]
    sizes = rng.choice([2, 3, 7], columns, p=[0.5, 0.4, 0.1])
    states = np.array([x.argsort().argsort() * size // rows for x, size in zip(values, sizes, strict=True)])
    return ScoredRows(states, values, rng.random(columns) < numbers, rng.uniform(0.2, 2, rows) if weighted else None)


def plain_set_score(rows, columns):
    n, categories = rows.row_weights.sum(), [k for k in columns if not rows.is_number[k]]
    cells = np.unique(np.vstack([rows.states[categories], 0 * rows.states[0]]), axis=1, return_inverse=True)[1]
    counts, sizes = np.bincount(cells.ravel(), rows.row_weights), [len(set(rows.states[k])) for k in categories]

    def log_det(chosen):
        if not chosen:
            return 0
        covariance = np.atleast_2d(np.cov(np.vstack([rows.predictors(k) for k in chosen]), aweights=rows.row_weights))
        spread = np.sqrt(covariance.diagonal())
        return np.linalg.slogdet(0.9999 * covariance / np.outer(spread, spread) + 1e-4 * np.eye(len(spread)))[1]

    k, o = sum(sizes) - len(sizes), len(columns) - len(categories)
    price = np.log(n) * (np.prod(sizes) / 4 + 3 / 8 * (o * k + o * (o - 1) / 2))
    return counts @ np.log(counts) - n / 2 * (log_det(columns) - log_det(categories)) - price


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_scores_and_gains_are_those_of_the_formula(seed, weighted):
    rows = mixed_rows(seed, 7, weighted=weighted, numbers=seed / 7)
    score = Score(rows)
    for child, count in itertools.product(range(7), (0, 1, 4)):
        others = [(child + step) % 7 for step in range(1, 7)]
        parents, candidates = others[:count], others[count:]
        plain = [
            plain_set_score(rows, [child, *x]) - plain_set_score(rows, x)
            for x in (parents, *([*parents, k] for k in candidates))
        ]
        assert score.of_family(child, set_of(parents)) == pytest.approx(plain[0])
        gains = score.gains(child, set_of(parents), np.array(candidates))
        assert gains == pytest.approx(np.subtract(plain[1:], plain[0]), abs=1e-6)


def chooser_of(rows):
    size = len(rows.states)
    none = np.zeros((size, size), bool)
    chooser = ParentChooser(
        Score(rows), ~np.eye(size, dtype=bool), none, np.full(none.shape, np.log(size)), np.full(size, 3)
    )
    return chooser, Knowledge(none, none, none)


def total(chooser, network):
    return sum(
        chooser.score.of_family(v, own) - own.bit_count() * np.log(len(network)) for v, own in enumerate(network)
    )


@pytest.mark.parametrize("seed", range(30))
def test_the_search_finds_the_best_of_all_networks(seed):
    chooser, knowledge = chooser_of(mixed_rows(seed, 5, numbers=seed % 3 / 2))
    family = {
        (v, own): chooser.score.of_family(v, own) - own.bit_count() * np.log(5)
        for v in range(5)
        for own in range(32)
        if not own >> v & 1
    }
    best = max(
        sum(max(family[v, own] for own in range(32) if not own & ~set_of(order[:k])) for k, v in enumerate(order))
        for order in itertools.permutations(range(5))
    )
    assert total(chooser, start_orders(chooser, knowledge, lambda _: None)[0].best_parents()) == pytest.approx(
        best, abs=1e-6
    )


def test_the_moves_alone_find_it_nine_times_in_ten():
    missed = 0
    for seed in range(30):
        chooser, knowledge = chooser_of(mixed_rows(seed, 6, numbers=seed % 3 / 2))
        best = start_orders(chooser, knowledge, lambda _: None)[0].score
        chooser.tries_all = False
        missed += total(chooser, start_orders(chooser, knowledge, lambda _: None)[0].best_parents()) < best - 1e-6
    assert missed <= 3


@pytest.mark.parametrize("seed", range(4))
def test_each_place_of_a_move_has_the_score_of_that_order(seed):
    chooser, _ = chooser_of(mixed_rows(seed, 8))
    order = Order(chooser, [0] * 8, Random(seed))
    order.sweep(at_random=True)

    def afresh(columns):
        return sum(chooser.best(v, set_of(columns[:k])).score for k, v in enumerate(columns))

    assert order.score == pytest.approx(afresh(order.columns))
    for column in range(8):
        others = [other for other in order.columns if other != column]
        scores = [score for score, places in order._stretches(column) for _ in places]
        plain = [afresh([*others[:place], column, *others[place:]]) for place in range(8)]
        assert np.diff(scores) == pytest.approx(np.diff(plain), abs=1e-6)


def random_network(rng, size):
    order = rng.permutation(size).tolist()
    return [set_of(u for u in order[: order.index(v)] if rng.random() < 0.45) for v in range(size)]


@pytest.mark.parametrize("seed", range(20))
def test_patterns_are_pgmpys(seed):
    network = random_network(np.random.default_rng(seed), 8)
    theirs = DAG(arcs_of(network)).to_pdag()
    assert set(arcs_of(fixed_parents(network, [0] * 8))) == set(theirs.directed_edges)


def colliders(arcs):
    links = set(map(frozenset, arcs))
    return {
        (frozenset((a, b)), v) for (a, v), (b, w) in itertools.combinations(arcs, 2) if v == w and {a, b} not in links
    }


@pytest.mark.parametrize("seed", range(25))
def test_equivalent_networks_tie_and_share_just_the_fixed_arcs_also_with_knowledge(seed):
    rng = np.random.default_rng(seed)
    network, (chooser, _) = random_network(rng, 5), chooser_of(mixed_rows(seed, 5))
    arcs, shared = arcs_of(network), set(arcs_of(network))
    known = [set_of(u for u in members(own) if rng.random() < 0.25) for own in network]
    for other in itertools.product(*((arc, arc[::-1]) for arc in arcs)):
        if nx.is_directed_acyclic_graph(nx.DiGraph(other)) and colliders(other) == colliders(arcs):
            parents = [set_of(u for u, w in other if w == v) for v in range(5)]
            assert total(chooser, parents) == pytest.approx(total(chooser, network))
            shared &= set(other) if set(arcs_of(known)) <= set(other) else shared
    assert set(arcs_of(fixed_parents(network, known))) == shared
