"""Numbers as text. Guaranteed bounds are rounded outwards, and estimates never look certain."""

from collections.abc import Sequence
from decimal import ROUND_CEILING, ROUND_FLOOR, Decimal

from robusttree.analysis.network.records import Arc, NetworkView
from robusttree.analysis.views import Edge, TreeView
from robusttree.errors import plural


def round_down(value: float, digits: int) -> str:
    return f"{Decimal(value).quantize(Decimal(10) ** -digits, ROUND_FLOOR) + 0:f}"


def round_up(value: float, digits: int) -> str:
    return f"{Decimal(value).quantize(Decimal(10) ** -digits, ROUND_CEILING) + 0:f}"


def interval_text(lower: float, upper: float, digits: int = 4) -> str:
    """Round outwards, so that the printed interval is as safe as the computed one."""
    return f"[{round_down(lower, digits)}, {round_up(upper, digits)}]"


def confidence_text(share: float | None) -> str:
    """An estimated probability never shows as certain. It is rounded down, so 0.95 means that 0.95 was reached."""
    if share is None:
        return "–"
    return ">0.99" if share > 0.99 else "<0.01" if share < 0.01 else round_down(share + 1e-9, 2)


def amount_text(count: float | None) -> str:
    if count is None:
        return "–"
    return f"{count:,.0f}" if float(count).is_integer() or count >= 100 else f"{count:.3g}"


def rows_text(view: TreeView | NetworkView) -> str:
    """With survey weights, ``rows`` is what the people are worth. In clusters, one person may give several rows."""
    if view.people is None:
        return plural(view.rows, "row")
    worth = plural(max(round(view.rows), 1), "row")
    return f"{view.people:,} {'responses' if view.clustered else 'people'} (worth {worth} with their weights)"


def digits_for(edges: Sequence[Edge]) -> int:
    return 4 if all(edge.upper >= 0.01 for edge in edges) else 6


def p_value_text(p: float) -> str:
    return "<0.0001" if p < 1e-4 else f"{p:.4f}" if p < 0.01 else f"{p:.3f}" if p < 0.1 else f"{p:.2f}"


def turned_text(arc: Arc) -> str:
    return f"  (sign turned by {arc.turned_by})" if arc.turned_by else ""
