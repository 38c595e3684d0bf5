"""The passes over the rows. Each maps the parts to results that add up, here or on a cluster.

The first pass finds every column's states and bins, and the last one counts. So a state that first appears in the
last row, or a bin edge, comes out the same however the rows are split. ``missing="drop"`` needs one pass more.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from robusttree.data.columns.plan import make_plan
from robusttree.data.columns.profile import Profile, Survey, added_surveys, profile_of
from robusttree.data.columns.selection import Rows, Selection
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.blocks import Block, coded_blocks
from robusttree.data.counting.counted import Counted
from robusttree.data.counting.kept_rows import Batch, Connect, KeptRows, Reread
from robusttree.data.counting.kernels import add_counts, check_memory, count_type
from robusttree.data.counting.runner import LocalRunner, Runner
from robusttree.data.counting.shelf import Shelf
from robusttree.data.labels import unique_names
from robusttree.data.options import COLUMN_LISTS, ReadOptions
from robusttree.errors import InputError, plural


def _complete_rows(selection: Selection, needed: Sequence[Variable], options: ReadOptions) -> Iterator[Rows]:
    """Yield the rows in which no ``needed`` variable is missing."""
    for rows in selection.chunks:
        known = (variable.codes(rows.columns[variable.name], options, strict=False) != -1 for variable in needed)
        yield rows.only(reduce(np.logical_and, known)) if needed else rows


def _survey(selection: Selection, options: ReadOptions, needed: Sequence[Variable] = ()) -> Survey:
    empty = total = Survey(
        profiles={name: Profile() for name in selection.names},
        unnamed=selection.unnamed,
        first_column=selection.first_column,
        separator=selection.separator,
        is_file=selection.is_file,
        notes=selection.notes,
    )
    for rows in _complete_rows(selection, needed, options):
        found = replace(
            empty,
            profiles={name: profile_of(column, rows.weights, options) for name, column in rows.columns.items()},
            notes=empty.notes + rows.notes,
            rows=rows.size,
            weight=rows.size if rows.weights is None else float(rows.weights.sum()),
            squared_weight=rows.size if rows.weights is None else float(np.square(rows.weights).sum()),
        )
        total = found if total is empty else added_surveys(total, found, options)
    return total


def _coded(
    selection: Selection, variables: Sequence[Variable], needed: Sequence[Variable], options: ReadOptions, scale: float
) -> Iterator[Block]:
    return (
        block.scaled(scale) for block in coded_blocks(_complete_rows(selection, needed, options), variables, options)
    )


def _count(
    selection: Selection,
    coded: Callable[[Selection], Iterator[Block]],
    sizes: Sequence[int],
    dtype: type[np.number[Any]],
    shelf: Shelf[Block] | None,
) -> np.ndarray:
    joint = np.zeros((sum(sizes), sum(sizes)), dtype)
    for block in coded(selection):
        add_counts(joint, block, sizes)
        if shelf is not None:
            shelf.append(block)
    return joint


def _with_lists_split(run: Runner, options: ReadOptions) -> ReadOptions:
    """Read "a,b" as two columns, unless one column has that name."""
    given = {flag: getattr(options, flag) for flag in COLUMN_LISTS}
    if not any("," in name for names in given.values() for name in names):
        return options
    known = {name for header in run.headers(options) for name in unique_names(header)[0]}
    split: dict[str, Any] = {
        flag: [part for name in names for part in ([name] if name in known else name.split(","))]
        for flag, names in given.items()
    }
    return replace(options, **split)


def count_parts(run: Runner, options: ReadOptions, again: Connect, paths: tuple[str, ...] = ()) -> Counted:
    """``again`` gives a runner on the same parts, for later passes if the rows cannot be kept here."""
    options = _with_lists_split(run, options)
    add = partial(added_surveys, options=options)
    survey = run.total("Reading", options, partial(_survey, options=options), add)
    if not survey.rows:
        raise InputError("The table has no rows of data" + (" with a weight above 0." if options.weights else "."))
    plan = make_plan(survey, options)
    notes, set_aside = survey.notes + plan.notes, plan.set_aside
    needed = [variable for variable in plan.variables if options.missing == "drop" and variable.name in plan.varying]
    if needed:
        # States and bins come from the rows that stay, as if the others had never been in the file.
        complete = run.total("Dropping", options, partial(_survey, options=options, needed=needed), add)
        if not complete.rows:
            raise InputError("Every row has a missing cell, so --missing drop leaves none. Try --missing pairwise.")
        if complete.rows < survey.rows:
            notes += (f"Dropped {plural(survey.rows - complete.rows, 'row')} of {survey.rows:,} for missing cells.",)
            survey = replace(complete, profiles={each.name: complete.profiles[each.name] for each in plan.variables})
            plan = make_plan(survey, options)
            set_aside = set_aside | plan.set_aside

    dtype = count_type(survey.rows, weighted=options.weights is not None)
    sizes = tuple(len(variable.states) for variable in plan.variables)
    check_memory(sizes, dtype, options.max_memory)
    # Kish's factor, which makes the weights add up to the effective number of rows.
    scale = survey.weight / survey.squared_weight if options.survey_weights else 1
    coded = partial(_coded, variables=plan.variables, needed=needed, options=options, scale=scale)
    shelf = Shelf[Block]() if isinstance(run, LocalRunner) else None
    try:
        task = partial(_count, coded=coded, sizes=sizes, dtype=dtype, shelf=shelf)
        joint, rows = run.total("Counting", options, task, operator.add), survey.weight * scale
    except BaseException:
        if shelf is not None:
            shelf.close()  # now, not when the caller lets go of the traceback
        raise
    if joint.dtype.kind == "f" and float(rows).is_integer() and rows < 2**53 and (joint == np.rint(joint)).all():
        joint, rows = joint.astype(count_type(rows, weighted=False)), int(rows)
    source = shelf if shelf and shelf.intact else Reread(again, options, coded, sizes, joint.diagonal().astype(float))
    return Counted(
        rows=rows,
        variables=plan.variables,
        joint=joint,
        skipped=set_aside,
        reading_notes=notes,
        options=options,
        kept=KeptRows((Batch(source),)),
        weight_scale=scale,
        paths=paths,
    )
