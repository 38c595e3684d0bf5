"""How each column was read, as a page and as JSON."""

from dataclasses import asdict, dataclass

from robusttree.data.columns.recipes import Choice, OneHot, TickBox
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.counting.record import CountRecord
from robusttree.errors import plural
from robusttree.names import short_names
from robusttree.report.exports import json_text
from robusttree.report.views import Listing

_STATES_LENGTH = 60
_RECIPES = {TickBox: "tick box", Choice: "listed answer", OneHot: "one-hot group"}


@dataclass(frozen=True, kw_only=True)
class ColumnReading:
    name: str
    kind: str  # for a column that is set aside, the reason
    used: bool
    states: tuple[str, ...] = ()
    bins: tuple[float, ...] | None = None
    missing: float | None = None  # the share of the rows
    decisions: tuple[str, ...] = ()


def _kind(variable: Variable) -> str:
    if variable.recipe is not None:
        return _RECIPES[type(variable.recipe)]
    return "measurement" if variable.bins is not None else "scale" if max(variable.ranks, default=0) > 1 else "category"


def column_readings(counts: CountRecord) -> list[ColumnReading]:
    readings, set_aside = {}, counts.set_aside
    for k, variable in enumerate(counts.variables):
        known = sum(
            n for state, n in zip(variable.states, counts.totals(k).tolist(), strict=True) if state != MISSING_STATE
        )
        decided = variable.recipe.column if isinstance(variable.recipe, Choice) else variable.name
        readings[variable.name] = ColumnReading(
            name=variable.name,
            kind=set_aside.get(variable.name) or _kind(variable),
            used=variable.name not in set_aside,
            states=variable.states,
            bins=variable.bins,
            missing=max(round(1 - known / counts.rows, 9), 0.0),
            decisions=counts.decisions.get(decided, ()),
        )
    for name, reason in counts.skipped.items():
        missing, decisions = counts.skipped_missing.get(name), counts.decisions.get(name, ())
        readings[name] = ColumnReading(name=name, kind=reason, used=False, missing=missing, decisions=decisions)
    return [readings[name] for name in dict.fromkeys((*counts.order, *readings)) if name in readings]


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
        (*["set aside"] * (not reading.used), *(each for each in reading.decisions if each != reading.kind))
    )


def columns_page(counts: CountRecord) -> list[str | Listing]:
    readings = column_readings(counts)
    short = short_names([each.name for each in readings])
    rows = [
        (missing_text(each.missing), short[each.name], each.kind, states_text(each.states), decisions_text(each))
        for each in readings
    ]
    title = f"{plural(counts.rows, 'row')}; {len(counts.names):,} of {plural(len(readings), 'column')} can be used."
    return [Listing(title, ("missing", "column", "kind", "states or bins", "decisions"), rows, text_columns=4)]


def columns_json(counts: CountRecord) -> str:
    columns = list(map(asdict, column_readings(counts)))
    return json_text(
        {"format": "robusttree-columns", "version": 1, "rows": counts.rows, "columns": columns, "notes": counts.notes}
    )
