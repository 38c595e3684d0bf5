"""A tree's or a network's probabilities, with all that is needed to read new rows for them."""

from dataclasses import dataclass, replace
from enum import StrEnum
from functools import cached_property

import numpy as np
from scipy.special import softmax

from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import RARE_STATE, Variable
from robusttree.data.labels import plain_number
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, quoted
from robusttree.model.answer_rates import AnswerRates
from robusttree.model.bin_tables import ConditionalTable, tables_on_bins
from robusttree.model.bounds import TreeCounts
from robusttree.model.derived import Derived, source_range, within
from robusttree.model.follow_ups import FollowUp, among_those_asked
from robusttree.model.inference import posterior
from robusttree.model.intervals import CONSTANTS
from robusttree.model.levels import level_means
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.model.outside_columns import Cases, OutsideColumn, cases_of, probabilities_of_cases
from robusttree.model.reliability import Observed, Reliability, measure_reliability
from robusttree.model.sampling import draws_of_the_page
from robusttree.model.score import Score, class_probabilities
from robusttree.names import Pair

_MOST_WAYS = 1_000_000  # rows; past these, a range counts only in the tree's own part of a calibrated answer


class ModelKind(StrEnum):
    TREE = "tree"
    NETWORK = "network"  # whose arcs a search has found
    DAG = "dag"  # whose arcs the user gave
    IMPORTED = "imported"  # from another tool's file, with its probabilities


