"""The groups of a contrast: which there are, their counts on one reading of the data, and a tree for each."""

from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress

import numpy as np

from robusttree.analysis.named_columns import (
    constraints_on,
    prepare_counts,
    refuse_with_any_gaps,
    spare_named_columns,
    split_adjust,
)
from robusttree.analysis.tree.pipeline import learn_tree
from robusttree.analysis.tree.records import TreeWithData
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.counting.classes import count_in_strata
from robusttree.data.counting.groups import count_groups, without_variable
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.tables import PairTables
from robusttree.errors import InputError, listed, plural, quoted
from robusttree.notes import Note
from robusttree.tree.settings import Settings

_MOST_GROUPS = 12
_FEWEST_ROWS = 10


@dataclass(frozen=True)
class Groups:
    by: Variable
    whole: CountRecord  # of all rows
    pooled: CountRecord  # the same without the column of groups
    settings: Settings
    counts: dict[str, CountRecord]
    notes: list[Note]
    coded_apart: list[str]  # the columns in which many answers of one group occur in no other

    @cached_property
    def tables(self) -> dict[str, PairTables]:
        """Each group's tables with the pooled variables, also those that do not vary in it."""
        own = {name: counts.tables for name, counts in self.counts.items()}
        return {
            name: replace(self.pooled.tables, joint=x.joint, squares=x.squares, class_totals=x.class_totals)
            for name, x in own.items()
        }


def split_into_groups(counts: CountRecord, by: str, settings: Settings) -> Groups:
    refuse_with_any_gaps(counts, "contrast", "its tests assume that cells are missing at random")
    if counts.options.missing == "drop" and counts.not_varying.get(by) == "constant":
        whole = [
            state
            for k, x in enumerate(counts.variables)
            if x.name == by
            for state, n in zip(x.states, counts.totals(k), strict=True)
            if n
        ]
        raise InputError(
            f"--missing drop leaves only the group {listed(whole)}: no other has a complete row. Try --missing "
            "pairwise."
        )
    spelt = split_adjust(counts, settings)
    if by in spelt.given:
        raise InputError(f"{by!r} is named in both --by and {spelt.given_flag}.")
    if any(by in pair for pair in (*settings.require, *settings.forbid)):
        raise InputError(f"--by: {by!r} makes the groups, so no edge to it can be required or forbidden.")
    counts = spare_named_columns(counts, spelt, dict.fromkeys(spelt.given, spelt.given_flag) | {by: "--by"})
    place = int(counts.tables.places[counts.position(by, "--by")])
    states, notes = _choose_groups(counts, place)
    pooled, settings = prepare_counts(without_variable(counts, place), settings)
    found, strata = count_groups(counts, pooled, place, states), pooled.tables.strata
    groups = {counts.variables[place].states[k]: own for k, own in zip(states, found, strict=True)}
    if strata is not None:
        groups = {name: count_in_strata(own, strata) for name, own in groups.items()}
    if flat := [name for name, own in groups.items() if len(own.names) < 2]:
        notes.append(f"Left out {listed(flat)}, in which fewer than two columns vary.")
        groups = {name: own for name, own in groups.items() if name not in flat}
    if len(groups) < 2:
        raise InputError(f"--by: fewer than two groups of {by!r} can be compared. {' '.join(notes)}")
    apart = _coded_apart(pooled, groups)
    notes += _unusable_notes(pooled, groups) + _coded_apart_notes(pooled, apart)
    records = [Note("groups", text, (by,)) for text in notes]
    return Groups(counts.variables[place], counts, pooled, settings, groups, records, list(apart))


def _choose_groups(counts: CountRecord, place: int) -> tuple[list[int], list[str]]:
    """Return the states that are groups, in the order of their scale if they have one."""
    by, people = counts.variables[place], counts.tallies.people
    sizes = counts.totals(place) if people is None else people[counts.starts[place] : counts.starts[place + 1]]
    present = [k for k, state in enumerate(by.states) if sizes[k] > 0 and state != MISSING_STATE]
    states = sorted((k for k in present if sizes[k] >= _FEWEST_ROWS), key=lambda k: (by.ranks[k] < 0, by.ranks[k]))
    notes, name, total = [], quoted(by.name), counts.rows if people is None else counts.lines
    if not np.isclose(lacking := total - sizes[present].sum(), 0, atol=1e-9 * total):
        notes.append(f"Left out {plural(lacking, 'row')} with no group: {name} is missing there.")
    if tiny := [by.states[k] for k in present if k not in states]:
        notes.append(f"Left out the groups of fewer than {_FEWEST_ROWS} rows, too small to compare: {listed(tiny)}.")
    if len(states) > _MOST_GROUPS:
        raise InputError(
            f"--by: {name} has {len(states)} groups, and at most {_MOST_GROUPS} can be compared. "
            "Join some of them, or compare a few at a time."
        )
    if len(states) < 2:
        raise InputError(f"--by: {name} has fewer than two groups of at least {_FEWEST_ROWS} rows.")
    return states, notes


def _unusable_notes(pooled: CountRecord, groups: dict[str, CountRecord]) -> list[str]:
    words, notes = {"empty": "was never answered", "constant": "has only one answer"}, []
    for name, own in groups.items():
        for reason, what in words.items():
            if columns := [pooled.short[x] for x in pooled.names if own.set_aside.get(x) == reason]:
                each = "each of " if len(columns) > 1 else ""
                notes.append(f"In {quoted(name)}, {each}{listed(columns)} {what}, so its links are not compared there.")
    return notes


def _coded_apart(pooled: CountRecord, groups: dict[str, CountRecord]) -> dict[str, list[str]]:
    """Return the columns in which two groups each have common answers that no other gives, with those answers."""
    found = {}
    for k, variable in enumerate(pooled.variables):
        totals = np.array([own.totals(k) for own in groups.values() if variable.name in own.tables.index])
        if len(totals) > 1:
            rows = totals.sum(axis=1, keepdims=True)
            shares, is_alone = totals / rows, (totals > 0).sum(axis=0) == 1
            if (odd := is_alone & (shares * (rows.sum() - rows) >= _FEWEST_ROWS) & (totals >= _FEWEST_ROWS)).any(
                axis=1
            ).sum() > 1:
                found[variable.name] = list(compress(variable.states, odd.any(axis=0)))
    return found


def _coded_apart_notes(pooled: CountRecord, apart: dict[str, list[str]]) -> list[str]:
    if not apart:
        return []
    first, *others = apart
    likewise = f" Likewise {listed([pooled.short[name] for name in others])}." if others else ""
    return [
        f"{quoted(pooled.short[first])} could not be compared on {listed(apart[first], 4)}, which only one group has."
        f"{likewise} If the groups code a column differently, give them the same labels or units."
    ]


def learn_group(name: str, counts: CountRecord, settings: Settings) -> TreeWithData:
    """A constraint on a column that does not vary in this group has nothing to act on."""
    require, forbid = (constraints_on(counts, pairs) for pairs in (settings.require, settings.forbid))
    if settings.target is not None and settings.target in counts.set_aside:
        raise InputError(f"--target: {settings.target!r} does not vary in the group {quoted(name)}. Use --adjust.")
    try:
        return learn_tree(counts, replace(settings, require=require, forbid=forbid))
    except InputError as error:
        raise InputError(f"In the group {quoted(name)}: {error}") from None
