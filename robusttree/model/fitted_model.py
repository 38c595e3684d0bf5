"""A tree's or a network's probabilities, with all that is needed to read new rows for them."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import softmax

from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import RARE_STATE, Variable
from robusttree.data.labels import plain_number
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, quoted
from robusttree.model.bin_tables import ConditionalTable, tables_on_bins
from robusttree.model.inference import posterior
from robusttree.model.intervals import Observed, Reliability, measure_misfit
from robusttree.model.levels import level_means
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.model.outside_columns import Cases, OutsideColumn, cases_of, probabilities_of_cases
from robusttree.model.score import Score, class_probabilities
from robusttree.names import Pair


@dataclass(frozen=True, eq=False)
class FittedModel:
    """The record that a ``Model`` wraps."""

    network: BayesNet
    names: tuple[str, ...]  # in file order
    options: ReadOptions
    paths: tuple[str, ...] = ()  # of the data, which saving must not overwrite
    score: Score | None = None  # if set, it gives the target's probabilities
    outside: tuple[OutsideColumn, ...] = ()
    target: str | None = None  # in a tree it is the first node, and a parent of all others
    settled: frozenset[Pair] | None = None  # the arcs whose direction is known; None in a tree
    checked_on: Observed | Reliability | None = None  # for intervals

    @property
    def variables(self) -> list[Variable]:
        return self.network.variables

    @cached_property
    def tables(self) -> list[ConditionalTable]:
        return tables_on_bins(self.network)

    @cached_property
    def reliability(self) -> Reliability | None:
        return (
            measure_misfit(self.network, self.checked_on) if isinstance(self.checked_on, Observed) else self.checked_on
        )

    def cases(self, name: str) -> Cases | None:
        """None unless the name is that of a column that was joined, split or set aside."""
        return None if name in self.network.index else cases_of(name, self.variables, self.outside, self.options)

    def probabilities(self, evidence: Evidence, name: str) -> Array:
        """Return ``[row, state]`` for one column, given the rows' other cells."""
        if cases := self.cases(name):
            return probabilities_of_cases(self.network, evidence, cases)
        place = self.network.index[name]
        if self.score is None or name != self.target:
            return self.network.nodes[place].by_state(posterior(self.network, evidence, place))
        found = class_probabilities(self.score, dict(zip(self.network.index, evidence.codes, strict=True)))
        known, columns = (evidence.codes[1:] >= 0).sum(axis=0), len(evidence.codes) - 1
        if len(rows := np.flatnonzero(known < columns)):
            share = _share_of_score(known[rows], columns)[:, None]
            scored, exact = np.log(np.maximum([found[rows], posterior(self.network, evidence.rows(rows), 0)], 1e-300))
            found[rows] = softmax(share * scored + (1 - share) * exact, axis=1)
        return found

    def expected_values(self, evidence: Evidence, variable: Variable) -> Floats:
        """Return each row's mean of a column of numbers, given its other cells and that it has a number."""
        place = self.network.index.get(variable.name)
        if place is not None and (levels := self.network.nodes[place].levels):
            shares, values = posterior(self.network, evidence, place)[:, : len(levels.means)], np.array(levels.means)
        else:
            values = values_of_states(variable)
            is_number = ~np.isnan(values)
            shares, values = self.probabilities(evidence, variable.name)[:, is_number], values[is_number]
        return shares @ values / shares.sum(axis=1)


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
