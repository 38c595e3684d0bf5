"""Runs of 0/1 columns that are never on together, and so may be one variable."""

import os
import re
from collections.abc import Iterator

import numpy as np

from robusttree.data.columns.recipes import JOINS, OFF_LABELS, ON_LABELS, has_stem
from robusttree.data.columns.tick_boxes import would_meet
from robusttree.data.counting.record import CountRecord
from robusttree.data.labels import fold_case


def likely_groups(counts: CountRecord) -> Iterator[tuple[list[str], str]]:
    """Yield each such run, with the value for ``--one-hot`` that joins it."""
    joint = counts.joint
    on: dict[str, int] = {}  # the state's place in ``joint``
    rows: dict[str, float] = {}
    runs: list[list[str]] = [[]]
    for variable, start in zip(counts.variables, counts.starts.tolist(), strict=False):
        states = list(map(fold_case, variable.states)) if len(variable.states) == 2 and not variable.recipe else []
        if not states or len(OFF_LABELS.intersection(states)) != 1 or not ON_LABELS.intersection(states):
            runs.append([])
            continue
        place = on[variable.name] = start + (states[1] in ON_LABELS)
        # A follow-up is never on with its question either, but fewer rows have it.
        rows[variable.name] = float(joint.diagonal()[start : start + 2].sum())
        is_apart = any(joint[place, on[x]] or abs(rows[x] - rows[variable.name]) > 0.1 * rows[x] for x in runs[-1])
        if is_apart or _parts_ways(runs[-1], variable.name):
            runs.append([])
        runs[-1].append(variable.name)
    for run in (run for run in runs if len(run) > 1):
        ones, stem = np.array([joint[on[name], on[name]] for name in run], dtype=float), _stem(run)
        # Part of a question whose other boxes do meet is no variable, unless every row has one of its boxes.
        is_all_of_stem = bool(stem) and [name for name in on if has_stem(name, stem)] == run
        is_whole = np.isclose(ones.sum(), rows[run[0]]) and (len(run) > 2 or bool(stem))
        if not (is_all_of_stem or is_whole) or not would_meet(ones, rows[run[0]]):
            continue
        name = stem if stem and stem not in counts.order else f"{run[0]} etc"
        if is_all_of_stem and name == stem:
            yield run, stem
        elif not any("," in column for column in run):
            yield run, f"{name}={','.join(run)}"


def _stem(names: list[str]) -> str:
    """What the names share, up to a joining character or a number."""
    shared = os.path.commonprefix(names)  # noqa: RUF071
    numbered = all(re.fullmatch(r"[0-9]+", name[len(shared.rstrip("0123456789")) :]) for name in names)
    return (shared.rstrip("0123456789") if numbered else re.sub(rf"[^{re.escape(JOINS)}]*$", "", shared)).rstrip(JOINS)


def _parts_ways(run: list[str], name: str) -> bool:
    return len(run) > 1 and bool(_stem(run[:2])) and not _stem([run[0], name])
