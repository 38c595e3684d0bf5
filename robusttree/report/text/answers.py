"""The answer to one question, as text."""

from collections.abc import Mapping, Sequence
from fractions import Fraction
from math import ceil, floor

from robusttree.analysis.rows.questions import Answer
from robusttree.errors import plural
from robusttree.model.fitted_model import ModelKind
from robusttree.report.text.listings import WIDTH, Listing, as_text

_ESTIMATED = "The intervals are estimated, not proved. They allow for few rows, and for how badly the network fits."
_NO_INTERVALS = "This model gives no intervals. For those, learn one with robusttree network."


def _percent(probability: float) -> str:
    return f"{probability:.1%}"


def _outwards(lower: float, upper: float) -> str:
    """What is proved stays so when it is rounded."""
    return f"{floor(Fraction(lower) * 1000) / 10:.1f}% to {min(ceil(Fraction(upper) * 1000), 1000) / 10:.1f}%"


def _condition(name: str, verb: str, value: str | Sequence[str]) -> str:
    text = value if isinstance(value, str) else " or ".join(value)
    return f"{name} {text}" if verb == "=" and text.startswith(("<", ">")) else f"{name} {verb} {text}"


def answer_text(
    answer: Answer, given: Mapping[str, str | Sequence[str]], do: Mapping[str, str | Sequence[str]], level: float
) -> str:
    """A value that does not count, such as one that the model has not seen, is not named as given."""
    used = {name: value for name, value in given.items() if name not in answer.reader.unseen}
    conditions = [
        f"{word} {' and '.join(_condition(name, verb, value) for name, value in values.items())}"
        for word, verb, values in (("if", "is set to", do), ("given", "=", used))
        if values
    ]
    columns = {"probability": list(map(_percent, answer.probabilities.tolist()))}
    if answer.model.reliability is not None:
        ends = zip(*answer.interval(level), strict=True)
        columns[f"{100 * level:g}% interval"] = [f"{_percent(low)} to {_percent(high)}" for low, high in ends]
        about = [_ESTIMATED]
    elif answer.why_no_bounds:
        about = [
            answer.why_no_intervals if answer.model.kind is ModelKind.IMPORTED else _NO_INTERVALS,
            *([answer.why_no_bounds] if answer.model.kind is ModelKind.TREE else []),
        ]
    else:
        own, lower, upper = (each.tolist() for each in answer.bounds())
        if answer.model.score is not None:
            columns["the tree's own"] = list(map(_percent, own))
        columns["proved bounds"], about = list(map(_outwards, lower, upper)), _what_bounds_cover(answer)
    if answer.is_effect:
        about.append("Setting a column assumes no hidden common cause of it and any other.")
    rows = list(zip(*columns.values(), answer.variable.states, strict=True))
    listing = Listing(", ".join([answer.variable.name, *conditions]), (*columns, "state"), rows)
    return f"{as_text([listing])}\n\n{as_text([tuple(about)], WIDTH)}"


def _what_bounds_cover(answer: Answer) -> list[str]:
    counted = answer.model.counted
    assert counted is not None
    missing = ", and whatever the missing cells hold" if counted.has_missing_cells else ""
    calibrated = "They are bounds on the tree's own probabilities. The first column is calibrated, and may lie outside."
    return [
        f"Given the tree's edges, the bounds hold under every prior: whatever {plural(counted.s, 'more row')} might "
        f"hold{missing}.",
        *([calibrated] if answer.model.score is not None else []),
        "They do not cover sampling error. For intervals that do, ask a model from robusttree network.",
    ]
