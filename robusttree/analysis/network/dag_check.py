"""What the data says of a DAG: which of its independences it contradicts, and the few links that would mend that."""

import math
import statistics
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import networkx as nx

from robusttree import defaults
from robusttree.adjusted.independence import Dependence, Tests
from robusttree.analysis.network.structure import MOST_MISSING, WEAKEST_MISSING, Check, DagCheck, MissingLink
from robusttree.dag.graph import Dag
from robusttree.dag.independences import Independence, implied_independences
from robusttree.data.counting.runner import Progress
from robusttree.names import Pair

_MOST_WORK = 1.5e11  # of the tests, in about multiplications; the search for links may take half as much again
_SUREST = 10  # contradicted pairs, of which one is added in each round
_MOST_ROUNDS = 2 * MOST_MISSING


@dataclass(frozen=True)
class _Checker:
    dag: Dag
    tests: Tests
    index: dict[str, int]  # of the columns in the tests' sample
    order: list[str]
    level: float  # of one test

    def test(self, u: str, v: str, given: Sequence[str]) -> Dependence:
        return self.tests.of(self.index[u], self.index[v], [self.index[name] for name in given])

    def with_arcs(self, arcs: Sequence[Pair]) -> Dag:
        return replace(self.dag, arcs=(*self.dag.arcs, *arcs))

    def contradicted(self, added: Sequence[Pair], pairs: set[frozenset[str]]) -> list[Independence]:
        """Return those of the DAG with more arcs, the surest first. Only these pairs are tested.

        The order of the nodes changes no more than it must, so that most tests stay the same.
        """
        dag, place = self.with_arcs(added), {name: k for k, name in enumerate(self.order)}
        order = [x for x in nx.lexicographical_topological_sort(dag.graph(), lambda x: place.get(x, -1)) if x in place]
        found = {x: self.test(*x).log_p for x in implied_independences(dag, order) if frozenset(x[:2]) in pairs}
        return sorted((x for x in found if found[x] < math.log(self.level)), key=found.__getitem__)

    def given_both_ends(self, dag: Dag, pair: Pair, more: Sequence[str] = ()) -> Dependence:
        parents = {parent for parent, child in dag.observed_arcs if child in pair}
        return self.test(*pair, sorted(parents.union(more).difference(pair)))


def check_dag(
    dag: Dag, tests: Tests, index: dict[str, int], closeness: Callable[[str, str], float], progress: Progress
) -> DagCheck:
    """Test each independence that the DAG implies, at Bonferroni's level.

    Where there is too much work, the tests are left out whose pair is least linked by itself, as ``closeness`` has it.
    """
    order = dag.order()
    implied = list(implied_independences(dag, order))
    checker = _Checker(dag, tests, index, order, defaults.SIGNIFICANCE / max(len(implied), 1))
    found = _within_the_limit(checker, implied, closeness, progress)
    checks = [
        Check(*x, strength=own.strength, p_value=own.p_value, contradicted=own.p_value < checker.level)
        for x, own in sorted(found.items(), key=lambda each: (each[1].log_p, each[0]))
        if own.freedom
    ]
    progress("Looking for missing links", 0.0)
    missing, left = _missing_links(checker, {frozenset(x[:2]) for x in found})
    unseen = [own.least_seen(checker.level) for own in found.values() if own.freedom]
    return DagCheck(
        checks=tuple(checks),
        missing_links=tuple(missing),
        left=left,
        untestable=len(found) - len(checks),
        left_out=len(implied) - len(found),
        inseparable=math.comb(len(order), 2) - len(dag.observed_arcs) - len(implied),
        unseen=(round(statistics.median(unseen), 6), round(max(unseen), 6)) if unseen else None,
    )


def _within_the_limit(
    checker: _Checker, implied: list[Independence], closeness: Callable[[str, str], float], progress: Progress
) -> dict[Independence, Dependence]:
    """The closest pairs go first, in ever larger batches. Within one, the tests that share a smoother come together."""
    waiting, found = sorted(implied, key=lambda each: -closeness(each.u, each.v)), dict[Independence, Dependence]()
    while len(found) < len(waiting):
        for each in sorted(waiting[len(found) : 4 * len(found) + 1000], key=lambda x: (x.given, x.v)):
            if checker.tests.work > _MOST_WORK:
                return found
            found[each] = checker.test(*each)
            if len(found) % 100 == 1:
                progress("Checking the DAG", max(len(found) / len(waiting), checker.tests.work / _MOST_WORK))
    return found


def _missing_links(checker: _Checker, pairs: set[frozenset[str]]) -> tuple[list[MissingLink], int]:
    """Return the links, the strongest first, and how many independences stay contradicted once they are added.

    One missing arc contradicts many pairs, and is the one that stays linked given the parents of both its ends. So
    the surest such pair is added, in the direction that leaves fewer contradicted, and all are tested again.
    """
    added, passed_over, left = list[Pair](), set[frozenset[str]](), checker.contradicted([], pairs)
    for _ in range(_MOST_ROUNDS):
        dag, open_ones = checker.with_arcs(added), [x for x in left if frozenset(x[:2]) not in passed_over]
        if not open_ones or len(added) == MOST_MISSING or checker.tests.work > 1.5 * _MOST_WORK:
            break
        direct = {(x.u, x.v): checker.given_both_ends(dag, (x.u, x.v), x.given) for x in open_ones[:_SUREST]}
        passed_over |= {frozenset(x) for x, own in direct.items() if own.strength < WEAKEST_MISSING}
        if strong := [x for x in direct if frozenset(x) not in passed_over]:
            (u, v), graph = min(strong, key=lambda pair: direct[pair].log_p), dag.graph()
            ways = [arc for arc in ((u, v), (v, u)) if not nx.has_path(graph, arc[1], arc[0])]
            results = {arc: checker.contradicted([*added, arc], pairs) for arc in ways}
            added.append(min(ways, key=lambda arc: len(results[arc])))
            left = results[added[-1]]
    for arc in list(added) if len(added) > 1 else ():
        others = [each for each in added if each != arc]
        if checker.tests.work <= 1.5 * _MOST_WORK and set(without := checker.contradicted(others, pairs)) <= set(left):
            added, left = others, without
    mended = checker.with_arcs(added)
    found = {arc: checker.given_both_ends(mended, arc) for arc in added}
    named = [arc for arc in added if found[arc].strength >= WEAKEST_MISSING and found[arc].p_value < checker.level]
    links = [MissingLink(*arc, found[arc].strength, found[arc].sign, found[arc].p_value) for arc in named]
    return sorted(links, key=lambda link: -link.strength), len(
        left if named == added else checker.contradicted(named, pairs)
    )
