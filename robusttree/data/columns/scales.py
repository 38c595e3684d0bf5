"""The order of answers that are spelt out: yes and no, the usual English rating scales, and ranges of numbers.

A column has a scale only if every answer, but for those such as "Don't know", has a place of its own on one of them.
"""

import re
from collections.abc import Callable, Sequence
from functools import lru_cache, partial
from itertools import chain

from robusttree.data.columns.ranges import places_of_ranges
from robusttree.data.columns.recipes import OFF_LABELS, ON_LABELS
from robusttree.data.labels import fold_case, plain_number, state_order

_ON_NO_SCALE = re.compile(
    r"(i )?(do ?n[o']?t|do not|can ?n[o']?t|can'?t) (know|say|remember|recall|tell|choose)\b.*|dk|(not |un)sure|unknown"
    r"|(i'?d |i would |i )?(prefer|rather) not\b.*|no (opinion|answer|response)|na|(n/a|not applicable)\b.*"
    r"|does ?n[o']?t apply"
    r"|refused|declined?( to .*)?|other\b.*|\((missing|rare|empty)\)"
)
_NO_ANSWER = re.compile(
    r"inap(plicable|p)?|iap|not (asked|stated|answered|ascertained|reported|in universe)"
    r"|(legitimate |valid )?skip(ped)?|missing|(web )?blank|no (reply|data)"
    r"|(did|do|does) ?n[o']?t (answer|apply)\b.*|no opinion\b.*"
)
_NONE = re.compile(r"(none|nothing|neither|nobody|no one)( of .*| at all)?")
_POLES = {
    "agreement": ("agree", "disagree"),
    "satisfaction": ("satisfied", "dissatisfied|unsatisfied"),
    "likelihood": ("likely", "unlikely"),
}
_STRENGTHS = {
    -7: "not at all",
    -4: "not",
    -2: "not very|not so|not too|not that|not really",
    1: "slightly|a little|a bit|mildly",
    2: "somewhat|tend to|partly|partially",
    3: "fairly|moderately|rather|mostly",
    4: "|quite",
    5: "very|strongly|highly",
    6: "extremely|very strongly",
    7: "completely|totally|fully|entirely|definitely",
}
_MIDDLE = re.compile(r"neutral|undecided|indifferent|neither( .* n?or .*)?|about as likely as not")
_LADDERS = (
    (
        "never",
        "almost never|hardly ever|very rarely|very seldom",
        "rarely|seldom|not often|infrequently",
        "occasionally|once in a while|now and then",
        "sometimes|some of the time",
        "(about )?half (of )?the time",
        "fairly often|quite often",
        "often|frequently|regularly",
        "very often|very frequently",
        "usually|most of the time|mostly",
        "almost always|nearly always",
        "always|all (of )?the time",
    ),
    (
        "definitely (not|no|won't|will not|would not)",
        "probably (not|no|won't|will not|would not)",
        "maybe|possibly|perhaps|might or might not|may or may not",
        "(very )?probably( yes| will| would)?",
        "definitely( yes| will| would)?",
    ),
)
_A_YEAR = {"day": 365, "week": 52, "fortnight": 26, "month": 12, "quarter": 4, "year": 1}
_ADVERBS = {"daily": "day", "annually": "year"} | {f"{period}ly": period for period in _A_YEAR}
_TIMES = {"once": 1, "once or twice": 1.5, "twice": 2, "a few times": 2.5, "several times": 3, "multiple times": 3}
_RATE = re.compile(
    rf"(?P<side>less than |less often than |more than |almost |nearly |about |at least )?"
    rf"(?:(?P<times>{'|'.join(_TIMES)}|(?P<number>[0-9]+)(?: ?(?:-|to|or) ?[0-9]+)? times?) (?:a|per|each) |every )"
    rf"(?P<period>{'|'.join(_A_YEAR)})(?: or (?:more|less)(?: often)?)?"
)
_NUMBERED = re.compile(r"^[0-9]+ ?(?:[-=:.)] ?|(?=\())|[()]| ?\([0-9]+\)$")


def plain_words(label: str) -> str:
    return " ".join(fold_case(label).replace("’", "'").replace("–", "-").replace("_", " ").split()).rstrip(".")


