"""What the rows show of a measurement beyond its bins: where other columns jump along it, and which follow from it."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import MISSING_STATE
from robusttree.data.counting.tables import PairTables
from robusttree.model.cuts import cut_into_levels
from robusttree.model.derived import Derived, derive
from robusttree.model.follow_ups import FollowUp
from robusttree.model.levels import Levels, decimals_of
from robusttree.pairs.screen.blanks import STRAY_ANSWERS

_PARTNERS = 6  # the strongest of a column
_MOST_MARKS = 40  # answers that are looked at for a jump
_FEW_ANSWERS = 0.5  # as a share of the rows
_FEWEST_BLANKS = 8
_CHANCE_OF_A_RUN = 1e-7


def _are_by_design(blanks: float, rows: float, answered: float) -> bool:
    """Say whether some rows that are all blank are most of a column's blanks, and too many for chance."""
    others = rows - answered - blanks
    by_chance = blanks * math.log((others + 1) / (others + answered + 2))
    return bool(blanks > others and answered >= _FEWEST_BLANKS and by_chance < math.log(_CHANCE_OF_A_RUN))


@dataclass(frozen=True, eq=False)
class Measurements:
    """What measurements' values show and their bins hide: fine bins, skipped questions, and recodes.

    The columns go by their index in the tables.
    """

    tables: PairTables
    states: Array  # [column, row]
    centred: Mapping[str, Array]  # the measurements' values, as the kept rows hold them
    weights: Floats
    strength: Array  # of each pair; 0 where the screen fails

    def _is_measured(self, k: int) -> bool:
        return self.tables.variables[k].name in self.centred

    def _partners(self, k: int) -> list[int]:
        linked = min(_PARTNERS, np.count_nonzero(self.strength[k] > 0))
        return list(np.argsort(-self.strength[k], kind="stable")[:linked].tolist())

    @cached_property
    def _has_answer(self) -> Array:
        missing = [x.states.index(MISSING_STATE) if MISSING_STATE in x.states else -1 for x in self.tables.variables]
        return (self.states >= 0) & (self.states != np.array(missing)[:, None])

    def _values(self, k: int) -> Floats:
        """Return a measurement's numbers, or another column's states; NaN where it has no answer."""
        variable = self.tables.variables[k]
        if self._is_measured(k):
            return self.centred[variable.name].astype(float) + variable.centre
        return np.where(self._has_answer[k], self.states[k], np.nan)

    @cached_property
    def levelled(self) -> dict[int, tuple[Levels, Array]]:
        """Each measurement's levels, with every row's."""
        found = {}
        for k in filter(self._is_measured, range(len(self.states))):
            others = [x for x in self._partners(k) if not self._is_measured(x)]
            answers = [(x, state) for x in others for state in range(self.tables.sizes[x])]
            marks = [np.where(self.states[x] < 0, np.nan, self.states[x] == own) for x, own in answers[:_MOST_MARKS]]
            variable, blanks = self.tables.variables[k], [x.astype(float) for x in self._blank_ends[k].values()]
            found[k] = cut_into_levels(
                variable, self.states[k].astype(np.intp), self.centred[variable.name], self.weights, blanks + marks
            )
        return found

    @cached_property
    def _blank_ends(self) -> dict[int, dict[int, Array]]:
        """For each measurement: the columns that nobody answers below or above some number, with those rows.

        So it is with a job under the age of 16.
        """
        found: dict[int, dict[int, Array]] = {k: {} for k in range(len(self.states)) if self._is_measured(k)}
        for k, own in found.items() if not self._has_answer.all() else ():
            values = self._values(k)
            rows = np.flatnonzero(~np.isnan(values))
            rows = rows[values[rows].argsort(kind="stable")]
            ends = self._has_answer[:, rows[:_FEWEST_BLANKS]], self._has_answer[:, rows[-_FEWEST_BLANKS:]]
            for column in np.flatnonzero(~ends[0].any(axis=1) | ~ends[1].any(axis=1)).tolist():
                answered = values[rows[self._has_answer[column, rows]]]
                beyond = (values < answered.min(initial=np.inf)) | (values > answered.max(initial=-np.inf))
                if _are_by_design(int(beyond.sum()), len(rows), len(answered)):
                    own[column] = beyond
        return found

    def with_blank_levels(self, by_states: Sequence[FollowUp]) -> tuple[FollowUp, ...]:
        """Add the follow-up questions that only the levels show, unless an answer with no bins tells of them."""
        names, found = [x.name for x in self.tables.variables], {(x.column, x.teller): x for x in by_states}
        told = {x.column for x in by_states if x.teller not in self.centred}
        for k, (_, codes) in self.levelled.items():
            rows = np.bincount(codes[self._has_answer[k]])
            for column in {*self._blank_ends[k], *self._partners(k)}:
                key = names[column], names[k]
                answered = np.bincount(codes[self._has_answer[[k, column]].all(axis=0)], minlength=len(rows))
                usual = answered.sum() / rows.sum()
                levels = np.flatnonzero((answered <= STRAY_ANSWERS * usual * rows) & (rows >= _FEWEST_BLANKS))
                blanks, is_new = (rows - answered)[levels].sum(), key in found or key[0] not in told
                if is_new and _are_by_design(blanks, rows.sum(), answered.sum()):
                    own = sorted({*levels.tolist(), *(found[key].levels if key in found else ())})
                    stray = (answered[levels].sum() + 0.5) / (rows[levels].sum() + 1)
                    found[key] = FollowUp(*key, tuple(own), float(f"{stray:.2g}"))
        return tuple(found[key] for key in sorted(found))

    def derived(self) -> tuple[Derived, ...]:
        """Return the columns that another determines. That source is the finest one, and derives from none itself."""
        columns, answered = range(len(self.states)), self._has_answer.mean(axis=1)
        # All rows that answer a follow-up question may lie in one bin of its source, so that no link is seen.
        hidden = [
            (k, x) for k in columns if answered[k] < _FEW_ANSWERS for x in self.levelled if self._is_one_bin(x, k)
        ]
        pairs = hidden + [(k, x) for k in columns for x in self._partners(k) if self._is_thin(k, x)]
        values = {k: self._values(k) for k in {k for pair in pairs for k in pair}}
        fineness = {k: self._fineness(k, own) for k, own in values.items()}
        sources, found = dict[int, int](), []
        for k in sorted(values, key=fineness.__getitem__, reverse=True):
            finer = (sources.get(x, x) for own, x in pairs if own == k and fineness[x] > fineness[k])
            for source in sorted(set(finer), key=fineness.__getitem__, reverse=True):
                names = self.tables.variables[k].name, self.tables.variables[source].name
                if own := derive(names, values[k], values[source], (self._unit(k), self._unit(source))):
                    sources[k] = source
                    found.append(own)
                    break
        return tuple(sorted(found, key=lambda each: each.column))

    def _fineness(self, k: int, values: Floats) -> tuple[bool, int, float, int]:
        """Of two with equally many values, that with fewer digits is the original: any of its numbers could occur."""
        distinct = np.unique(values[np.isfinite(values)])
        steps = np.ptp(distinct) / self._unit(k) if self._is_measured(k) and len(distinct) else 0
        return self._is_measured(k), len(distinct), -round(steps, 3), -k

    def _is_thin(self, u: int, v: int) -> bool:
        """Where one column determines the other, their table has no more full cells than a staircase."""
        table = self.tables.table(u, v)
        return bool(np.count_nonzero(table) <= sum(table.shape) + 1)

    def _is_one_bin(self, measurement: int, other: int) -> bool:
        return bool(np.count_nonzero(self.tables.table(measurement, other).sum(axis=1)) == 1)

    def _unit(self, k: int) -> float:
        return 10.0 ** -min(decimals_of(self.tables.variables[k]), 30) if self._is_measured(k) else 0.0
