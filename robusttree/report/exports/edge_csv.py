"""The edges as CSV."""

import csv
import io
from collections.abc import Sequence
from typing import TYPE_CHECKING

from robusttree.analysis.views import Edge, ExtraLink, TreeView
from robusttree.report.exports.graphs import LINK_STATUS, link_attributes
from robusttree.report.exports.spreadsheet import spreadsheet_text

if TYPE_CHECKING:
    pass


def edges_csv(view: TreeView, links: Sequence[ExtraLink]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, [*Edge._fields, *(link_attributes(links[0]) if links else ())])
    writer.writeheader()
    writer.writerows(
        edge._asdict() | {"u": spreadsheet_text(edge.u), "v": spreadsheet_text(edge.v)} for edge in view.edges
    )
    for link in links:
        row = {"u": link.u, "v": link.v, "status": LINK_STATUS, **link_attributes(link)}
        writer.writerow({key: spreadsheet_text(cell) if isinstance(cell, str) else cell for key, cell in row.items()})
    writer.writerows({"u": spreadsheet_text(name), "status": "isolated"} for name in view.isolated)
    if view.settings.target is not None:
        writer.writerow({"u": spreadsheet_text(view.settings.target), "status": "target"})
    return text.getvalue()
