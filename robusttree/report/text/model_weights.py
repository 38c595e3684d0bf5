"""What drives a classifier's predictions, as text."""

from robusttree.errors import quoted
from robusttree.model.fitted_model import FittedModel
from robusttree.model.score import column_weights
from robusttree.names import short_names
from robusttree.notes import Note
from robusttree.report.text.listings import Listing

_MOST_IN_A_NOTE = 6


def describe_weights(model: FittedModel) -> list[Listing]:
    if model.score is None:
        return []
    short = short_names(model.names)
    rows = [
        (f"{weight:.2f}", f"{influence:.2f}", short[name])
        for name, (weight, influence) in column_weights(model.score).items()
    ]
    return [Listing("What drives a prediction, the most influential first", ("weight", "influence", "column"), rows)]


def weights_notes(model: FittedModel) -> list[Note]:
    notes = []
    for listing in describe_weights(model):
        shown = ", ".join(f"{quoted(name)} (weight {weight})" for weight, _, name in listing.rows[:_MOST_IN_A_NOTE])
        more = "; --full lists all" if len(listing.rows) > _MOST_IN_A_NOTE else ""
        notes.append(Note("influence", f"{listing.title}: {shown}{more}."))
    return notes
