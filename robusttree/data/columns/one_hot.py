"""Groups of 0/1 columns that stand for one variable, as ``pandas.get_dummies`` writes them."""

import operator
from collections.abc import Iterable
from functools import partial

import numpy as np

from robusttree.data.columns.coding import Coder
from robusttree.data.columns.profile import Profile, Scan
from robusttree.data.columns.recipes import JOINS, NONE_STATE, OFF_LABELS, ON_LABELS, OneHot, has_stem
from robusttree.data.columns.selection import Look, Rows
from robusttree.data.columns.tick_boxes import box_label
from robusttree.data.columns.variable import Variable
from robusttree.data.labels import fold_case, spelling
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, check_column, listed


def is_binary(profile: Profile, options: ReadOptions) -> bool:
    labels = {fold_case(spelling(label, None)) for label in profile.cells if not options.is_missing(label)}
    return profile.many is None and labels <= ON_LABELS | OFF_LABELS


def _members(given: str, scan: Scan, options: ReadOptions) -> tuple[str, list[str]]:
    """``given`` is the start of the columns' names, or NAME=COLUMN,COLUMN."""
    binary = [
        name
        for name, profile in scan.profiles.items()
        if is_binary(profile, options.of(name)) or box_label(name, profile, options)
    ]
    name, columns = given.rstrip(JOINS), [each for each in binary if has_stem(each, given)]
    if not columns and "=" in given:
        name, _, named = given.partition("=")
        columns = named.split(",")
        for column in columns:
            check_column(column, scan.profiles, "--one-hot")
        if odd := [column for column in columns if column not in binary]:
            raise InputError(f"--one-hot: the column {odd[0]!r} holds more than 0 and 1.")
    if len(columns) < 2 or not name:
        raise InputError(
            f"--one-hot: there are no two columns of 0 and 1 whose names start with {given!r}. "
            "Give the start of their names, or NAME=COLUMN,COLUMN. The columns of 0 and 1 are: "
            f"{listed(binary) or 'none'}."
        )
    return name, columns


def _tally(groups: dict[str, OneHot], options: ReadOptions, chunks: Iterable[Rows]) -> np.ndarray:
    """For each group: the rows with no column on, and the missing ones."""
    counts = np.zeros((len(groups), 2), np.int64)
    for rows in chunks:
        coder = Coder(rows.columns, rows.size, options)
        for each, (name, group) in zip(counts, groups.items(), strict=True):
            codes = coder.one_hot(group, name)
            each += np.count_nonzero(codes == len(group.columns)), np.count_nonzero(codes == -1)
    return counts


def one_hot_variables(scan: Scan, options: ReadOptions, look: Look) -> list[Variable]:
    groups = {}
    for name, columns in (_members(given, scan, options) for given in options.one_hot):
        labels = [box_label(column, scan.profiles[column], options) or "" for column in columns]
        groups[name] = OneHot(tuple(columns), tuple(labels) if all(labels) else ())
    variables, tallies = [], look(partial(_tally, groups, options), operator.add) if groups else ()
    for (name, group), (none, missing) in zip(groups.items(), tallies, strict=True):
        variable = Variable(name, (*group.states(name), *([NONE_STATE] if none else [])), recipe=group)
        variables.append(variable.with_missing(options) if missing else variable)
    return variables
