"""From profiles to variables: which columns are used, with which states, and a note for each decision."""

from collections.abc import Mapping
from dataclasses import dataclass, replace

from robusttree.data.columns import kinds
from robusttree.data.columns.indicator_blocks import repeating_columns, skipped_blocks
from robusttree.data.columns.missing_codes import codes_in, without_ordinary
from robusttree.data.columns.multi_select import split_columns
from robusttree.data.columns.notes import Decisions
from robusttree.data.columns.one_hot import one_hot_variables
from robusttree.data.columns.profile import Scan, is_padding
from robusttree.data.columns.scales import states_in_order
from robusttree.data.columns.selection import Look
from robusttree.data.columns.single_columns import ListsAnswers, Outcome, SingleColumns
from robusttree.data.columns.tick_boxes import tick_boxes
from robusttree.data.columns.variable import Variable
from robusttree.data.labels import unique_names
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, Refusal, listed, suggestion
from robusttree.notes import Note

_MOST_RESERVED = 4000  # states of lists and identifiers that are counted in case a later call names them


@dataclass(frozen=True, kw_only=True)
class Plan:
    """``variables`` still holds constant and empty columns: in another batch of rows they may vary."""

    variables: tuple[Variable, ...]
    set_aside: dict[str, str]
    order: tuple[str, ...]  # of the variables and the columns set aside
    decisions: Decisions
    varying: frozenset[str]
    suspected_codes: dict[str, list[str]]
    advice: tuple[Note, ...]
    reserves: tuple[Variable, ...]  # columns that were joined, split or set aside, as they read by themselves


def make_plan(scan: Scan, options: ReadOptions, look: Look) -> Plan:
    """``look`` makes one more pass over the cells, for the decisions that need several columns of a row."""
    profiles = {name: each for name, each in scan.profiles.items() if name not in scan.unnamed or not is_padding(each)}
    scan, decisions = replace(scan, profiles=profiles), Decisions(list(profiles))
    joined = {} if scan.problems else {each.sources[0]: each for each in one_hot_variables(scan, options, look)}
    members = {name for variable in joined.values() for name in variable.sources}
    columns = SingleColumns(scan, options, decisions)
    outcomes = {name: columns.outcome(name) for name in profiles if name not in members}
    if len(problems := (*scan.problems, *columns.problems)) > len(columns.doubts):
        raise Refusal(problems)

    outcomes |= dict.fromkeys(repeating_columns(scan, options, look), kinds.REPEATS_ITS_COLUMNS)
    rest = replace(scan, profiles={name: profiles[name] for name in outcomes})
    boxes, joined_boxes = tick_boxes(rest, _bookkeeping(scan, outcomes, options), options, look, decisions)
    lists = {name: outcome.separator for name, outcome in outcomes.items() if isinstance(outcome, ListsAnswers)}
    split, parts = split_columns(lists, options, look, columns.merges_case)
    skipped = skipped_blocks([x for x in outcomes.values() if isinstance(x, Variable)], scan, options, look)
    settled: dict[str, Outcome | None] = {**outcomes, **boxes, **joined}
    variables, set_aside, order, varying = [], dict[str, str](), [], set()
    for name, profile in profiles.items():
        outcome, made = settled.get(name), list[Variable]()
        if isinstance(outcome, str):
            set_aside[name] = outcome
            order.append(name)
        elif isinstance(outcome, ListsAnswers):
            decisions.add("split", name)
            made = [columns.with_its_gaps(name, variable) for variable in split[name]]
        elif isinstance(outcome, Variable) and name in skipped:
            decisions.add("no tick", name)
            made = [replace(columns.with_its_gaps(name, outcome), boxes=skipped[name]).with_missing(options)]
        elif outcome is not None:
            made = [outcome if outcome.recipe else columns.with_its_gaps(name, outcome)]
        variables += [
            replace(x, label=scan.labels[name]) if x.name == name and name in scan.labels else x for x in made
        ]
        order += [variable.name for variable in made]
        if profile.many is not None or len(profile.cells) > 1 or any(variable.recipe for variable in made):
            varying |= {variable.name for variable in made if len(variable.states) > 1}
    for variable in joined.values():
        decisions.add("joined", variable.name)
    if repeated := [new for new, old in zip(unique_names(order)[0], order, strict=True) if new != old]:
        raise InputError(
            f"Splitting or joining columns would give two the name {repeated[0].rpartition(' (')[0]!r}. Change one "
            "with --rename."
        )
    guessed = [name for name, reason in set_aside.items() if reason in (kinds.IDENTIFIER, kinds.REPEATS_ITS_COLUMNS)]
    unsplit = [name for name in lists if name not in options.split]
    reserves = [
        *joined_boxes,
        *(columns.with_its_gaps(x.sources[0], x) for x in parts),
        *_as_if_named(scan, [*unsplit, *guessed], options),
    ]
    taken = {variable.name for variable in variables}
    return Plan(
        reserves=tuple(variable for variable in reserves if variable.name not in taken),
        variables=_with_given_orders(variables, options),
        suspected_codes=_suspected_codes(scan, variables, columns, options),
        set_aside=set_aside,
        order=tuple(order),
        decisions=decisions,
        advice=columns.advice,
        varying=frozenset(varying),
    )


