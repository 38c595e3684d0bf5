"""Findings about numbers, told by their means or medians and not by one cell of their table."""

from collections.abc import Sequence
from itertools import chain
from typing import NamedTuple

import numpy as np

from robusttree.analysis.wording.finding_kinds import Roles
from robusttree.analysis.wording.sentences import Worded, names_in_words, number_text, rows_that_have, size_text
from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.labels import plain_number
from robusttree.pairs.findings.cells import FEW_PEOPLE
from robusttree.pairs.findings.directions import trend_of

_WHOLE_DIGITS_KEPT = 2**22  # past this distance from its centre, single precision may lose a value's last whole digit


class _Typical(NamedTuple):
    value: float
    is_rough: bool = False

    def beside(self, other: "_Typical") -> str:
        if not self.is_rough:
            return number_text(self.value, other.value)
        digits = next((k for k in range(3, 6) if f"{self.value:.{k}g}" != f"{other.value:.{k}g}"), 6)
        return f"about {number_text(float(f'{self.value:.{digits}g}'))}"


def holds_numbers(column: Worded) -> bool:
    """Two numbers are only labels."""
    states = [column.variable.states[k] for k in column.scale]
    return len(states) > 2 and (column.variable.bins is not None or all(map(plain_number, states)))


def trend_sentence(roles: Roles, when: int, then: int, sign: str, people: Array) -> str | None:
    """Compare about the lowest quarter of the rows with the highest. ``people`` is ``[when's state, then's state]``."""
    first, second = roles.worded[when], roles.worded[then]
    scale, sizes = list(first.scale), people[:, list(second.scale)].sum(axis=1)
    below = sizes[scale].cumsum()[:-1] / sizes[scale].sum()
    low, high = scale[: np.abs(below - 0.25).argmin() + 1], scale[np.abs(below - 0.75).argmin() + 1 :]
    start, end = (_typical(roles, when, then, states) for states in (low, high))
    if start is None or end is None or min(sizes[low].sum(), sizes[high].sum()) < FEW_PEOPLE:
        return None
    trend, towards = _rank_correlation(roles, when, then), 1 if sign == "+" else -1
    if (end.value - start.value) * towards <= 0 or (trend is not None and not trend * towards > 0):
        return None
    claim = f" {'rises with' if sign == '+' else 'falls with rising'} ".join(
        names_in_words([x.variable]) for x in (second, first)
    )
    measure = "mean" if second.variable.bins is None else "median"
    is_blurred = _loses_order(first.variable) or _loses_order(second.variable)
    rho = "" if trend is None or is_blurred else f"ρ = {trend:.2f}, ".replace("-", "−")
    present = people.sum(axis=1), people.sum(axis=0)
    codes = dict.fromkeys(
        x for column, own in zip((first, second), present, strict=True) for x in _codes_left_out(column, own)
    )
    without = f", without the code{'s' * (len(codes) > 1)} {' and '.join(codes)}" if codes else ""
    return (
        f"{claim}: its {measure} is {start.beside(end)} where that is {first.answers(low, first.labels)}, "
        f"and {end.beside(start)} where it is {first.answers(high, first.labels)} "
        f"({rho}{size_text(sizes[scale].sum())} rows{without})."
    )


def _loses_order(variable: Variable) -> bool:
    """Say whether some values are so close that the kept rows make them equal, which changes their ranks."""
    seen = np.unique([*chain(*variable.quantiles), *(variable.bins or ())])
    with np.errstate(over="ignore"):
        return len(np.unique((seen - variable.centre).astype(np.float32))) < len(seen)


def _codes_left_out(column: Worded, is_present: Array) -> list[str]:
    """A reader would count a number such as -9 in, though it is taken for no answer."""
    states = enumerate(column.variable.states)
    return [x for k, x in states if is_present[k] and k not in column.scale and plain_number(x) is not None]


def _rank_correlation(roles: Roles, a: int, b: int) -> float | None:
    """Return Spearman's, of the rows on both scales. A measurement is ranked by its values, if all are at hand."""
    tables, rows = roles.counts.tables, roles.all_rows
    if not (tables.variables[a].bins or tables.variables[b].bins):
        return trend_of(tables.table(a, b)[..., None], (roles.ranks(a), roles.ranks(b)))
    if rows is None:
        return None
    places = [own[1] if (own := roles.levels(k)) else np.append(roles.ranks(k), -1)[rows.codes[k]] for k in (a, b)]
    chosen = (places[0] >= 0) & (places[1] >= 0)
    weights, ranks = np.ones(chosen.sum()) if rows.weights is None else rows.weights[chosen], []
    for own_places in places:
        totals = np.bincount(own_places[chosen], weights)
        ranks.append((totals.cumsum() - totals / 2 - totals.sum() / 2)[own_places[chosen]])
    spread = np.sqrt((weights @ ranks[0] ** 2) * (weights @ ranks[1] ** 2))
    return float(weights @ (ranks[0] * ranks[1]) / spread) if spread else np.nan


def groups_sentence(
    roles: Roles, when: int, then: int, group: Sequence[int], is_high: bool, people: Array
) -> str | None:
    """Of the measurement ``then``, which the ``group`` of states is said to have high or low."""
    rest = [k for k in range(len(people)) if k not in group]
    sizes = people[:, list(roles.scale(then))].sum(axis=1)
    own, other = (_typical(roles, when, then, states) for states in (group, rest))
    if own is None or other is None or not (own.value > other.value if is_high else own.value < other.value):
        return None
    return (
        f"The median {names_in_words([roles.worded[then].variable])} is {own.beside(other)} for the "
        f"{size_text(sizes[list(group)].sum())} {rows_that_have(roles.worded[when], group)[0]}, and "
        f"{other.beside(own)} for the other {size_text(sizes[rest].sum())}."
    )


def _typical(roles: Roles, when: int, then: int, states: Sequence[int]) -> _Typical | None:
    """Return a rating's mean or a measurement's median, where ``when`` has these states. A median needs all rows."""
    variable, scale = roles.worded[then].variable, list(roles.scale(then))
    totals = roles.counts.tables.table(when, then)[list(states)][:, scale].sum(axis=0)
    if totals.sum() <= 0:
        return None
    if variable.bins is None:
        return _Typical(float(np.average([float(variable.states[k]) for k in scale], weights=totals)))
    if (rows := roles.all_rows) is None or (levels := roles.levels(then)) is None:
        return None
    values, places = levels
    chosen = np.isin(np.arange(len(roles.non_answers[when]) + 1), states)[rows.codes[when]] & (places >= 0)
    below = np.bincount(places[chosen], None if rows.weights is None else rows.weights[chosen]).cumsum()
    middle = values[np.searchsorted(below / below[-1], [0.5 - 1e-9, 0.5 + 1e-9])]
    if not np.isfinite(middle).all():
        return None
    difference, farthest = float(middle.mean(dtype=float)), float(np.abs(middle).max())
    value = variable.centre + difference
    if farthest < _WHOLE_DIGITS_KEPT and abs(value) >= min(farthest / 100, 100):
        return _Typical(value)  # it has all the digits that are printed, and rounding twice could change the last
    return _Typical(variable.uncentred(difference), farthest >= 1e5 or _loses_order(variable))