@dataclass(frozen=True, eq=False, kw_only=True)
class FittedModel:
    """The record that a ``Model`` wraps."""

    kind: ModelKind
    network: BayesNet
    names: tuple[str, ...]  # in file order
    options: ReadOptions
    paths: tuple[str, ...] = ()  # of the data, which saving must not overwrite
    score: Score | None = None  # if set, it gives the target's probabilities
    outside: tuple[OutsideColumn, ...] = ()
    target: str | None = None  # in a tree it is the first node, and a parent of all others
    settled: frozenset[Pair] = frozenset()  # the arcs whose direction is known
    checked_on: Observed | Reliability | None = None  # for intervals; a file of release 0.4 has none
    counted: TreeCounts | None = None  # for a tree's bounds
    derived: tuple[Derived, ...] = ()
    follow_ups: tuple[FollowUp, ...] = ()
    answer_rates: tuple[AnswerRates, ...] = ()

    @property
    def variables(self) -> list[Variable]:
        return self.network.variables

    @cached_property
    def tables(self) -> list[ConditionalTable]:
        return tables_on_bins(self.network)

    @cached_property
    def reliability(self) -> Reliability | None:
        checked_on = self.checked_on
        return measure_reliability(self.network, checked_on) if isinstance(checked_on, Observed) else checked_on

    @cached_property
    def draws(self) -> Array:
        """``[node, draw]``, seeded. They show how often some values come together."""
        return draws_of_the_page(self.network, CONSTANTS.draws)

    def with_questions_asked(self, evidence: Evidence, asked: str | None = None) -> Evidence:
        """A tree's answers stay those of its tables, which its bounds are about."""
        return (
            evidence
            if self.kind is ModelKind.TREE
            else among_those_asked(self.network, self.follow_ups, evidence, asked, self.answer_rates)
        )

    def cases(self, name: str) -> Cases | None:
        """None unless the name is that of a column that was joined, split or set aside."""
        return None if name in self.network.index else cases_of(name, self.variables, self.outside, self.options)

    def probabilities(self, evidence: Evidence, name: str) -> Array:
        """Return ``[row, state]`` for one column, given the rows' other cells.

        That is the network's posterior, added up from levels to states. There are two exceptions. A column that the
        reader joined or split is answered through its parts. And a tree's target is answered by its calibrated score,
        if it has one.
        """
        evidence = self.with_questions_asked(evidence, name)
        if cases := self.cases(name):
            return probabilities_of_cases(self.network, evidence, cases)
        place = self.network.index[name]
        if self.score is None or name != self.target:
            return self.network.nodes[place].by_state(posterior(self.network, evidence, place))
        others = replace(evidence, hints={k: own for k, own in evidence.hints.items() if k != place})
        found = self._calibrated(others, self.score)
        if place not in evidence.hints:
            return found
        return softmax(np.log(np.maximum(found, 1e-300)) + evidence.hints[place].T, axis=1)

    def _calibrated(self, evidence: Evidence, score: Score) -> Array:
        """The score takes only whole answers, so it is averaged over those that a range or a list leaves open."""
        is_open = {k: own.any(axis=0) & (evidence.codes[k] < 0) for k, own in sorted(evidence.hints.items())}
        node = next((k for k, rows in is_open.items() if rows.any()), None)
        if node is not None and evidence.size < _MOST_WAYS:
            shares = np.zeros((evidence.size, self.network.sizes[node]))
            shares[~is_open[node], 0] = 1
            shares[is_open[node]] = posterior(self.network, evidence.rows(np.flatnonzero(is_open[node])), node)
            rows, states = np.nonzero(shares)
            ways = evidence.rows(rows)
            ways.codes[node] = np.where(is_open[node][rows], states, ways.codes[node])
            weighted = shares[rows, states, None] * self._calibrated(ways, score)
            return np.add.reduceat(weighted, np.searchsorted(rows, np.arange(evidence.size)))
        found = class_probabilities(score, dict(zip(self.network.index, evidence.codes, strict=True)))
        known, columns = (evidence.codes[1:] >= 0).sum(axis=0), len(evidence.codes) - 1
        if len(rows := np.flatnonzero(known < columns)):
            share = _share_of_score(known[rows], columns)[:, None]
            scored, exact = np.log(np.maximum([found[rows], posterior(self.network, evidence.rows(rows), 0)], 1e-300))
            found[rows] = softmax(share * scored + (1 - share) * exact, axis=1)
        return found

    def expected_values(self, evidence: Evidence, variable: Variable) -> Floats:
        """Return each row's mean of a column of numbers, given its other cells and that it has a number."""
        place = self.network.index.get(variable.name)
        if place is None or (levels := self.network.nodes[place].levels) is None:
            values = values_of_states(variable)
            is_number = ~np.isnan(values)
            shares = self.probabilities(evidence, variable.name)[:, is_number]
            return shares @ values[is_number] / shares.sum(axis=1)
        shares = posterior(self.network, self.with_questions_asked(evidence, variable.name), place)
        shares = shares[:, : len(levels.means)]
        return self.agreeing(shares @ np.array(levels.means) / shares.sum(axis=1), evidence, variable)

    def agreeing(self, means: Floats, evidence: Evidence, variable: Variable) -> Floats:
        """Move a measurement's means into the range that its known copies and bands leave."""
        own = next((x for x in self.derived if variable.name in (x.column, x.source)), None)
        if own is None:
            return means
        names = [own.source, *(x.column for x in self.derived if x.source == own.source)]
        ends = source_range(self.derived, own.source, {name: self.known_values(evidence, name) for name in names})
        return within(means, *(ends if own.source == variable.name else map(own.of, ends)))

    def known_values(self, evidence: Evidence, name: str) -> Floats:
        """Return a measurement's numbers, or another column's states; NaN where a row has none."""
        place = self.network.index[name]
        node, codes = self.network.nodes[place], evidence.codes[place]
        return evidence.numbers(place) if node.levels else np.where((codes < 0) | node.is_missing[codes], np.nan, codes)


def values_of_states(variable: Variable) -> Floats:
    """Return the number that each state stands for, or NaN, as for "Don't know". A column of no numbers is refused."""
    if variable.typical:
        return np.append(level_means(variable, None), [np.nan] * (len(variable.states) - len(variable.typical)))
    if not variable.scale or not all(map(plain_number, variable.scale)):
        raise InputError(f"--numbers: {quoted(variable.name)} does not hold numbers, so it has no expected value.")
    return np.array([float(state) if state in variable.scale else np.nan for state in variable.states])


def likeliest_answers(variable: Variable, probabilities: Array) -> Array:
    """Return each row's likeliest state. The pool of rare answers is no answer that anybody gives."""
    is_pool = np.array([variable.pools and state == RARE_STATE for state in variable.states])
    return (probabilities - is_pool).argmax(axis=1)


def _share_of_score(known: Array, columns: int) -> Array:
    """The score's weights were fitted for whole rows. Given one column, the network has the data's own shares.

    Given more, it counts their noise and their overlap in full, so its share falls quickly.
    """
    return 1 - (1 - (known - 1).clip(0) / max(columns - 1, 1)) / np.sqrt(np.maximum(known, 1))
