"""Edges, arcs, the differences between groups, or an effect's comparisons, as CSV."""

import csv
import io
from collections.abc import Sequence
from dataclasses import fields
from typing import Any

from robusttree.analysis.effects.records import EffectRow, EffectView
from robusttree.analysis.network.records import Arc, NetworkView
from robusttree.analysis.views import ContrastView, Edge, ExtraLink, TreeView
from robusttree.report.exports.graphs import LINK_STATUS, link_attributes
from robusttree.report.exports.spreadsheet import spreadsheet_text


def edges_csv(view: TreeView, links: Sequence[ExtraLink]) -> str:
    rows = [edge._asdict() for edge in view.edges]
    rows += [{"u": link.u, "v": link.v, "status": LINK_STATUS, **link_attributes(link)} for link in links]
    rows += [{"u": name, "status": "isolated"} for name in view.isolated]
    if view.settings.target is not None:
        rows.append({"u": view.settings.target, "status": "target"})
    return _csv([*Edge._fields, *(link_attributes(links[0]) if links else ())], rows)


def arcs_csv(view: NetworkView) -> str:
    rows = [vars(x) | {"status": "assumed" if view.is_assumed(x) else "estimated"} for x in view.arcs]
    rows += [{"u": name, "status": "isolated"} for name in view.isolated]
    header = [each.name for each in fields(Arc)]
    header.insert(header.index("p_value"), "status")  # where release 0.5 had it
    return _csv(header, rows)


def differences_csv(view: ContrastView) -> str:
    return _csv(*view.difference_rows)


def comparisons_csv(view: EffectView) -> str:
    ends = {"cause": view.cause, "outcome": view.outcome}
    return _csv([*ends, *(each.name for each in fields(EffectRow))], [ends | vars(row) for row in view.comparisons])


def _csv(header: list[str], rows: list[dict[str, Any]]) -> str:
    text = io.StringIO()
    writer = csv.DictWriter(text, header)
    writer.writerow(dict(zip(header, map(spreadsheet_text, header), strict=True)))
    writer.writerows(map(_guarded, rows))
    return text.getvalue()


def _guarded(row: dict[str, Any]) -> dict[str, Any]:
    return {key: spreadsheet_text(cell) if isinstance(cell, str) else cell for key, cell in row.items()}
