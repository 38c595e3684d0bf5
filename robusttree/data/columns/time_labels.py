"""Labels read as points in time. Nothing here raises: a label that is no time under some reading is NaN there.

A date such as 03-04-05 has three readings, by the order of its year, month and day. Which one holds is a question for
the whole column, which ``times`` answers.
"""

import datetime
import math
import re
from functools import lru_cache

import numpy as np
import pandas as pd

from robusttree.arrays import Floats

DATE_ORDERS = ("ymd", "mdy", "dmy")
_NO_DATE = (math.nan,) * len(DATE_ORDERS)
_LAST_SHORT_YEAR = 40  # 40 is 2040, and 41 is 1941
_LONGEST = 80  # characters
_DAY = 86_400
_EPOCH = datetime.date(1970, 1, 1)
_MONTHS = "january february march april may june july august september october november december".split()  # noqa: SIM905
# Hours ahead of UTC. Times with another abbreviation are taken as the clock shows them.
_ZONES = {"est": -5, "edt": -4, "cst": -6, "cdt": -5, "mst": -7, "mdt": -6, "pst": -8, "pdt": -7}
_ZONES |= {"bst": 1, "cet": 1, "cest": 2, "eet": 2, "eest": 3}

_ISO = r"[0-9]{4}-[0-9]{2}-[0-9]{2}(?:$|[ T][0-9]{2}:[0-9]{2})"
_CLOCK = re.compile(
    r"""(?: (?<![0-9])(?P<hour>[0-9]{1,2})
            (?: [:h](?P<minute>[0-9]{1,2})(?::(?P<second>[0-9]{1,2}(?:[.,][0-9]+)?))? | (?=\ ?[ap]\.?m\b) )
          | (?<=[0-9]{8})t(?P<compact>[0-9]{4}|[0-9]{6})(?![0-9]) )
        (?:\ ?(?P<half>[ap])\.?m\b\.?)?
        (?:\ ?(?P<zone>z|utc|gmt|[a-z]{1,3}[sde]?t(?<!oct)(?<!sat)(?<!sept))(?![a-z]))?
        (?:\ ?(?P<sign>[+-])(?P<ahead>[01]?[0-9])(?::?(?P<ahead_minutes>[0-9]{2}))?(?![-/.0-9]))?""",
    re.VERBOSE,
)
_FILLERS = re.compile(
    r"\b(?:(?:mon|tues?|wed(?:nes)?|thu(?:rs?)?|fri|sat(?:ur)?|sun)(?:day)?|of|at|on)\b"
    r"|(?<=[0-9])(?:st|nd|rd|th|t)\b|[年月日]|\([a-z ]*\)"
)
_SPAN = re.compile(r"([0-9]{4}-[0-9]{2}-[0-9]{2})/[0-9]{4}-[0-9]{2}-[0-9]{2}")  # as pandas writes a week
_QUARTER = re.compile(r"([0-9]{4})\W?q([1-4])|q?([1-4])q?\W?([0-9]{4})")
_WEEK = re.compile(r"([0-9]{4})\W?w([0-9]{1,2})(?:-([1-7]))?")


def seconds_of_labels(labels: list[str]) -> Floats:
    """Return ``[order of the date, label]``, in seconds since 1970."""
    texts = pd.Series(labels, dtype=object).str.strip()
    moments = pd.to_datetime(texts.where(texts.str.match(_ISO)), format="ISO8601", errors="coerce", utc=True)
    ticks = moments.dt.tz_localize(None).to_numpy().astype("datetime64[us]")
    found = np.tile(np.where(np.isnat(ticks), np.nan, ticks.astype(np.int64) / 1e6), (len(DATE_ORDERS), 1))
    for k in np.flatnonzero(np.isnat(ticks)).tolist():
        seconds = _seconds_of(labels[k])
        found[:, k] = seconds[0] if re.match(_ISO, labels[k].strip()) else seconds  # pandas 2 lacks the far years
    return found


def seconds_of_numbers(numbers: Floats) -> Floats:
    """The same for numbers that may be dates without separators, as 14012021 is, or a month as 01.2021 is."""
    with np.errstate(over="ignore", invalid="ignore"):
        is_month = (numbers > 1) & (numbers < 13) & np.isin((numbers % 1 * 100).astype(int), (19, 20))
        digits = np.where(is_month, (numbers * 1e4).round(6), numbers)
        may_be = (digits >= 1e4) & (digits < 1e8) & (digits % 1 == 0)
    found = np.full((len(DATE_ORDERS), len(numbers)), np.nan)
    if (may_be | np.isnan(numbers)).all():
        values, places = np.unique(digits[may_be], return_inverse=True)
        texts = (f"{value:06.0f}" if value < 1e6 else f"{value:08.0f}" for value in values.tolist())
        found[:, may_be] = (
            _DAY * np.array([_days_of(text) for text in texts]).reshape(-1, len(DATE_ORDERS)).T[:, places]
        )
    return found


