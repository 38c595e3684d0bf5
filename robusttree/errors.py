"""The one exception for bad input, and the checks and phrases that every part shares."""

import difflib
import math
import os
import reprlib
import shlex
import subprocess
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from numbers import Integral, Real

from robusttree.names import LONGEST, short_names

_MOST_PROBLEMS = 8
BEFORE_FLAGS = "read the file: "  # in a refusal, all that follows these words is for pasting


class InputError(ValueError):
    """The data, a file or an option cannot be used. The message names the cause."""


@dataclass(frozen=True)
class Problem:
    text: str
    flags: tuple[str, ...] | None  # that get past it; None if only a change of the file can


class Refusal(InputError):
    """Everything that is wrong with a table, and one set of flags that reads it."""

    def __init__(self, problems: Sequence[Problem]) -> None:
        self.problems = tuple(problems)
        text, flags = words_and_flags(problems)
        lead = "Once it is mended, these" if any(problem.flags is None for problem in problems) else "These"
        super().__init__(f"{text} {lead} flags {BEFORE_FLAGS}{flags}".lstrip() if flags else text)

    def __reduce__(self) -> tuple[type["Refusal"], tuple[tuple[Problem, ...]]]:
        return Refusal, (self.problems,)

    def within(self, name: str) -> "Refusal":
        first, *others = self.problems
        return Refusal([replace(first, text=f"{name}: {first.text}"), *others])


def words_and_flags(problems: Sequence[Problem]) -> tuple[str, str]:
    """Return what is wrong, and the flags to paste that get past it."""
    texts = [problem.text for problem in problems if problem.text]
    if len(texts) > _MOST_PROBLEMS:
        texts[_MOST_PROBLEMS:] = [f"There are {len(texts) - _MOST_PROBLEMS:,} more problems."]
    flags = _in_one_flag(list(dict.fromkeys(problem.flags for problem in problems if problem.flags)))
    return " ".join(texts), pasteable(word for each in flags for word in each)


def _in_one_flag(flags: list[tuple[str, ...]]) -> list[tuple[str, ...]]:
    many = [each for each in flags if each[0] == "--numeric" and "," not in each[1]]
    joined = ("--numeric", ",".join(name for _, name in many))
    return [*(each for each in flags if each not in many), joined] if len(many) > 3 else flags


def pasteable(words: Iterable[str]) -> str:
    return subprocess.list2cmdline(list(words)) if os.name == "nt" else shlex.join(words)


def suggestion(word: str, known: Iterable[str]) -> str:
    """Return " Did you mean 'x'?" if a known word is close, else an empty string."""
    by_folded = {name.casefold(): name for name in known}
    close = difflib.get_close_matches(word.casefold(), by_folded, n=1)
    return f" Did you mean {by_folded[close[0]]!r}?" if close else ""


def quoted(text: str) -> str:
    """Quote a user's text for a message, cut short if it is long."""
    return repr(text if len(text) <= LONGEST + 8 else short_names([text[:1000]])[text[:1000]])


def listed(names: Collection[str], most: int = 8) -> str:
    shown = ", ".join(map(quoted, islice(names, most)))
    return shown if len(names) <= most else f"{shown} and {len(names) - most} more"


def plural(number: float, noun: str) -> str:
    digits = 12 if float(number).is_integer() else max(len(f"{number:.0f}") + 1, 4)
    return f"{number:,.{digits}g} {noun}{'' if number == 1 else 's'}"


def check_column(name: str, known: Collection[str], role: str) -> None:
    if name not in known:
        hint = suggestion(name, known) or f" The columns are {listed(short_names(known).values(), 12)}."
        raise InputError(f"{role}: there is no column {name!r}.{hint}")


def check_choice(name: str, value: object, allowed: Collection[str]) -> None:
    if not isinstance(value, str) or value not in allowed:
        raise InputError(f"{name} must be one of {', '.join(map(repr, allowed))}; got {value!r}.")


def _as_float(value: Real) -> float:
    try:
        return float(value)
    except OverflowError:
        return math.inf


def check_positive(name: str, value: object) -> None:
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < _as_float(value) < math.inf:
        raise InputError(f"{name} must be a positive, finite number; got {reprlib.repr(value)}.")


def check_fraction(name: str, value: object) -> None:
    if not isinstance(value, Real) or not 0 < _as_float(value) < 1:
        raise InputError(f"{name} must be a number between 0 and 1, both excluded; got {value!r}.")


def check_whole(name: str, value: object, least: int) -> None:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        raise InputError(f"{name} must be a whole number of at least {least}; got {value!r}.")


def check_level(level: object) -> None:
    if isinstance(level, bool) or not isinstance(level, Real) or not 0 <= float(level) <= 1:
        raise InputError(f"level must be a number from 0 to 1, such as 0.95; got {level!r}.")
