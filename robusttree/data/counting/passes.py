"""The passes over the rows. Each maps the parts to results that add up, here or on a cluster.

The first pass finds every column's states and bins, and the last one counts. So a state that first appears in the
last row, or a bin edge, comes out the same however the rows are split. ``missing="drop"`` needs one pass more.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial, reduce
from typing import Any, Protocol, TypeVar

import numpy as np

from robusttree.data.columns.plan import make_plan
from robusttree.data.columns.profile import Profile, Survey, added_surveys, profile_of
from robusttree.data.columns.selection import Rows, chosen_names, weighted_rows
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.counted import Counted
from robusttree.data.counting.kernels import add_counts, check_memory, count_type
from robusttree.data.formats.cells import Column, Part, Table
from robusttree.data.labels import unique_names
from robusttree.data.numbers import read_numbers
from robusttree.data.options import COLUMN_LISTS, ReadOptions
from robusttree.errors import InputError, check_column, plural

Result = TypeVar("Result")
Progress = Callable[[str, float], None]  # the name of a stage, and the share of it that is done


class Runner(Protocol):
    def __call__(self, stage: str, task: Callable[..., Result], add: Callable[[Result, Result], Result]) -> Result:
        """Return the sum of ``task(part, report)`` over the parts, in order."""


def no_progress(stage: str, done: float) -> None:
    """Ignore a report."""


@dataclass(frozen=True)
class LocalRunner:
    parts: Sequence[Part]
    progress: Progress = no_progress

    def __call__(self, stage: str, task: Callable[..., Result], add: Callable[[Result, Result], Result]) -> Result:
        def report(number: int, done: float) -> None:
            self.progress(stage, (number + done) / len(self.parts))

        return reduce(add, (task(part, partial(report, number)) for number, part in enumerate(self.parts)))


def _complete_rows(table: Table, names: list[str], needed: Sequence[Variable], options: ReadOptions) -> Iterator[Rows]:
    """Yield the rows in which no ``needed`` variable is missing."""
    for rows in weighted_rows(table, names, options):
        if needed:
            known = [variable.codes(rows.columns[variable.name], options, strict=False) != -1 for variable in needed]
            keep = reduce(np.logical_and, known)
            rows = replace(
                rows,
                columns={name: replace(column, codes=column.codes[keep]) for name, column in rows.columns.items()},
                weights=None if rows.weights is None else rows.weights[keep],
                size=int(keep.sum()),
            )
        yield rows


def _survey(part: Part, report: Any = None, *, options: ReadOptions, needed: Sequence[Variable] = ()) -> Survey:
    table = part.open(options)
    all_names, name_notes = unique_names(table.header)
    names = chosen_names(all_names, options)
    empty = total = Survey(
        profiles={name: Profile() for name in names},
        unnamed=frozenset(name for name, given in zip(all_names, table.header, strict=True) if not given),
        first_column=all_names[0] if all_names else None,
        separator=table.separator,
        is_file=table.is_file,
        notes=(*table.notes, *name_notes),
    )
    for rows in _complete_rows(table, names, needed, options):
        found = replace(
            empty,
            profiles={name: profile_of(column, rows.weights, options) for name, column in rows.columns.items()},
            notes=empty.notes + rows.notes,
            rows=rows.size,
            weight=rows.size if rows.weights is None else float(rows.weights.sum()),
        )
        total = found if total is empty else added_surveys(total, found, options)
        if report:
            report(rows.done)
    return total


def _count(
    part: Part,
    report: Any = None,
    *,
    options: ReadOptions,
    variables: Sequence[Variable],
    needed: Sequence[Variable],
    dtype: type[np.number[Any]],
) -> np.ndarray:
    sizes = [len(variable.states) for variable in variables]
    joint = np.zeros((sum(sizes), sum(sizes)), dtype)
    for rows in _complete_rows(part.open(options), [variable.name for variable in variables], needed, options):
        codes = [variable.codes(rows.columns[variable.name], options) for variable in variables]
        add_counts(joint, codes, sizes, rows.weights)
        if report:
            report(rows.done)
    return joint


def _names(part: Part, report: Any = None, *, options: ReadOptions) -> set[str]:
    return set(unique_names(part.open(options).header)[0])


def _with_lists_split(run: Runner, options: ReadOptions) -> ReadOptions:
    """Read "a,b" as two columns, unless one column has that name."""
    given = {flag: getattr(options, flag) for flag in COLUMN_LISTS}
    if not any("," in name for names in given.values() for name in names):
        return options
    known: set[str] = run("Opening", partial(_names, options=options), operator.or_)
    split: dict[str, Any] = {
        flag: [part for name in names for part in ([name] if name in known else name.split(","))]
        for flag, names in given.items()
    }
    return replace(options, **split)


def count_parts(run: Runner, options: ReadOptions, paths: tuple[str, ...] = ()) -> Counted:
    options = _with_lists_split(run, options)
    add = partial(added_surveys, options=options)
    survey = run("Reading", partial(_survey, options=options), add)
    if not survey.rows:
        raise InputError("The table has no rows of data" + (" with a weight above 0." if options.weights else "."))
    plan = make_plan(survey, options)
    notes, set_aside = survey.notes + plan.notes, plan.set_aside
    needed = [variable for variable in plan.variables if options.missing == "drop" and variable.name in plan.varying]
    if needed:
        # States and bins come from the rows that stay, as if the others had never been in the file.
        complete = run("Dropping", partial(_survey, options=options, needed=needed), add)
        if not complete.rows:
            raise InputError("Every row has a missing cell, so --missing drop leaves none. Try --missing pairwise.")
        if complete.rows < survey.rows:
            notes += (f"Dropped {plural(survey.rows - complete.rows, 'row')} of {survey.rows:,} for missing cells.",)
            survey = replace(complete, profiles={each.name: complete.profiles[each.name] for each in plan.variables})
            plan = make_plan(survey, options)
            set_aside = set_aside | plan.set_aside
    dtype = count_type(survey.rows, weighted=options.weights is not None)
    check_memory([len(variable.states) for variable in plan.variables], dtype, options.max_memory)
    task = partial(_count, options=options, variables=plan.variables, needed=needed, dtype=dtype)
    joint, rows = run("Counting", task, operator.add), survey.weight
    if joint.dtype.kind == "f" and float(rows).is_integer() and rows < 2**53 and (joint == np.rint(joint)).all():
        joint, rows = joint.astype(count_type(rows, weighted=False)), int(rows)
    return Counted(
        rows=rows,
        variables=plan.variables,
        joint=joint,
        skipped=set_aside,
        reading_notes=notes,
        options=options,
        paths=paths,
    )


def coded_rows(part: Part, variables: Sequence[Variable], options: ReadOptions) -> Iterator[tuple[list[Any], Any]]:
    """Yield new rows as the states of known variables, chunk by chunk, with the rows' weights."""
    table = part.open(options)
    names = [variable.name for variable in variables]
    all_names = unique_names(table.header)[0]
    if absent := [name for name in names if name not in all_names]:
        raise InputError(f"The new rows have no column {absent[0]!r}. To leave it unknown, add it with empty cells.")
    if options.weights is not None:
        check_column(options.weights, all_names, "weights")
    for rows in weighted_rows(table, names, options):
        columns = [rows.columns[name] for name in names]
        marked = [_with_decimal(*pair, options) for pair in zip(variables, columns, strict=True)]
        yield [variable.codes(column, options) for variable, column in zip(marked, columns, strict=True)], rows.weights


def _with_decimal(variable: Variable, column: Column, options: ReadOptions) -> Variable:
    """New rows keep the stored decimal mark, unless the other one reads more of them as numbers."""
    if variable.decimal is None or column.typed:
        return variable
    marks = [options.decimal] if options.decimal else [variable.decimal, ".", ","]
    return replace(variable, decimal=min(marks, key=lambda mark: np.isnan(read_numbers(column.labels, mark)).sum()))
