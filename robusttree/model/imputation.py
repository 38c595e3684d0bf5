"""What goes into the missing cells: the values that together make each row as likely as can be."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.coding import Coder
from robusttree.data.columns.new_rows import CodedRows
from robusttree.data.columns.recipes import Choice, OneHot, TickBox
from robusttree.data.columns.values import own_values, typed_value, value_type
from robusttree.data.columns.variable import MISSING_STATE, RARE_STATE, Variable
from robusttree.data.options import ReadOptions
from robusttree.model.fitted_model import FittedModel
from robusttree.model.inference import batches, likeliest_rows, posteriors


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
    chance_of_yes: Array  # of its second state; only for a listed answer


def likeliest_fillings(model: FittedModel, chunk: CodedRows, options: ReadOptions) -> Iterator[Filling]:
    coder, lists = Coder(chunk.rows.columns, chunk.rows.size, options), defaultdict(list)
    for guess in _guesses(model, chunk, coder, options):
        variable, recipe = guess.variable, guess.variable.recipe
        if recipe is None or (not isinstance(recipe, TickBox) and variable.name in chunk.rows.columns):
            yield Filling(variable.name, guess.rows, _values(variable), guess.states, variable)
        elif isinstance(recipe, TickBox):  # a box that is not ticked stays blank
            ticked = guess.rows[guess.states == 1]
            yield Filling(
                variable.name,
                ticked,
                [typed_value(recipe.label or "", variable.value_type or "text")],
                0 * ticked,
                variable,
            )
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
    if variable.bins is None:
        return own_values(variable)
    kind = value_type(variable)
    return [typed_value(f"{value:.0f}" if value.is_integer() else repr(value), kind) for value in variable.typical]


def _gaps(variable: Variable, codes: Array, chunk: CodedRows, coder: Coder, options: ReadOptions) -> Array:
    """Where being missing is a state, it is still a gap to fill. A cell that holds something, such as "<5", is none."""
    gaps = (codes == -1) | (codes == variable.missing_code(options))
    may_hold_something = (variable.lenient or variable.boxes) and variable.name in chunk.rows.columns
    return gaps & ~coder.filled(variable.name) if may_hold_something else gaps


def _guesses(model: FittedModel, chunk: CodedRows, coder: Coder, options: ReadOptions) -> Iterator[_Guess]:
    network = model.network
    gaps = [
        _gaps(each, codes, chunk, coder, options) for each, codes in zip(network.variables, chunk.codes, strict=True)
    ]
    if chunk.blank is not None:
        gaps = [gap & ~chunk.blank for gap in gaps]
    rows = np.flatnonzero(np.any(gaps, axis=0))
    codes = [np.where(gap, -1, each)[rows] for gap, each in zip(gaps, chunk.codes, strict=True)]
    barred = {each.name: np.isin(each.states, (MISSING_STATE, RARE_STATE)) for each in network.variables}
    if model.score is not None:  # the target first, as a prediction of it would be
        name = network.variables[0].name
        codes[0] = np.where(codes[0] == -1, (model.chances(codes, name) - barred[name]).argmax(axis=1), codes[0])
    open_variables = [variable for variable, gap in zip(network.variables, gaps, strict=True) if gap.any()]
    states, yes = np.empty((len(codes), len(rows)), np.int32), np.empty((len(codes), len(rows)), np.float32)
    listed = [variable.name for variable in open_variables if isinstance(variable.recipe, Choice)]
    for part in batches(network, len(rows)):
        known = [each[part] for each in codes]
        states[:, part] = likeliest_rows(network, known, barred)
        for name, chances in posteriors(network, known, listed).items() if listed else ():
            yes[network.index[name], part] = chances[:, 1]
    for variable in open_variables:
        own = gaps[k := network.index[variable.name]][rows]
        yield _Guess(variable, rows[own], states[k, own], yes[k, own])


def _list_of_answers(guesses: list[_Guess]) -> Filling:
    """List the likely answers, and at least the likeliest one, since an empty cell would still be missing."""
    choices = [guess.variable.recipe for guess in guesses if isinstance(guess.variable.recipe, Choice)]
    chosen = np.array([guess.states == 1 for guess in guesses]).T
    chosen[np.arange(len(chosen)), np.argmax([guess.chance_of_yes for guess in guesses], axis=0)] = True
    patterns, picks = np.unique(chosen, axis=0, return_inverse=True)
    values = [choices[0].separator.join(sorted(choices[k].text for k in np.flatnonzero(each))) for each in patterns]
    return Filling(choices[0].column, guesses[0].rows, [*values], picks.ravel(), guesses[0].variable)
