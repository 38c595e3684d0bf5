"""Lists of edges, and the comparison of the two prior sets, in words."""

from collections.abc import Mapping, Sequence
from statistics import median

from robusttree.analysis.views import ComparedEdge
from robusttree.defaults import TOLERANCE
from robusttree.errors import plural
from robusttree.names import Pair, edge_name
from robusttree.printing import printable

ShortNames = Mapping[str, str]  # the columns' short names
_ALIKE = 0.99  # intervals this close in width count as the same


def edge_names(edges: Sequence[Pair], short: ShortNames, most: int = 5, if_long: int = 3) -> str:
    most = most if sum(len(short[u] + short[v]) for u, v in edges[:most]) < 70 * most else min(most, if_long)
    shown = ", ".join(printable(edge_name(short[u], short[v])) for u, v in edges[:most])
    return shown + (f" and {len(edges) - most:,} more" if len(edges) > most else "")


def comparison_summary(edges: list[ComparedEdge], short: ShortNames | None = None) -> str:
    """With ``short``, the changed edges are named."""
    if not edges:
        return "The choice of prior set does not matter here: no pair is a candidate under either."
    changed = [(edge.u, edge.v) for edge in edges if edge.differs]
    ratios = [edge.width_ratio for edge in edges]
    if min(ratios) >= _ALIKE:
        widths = "no interval is even 1% narrower under the product set"
    else:
        typical, most = 1 - median(ratios), 1 - min(ratios)
        widths = f"the product set's intervals are {typical:.0%} narrower at the median and {most:.0%} at most"
    if any(edge.gap > (1 - _ALIKE) * (edge.full_upper - edge.full_lower) + TOLERANCE for edge in edges):
        widths += ", as far as the budget allowed the search to tell"
    if changed:
        which = f" ({edge_names(changed, short)})" if short else ""
        return (
            f"The choice of prior set matters here: the product set decides {plural(len(changed), 'edge')} that the "
            f"full set leaves undecided{which}, and {widths}."
        )
    if min(ratios) >= _ALIKE:
        return f"The choice of prior set does not matter here: all verdicts agree, and {widths}."
    return f"The choice of prior set changes no verdict here, though {widths}."
