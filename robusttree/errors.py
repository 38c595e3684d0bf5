"""The one exception for bad input, and the checks and phrases that every part shares."""

import difflib
import math
from collections.abc import Collection, Iterable
from itertools import islice
from numbers import Integral, Real


class InputError(ValueError):
    """The data, a file or an option cannot be used. The message names the cause."""


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" if a known word is close, else an empty string."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def quoted(text: str) -> str:
    """Quote a user's text for a message, cut short if it is long."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def listed(names: Collection[str], most: int = 8) -> str:
    shown = ", ".join(quoted(name) for name in islice(names, most))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def plural(number: float, noun: str) -> str:
    digits = 12 if float(number).is_integer() else max(len(f"{number:.0f}") + 1, 4)
    return f"{number:,.{digits}g} {noun}{'' if number == 1 else 's'}"


def check_column(name: str, known: Collection[str], role: str) -> None:
    if name not in known:
        hint = suggestion(name, known) or f" The columns are {listed(known, 12)}."
        raise InputError(f"{role}: there is no column {name!r}.{hint}")


def check_choice(name: str, value: object, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}.")


def check_positive(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < math.inf:
        raise InputError(f"{name} must be a positive, finite number; got {value!r}.")


def check_fraction(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < float(value) < 1:
        raise InputError(f"{name} must be a number between 0 and 1, both excluded; got {value!r}.")


def check_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}; got {value!r}.")
