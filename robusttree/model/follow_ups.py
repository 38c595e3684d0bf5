"""Follow-up questions in a model: which rows were not asked, and what it tells of a row that it has an answer."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import MISSING_STATE
from robusttree.data.counting.record import CountRecord
from robusttree.model.answer_rates import AnswerRates
from robusttree.model.levels import Levels, states_of_levels
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.pairs.screen.blanks import find_blanks_by_design


@dataclass(frozen=True)
class FollowUp:
    """The ``column`` is blank by design where the ``teller`` has one of the ``levels``."""

    column: str
    teller: str
    levels: tuple[int, ...]
    stray: float  # how often those rows answer all the same, against the others

    def not_asked(self, network: BayesNet) -> Array:
        """Mark the teller's levels."""
        return np.isin(np.arange(network.sizes[network.index[self.teller]]), self.levels)

    def by_level(self, network: BayesNet) -> Floats:
        """Return how often each of the teller's levels answers, against those that are asked."""
        return np.where(self.not_asked(network), self.stray, 1)


def find_follow_ups(counts: CountRecord, levels: Mapping[str, Levels]) -> tuple[FollowUp, ...]:
    """``levels`` has those of the measurements, unless they are just the bins.

    A code such as -9, which may stand for no answer, tells nothing. Some people just stop answering.
    """
    tables, found = counts.tables_without_target, []
    for each in find_blanks_by_design(tables, counts.rows):
        column, teller = (tables.variables[k] for k in (each.column, each.teller))
        states = [k for k in each.states if teller.states[k] not in counts.suspected_codes.get(teller.name, ())]
        if states:
            own = np.flatnonzero(np.isin(states_of_levels(teller, levels.get(teller.name)), states))
            found.append(FollowUp(column.name, teller.name, tuple(own.tolist()), float(f"{each.stray:.2g}")))
    return tuple(sorted(found, key=lambda each: (each.column, each.teller)))


def unknown_to(network: BayesNet, follow_ups: Iterable[FollowUp]) -> list[FollowUp]:
    """Return those that the network does not know of itself, as it does where being missing is a state."""
    return [x for x in follow_ups if MISSING_STATE not in network.variables[network.index[x.column]].states]


def rows_not_asked(network: BayesNet, follow_up: FollowUp, evidence: Evidence) -> Array:
    """Mark the rows in which all that the teller may be says so."""
    teller, not_asked = network.index[follow_up.teller], follow_up.not_asked(network)
    if teller in evidence.hints:
        return evidence.shares(network, teller)[~not_asked].sum(axis=0) == 0
    return np.append(not_asked, False)[evidence.codes[teller]]


def among_those_asked(
    network: BayesNet,
    follow_ups: Sequence[FollowUp],
    evidence: Evidence,
    asked: str | None = None,
    rates: Sequence[AnswerRates] = (),
) -> Evidence:
    """Add that a row was asked each question that it has answered, and the ``asked`` one.

    Nobody who does not smoke has a number of cigarettes. So no link shows that this number tells who smokes.
    The ``rates`` count only for the columns that a row has. The asked one may have been left out at random.
    """
    answered: dict[int, Array] = {}
    rules: list[FollowUp | AnswerRates] = [*unknown_to(network, follow_ups), *rates]
    for each in rules:
        column, teller = network.index[each.column], network.index[each.teller]
        has_answer = (evidence.codes[column] >= 0) | (each.column == asked and isinstance(each, FollowUp))
        if column in evidence.hints:
            has_answer |= evidence.hints[column].any(axis=0)
        if (rows := has_answer & (evidence.codes[teller] < 0)).any():
            own = np.outer(np.log(each.by_level(network)), rows)
            answered[teller] = np.minimum(answered.get(teller, 0), own)
    hints = {k: own + evidence.hints.get(k, 0) for k, own in answered.items()}
    return replace(evidence, hints={**evidence.hints, **hints})
