"""What a reader would take a column and its answers for: a scale, no answer, or a survey's own housekeeping."""

import re
from collections.abc import Sequence

import numpy as np

from robusttree.analysis.wording.weight_columns import is_survey_weight
from robusttree.arrays import Array
from robusttree.data.columns.kinds import TIMESTAMP
from robusttree.data.columns.missing_codes import is_mark
from robusttree.data.columns.recipes import Choice, TickBox
from robusttree.data.columns.scales import grades_in_order, is_no_answer, plain_words, recognise_scale
from robusttree.data.columns.variable import Variable
from robusttree.data.counting.record import CountRecord
from robusttree.names import stem_and_item

_CODED_CATEGORY = re.compile(
    r"\b(?:marital|marstat|race|ethnic\w*|region|religion|relig|state|country|county|district|province|occupation"
    r"|industry|sector|party|language|nationality|gender|sex|type|code|colou?r|brand|site|arm)\b"
)
_OF_A_TOOL = re.compile(
    r"(?:device|sim|subscriber) ?(?:id|type|serial|phone ?num)\b.*|user ?agent|last ?page|distribution ?channel"
    r"|(?:interviewer|enumerator|collector)(?: ?(?:id|name|code|no))?|duration in seconds|(?:user|start) ?language"
    r"|(?:interview|survey|completion) ?(?:duration|length|time|mode)|location ?(?:latitude|longitude)|.*recaptcha.*"
    r"|.*\b(?:first click|last click|page submit|click count)"
)
# These are real columns in a table of loans or of patients.
_MAYBE_OF_A_TOOL = re.compile(r"duration|progress|finished|status|device|browser|os|operating system|platform|mode")
_NONE = re.compile(
    r"(?:none|nothing|neither|nobody|no one|not applicable|n/a|(?:i )?(?:do ?n[o']?t|do not|did not|have not))\b"
)


def _words(name: str) -> str:
    return " ".join(re.findall(r"[a-z]+", re.sub(r"(?<=[a-z])(?=[A-Z])", " ", name).lower()))


def housekeeping_columns(counts: CountRecord) -> set[str]:
    """Return the survey weights, and the columns that an export tool adds."""
    words = {name: _words(name) for name in counts.order if len(name) < 60}
    sure = {name for name, own in words.items() if _OF_A_TOOL.fullmatch(own)}
    maybe = {name for name, own in words.items() if _MAYBE_OF_A_TOOL.fullmatch(own)}
    is_export = sure or {"progress", "finished"} <= set(words.values()) or {"device", "browser"} <= set(words.values())
    is_export = is_export or (len(maybe) > 1 and TIMESTAMP in counts.skipped.values())
    weights = {x.name for k, x in enumerate(counts.variables) if is_survey_weight(x, counts.totals(k))}
    return sure | (maybe if is_export else set()) | weights


def non_answers(variables: Sequence[Variable], counts: CountRecord) -> list[Array]:
    """Mark each variable's states that are no answer. Codes count only where the reader suspects them."""
    known = set(filter(is_no_answer, {state for variable in variables for state in variable.states}))
    found = [np.array([state in known for state in variable.states]) for variable in variables]
    for variable, marks in zip(variables, found, strict=True):
        if variable.name in counts.suspected_codes and variable.bins is None:
            marks |= [is_mark(x) or (x in ("7", "8", "9") and "6" not in variable.states) for x in variable.states]
    return found


def is_none_box(variable: Variable) -> bool:
    if len(variable.states) > 3:
        return False
    if isinstance(variable.recipe, Choice):
        return any(_NONE.match(plain_words(option)) for option in variable.recipe.options[: not variable.recipe.other])
    texts = [stem_and_item(variable.title)[1].strip("[])"), variable.name.replace("_", " ").split()[-1]]
    texts += [variable.recipe.label or ""] if isinstance(variable.recipe, TickBox) else []
    return any(_NONE.match(plain_words(text)) for text in texts)


def known_scale(variable: Variable, is_no_answer: Sequence[bool] | Array) -> tuple[int, ...]:
    """Return the states from low to high, if a reader could tell their order. That of mere codes says nothing."""
    scale = variable.scale
    if variable.by_codes and not variable.order:
        answers = tuple(state for state, is_none in zip(variable.states, is_no_answer, strict=True) if not is_none)
        scale = recognise_scale(answers) or grades_in_order(answers)
    elif (
        scale
        and not (variable.order or variable.ordered or variable.bins)
        and _CODED_CATEGORY.search(_words(variable.name[:40]))
    ):
        is_short_name = len(variable.name.split()) <= 3
        scale = () if is_short_name and all(state.isdigit() for state in scale) else scale
    return tuple(k for k in map(variable.states.index, scale) if not is_no_answer[k])
