"""Findings about numbers, told by their means or medians and not by one cell of their table."""

from collections.abc import Sequence

import numpy as np

from robusttree.analysis.wording.finding_kinds import Roles
from robusttree.analysis.wording.sentences import Worded, names_in_words, number_text, rows_that_have, size_text
from robusttree.arrays import Array
from robusttree.data.counting.row_sample import MOST_ROWS
from robusttree.data.labels import plain_number
from robusttree.pairs.findings.cells import FEW_PEOPLE


def holds_numbers(column: Worded) -> bool:
    """Two numbers are only labels."""
    states = [column.variable.states[k] for k in column.scale]
    return len(states) > 2 and (column.variable.bins is not None or all(map(plain_number, states)))


def trend_sentence(roles: Roles, when: int, then: int, sign: str, trend: float, people: Array) -> str | None:
    """Compare about the lowest quarter of the rows with the highest. ``people`` is ``[when's state, then's state]``."""
    first, second = roles.worded[when], roles.worded[then]
    scale, sizes = list(first.scale), people[:, list(second.scale)].sum(axis=1)
    below = sizes[scale].cumsum()[:-1] / sizes[scale].sum()
    low, high = scale[: np.abs(below - 0.25).argmin() + 1], scale[np.abs(below - 0.75).argmin() + 1 :]
    start, end = (_typical(roles, when, then, states) for states in (low, high))
    if start is None or end is None or min(sizes[low].sum(), sizes[high].sum()) < FEW_PEOPLE:
        return None
    if not (end > start if sign == "+" else end < start):
        return None
    claim = f" {'rises with' if sign == '+' else 'falls with rising'} ".join(
        names_in_words([x.variable]) for x in (second, first)
    )
    measure, rho = "mean" if second.variable.bins is None else "median", f"{trend:.2f}".replace("-", "−")
    return (
        f"{claim}: its {measure} is {number_text(start, end)} where that is {first.answers(low, first.labels)}, "
        f"and {number_text(end, start)} where it is {first.answers(high, first.labels)} "
        f"(ρ = {rho}, {size_text(sizes[scale].sum())} rows)."
    )


def groups_sentence(
    roles: Roles, when: int, then: int, group: Sequence[int], is_high: bool, people: Array
) -> str | None:
    """Of the measurement ``then``, which the ``group`` of states is said to have high or low."""
    rest = [k for k in range(len(people)) if k not in group]
    sizes = people[:, list(roles.scale(then))].sum(axis=1)
    own, other = (_typical(roles, when, then, states) for states in (group, rest))
    if own is None or other is None or not (own > other if is_high else own < other):
        return None
    return (
        f"The median {names_in_words([roles.worded[then].variable])} is {number_text(own, other)} for the "
        f"{size_text(sizes[list(group)].sum())} {rows_that_have(roles.worded[when], group)[0]}, and "
        f"{number_text(other, own)} for the other {size_text(sizes[rest].sum())}."
    )


def _typical(roles: Roles, when: int, then: int, states: Sequence[int]) -> float | None:
    """Return a rating's mean or a measurement's median, where ``when`` has these states. A median needs all rows."""
    variable, scale = roles.worded[then].variable, list(roles.scale(then))
    totals = roles.counts.tables.table(when, then)[list(states)][:, scale].sum(axis=0)
    if totals.sum() <= 0:
        return None
    if variable.bins is None:
        return float(np.average([float(variable.states[k]) for k in scale], weights=totals))
    if roles.counts.lines > MOST_ROWS or roles.rows is None or variable.name not in roles.rows.values:
        return None
    rows, values = roles.rows, roles.rows.values[variable.name]
    chosen = np.flatnonzero((rows.codes[when] == np.array(states)[:, None]).any(axis=0) & ~np.isnan(values))
    chosen = chosen[values[chosen].argsort()]
    below = (np.ones(len(chosen)) if rows.weights is None else rows.weights[chosen]).cumsum()
    middle = chosen[np.searchsorted(below / below[-1], [0.5 - 1e-9, 0.5 + 1e-9])]
    return variable.uncentred(float(values[middle].mean(dtype=float))) if np.isfinite(values[middle]).all() else None
