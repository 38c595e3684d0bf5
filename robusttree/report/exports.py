"""A result as JSON, a CSV of edges, a networkx graph, GraphML or DOT."""

import csv
import io
import json
import re
from dataclasses import asdict
from typing import TYPE_CHECKING, Any

from robusttree.printing import printable, warn
from robusttree.report.spreadsheet import spreadsheet_text
from robusttree.report.text import chance, interval
from robusttree.report.views import ComparisonView, Edge, TreeView

if TYPE_CHECKING:
    import networkx as nx

_RAW_IN_JSON = re.compile("[\x7f-\x9f\u2028\u2029\u202a-\u202e\u2066-\u2069\ud800-\udfff]")
_NOT_QUOTABLE = re.compile(r'^%|\\(?:["\n]|$)')  # Graphviz keeps names with a leading % for itself
_NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")


def json_text(document: dict[str, Any]) -> str:
    """One top-level key a line, and one line for each item of a list."""

    def dumped(value: object) -> str:
        return json.dumps(value, ensure_ascii=False, allow_nan=False)

    def entry(value: object) -> str:
        if isinstance(value, list) and value:
            return "[\n" + ",\n".join(f"  {dumped(item)}" for item in value) + "\n ]"
        return dumped(value)

    text = "{\n" + ",\n".join(f" {dumped(key)}: {entry(value)}" for key, value in document.items()) + "\n}\n"
    return _RAW_IN_JSON.sub(lambda match: f"\\u{ord(match[0]):04x}", text)


def _shared_entries(view: TreeView) -> dict[str, Any]:
    return {
        "settings": asdict(view.settings),
        "rows": view.rows,
        "variables": [
            {"name": each.name, "states": each.states} | ({"bins": each.bins} if each.bins else {})
            for each in view.variables
        ],
        "set_aside": [{"name": name, "reason": reason} for name, reason in view.set_aside.items()],
        "copies": view.copies,
        "deviations": tuple(view.deviations),
    }


def tree_json(view: TreeView) -> str:
    edges = [edge._asdict() for edge in view.edges]
    notes = view.notes_and_advice
    return json_text(
        {"format": "robusttree-tree", "version": 1, **_shared_entries(view), "edges": edges, "notes": notes}
    )


def comparison_json(view: ComparisonView) -> str:
    entries = _shared_entries(view.full)
    del entries["settings"]["prior"]
    results = {"edges": [vars(edge) for edge in view.edges], "summary": view.summary, "notes": view.notes}
    results |= {"full_edges": [edge._asdict() for edge in view.full.edges]}
    results |= {"product_edges": [edge._asdict() for edge in view.product.edges]}
    return json_text({"format": "robusttree-comparison", "version": 1, **entries, **results})


def edges_csv(view: TreeView) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, Edge._fields)
    writer.writeheader()
    writer.writerows(
        edge._asdict() | {"u": spreadsheet_text(edge.u), "v": spreadsheet_text(edge.v)} for edge in view.edges
    )
    writer.writerows({"u": spreadsheet_text(name), "status": "isolated"} for name in view.isolated)
    if view.settings.target is not None:
        writer.writerow({"u": spreadsheet_text(view.settings.target), "status": "target"})
    return text.getvalue()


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


def graphml(view: TreeView) -> bytes:
    import networkx as nx

    graph = networkx_graph(view)
    if renamed := {name: printable(name) for name in graph if _NOT_XML.search(name)}:
        warn("XML cannot hold control characters, so the GraphML file spells them out, as in \\x1b.")
        graph = nx.relabel_nodes(graph, renamed)
    file = io.BytesIO()
    nx.write_graphml_xml(graph, file, infer_numeric_types=True, named_key_ids=True)
    return file.getvalue()


def _dot_id(name: str) -> str:
    """Graphviz takes a quoted name as it stands, but for quotes. Only the form <…> can hold every backslash."""
    if not _NOT_QUOTABLE.search(name):
        return '"' + name.replace('"', '\\"') + '"'
    if "<" not in name and ">" not in name and not name.startswith("%"):
        return f"<{name}>"
    warn("Graphviz cannot hold some names as they are, so those nodes have a space added. Their labels are right.")
    return '" ' + re.sub(r'\\(?=["\n]|$)', r"\\ ", name).replace('"', '\\"') + '"'


def _dot_label(name: str) -> str:
    """Labels have escapes, and entities such as &lt;."""
    return '"' + printable(name).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;") + '"'


def dot(view: TreeView) -> str:
    ids = {variable.name: _dot_id(variable.name) for variable in view.variables}
    lines = ["graph robusttree {", "  node [shape=box, style=rounded];"]
    for name, own in ids.items():
        lines.append(
            f"  {own} [label={_dot_label(name)}{', target=true, peripheries=2' * (name == view.settings.target)}];"
        )
    for edge in view.edges:
        style = {"kept": "solid", "undecided": "dashed", "discarded": "invis"}[edge.status]
        label = interval(edge.lower, edge.upper, 3) + f"\\nconfidence {chance(edge.confidence)}" * edge.is_estimated
        known = {
            "status": edge.status,
            "lower": edge.lower,
            "upper": edge.upper,
            "n": edge.n,
            "confidence": edge.confidence,
        }
        attributes = ", ".join(f'{key}="{value}"' for key, value in known.items() if value is not None)
        lines.append(
            f"  {ids[edge.u]} -- {ids[edge.v]} [{attributes}, "
            f'reason={_dot_label(edge.reason)}, style={style}, label="{label}"];'
        )
    return "\n".join([*lines, "}\n"])
