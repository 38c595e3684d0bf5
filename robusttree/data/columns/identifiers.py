"""Identifiers that only their values give away: they are used more evenly than chance allows, or look made for it."""

import re
from collections.abc import Collection, Mapping
from dataclasses import replace
from enum import Enum, auto

import numpy as np
from scipy.special import chdtr, lambertw

from robusttree import defaults
from robusttree.arrays import Array
from robusttree.data.columns.histogram import Histogram
from robusttree.data.columns.kinds import may_end_in_id, names_a_quantity
from robusttree.data.columns.many_labels import Summary
from robusttree.data.columns.profile import Profile
from robusttree.data.options import ReadOptions

_FEWEST = 25
_HUNDREDS = 200  # values. Fewer may be the settings of an experiment, weeks or percentiles
_SPARSE = 10  # whole numbers in the range, for each that is used
_MOST_REPEATS = 50
_EVEN, _FAIRLY_EVEN = 0.35, 0.6  # variance over mean, of the rows that each value has; by chance it is near 1
_CLASHES = 10  # that chance would give, among values that all differ
_BY_CHANCE = 1e-4
_MANY = 100  # consecutive padded numbers, which are no list of answers
_COMMON_ANSWER = 10  # times the mean rows of a value
_CODE = re.compile(r"(?:[^\W\d]{1,12} #?)?[\w/-]{1,64}")
_DIGITS = re.compile(r"[0-9]+")
_ZIP_PLUS_FOUR = re.compile(r"[0-9]{5}-[0-9]{4}")


class Sign(Enum):
    """What a column's values say about its being an identifier. Only one that is sure sets it aside."""

    NONE = auto()
    DOUBTFUL = auto()
    SURE = auto()


def _repeat_evenly(rows: Array, most_spread: float) -> bool:
    """Among many values, even a panel that loses people is too even for chance."""
    mean = rows.mean()
    if len(rows) < _FEWEST or not 1.8 <= mean <= _MOST_REPEATS:
        return False
    by_chance = mean * (1 + lambertw(-mean * np.exp(-mean)).real)  # the variance of Poisson counts without their zeros
    return bool(
        rows.var() <= most_spread * mean or chdtr(len(rows) - 1, len(rows) * rows.var() / by_chance) < _BY_CHANCE
    )


def sign_of_numbers(name: str, profile: Profile, summary: Summary, options: ReadOptions) -> Sign:
    """It goes by the rows, whatever those weigh."""
    if options.weights is not None:
        if profile.many is not None or not options.survey_weights:
            return Sign.NONE
        summary = replace(profile, weights=profile.cells).summary(options)
    numbers = max(summary.numbers.values(), key=lambda histogram: histogram.cells)
    if not _are_spread_like_keys(name, numbers):
        return Sign.NONE
    is_sparse = numbers.tops[-1] - numbers.tops[0] > _SPARSE * len(numbers.tops)
    return Sign.SURE if is_sparse or len(numbers.tops) >= _HUNDREDS or may_end_in_id(name) else Sign.DOUBTFUL


def _are_spread_like_keys(name: str, numbers: Histogram) -> bool:
    """``numbers`` has the rows as its weights. A measurement that each person repeats is not spread evenly."""
    values, rows = numbers.tops, numbers.weights
    if not numbers.whole or numbers.dropped_bits or len(values) < _FEWEST or not np.isfinite(values).all():
        return False
    span = values[-1] - values[0] + 1
    if values[0] < 0 or span > 1e15 or names_a_quantity(name, values[0], values[-1]):
        return False
    departure = np.abs((values - values[0]) / span - np.linspace(0, 1, len(values))).max()
    if departure > max(0.08, 1.36 / np.sqrt(len(values))) or np.gcd.reduce(np.diff(values).astype(np.int64)) > 1:
        return False
    if rows.max() == 1:
        return bool(len(values) ** 2 / (2 * span) >= _CLASHES)
    return _repeat_evenly(rows, _FAIRLY_EVEN if span > 3 * len(values) else _EVEN)


def _random_places(labels: Collection[str]) -> int:
    """Count the places at which keys such as 5f3a9c01 have all sorts of characters. Words and model names have none."""
    if 2 * sum(bool(_DIGITS.search(label)) for label in labels) < len(labels):
        return 0
    return sum(len(set(characters)) >= 10 for characters in zip(*labels, strict=False))


def sign_of_labels(name: str, rows: Mapping[str, int]) -> Sign:
    """Random keys, or numbered ones such as P001 and LON-0042. A few strays such as "test" do no harm.

    A short, uneven run without padding, such as t1 to t150, may as well be a list of coded answers.
    """
    counts = np.array(list(rows.values()))
    if len(rows) < _FEWEST or counts.mean() > _MOST_REPEATS:
        return Sign.NONE
    length, enough = np.median(list(map(len, rows))), 0.95 * len(rows)
    codes = [label for label in rows if abs(len(label) - length) <= 2 and _CODE.fullmatch(label)]
    is_even = _repeat_evenly(counts, _EVEN)
    if len(codes) >= enough and _random_places(codes) >= (5 if is_even else 7):
        return Sign.SURE
    numbered = list(filter(_DIGITS.search, codes))
    digits = [max(_DIGITS.findall(label), key=len) for label in numbered]
    numbers = set(map(int, digits))
    wordings = {_DIGITS.sub(" ", label) for label in numbered}
    if len(numbered) < enough or len(numbers) < _FEWEST:
        return Sign.NONE
    if names_a_quantity(f"{name} {min(wordings)}", min(numbers), max(numbers)):
        return Sign.NONE
    is_padded = any(len(number) > 1 and number.startswith("0") for number in digits)
    fewest = _MANY if is_padded else defaults.MAX_STATES + 1
    is_a_run = len(wordings) == 1 and len(numbers) >= max(fewest, (max(numbers) - min(numbers)) / 2)
    if not (is_even or (is_a_run and counts.max() <= _COMMON_ANSWER * counts.mean())):
        return Sign.NONE
    is_sparse = len(wordings) == 1 and max(numbers) - min(numbers) > _SPARSE * len(numbers)
    return Sign.SURE if is_sparse or len(rows) >= _HUNDREDS else Sign.DOUBTFUL


def are_postcodes(numbers: Histogram, words: Mapping[str, int]) -> bool:
    return numbers.whole and numbers.tops[-1] < 100_000 and any(map(_ZIP_PLUS_FOUR.fullmatch, words))