def is_on_no_scale(label: str) -> bool:
    return bool(_ON_NO_SCALE.fullmatch(plain_words(label)))


@lru_cache(maxsize=4096)
def recognise_scale(states: tuple[str, ...]) -> tuple[str, ...]:
    """Return the states that are on a scale, from low to high, or nothing."""
    if all(map(plain_number, states)):
        return tuple(sorted(states, key=state_order))
    answers = [state for state in states if not is_on_no_scale(state)]
    labels = list(map(plain_words, answers))
    words = [_NUMBERED.sub("", label).strip() for label in labels]
    readers: list[Callable[[str], float | None]] = [_yes_or_no, _times_a_year]
    readers += [partial(_between_poles, *poles) for poles in _POLES.values()]
    readers += [partial(_on_ladder, ladder) for ladder in _LADDERS]
    for places in chain((list(map(read, words)) for read in readers), [places_of_ranges(labels)]):
        if None not in places and len(set(places)) == len(answers) > 1:
            return tuple(state for _, state in sorted(zip(places, answers, strict=True)))
    return ()


def _yes_or_no(words: str) -> float | None:
    return 1 if words in ON_LABELS else 0 if words in OFF_LABELS else None


def _between_poles(positive: str, negative: str, words: str) -> float | None:
    if _MIDDLE.fullmatch(words):
        return 0
    found = re.fullmatch(rf"(?:i )?(.*?) ?\b(?:({positive})|{negative})\b ?(.*)", words)
    modifier = None if found is None else f"{found[1]} {found[3]}".strip()
    strength = next((strength for strength, forms in _STRENGTHS.items() if modifier in forms.split("|")), None)
    return None if found is None or strength is None else strength if found[2] else -strength


def _on_ladder(ladder: tuple[str, ...], words: str) -> float | None:
    return next((step for step, forms in enumerate(ladder) if re.fullmatch(forms, words)), None)


def _times_a_year(words: str) -> float | None:
    if words in ("never", "rarely", "less often"):
        return 0 if words == "never" else 0.1
    *before, last = words.split() or [""]
    if not (found := _RATE.fullmatch(" ".join([*before, "every", _ADVERBS[last]]) if last in _ADVERBS else words)):
        return None
    times = int(found["number"]) if found["number"] else _TIMES.get(found["times"], 1)
    side = {"less": 0.9, "almo": 0.9, "near": 0.9, "more": 1.1}.get((found["side"] or "")[:4], 1)
    return side * times * _A_YEAR[found["period"]]


def states_in_order(states: Sequence[str], order: Sequence[str]) -> tuple[str, ...]:
    """Return the states that a given order covers, in that order; nothing unless they are most of the answers."""
    place = {plain_words(label): k for k, label in enumerate(order)}
    covered = sorted((state for state in states if plain_words(state) in place), key=lambda x: place[plain_words(x)])
    others = [state for state in states if state not in covered and not is_on_no_scale(state)]
    return tuple(covered) if len(covered) > max(len(others), 1) else ()


def is_no_answer(label: str) -> bool:
    """Such as "Don't know" and "Does not apply". "Other" is on no scale either, but it is an answer."""
    words = re.sub(r"^(?:\(vol\.?\)|-?[0-9]+ ?[-=:.)]) ?", "", plain_words(label))
    first = re.split(r" ?/ ?| - | \(", words)[0] or words
    return any(map(_NO_ANSWER.fullmatch, (words, first))) or (
        not re.match(r"other|\(rare", words) and any(map(_ON_NO_SCALE.fullmatch, (words, first)))
    )


def says_none(label: str) -> bool:
    """Such as "None of these", which a question offers so that everyone can tick something."""
    return bool(_NONE.fullmatch(plain_words(label.strip("[]").replace(".", " "))))


def grades_in_order(states: Sequence[str]) -> tuple[str, ...]:
    """Return school grades from the worst to the best, or nothing."""
    if len(states) < 3 or not all(re.fullmatch(r"[A-F][+-]?", state) for state in states):
        return ()
    return tuple(sorted(states, key=lambda grade: (grade[0], "+ -".index(grade[1:] or " ")), reverse=True))
