"""The compiled score, search and directions: against the plain score, brute force and pgmpy.

Like all tests, they run with Numba's bounds checks on.
"""

import itertools
import subprocess
import sys
import threading

import networkx as nx
import numba
import numpy as np
import pytest
from pgmpy.base import DAG

from robusttree.network import search as searching
from robusttree.network.core import compiling, records
from robusttree.network.core.records import Cache, Order, Scratch
from robusttree.network.core.tasks import Task, announcing_compilation, weigh
from robusttree.network.knowledge import Knowledge
from robusttree.network.score import core_rows, gain_and_penalty
from robusttree.network.scored_rows import ScoredRows
from robusttree.network.search import Search, choices_of, fixed_directions
from tests.network.plain_score import PlainScore, set_of
from tests.oracles import DATASETS, ROOT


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


def search_of(rows):
    size, core = len(rows.states), core_rows(rows, for_search=True)
    none = np.zeros((size, size), bool)
    costs = np.full(none.shape, np.log(size))
    return Search(core, choices_of(core, ~np.eye(size, dtype=bool), Knowledge(none, none, none), costs))


def family(score, child, parents):
    return score.of_family(child, set_of(parents)) - len(parents) * np.log(len(score.sizes))


def total(score, network):
    return sum(family(score, child, own) for child, own in enumerate(network))


def best_network(search):
    return search.best_parents(search.best_orders(lambda _: None)[0])


def test_bounds_are_checked():
    assert numba.config.BOUNDSCHECK
    rows = core_rows(mixed_rows(0, 4))
    with pytest.raises(IndexError):
        weigh(rows, Scratch.for_rows(rows), 0, np.array([4]))


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(8))
def test_scores_and_gains_are_those_of_the_formula(seed, weighted):
    rows = mixed_rows(seed, 7, weighted=weighted, numbers=seed / 7)
    score = PlainScore(rows)
    for child, count, for_search in itertools.product(range(7), (0, 1, 4), (False, True)):
        core, (other, *parents) = core_rows(rows, for_search=for_search), [(child + k) % 7 for k in range(1, count + 2)]
        before, after = (
            plain_set_score(rows, [child, *x]) - plain_set_score(rows, x) for x in (parents, [*parents, other])
        )
        assert score.of_family(child, set_of(parents)) == pytest.approx(before)
        assert np.subtract(*weigh(core, Scratch.for_rows(core), child, np.array(parents, np.int64))) == pytest.approx(
            before
        )
        assert np.subtract(*gain_and_penalty(core, other, child, parents)) == pytest.approx(after - before, abs=1e-6)


def grown_and_shrunk(score, child, earlier):
    """Return every set that this can end in. Two tables can be the same, and so tie."""

    def grown(parents):
        return [parents | {k} for k in earlier if k not in parents]

    def shrunk(parents):
        return [parents - {k} for k in parents]

    def ends(parents, steps):
        scores = {step: family(score, child, step) for step in steps(parents)}
        best = max(scores.values(), default=-np.inf)
        if best <= family(score, child, parents) + 1e-6:
            return {parents}
        return {end for step, own in scores.items() if own > best - 1e-6 for end in ends(step, steps)}

    return {end for largest in ends(frozenset(), grown) for end in ends(largest, shrunk)}


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("seed", range(9))
def test_after_any_moves_each_column_has_the_parents_that_growing_and_shrinking_give(seed, weighted):
    rows = mixed_rows(seed, 10, weighted=weighted, numbers=seed % 3 / 2)
    search, score = search_of(rows), PlainScore(rows)
    order = search.start_order(seed)
    for task in (Task.CHOOSE_PARENTS, Task.DRAW, Task.CLIMB):
        found, columns = search._do(task, order), order.columns.tolist()
        network = [frozenset(order.parents[child, : order.counts[child]].tolist()) for child in range(10)]
        for child, parents in enumerate(network):
            assert parents in grown_and_shrunk(score, child, columns[: columns.index(child)])
        assert found == pytest.approx(total(score, network))


