"""The edges as CSV."""

import csv
import io
from typing import TYPE_CHECKING

from robusttree.analysis.views import Edge, TreeView
from robusttree.report.exports.spreadsheet import spreadsheet_text

if TYPE_CHECKING:
    pass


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
