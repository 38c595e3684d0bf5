"""The links that a tree leaves out: pairs outside it that no one or two neighbouring columns explain.

If the data were a tree, two columns would be independent given any column on the path between them. An extra link is
tested, not proved, and three columns together may still explain it.
"""

from dataclasses import dataclass, replace
from itertools import combinations

import numpy as np
from scipy.special import chdtri

from robusttree.arrays import Array, reciprocal
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.row_sample import MOST_ROWS
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.design_effects import total_of
from robusttree.pairs.findings.conditional_tests import ConditionalTests, Question
from robusttree.pairs.graph import Forest, Graph

_MOST_SEPARATORS = 8  # at each end
_ROWS_WITHOUT_SIEVE = 5_000_000  # times the pairs
_TESTED_A_COLUMN, _FEWEST_TESTED = 5, 1000  # pairs, after the sieve

Neighbours = list[set[int]]


@dataclass(frozen=True)
class FoundLink:
    question: Question  # with the columns that explain the most of it
    information: float
    p_value: float
    people: float


@dataclass(frozen=True)
class LinkSearch:
    links: list[FoundLink]  # strongest first
    reached_cap: bool


def find_extra_links(counts: CountRecord, pairs: Pairs, forest: Forest, significance: float) -> LinkSearch:
    """Raises ``RowsGone`` if the rows are needed and cannot be had."""
    tables, graph = counts.tables, pairs.graph.subgraph(np.flatnonzero(pairs.candidate & pairs.linked))
    graph = graph.subgraph(np.flatnonzero(~forest.holds(graph.u, graph.v)))
    level = significance / max(len(graph.u), 1)
    first, last = forest.first_steps(graph.u, graph.v)
    chosen = np.arange(len(first))
    if len(chosen) * min(counts.lines, MOST_ROWS) > _ROWS_WITHOUT_SIEVE:
        chosen = _sift(tables, graph, (first, last), level)
    if not len(chosen):
        return LinkSearch([], reached_cap=False)
    rows, intraclass = counts.sample, pairs.intraclass
    if intraclass is not None:  # a sample has fewer rows in each cluster
        intraclass = replace(intraclass, size=1 + (intraclass.size - 1) * rows.size / counts.lines)
    tests = ConditionalTests(tables, rows, intraclass, level, counts.options)
    waiting = _unexplained_by_their_paths(tests, graph.subgraph(chosen), first[chosen], last[chosen])
    neighbours: Neighbours = [set() for _ in forest.parent]
    for child in np.flatnonzero(forest.parent >= 0).tolist():
        _join(neighbours, child, int(forest.parent[child]))
    return _add_and_recheck(tests, neighbours, waiting)


def _sift(tables: PairTables, graph: Graph, inner: tuple[Array, Array], level: float) -> Array:
    """Return the pairs that depart most from what both inner columns imply, if they do so far more than is usual."""
    chosen, least = np.arange(len(graph.u)), np.full(len(graph.u), np.inf)
    for z in inner:
        found = departures(tables, graph.u[chosen], graph.v[chosen], z[chosen], level**0.5)
        least[chosen] = np.minimum(least[chosen], found)
        chosen = chosen[found > 1]
    most = max(_TESTED_A_COLUMN * graph.size, _FEWEST_TESTED)
    return np.sort(chosen[np.argsort(-least[chosen].round(6), kind="stable")[:most]])


def _unexplained_by_their_paths(
    tests: ConditionalTests, graph: Graph, first: Array, last: Array
) -> list[tuple[int, int]]:
    """Return the pairs that pass given the first, and given the last, inner column of their path, strongest first."""
    chosen, least = np.arange(len(first)), np.full(len(first), np.inf)
    for inner in (first, last):
        answers = tests.ask([Question(*graph.ends(k), (int(inner[k]),)) for k in chosen.tolist()])
        least[chosen] = np.minimum(least[chosen], answers.information)
        chosen = chosen[answers.passed]
    return list(map(graph.ends, chosen[np.argsort(-least[chosen], kind="stable")].tolist()))


def _add_and_recheck(tests: ConditionalTests, neighbours: Neighbours, waiting: list[tuple[int, int]]) -> LinkSearch:
    added: list[tuple[float, int, int]] = []
    for u, v in waiting:
        if len(added) == len(neighbours):
            break
        if (weakest := _weakest_test(tests, neighbours, u, v)) is not None:
            added.append((weakest[1], u, v))
            _join(neighbours, u, v)
    held = []
    for _, u, v in sorted(added):
        neighbours[u].remove(v)
        neighbours[v].remove(u)
        if (weakest := _weakest_test(tests, neighbours, u, v)) is not None:
            held.append(weakest)
            _join(neighbours, u, v)
    p_values = tests.p_values([question for question, _, _ in held]).tolist()
    links = [
        FoundLink(question, information, p, people)
        for (question, information, people), p in zip(held, p_values, strict=True)
    ]
    return LinkSearch(sorted(links, key=lambda link: -link.information), reached_cap=len(added) == len(neighbours))


def _join(neighbours: Neighbours, u: int, v: int) -> None:
    neighbours[u].add(v)
    neighbours[v].add(u)


def _separators(neighbours: Neighbours, end: int, other: int) -> list[int]:
    """Return the neighbours of one end that reach the other end without it, the nearest to that first."""
    reached, seen = [other], {end, other}
    for node in reached:
        new = sorted(neighbours[node] - seen)
        reached += new
        seen.update(new)
    return sorted([node for node in reached if node in neighbours[end]][:_MOST_SEPARATORS])


def _weakest_test(
    tests: ConditionalTests, neighbours: Neighbours, u: int, v: int
) -> tuple[Question, float, float] | None:
    """Return the test with the least information, that information and its rows; None if the pair fails any."""
    sides, found = (_separators(neighbours, u, v), _separators(neighbours, v, u)), []
    for size in (1, 2):
        questions = [Question(u, v, given) for given in sorted({x for side in sides for x in combinations(side, size)})]
        if not (answers := tests.ask(questions)).passed.all():
            return None
        found += list(zip(questions, answers.information.tolist(), answers.people.tolist(), strict=True))
    return min(found, key=lambda each: each[1], default=None)


def departures(tables: PairTables, u: Array, v: Array, z: Array, level: float) -> Array:
    """Return how far each pair's table is from the one that ``z`` implies. By chance, a share ``level`` exceeds 1."""
    found, sizes = np.zeros(len(u)), tables.sizes
    for size in np.unique(sizes[z]).tolist():
        chosen = np.flatnonzero(sizes[z] == size)
        for places, direct in tables.batches(u[chosen], v[chosen]):
            own, (height, width) = chosen[places], direct.shape[:2]
            left, right = tables.stacked(u[own], z[own], height, size), tables.stacked(v[own], z[own], width, size)
            left_totals, right_totals = left.sum(axis=0), right.sum(axis=0)
            p, q = left * reciprocal(left_totals), right * reciprocal(right_totals)
            rows = np.minimum(left_totals, right_totals)
            rows = rows * (total_of(direct) * reciprocal(rows.sum(axis=0)))
            expected = np.einsum("izk,jzk->ijk", p * rows, q)
            variance = np.einsum("izk,jzk->ijk", p * (1 - p) * rows, q * (1 - q))
            freedom = (height - 1) * (width - 1)
            statistic = total_of((direct - expected) ** 2 / (variance + 1e-6)) * freedom / (height * width)
            found[own] = statistic / chdtri(freedom, level)
    return found
