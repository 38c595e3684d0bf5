"""Edges, arcs, or the differences between groups, as CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from robusttree.analysis.network.records import Arc, NetworkView
from robusttree.analysis.views import Difference, Edge, ExtraLink, TreeView
from robusttree.report.exports.graphs import LINK_STATUS, link_attributes
from robusttree.report.exports.spreadsheet import spreadsheet_text


def edges_csv(view: TreeView, links: Sequence[ExtraLink]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*Edge._fields, *(link_attributes(links[0]) if links else ())])
    writer.writeheader()
    writer.writerows(
        edge._asdict() | {"u": spreadsheet_text(edge.u), "v": spreadsheet_text(edge.v)} for edge in view.edges
    )
    for link in links:
        writer.writerow(_guarded({"u": link.u, "v": link.v, "status": LINK_STATUS, **link_attributes(link)}))
    writer.writerows({"u": spreadsheet_text(name), "status": "isolated"} for name in view.isolated)
    if view.settings.target is not None:
        writer.writerow({"u": spreadsheet_text(view.settings.target), "status": "target"})
    return text.getvalue()


def arcs_csv(view: NetworkView) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*(each.name for each in fields(Arc)), "status"])
    writer.writeheader()
    for arc in view.arcs:
        writer.writerow(
            _guarded(vars(arc)) | {"status": "assumed" if view.options.is_assumed(*arc.ends) else "estimated"}
        )
    writer.writerows({"u": spreadsheet_text(name), "status": "isolated"} for name in view.isolated)
    return text.getvalue()


def differences_csv(differences: Sequence[Difference]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [each.name for each in fields(Difference)])
    writer.writeheader()
    writer.writerows(_guarded(vars(each)) for each in differences)
    return text.getvalue()


def _guarded(row: dict[str, Any]) -> dict[str, Any]:
    return {key: spreadsheet_text(cell) if isinstance(cell, str) else cell for key, cell in row.items()}
