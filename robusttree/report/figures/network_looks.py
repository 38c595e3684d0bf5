"""How a network's links and columns look, in a figure and on the page."""

from robusttree.analysis.network.records import NetworkView

_TINTS = ("#D6E8F7", "#FCE3C4", "#D3EEDD", "#F3D9EA", "#FAF3BE", "#DFDAF3", "#CDEEF0", "#E9DCCF", "#E4EFC6", "#F9D6D2")


def line_width(strength: float, *, is_assumed: bool = False) -> float:
    """In points. The scale is the same in every figure, but a line of a user's DAG stays in sight however weak."""
    return round(max(0.3 + 7 * strength, float(is_assumed)), 2)


def group_tints(view: NetworkView) -> dict[str, str]:
    """Only the largest groups get one, since a tint that came twice would join two of them.

    A user's DAG has none, but for its hidden nodes, which are white.
    """
    if view.dag:
        return dict.fromkeys(view.dag.hidden, "#FFFFFF")
    return {name: _TINTS[group - 1] for name, group in view.groups.items() if 0 < group <= len(_TINTS)}
