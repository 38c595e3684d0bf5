"""Text columns in which people typed their own answers. Their many rare states seem to tell much about everything."""

from collections.abc import Mapping
from dataclasses import replace

from robusttree.data.columns.kinds import FEW_NUMBERS
from robusttree.data.columns.variable import MISSING_STATE, RARE_STATE, Variable
from robusttree.data.options import ReadOptions

FEWEST_ROWS = 5  # of a state that stays
ONLY_RARE_ANSWERS = "only rare answers"
_RARE_SHARE = 0.2  # of the answers


def is_write_in(variable: Variable, rows: Mapping[str, float], options: ReadOptions) -> bool:
    """``rows`` counts each state. What the user declared, or chose a ``min_count`` for, is left as it is."""
    if len(variable.states) <= FEW_NUMBERS or variable.declared or variable.bins or variable.recipe or variable.pools:
        return False
    if options.min_count is not None or variable.name in (*options.categorical, options.target):
        return False
    answers = {state: rows[state] for state in variable.states if state != MISSING_STATE}
    rare = [count for count in answers.values() if count < FEWEST_ROWS]
    is_text = len(answers) > FEW_NUMBERS and not variable.scale
    return is_text and len(rare) > 1 and sum(rare) >= _RARE_SHARE * sum(answers.values()) - 1e-9


def pool_rare_states(variable: Variable, rows: Mapping[str, float], least: int) -> Variable:
    """A single rare state keeps its name."""
    if least <= 1:
        return variable
    answers = [state for state in variable.states if state != MISSING_STATE]
    common = [state for state in answers if rows[state] >= least]
    if len(answers) - len(common) < 2:
        return variable
    states = (*common, RARE_STATE, *variable.states[len(answers) :])
    spellings = tuple(each for each in variable.spellings if each[0] in states)
    return replace(variable, states=tuple(dict.fromkeys(states)), pools=True, spellings=spellings)