@pytest.mark.parametrize("seed", range(6))
def test_a_climb_ends_where_no_single_move_helps(seed):
    search = search_of(mixed_rows(seed, 8, numbers=seed % 3 / 2))
    order = search.start_order(seed)
    reached, columns = search.climb(order, patience=12), order.columns.tolist()
    for column, place in itertools.product(range(8), range(8)):
        others = [other for other in columns if other != column]
        moved = Order.of(np.array([*others[:place], column, *others[place:]]), 0)
        assert search._do(Task.CHOOSE_PARENTS, moved) <= reached + 1e-6


def best_of_all(score, size):
    """By dynamic programming over the sets of columns."""
    sets = [x for k in range(size + 1) for x in itertools.combinations(range(size), k)]
    best, among = {(): 0.0}, {}
    for own in sets:
        for child in set(range(size)) - set(own):
            fewer = (among[child, tuple(k for k in own if k != x)] for x in own)
            among[child, own] = max([family(score, child, own), *fewer])
        rests = ((child, tuple(k for k in own if k != child)) for child in own)
        best[own] = max((best[rest] + among[child, rest] for child, rest in rests), default=0.0)
    return best[sets[-1]]


@pytest.mark.parametrize("seed", range(30))
def test_the_search_finds_the_best_of_all_networks(seed):
    rows = mixed_rows(seed, 5 + seed % 2, numbers=seed % 3 / 2)
    score = PlainScore(rows)
    assert total(score, best_network(search_of(rows))) == pytest.approx(best_of_all(score, len(rows.states)), abs=1e-6)


def test_the_moves_alone_find_it_nine_times_in_ten():
    missed = 0
    for seed in range(30):
        rows = mixed_rows(seed, records.FEW_COLUMNS + 1, numbers=seed % 3 / 2)
        score = PlainScore(rows)
        missed += total(score, best_network(search_of(rows))) < best_of_all(score, len(rows.states)) - 1e-6
    assert missed <= 3


def test_a_link_is_drawn_as_often_as_its_score_says():
    rng = np.random.default_rng(3)
    values = rng.normal(size=(2, 300))
    values[1] += 0.11 * values[0]
    rows = ScoredRows((values > 0).astype(int), values, np.ones(2, bool), None)
    search, score = search_of(rows), PlainScore(rows)
    odds = np.exp((family(score, 1, [0]) - family(score, 1, [])) / 2)
    links, arrows = search.draw(search.best_orders(lambda _: None), lambda _: None)
    assert 0.2 < odds < 5 and links[0, 1] == pytest.approx(odds / (1 + odds), abs=0.08) and not arrows.any()


def test_neither_the_threads_nor_the_cache_change_a_result(monkeypatch):
    def result(threads):
        monkeypatch.setattr(searching, "cores", lambda: threads)
        search = search_of(mixed_rows(1, 14))
        orders = search.best_orders(lambda _: None)
        return search.best_parents(orders[0]), np.array(search.draw(orders, lambda _: None)).tolist()

    expected = result(1)
    assert result(3) == expected
    monkeypatch.setattr(records, "_SLOTS", 1024)
    assert len(Cache.empty().keys) == 1024 and result(2) == expected


def test_a_number_may_have_sixteen_parents_and_a_wide_category_keeps_its_link():
    rng = np.random.default_rng(0)
    values, states = rng.normal(size=(20, 4000)), np.zeros((20, 4000), int)
    states[1] = rng.integers(0, 60, 4000)
    values[0] += values[4:].sum(axis=0)
    values[2] += rng.normal(size=60)[states[1]]
    rows = ScoredRows(states, values, np.arange(20) != 1, None)
    network = best_network(search_of(rows))
    assert network[0] == list(range(4, 20)) and (network[1], network[2]) in (([2], []), ([], [1]))
    narrowed, whole = (gain_and_penalty(core_rows(rows, for_search=x), 1, 2, []) for x in (True, False))
    assert narrowed == pytest.approx(whole, rel=0.005)


