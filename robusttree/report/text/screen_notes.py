"""Notes as the terminal shows them: first those that ask for a decision, and last the routine ones."""

import re
from collections.abc import Iterable

from robusttree.printing import printable
from robusttree.report.text.folding import fold_long_line, wrap_words

_ASKS = re.compile(r"(.*\bpass) (--.*?)(\.| instead\.)?", re.DOTALL)
# How a routine note starts, and what is said in its place.
_ROUTINE = {
    "Set aside": "set columns aside",
    "Cut ": "cut measurements into bins",
    "Missing cells": "found missing cells",
    "Read decimal": "read decimal commas",
    "Read the commas": "read thousands separators",
    "Read '": "read tick boxes",
    'Read "': "read tick boxes",
    "Rows that left or skipped": "read tick boxes",
    "Split '": "split lists of answers",
    "Joined the columns": "joined columns",
    "Joined one-hot": "joined columns",
    "Joined the names": "joined header rows",
    "Numbered the": "numbered repeated names",
    "Pooled the": "pooled rare answers",
    "Merged ": "merged spellings",
    "These states look alike": "kept look-alike answers apart",
    "Kept the numbers": "kept numbers that have few labels",
}
_FEW, _ROOM = 3, 400  # routine notes and their characters, up to which they are shown in full


def _topic(note: str) -> str | None:
    return next((topic for start, topic in _ROUTINE.items() if note.startswith(start)), None)


def screen_notes(notes: Iterable[str], *, full: bool) -> list[str]:
    """Each flag to paste has a line of its own, which is never broken."""
    asking, cautions, routine = list[str](), list[str](), list[str]()
    for note in map(printable, dict.fromkeys(notes)):
        if found := _ASKS.fullmatch(note):
            asking.append(f"{fold_long_line(f'Note: {found[1]}')}\n  {found[2]}")
        else:
            (routine if _topic(note) else cautions).append(note)
    shown = [fold_long_line(f"Note: {note}") for note in cautions + routine]
    if not full and (len(routine) > _FEW or (len(routine) > 1 and len("".join(routine)) > _ROOM)):
        topics = ", ".join(dict.fromkeys(filter(None, map(_topic, routine))))
        brief = wrap_words(f"Note: Reading also {topics}. For the details, run robusttree columns on the file.", 118)
        shown[len(cautions) :] = ["\n  ".join(brief)]
    return asking + shown
