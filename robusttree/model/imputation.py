"""What goes into the missing cells: the values that together make each row as likely as can be.

A measurement that has levels gets its expected value first, and the other cells are filled to go with that. A
column that derives from it follows it. A question that was not asked stays blank.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.coding import Coder
from robusttree.data.columns.missing_codes import may_be_a_code
from robusttree.data.columns.new_rows import CodedRows, NewRows
from robusttree.data.columns.recipes import Choice, OneHot, TickBox
from robusttree.data.columns.values import own_values, typed_value, value_type
from robusttree.data.columns.variable import MISSING_STATE, RARE_STATE, Variable
from robusttree.data.options import ReadOptions
from robusttree.errors import quoted
from robusttree.model.fitted_model import FittedModel
from robusttree.model.follow_ups import FollowUp, among_those_asked, rows_not_asked
from robusttree.model.inference import likeliest_rows, refuse_impossible
from robusttree.model.levels import like_the_data
from robusttree.model.new_evidence import evidence_of
from robusttree.model.nodes import UNKNOWN, BayesNet, Evidence
from robusttree.model.settling import settled_numbers, tangled_rows
from robusttree.notes import Note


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
    """Yield what to write into the missing cells of some new rows, by the file's own columns.

    The model guesses states of its variables. Each is put back in the form that the file has: a number, a label, a
    tick, a set of 0/1 columns, or a list. ``new`` gets the notes, and the count of cells that stay blank.
    """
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
    yield from (_list_of_answers(guesses) for guesses in lists.values() if len(guesses[0].rows))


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
    refuse_impossible(network, evidence)
    follow_ups = () if new.fills_skipped else model.follow_ups
    gaps &= ~_left_blank(network, follow_ups, evidence, gaps, new)
    filled, numbers = _fill(model, evidence, gaps, follow_ups)
    gaps_left = _left_blank(network, follow_ups, Evidence(np.where(gaps, filled, evidence.codes)), gaps, new)
    for k, found in numbers.items():
        _note_codes(model.variables[k], chunk, new)
        own, wanted = np.flatnonzero(gaps[k]), ~gaps_left[k, gaps[k]]
        states = network.nodes[k].states[filled[k, own[wanted]]]
        yield _Guess(model.variables[k], rows[own[wanted]], states, None if found is None else found[wanted])


def _note_codes(variable: Variable, chunk: CodedRows, new: NewRows) -> None:
    column = chunk.rows.columns.get(variable.name)
    if column is None or variable.declared or not may_be_a_code("NA", variable.states):
        return
    if (
        "NA" not in variable.states
        and "NA" in column.labels.take(np.unique(column.codes[column.codes >= 0])).to_pylist()
    ):
        text = (
            f"'NA' in {quoted(variable.name)} counts as missing, and was filled. If it is a value, as for North "
            "America or Namibia, learn the model again with --na ''."
        )
        new.notes[Note("marker as code", text, (variable.name,))] = None


def _left_blank(
    network: BayesNet, follow_ups: Sequence[FollowUp], evidence: Evidence, gaps: Array, new: NewRows
) -> Array:
    """Mark the gaps of questions that were not asked, and count them for the reader's note."""
    left = np.zeros(gaps.shape, dtype=bool)
    for each in follow_ups:
        sources = network.variables[network.index[each.column]].sources
        cell = [k for k, x in enumerate(network.variables) if x.sources == sources]  # a list has several variables
        rows = (gaps[cell] & ~left[cell]).any(axis=0) & rows_not_asked(network, each, evidence)
        left[cell] |= rows & gaps[cell]
        new.left_blank[sources[0] if len(cell) > 1 else each.column, each.teller] += int(rows.sum())
    return left


