"""A tree or a network as a DOT file, for Graphviz."""

import re
from collections.abc import Sequence

from robusttree.analysis.network.records import ASSUMED, ESTIMATED, NetworkView
from robusttree.analysis.views import ExtraLink, TreeView
from robusttree.printing import printable, warn
from robusttree.report.exports.graphs import LINK_STATUS, arc_attributes, link_attributes
from robusttree.report.text.numbers import confidence_text, interval_text

_NOT_QUOTABLE = re.compile(r'^%|\\(?:["\n]|$)')  # Graphviz keeps names with a leading % for itself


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


def dot_text(view: TreeView, links: Sequence[ExtraLink]) -> str:
    ids = {variable.name: _dot_id(variable.name) for variable in view.variables}
    lines = ["graph robusttree {", "  node [shape=box, style=rounded];"]
    for name, own in ids.items():
        lines.append(
            f"  {own} [label={_dot_label(name)}{', target=true, peripheries=2' * (name == view.settings.target)}];"
        )
    for edge in view.edges:
        style = {"kept": "solid", "undecided": "dashed", "discarded": "invis"}[edge.status]
        label = interval_text(edge.lower, edge.upper, 3) + (
            f"\\nconfidence {confidence_text(edge.confidence)}" if edge.is_estimated else ""
        )
        known = {
            "status": edge.status,
            "lower": edge.lower,
            "upper": edge.upper,
            "n": edge.n,
            "confidence": edge.confidence,
            "trend": edge.trend,
        }
        attributes = ", ".join(f'{key}="{value}"' for key, value in known.items() if value is not None)
        lines.append(
            f"  {ids[edge.u]} -- {ids[edge.v]} [{attributes}, "
            f'reason={_dot_label(edge.reason)}, style={style}, label="{label}"];'
        )
    for link in links:
        known = {"status": LINK_STATUS, **link_attributes(link)}
        attributes = ", ".join(f"{key}={_dot_label(str(value))}" for key, value in known.items())
        lines.append(f"  {ids[link.u]} -- {ids[link.v]} [{attributes}, color=gray70, constraint=false];")
    return "\n".join([*lines, "}\n"])


def network_dot_text(view: NetworkView) -> str:
    """An arc whose direction has too little confidence is drawn as a line."""
    ids = {name: _dot_id(name) for name in view.names}
    lines = [
        "digraph robusttree {",
        f"  label={_dot_label(ASSUMED if view.dag else ESTIMATED)};",
        "  node [shape=box, style=rounded];",
    ]
    lines += [f"  {own} [label={_dot_label(name)}];" for name, own in ids.items()]
    for arc in view.arcs:
        attributes = "".join(f"{key}={_dot_label(str(value))}, " for key, value in arc_attributes(arc).items())
        label = (
            f"confidence {confidence_text(arc.confidence)}\\n" if view.options.confidence else ""
        ) + f"tree: {arc.verdict}"
        head = "forward" if arc.has_arrow else "none"
        lines.append(f'  {ids[arc.u]} -> {ids[arc.v]} [{attributes}dir={head}, label="{label}"];')
    if dag := view.dag:
        lines += [f"  {_dot_id(name)} [label={_dot_label(name)}, latent=true, style=dashed];" for name in dag.hidden]
        lines += [f"  {_dot_id(u)} -> {_dot_id(v)} [style=dashed];" for u, v in dag.arcs if not {u, v} <= ids.keys()]
        lines += [f"  {_dot_id(u)} -> {_dot_id(v)} [style=dashed, dir=both];" for u, v in dag.confounded]
    return "\n".join([*lines, "}\n"])
