"""How a variable is made when it is not simply one column's labels."""

import re
from dataclasses import dataclass

from robusttree.data.labels import clean_label

NOT_TICKED, TICKED = "not ticked", "ticked"
NO, YES = "no", "yes"
NONE_STATE = "(none)"
OFF_LABELS = frozenset({"0", "no", "n", "false", NOT_TICKED})
ON_LABELS = frozenset({"1", "yes", "y", "true", TICKED})


@dataclass(frozen=True)
class BoxGroup:
    """The boxes of one question. A row with no tick never saw them if all columns of one of ``absences`` are blank."""

    boxes: tuple[str, ...]
    absences: tuple[tuple[str, ...], ...] = ()


@dataclass(frozen=True)
class TickBox:
    label: str | None  # what a ticked cell holds; None if nobody ticked it
    block: BoxGroup


@dataclass(frozen=True)
class Choice:
    """Whether a cell such as "bus;walk" lists one of ``options``, or with ``other``, anything but those."""

    column: str
    separator: str
    options: tuple[str, ...]
    other: bool = False


@dataclass(frozen=True)
class OneHot:
    columns: tuple[str, ...]  # one for each of the variable's first states


Recipe = TickBox | Choice | OneHot


def listed_options(label: str, separator: str) -> list[str]:
    """Split a cell, but not inside brackets or a number such as 1,000."""
    if "(" not in label and separator != ",":
        pieces = label.split(separator)
    else:
        pieces = re.split(rf"(?!(?<=[0-9]),[0-9]{{3}}){re.escape(separator)}(?![^()]{{0,200}}\))", label)
    return [option for piece in pieces if (option := clean_label(piece))]
