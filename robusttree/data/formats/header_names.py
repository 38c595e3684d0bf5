"""One name for each column, from a header of several rows."""

import re
from collections import Counter

from robusttree.data.labels import clean_label

_OF_QUALTRICS = re.compile(r'^(?:ResponseI[dD]|StartDate)$|^\{"ImportId"')
_WRITE_IN = re.compile(r"\b(?:other|specify|comments?)\b", re.IGNORECASE)
_SAYS_NOTHING = re.compile(r'(?:open-ended )?response$|\{"importid"|Unnamed: \d+', re.IGNORECASE)


def _names(cells: list[str], width: int) -> list[str]:
    return ["" if _SAYS_NOTHING.match(name) else name for name in map(clean_label, cells[:width])] + [""] * (
        width - len(cells)
    )


def is_incomplete(cells: list[str], used: list[bool]) -> bool:
    """Say whether a row leaves used columns unnamed, or names some alike. The first column may be an index."""
    names = _names(cells, len(used))
    counts = Counter(name for name, is_used in zip(names, used, strict=True) if is_used and name)
    unnamed = any(is_used and not name for name, is_used in zip(names[1:], used[1:], strict=True))
    return unnamed or any(count > 1 for count in counts.values())


def _spread(rows: list[list[str]]) -> list[list[str]]:
    """Let each name cover the blank cells to its right, as far as the names above it do and names stand below."""
    spread: list[list[str]] = []
    for level, row in enumerate(rows):
        filled = list(row)
        for k in range(1, len(row)):
            has_part = any(lower[k] for lower in rows[level + 1 :])
            if not row[k] and has_part and all(upper[k] == upper[k - 1] for upper in spread):
                filled[k] = filled[k - 1]
        spread.append(filled)
    return spread


def joined_names(rows: list[list[str]], length: int) -> list[str]:
    """The first row holds the names. Lower rows are added where it has gaps or merged cells, as in "Harvest: 2001"."""
    top = [clean_label(cell) for cell in rows[0]]
    if len(rows) == 1:
        return top
    width = max(len(top), min(length, max(map(len, rows))))
    cleaned = [_names(row, width) for row in rows]
    levels = _spread(cleaned)
    parts = [tuple(dict.fromkeys(filter(None, column))) for column in zip(*levels, strict=True)]
    uses = Counter(filter(None, levels[0]))
    spanned = [uses[name] > 1 for name in levels[0]]
    in_groups = levels[0] != cleaned[0] or 4 * sum(spanned) >= width
    names = [
        ": ".join(own) if own and (in_groups or is_spanned or not first) else first
        for own, is_spanned, first in zip(parts, spanned, top + [""] * width, strict=False)
    ]
    return names if any(names[len(top) :]) else names[: len(top)]


def column_labels(header: list[list[str]], body: list[list[str]], names: list[str]) -> tuple[str, ...]:
    """Return the questions that a survey tool writes below short names; or else those that follow a heading's boxes."""
    if len(header) < 2:
        return ()
    top, below = (_names(row, len(names)) for row in header[:2])
    if any(_OF_QUALTRICS.search(cell) for row in header for cell in row) or any("?" in x for x in below):
        questions = [own if name == first else "" for name, first, own in zip(names, top, below, strict=True)]
    else:
        questions = [""] * len(names)
    boxes, has_ended = 0, False  # a heading ends at the first question of another kind
    for k, own in enumerate(below):
        is_box = {clean_label(row[k]) for row in body if k < len(row)} <= {"", own}
        if top[k]:
            boxes, has_ended = 0, False
        elif not is_box and boxes > 1 and own and not _WRITE_IN.search(own):
            has_ended = True
        boxes += is_box
        if has_ended:
            questions[k] = own
    return tuple(" ".join(question.split()) for question in questions)
