"""Columns that may say who a row is, and how often they repeat."""

import re
from dataclasses import dataclass
from itertools import islice

from robusttree.data.columns import kinds
from robusttree.data.columns.identifiers import Sign, sign_of_labels, sign_of_numbers
from robusttree.data.columns.profile import Profile, Scan
from robusttree.data.columns.single_columns import TOO_MANY_STATES
from robusttree.data.counting.record import CountRecord
from robusttree.data.options import ReadOptions


@dataclass(frozen=True)
class KeyColumn:
    name: str
    repeats: int | None  # the rows that have an earlier row's value; None if some do, but too many values to tell
    is_used: bool  # the reader was not sure enough to set it aside


def key_columns(counts: CountRecord, scan: Scan) -> list[KeyColumn]:
    """Those that were set aside come first. A column that the user chose a reading for is left alone."""
    options, found = counts.options, []
    decided = {*options.numeric, *options.categorical, *options.given_edges, *options.named}
    reasons = {x.name: "" for x in counts.variables if not x.recipe and not x.declared and x.name not in decided}
    for name, reason in (reasons | counts.skipped).items():
        profile, own = scan.profiles[name], options.of(name)
        if reason not in ("", kinds.IDENTIFIER, TOO_MANY_STATES) or not (reason or name in scan.head):
            continue
        labels = profile.many.words if profile.many else profile.answers(own)
        is_person = reason == kinds.IDENTIFIER and kinds.identifies_people(name, labels)
        if is_person or _looks_like_keys(name, profile, labels, own):
            found.append(KeyColumn(name, _repeated_rows(profile, own), is_used=name not in counts.set_aside))
    return sorted(found, key=lambda key: key.is_used)


def _looks_like_keys(name: str, profile: Profile, labels: dict[str, int], options: ReadOptions) -> bool:
    if any(re.fullmatch(r"-?[0-9]*\.[0-9]*[1-9]", label) for label in islice(labels, 3)):
        return False  # the quick way past a measurement
    summary = profile.summary(options)
    if 2 * summary.word_cells > summary.cells:
        return sign_of_labels(name, labels) is not Sign.NONE
    return sign_of_numbers(name, profile, summary, options) is not Sign.NONE


def _repeated_rows(profile: Profile, options: ReadOptions) -> int | None:
    if profile.many is None:
        return sum(count - 1 for count in profile.answers(options).values())
    summary = profile.summary(options)
    numbers = max(summary.numbers.values(), key=lambda histogram: histogram.cells)
    if not summary.word_cells and not numbers.dropped_bits:
        return numbers.cells - len(numbers.tops)
    return None if max(summary.words.values(), default=0) > 1 else 0
