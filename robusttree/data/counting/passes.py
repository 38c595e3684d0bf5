"""The passes over the rows. Each maps the parts to results that add up, here or on a cluster.

The first pass finds every column's states and bins, and the last one counts. So a state that first appears in the
last row, or a bin edge, comes out the same however the rows are split. ``missing="drop"`` needs one pass more.
"""

import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import replace
from functools import partial, reduce
from typing import Any

import numpy as np

from robusttree.data.columns.coding import Coder
from robusttree.data.columns.kinds import FEW_NUMBERS
from robusttree.data.columns.naming import column_names, needs_names, resolve_column_options
from robusttree.data.columns.plan import Plan, make_plan, replan_on_complete_rows
from robusttree.data.columns.profile import HEAD_ROWS, Profile, Scan, add_scans, profile_of
from robusttree.data.columns.selection import Rows, Selection
from robusttree.data.columns.target_bins import add_target_cuts
from robusttree.data.columns.times import TimeBlocks, TimeSpread
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.blocks import Block, coded_blocks
from robusttree.data.counting.kept_rows import Batch, Connect, KeptRows, Reread
from robusttree.data.counting.kernels import check_memory, check_network_width, count_type, gigabytes_needed
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.runner import LocalRunner, Result, Runner
from robusttree.data.counting.shelf import Shelf
from robusttree.data.counting.tallies import Tallies, tally_blocks
from robusttree.data.formats.cells import Column
from robusttree.data.options import BY_TARGET, ReadOptions
from robusttree.errors import InputError, Refusal, plural
from robusttree.notes import Note


def _complete_rows(selection: Selection, needed: Sequence[Variable], options: ReadOptions) -> Iterator[Rows]:
    """Yield the rows in which no ``needed`` variable is missing."""
    for rows in selection.chunks:
        coder = Coder(rows.columns, rows.size, options)
        known = (coder.codes(variable, strict=False) != -1 for variable in needed)
        yield rows.only(reduce(np.logical_and, known)) if needed else rows


def _scan_part(selection: Selection, options: ReadOptions, needed: Sequence[Variable] = ()) -> Scan:
    empty = total = Scan(
        profiles=dict.fromkeys(selection.names, Profile()),
        unnamed=selection.unnamed,
        first_column=selection.first_column,
        separator=selection.separator,
        is_file=selection.is_file,
        notes=selection.notes,
        labels=selection.labels,
    )
    try:
        for rows in _complete_rows(selection, needed, options):
            found = replace(
                empty,
                profiles={
                    name: profile_of(each, rows.weights, options.of(name)) for name, each in rows.columns.items()
                },
                notes=empty.notes + rows.notes,
                rows=rows.size,
                weight=rows.size if rows.weights is None else float(rows.weights.sum()),
                squared_weight=rows.size if rows.weights is None else float(np.square(rows.weights).sum()),
                times=None if rows.times is None else TimeSpread.of(rows.times),
            )
            total = replace(found, head=_head(rows, found)) if total is empty else add_scans(total, found, options)
    except Refusal as refusal:
        return replace(total, problems=refusal.problems)  # the plan adds those of the columns
    return total


def _head(rows: Rows, scan: Scan) -> dict[str, Column]:
    varied = [name for name, each in scan.profiles.items() if each.many or len(each.cells) > FEW_NUMBERS]
    first = replace(rows, columns={name: rows.columns[name] for name in varied})
    return first.only(np.arange(rows.size) < HEAD_ROWS).columns


def _on_chunks(task: Callable[[Iterable[Rows]], Result], selection: Selection) -> Result:
    return task(selection.chunks)


def _look(
    run: Runner, options: ReadOptions, task: Callable[[Iterable[Rows]], Result], add: Callable[[Result, Result], Result]
) -> Result:
    return run.total("Looking closer", options, partial(_on_chunks, task), add)


def _scan_and_plan(run: Runner, options: ReadOptions) -> tuple[Scan, Plan]:
    scan = run.total("Reading", options, partial(_scan_part, options=options), partial(add_scans, options=options))
    if not scan.rows and not scan.problems:
        raise InputError("The table has no rows of data" + (" with a weight above 0." if options.weights else "."))
    return scan, make_plan(scan, options, partial(_look, run, options))


def _code_rows(
    selection: Selection,
    variables: Sequence[Variable],
    needed: Sequence[Variable],
    options: ReadOptions,
    scale: float,
    time_blocks: TimeBlocks | None,
) -> Iterator[Block]:
    chunks = _complete_rows(selection, needed, options)
    if time_blocks is not None:
        chunks = (
            rows if rows.times is None else replace(rows, clusters=time_blocks.keys(rows.times)) for rows in chunks
        )
    return (block.scaled(scale) for block in coded_blocks(chunks, variables, options))


