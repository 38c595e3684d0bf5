"""Counts of separate rows, added up."""

from collections.abc import Collection
from dataclasses import replace

import numpy as np

from robusttree.data.columns.kinds import FEW_NUMBERS, names_a_code
from robusttree.data.columns.multi_select import OTHER
from robusttree.data.columns.notes import with_shapes_retold
from robusttree.data.columns.profile import united_states
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.counting.kept_rows import Recoding
from robusttree.data.counting.kernels import check_memory, count_type
from robusttree.data.counting.matching import Side, match_variables, reserves_among
from robusttree.data.counting.recoding import as_named, recode_counts
from robusttree.data.counting.record import CountRecord
from robusttree.data.formats.cells import code_type
from robusttree.data.labels import merge_by_case, plain_number, state_order
from robusttree.errors import InputError, listed
from robusttree.notes import Note


def sum_counts(first: CountRecord, second: CountRecord) -> CountRecord:
    _check_alike(first, second)
    first, second = first.as_counted or first, second.as_counted or second
    sides, skipped = match_variables(first, second)
    united = [_unite_states(*pair) for pair in sides]
    variables, scale = [variable for variable, _ in united], _joint_scale(first, second)
    recodings = [
        Recoding(
            order=tuple(pair[k].place for pair in sides),
            lookups=tuple(np.array([*maps[k], -1], code_type(len(each.states))) for each, maps in united),
            scale=scale / counts.weight_scale,
        )
        for k, counts in enumerate((first, second))
    ]
    rows, sizes = first.rows + second.rows, [len(variable.states) for variable in variables]
    weighted = "f" in (first.joint.dtype.kind, second.joint.dtype.kind) or first.options.survey_weights
    if first.options.survey_weights:
        rows = first.rows * recodings[0].scale + second.rows * recodings[1].scale
    dtype = count_type(rows, weighted)
    check_memory(sizes, dtype, first.options.max_memory, squares=first.options.survey_weights)
    one, other = (recode_counts(x, variables, own, dtype) for x, own in zip((first, second), recodings, strict=True))
    reserved = reserves_among(variables, first, second, skipped)
    used = [variable for variable in variables if variable.name not in reserved]
    notes = [note for note in first.reading_notes + second.reading_notes if note.kind != "unbinned"]
    if first.reserved != reserved or second.reserved != reserved:
        notes = list(with_shapes_retold(notes, used))
    if unbinned := [each.name for each in used if _is_unbinned(each) and each.name not in first.options.categorical]:
        text = (
            f"In the sum of the counts, {listed(unbinned)} has more than {FEW_NUMBERS} numbers, which one count would "
            "have cut into bins. Give every batch the same bins=."
        )
        notes.insert(0, Note("unbinned", text, tuple(unbinned)))
    total = replace(
        one,
        rows=rows,
        lines=first.lines + second.lines,
        tallies=one.tallies + other.tallies,
        reserved=reserved,
        order=_order_of(used, first, skipped),
        skipped=skipped,
        skipped_missing={},
        reading_notes=tuple(dict.fromkeys(notes)),
        kept=one.kept + other.kept,
        weight_scale=scale,
        paths=first.paths + second.paths,
    )
    return as_named(total, second.options.named)


def _order_of(used: list[Variable], first: CountRecord, skipped: Collection[str]) -> tuple[str, ...]:
    """A variable stands where the first batch has it, or has another that is made from the same column."""
    sources = {variable.name: variable.sources for variable in first.variables}
    place = {column: k for k, name in enumerate(first.order) for column in (name, *sources.get(name, ()))}
    found = {x.name: place.get(x.name, place.get(x.sources[0], len(place))) for x in used}
    found |= {name: place.get(name, len(place)) for name in skipped}
    return tuple(sorted(found, key=found.__getitem__))


def _is_unbinned(variable: Variable) -> bool:
    numbers = [state for state in variable.scale if plain_number(state)]
    is_meant = variable.declared or names_a_code(variable.name)
    return not is_meant and variable.bins is None and len(numbers) > FEW_NUMBERS


def _joint_scale(*sides: CountRecord) -> float:
    """Survey weights are scaled as one count of all rows would scale them. ``rows`` is ``(Σw)² / Σw²``."""
    if not sides[0].options.survey_weights:
        return 1.0
    return sum(each.rows / each.weight_scale for each in sides) / sum(
        each.rows / each.weight_scale**2 for each in sides
    )


def _check_alike(first: CountRecord, second: CountRecord) -> None:
    if first.options.survey_weights != second.options.survey_weights:
        raise InputError("Counts cannot be added: only one of them has survey weights.")
    if (first.options.cluster is None, first.options.time is None) != (
        second.options.cluster is None,
        second.options.time is None,
    ):
        raise InputError("Counts cannot be added: only one of them has clusters, or a column of time.")
    if first.options.missing != second.options.missing:
        raise InputError("Counts cannot be added: they treat missing cells differently.")


def _unite_states(*sides: Side) -> tuple[Variable, list[list[int]]]:
    """Return the variable that has the states of both sides, and where each side's states go."""
    first, second = (side.variable for side in sides)
    if first.states and second.states and first.bins != second.bins:
        shown = " and ".join(str(list(each.bins)) if each.bins else "no bins" for each in (first, second))
        raise InputError(
            f"Counts cannot be added: the bins of {first.name!r} differ ({shown}). "
            "Count every batch with the same edges, as in count(batch, bins=first.bins)."
        )
    is_pool = first.pools or second.pools or first.name.endswith(OTHER)
    if is_pool and (set(first.states) != set(second.states) or first.recipe != second.recipe):
        raise InputError(
            f"Counts cannot be added: they pool different rare answers of {first.name!r}. Count all rows at once."
        )
    model = first if first.states else second
    totals: dict[str, float] = {}
    for side in sides:
        for state, count in zip(side.states, side.totals, strict=True):
            if state is not None:
                totals[state] = totals.get(state, 0) + count
    has_missing = totals.pop(MISSING_STATE, None) is not None
    merged = merge_by_case(totals) if first.merges_case and second.merges_case else {state: state for state in totals}
    if model.bins or model.recipe or model.pools or first.declared or second.declared:
        states = united_states(*(tuple(s for s in each.states if s in totals) for each in (first, second))) or ()
    else:
        states = tuple(sorted(set(merged.values()), key=state_order))
    if has_missing:
        states += (MISSING_STATE,)
    index = {state: k for k, state in enumerate(states)}
    maps = [[-1 if state is None else index[merged.get(state, state)] for state in side.states] for side in sides]
    return replace(model, states=states, order=first.order or second.order, spans=()), maps