def _fill(
    model: FittedModel, evidence: Evidence, gaps: Array, follow_ups: Sequence[FollowUp]
) -> tuple[Array, dict[int, Array | None]]:
    """Return all codes; and for each node with gaps, what ``_Guess.numbers`` holds for those."""
    network = model.network
    opened = {k: np.flatnonzero(own) for k, own in enumerate(gaps) if own.any()}
    is_made_up = {k: np.isin(model.variables[k].states, (MISSING_STATE, RARE_STATE)) for k in opened}
    if model.score is not None and 0 in opened:  # the target first, as a prediction of it would be
        own = among_those_asked(network, follow_ups, evidence.rows(opened[0]))
        evidence.codes[0, opened[0]] = (model.probabilities(own, model.variables[0].name) - is_made_up[0]).argmax(
            axis=1
        )
    as_given, evidence = evidence, among_those_asked(network, follow_ups, evidence)
    tangled = tangled_rows(network, evidence)
    settled = settled_numbers(network, evidence.rows(tangled)) if len(tangled) else {}
    numbers = {k: _numbers_for(model, as_given, k, own, tangled, settled) for k, own in opened.items()}
    for k, found in numbers.items():
        if found is not None and network.nodes[k].levels:
            evidence = _with_values(network, evidence, k, opened[k], found)
    for each in model.derived:
        if each.kind != "states" and (k := network.index[each.column]) in opened:
            found = each.rounded(model.known_values(evidence, each.source)[opened[k]], model.variables[k])
            is_told = ~np.isnan(found)
            evidence = _with_values(network, evidence, k, opened[k][is_told], found[is_told])
            numbers[k] = evidence.numbers(k)[opened[k]] if network.nodes[k].levels else numbers[k]
    barred = {k: is_made_up[k][network.nodes[k].states, None] & gaps[k] & (evidence.codes[k] < 0) for k in opened}
    return likeliest_rows(network, evidence, barred), numbers


def _with_values(network: BayesNet, evidence: Evidence, place: int, rows: Array, values: Array) -> Evidence:
    """Put a measurement's numbers, or another column's states, into these rows."""
    if (levels := network.nodes[place].levels) is None:
        evidence.codes[place, rows] = values
        return evidence
    spans = evidence.spans.get(place, np.full((2, evidence.size), [[-np.inf], [np.inf]]))
    evidence.codes[place, rows], spans[:, rows] = np.searchsorted(levels.cuts, values), values
    return replace(evidence, spans={**evidence.spans, place: spans})


def _numbers_for(
    model: FittedModel, evidence: Evidence, place: int, rows: Array, tangled: Array, settled: Mapping[int, Array]
) -> Array | None:
    """``settled`` has the numbers of the ``tangled`` rows."""
    variable = model.variables[place]
    if model.network.nodes[place].levels is None:
        is_listed = isinstance(variable.recipe, Choice)
        return model.probabilities(evidence.rows(rows), variable.name)[:, 1] if is_listed else None
    found, is_tangled = np.empty(len(rows)), np.isin(rows, tangled)
    if is_tangled.any():
        means = settled[place][np.searchsorted(tangled, rows[is_tangled])]
        found[is_tangled] = model.agreeing(means, evidence.rows(rows[is_tangled]), variable)
    if not is_tangled.all():
        found[~is_tangled] = model.expected_values(evidence.rows(rows[~is_tangled]), variable)
    return like_the_data(found, variable)


def _list_of_answers(guesses: list[_Guess]) -> Filling:
    """List the likely answers, and at least the likeliest one, since an empty cell would still be missing."""
    choices = [guess.variable.recipe for guess in guesses if isinstance(guess.variable.recipe, Choice)]
    chosen = np.array([guess.states == 1 for guess in guesses]).T
    likeliest = np.argmax([guess.numbers for guess in guesses if guess.numbers is not None], axis=0)
    chosen[np.arange(len(chosen)), likeliest] = True
    patterns, picks = np.unique(chosen, axis=0, return_inverse=True)
    values = [choices[0].separator.join(sorted(choices[k].text for k in np.flatnonzero(each))) for each in patterns]
    return Filling(choices[0].column, guesses[0].rows, [*values], picks.ravel(), guesses[0].variable)
