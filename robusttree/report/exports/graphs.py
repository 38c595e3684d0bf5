"""A tree or a network as a networkx graph, and as GraphML."""

import io
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING, Any

from robusttree.analysis.network.records import Arc, NetworkView
from robusttree.analysis.views import ExtraLink, TreeView
from robusttree.printing import printable, warn

if TYPE_CHECKING:
    import networkx as nx

LINK_STATUS = "extra link"  # in place of a status
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def link_attributes(link: ExtraLink) -> dict[str, Any]:
    """No name is one of an edge's, since an undecided edge can be an extra link too."""
    return {
        "extra_link": True,
        "extra_information": link.information,
        "extra_given": "; ".join(link.given),
        "extra_p_value": link.p_value,
        "extra_n": link.n,
    }


def networkx_graph(view: TreeView, links: Sequence[ExtraLink]) -> "nx.Graph":
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(variable.name for variable in view.variables)
    if view.settings.target is not None:
        graph.nodes[view.settings.target]["target"] = True
    for edge in view.edges:
        known = {key: value for key, value in edge._asdict().items() if key not in ("u", "v") and value is not None}
        graph.add_edge(edge.u, edge.v, **known)
    for link in links:
        graph.add_edge(link.u, link.v, **link_attributes(link))
        graph.edges[link.u, link.v].setdefault("status", LINK_STATUS)
    return graph


def arc_attributes(arc: Arc) -> dict[str, Any]:
    return {key: value for key, value in vars(arc).items() if key not in ("u", "v") and value is not None}


def directed_graph(view: NetworkView) -> "nx.DiGraph":
    import networkx as nx

    graph = nx.DiGraph(about=view.about)
    graph.add_nodes_from(view.names)
    graph.add_edges_from((arc.u, arc.v, arc_attributes(arc)) for arc in view.arcs)
    return graph


def graphml_bytes(view: TreeView, links: Sequence[ExtraLink]) -> bytes:
    return as_graphml(networkx_graph(view, links))


def as_graphml(graph: "nx.Graph") -> bytes:
    import networkx as nx

    if renamed := {name: printable(name) for name in graph if _NOT_XML.search(name)}:
        warn("XML cannot hold control characters, so the GraphML file spells them out, as in \\x1b.")
        graph = nx.relabel_nodes(graph, renamed)
    for *_, own in graph.edges(data=True):
        own |= {key: printable(text) for key, text in own.items() if isinstance(text, str)}
    file = io.BytesIO()
    nx.write_graphml_xml(graph, file, infer_numeric_types=True, named_key_ids=True)
    return file.getvalue()
