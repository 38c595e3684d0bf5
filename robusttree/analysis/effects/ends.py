"""The cause and the outcome of an effect, as numbers for each row."""

from dataclasses import dataclass

import numpy as np

from robusttree.analysis.effects.records import MEASUREMENT, PROBABILITY, RATING, EffectQuestion
from robusttree.analysis.samples import finite_values
from robusttree.arrays import Array, Floats
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.record import CountRecord
from robusttree.data.labels import column_name, fold_case, plain_number, spelling
from robusttree.errors import InputError, listed, quoted
from robusttree.notes import Note

FEWEST_PEOPLE = 5  # with a state of the cause
_MOST_STATES = 20


@dataclass(frozen=True, eq=False)
class Outcome:
    scale: str
    states: tuple[str | None, ...]  # of each response, if it is a probability
    responses: Array  # [row, response]; NaN where it is missing
    notes: tuple[Note, ...] = ()


def state_named(variable: Variable, given: object, flag: str) -> int:
    """A number stands for its band."""
    label, states = column_name(given), variable.states
    number = plain_number(spelling(str(int(given)) if isinstance(given, bool) else label, "."))
    folded = [k for k, state in enumerate(states) if fold_case(state) == fold_case(label)]
    if label in states or len(folded) == 1:
        return states.index(label) if label in states else folded[0]
    if number is not None and (variable.bins or number in states):
        return int(np.searchsorted(variable.bins, float(number))) if variable.bins else states.index(number)
    raise InputError(f"{flag}: {quoted(variable.name)} has no state {quoted(label)}. It has {listed(states, 12)}.")


def _answers(variable: Variable, codes: Array) -> list[int]:
    """Return the states that occur: those of its scale first, from low to high."""
    present = [k for k in np.unique(codes[codes >= 0]).tolist() if variable.states[k] != MISSING_STATE]
    return sorted(present, key=lambda k: (variable.ranks[k] < 0, variable.ranks[k]))


def measured_values(variable: Variable, block: Block) -> Floats:
    return finite_values(block.values[variable.name]) + variable.centre


def outcome_of(counts: CountRecord, block: Block, question: EffectQuestion) -> Outcome:
    k = counts.tables.index[question.outcome]
    variable, codes, name = counts.tables.variables[k], block.codes[k], quoted(question.outcome)
    if len(present := _answers(variable, codes)) < 2:
        raise InputError(f"--outcome: all rows have the same value in {name}, so nothing can be seen to change it.")
    on_scale = [state for state in present if variable.ranks[state] >= 0]
    if question.state is None and variable.name in block.values and variable.name not in counts.options.given_edges:
        return Outcome(MEASUREMENT, (None,), measured_values(variable, block)[:, None])
    if question.state is None and len(on_scale) > 2 and not variable.bins:
        return _rating(variable, codes, [variable.states[x] for x in present if x not in on_scale])
    if question.state is not None:
        asked = [state_named(variable, question.state, "--state")]
    elif len(present) > _MOST_STATES:
        raise InputError(f"--outcome: {name} has {len(present)} states. Name the one to ask about with --state.")
    else:
        asked = on_scale[-1:] if len(on_scale) == 2 else present[-1:] if len(present) == 2 else present
    responses = np.where(np.isin(codes, present)[:, None], codes[:, None] == np.array(asked), np.nan)
    return Outcome(PROBABILITY, tuple(variable.states[x] for x in asked), responses)


def _rating(variable: Variable, codes: Array, off_the_scale: list[str]) -> Outcome:
    """Numbers count by their value, and labels as 1, 2, 3 and so on."""
    scale, notes = variable.scale, []
    numbers = [plain_number(state) for state in scale]
    points = [float(x) for x in numbers if x is not None] if all(numbers) else list(range(1, len(scale) + 1))
    if not all(numbers):
        text = (
            f"{quoted(variable.name)} counts in steps of its scale, from 1 for {quoted(scale[0])} to {len(scale)} for"
        )
        notes.append(Note("rating", f"{text} {quoted(scale[-1])}. For the probability of one answer, pass --state."))
    if off_the_scale:
        notes.append(
            Note("rating", f"In {quoted(variable.name)}, {listed(off_the_scale)} is on no scale, and left out.")
        )
    of_states = [points[rank] if rank >= 0 else np.nan for rank in variable.ranks]
    return Outcome(
        MEASUREMENT if all(numbers) else RATING, (None,), np.append(of_states, np.nan)[codes, None], (*notes,)
    )


def compared_states(
    variable: Variable, codes: Array, people: Floats, reference: object
) -> tuple[list[int], list[Note]]:
    """Return the states of the cause that have enough rows, the reference first."""
    present, name = _answers(variable, codes), quoted(variable.name)
    totals = np.bincount(codes[codes >= 0], people[codes >= 0], len(variable.states))
    states = [k for k in present if totals[k] >= FEWEST_PEOPLE]
    if len(states) < 2:
        raise InputError(f"--cause: {name} needs two states that each have {FEWEST_PEOPLE} rows with the outcome.")
    if len(states) > _MOST_STATES:
        raise InputError(
            f"--cause: {name} has {len(states)} states, and at most {_MOST_STATES} can be compared. Pool the rare ones "
            "with --min-count."
        )
    first = states[0] if reference is None else state_named(variable, reference, "--reference")
    if first not in states:
        raise InputError(f"--reference: fewer than {FEWEST_PEOPLE} rows have {quoted(variable.states[first])}.")
    rare = [variable.states[k] for k in present if k not in states]
    text = f"Left out the states of {name} with fewer than {FEWEST_PEOPLE} rows, too few to compare: {listed(rare)}."
    return [first, *(k for k in states if k != first)], [Note("rare states", text)] if rare else []
