"""The answer to one question, as text."""

from collections.abc import Mapping

from robusttree.analysis.rows.questions import Answer
from robusttree.report.text.listings import Listing, as_text


def _percent(probability: float) -> str:
    return f"{probability:.1%}"


def answer_text(answer: Answer, given: Mapping[str, str], do: Mapping[str, str], level: float) -> str:
    """A value that does not count, such as one that the model has not seen, is not named as given."""
    used = {name: value for name, value in given.items() if name not in answer.reader.unseen}
    conditions = [
        f"{word} {' and '.join(f'{name} {verb} {value}' for name, value in values.items())}"
        for word, verb, values in (("if", "is set to", do), ("given", "=", used))
        if values
    ]
    title = ", ".join([answer.variable.name, *conditions])
    rows = [
        (_percent(x), state) for x, state in zip(answer.probabilities.tolist(), answer.variable.states, strict=True)
    ]
    if answer.model.reliability is None:
        listing = Listing(title, ("probability", "state"), rows)
        about = "This model gives no intervals. For those, learn one with robusttree network."
    else:
        ends = [f"{_percent(low)} to {_percent(high)}" for low, high in zip(*answer.interval(level), strict=True)]
        cells = [(share, own, state) for (share, state), own in zip(rows, ends, strict=True)]
        listing = Listing(title, ("probability", f"{100 * level:g}% interval", "state"), cells)
        about = "The intervals are estimated, not proved. They allow for few rows, and for how badly the network fits."
    effect = "Setting a column assumes no hidden common cause of it and any other." if answer.is_effect else None
    return as_text([listing, tuple(filter(None, [about, effect]))])
