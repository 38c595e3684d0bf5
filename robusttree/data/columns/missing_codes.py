"""Values such as -9, 999 or "..", which may stand for a missing answer. They get a note, and are never removed."""

import re
from collections import Counter, defaultdict
from collections.abc import Collection, Mapping

import numpy as np

from robusttree.data.columns.histogram import Histogram
from robusttree.data.columns.kinds import FEW_NUMBERS
from robusttree.data.columns.many_labels import Summary
from robusttree.data.columns.profile import Profile
from robusttree.data.labels import clean_label, plain_number
from robusttree.data.options import ReadOptions

_NO_CODES = {"YES", "NO", "TRUE", "FALSE", "MALE", "LOW", "HIGH", "POS", "NEG"}
_NUMERIC = re.compile(r"-[1-9]|[7-9]|-?(?:9+[6-9](?:\.9+)?|9\.9+|6{2,}|7{2,}|8{2,})")
_AMONG_WORDS = re.compile(
    r"[-–—_*]{1,3}|\.{1,3}|…|n\.[ad]\.?|n/d|missing|-[1-9]|-?(?:9+[6-9]|7{2,}|8{2,})", re.IGNORECASE
)
_MOST_CODED = 0.12  # of a column's cells, for a code of one digit other than 9
_MOST_OF_ANY = 0.5
_MOST_CODES = 4  # at one end of a column


def codes_in(profile: Profile, summary: Summary | None, options: ReadOptions) -> list[str]:
    if profile.many is not None:
        numbers = max((summary or profile.many).numbers.values(), key=lambda histogram: histogram.cells)
        counts = zip(numbers.tops.tolist(), numbers.weights.tolist(), strict=True) if _ends_like_codes(numbers) else ()
        return _apart(dict(counts))
    if summary and not summary.word_cells and not any(map(_ends_like_codes, summary.numbers.values())):
        return []
    labels = {clean_label(label): count for label, count in profile.answers(options).items()}
    if not any(label[:1] in "-–—_*.…" or label.rstrip("0").rstrip(".,")[-1:] in "6789.dDgGaA" for label in labels):
        return []
    values, words = defaultdict[float, float](float), list[str]()
    for label, count in labels.items():
        if (number := plain_number(label.replace(",", "."))) is None:
            words.append(label)
        else:
            values[float(number)] += count
    marks = [label for label in words if _AMONG_WORDS.fullmatch(label)]
    others = [label for label in words if label not in marks]
    if any(label in ("+", "++") for label in others) or not (values or any(map(str.isalnum, "".join(others)))):
        marks = []  # signs are what the column is about
    lone = [_spelt(value) for value in values] if len(others) > 1 and len(values) <= _MOST_CODES else []
    return marks + (lone if lone and all(map(_AMONG_WORDS.fullmatch, lone)) else _apart(values))


def _ends_like_codes(numbers: Histogram) -> bool:
    return any(_look_like_codes([end]) for end in (*numbers.tops[:1].tolist(), *numbers.tops[-1:].tolist()))


def is_mark(label: str) -> bool:
    return bool(_AMONG_WORDS.fullmatch(clean_label(label)))


def _spelt(value: float) -> str:
    return plain_number(repr(value)) or ""


def _apart(counts: Mapping[float, float]) -> list[str]:
    """Return the lowest and the highest values that look like codes, if a gap or a sign parts them from the rest."""
    values, found = sorted(counts), []
    for k in range(min(_MOST_CODES, len(values) - 2), 0, -1):
        codes, rest = values[:k], values[k:]
        if (
            codes[-1] < 0
            and _look_like_codes(codes)
            and (_beyond_a_gap(codes[::-1], rest, counts) or _only_negatives(codes, rest, counts))
        ):
            values, found = rest, codes
            break
    for k in range(min(_MOST_CODES, len(values) - 2), 0, -1):
        codes, rest = values[-k:], values[:-k]
        if codes[0] > 0 and _look_like_codes(codes) and _beyond_a_gap(codes, rest[::-1], counts):
            return list(map(_spelt, found + codes))
    return list(map(_spelt, found))


