"""Columns of the file that are no variable of a model, since they were joined, split or set aside.

Each can still be asked about. Its states are *cases* of the variables that were made from it.
"""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from itertools import chain, combinations, islice

import numpy as np
import pyarrow as pa
from scipy.special import softmax

from robusttree import defaults
from robusttree.arrays import Array, reciprocal
from robusttree.data.columns.coding import Coder
from robusttree.data.columns.kinds import IDENTIFIER
from robusttree.data.columns.recipes import NOT_TICKED, TICKED, Choice, OneHot, listed_options
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.columns.write_ins import ONLY_RARE_ANSWERS
from robusttree.data.formats.cells import Column
from robusttree.data.labels import fold_case
from robusttree.data.options import ReadOptions
from robusttree.model.inference import log_likelihoods, posterior
from robusttree.model.nodes import BayesNet, Evidence

_CASES_AT_ONCE = 20_000  # of all rows together
_LONG_NUMBER = 1e6  # such as a phone's


@dataclass(frozen=True)
class OutsideColumn:
    variable: Variable
    rows: tuple[float, ...]  # in each state
    may_identify: bool = False  # its states may point to people, so it is not saved


@dataclass(frozen=True)
class Cases:
    variable: Variable
    codes: dict[str, Array]  # for each variable that was made from the column, its state in each case
    shares: Array  # [case, state of the column]


def made_from(column: str, variables: Iterable[Variable]) -> list[Variable]:
    return [variable for variable in variables if column in variable.sources and column != variable.name]


def outside_columns(
    reserves: Iterable[tuple[Variable, Array]], variables: Sequence[Variable], set_aside: Mapping[str, str]
) -> tuple[OutsideColumn, ...]:
    """Of a list, only the cells that hold nothing but the model's answers. Boxes follow from their question."""
    found = []
    for variable, totals in reserves:
        rows = dict(zip(variable.states, totals.tolist(), strict=True))
        if choices := [x.recipe for x in made_from(variable.name, variables) if isinstance(x.recipe, Choice)]:
            known = {fold_case(x) for choice in choices for x in choice.options} | {MISSING_STATE}
            rows = {
                x: n for x, n in rows.items() if known.issuperset(listed_options(fold_case(x), choices[0].separator))
            }
        if variable.recipe is None and len(rows) > 1:
            has_short_edges = max(variable.bins or [np.inf]) < _LONG_NUMBER
            is_personal = set_aside.get(variable.name) in (IDENTIFIER, ONLY_RARE_ANSWERS) and not has_short_edges
            bare = replace(variable, states=tuple(rows), typical=(), quantiles=(), spellings=())
            found.append(OutsideColumn(bare, tuple(rows.values()), is_personal))
    return tuple(found)


def cases_of(
    name: str, variables: Sequence[Variable], outside: Iterable[OutsideColumn], options: ReadOptions
) -> Cases | None:
    """None if there is no such column."""
    made, column = made_from(name, variables), next((x for x in outside if x.variable.name == name), None)
    if made and isinstance(recipe := made[0].recipe, OneHot):
        states = np.arange(len(made[0].states))
        is_on = states == recipe.columns.index(name)
        box = Variable(name, (NOT_TICKED, TICKED) if recipe.labels else ("0", "1"))
        return Cases(box, {made[0].name: states}, np.column_stack([~is_on, is_on]).astype(float))
    if made:
        return _cases_of_list(column or _shortest_lists(name, made), made, options)
    return None if column is None else Cases(column.variable, {}, np.array([column.rows]) / sum(column.rows))


def _shortest_lists(name: str, made: Sequence[Variable]) -> OutsideColumn:
    """For a column whose own cells were too many to count, or a model that does not hold them."""
    choices = [x.recipe for x in made if isinstance(x.recipe, Choice)]
    answers = sorted(choice.text for choice in choices if not choice.other)
    lists = chain.from_iterable(combinations(answers, length + 1) for length in range(len(answers)))
    states = tuple(map(choices[0].separator.join, islice(lists, max(defaults.MAX_STATES, len(answers)))))
    return OutsideColumn(Variable(name, states, value_type="text"), (1.0,) * len(states))


def _cases_of_list(column: OutsideColumn, made: Sequence[Variable], options: ReadOptions) -> Cases:
    """Cells that list the same answers in another order share their case, by their rows."""
    labels = [None if state == MISSING_STATE else state for state in column.variable.states]
    coder = Coder({column.variable.name: Column.of_text(pa.array(labels, pa.string()))}, len(labels), options)
    codes, case = np.unique([coder.codes(variable) for variable in made], axis=1, return_inverse=True)
    rows = (np.arange(codes.shape[1])[:, None] == case.ravel()) * np.array(column.rows)
    by_name = {variable.name: states for variable, states in zip(made, codes, strict=True)}
    return Cases(column.variable, by_name, rows * reciprocal(rows.sum(axis=1, keepdims=True)))


def probabilities_of_cases(network: BayesNet, evidence: Evidence, cases: Cases) -> Array:
    """Return ``[row, state]``. A case has to agree with what a row says of its variables."""
    places, count = [network.index[name] for name in cases.codes], len(cases.shares)
    if not places:
        return np.tile(cases.shares, (evidence.size, 1))
    states = np.array(list(cases.codes.values()))  # [variable, case]
    if len(places) == 1 and count == network.sizes[places[0]]:
        return posterior(network, evidence, places[0])[:, states[0]] @ cases.shares
    found, step = np.empty((evidence.size, count)), max(_CASES_AT_ONCE // count, 1)
    for start in range(0, evidence.size, step):
        rows = np.arange(start, min(start + step, evidence.size))
        assumed, each = evidence.rows(rows.repeat(count)), np.tile(states, len(rows))
        fits = ((assumed.codes[places] < 0) | (assumed.codes[places] == each)).all(axis=0)
        assumed.codes[places] = each
        logarithms = log_likelihoods(network, assumed) + np.where(fits, 0, -1e6)
        found[rows] = softmax(logarithms.reshape(len(rows), count), axis=1)
    return found @ cases.shares
