"""Users' text made safe to print, and the warning for an output that is not quite what was asked for."""

import re
import sys
import warnings

# Controls, line separators, direction overrides, and the code points that XML forbids.
UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


class OutputWarning(UserWarning):
    """An output is not quite what was asked for. The command prints these as notes."""


def warn(message: str) -> None:
    warnings.warn(message, OutputWarning, stacklevel=3)


def escaped(character: str) -> str:
    return character.encode("unicode_escape").decode()


def printable(text: str) -> str:
    """Spell out the characters that would act on a terminal, such as ``\\x1b``."""
    return UNPRINTABLE.sub(lambda match: escaped(match[0]), text)


def for_console(text: str) -> str:
    """Spell out the characters that standard output cannot encode, so that ``print`` never fails."""
    encoding = getattr(sys.stdout, "encoding", None) or "utf-8"
    return text.encode(encoding, "backslashreplace").decode(encoding)
