"""What goes into the missing cells: the values that together make each row as likely as can be.

A measurement that has levels gets its expected value first, and the other cells are filled to go with that.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.coding import Coder
from robusttree.data.columns.new_rows import CodedRows, NewRows
from robusttree.data.columns.recipes import Choice, OneHot, TickBox
from robusttree.data.columns.values import own_values, typed_value, value_type
from robusttree.data.columns.variable import MISSING_STATE, RARE_STATE, Variable
from robusttree.data.options import ReadOptions
from robusttree.model.fitted_model import FittedModel
from robusttree.model.inference import likeliest_rows
from robusttree.model.levels import like_the_data
from robusttree.model.new_evidence import evidence_of
from robusttree.model.nodes import UNKNOWN, Evidence


@dataclass(frozen=True)
class Filling:
    """``values[picks[k]]`` goes into row ``rows[k]`` of a column."""

    column: str
    rows: Array
    values: list[object]
    picks: Array
    variable: Variable


@dataclass(frozen=True)
class _Guess:
    variable: Variable
    rows: Array
    states: Array
    numbers: Array | None = None  # a measurement's expected values, or the probability of a listed answer


def likeliest_fillings(model: FittedModel, chunk: CodedRows, new: NewRows) -> Iterator[Filling]:
    coder, lists = Coder(chunk.rows.columns, chunk.rows.size, new.options), defaultdict(list)
    for guess in _guesses(model, chunk, coder, new):
        variable, recipe = guess.variable, guess.variable.recipe
        if variable.bins is not None and guess.numbers is not None:
            numbers, picks = np.unique(guess.numbers, return_inverse=True)
            yield Filling(variable.name, guess.rows, _typed_numbers(variable, numbers.tolist()), picks, variable)
        elif recipe is None or (not isinstance(recipe, TickBox) and variable.name in chunk.rows.columns):
            yield Filling(variable.name, guess.rows, _values(variable), guess.states, variable)
        elif isinstance(recipe, TickBox):  # a box that is not ticked stays blank
            ticked = guess.rows[guess.states == 1]
            label = typed_value(recipe.label or "", variable.value_type or "text")
            yield Filling(variable.name, ticked, [label], 0 * ticked, variable)
        elif isinstance(recipe, OneHot) and recipe.labels:  # the other answers' columns stay blank
            for k, (name, label) in enumerate(zip(recipe.columns, recipe.labels, strict=True)):
                chosen = guess.rows[guess.states == k]
                yield Filling(name, chosen, [typed_value(label, variable.value_type or "text")], 0 * chosen, variable)
        elif isinstance(recipe, OneHot):
            for k, name in enumerate(recipe.columns):
                gaps = ~coder.any_filled([name])[guess.rows]
                yield Filling(name, guess.rows[gaps], [0, 1], (guess.states[gaps] == k).astype(int), variable)
        elif not recipe.other:
            lists[recipe.column].append(guess)
    yield from map(_list_of_answers, lists.values())


def _values(variable: Variable) -> list[object]:
    return own_values(variable) if variable.bins is None else _typed_numbers(variable, variable.typical)


def _typed_numbers(variable: Variable, numbers: Iterable[float]) -> list[object]:
    kind = value_type(variable)
    return [typed_value(f"{value:.0f}" if value.is_integer() else repr(value), kind) for value in numbers]


def _gaps(variable: Variable, codes: Array, chunk: CodedRows, coder: Coder, options: ReadOptions) -> Array:
    """Where being missing is a state, it is still a gap to fill. A cell that holds something, such as "<5", is none."""
    gaps = (codes == -1) | (codes == variable.missing_code(options))
    may_hold_something = (variable.lenient or variable.boxes) and variable.name in chunk.rows.columns
    return gaps & ~coder.filled(variable.name) if may_hold_something else gaps


def _guesses(model: FittedModel, chunk: CodedRows, coder: Coder, new: NewRows) -> Iterator[_Guess]:
    network = model.network
    gaps = np.array(
        [_gaps(x, codes, chunk, coder, new.options) for x, codes in zip(model.variables, chunk.codes, strict=True)]
    )
    if chunk.blank is not None:
        gaps &= ~chunk.blank
    rows = np.flatnonzero(gaps.any(axis=0))
    gaps, evidence = gaps[:, rows], evidence_of(network, new, chunk).rows(rows)
    evidence.codes[gaps] = UNKNOWN
    opened = {k: np.flatnonzero(own) for k, own in enumerate(gaps) if own.any()}
    is_made_up = {k: np.isin(model.variables[k].states, (MISSING_STATE, RARE_STATE)) for k in opened}
    if model.score is not None and 0 in opened:  # the target first, as a prediction of it would be
        shares = model.probabilities(evidence.rows(opened[0]), model.variables[0].name)
        evidence.codes[0, opened[0]] = (shares - is_made_up[0]).argmax(axis=1)
    numbers = {k: _numbers_for(model, evidence.rows(own), k) for k, own in opened.items()}
    for k, found in numbers.items():
        if found is not None and (levels := network.nodes[k].levels):
            evidence.codes[k, opened[k]] = np.searchsorted(levels.cuts, found)
    barred = {k: is_made_up[k][network.nodes[k].states, None] & gaps[k] for k in opened}
    filled = likeliest_rows(network, evidence, barred)
    for k, own in opened.items():
        yield _Guess(model.variables[k], rows[own], network.nodes[k].states[filled[k, own]], numbers[k])


def _numbers_for(model: FittedModel, evidence: Evidence, place: int) -> Array | None:
    variable = model.variables[place]
    if model.network.nodes[place].levels is not None:
        return like_the_data(model.expected_values(evidence, variable), variable)
    return model.probabilities(evidence, variable.name)[:, 1] if isinstance(variable.recipe, Choice) else None


def _list_of_answers(guesses: list[_Guess]) -> Filling:
    """List the likely answers, and at least the likeliest one, since an empty cell would still be missing."""
    choices = [guess.variable.recipe for guess in guesses if isinstance(guess.variable.recipe, Choice)]
    chosen = np.array([guess.states == 1 for guess in guesses]).T
    likeliest = np.argmax([guess.numbers for guess in guesses if guess.numbers is not None], axis=0)
    chosen[np.arange(len(chosen)), likeliest] = True
    patterns, picks = np.unique(chosen, axis=0, return_inverse=True)
    values = [choices[0].separator.join(sorted(choices[k].text for k in np.flatnonzero(each))) for each in patterns]
    return Filling(choices[0].column, guesses[0].rows, [*values], picks.ravel(), guesses[0].variable)
