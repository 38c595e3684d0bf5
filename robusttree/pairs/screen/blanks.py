"""Follow-up questions: columns that are blank by design wherever another column has certain answers."""

import math
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robusttree import defaults
from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import MISSING_STATE
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.screen.independence import passes

STRAY_ANSWERS = 0.02  # how often those who were not asked may answer all the same, against everyone
_MOST_TRIED = 5
_LEAST_EXPLAINED = 0.5  # of the blanks in the rows that have the other column


@dataclass(frozen=True)
class Blanks:
    """The ``column`` is not asked where the ``teller`` has one of the ``states``."""

    column: int
    teller: int
    states: tuple[int, ...]
    stray: float  # how often those rows answer all the same, against the others


@dataclass(frozen=True)
class _Answers:
    """Counts for each state of all variables, one variable after the other. A missing state has no rows here."""

    tables: PairTables
    firsts: Array  # each variable's first state
    places: Array  # of the states in the joint table
    is_answer: Array

    @classmethod
    def of(cls, tables: PairTables) -> "_Answers":
        firsts = tables.sizes.cumsum() - tables.sizes
        places = np.arange(tables.sizes.sum()) + np.repeat(tables.starts - firsts, tables.sizes)
        return cls(tables, firsts, places, np.array([x != MISSING_STATE for v in tables.variables for x in v.states]))

    def states(self, column: int) -> slice:
        return slice(self.firsts[column], self.firsts[column] + self.tables.sizes[column])

    @property
    def totals(self) -> Floats:
        return self.tables.joint.diagonal()[self.places] * self.is_answer.astype(float)

    def with_any(self, column: int, chosen: Array | None = None) -> Floats:
        """Return the rows in which a column has one of the chosen states, or by default any answer."""
        own = self.places[self.states(column)][self.is_answer[self.states(column)] if chosen is None else chosen]
        return self.tables.joint[own].sum(axis=0)[self.places] * self.is_answer.astype(float)


def find_blanks_by_design(tables: PairTables, rows: float) -> list[Blanks]:
    """A column's first entry has the teller that explains most of its blanks. ``tables`` are not given a target.

    Further ones explain the blanks that this leaves, as where a follow-up question has a follow-up of its own.
    """
    answers = _Answers.of(tables)
    totals = answers.totals
    known = np.add.reduceat(totals, answers.firsts)
    gappy = np.flatnonzero(known < rows * (1 - 1e-9)).tolist()
    level, found = defaults.SIGNIFICANCE / max(len(gappy) * len(known), 1), list[Blanks]()
    for column in gappy:
        answered = answers.with_any(column)
        not_asked = answered <= STRAY_ANSWERS * totals * known[column] / rows
        tellers = _tellers(answers, column, answered, totals, not_asked, level, defaults.SIGNIFICANCE)
        if first := next(tellers, None):
            left = totals - answers.with_any(first.teller, np.array(first.states, np.intp))
            found += [first, *_tellers(answers, column, answered, left, not_asked, level, level)]
    return _with_inherited(found, answers, known / rows)


def _tellers(
    answers: _Answers, column: int, answered: Floats, totals: Floats, not_asked: Array, level: float, of_state: float
) -> Iterator[Blanks]:
    """Yield those that explain most of the blanks among the rows of ``totals``, the best first.

    A state counts if so many blanks would have a probability under ``of_state`` among those who were asked.
    """
    blank = np.maximum(totals - answered, 0)
    explained, all_blanks = np.add.reduceat([blank * not_asked, blank], answers.firsts, axis=1)
    tellers = np.flatnonzero(explained > _LEAST_EXPLAINED * all_blanks + 1e-9 * answers.totals.max())
    best_first = np.lexsort((answers.tables.sizes[tellers], -explained[tellers].round(9)))
    for teller in tellers[best_first][:_MOST_TRIED].tolist():
        own = answers.states(teller)
        if passes(np.stack([answered[own], blank[own]], axis=1)[..., None], level)[0]:
            is_asked = ~not_asked[own]
            by_chance = (blank[own] @ is_asked + 1) / ((blank + answered)[own] @ is_asked + 2)
            chosen = not_asked[own] & (blank[own] * math.log(by_chance) < math.log(of_state))
            stray = (answered[own] @ chosen + 0.5) / (totals[own] @ chosen + 1) / (1 - by_chance)
            yield Blanks(column, teller, tuple(np.flatnonzero(chosen).tolist()), min(stray, STRAY_ANSWERS))


def _with_inherited(found: list[Blanks], answers: _Answers, shares: Floats) -> list[Blanks]:
    """Whoever skips a question mostly skips its follow-ups too."""
    found, totals = list(found), answers.totals
    seen = {(each.column, each.teller) for each in found}
    for own in found:  # the list grows on the way
        for above in [x for x in found if x.column == own.teller and x.teller != own.column]:
            states = answers.firsts[above.teller] + np.array(above.states, np.intp)
            most = STRAY_ANSWERS * totals[states].sum() * shares[own.column]
            if (own.column, above.teller) not in seen and answers.with_any(own.column)[states].sum() <= most:
                seen.add((own.column, above.teller))
                found.append(Blanks(own.column, above.teller, above.states, above.stray))
    return found
