"""Counts of separate rows, added up."""

from dataclasses import replace

import numpy as np

from robusttree.data.columns.profile import united_states
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.counting.counted import Counted
from robusttree.data.counting.kept_rows import Recoding
from robusttree.data.counting.kernels import check_memory, count_type, starts_of
from robusttree.data.formats.cells import code_type
from robusttree.data.labels import merged_by_case, state_order
from robusttree.errors import InputError


def added(first: Counted, second: Counted) -> Counted:
    _check_same_columns(first, second)
    theirs = {variable.name: k for k, variable in enumerate(second.variables)}
    order = tuple(theirs[variable.name] for variable in first.variables)
    variables, first_lookups, second_lookups = [], [], []
    for mine, other in enumerate(order):
        united, (first_states, second_states) = _united(
            (first.variables[mine], first.totals(mine).tolist()),
            (second.variables[other], second.totals(other).tolist()),
        )
        variables.append(united)
        first_lookups.append(np.array([*first_states, -1], code_type(len(united.states))))
        second_lookups.append(np.array([*second_states, -1], code_type(len(united.states))))
    scale = _joint_scale(first, second)
    recodings = (
        Recoding(tuple(range(len(order))), tuple(first_lookups), scale / first.weight_scale),
        Recoding(order, tuple(second_lookups), scale / second.weight_scale),
    )

    rows, sizes = first.rows + second.rows, [len(variable.states) for variable in variables]
    weighted = "f" in (first.joint.dtype.kind, second.joint.dtype.kind) or first.options.survey_weights
    if first.options.survey_weights:
        rows = first.rows * recodings[0].scale + second.rows * recodings[1].scale
    dtype = count_type(rows, weighted)
    check_memory(sizes, dtype, first.options.max_memory)
    joint, starts = np.zeros((sum(sizes),) * 2, dtype), starts_of(sizes)
    for counts, recoding in zip((first, second), recodings, strict=True):
        places = [starts[k] + recoding.lookups[k][:-1] for k in np.argsort(recoding.order)]
        where = np.concatenate([np.empty(0, np.intp), *places])
        np.add.at(
            joint, np.ix_(where, where), (counts.joint * recoding.scale if weighted else counts.joint).astype(dtype)
        )
    return replace(
        first,
        rows=rows,
        variables=tuple(variables),
        joint=joint,
        reading_notes=tuple(dict.fromkeys(first.reading_notes + second.reading_notes)),
        kept=first.kept.recoded(recodings[0]) + second.kept.recoded(recodings[1]),
        weight_scale=scale,
        paths=first.paths + second.paths,
    )


def _joint_scale(*sides: Counted) -> float:
    """Survey weights are scaled as one count of all rows would scale them. ``rows`` is ``(Σw)² / Σw²``."""
    if not sides[0].options.survey_weights:
        return 1.0
    return sum(each.rows / each.weight_scale for each in sides) / sum(
        each.rows / each.weight_scale**2 for each in sides
    )


def _check_same_columns(first: Counted, second: Counted) -> None:
    if first.options.survey_weights != second.options.survey_weights:
        raise InputError("Counts cannot be added: only one of them has survey weights.")
    if first.options.missing != second.options.missing:
        raise InputError("Counts cannot be added: they treat missing cells differently.")
    names = [{variable.name for variable in counts.variables} for counts in (first, second)]
    if odd := sorted(names[0] ^ names[1]):
        reason = (first.skipped | second.skipped).get(odd[0])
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
