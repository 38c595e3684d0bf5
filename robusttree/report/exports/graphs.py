"""The tree as a networkx graph, and as GraphML."""

import io
import re
from typing import TYPE_CHECKING

from robusttree.analysis.views import TreeView
from robusttree.printing import printable, warn

if TYPE_CHECKING:
    import networkx as nx

_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def networkx_graph(view: TreeView) -> "nx.Graph":
    import networkx as nx

    graph = nx.Graph()
    graph.add_nodes_from(variable.name for variable in view.variables)
    if view.settings.target is not None:
        graph.nodes[view.settings.target]["target"] = True
    for edge in view.edges:
        known = {key: value for key, value in edge._asdict().items() if key not in ("u", "v") and value is not None}
        graph.add_edge(edge.u, edge.v, **known)
    return graph


def graphml_bytes(view: TreeView) -> bytes:
    import networkx as nx

    graph = networkx_graph(view)
    if renamed := {name: printable(name) for name in graph if _NOT_XML.search(name)}:
        warn("XML cannot hold control characters, so the GraphML file spells them out, as in \\x1b.")
        graph = nx.relabel_nodes(graph, renamed)
    file = io.BytesIO()
    nx.write_graphml_xml(graph, file, infer_numeric_types=True, named_key_ids=True)
    return file.getvalue()
