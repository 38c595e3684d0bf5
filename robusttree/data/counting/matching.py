"""Which variables of two batches of counts are the same, although each batch made its own guesses."""

from collections import defaultdict
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from robusttree.data.columns.coding import Coder
from robusttree.data.columns.multi_select import OTHER, with_answers_of
from robusttree.data.columns.recipes import NO, TICKED, Choice, TickBox
from robusttree.data.columns.single_columns import TOO_MANY_STATES
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.counting.record import CountRecord
from robusttree.data.formats.cells import Column
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError


@dataclass(frozen=True)
class Side:
    """One batch's version of a variable. ``states[i]`` is what state ``i`` of its variable ``place`` stands for."""

    variable: Variable
    place: int
    states: tuple[str | None, ...]  # None for a missing cell
    totals: list[float]


Sides = dict[str, Side]


def match_variables(first: CountRecord, second: CountRecord) -> tuple[list[tuple[Side, Side]], dict[str, str]]:
    """Return the variables of the sum, and the columns that it sets aside.

    A column that one batch split and the other set aside is set aside in the sum.
    """
    mine, theirs = (
        {x.name: Side(x, k, x.states, counts.totals(k).tolist()) for k, x in enumerate(counts.variables)}
        for counts in (first, second)
    )
    # Write-ins of too many states had to be pooled before counting, in each batch in its own way.
    too_many = dict.fromkeys(first.write_ins + second.write_ins, TOO_MANY_STATES)
    skipped, pairs = too_many | second.skipped | first.skipped, []
    undone = _made_in_two_ways(mine, theirs) | _made_in_two_ways(theirs, mine)
    mine, theirs = _split_like(mine, theirs, first.options), _split_like(theirs, mine, second.options)
    lists = {x.variable.sources[0] for x in (mine | theirs).values() if isinstance(x.variable.recipe, Choice)}
    for name, either in (mine | theirs).items():
        variable = either.variable
        if name in too_many or (variable.recipe and name not in variable.sources and variable.sources[0] in undone):
            continue
        if isinstance(variable.recipe, Choice) and variable.recipe.column in skipped:
            continue
        if any(name not in sides and not sides.keys().isdisjoint(variable.parts) for sides in (mine, theirs)):
            continue  # one batch has the parts of this answer singly, so the sum has too
        one, other = (sides.get(name) or _never_chosen(variable, sides) for sides in (mine, theirs))
        is_spare = name in lists - undone or (name in skipped and name in first.reserved | second.reserved)
        if is_spare and (one is None or other is None or one.variable.bins != other.variable.bins):
            continue
        if one is None or other is None:
            reason = skipped.get(name)
            advice = f" One batch set it aside ({reason}); pass categorical= or ignore= to both." if reason else ""
            raise InputError(f"Counts cannot be added: only one of them has the column {name!r}.{advice}")
        if isinstance(one.variable.recipe, TickBox) != isinstance(other.variable.recipe, TickBox):
            one, other = (_undo_tick_box(side, first.options) for side in (one, other))
        pairs.append((one, other))
    return pairs, skipped


def reserves_among(
    variables: Sequence[Variable], first: CountRecord, second: CountRecord, skipped: Collection[str]
) -> frozenset[str]:
    """A reserve stays one unless the sum has lost what stood for it."""
    either = first.reserved | second.reserved
    covered = {column for x in variables if x.name not in either for column in x.sources}.union(skipped)
    parts = {part for x in variables for part in x.parts}
    stood_for = (
        x.name for x in variables if (x.name in parts if isinstance(x.recipe, Choice) else x.sources[0] in covered)
    )
    return either.intersection(stood_for)


def _made_in_two_ways(sides: Sides, others: Sides) -> set[str]:
    """Return the columns that the sum takes as they are, since the other batch did not join or split them alike."""
    found = set[str]()
    for name, side in sides.items():
        variable, other = side.variable, others.get(name) or _never_chosen(side.variable, others)
        if name in variable.sources or not all(x in sides and x in others for x in variable.sources):
            continue
        is_alike = other is not None and other.variable.sources == variable.sources
        if not is_alike or (other and name.endswith(OTHER) and other.variable.recipe != variable.recipe):
            found.update(variable.sources)
    return found


def _split_like(sides: Sides, others: Sides, options: ReadOptions) -> Sides:
    """Split the lists that this batch left whole, and that the other has only as their answers."""
    answers = defaultdict[str, list[Variable]](list)
    for other in others.values():
        if isinstance(recipe := other.variable.recipe, Choice) and recipe.column in sides.keys() - others.keys():
            answers[recipe.column].append(other.variable)
    split = {side.variable.sources[0] for side in sides.values() if isinstance(side.variable.recipe, Choice)}
    found = dict(sides)
    for column in answers.keys() - split:
        whole = sides[column]
        labels = ["" if state == MISSING_STATE else state for state in whole.variable.states]
        coder = Coder({column: Column(pa.array(labels, pa.string()), np.arange(len(labels)))}, len(labels), options)
        for variable in with_answers_of(answers[column], labels):
            variable = variable.with_missing(options) if "" in labels else variable
            states = tuple(variable.states[k] if k >= 0 else None for k in coder.codes(variable).tolist())
            found[variable.name] = replace(whole, variable=variable, states=states)
    return found


def _never_chosen(variable: Variable, sides: dict[str, Side]) -> Side | None:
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


def _undo_tick_box(side: Side, options: ReadOptions) -> Side:
    """The other batch shows that the column is no tick box, so its blanks were missing cells after all."""
    box = side.variable.recipe
    if not isinstance(box, TickBox):
        return side
    blank = MISSING_STATE if options.missing == "category" else None
    states = tuple(box.label if state == TICKED else blank for state in side.states)
    return replace(side, variable=Variable(side.variable.name, tuple(filter(None, states))), states=states)
