"""Every method's interval for one table, as a page and as JSON."""

from dataclasses import dataclass
from typing import Any

from robusttree.idm import CredibleInterval, Interval
from robusttree.report.decoding import decoded, expect
from robusttree.report.exports import json_text
from robusttree.report.text import interval
from robusttree.report.views import Listing


@dataclass(frozen=True, kw_only=True)
class Method:
    """An interval of the mean has a gap and its priors, and a credible one a level."""

    quantity: str
    method: str
    lower: float
    upper: float
    gap: float | None = None
    lower_prior: list[list[float] | float] | None = None
    upper_prior: list[list[float] | float] | None = None
    level: float | None = None
    approximate: bool | None = None

    @classmethod
    def of(cls, quantity: str, method: str, found: Interval | CredibleInterval) -> "Method":
        own: dict[str, Any]
        if isinstance(found, Interval):
            own = {
                "gap": found.gap,
                "lower_prior": found.lower_prior.tolist(),
                "upper_prior": found.upper_prior.tolist(),
            }
        else:
            own = {"level": found.level, "approximate": found.approximate}
        return cls(quantity=quantity, method=method, lower=found.lower, upper=found.upper, **own)


@dataclass(frozen=True)
class IntervalsView:
    s: float
    table: list[list[float]]
    intervals: list[Method]


def intervals_page(view: IntervalsView, tolerance: float) -> list[str | Listing]:
    page: list[str | Listing] = []
    for quantity in dict.fromkeys(each.quantity for each in view.intervals):
        rows = [
            (interval(each.lower, each.upper, 7), each.method, _remark(each, tolerance))
            for each in view.intervals
            if each.quantity == quantity
        ]
        page.append(Listing(f"{quantity.capitalize()} in nats, s = {view.s:g}", ("interval", "method", ""), rows, 2))
    return page


def _remark(found: Method, tolerance: float) -> str:
    if found.gap is None:
        return f"{100 * (found.level or 0):g}% credible, {'approximate' if found.approximate else 'proved'}"
    spent = found.method in ("full", "product") and found.gap > tolerance
    return (
        f"mean, {'exact' if found.gap <= tolerance else 'outer bound'}, gap {found.gap:.0e}" + ", budget spent" * spent
    )


def intervals_json(view: IntervalsView) -> str:
    entries = [{key: value for key, value in vars(each).items() if value is not None} for each in view.intervals]
    return json_text(
        {"format": "robusttree-interval", "version": 1, "s": view.s, "table": view.table, "intervals": entries}
    )


def intervals_from(stored: dict[str, Any]) -> IntervalsView:
    view = decoded(IntervalsView, stored)
    expect(
        all(-1e6 < each.lower <= each.upper < 1e6 for each in view.intervals), "an interval's bounds must be in order"
    )
    return view
