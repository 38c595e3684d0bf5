"""A model's answers for new rows, chunk by chunk. ``Model`` collects them, and the commands write them out."""

import warnings
from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from robusttree.data.columns.new_rows import CodedRows, NewRows
from robusttree.data.columns.subsets import is_list, subset_given
from robusttree.data.columns.values import value_type
from robusttree.data.columns.variable import Variable
from robusttree.data.formats.cells import Part
from robusttree.data.formats.sources import parts_of
from robusttree.data.labels import column_name
from robusttree.data.options import LAYOUT_OPTIONS
from robusttree.errors import InputError, check_choice, check_column, listed, plural, quoted
from robusttree.model.fitted_model import FittedModel
from robusttree.model.follow_ups import FollowUp, rows_not_asked, unknown_to
from robusttree.model.inference import refuse_impossible
from robusttree.model.new_evidence import evidence_of
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.model.outside_columns import made_from
from robusttree.notes import Note
from robusttree.printing import warn

# The kinds of notes that become warnings.
_DOUBTS = (
    "skipped rows",
    "far number",
    "rough range",
    "not asked",
    "untypical rows",
    "no path",
    "no overlap",
    "marker as code",
)


def predicted_variable(model: FittedModel, column: object) -> Variable:
    if column is not None:
        return named_variable(model, column)
    if model.target is None:
        raise InputError("Name the column to predict (--column): this model was learned without a target.")
    return named_variable(model, model.target)


def named_variable(model: FittedModel, column: object) -> Variable:
    name = whole_name(model, model.options.rename.get(column_name(column), column_name(column)))
    if cases := model.cases(name):
        return cases.variable
    check_column(name, model.names, "The model")
    return next(variable for variable in model.variables if variable.name == name)


def whole_name(model: FittedModel, name: str) -> str:
    return next((variable.name for variable in model.variables if name in variable.parts), name)


def new_rows_reader(
    model: FittedModel, unseen: str, layout: Mapping[str, Any], unread: Collection[str] = ()
) -> NewRows:
    check_choice("unseen", unseen, ("warn", "error"))
    for name in layout:
        check_choice("A keyword for reading new rows", name, [each for each in LAYOUT_OPTIONS if each != "weights"])
    old_names = {new: old for old, new in model.options.rename.items()}
    labelled = {
        old_names.get(name, name): each.declared or (each.bins is None and value_type(each) not in ("integer", "float"))
        for each in model.variables
        for name in each.sources
    }
    options = replace(model.options, are_new_rows=True, labelled=labelled, **layout)
    unread = [*unread, *(variable.name for name in unread for variable in made_from(name, model.variables))]
    return NewRows(model.variables, options, strict=unseen == "error", unread=unread, wary=True)


def coded_chunks(new: NewRows, rows: Any, also: Collection[str] | None = ()) -> Iterator[CodedRows]:
    with parts_of(rows, new.options) as parts:
        yield from chunks_of_parts(new, parts, also)


def evidence_for(model: FittedModel, new: NewRows, chunk: CodedRows, asked: str | None) -> Evidence:
    evidence = evidence_of(model.network, new, chunk)
    if asked is not None:
        refuse_impossible(model.network, evidence)
        note_rows_not_asked(model, new, evidence, asked)
    return evidence


def evidence_chunks(model: FittedModel, new: NewRows, rows: Any, asked: str | None = None) -> Iterator[Evidence]:
    return (evidence_for(model, new, chunk, asked) for chunk in coded_chunks(new, rows))


def chunks_of_parts(new: NewRows, parts: Sequence[Part], also: Collection[str] | None) -> Iterator[CodedRows]:
    for number, part in enumerate(parts):
        coded = new.read(part, also)
        new.require_some()
        for chunk in coded:
            yield replace(chunk, rows=replace(chunk.rows, done=(number + chunk.rows.done) / len(parts)))


def named_values(model: FittedModel, given: object, role: str) -> dict[str, Any]:
    if not isinstance(given, Mapping | pd.Series):
        raise InputError(f"{role} must map columns to values, as in {{'region': 'north'}}; got {given!r}.")
    return {whole_name(model, column_name(name)): value for name, value in dict(given).items()}


