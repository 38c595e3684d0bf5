"""Pair counts: all that learning needs from the data."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from robusttree.data.columns.notes import set_aside_notes
from robusttree.data.columns.profile import united_states
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.counting.kernels import check_memory, count_type, starts_of
from robusttree.data.labels import column_name, merged_by_case, state_order
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, check_column, listed, plural

Array = NDArray[Any]

_BATCH_CELLS = 1 << 17


@dataclass(frozen=True, eq=False)
class PairTables:
    """The tables of the usable variables, by index.

    The variables are sorted by name, so that nothing computed from them can depend on the order of the columns.
    """

    variables: tuple[Variable, ...]
    starts: Array
    sizes: Array
    joint: Array

    @cached_property
    def index(self) -> dict[str, int]:
        return {variable.name: k for k, variable in enumerate(self.variables)}

    def table(self, u: int, v: int) -> Array:
        rows, columns = (slice(self.starts[k], self.starts[k] + self.sizes[k]) for k in (u, v))
        return self.joint[rows, columns].astype(float)

    def batches(self, u: Array, v: Array) -> Iterator[tuple[Array, Array]]:
        """Yield positions in ``u`` and ``v``, with the tables of those pairs as ``tables[i, j, position]``."""
        kinds, kind_of = np.unique(self.sizes, return_inverse=True)
        kind_of = kind_of.astype(np.min_scalar_type(len(kinds) ** 2))
        shapes = kind_of[u] * kind_of.dtype.type(len(kinds)) + kind_of[v]
        order, flat = shapes.argsort(kind="stable"), self.joint.reshape(-1)
        for group in np.split(order, np.flatnonzero(np.diff(shapes[order])) + 1) if len(u) else ():
            height, width = self.sizes[u[group[0]]], self.sizes[v[group[0]]]
            cells = (np.arange(height)[:, None] * len(self.joint) + np.arange(width))[:, :, None]
            step = max(_BATCH_CELLS // cells.size, 1)
            for start in range(0, len(group), step):
                chosen = group[start : start + step]
                tables = flat.take(cells + (self.starts[u[chosen]] * len(self.joint) + self.starts[v[chosen]]))
                yield chosen, tables.astype(np.int64) if tables.dtype.kind == "i" else tables


@dataclass(frozen=True, eq=False, repr=False)
class Counts:
    """The contingency tables of all pairs of columns, made by ``count``. Counts of separate rows add up with ``+``."""

    rows: float
    _counted: tuple[Variable, ...]  # constant and empty columns too
    _joint: Array
    _skipped: dict[str, str]
    _notes: tuple[str, ...]
    _options: ReadOptions
    _paths: tuple[str, ...] = ()

    @cached_property
    def _starts(self) -> Array:
        return starts_of([len(variable.states) for variable in self._counted])

    @cached_property
    def _unusable(self) -> dict[str, str]:
        seen = np.concatenate([[0], (self._joint.diagonal() > 0).cumsum()])
        observed = np.diff(seen[self._starts]).tolist()
        reasons = ("empty", "constant")
        return {variable.name: reasons[n] for variable, n in zip(self._counted, observed, strict=True) if n < 2}

    @cached_property
    def _tables(self) -> PairTables:
        usable = [k for k, variable in enumerate(self._counted) if variable.name not in self._unusable]
        usable.sort(key=lambda k: self._counted[k].name)
        variables = tuple(self._counted[k] for k in usable)
        return PairTables(variables, self._starts[usable], np.diff(self._starts)[usable], self._joint)

    @property
    def variables(self) -> list[str]:
        """The names of the usable columns, in file order."""
        return [variable.name for variable in self._counted if variable.name not in self._unusable]

    @property
    def set_aside(self) -> dict[str, str]:
        """The columns that are not used, each with the reason."""
        return self._unusable | self._skipped

    @property
    def bins(self) -> dict[str, list[float]]:
        """The inner edges of each binned column. Pass them to ``count`` to cut other rows alike."""
        return {variable.name: list(variable.bins) for variable in self._counted if variable.bins}

    @property
    def notes(self) -> list[str]:
        """What reading did to the data, and the options that change it."""
        return [*self._notes, *set_aside_notes(self.set_aside, self._options)]

    def _position(self, label: object, role: str) -> int:
        name = column_name(label)
        if name in self.set_aside:
            raise InputError(f"{role}: the column {name!r} was set aside ({self.set_aside[name]}).")
        if name not in self._tables.index:
            check_column(name, self.variables, role)
        return self._tables.index[name]

    def states(self, column: object) -> list[str]:
        return list(self._tables.variables[self._position(column, "states")].states)

    def table(self, u: object, v: object) -> pd.DataFrame:
        """Return the counts of two columns, over the rows in which both are known."""
        ends = self._position(u, "table"), self._position(v, "table")
        index, columns = (pd.Index(x.states, name=x.name) for x in (self._tables.variables[k] for k in ends))
        counts = self._tables.table(*ends)
        return pd.DataFrame(counts.astype(np.int64) if self._joint.dtype.kind == "i" else counts, index, columns)

    def __repr__(self) -> str:
        aside = f", {len(self.set_aside):,} set aside" if self.set_aside else ""
        return f"<Counts: {plural(self.rows, 'row')}, {plural(len(self.variables), 'variable')}{aside}>"

    def _repr_html_(self) -> str:
        described = {variable.name: listed(variable.states) for variable in self._counted}
        rows = [(name, described[name]) for name in self.variables]
        rows += [(name, f"set aside: {reason}") for name, reason in self.set_aside.items()]
        table = pd.DataFrame(rows, columns=["column", "states"]).to_html(index=False, max_rows=40, escape=True)
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{plural(self.rows, "row")}</p>{table}</div>'

    def __radd__(self, other: object) -> "Counts":
        """Let ``sum`` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __add__(self, other: "Counts") -> "Counts":
        if not isinstance(other, Counts):
            return NotImplemented
        _check_same_columns(self, other)
        theirs = {variable.name: k for k, variable in enumerate(other._counted)}
        variables, places, start = [], {}, 0  # places[name][side]: where that side's states go in the sum
        for mine, variable in enumerate(self._counted):
            united, maps = _united(self._with_totals(mine), other._with_totals(theirs[variable.name]))
            places[variable.name] = [[start + k for k in states] for states in maps]
            variables.append(united)
            start += len(united.states)
        rows = self.rows + other.rows
        dtype = count_type(rows, weighted="f" in (self._joint.dtype.kind, other._joint.dtype.kind))
        check_memory([len(variable.states) for variable in variables], dtype, self._options.max_memory)
        joint = np.zeros((start, start), dtype)
        for side, counts in enumerate((self, other)):
            where = np.array([k for each in counts._counted for k in places[each.name][side]], dtype=np.intp)
            np.add.at(joint, np.ix_(where, where), counts._joint.astype(dtype))
        notes = tuple(dict.fromkeys(self._notes + other._notes))
        return Counts(rows, tuple(variables), joint, self._skipped, notes, self._options, self._paths + other._paths)

    def _with_totals(self, k: int) -> tuple[Variable, list[float]]:
        return self._counted[k], self._joint.diagonal()[self._starts[k] : self._starts[k + 1]].tolist()