def _seconds_of(label: str) -> tuple[float, ...]:
    text = label.strip().lower()
    if not 0 < len(text) <= _LONGEST:
        return _NO_DATE
    clock = _CLOCK.search(text)
    if clock is None:
        return tuple(_DAY * days for days in _days_of(text))
    date, seconds = f"{text[: clock.start()]} {text[clock.end() :]}".strip(), _time_of_day(clock)
    return tuple(_DAY * days + seconds for days in (_days_of(date) if date else (0.0,) * len(DATE_ORDERS)))


def _time_of_day(clock: re.Match[str]) -> float:
    compact = clock["compact"] or ""
    hour, minute = int(clock["hour"] or compact[:2]), int(clock["minute"] or compact[2:4] or 0)
    second = float((clock["second"] or compact[4:] or "0").replace(",", "."))
    if hour > 24 or minute > 59 or second >= 61:
        return math.nan
    if clock["half"] and hour <= 12:
        hour = hour % 12 + (12 if clock["half"] == "p" else 0)
    ahead: float = _ZONES.get(clock["zone"], 0)
    if clock["sign"]:
        ahead = (int(clock["ahead"]) + int(clock["ahead_minutes"] or 0) / 60) * int(f"{clock['sign']}1")
    return 3600 * (hour - ahead) + 60 * minute + second


@lru_cache(maxsize=4096)
def _days_of(text: str) -> tuple[float, ...]:
    """Return the days since 1970 under each order."""
    if span := _SPAN.fullmatch(text):
        text = span[1]
    if "q" in text and (quarter := _QUARTER.fullmatch(text)):
        text = f"{quarter[1] or quarter[4]}-{3 * int(quarter[2] or quarter[3]) - 2}"
    if week := _WEEK.fullmatch(text):
        first = _days(week[1], "1", "4")  # the fourth of January is in the first week
        return (first - (first + 3) % 7 + 7 * (int(week[2]) - 1) + int(week[3] or 1) - 1,) * len(DATE_ORDERS)
    fields = re.findall(r"[0-9]+|[^\W0-9_]+", _FILLERS.sub(" ", text))
    return tuple(_days_in_order(fields, order) for order in DATE_ORDERS)


def _days_in_order(fields: list[str], order: str) -> float:
    if len(fields) == 1 and len(fields[0]) in (6, 8):
        fields = _without_separators(fields[0], order)
    hour = int(fields[3]) if len(fields) == 4 and re.fullmatch(r"[01]?[0-9]|2[0-3]", fields[3]) else None
    if hour is not None:
        return _days_in_order(fields[:3], order) + hour / 24
    if len(fields) == 3:
        parts = dict(zip(order, fields, strict=True))
        return _days(parts["y"], parts["m"], parts["d"])
    if len(fields) == 1:
        return _days(fields[0], "1", "1") if len(fields[0]) == 4 else math.nan
    if len(fields) != 2:
        return math.nan
    # A month of a year, or else a day of a month. That is in a leap year, so that every day exists.
    year, month = sorted(fields, key=lambda field: (field.isdigit(), len(field)), reverse=True)
    if len(year) == 4 or (order == "ymd" and month.isalpha()):
        return _days(year, month, "1")
    parts = dict(zip(order.replace("y", ""), fields, strict=True))
    return math.nan if order == "ymd" else _days("2000", parts["m"], parts["d"])


def _without_separators(digits: str, order: str) -> list[str]:
    fields, start = [], 0
    for part in order:
        width = len(digits) - 4 if part == "y" else 2
        fields.append(digits[start : start + width])
        start += width
    year = fields[order.index("y")]
    return fields if len(year) == 2 or year[:2] in ("18", "19", "20") else []


def _days(year: str, month: str, day: str) -> float:
    if not (re.fullmatch(r"[0-9]{2}|[0-9]{4}", year) and re.fullmatch(r"[0-9]{1,2}", day)):
        return math.nan
    named = (k for k, name in enumerate(_MONTHS, 1) if len(month) >= 3 and name.startswith(month))
    number = int(month) if re.fullmatch(r"[0-9]{1,2}", month) else next(named, 0)
    century = 0 if len(year) == 4 else 2000 if int(year) <= _LAST_SHORT_YEAR else 1900
    try:
        return (datetime.date(century + int(year), number, int(day)) - _EPOCH).days
    except ValueError:
        return math.nan
