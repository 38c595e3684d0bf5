"""The columns that the settings name: each read as it is in the file, and checked against the data."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import replace
from itertools import chain

from robusttree.data.columns.recipes import YES, Choice
from robusttree.data.counting.classes import count_by_class
from robusttree.data.counting.recoding import as_named
from robusttree.data.counting.record import CountRecord
from robusttree.data.labels import column_name
from robusttree.errors import BEFORE_FLAGS, InputError, listed, plural, quoted, suggestion
from robusttree.names import Pair, edge_name, matching_names
from robusttree.pairs.screen.candidates import named_pairs
from robusttree.tree.settings import Settings, is_pattern


def prepare_counts(counts: CountRecord, settings: Settings, what: str = "tree") -> tuple[CountRecord, Settings]:
    """Check that a tree can be learned, and count by class if there is a target or columns to adjust for."""
    settings = split_adjust(counts, settings)
    if settings.given:
        refuse_with_any_gaps(counts, settings.given_flag, "the bounds are for links that are given no other column")
    if settings.credibility is not None:
        refuse_with_any_gaps(counts, "--credibility", "its intervals assume that cells are missing at random")
    if settings.merge_copies:
        refuse_with_any_gaps(
            counts, "--merge-copies", "copies may differ in their missing cells. Leave one out with --ignore"
        )
    if counts.by_class is None:
        counts = spare_named_columns(counts, settings, dict.fromkeys(settings.given, settings.given_flag))
    _check_learnable(counts, settings, what)
    if settings.given and counts.by_class is None:
        counts = count_by_class(counts, settings.given, settings.given_flag)
    _check_constraints(counts, settings)
    return counts, settings


def refuse_with_any_gaps(counts: CountRecord, what: str, why: str) -> None:
    if counts.options.missing == "any":
        raise InputError(f"{what} does not apply with --missing any: {why}.")


def _real_names(counts: CountRecord) -> set[str]:
    return {*counts.order, *(variable.name for variable in (counts.as_counted or counts).variables)}


def split_adjust(counts: CountRecord, settings: Settings) -> Settings:
    """Read "a,b" in ``adjust`` as two columns, unless one has that name."""
    real = _real_names(counts)
    adjust = [x.strip() for name in settings.adjust for x in ([name] if name in real else name.split(","))]
    return settings if tuple(adjust) == settings.adjust else replace(settings, adjust=tuple(adjust))


def _check_constraints(counts: CountRecord, settings: Settings) -> None:
    """A real name wins over a pattern."""
    real = _real_names(counts)
    for name in dict.fromkeys(chain(*settings.require)):
        counts.position(name, "--require")
    for end in dict.fromkeys(chain(*settings.forbid)):
        if end in real or not is_pattern(end):
            counts.position(end, "--forbid")
        elif not matching_names(end, counts.tables.index):
            raise InputError(f"--forbid: no usable column matches {end!r}. The columns are {listed(counts.names, 12)}.")
    for u, v in settings.forbid:
        if u == v and u in real:
            raise InputError(f"forbid: {edge_name(u, v)} joins a column to itself.")
    if settings.require:
        forbidden, index = named_pairs(counts.tables, settings.forbid), counts.tables.index
        if both := [(u, v) for u, v in settings.require if forbidden[index[u], index[v]]]:
            raise InputError(f"The edge {edge_name(*both[0])} is both required and forbidden.")


def constraints_on(counts: CountRecord, pairs: Sequence[Pair]) -> tuple[Pair, ...]:
    """Leave out the pairs that have no usable column at one end."""
    real, usable = _real_names(counts), counts.tables.index
    acting = {end for end in set(chain(*pairs)) if (end in usable if end in real else matching_names(end, usable))}
    return tuple(filter(acting.issuperset, pairs))


def spare_named_columns(counts: CountRecord, settings: Settings, flags: Mapping[str, str]) -> CountRecord:
    """Undo the joining, splitting and pooling of the named columns. Those that part the rows come with their flags."""
    if counts.as_counted and not (named := {*flags, *settings.named}) <= counts.options.named:
        counts = as_named(counts, named)
    for name, flag in flags.items():
        if name in counts.write_ins:
            raise InputError(f"{flag}: {name!r} has more than {counts.options.max_states} classes. Raise --max-states.")
        counts.position(name, flag)
    return counts


def _check_learnable(counts: CountRecord, settings: Settings, what: str) -> None:
    names = [variable.name for variable in counts.usable if variable.name not in settings.adjust]
    if len(names) < 2:
        found = f"only {names[0]!r} is" if names else "none is"
        aside = [f"{name} ({reason})" for name, reason in counts.set_aside.items()]
        hint = (
            f"Set aside: {listed(aside)}." if aside else "If the cells were not split, name the separator with --sep."
        )
        hint = "The columns of --adjust do not count." if settings.adjust else hint
        for note in (x for x in counts.reading_notes if x.kind == "numbers and text" and not x.columns):
            hint += f" {note.text.partition(' For now,')[0]} These flags {BEFORE_FLAGS}{note.flags}"
        raise InputError(
            f"A {what} needs at least two usable columns, but {found} usable in {plural(counts.rows, 'row')}. {hint}"
        )


def with_columns(counts: CountRecord, labels: Iterable[object]) -> CountRecord:
    """Bring back those of the columns that were joined, split or set aside."""
    absent = {column_name(label) for label in labels} - {variable.name for variable in counts.usable}
    return as_named(counts, absent) if absent and counts.as_counted else counts


def with_only(counts: CountRecord, names: Collection[str], who: str, hint: str = "") -> CountRecord:
    """Use just these columns, of which only one with no value at all is set aside. ``who`` begins a refusal."""
    counts = with_columns(replace(counts, by_class=None), names)
    counts = replace(counts, options=replace(counts.options, needed=frozenset(names)))
    usable = {variable.name for variable in counts.usable}
    roles = {counts.options.weights: "weights", counts.options.grouping: "cluster or time"}
    for name in (x for x in names if x not in usable and counts.set_aside.get(x) != "empty"):
        if name in roles:
            raise InputError(f"{who} {quoted(name)}, which is the column of the {roles[name]}.")
        if name in counts.set_aside:
            raise InputError(
                f"{who} {quoted(name)}, which cannot be used as it was read ({counts.set_aside[name]}). Read it with "
                "--numeric, or with --categorical and perhaps --min-count or --max-states."
            )
        columns = [*counts.order, *(source for variable in counts.variables for source in variable.sources)]
        near = suggestion(name, columns) or f" The columns are {listed(list(dict.fromkeys(columns)), 12)}."
        raise InputError(f"{who} {quoted(name)}, which is no column of the data.{near}{hint}")
    return counts


def standing_for(counts: CountRecord, label: object) -> list[str]:
    """Return the variables that a column was joined or split into, or else its own name."""
    name = column_name(label)
    made = [variable.name for variable in counts.usable if name in variable.sources]
    return made if made and name not in counts.tables.index else [name]


def places_of_states(counts: CountRecord, label: object, role: str) -> dict[str, int]:
    """Return where a column's states are in ``joint``. A list that was only counted split has its answers as those."""
    name, places = column_name(label), {}
    for variable in (counts.tables.variables[counts.position(each, role)] for each in standing_for(counts, name)):
        start = int(counts.tables.starts[counts.tables.index[variable.name]])
        if isinstance(variable.recipe, Choice) and variable.name != name:
            places[variable.name.removeprefix(f"{name}: ")] = start + variable.states.index(YES)
        elif variable.name != name:
            raise InputError(f"{role}: {name!r} was joined into {variable.name!r}. Name that instead.")
        else:
            places = {state: start + k for k, state in enumerate(variable.states)}
    return places
