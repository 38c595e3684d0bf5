"""What counting hands to learning: all pair counts, with how the columns were read."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.notes import set_aside_notes, weight_notes, write_in_notes
from robusttree.data.columns.variable import MISSING_STATE, Variable, short_titles
from robusttree.data.columns.write_ins import ONLY_RARE_ANSWERS
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kept_rows import KeptRows
from robusttree.data.counting.kernels import starts_of
from robusttree.data.counting.row_sample import sample_rows
from robusttree.data.counting.strata import Strata
from robusttree.data.counting.tables import PairTables
from robusttree.data.counting.tallies import Tallies
from robusttree.data.labels import column_name
from robusttree.data.options import NOT_NEEDED, ReadOptions
from robusttree.errors import InputError, check_column
from robusttree.notes import Note


@dataclass(frozen=True)
class ByClass:
    strata: Strata
    joint: Array  # with a last axis for the class
    squares: Array | None


@dataclass(frozen=True, eq=False, kw_only=True)
class CountRecord:
    rows: float
    lines: int  # the rows as they stand in the data, whatever their weights
    variables: tuple[Variable, ...]  # in file order, constant and empty ones too
    tallies: Tallies
    skipped: dict[str, str]  # the columns that were not counted, each with the reason
    skipped_missing: dict[str, float]  # their shares of missing cells
    order: tuple[str, ...]  # of the variables and the skipped columns
    decisions: dict[str, tuple[str, ...]]  # by column
    suspected_codes: dict[str, list[str]]  # by column: the values such as -9 that may stand for no answer
    reading_notes: tuple[Note, ...]
    options: ReadOptions
    kept: KeptRows
    weight_scale: float = 1.0  # by which survey weights were multiplied
    paths: tuple[str, ...] = ()
    by_class: ByClass | None = None  # if set, ``tables`` are given its columns, which are then none of ``names``
    as_counted: "CountRecord | None" = None  # the same with its reserves and all write-in answers, if it had any
    ignores_names: bool = False  # ``tables`` go by their counts, so that renaming a column changes no seeded search
    is_group: bool = False  # some of the rows, with the states of all
    reserved: frozenset[str] = frozenset()  # in those: the variables that are used only if a call names them

    @property
    def joint(self) -> Array:
        return self.tallies.joint

    @property
    def people(self) -> int | None:
        """With survey weights: the rows, whatever they weigh."""
        return self.lines if self.options.survey_weights else None

    @cached_property
    def starts(self) -> Array:
        return starts_of([len(variable.states) for variable in self.variables])

    @cached_property
    def not_varying(self) -> dict[str, str]:
        """The variables of which fewer than two states occur, each with the reason."""
        seen = np.concatenate([[0], (self.joint.diagonal() > 0).cumsum()])
        observed = np.diff(seen[self.starts]).tolist()
        reasons = ("empty", "constant")
        return {variable.name: reasons[n] for variable, n in zip(self.variables, observed, strict=True) if n < 2}

    @cached_property
    def _unusable(self) -> dict[str, str]:
        """A declared state that no row has is still possible, and the IDM bounds it. So such a column stays."""
        stays = {x.name for x in self.variables if x.declared and len({*x.states} - {MISSING_STATE}) > 1}
        unusable = {
            name: why for name, why in self.not_varying.items() if why == "empty" or self.is_group or name not in stays
        }
        if needed := self.options.needed:
            empty = {name: reason for name, reason in unusable.items() if reason == "empty"}
            return empty | {each.name: NOT_NEEDED for each in self.variables if each.name not in needed}
        return unusable | {name: ONLY_RARE_ANSWERS for name in self.write_ins if name in unusable}

    @cached_property
    def write_ins(self) -> list[str]:
        """The variables that were pooled unasked."""
        return [each.name for each in self.variables if each.pools and self.options.min_count is None]

    @cached_property
    def tables(self) -> PairTables:
        usable = [k for k, variable in enumerate(self.variables) if variable.name not in self._unusable]
        usable = [k for k in usable if self.by_class is None or k not in self.by_class.strata.places]
        usable.sort(key=lambda k: self.variables[k].name)
        if self.ignores_names:
            roots = np.array([np.sqrt(row).sum() for row in self.joint])  # sums of whole numbers would often tie
            usable.sort(key=lambda k: float(f"{roots[self.starts[k] : self.starts[k + 1]].sum():.12g}"))
        variables, sizes = tuple(self.variables[k] for k in usable), np.diff(self.starts)[usable]
        tables = PairTables(
            variables,
            places=np.array(usable),
            starts=self.starts[usable],
            sizes=sizes,
            joint=self.joint,
            squares=self.tallies.squares,
            gaps=self._gaps(usable) if self.options.missing == "any" else None,
        )
        if self.by_class is None:
            return tables
        strata = self.by_class.strata
        first = np.arange(self.starts[strata.places[0]], self.starts[strata.places[0] + 1])
        return replace(
            tables,
            joint=self.by_class.joint,
            squares=self.by_class.squares,
            strata=strata,
            target_place=strata.places[0] if strata.is_coded else len(self.variables),
            class_totals=self.by_class.joint[first, first].sum(axis=0).astype(float),
        )

    def _gaps(self, places: list[int]) -> Array | None:
        gaps = np.array([self.rows - self.totals(k).sum() for k in places])
        if self.joint.dtype.kind == "f":
            gaps[gaps < self.rows * (self.lines + 8) * np.finfo(float).eps] = 0  # what summing weights can lose
        return gaps if gaps.any() else None

    @cached_property
    def sample(self) -> Block:
        """The variables of ``tables``, in all rows or in a seeded sample. It may raise ``RowsGone``."""
        return sample_rows(self.kept, self.lines, self.tables.places)

    @property
    def coded_rows(self) -> KeptRows:
        """The rows of ``tables``: with each one's stratum as a last variable, unless it is one already."""
        strata = self.tables.strata
        return self.kept if strata is None or strata.is_coded else self.kept.changed(strata.appended_to)

    @property
    def tables_over_all_classes(self) -> PairTables:
        """The same pairs as in ``tables``, not given the target."""
        return replace(
            self.tables,
            joint=self.joint,
            squares=self.tallies.squares,
            strata=None,
            target_place=-1,
            class_totals=np.ones(1),
        )

    @property
    def tables_without_target(self) -> PairTables:
        """A target is one of their variables."""
        return replace(self, by_class=None).tables if self.by_class else self.tables

    @cached_property
    def usable(self) -> list[Variable]:
        """The variables that are not set aside, in file order."""
        return [variable for variable in self.variables if variable.name not in self._unusable]

    @property
    def names(self) -> list[str]:
        """The variables that edges can join, in file order."""
        index = self.tables.index
        return [variable.name for variable in self.usable if variable.name in index]

    @property
    def set_aside(self) -> dict[str, str]:
        return self._unusable | self.skipped

    @property
    def notes(self) -> list[Note]:
        weighted = weight_notes(self.options, self.rows, are_whole=self.joint.dtype.kind == "i")
        pooled = write_in_notes([name for name in self.write_ins if name not in self._unusable], self.short)
        clustered = [] if (clusters := self.tallies.clusters) is None else clusters.notes(self.options)
        return [
            *self.reading_notes,
            *pooled,
            *weighted,
            *clustered,
            *set_aside_notes(self.set_aside, self.short, self.options),
        ]

    @cached_property
    def short(self) -> dict[str, str]:
        return short_titles(self.variables, list(self.skipped))

    @property
    def reserves(self) -> list[tuple[Variable, Array]]:
        """The columns that were counted and are not used, each with its totals."""
        counted, used = self.as_counted or self, {variable.name for variable in self.usable}
        found = ((variable, counted.totals(k)) for k, variable in enumerate(counted.variables))
        return [(variable, totals) for variable, totals in found if variable.name not in used and totals.any()]

    def totals(self, k: int) -> Array:
        """Return the count of each state of ``variables[k]``."""
        return self.joint.diagonal()[self.starts[k] : self.starts[k + 1]]

    def position(self, label: object, role: str) -> int:
        """Return the index in ``tables`` of a column that the user names."""
        name = column_name(label)
        if name not in self.tables.index:
            if any(name == variable.name for variable in self.usable):
                raise InputError(f"{role}: {name!r} is the target or is adjusted for, so it is no end of an edge.")
            if name == self.options.grouping:
                what = "cluster" if self.options.time is None else "time"
                raise InputError(f"{role}: {name!r} is the {what}, which is not one of the tree's columns.")
            if name in self.set_aside:
                raise InputError(f"{role}: the column {name!r} was set aside ({self.set_aside[name]}).")
            check_column(name, self.names, role)
        return self.tables.index[name]
