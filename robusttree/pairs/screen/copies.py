"""Columns that determine each other, such as a code and its label. Their edges tie, so stay undecided."""

from collections import defaultdict
from dataclasses import replace
from itertools import chain

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.errors import InputError, listed
from robusttree.names import matching_names
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.screen.candidates import Screen, pair_p_value, screen_level


def find_copies(tables: PairTables, pairs: Pairs, screen: Screen) -> list[list[int]]:
    """Return the groups of variables that split the same rows in the same way.

    Rare answers can coincide by chance, so a pair has to pass the screen. ``tables`` are over all classes:
    within those of a target, two copies of the target itself would not.
    """
    joint, totals, alike = tables.joint, tables.joint.diagonal(), defaultdict(list)
    states = [
        slice(start, start + size) for start, size in zip(tables.starts.tolist(), tables.sizes.tolist(), strict=True)
    ]
    rounded = (totals.astype(np.float32) if totals.dtype.kind == "f" else totals).tolist()
    for k, own in enumerate(states):
        alike[tuple(sorted(filter(None, rounded[own])))].append(k)

    def is_copy(a: int, b: int) -> bool:
        table, pair = joint[states[a], states[b]], pairs.graph.edge(a, b)
        one_to_one = max(np.count_nonzero(table, axis=0).max(), np.count_nonzero(table, axis=1).max()) == 1
        if not (one_to_one and np.isclose(table.sum(), totals[states[a]].sum(), rtol=1e-9)):
            return False
        if screen.significance is None or pairs.required[pair] or pairs.linked[pair]:
            return True
        return screen.has_classes and pair_p_value(tables, pairs, pair) < screen_level(screen.significance, len(states))

    def holds_all(state: int) -> Array:
        """Mark the states that all rows of this one have. A copy has such a state."""
        return joint[state] >= totals[state] * (1 - 1e-9)

    groups = []
    for waiting in (each for each in alike.values() if len(each) > 1):
        commonest = {k: states[k].start + int(totals[states[k]].argmax()) for k in waiting}
        waiting = [k for k in waiting if np.count_nonzero(holds_all(commonest[k])) > 1]  # the state itself is one
        while len(waiting) > 1:
            first, *others = waiting
            holding = np.append(0, holds_all(commonest[first]).cumsum())
            likely = np.array(others)[
                holding[tables.starts[others] + tables.sizes[others]] > holding[tables.starts[others]]
            ]
            found = {k for k in likely.tolist() if is_copy(first, k)}
            if found:
                groups.append([first, *sorted(found)])
            waiting = [k for k in others if k not in found]
    return sorted(groups)


def merge_copies(tables: PairTables, pairs: Pairs, groups: list[list[int]], screen: Screen) -> Pairs:
    """Let one variable stand for each group, with the others hanging from it: the one that a constraint names, or
    else the first by name."""
    graph, names = pairs.graph, [variable.name for variable in tables.variables]
    constrained = {
        name for end in set(chain(*screen.require, *screen.forbid)) for name in matching_names(end, tables.index)
    }
    stands_for, hanging = np.arange(graph.size), []
    for group in groups:
        named = [k for k in group if names[k] in constrained]
        if len(named) > 1:
            raise InputError(
                f"--merge-copies lets one of {listed([names[k] for k in named])} stand for the others, "
                "so --require and --forbid can name only one of them."
            )
        stands_for[group] = (named or group)[0]
        hanging += [graph.edge(k, stands_for[k]) for k in group if k != stands_for[k]]
    copied = (stands_for[graph.u] != graph.u) | (stands_for[graph.v] != graph.v)
    hangs = np.isin(np.arange(len(copied)), hanging)
    return replace(
        pairs,
        candidate=hangs | (pairs.candidate & ~copied),
        required=pairs.required | hangs,
        forbidden=pairs.forbidden | (copied & ~hangs),
        copied=copied,
    )