def _check_same_columns(first: Counts, second: Counts) -> None:
    if first._options.missing != second._options.missing:
        raise InputError("Counts cannot be added: they treat missing cells differently.")
    names = [{variable.name for variable in counts._counted} for counts in (first, second)]
    if odd := sorted(names[0] ^ names[1]):
        reason = (first._skipped | second._skipped).get(odd[0])
        advice = f" One batch set it aside ({reason}); pass categorical= or ignore= to both." if reason else ""
        raise InputError(f"Counts cannot be added: only one of them has the column {odd[0]!r}.{advice}")


def _united(*sides: tuple[Variable, list[float]]) -> tuple[Variable, list[list[int]]]:
    """Return the variable that has the states of both sides, and where each side's states go."""
    (first, _), (second, _) = sides
    if first.states and second.states and first.bins != second.bins:
        shown = " and ".join(str(list(each.bins)) if each.bins else "no bins" for each in (first, second))
        raise InputError(
            f"Counts cannot be added: the bins of {first.name!r} differ ({shown}). "
            "Count every batch with the same edges, as in count(batch, bins=first.bins)."
        )
    model = first if first.states else second
    totals: dict[str, float] = {}
    for variable, counts in sides:
        for state, count in zip(variable.states, counts, strict=True):
            totals[state] = totals.get(state, 0) + count
    has_missing = totals.pop(MISSING_STATE, None) is not None
    merged = merged_by_case(totals) if first.merges_case and second.merges_case else {state: state for state in totals}
    if model.bins or first.declared or second.declared:
        states = united_states(*(tuple(s for s in each.states if s in totals) for each in (first, second))) or ()
    else:
        states = tuple(sorted(set(merged.values()), key=state_order))
    states += (MISSING_STATE,) * has_missing
    index = {state: k for k, state in enumerate(states)}
    maps = [[index[merged.get(state, state)] for state in variable.states] for variable, _ in sides]
    return replace(model, states=states), maps
