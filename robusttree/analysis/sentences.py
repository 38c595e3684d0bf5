"""A finding in plain words."""

import re
from collections.abc import Mapping

from robusttree.data.columns.recipes import TICKED, YES, Choice, TickBox
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.counting.strata import Strata
from robusttree.errors import plural
from robusttree.names import stem_and_item
from robusttree.tree.findings.cells import StrikingCell

_LONGEST_NAME = 150  # characters; a sentence has to make sense by itself
_INSTRUCTION = re.compile(
    r" ?\(?(please )?(select|check|tick|choose|mark) (all|as many) (that|as) apply\.?\)?\.?", re.IGNORECASE
)
_SMALL_GROUP = 20


def percent_text(share: float) -> str:
    """Only none is 0%, and only all is 100%."""
    if 0 < share < 0.005:
        return "under 1%"
    return "over 99%" if 0.995 <= share < 1 else f"{int(100 * share + 0.5)}%"


def _wording(name: str) -> str:
    text = (_INSTRUCTION.sub("", name) or name) if "apply" in name.lower() else name
    if len(text) <= _LONGEST_NAME:
        return text
    start, end = text[: _LONGEST_NAME // 2], text[-_LONGEST_NAME // 2 :]
    return f"{start.rpartition(' ')[0] or start}… {end.partition(' ')[2] or end}"  # whole words, where there are any


def _rows_that_have(variable: Variable, state: int, asked_before: str = "") -> tuple[str, str]:
    """Return what follows "those" and what follows a share, as in "with size “large”" and "have size “large”"."""
    name, label = _wording(variable.title), _wording(variable.states[state])
    if label == MISSING_STATE:
        verb = f"left “{name}” blank"
    elif isinstance(variable.recipe, TickBox | Choice):
        question, item = _question_and_item(variable)
        verb = f"{'ticked' if label in (TICKED, YES) else 'did not tick'} “{_wording(item)}”"
        verb += f" for “{_wording(question)}”" * (question not in ("", asked_before))
    elif "?" in name.rstrip("?") or len(name.split()) > 3:
        verb = f"answered “{label}” to “{name}”"
    else:
        value = f"“{label}”" if variable.bins is None else f"in {label}" if label.startswith("(") else label
        return f"with {name} {value}", f"have {name} {value}"
    return f"who {verb}", verb


def _question_and_item(variable: Variable) -> tuple[str, str]:
    if isinstance(variable.recipe, Choice):
        return variable.recipe.column, variable.name.removeprefix(f"{variable.recipe.column}: ")
    question, item = stem_and_item(variable.name)
    return (question, item.removeprefix("[").removesuffix("]") if item[0] == "[" else item) if item else ("", question)


def _within(strata: Strata | None, stratum: int) -> str:
    if strata is None:
        return ""
    return f"Among those {' and '.join(_rows_that_have(*answer)[0] for answer in strata.answers(stratum))}: "


def _shares(cell: StrikingCell, when: Variable, then: Variable) -> str:
    asked = _question_and_item(when)[0] if when.recipe else ""
    return (
        f"{percent_text(cell.share)} of those {_rows_that_have(when, cell.i)[0]} "
        f"{_rows_that_have(then, cell.j, asked)[1]}, against {percent_text(cell.share_otherwise)} of the others"
    )


def difference_sentence(
    cells: Mapping[str, StrikingCell | None], when: Variable, then: Variable, strata: Strata | None
) -> str:
    """``cells`` has the same cell in each group, or None where it has no two shares."""
    (name, first), *others = ((name, cell) for name, cell in cells.items() if cell is not None)
    parts = [f"{_within(strata, first.group)}in “{name}”, {_shares(first, when, then)}"]
    parts += [f"in “{name}”, {percent_text(x.share)} against {percent_text(x.share_otherwise)}" for name, x in others]
    sentence = "; ".join(parts) + "."
    if few := [f"“{name}”" for name, cell in cells.items() if cell is None or cell.rows < _SMALL_GROUP]:
        sentence += f" Fewer than {_SMALL_GROUP} rows are behind the first share in {', '.join(few)}."
    return sentence[0].upper() + sentence[1:]


def finding_sentence(cell: StrikingCell, when: Variable, then: Variable, strata: Strata | None, sign: str) -> str:
    """``sign`` is the edge's direction, to be put in words if both columns have more than yes and no."""
    sentence = f"{_within(strata, cell.group)}{_shares(cell, when, then)}."
    if sign and min(len(when.scale), len(then.scale)) > 2:
        sentence += " The two rise together." if sign == "+" else " As one rises, the other falls."
    if cell.rows < _SMALL_GROUP:
        about = "" if cell.rows.is_integer() else "about "
        sentence += f" The first group has only {about}{plural(max(round(cell.rows), 1), 'row')}."
    return sentence[0].upper() + sentence[1:]