def _weight_scale(scan: Scan, options: ReadOptions) -> float:
    """Kish's factor, which makes survey weights add up to the effective number of rows."""
    if options.survey_weights and scan.squared_weight < 1e-280:
        raise InputError(f"--survey-weights: those in {options.weights!r} are too small to work with. Multiply them.")
    return scan.weight / scan.squared_weight if options.survey_weights else 1


def _count(
    selection: Selection,
    coded: Callable[[Selection], Iterator[Block]],
    sizes: Sequence[int],
    dtype: type[np.number[Any]],
    options: ReadOptions,
    shelf: Shelf[Block] | None,
) -> Tallies:
    def shelving() -> Iterator[Block]:
        for block in coded(selection):
            if shelf is not None:
                shelf.append(block)
            yield block

    return tally_blocks(shelving(), sizes, dtype, options)


def _variables_to_count(plan: Plan, dtype: type[np.number[Any]], options: ReadOptions) -> tuple[Variable, ...]:
    """The reserves come last, and only if there is room for them."""
    sizes, reserved = ([len(variable.states) for variable in each] for each in (plan.variables, plan.reserves))
    check_memory(sizes, dtype, options.max_memory, squares=options.survey_weights)
    has_room = gigabytes_needed(sizes + reserved, dtype, 1, options.survey_weights) <= options.max_memory
    return plan.variables + plan.reserves if has_room else plan.variables


def count_parts(
    run: Runner, options: ReadOptions, again: Connect, paths: tuple[str, ...] = ()
) -> tuple[CountRecord, Scan]:
    """Return the counts with their reserves and all write-in answers, and the profiles of all rows.

    ``again`` gives a runner on the same parts, for later passes if the rows cannot be kept here.
    """
    if needs_names(options):
        options = resolve_column_options(
            options, {name for header in run.headers(options) for name in column_names(header, options)[0]}
        )
    whole, plan = _scan_and_plan(run, options)
    scan = whole
    check_network_width(len(plan.varying), options.network_width)
    notes = plan.advice + scan.notes + plan.decisions.notes(options)
    missing = {name: scan.profiles[name].missing(options.of(name)) / scan.rows for name in plan.set_aside}
    needed = [variable for variable in plan.variables if options.missing == "drop" and variable.name in plan.varying]
    if needed:
        task = partial(_scan_part, options=options, needed=needed)
        complete = run.total("Dropping", options, task, partial(add_scans, options=options))
        if not complete.rows:
            raise InputError("Every row has a missing cell, so --missing drop leaves none. Try --missing pairwise.")
        if complete.rows < scan.rows:
            text = f"Dropped {plural(scan.rows - complete.rows, 'row')} of {scan.rows:,} for missing cells."
            notes += (Note("dropped rows", text),)
            scan, plan = complete, replan_on_complete_rows(plan, complete, options)

    if options.bins == BY_TARGET:
        plan = replace(plan, variables=add_target_cuts(plan.variables, scan, options, partial(_look, run, options)))
    dtype = count_type(scan.rows, weighted=options.weights is not None)
    variables = _variables_to_count(plan, dtype, options)
    sizes = tuple(len(variable.states) for variable in variables)
    scale, time_blocks = _weight_scale(scan, options), scan.times.blocks() if scan.times else None
    coded = partial(
        _code_rows, variables=variables, needed=needed, options=options, scale=scale, time_blocks=time_blocks
    )
    shelf = Shelf[Block]() if isinstance(run, LocalRunner) else None
    try:
        count = partial(_count, coded=coded, sizes=sizes, dtype=dtype, options=options, shelf=shelf)
        tallies, rows = run.total("Counting", options, count, operator.add), scan.weight * scale
    except BaseException:
        if shelf is not None:
            shelf.close()  # now, not when the caller lets go of the traceback
        raise
    joint = tallies.joint
    if joint.dtype.kind == "f" and float(rows).is_integer() and rows < 2**53 and (joint == np.rint(joint)).all():
        joint, rows = joint.astype(count_type(rows, weighted=False)), int(rows)
    source = shelf if shelf and shelf.intact else Reread(again, options, coded, sizes, joint.diagonal().astype(float))
    kept = KeptRows((Batch(source),))
    counts = CountRecord(
        rows=rows,
        lines=scan.rows,
        variables=variables,
        reserved=frozenset(variable.name for variable in variables[len(plan.variables) :]),
        tallies=replace(tallies, joint=joint),
        skipped=plan.set_aside,
        skipped_missing=missing,
        order=plan.order,
        suspected_codes=plan.suspected_codes,
        decisions=plan.decisions.by_column(),
        reading_notes=notes,
        options=options,
        kept=kept,
        weight_scale=scale,
        paths=paths,
    )
    return counts, whole
