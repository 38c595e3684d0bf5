"""A finding in plain words."""

import math
import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from decimal import ROUND_CEILING, Decimal
from functools import cached_property
from itertools import pairwise

from robusttree.data.columns.recipes import TICKED, YES, Choice, TickBox
from robusttree.data.columns.shown_text import plain_text, shown_states
from robusttree.data.columns.variable import MISSING_STATE, Variable, bin_states
from robusttree.data.counting.strata import Strata
from robusttree.data.formats.grouped_parts import GROUP_COLUMN
from robusttree.errors import plural
from robusttree.names import stem_and_item
from robusttree.pairs.findings.cells import FEW_PEOPLE, StrikingCell

_LONGEST_NAME = 150  # characters; a sentence has to make sense by itself
_INSTRUCTION = re.compile(
    r" ?\(?(please )?(select|check|tick|choose|mark) (all|as many) (that|as) apply\.?\)?\.?", re.IGNORECASE
)


def percent_text(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{int(100 * share + 0.5)}%"


def _with_digits(number: float, digits: int) -> str:
    if 10 ** (digits - 1) <= abs(number) < 1e15:
        return f"{number:,.0f}" if abs(number) >= 10_000 else f"{number:.0f}"
    return f"{number + 0.0:.{digits}g}"


def number_text(value: float, *others: float) -> str:
    """About three digits, and more if it would look like one of the others. Whole digits are never rounded away."""
    rivals = set(others) - {value}
    apart = (k for k in range(3, 17) if all(_with_digits(value, k) != _with_digits(other, k) for other in rivals))
    return _with_digits(value, next(apart, 17))


def cut_text(edge: float, above: float) -> str:
    """Return a short number that parts the rows as the edge does: it is no less, and below the next value."""
    for digits in range(3, 18):
        exact = Decimal(repr(edge))
        step = Decimal(1).scaleb(exact.adjusted() - digits + 1)
        rounded_up = float(exact.quantize(min(step, Decimal(1)) if abs(edge) < 1e15 else step, ROUND_CEILING))
        shown = float((text := _with_digits(rounded_up, digits)).replace(",", ""))
        if shown == edge or edge < shown < above:
            return text
    return repr(edge)


def strength_text(strength: float, sign: int | None) -> str:
    symbol = {1: "+", -1: "−"}.get(sign or 0, "") if strength >= 0.005 else ""
    return f"{symbol}{strength:.2f}"


def strength_interval(lower: float | None, upper: float | None, sign: int | None) -> str:
    if lower is None or upper is None:
        return "–"
    return " to ".join(strength_text(abs(x), -1 if x < 0 else abs(sign or 0)) for x in (lower, upper))


def strength_in_words(strength: float, sign: int, lower: float, upper: float) -> str:
    return f"{strength_text(strength, sign)} ({strength_interval(lower, upper, sign)})"


def size_text(people: float) -> str:
    return f"{max(round(people), 1):,}"


def _wording(name: str) -> str:
    text = (_INSTRUCTION.sub("", name) or name) if "apply" in name.lower() else name
    if len(text) <= _LONGEST_NAME:
        return text
    start, end = text[: _LONGEST_NAME // 2], text[-_LONGEST_NAME // 2 :]
    return f"{start.rpartition(' ')[0] or start}… {end.partition(' ')[2] or end}"  # whole words, where there are any


@dataclass(frozen=True)
class Worded:
    """A column as a sentence speaks of it."""

    variable: Variable
    scale: tuple[int, ...] = ()  # its states from low to high, if a reader could tell their order

    @cached_property
    def labels(self) -> tuple[str, ...]:
        labels = tuple(map(_wording, shown_states(self.variable.states)))
        if not (edges := self._edges):
            return labels
        between = (f"over {low} and up to {high}" for low, high in pairwise(edges))
        found = [f"up to {edges[0]}", *between, f"over {edges[-1]}", *labels[len(edges) + 1 :]]
        for k, (least, most) in enumerate(self.variable.spans):
            if k and least == most and math.isfinite(most):  # all its rows have this one value
                found[k] = cut_text(most, most)
        return tuple(found)

    @cached_property
    def _edges(self) -> list[str]:
        edges, spans = self.variable.bins or (), self.variable.spans
        return [cut_text(edge, spans[k + 1][0] if spans else edge) for k, edge in enumerate(edges)]

    def answers(self, states: Sequence[int], labels: Sequence[str], quote: str = "{}") -> str:
        """Name one state, or a run of them at an end of the scale."""
        if len(states) > 1 and (bins := self.variable.bins):
            is_low = states[0] == self.scale[0]
            edge = states[-1] if is_low else states[0] - 1
            if labels is self.labels:
                return quote.format(f"{'up to' if is_low else 'over'} {self._edges[edge]}")
            return quote.format(bin_states((bins[edge],))[0 if is_low else 1])
        first, *_, last = (quote.format(labels[k]) for k in (*states, states[-1]))
        return first if len(states) == 1 else f"{first} {'or' if len(states) == 2 else 'to'} {last}"


def names_in_words(variables: Sequence[Variable]) -> str:
    *first, last = (f"“{x}”" if " " in x else x for x in (_wording(variable.title) for variable in variables))
    return f"{', '.join(first)} and {last}" if first else last


def rows_that_have(column: Worded, states: Sequence[int], asked_before: str = "") -> tuple[str, str]:
    """Return what follows "those" and what follows a share, as in "with size “large”" and "have size “large”"."""
    variable, answer = column.variable, column.answers(states, column.labels, "“{}”")
    name, label = _wording(variable.title), variable.states[states[0]]
    if label == MISSING_STATE:
        verb = f"left “{name}” blank"
    elif isinstance(variable.recipe, TickBox | Choice):
        question, item = _question_and_item(variable)
        verb = f"{'ticked' if label in (TICKED, YES) else 'did not tick'} “{_wording(item)}”"
        if question not in ("", asked_before):
            verb += f" for “{_wording(question)}”"
    elif ("?" in name and " " in name) or "?" in name.rstrip("?") or len(name.split()) > 3:
        verb = f"answered {answer} to “{name}”"
    else:
        if variable.bins is not None:
            answer = column.answers(states, column.labels)
        return f"with {name} {answer}", f"have {name} {answer}"
    return f"who {verb}", verb


def _question_and_item(variable: Variable) -> tuple[str, str]:
    if isinstance(variable.recipe, Choice):
        column = variable.recipe.column
        return plain_text(column), plain_text(variable.name.removeprefix(f"{column}: "))
    question, item = stem_and_item(plain_text(variable.label or variable.name))
    return (question, item.removeprefix("[").removesuffix("]") if item[0] == "[" else item) if item else ("", question)


def _within(strata: Strata | None, stratum: int) -> str:
    if strata is None:
        return ""
    answers = (rows_that_have(Worded(column), [k])[0] for column, k in strata.answers(stratum))
    return f"Among those {' and '.join(answers)}: "


def _shares(cell: StrikingCell, when: Worded, then: Worded, others: float | None = None) -> str:
    """Standardised shares are not those of any one group, so they come without sizes."""
    group = rows_that_have(when, cell.with_i or [cell.i])[0]
    answer = rows_that_have(
        then, cell.with_j or [cell.j], _question_and_item(when.variable)[0] if when.variable.recipe else ""
    )[1]
    share, otherwise = percent_text(cell.share), percent_text(cell.share_otherwise)
    if cell.is_standardised:
        return f"{share} of those {group} {answer}, against {otherwise} of the others"
    rest = "others" if others is None else f"other {size_text(others)}"
    return f"of the {size_text(cell.people)} {group}, {share} {answer}, against {otherwise} of the {rest}"


def difference_sentence(
    cells: Mapping[str, StrikingCell | None], when: Worded, then: Worded, strata: Strata | None
) -> str:
    """``cells`` has the same cell in each group, or None where it has no two shares. Its keys say where, in words."""
    (where, first), *others = ((where, cell) for where, cell in cells.items() if cell is not None)
    parts = [f"{_within(strata, first.group)}{where}, {_shares(first, when, then)}"]
    for where, cell in others:
        size = "" if cell.is_standardised else f" of {size_text(cell.people)}"
        parts.append(f"{where}, {percent_text(cell.share)}{size} against {percent_text(cell.share_otherwise)}")
    sentence = "; ".join(parts) + "."
    if few := [where for where, own in cells.items() if own is None or own.people < FEW_PEOPLE]:
        sentence += f" Fewer than {FEW_PEOPLE} rows are behind the first share {', '.join(few)}."
    return sentence[0].upper() + sentence[1:]


def where_in(by: Variable, group: str) -> str:
    """A group's name says little without its column, unless it is a file's."""
    label = Worded(by).labels[by.states.index(group)]
    return f"in “{label}”" if by.name == GROUP_COLUMN else f"where {names_in_words([by])} is “{label}”"


def finding_sentence(cell: StrikingCell, when: Worded, then: Worded, strata: Strata | None, others: float) -> str:
    """``others`` counts the people with whom the cell's group is compared."""
    opening = _within(strata, cell.group)
    if strata is not None and cell.is_standardised:
        opening = f"Allowing for {names_in_words(strata.columns)}: "
    sentence = f"{opening}{_shares(cell, when, then, others)}."
    if cell.is_standardised and cell.people < FEW_PEOPLE:
        sentence += f" The first group has only {plural(max(round(cell.people), 1), 'row')}."
    return sentence[0].upper() + sentence[1:]
