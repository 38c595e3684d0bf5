"""Long messages, broken into lines that can still be searched and pasted."""

import re
import textwrap

from rich.cells import cell_len, chop_cells

from robusttree.errors import BEFORE_FLAGS

_LONGEST_LINE, _FOLDED_LINE = 600, 118


def fold_long_line(text: str) -> str:
    """Break a very long line, between sentences if that will do, so that its parts can be searched and pasted."""
    if len(text) <= _LONGEST_LINE:
        return text
    prose, lead, flags = text.partition(BEFORE_FLAGS)
    lines = []
    for sentence in re.split(r"(?<=\.) (?=[A-Z])", prose + lead):
        width = _FOLDED_LINE if len(sentence) > _LONGEST_LINE else _LONGEST_LINE
        lines += textwrap.wrap(sentence, width, break_on_hyphens=False)
    if flags:  # a backslash lets a shell read on in the next line
        lines[-1] += " " + (flags.replace(" --", " \\\n  --") if len(flags) > _LONGEST_LINE else flags)
    return "\n  ".join(lines)


def wrap_words(text: str, width: int) -> list[str]:
    """Break between words, by the width on a terminal."""
    if cell_len(text) <= width:
        return [text]
    lines = [""]
    for piece in (piece for word in text.split(" ") for piece in chop_cells(word, width)):
        if lines[-1] and cell_len(lines[-1]) + 1 + cell_len(piece) > width:
            lines.append("")
        lines[-1] += (" " if lines[-1] else "") + piece
    return lines