def _look_like_codes(values: list[float]) -> bool:
    return all(_NUMERIC.fullmatch(_spelt(value)) for value in values)


def _beyond_a_gap(codes: list[float], rest: list[float], counts: Mapping[float, float]) -> bool:
    """Both lists begin with the value that is nearest to the other."""
    gap, spacing = abs(codes[0] - rest[0]), float(np.median(np.abs(np.diff(rest[:6]))))
    cells = sum(counts[code] for code in codes)
    if cells > _MOST_OF_ANY * sum(counts.values()):  # what most rows hold is an answer, as 88 for "none" is
        return False
    if 0 < codes[0] < 10 and rest[-1] == 0 and len(rest) > _MOST_CODES and cells < 2 * counts[rest[0]]:
        return False  # the tail of a count, such as eight siblings
    if 0 < codes[0] < 10 and (codes[-1] < 9 or cells < 3) and cells <= counts[rest[0]] < 0.05 * sum(counts.values()):
        return False  # the tail of a count that falls steeply, such as seven pumps
    if codes[0] < 0 and rest[:2] == [1, 2] and 3 <= cells <= _MOST_CODED * sum(counts.values()):
        return True  # answers that are numbered from 1 have no negative one
    if 0 < codes[0] < 10 and cells > _MOST_CODED * sum(counts.values()):  # seven days a week, or eight cylinders
        return codes[-1] == 9 and gap >= 3 * spacing and cells < 0.5 * sum(counts.values())
    if cells < 3:
        return gap > 3 * abs(rest[0] - rest[-1])
    if len(rest) == 2:  # 1, 2 and 9, but not 1, 5 and 9 or -1, 1 and 3
        return gap >= 3 * spacing
    return gap >= 4 * spacing or (gap >= 2 * spacing and (cells > counts[rest[0]] or codes[0] < 0 <= rest[0]))


def _only_negatives(codes: list[float], rest: list[float], counts: Mapping[float, float]) -> bool:
    """-1 beside counts from 0 up is a code, unless it continues a scale around 0 or the tail of a distribution."""
    is_tail = counts[codes[-1]] <= counts[rest[0]] <= counts[rest[1]]
    return rest[0] >= 0 and rest[-1] >= 4 * -codes[-1] and len(codes) <= 2 and not is_tail


def may_hold(profile: Profile, label: str) -> bool:
    """Say whether a label could be among a column's values."""
    number = plain_number(label)
    if profile.many is None:
        return any(
            clean_label(each) == label or (number and plain_number(clean_label(each).replace(",", ".")) == number)
            for each in profile.cells
        )
    if number is None:
        return label in profile.many.words
    return any(
        len(each.tops) and each.least <= float(number) <= each.tops[-1] for each in profile.many.numbers.values()
    )


def without_ordinary(codes: Mapping[str, list[str]], profiles: Mapping[str, Profile]) -> dict[str, list[str]]:
    """A digit that is an ordinary value in most columns stands apart in a few by chance."""
    uses = Counter(label for labels in codes.values() for label in labels if len(label) == 1 and label.isdigit())
    few = [profile for profile in profiles.values() if profile.many is None and len(profile.cells) <= FEW_NUMBERS]
    ordinary = {x for x, n in uses.items() if sum(may_hold(profile, x) for profile in few) >= max(5 * n, 15)}
    return {name: own for name, labels in codes.items() if (own := [x for x in labels if x not in ordinary])}


def may_be_a_code(marker: str, states: Collection[str]) -> bool:
    """Say whether a marker of missing cells looks like the column's own states, as NA does beside EU and APAC."""
    own = [state for state in states if state not in (marker, "(missing)", "(rare)")]
    codes = [state for state in own if re.fullmatch("[A-Z]{2,5}", state) and state not in _NO_CODES]
    return marker == "NA" and len(codes) >= max(0.8 * len(own), 2)
