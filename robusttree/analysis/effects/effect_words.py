"""An effect in words that can be copied."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

from robusttree.analysis.effects.records import BY_DAG, PROBABILITY, RATING, EffectRow
from robusttree.analysis.wording.sentences import names_in_words
from robusttree.data.columns.variable import Variable
from robusttree.errors import plural

_MOST_NAMED = 12


@dataclass(frozen=True)
class Amounts:
    """The changes of one comparison as text, all with two digits of its margin. A probability's are in points."""

    row: EffectRow
    scale: str

    def of(self, change: float) -> str:
        factor = 100 if self.scale == PROBABILITY else 1
        size = factor * ((self.row.upper - self.row.lower) / 2 or abs(self.row.estimate)) or 1.0
        digits = max(1 - math.floor(math.log10(size)), int(factor > 1))
        text = f"{factor * change:+,.{digits}f}" if digits < 9 and size < 1e15 else f"{factor * change:+.2e}"
        return text.replace("-", "−")

    @property
    def interval(self) -> str:
        return f"{self.of(self.row.lower)} to {self.of(self.row.upper)}"


def level_text(level: float) -> str:
    return f"{100 * level:.10g}% interval"


def asked_of(outcome: str, state: str | None, scale: str) -> str:
    return f"the probability that {outcome} is “{state}”" if scale == PROBABILITY else f"the mean of {outcome}"


def unit_of(scale: str) -> str:
    return {PROBABILITY: " percentage points", RATING: " steps of its scale"}.get(scale, "")


def effect_sentence(
    row: EffectRow,
    ends: Sequence[Variable],
    given: Sequence[Variable],
    scale: str,
    level: float,
    rows: float,
    *,
    chosen_by: str,
    is_filled: bool,
) -> str:
    (cause, outcome), amounts = (names_in_words([end]) for end in ends), Amounts(row, scale)
    change = (
        f"one unit more of {cause}" if row.value is None else f"{cause} “{row.value}” in place of “{row.reference}”"
    )
    facts = [f"{level_text(level)} {amounts.interval}", f"unadjusted {amounts.of(row.unadjusted)}", plural(rows, "row")]
    if len(given) > _MOST_NAMED:
        named = ", ".join(names_in_words([x]) for x in given[: _MOST_NAMED // 2])
        adjusted = f"{named} and {len(given) - _MOST_NAMED // 2} more columns"
    else:
        adjusted = names_in_words(given) if given else "nothing"
    if chosen_by == BY_DAG:
        assumed = "the DAG is right"
    elif given:
        assumed = f"no other common cause of the two is left out, and that {cause} changes no adjusted column"
    else:
        assumed = "the two have no common cause, as in a randomised trial"
    return (
        f"Adjusted for {adjusted}, {change} changes {asked_of(outcome, row.state, scale)} by an estimated "
        f"{amounts.of(row.estimate)}{unit_of(scale)} ({'; '.join(facts)}), assuming that {assumed}"
        f"{', and that cells are missing at random' * is_filled}."
    )
