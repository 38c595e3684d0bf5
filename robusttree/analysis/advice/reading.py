"""Things about a column that change nothing, but that the user may want to act on."""

import re
from collections import Counter
from itertools import chain

from robusttree.data.columns.many_labels import Summary
from robusttree.data.columns.profile import Profile
from robusttree.data.columns.variable import Variable
from robusttree.data.labels import plain_number
from robusttree.data.options import ReadOptions

_FREQUENCY_NAMES = {"freq", "frequency", "count", "counts", "n", "weights", "wgt", "fweight", "sample_weight"}
_SURVEY_WEIGHT = re.compile(
    r".*(?:(?:survey|sampl\w*|design|final|person|household|post.?strat\w*|raking|case)\W?_?(?:weight|wt)s?|wgt|wght)\w*"
    r"|[pd]weights?|(?:per|hh|final|fin)wt|wt(?:int|mec|ss|fa)\w*",
    re.IGNORECASE,
)
_ANY_WEIGHT = re.compile(r".*(?:weight|gewicht|pond[eé]r|poids|peso).*|(?:.*[\W_])?wts?(?:[\W_].*)?|w", re.IGNORECASE)
_RARE = 2  # rows


def weight_hint(variable: Variable, profile: Profile, summary: Summary | None, options: ReadOptions) -> str | None:
    """A column named just "weight" is taken for survey weights only if it averages 1, as body weights do not."""
    name = variable.name
    if options.weights is not None or not (
        name.lower() in _FREQUENCY_NAMES or _ANY_WEIGHT.fullmatch(name) or _SURVEY_WEIGHT.fullmatch(name)
    ):
        return None
    if not variable.states or (variable.bins is None and not all(map(plain_number, variable.states))):
        return None
    histograms = (summary or profile.summary(options)).numbers
    numbers = histograms.get(variable.decimal or ".") or next(iter(histograms.values()))
    if name.lower() in _FREQUENCY_NAMES and (
        numbers.whole or (not _ANY_WEIGHT.fullmatch(name) and not _SURVEY_WEIGHT.fullmatch(name))
    ):
        return "frequency"
    if not numbers.cells or numbers.least < 0:
        return None
    mean = numbers.tops @ numbers.weights / numbers.weights.sum()
    return "survey weight" if _SURVEY_WEIGHT.fullmatch(name) or (0.8 <= mean <= 1.25 and not numbers.whole) else None


def is_survey_weight(variable: Variable) -> bool:
    """The same, from what a variable knows of its values."""
    if len(variable.name) > 60 or not (_ANY_WEIGHT.fullmatch(variable.name) or _SURVEY_WEIGHT.fullmatch(variable.name)):
        return False
    values = list(chain(*variable.quantiles)) or [float(state) for state in variable.states if plain_number(state)]
    if not values or min(values) < 0:
        return False
    averages_one = 0.7 <= sum(values) / len(values) <= 1.3 and not all(value.is_integer() for value in values)
    return averages_one or bool(_SURVEY_WEIGHT.fullmatch(variable.name))


def has_many_rare_answers(cells: Counter[str]) -> bool:
    rare = sum(count <= _RARE for state, count in cells.items() if not plain_number(state))
    return rare >= max(10, len(cells) / 3)


def repeated_rows(profile: Profile, summary: Summary | None, options: ReadOptions) -> int | None:
    """Return how many rows repeat an earlier row's value; None if some do, but the values are too many to tell."""
    if profile.many is None:
        return sum(count - 1 for label, count in profile.cells.items() if not options.is_missing(label))
    summary = summary or profile.many
    numbers = max(summary.numbers.values(), key=lambda histogram: histogram.cells)
    if not summary.word_cells and not numbers.dropped_bits:
        return numbers.cells - len(numbers.tops)
    return None if max(summary.words.values(), default=0) > 1 else 0