def _as_if_named(scan: Scan, names: list[str], options: ReadOptions) -> list[Variable]:
    """Return those of the columns that an option could name, as far as ``_MOST_RESERVED`` allows."""
    scan = replace(scan, profiles={name: scan.profiles[name] for name in names})
    columns, found, states = SingleColumns(scan, options.naming(names), Decisions([])), [], 0
    for name in names:
        problems, outcome = len(columns.problems), columns.outcome(name)
        if isinstance(outcome, Variable) and not outcome.pools and len(columns.problems) == problems:
            states += len(outcome.states)
            found += [columns.with_its_gaps(name, outcome)] if states <= _MOST_RESERVED else []
    return found


def replan_on_complete_rows(plan: Plan, complete: Scan, options: ReadOptions) -> Plan:
    """Take the states and bins from the rows that stay, as if the others had never been in the file."""
    columns, variables, set_aside = SingleColumns(complete, options, Decisions([])), [], dict(plan.set_aside)
    for variable in plan.variables:
        outcome = variable if variable.recipe else columns.outcome(variable.name)
        if isinstance(outcome, str):
            set_aside[variable.name] = outcome
        elif isinstance(outcome, Variable) and not columns.problems:
            variables.append(replace(outcome, order=variable.order))
        else:
            variables.append(variable)
    return replace(plan, variables=tuple(variables), set_aside=set_aside)


def _with_given_orders(variables: list[Variable], options: ReadOptions) -> tuple[Variable, ...]:
    """A column gets the order that covers most of its states."""
    ordered = []
    for variable in variables:
        order = max(options.order, key=lambda each: len(states_in_order(variable.states, each)), default=())
        if order and variable.bins is None and states_in_order(variable.states, order):
            variable = replace(variable, order=order)
        ordered.append(variable)
    for order in options.order:
        if not any(states_in_order(variable.states, order) for variable in variables):
            known = [state for variable in variables for state in variable.states]
            hint = next((suggestion(label, known) for label in order if label not in known), "")
            raise InputError(f"--order: no column has mostly the labels {listed(order)}.{hint}")
    return tuple(ordered)


def _bookkeeping(scan: Scan, outcomes: Mapping[str, Outcome], options: ReadOptions) -> set[str]:
    """Return the columns that a survey tool fills in by itself."""
    return {
        name
        for name, outcome in outcomes.items()
        if outcome in (kinds.ROW_NUMBER, kinds.TIMESTAMP)
        or (
            outcome not in (kinds.REPEATS_ITS_COLUMNS, kinds.NUMBERS_AND_TEXT)
            and (isinstance(outcome, str) or (isinstance(outcome, Variable) and len(outcome.states) < 2))
            and not scan.profiles[name].missing(options.of(name))
        )
    }


def _suspected_codes(
    scan: Scan, variables: list[Variable], columns: SingleColumns, options: ReadOptions
) -> dict[str, list[str]]:
    profiles = {variable.name: scan.profiles[variable.name] for variable in variables if not variable.recipe}
    found = {
        name: codes_in(profile, columns.summaries.get(name), options.of(name)) for name, profile in profiles.items()
    }
    return without_ordinary(found, profiles)
