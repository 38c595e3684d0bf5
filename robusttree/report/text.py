"""Users' text and guaranteed numbers, made fit to show."""

import re
import textwrap
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from robusttree.errors import BEFORE_FLAGS

_LONGEST_LINE, _FOLDED_LINE = 600, 118


def folded_line(text: str) -> str:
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


def rounded_down(value: float, digits: int) -> str:
    return f"{Decimal(value).quantize(Decimal(10) ** -digits, ROUND_FLOOR) + 0:f}"


def rounded_up(value: float, digits: int) -> str:
    return f"{Decimal(value).quantize(Decimal(10) ** -digits, ROUND_CEILING) + 0:f}"


def interval(lower: float, upper: float, digits: int = 4) -> str:
    """Round outwards, so that the printed interval is as safe as the computed one."""
    return f"[{rounded_down(lower, digits)}, {rounded_up(upper, digits)}]"


def chance(share: float | None) -> str:
    """An estimated chance never shows as certain. It is rounded down, so 0.95 means that 0.95 was reached."""
    if share is None:
        return "–"
    return ">0.99" if share > 0.99 else "<0.01" if share < 0.01 else rounded_down(share + 1e-9, 2)


def amount(count: float | None) -> str:
    if count is None:
        return "–"
    return f"{count:,.0f}" if float(count).is_integer() else f"{count:,.6g}"