def test_progress_is_reported_and_ctrl_c_stops_the_threads(monkeypatch):
    search, shares = search_of(mixed_rows(0, 12)), []
    orders, threads = search.best_orders(lambda _: None), threading.active_count()
    monkeypatch.setattr(searching, "DRAWS_A_CHAIN", 10**6)

    def report(share):
        shares.append(share)
        if len(shares) == 2:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        search.draw(orders, report)
    assert 0 < shares[0] <= shares[1] < 0.5 and threading.active_count() == threads


def test_with_no_folder_to_write_to_it_is_compiled_all_the_same_and_says_so(capsys, monkeypatch):
    monkeypatch.setattr(compiling.Announcer, "has_spoken", False)
    monkeypatch.setattr(numba.core.caching.CacheImpl, "_locator_classes", [])
    with announcing_compilation():
        assert compiling.cached(lambda x: x + 1)(1) == 2
    assert capsys.readouterr().err.count("Compiling the search") == 1


def test_only_a_search_imports_numba_and_no_everyday_command_scipy_s_slow_statistics(tmp_path):
    stored = ROOT / "tests" / "files" / "released" / "0.4.0" / "penguins-network.json"
    program = f"""
import sys, robusttree as rt
from click.testing import CliRunner
from robusttree.cli import main
learn, query = ["learn", {str(DATASETS / "vote.csv")!r}], ["query", {str(stored)!r}, "sex"]
for arguments in (["--help"], ["network", "--help"], learn, query):
    assert CliRunner().invoke(main, arguments).exit_code == 0
print(rt.load({str(stored)!r}), "numba" in sys.modules or "scipy.stats" in sys.modules)
"""
    assert (
        subprocess.run([sys.executable, "-c", program], capture_output=True, check=True, cwd=ROOT).stdout.split()[-1]
        == b"False"
    )


def random_network(rng, size):
    order = rng.permutation(size).tolist()
    return [[u for u in order[: order.index(v)] if rng.random() < 0.45] for v in range(size)]


def arcs_of(network):
    return [(u, v) for v, own in enumerate(network) for u in own]


def fixed_arcs(network, known=()):
    certain = np.zeros((len(network),) * 2, bool)
    for u, v in known:
        certain[v, u] = True
    return {(u, v) for v, u in np.argwhere(fixed_directions(network, certain)).tolist()}


@pytest.mark.parametrize("seed", range(20))
def test_cpdags_are_pgmpys(seed):
    network = random_network(np.random.default_rng(seed), 8)
    assert fixed_arcs(network) == set(DAG(arcs_of(network)).to_pdag().directed_edges)


def colliders(arcs):
    links = set(map(frozenset, arcs))
    return {
        (frozenset((a, b)), v) for (a, v), (b, w) in itertools.combinations(arcs, 2) if v == w and {a, b} not in links
    }


@pytest.mark.parametrize("seed", range(25))
def test_equivalent_networks_tie_and_share_just_the_fixed_arcs_also_with_knowledge(seed):
    rng = np.random.default_rng(seed)
    network, rows = random_network(rng, 5), core_rows(mixed_rows(seed, 5))
    arcs, shared = arcs_of(network), set(arcs_of(network))
    known = [arc for arc in arcs if rng.random() < 0.25]

    def score(parents):
        return sum(
            np.subtract(*weigh(rows, Scratch.for_rows(rows), v, np.array(own, np.int64)))
            for v, own in enumerate(parents)
        )

    for other in itertools.product(*((arc, arc[::-1]) for arc in arcs)):
        if nx.is_directed_acyclic_graph(nx.DiGraph(other)) and colliders(other) == colliders(arcs):
            assert score([[u for u, w in other if w == v] for v in range(5)]) == pytest.approx(score(network))
            shared &= set(other) if set(known) <= set(other) else shared
    assert fixed_arcs(network, known) == shared
