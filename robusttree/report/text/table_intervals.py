"""Every method's interval for one table, as text."""

from robusttree.analysis.tree.table_intervals import IntervalsView, MethodInterval
from robusttree.report.text.listings import Listing
from robusttree.report.text.numbers import interval_text


def describe_intervals(view: IntervalsView, tolerance: float) -> list[str | Listing]:
    page: list[str | Listing] = []
    for quantity in dict.fromkeys(each.quantity for each in view.intervals):
        rows = [
            (interval_text(each.lower, each.upper, 7), each.method, _remark(each, tolerance))
            for each in view.intervals
            if each.quantity == quantity
        ]
        page.append(Listing(f"{quantity.capitalize()} in nats, s = {view.s:g}", ("interval", "method", ""), rows, 2))
    return page


def _remark(found: MethodInterval, tolerance: float) -> str:
    if found.gap is None:
        return f"{100 * (found.level or 0):g}% credible, {'approximate' if found.approximate else 'proved'}"
    spent = found.method in ("full", "product") and found.gap > tolerance
    return f"mean, {'exact' if found.gap <= tolerance else 'outer bound'}, gap {found.gap:.0e}" + (
        ", budget spent" if spent else ""
    )
