"""How each column was read, as text."""

from robusttree.analysis.column_readings import ColumnReading, column_readings
from robusttree.data.counting.record import CountRecord
from robusttree.errors import plural
from robusttree.names import short_names
from robusttree.report.text.listings import Listing

_STATES_LENGTH = 60


def states_text(states: tuple[str, ...]) -> str:
    short, shown = short_names(states), list[str]()
    for state in states:
        if shown and len(" | ".join([*shown, short[state]])) > _STATES_LENGTH:
            break
        shown.append(short[state])
    return f"{len(states)}: {' | '.join(shown)}{' | …' * (len(shown) < len(states))}" if states else ""


def missing_text(share: float | None) -> str:
    return "" if share is None else "<1%" if 0 < share < 0.01 else ">99%" if 0.99 < share < 1 else f"{share:.0%}"


def decisions_text(reading: ColumnReading) -> str:
    return "; ".join(
        (*([] if reading.used else ["set aside"]), *(each for each in reading.decisions if each != reading.kind))
    )


def describe_columns(counts: CountRecord) -> list[str | Listing]:
    readings = column_readings(counts)
    short = short_names([each.name for each in readings])
    rows = [
        (missing_text(each.missing), short[each.name], each.kind, states_text(each.states), decisions_text(each))
        for each in readings
    ]
    title = f"{plural(counts.rows, 'row')}; {len(counts.names):,} of {plural(len(readings), 'column')} can be used."
    return [Listing(title, ("missing", "column", "kind", "states or bins", "decisions"), rows, text_columns=4)]
