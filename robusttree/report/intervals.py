"""Every method's interval for one table, as a page and as JSON."""

from dataclasses import dataclass

from robusttree.idm import CredibleInterval, Interval
from robusttree.report.exports import json_text
from robusttree.report.text import interval
from robusttree.report.views import Listing


@dataclass(frozen=True)
class Method:
    quantity: str
    name: str
    found: Interval | CredibleInterval


def intervals_page(methods: list[Method], s: float, tolerance: float) -> list[str | Listing]:
    page: list[str | Listing] = []
    for quantity in dict.fromkeys(method.quantity for method in methods):
        rows = [
            (interval(each.found.lower, each.found.upper, 7), each.name, _remark(each, tolerance))
            for each in methods
            if each.quantity == quantity
        ]
        page.append(Listing(f"{quantity.capitalize()} in nats, s = {s:g}", ("interval", "method", ""), rows, 2))
    return page


def _remark(method: Method, tolerance: float) -> str:
    found = method.found
    if isinstance(found, CredibleInterval):
        return f"{100 * found.level:g}% credible, {'approximate' if found.approximate else 'proved'}"
    spent = method.name in ("full", "product") and found.gap > tolerance
    return (
        f"mean, {'exact' if found.gap <= tolerance else 'outer bound'}, gap {found.gap:.0e}" + ", budget spent" * spent
    )


def intervals_json(methods: list[Method], table: list[list[float]], s: float) -> str:
    entries = []
    for method in methods:
        found = method.found
        entry = {"quantity": method.quantity, "method": method.name, "lower": found.lower, "upper": found.upper}
        if isinstance(found, Interval):
            entry |= {
                "gap": found.gap,
                "lower_prior": found.lower_prior.tolist(),
                "upper_prior": found.upper_prior.tolist(),
            }
        else:
            entry |= {"level": found.level, "approximate": found.approximate}
        entries.append(entry)
    return json_text({"format": "robusttree-interval", "version": 1, "s": s, "table": table, "intervals": entries})
