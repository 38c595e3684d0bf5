"""Counts of separate rows, added up."""

from dataclasses import dataclass, replace

import numpy as np

from robusttree.data.columns.kinds import FEW_NUMBERS
from robusttree.data.columns.multi_select import OTHER
from robusttree.data.columns.profile import united_states
from robusttree.data.columns.recipes import NO, TICKED, Choice, TickBox
from robusttree.data.columns.single_columns import TOO_MANY_STATES
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.counting.kept_rows import Recoding
from robusttree.data.counting.kernels import check_memory, count_type
from robusttree.data.counting.recoding import pool_write_ins, recode_counts
from robusttree.data.counting.record import CountRecord
from robusttree.data.formats.cells import code_type
from robusttree.data.labels import merge_by_case, plain_number, state_order
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, listed

_UNBINNED = "In the sum of the counts, "


@dataclass(frozen=True)
class _Side:
    """One batch's version of a variable. ``states[i]`` is what state ``i`` of its variable ``place`` stands for."""

    variable: Variable
    place: int
    states: tuple[str | None, ...]  # None for a missing cell
    totals: list[float]


def sum_counts(first: CountRecord, second: CountRecord) -> CountRecord:
    _check_alike(first, second)
    first, second = first.unpooled or first, second.unpooled or second
    sides, skipped = _match_variables(first, second)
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
    notes = [note for note in first.reading_notes + second.reading_notes if not note.startswith(_UNBINNED)]
    if unbinned := [
        each.name for each in variables if _is_unbinned(each) and each.name not in first.options.categorical
    ]:
        notes.insert(
            0,
            f"{_UNBINNED}{listed(unbinned)} has more than {FEW_NUMBERS} numbers, which one count would have cut into "
            "bins. Give every batch the same bins=.",
        )
    total = replace(
        one,
        rows=rows,
        lines=first.lines + second.lines,
        tallies=one.tallies + other.tallies,
        skipped=skipped,
        skipped_missing={},
        reading_notes=tuple(dict.fromkeys(notes)),
        kept=one.kept + other.kept,
        weight_scale=scale,
        paths=first.paths + second.paths,
    )
    return pool_write_ins(total)


def _is_unbinned(variable: Variable) -> bool:
    numbers = [state for state in variable.scale if plain_number(state)]
    return not variable.declared and variable.bins is None and len(numbers) > FEW_NUMBERS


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
    if (first.options.cluster is None) != (second.options.cluster is None):
        raise InputError("Counts cannot be added: only one of them has clusters.")
    if first.options.missing != second.options.missing:
        raise InputError("Counts cannot be added: they treat missing cells differently.")


def _match_variables(first: CountRecord, second: CountRecord) -> tuple[list[tuple[_Side, _Side]], dict[str, str]]:
    """Match the variables. A column that one batch split and the other set aside is set aside in the sum."""
    mine, theirs = (
        {v.name: _Side(v, k, v.states, counts.totals(k).tolist()) for k, v in enumerate(counts.variables)}
        for counts in (first, second)
    )
    # Write-ins of too many states had to be pooled before counting, in each batch in its own way.
    too_many = dict.fromkeys(first.write_ins + second.write_ins, TOO_MANY_STATES)
    skipped, pairs = too_many | second.skipped | first.skipped, []
    for name, either in (mine | theirs).items():
        if name in too_many or (
            isinstance(either.variable.recipe, Choice) and either.variable.recipe.column in skipped
        ):
            continue
        one, other = (side.get(name) or _never_chosen(either.variable, side) for side in (mine, theirs))
        if one is None or other is None:
            reason = skipped.get(name)
            advice = f" One batch set it aside ({reason}); pass categorical= or ignore= to both." if reason else ""
            raise InputError(f"Counts cannot be added: only one of them has the column {name!r}.{advice}")
        if isinstance(one.variable.recipe, TickBox) != isinstance(other.variable.recipe, TickBox):
            one, other = (_undo_tick_box(side, first.options) for side in (one, other))
        pairs.append((one, other))
    return pairs, skipped


def _never_chosen(variable: Variable, sides: dict[str, _Side]) -> _Side | None:
    """An answer that a batch never lists is a no wherever another answer from that column is known."""
    siblings = [
        side
        for side in sides.values()
        if isinstance(side.variable.recipe, Choice) and side.variable.sources == variable.sources
    ]
    if (
        not siblings
        or not isinstance(variable.recipe, Choice)
        or any(side.variable.name.endswith(OTHER) for side in siblings)
    ):
        return None
    states = tuple(state if state == MISSING_STATE else NO for state in siblings[0].states)
    return replace(siblings[0], variable=variable, states=states)


def _undo_tick_box(side: _Side, options: ReadOptions) -> _Side:
    """The other batch shows that the column is no tick box, so its blanks were missing cells after all."""
    box = side.variable.recipe
    if not isinstance(box, TickBox):
        return side
    blank = MISSING_STATE if options.missing == "category" else None
    states = tuple(box.label if state == TICKED else blank for state in side.states)
    return replace(side, variable=Variable(side.variable.name, tuple(filter(None, states))), states=states)


def _unite_states(*sides: _Side) -> tuple[Variable, list[list[int]]]:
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
    states += (MISSING_STATE,) * has_missing
    index = {state: k for k, state in enumerate(states)}
    maps = [[-1 if state is None else index[merged.get(state, state)] for state in side.states] for side in sides]
    return replace(model, states=states, order=first.order or second.order), maps
