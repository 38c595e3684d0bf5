"""The columns' names, and the options that name columns."""

from collections.abc import Collection, Sequence
from dataclasses import replace
from typing import Any

from robusttree.data.formats.limits import check_width
from robusttree.data.labels import unique_names
from robusttree.data.options import COLUMN_LISTS, ReadOptions
from robusttree.errors import InputError, check_column, plural
from robusttree.names import matching_names
from robusttree.notes import Note


def column_names(header: Sequence[str], options: ReadOptions, *, strict: bool = True) -> tuple[list[str], list[Note]]:
    """Return a name for every column, after ``names`` and ``rename``, and any notes."""
    given = list(options.names)
    if len(given) == 1 < len(header):
        given = [name.strip() for name in given[0].split(",")]
    if given and len(given) != len(header):
        raise InputError(
            f"--names gives {plural(len(given), 'name')}, but the table has {plural(len(header), 'column')}."
        )
    names, notes = unique_names(given or header)
    for old in options.rename if strict else ():
        check_column(old, names, "--rename")
    renamed = [options.rename.get(name, name) for name in names]
    if len(set(renamed)) < len(renamed):
        raise InputError(f"--rename would give two columns the name {max(renamed, key=renamed.count)!r}.")
    return renamed, notes


def needs_names(options: ReadOptions) -> bool:
    """Say whether ``resolve_column_options`` has anything to do."""
    lists = (name for flag in COLUMN_LISTS for name in getattr(options, flag))
    return bool(options.rename) or any("," in name for name in lists) or any("=" in each for each in options.also_na)


def resolve_column_options(options: ReadOptions, known: Collection[str]) -> ReadOptions:
    """Read "a,b" as two columns unless one has that name, "a=9" as a label for one column, and old names as new."""

    def new(name: str) -> str:
        return name if name in known else options.rename.get(name, name)

    def meant(given: str) -> list[str]:
        """Return a column, or those of a list of names and of patterns such as "item*"; none if any is unknown."""
        if new(given) in known:
            return [new(given)]
        found = [matching_names(new(part), known) for part in given.split(",")]
        return [name for names in found for name in names] if all(found) else []

    lists: dict[str, Any] = {
        flag: [
            new(part) for name in getattr(options, flag) for part in ([name] if new(name) in known else name.split(","))
        ]
        for flag in COLUMN_LISTS
    }
    everywhere, by_column = [], {new(name): labels for name, labels in options.column_na.items()}
    for given in options.also_na:
        if cuts := [k for k, character in enumerate(given) if character == "=" and meant(given[:k].strip())]:
            for name in meant(given[: cuts[-1]].strip()):
                by_column[name] = (*by_column.get(name, ()), given[cuts[-1] + 1 :].strip())
            continue
        if "=" in given and any(map(str.isalnum, start := given.rpartition("=")[0])):
            check_column(start, known, "--also-na")
        everywhere.append(given)
    return replace(
        options,
        **lists,
        also_na=tuple(everywhere),
        column_na=by_column,
        weights=options.weights and new(options.weights),
        cluster=options.cluster and new(options.cluster),
        time=options.time and new(options.time),
        bins={new(name): edges for name, edges in options.given_edges.items()} or options.bins,
    )


def chosen_names(names: list[str], options: ReadOptions) -> list[str]:
    """Check every column that an option names, and return the columns to read, in file order."""
    known = dict.fromkeys(names)
    named = {flag: getattr(options, flag) for flag in COLUMN_LISTS}
    named |= {flag: (name,) for flag in ("weights", "cluster", "time") if (name := getattr(options, flag)) is not None}
    for flag, wanted in (named | {"bins": options.given_edges, "also-na": options.column_na}).items():
        for name in wanted:
            check_column(name, known, options.weights_flag if flag == "weights" else f"--{flag}")
    wanted = set(options.columns or names) - {*options.ignore, options.weights, options.grouping}
    if options.needed and options.needed <= wanted:  # or else some are made from other columns
        wanted &= options.needed
    check_width(len(wanted), ReadOptions(max_columns=options.max_columns))
    return [name for name in names if name in wanted]
