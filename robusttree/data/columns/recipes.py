"""How a variable is made when it is not simply one column's labels."""

import re
from dataclasses import dataclass

from robusttree.data.labels import clean_label

NOT_TICKED, TICKED = "not ticked", "ticked"
NO, YES = "no", "yes"
JOINS = "_-.:=/ "  # between a question and an answer in a name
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

    @property
    def text(self) -> str:
        """The answer. One that holds the separator has its parts as ``options``."""
        return f"{self.separator} ".join(self.options)


@dataclass(frozen=True)
class OneHot:
    columns: tuple[str, ...]  # one for each of the variable's first states
    labels: tuple[str, ...] = ()  # what each holds when it is on, if they are blank otherwise, and not 0

    def states(self, name: str) -> tuple[str, ...]:
        """The answers' own words if the cells hold those, or else what the columns' names add to the variable's."""
        ends = tuple(x.removeprefix(name).lstrip(JOINS) if has_stem(x, name) else x for x in self.columns)
        words = self.labels if not all(map(str.isdigit, self.labels)) else ()
        return next(each for each in (words, ends, self.columns) if len(set(each) - {""}) == len(self.columns))


Recipe = TickBox | Choice | OneHot


def has_stem(name: str, stem: str) -> bool:
    return name.startswith(stem) and name != stem and not (name[len(stem)].islower() and stem[-1].isalpha())


def listed_options(label: str, separator: str) -> list[str]:
    """Split a cell, but not inside brackets or a number such as 1,000."""
    if "(" not in label and separator != ",":
        pieces = label.split(separator)
    else:
        pieces = re.split(rf"(?!(?<=[0-9]),[0-9]{{3}}){re.escape(separator)}(?![^()]{{0,200}}\))", label)
    return [option for piece in pieces if (option := clean_label(piece))]
