"""Answers that are numbers or ranges of them, such as "18-29", "$10,000 to $24,999", "under 18" or "65+"."""

import math
import re
from collections.abc import Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

import pyarrow as pa

from robusttree.data.labels import clean_label, fold_case, plain_number
from robusttree.data.numbers import read_numbers

_FACTOR = r"(?:k|m|mn|bn)\b| (?:thousand|million|billion|mio|mln|bn)s?\b"
_NUMBER = rf"[$€£¥]? ?(-?[0-9]+(?:[,. ][0-9]{{3}})*(?:[.,][0-9]+)?|-?[.,][0-9]+)({_FACTOR})?(?: ?[$€£%])?"
_FACTORS = {"k": 1e3, "t": 1e3, "m": 1e6, "b": 1e9}  # by the first letter
_UNIT = r"((?: [a-z/]+){0,4}?)"
_UP = r"(?:\+| (?:or|and|&) (?:more|up|over|above|older|higher|greater|longer)| plus)"
_DOWN = r"(?: (?:or|and|&) (?:less|fewer|under|below|younger|lower))"
_BETWEEN = re.compile(rf"(?:from |between |aged? )?{_NUMBER} ?(?:-|to|and|—) ?(?:under |less than |<)?{_NUMBER}{_UNIT}")
_BELOW = re.compile(rf"(?:<=?|≤|under|below|up to|at most|(?:less|fewer|younger) than) ?{_NUMBER}{_UNIT}")
_ABOVE = re.compile(rf"(?:>=?|≥|\+|over|above|at least|(?:more|older|greater) than) ?{_NUMBER}{_UNIT}")
_OPEN_END = re.compile(rf"{_NUMBER}{_UNIT}(?:({_UP})|{_DOWN}){_UNIT}")
_POINT = re.compile(rf"{_NUMBER}{_UNIT}")
_NAMED_POINT = re.compile(r"(-?[0-9]+) ?[-=:(] ?[^0-9].*")  # an end of a scale, as in "1 - not at all"
_LONGEST_END = 60
_BRACKETS = re.compile(r"([(\[]) ?(\S+?) ?[,;] ?(\S+) ?([)\]])")  # as pandas writes an interval
_LEAVES_OUT = re.compile(r"[<>](?!=)|under|below|over|above|(?:less|fewer|younger|more|older|greater) than")
_NO_UNIT = re.compile(r"\b(?:or|and|not?|but|except|without|excluded|excluding)\b")


class Span(NamedTuple):
    """The numbers from ``low`` to ``high``. Both belong to it."""

    low: float
    high: float


@dataclass(frozen=True)
class _Range:
    low: float
    high: float
    unit: str


def places_of_ranges(labels: Sequence[str]) -> list[float | None]:
    """Return each lower-case label's place, or None unless all are ranges in one unit that do not overlap."""
    has_bare_number = any(map(plain_number, labels))
    ranges = [found for label in labels if (found := _range_of(label, has_bare_number)) is not None]
    ordered = sorted(ranges, key=lambda each: (each.low, each.high))
    fits = len(ranges) == len(labels) and len({each.unit for each in ranges} - {""}) <= 1
    if fits and all(x.low <= x.high for x in ranges) and all(a.high <= b.low for a, b in pairwise(ordered)):
        return [ordered.index(each) for each in ranges]
    return [None] * len(labels)


def _range_of(label: str, may_be_named: bool) -> _Range | None:
    if label == "none":
        return _Range(0, 0, "")
    if number := plain_number(label):
        return _Range(float(number), float(number), "")
    if found := _BETWEEN.fullmatch(label):
        high = _value(found[3], found[4])
        low = _value(found[1], found[2] or (found[4] if _value(found[1], found[4]) <= high else None))  # "10-20k"
        return _Range(low, high, _unit(found[5]))
    if found := _BELOW.fullmatch(label):
        value = _value(found[1], found[2])
        return _Range(0 if value > 0 else -math.inf, value, _unit(found[3]))  # so that "none" can come before it
    if found := _ABOVE.fullmatch(label):
        return _Range(_value(found[1], found[2]), math.inf, _unit(found[3]))
    if found := _OPEN_END.fullmatch(label):
        value, unit = _value(found[1], found[2]), _unit(found[3] + found[5])
        return _Range(value, math.inf, unit) if found[4] else _Range(-math.inf, value, unit)
    if found := _POINT.fullmatch(label):
        return _Range(_value(found[1], found[2]), _value(found[1], found[2]), _unit(found[3]))
    if may_be_named and (found := _NAMED_POINT.fullmatch(label)):
        return _Range(float(found[1]), float(found[1]), "")
    return None


