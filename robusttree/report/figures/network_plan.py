"""Where a network's boxes and lines go, in a figure and on the page. A user's DAG has more of both."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import NamedTuple

from robusttree.analysis.network.nodes import groups_of
from robusttree.analysis.network.records import NetworkView
from robusttree.analysis.views import DirectLink
from robusttree.arrays import Array
from robusttree.dag.graph import Dag
from robusttree.names import Pair
from robusttree.report.figures.curves import arrowhead, links_between_boxes
from robusttree.report.figures.layout import Layout, Size
from robusttree.report.figures.network_looks import line_width
from robusttree.report.figures.web_layout import layout_at, web_layout

MISSING, HIDDEN, CONFOUNDED = "missing", "hidden", "confounded"
LINE_TITLES = {
    MISSING: "missing link, which the data asks for",
    HIDDEN: "arc of a hidden node",
    CONFOUNDED: "hidden common cause",
}
_LEAST_WIDTH = 0.7  # of the height
_MOST_IN_LAYERS = 40  # nodes; more would make the layers too wide to read


class OtherLine(NamedTuple):
    kind: str
    ends: Pair
    course: Array
    width: float  # in points

    @property
    def heads(self) -> list[Array]:
        """The corners of each arrowhead. A missing link has none, since the data does not settle its direction."""
        courses = {HIDDEN: [self.course], CONFOUNDED: [self.course, self.course[::-1]]}.get(self.kind, [])
        return [arrowhead(course, 0.11) for course in courses]


def node_titles(view: NetworkView) -> dict[str, str]:
    return view.short | {name: f"{name} (hidden)" for name in (view.dag.hidden if view.dag else ())}


def network_plan(view: NetworkView, sizes: Mapping[str, Size]) -> tuple[Layout, dict[Pair, Array], list[OtherLine]]:
    """Return the boxes, the course of each arc, and the lines that are no arcs between columns."""
    arcs, dag = [arc.ends for arc in view.arcs], view.dag
    if dag is None or view.check is None:
        layout = web_layout(sizes, view.links_by_weight, view.groups, view.tiers)
        return layout, links_between_boxes(layout, arcs), []
    others = [(HIDDEN, ends) for ends in dag.arcs if not set(dag.hidden).isdisjoint(ends)]
    others += [(CONFOUNDED, ends) for ends in dag.confounded]
    others += [(MISSING, (link.u, link.v)) for link in view.check.missing_links]
    if sizes.keys() <= dag.positions.keys():
        layout = layout_at(sizes, dag.positions)
    else:
        links = list({frozenset(x): x for x in [*view.links_by_weight, *(ends for _, ends in others)]}.values())
        layout = web_layout(sizes, links, dict.fromkeys(dag.nodes, 1), _layers(dag))
        wider = max(_LEAST_WIDTH * layout.height / layout.width, 1)  # many layers make it tall and thin
        boxes = {name: replace(box, x=box.x * wider) for name, box in layout.boxes.items()}
        layout = replace(layout, boxes=boxes, width=layout.width * wider)
    courses = links_between_boxes(layout, arcs)
    widths = {(MISSING, (x.u, x.v)): line_width(x.strength, is_assumed=True) for x in view.check.missing_links}
    bent = links_between_boxes(layout, [ends for kind, ends in others if kind == CONFOUNDED], are_bent=True)
    plain = links_between_boxes(layout, [ends for kind, ends in others if kind != CONFOUNDED])
    return (
        layout,
        courses,
        [
            OtherLine(kind, x, (bent if kind == CONFOUNDED else plain)[x], widths.get((kind, x), 1.0))
            for kind, x in others
        ],
    )


def direct_plan(links: Sequence[DirectLink], sizes: Mapping[str, Size]) -> tuple[Layout, dict[Pair, Array]]:
    """Return one layout for all groups' direct links, and the course of each."""
    strengths = {(x.u, x.v): max((own.strength for own in x.groups if own), default=0.0) for x in links}
    layout = web_layout(sizes, list(strengths), groups_of(list(sizes), strengths), {})
    return layout, links_between_boxes(layout, list(strengths))


def _layers(dag: Dag) -> dict[str, int]:
    """So that arrows run down the page."""
    import networkx as nx

    layers = nx.topological_generations(nx.DiGraph(dag.arcs)) if len(dag.nodes) <= _MOST_IN_LAYERS else ()
    return {name: depth for depth, layer in enumerate(layers) for name in layer}