def code_given_values(model: FittedModel, new: NewRows, given: object, role: str = "given") -> CodedRows:
    """Return one row, in which all other cells are unknown."""
    known = {*model.names, *model.options.rename, *(name for each in model.variables for name in each.sources)}
    row = named_values(model, given, role)
    for name in [name for name in row if name not in known and model.cases(name)]:
        warn(f"{quoted(name)} was set aside when the model was learned, so its value changes nothing.")
        del row[name]
    subsets = {}
    for name, value in list(row.items()):
        check_column(name, known, role)
        place = model.network.index.get(model.options.rename.get(name, name))
        if place is None and is_list(value):
            raise InputError(f"{role}: {quoted(name)} was joined or split, so it takes one value and no list.")
        if place is not None:
            variable = model.variables[place]
            if subset := subset_given(variable, value, new.options.of(variable.name)):
                subsets[place] = [(np.zeros(1, np.intp), subset)]
                del row[name]
    (chunk,) = coded_chunks(
        new, pd.DataFrame({name: [x] for name, x in row.items() if pd.isna(x) is not True}, index=[0])
    )
    return replace(chunk, subsets={**chunk.subsets, **subsets})


def note_rows_not_asked(model: FittedModel, new: NewRows, evidence: Evidence, asked: str | None) -> None:
    """Say so if some rows were not asked the ``asked`` question, or if one that has an answer was not."""
    network = model.network
    for each in unknown_to(network, model.follow_ups):
        place = network.index[each.column]
        is_asked = asked in (each.column, *network.variables[place].sources)
        is_given = evidence.size == 1 and place in evidence.observed()
        if (is_asked or is_given) and rows_not_asked(network, each, evidence).any():
            name = asked if is_asked and asked else each.column
            text = (
                f"{quoted(name)} is blank by design where {where_not_asked(network, each)}, so such rows have no "
                "answer to it. What the model says of them is borrowed from those who were asked."
            )
            new.notes[Note("not asked", text, (name,))] = None


def where_not_asked(network: BayesNet, follow_up: FollowUp) -> str:
    node = network.nodes[network.index[follow_up.teller]]
    if node.levels is None:
        states = [node.variable.states[k] for k in follow_up.levels]
        return f"{quoted(follow_up.teller)} is {'one of ' * (len(states) > 1)}{listed(states, 3)}"
    runs = np.flatnonzero(np.diff(follow_up.not_asked(network), prepend=False, append=False)).reshape(-1, 2)
    cuts = [None, *node.levels.cuts, None]
    ranges = (
        " and ".join(
            f"{word} {cuts[k]:.12g}" for word, k in zip(("over", "up to"), run, strict=True) if cuts[k] is not None
        )
        for run in runs
    )
    return f"{quoted(follow_up.teller)} is {', or '.join(ranges)}"


def left_blank_note(new: NewRows) -> str | None:
    found = [
        f"{cells:,} in {quoted(column)}, as {quoted(teller)} tells"
        for (column, teller), cells in new.left_blank.most_common()
        if cells
    ]
    if not found:
        return None
    more = f"; and {sum(x for _, x in new.left_blank.most_common()[3:]):,} more" if len(found) > 3 else ""
    return (
        f"Left {plural(new.left_blank.total(), 'cell')} blank, since the question was not asked there: "
        f"{'; '.join(found[:3])}{more}. To fill those too, pass --fill-skipped (fill_skipped=True)."
    )


def unseen_note(new: NewRows) -> str | None:
    found = [f"{listed(labels, 3)} in {quoted(name)}" for name, labels in new.unseen.items()]
    if not found:
        return None
    more = f"; and in {len(found) - 5:,} more columns" if len(found) > 5 else ""
    return f"Values that the model has not seen count as unknown: {'; '.join(found[:5])}{more}."


def warn_of_reading(new: NewRows) -> None:
    doubts = [str(note) for note in new.notes if note.kind in _DOUBTS]
    if notes := [*doubts, *filter(None, [unseen_note(new), new.misnamed_note, left_blank_note(new)])]:
        warnings.warn(" ".join(notes), stacklevel=3)
