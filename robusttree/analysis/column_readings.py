"""How each column was read, as a record."""

from dataclasses import dataclass

from robusttree.data.columns.recipes import Choice, OneHot, TickBox
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.counting.record import CountRecord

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
    return "measurement" if variable.bins is not None else "scale" if len(variable.scale) > 2 else "category"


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
            decisions=counts.decisions.get(decided, ())
            + (("write-ins pooled",) if variable.name in counts.write_ins else ()),
        )
    for name, reason in counts.skipped.items():
        missing, decisions = counts.skipped_missing.get(name), counts.decisions.get(name, ())
        readings[name] = ColumnReading(name=name, kind=reason, used=False, missing=missing, decisions=decisions)
    return [readings[name] for name in dict.fromkeys((*counts.order, *readings)) if name in readings]