def _value(digits: str, factor: str | None) -> float:
    number = float(re.sub(r"(?<=[0-9])(?<!^0)[,. ](?=[0-9]{3}\b)", "", digits).replace(" ", "").replace(",", "."))
    return number * (_FACTORS[factor.strip()[0]] if factor else 1)


def _unit(words: str) -> str:
    """One year and two years have the same unit."""
    return " ".join(word.removesuffix("s") for word in words.split() if word not in ("old", "of", "age"))


def open_end(label: str) -> tuple[float, float] | None:
    """Return the least and the greatest value of a label such as "<5" or "90 or more". One of them is infinite."""
    text = fold_case(clean_label(label))
    if len(text) > _LONGEST_END or not any(map(str.isdigit, text)):
        return None
    if re.search(r"[0-9]m\b", text):  # beside plain numbers, those are metres or minutes as often as millions
        return None
    if found := _BELOW.fullmatch(text):
        return -math.inf, _value(found[1], found[2])
    if (found := _ABOVE.fullmatch(text)) and not text.startswith((">=", "≥", "+", "at least")):
        return math.nextafter(_value(found[1], found[2]), math.inf), math.inf
    span = _range_of(text, may_be_named=False)
    return (span.low, span.high) if span and math.isinf(span.high - span.low) else None


def end_bin(label: str, edges: Sequence[float]) -> int | None:
    """Return the first or the last bin, if the label is an open end that lies wholly in it."""
    if (span := open_end(label)) is None:
        return None
    return 0 if not edges or span[1] <= edges[0] else len(edges) if span[0] > edges[-1] else None


def span_of(label: str, decimal: str) -> Span | None:
    """Return the numbers that a label such as ">55", "60+", "40-60" or "(40, 60]" takes in. None if it is no range."""
    text = fold_case(clean_label(label)).replace("–", "-").replace("−", "-").replace("..", "-")
    if len(text) > _LONGEST_END or re.search(r"[0-9]m\b", text):
        return None

    def number(digits: str, factor: str | None = None) -> float:
        read = (float(read_numbers(pa.array([digits]), mark)[0]) for mark in (decimal, ".", ","))
        return next((x for x in read if not math.isnan(x)), math.nan) * _value("1", factor)

    low, high, unit = -math.inf, math.inf, ""
    lacks_low = lacks_high = bool(_LEAVES_OUT.match(text))
    if found := _BRACKETS.fullmatch(text):
        low, high, lacks_low, lacks_high = number(found[2]), number(found[3]), found[1] == "(", found[4] == ")"
    elif found := _BETWEEN.fullmatch(text):
        high, unit = number(found[3], found[4]), found[5]
        low = number(found[1], found[2] or (found[4] if number(found[1], found[4]) <= high else None))
        lacks_high = bool(_LEAVES_OUT.search(text, 0, found.start(3)))
    elif found := _BELOW.fullmatch(text):
        high, unit = number(found[1], found[2]), found[3]
    elif (found := _ABOVE.fullmatch(text)) and not text.startswith("+"):
        low, unit = number(found[1], found[2]), found[3]
    elif found := _OPEN_END.fullmatch(text):
        value, unit = number(found[1], found[2]), found[3] + found[5]
        low, high = (value, high) if found[4] else (low, value)
    low = math.nextafter(low, math.inf) if lacks_low and math.isfinite(low) else low
    high = math.nextafter(high, -math.inf) if lacks_high and math.isfinite(high) else high
    return Span(low, high) if found and low <= high and not _NO_UNIT.search(unit) else None
