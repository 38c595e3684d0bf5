"""The columns that the settings name: patterns and lists spelt out, and each checked against the data."""

import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import product
from typing import Any

from robusttree.data.counting.classes import count_by_class
from robusttree.data.counting.recoding import pool_write_ins
from robusttree.data.counting.record import CountRecord
from robusttree.errors import InputError, listed, plural
from robusttree.tree.settings import Settings, edge_name, is_pattern


def prepare_counts(counts: CountRecord, settings: Settings) -> tuple[CountRecord, Settings]:
    """Check that a tree can be learned, and count by class if there is a target or columns to adjust for."""
    settings = spell_out(counts, settings)
    if settings.given:
        refuse_with_any_gaps(counts, settings.given_flag, "the bounds are for links that are given no other column")
    if settings.credibility is not None:
        refuse_with_any_gaps(counts, "--credibility", "its intervals assume that gaps are random")
    if settings.merge_copies:
        refuse_with_any_gaps(counts, "--merge-copies", "copies may differ in their gaps. Leave one out with --ignore")
    if counts.by_class is None:
        counts = spare_named_columns(counts, settings, dict.fromkeys(settings.given, settings.given_flag))
    _check_learnable(counts, settings)
    if settings.given and counts.by_class is None:
        counts = count_by_class(counts, settings.given, settings.given_flag)
    for role in ("require", "forbid"):
        for name in dict.fromkeys(name for pair in getattr(settings, role) for name in pair):
            counts.position(name, f"--{role}")
    return counts, settings


def refuse_with_any_gaps(counts: CountRecord, what: str, why: str) -> None:
    if counts.options.missing == "any":
        raise InputError(f"{what} does not apply with --missing any: {why}.")


def spell_out(counts: CountRecord, settings: Settings) -> Settings:
    """Read "a,b" in ``adjust`` as two columns, and a pattern in ``forbid`` as those it matches. A real name wins."""
    real = {*counts.order, *(variable.name for variable in counts.variables)}
    adjust = [x.strip() for name in settings.adjust for x in ([name] if name in real else name.split(","))]
    ends = [name for name in counts.names if name not in (settings.target, *adjust)]

    def matching(name: str) -> list[str]:
        if name in real or not is_pattern(name):
            return [name]
        pattern = re.compile(re.escape(name).replace(r"\*", ".*").replace(r"\?", "."), re.DOTALL)
        if not (found := list(filter(pattern.fullmatch, ends))):
            raise InputError(f"--forbid: no usable column matches {name!r}. The columns are {listed(ends, 12)}.")
        return found

    forbid: list[Any] = []
    for u, v in settings.forbid:
        if u == v and u in real:
            raise InputError(f"forbid: {edge_name(u, v)} joins a column to itself.")
        forbid += [pair for pair in product(matching(u), matching(v)) if pair[0] != pair[1]]
    return replace(settings, adjust=tuple(adjust), forbid=tuple(forbid))


def spare_named_columns(counts: CountRecord, settings: Settings, flags: Mapping[str, str]) -> CountRecord:
    """Undo the pooling of write-ins in the columns that part the rows, each of which is given with its flag.

    Nor is a column that a constraint names set aside as a write-in.
    """
    constrained = {name for pair in (*settings.require, *settings.forbid) for name in pair} & counts.set_aside.keys()
    if spared := {*flags, *constrained}.intersection(counts.write_ins):
        counts = pool_write_ins(counts, spared)
    for name, flag in flags.items():
        if name in counts.write_ins:
            raise InputError(f"{flag}: {name!r} has more than {counts.options.max_states} classes. Raise --max-states.")
        counts.position(name, flag)
    return counts


def _check_learnable(counts: CountRecord, settings: Settings) -> None:
    names = [variable.name for variable in counts.usable if variable.name not in settings.adjust]
    if len(names) < 2:
        found = f"only {names[0]!r} is" if names else "none is"
        aside = [f"{name} ({reason})" for name, reason in counts.set_aside.items()]
        hint = (
            f"Set aside: {listed(aside)}." if aside else "If the cells were not split, name the separator with --sep."
        )
        hint = "The columns of --adjust do not count." if settings.adjust else hint
        raise InputError(
            f"A tree needs at least two usable columns, but {found} usable in {plural(counts.rows, 'row')}. {hint}"
        )
