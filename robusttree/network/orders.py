"""An order of the columns, in which each takes its parents from those before it, and the moves that change it.

Moving one column at a time to its best place is the best order score search of Andrews, Ramsey, Sanchez-Romero,
Camchong and Kummerfeld (NeurIPS 2023). One move can turn several arcs, where a search over arcs would be stuck.
"""

import math
from collections.abc import Iterator
from functools import cache
from random import Random

from robusttree.network.column_sets import ColumnSet, members, set_of
from robusttree.network.parents import TIE, ParentChooser

_IDLE_SWEEPS = 3  # after which the search stops
_NO_GAIN = 0.02  # in a sweep, for each column
_MOST_SWEEPS = 40

Parents = list[ColumnSet]  # of each column


class Order:
    def __init__(self, chooser: ParentChooser, earlier: list[ColumnSet], random: Random) -> None:
        """Start at random. ``earlier`` has, for each column, those that must come before it."""
        self._chooser, self._earlier, self._random = chooser, earlier, random
        self._later = (
            [set_of(v for v, own in enumerate(earlier) if own >> u & 1) for u in range(len(earlier))]
            if any(earlier)
            else earlier
        )
        self.columns: list[int] = []
        waiting, placed = random.sample(range(len(earlier)), len(earlier)), 0
        while waiting:
            self.columns.append(next(column for column in waiting if not earlier[column] & ~placed))
            waiting.remove(self.columns[-1])
            placed |= 1 << self.columns[-1]
        self.choose_parents()

    def _with_earlier(self) -> Iterator[tuple[int, ColumnSet]]:
        before = 0
        for column in self.columns:
            yield column, before
            before |= 1 << column

    def choose_parents(self) -> None:
        self._choices = {column: self._chooser.best(column, before) for column, before in self._with_earlier()}

    @property
    def score(self) -> float:
        return math.fsum(choice.score for choice in self._choices.values())

    def climb(self, patience: int = _IDLE_SWEEPS) -> None:
        if self._chooser.tries_all:
            self.columns = list(self._best_of_all())
            self.choose_parents()
            return
        idle = 0
        for _ in range(_MOST_SWEEPS):
            before = self.score
            self.sweep(at_random=False)
            if (idle := 0 if self.score > before + _NO_GAIN * len(self.columns) else idle + 1) == patience:
                return

    def _best_of_all(self) -> tuple[int, ...]:
        @cache
        def best_rest(before: ColumnSet) -> tuple[float, tuple[int, ...]]:
            ways = []
            for column in (k for k in self.columns if not (before >> k & 1 or self._earlier[k] & ~before)):
                score, rest = best_rest(before | 1 << column)
                ways.append((score + self._chooser.best(column, before).score, (column, *rest)))
            return max(ways, key=lambda way: round(way[0], 6), default=(0.0, ()))

        return best_rest(0)[1]

    def sweep(self, *, at_random: bool) -> None:
        """Move each column to its best place, or else to one that is drawn with a chance of ``exp(score/2)``."""
        for column in self._random.sample(self.columns, len(self.columns)):
            if self._chooser.neighbours[column]:
                stretches = self._stretches(column)
                top = max(score for score, _ in stretches)
                chances = [
                    len(places) * (math.exp((score - top) / 2) if at_random else score > top - TIE)
                    for score, places in stretches
                ]
                self._move(column, self._random.choice(self._random.choices(stretches, chances)[0][1]))

    def _stretches(self, column: int) -> list[tuple[float, range]]:
        """Return the runs of places that the column may take, each with its score up to a constant."""
        best, bit, neighbours = self._chooser.best, 1 << column, self._chooser.neighbours[column]
        others = [other for other in self.columns if other != column]
        now, first, last = self.columns.index(column), 0, len(others)
        if earlier := self._earlier[column]:
            first = max(place for place, other in enumerate(others) if earlier >> other & 1) + 1
        if later := self._later[column]:
            last = min(place for place, other in enumerate(others) if later >> other & 1)
        before, rest, start, found = set_of(others[:first]), 0.0, first, []
        own = best(column, before)
        for place in range(first, last):
            other = others[place]
            if neighbours >> other & 1:
                theirs, score = self._choices[other], rest + own.score
                if theirs.decisive & bit:  # the column passes it, and so is no longer before it
                    rest += (
                        theirs.score - best(other, before | bit).score
                        if place < now
                        else best(other, before).score - theirs.score
                    )
                if own.decisive >> other & 1:
                    own = best(column, before | 1 << other)
                if rest + own.score != score:
                    found.append((score, range(start, place + 1)))
                    start = place + 1
            before |= 1 << other
        return [*found, (rest + own.score, range(start, last + 1))]

    def _move(self, column: int, place: int) -> None:
        now = self.columns.index(column)
        self.columns.insert(place, self.columns.pop(now))
        before = set_of(self.columns[: min(now, place)])
        for other in self.columns[min(now, place) : max(now, place) + 1]:
            if other == column or self._choices[other].decisive >> column & 1:
                self._choices[other] = self._chooser.best(other, before)
            before |= 1 << other

    def best_parents(self) -> Parents:
        """Adding and dropping can miss a swap, so those are tried here."""
        found = [0] * len(self.columns)
        for column, before in self._with_earlier():
            score, parents, _ = self._choices[column]
            while (better := max(self._chooser.nearby(column, parents, before), key=lambda x: round(x[1], 6)))[
                1
            ] > score + TIE:
                parents, score = better
            found[column] = parents
        return found

    def drawn_parents(self) -> Parents:
        found = [0] * len(self.columns)
        for column, before in self._with_earlier():
            sets, scores = zip(*self._chooser.nearby(column, self._choices[column].parents, before), strict=True)
            top = max(scores)
            found[column] = self._random.choices(sets, [math.exp((score - top) / 2) for score in scores])[0]
        return found


def arcs_of(parents: Parents) -> list[tuple[int, int]]:
    return [(parent, child) for child, own in enumerate(parents) for parent in members(own)]
