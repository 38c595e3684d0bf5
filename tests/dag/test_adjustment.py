"""What to adjust for, against every set of columns in linear models whose effects are known exactly."""

from itertools import chain, combinations, pairwise

import numpy as np
import pytest

from robusttree.dag.adjustment import Adjustment
from robusttree.dag.graph import Dag
from robusttree.dag.syntax import read_dag


def random_case(rng):
    names = list("abcdefg")[: rng.integers(3, 8)]
    pairs = list(combinations(names, 2))
    cause, outcome, *others = rng.permutation(names).tolist()
    dag = Dag(
        nodes=tuple(names),
        arcs=tuple(pair for pair in pairs if rng.random() < 0.45),
        confounded=tuple(pair for pair in pairs if rng.random() < 0.06),
        hidden=tuple(name for name in others if rng.random() < 0.25),
    )
    return Adjustment(dag, *(sorted([cause, outcome]) if rng.random() < 0.85 else [cause, outcome]))


def valid_sets(case, rng):
    """Those for which the regression's slope is the sum of the products along the causal paths."""
    graph = case.dag.graph()
    place = {node: k for k, node in enumerate(graph)}
    slopes = np.zeros((len(place),) * 2)
    for u, v in graph.edges:
        slopes[place[v], place[u]] = rng.uniform(0.5, 1.5) * rng.choice([-1, 1])
    total = np.linalg.inv(np.eye(len(place)) - slopes)
    covariance, x, y = total @ total.T, place[case.cause], place[case.outcome]
    free = [name for name in case.dag.observed if name not in (case.cause, case.outcome)]
    found = {}
    for chosen in chain.from_iterable(combinations(free, k) for k in range(len(free) + 1)):
        given = [x, *map(place.get, chosen)]
        slope = np.linalg.solve(covariance[np.ix_(given, given)], covariance[given, y])[0]
        found[frozenset(chosen)] = abs(slope - total[y, x]) < 1e-9
    return found


def test_a_set_is_found_exactly_if_there_is_one_and_it_is_valid(rng):
    refused = 0
    for _ in range(400):
        case = random_case(rng)
        valid = valid_sets(case, rng)
        best = case.best()
        refused += best is None
        assert not any(valid.values()) if best is None else valid[frozenset(best)], case
        for chosen, is_valid in valid.items():
            assert (case.forbidden.isdisjoint(chosen) and case.closes_back_doors(chosen)) == is_valid, (case, chosen)
    assert 40 < refused < 300


def test_the_named_path_is_open_and_no_effect(rng):
    paths = 0
    for _ in range(300):
        case = random_case(rng)
        graph = case.dag.graph()
        given = [name for name in case.dag.observed if name not in case.forbidden and rng.random() < 0.5]
        if not case.closes_back_doors(given):
            path, paths = case.open_path(given), paths + 1
            assert (path[0], path[-1], len(set(path))) == (case.cause, case.outcome, len(path))
            assert all(graph.has_edge(u, v) or graph.has_edge(v, u) for u, v in pairwise(path))
            assert not all(graph.has_edge(*arc) for arc in pairwise(path))
            for three in zip(path, path[1:], path[2:], strict=False):
                is_collider = graph.has_edge(*three[:2]) and graph.has_edge(three[2], three[1])
                assert case.colliders(list(three), given) if is_collider else three[1] not in given
    assert paths > 50


@pytest.mark.parametrize(
    ("text", "best"),
    [
        ("instrument -> x -> m -> y; z -> {x y}; w -> y; v -> m", ["z", "w", "v"]),
        ("u [latent]; u -> z -> x -> y; u -> y", ["z"]),
        ("x -> y; x <-> m; m <-> y", []),
    ],
)
def test_the_causes_of_the_outcome_are_taken_and_those_of_the_cause_alone_are_not(text, best):
    assert Adjustment(read_dag(text), "x", "y").best() == best
