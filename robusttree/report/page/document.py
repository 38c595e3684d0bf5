"""The template, the script and the style, joined into one file."""

import base64
import hashlib
from collections.abc import Mapping, Sequence
from importlib.resources import files
from pathlib import PurePath
from typing import Any

from jinja2 import Environment, FunctionLoader, StrictUndefined
from markupsafe import Markup

from robusttree.analysis.column_readings import ColumnReading, column_readings
from robusttree.analysis.groups.differences import GroupContrast
from robusttree.analysis.network.records import LearnedNetwork, NetworkView
from robusttree.analysis.shown_edges import all_groups_in_one
from robusttree.analysis.views import ComparisonView, Finding, TreeView
from robusttree.analysis.wording.highlights import Highlights, highlights
from robusttree.errors import listed, plural
from robusttree.names import edge_name
from robusttree.notes import Note, note_texts
from robusttree.printing import printable
from robusttree.report.page.content import PageData, contrast_content, listed_edges, network_content, page_content
from robusttree.report.text.columns import decisions_text, missing_text, states_text
from robusttree.report.text.contrast import DIRECT, contrast_headline, p_text, told_by_column
from robusttree.report.text.dag_check import MISSING_TITLE, check_row, missing_row, verdict
from robusttree.report.text.first_screen import KIND_TITLES
from robusttree.report.text.network import about_network, network_findings_title, network_headline
from robusttree.report.text.numbers import amount_text, confidence_text
from robusttree.report.text.summaries import about_sentences, extra_links_sentence, findings_title, headline
from robusttree.version import __version__

_SHARED_SCRIPTS = ("dom.js", "heat.js", "map.js", "shapes.js", "lists.js")
_MOST_FAILED = 200  # tests of a DAG that are listed
_OWN_SCRIPTS = {"network": ("inference.js", "intervals.js", "calculator.js")}


def tree_html(view: TreeView, evidence: PageData | None) -> str:
    return _html({view.settings.prior: view}, [headline(view), view.advice], view.notes, evidence)


def comparison_html(view: ComparisonView, evidence: PageData | None) -> str:
    opening = [headline(view.full, prior=False), view.summary]
    return _html({"full": view.full, "product": view.product}, opening, view.notes, evidence)


def _source(name: str) -> str:
    return files(__package__).joinpath(name).read_text(encoding="utf-8")


def _stored_readings(view: TreeView | NetworkView) -> list[ColumnReading]:
    used = [
        ColumnReading(name=x.name, kind="measurement" if x.bins else "category", used=True, states=x.states)
        for x in view.variables
    ]
    return used + [ColumnReading(name=name, kind=reason, used=False) for name, reason in view.set_aside.items()]


def _html(
    views: Mapping[str, TreeView], opening: Sequence[str | None], notes: Sequence[Note], evidence: PageData | None
) -> str:
    view = next(iter(views.values()))
    edges, left_out = listed_edges(view)
    first, place = highlights(view), {each.edge.ends: k for k, each in enumerate(edges)}
    readings = evidence.readings if evidence else _stored_readings(view)
    return _render(
        "page",
        evidence.paths if evidence else (),
        opening=list(filter(None, opening)),
        findings_title=findings_title(first, view),
        **_all_findings(first, place),
        about=about_sentences(view),
        links_sentence=extra_links_sentence(view),
        links=[
            {
                "name": edge_name(view.short[link.u], view.short[link.v]),
                "given": " and ".join(view.short[name] for name in link.given),
                "information": f"{link.information:.4f}",
                "rows": amount_text(link.n),
            }
            for link in view.extra_links
        ],
        notes=note_texts(notes),
        compares=len(views) > 1,
        has_confidence=view.settings.confidence,
        has_counts=evidence is not None,
        left_out=left_out,
        columns=_columns(readings),
        content=page_content(views, edges, evidence),
    )


def _findings(findings: list[Finding], place: Mapping[tuple[str, str], int]) -> list[dict[str, Any]]:
    return [
        {"sentence": each.sentence, "confidence": confidence_text(each.confidence), "edge": place[each.u, each.v]}
        for each in findings
        if (each.u, each.v) in place
    ]


def _all_findings(first: Highlights, place: Mapping[tuple[str, str], int]) -> dict[str, Any]:
    kinds = {
        title: _findings([x for x in first.others if x.kind == kind], place) for kind, title in KIND_TITLES.items()
    }
    return {"findings": _findings(first.findings, place), "kinds": {title: own for title, own in kinds.items() if own}}


def _columns(readings: Sequence[ColumnReading]) -> list[dict[str, str]]:
    return [
        {
            "name": each.name,
            "kind": each.kind,
            "states": states_text(each.states),
            "missing": missing_text(each.missing),
            "decisions": decisions_text(each),
        }
        for each in readings
    ]


def network_html(network: LearnedNetwork) -> str:
    view, first = network.view, network.view.highlights
    return _render(
        "network",
        network.paths,
        opening=[network_headline(view)],
        findings_title=network_findings_title(first, view),
        **_all_findings(first, {arc.ends: k for k, arc in enumerate(view.arcs)}),
        about=about_network(view),
        check=_check(view),
        notes=note_texts(view.notes),
        has_confidence=view.options.confidence,
        has_counts=network.counts is not None,
        columns=_columns(column_readings(network.counts) if network.counts else _stored_readings(view)),
        content=network_content(network),
    )


def _check(view: NetworkView) -> dict[str, Any] | None:
    if view.check is None:
        return None
    return {
        "verdict": verdict(view),
        "missing_title": MISSING_TITLE,
        "missing": [missing_row(link, view) for link in view.check.missing_links],
        "failed": [check_row(each, view) for each in view.check.contradicted[:_MOST_FAILED]],
        "all_failed": len(view.check.contradicted),
    }


def contrast_html(contrast: GroupContrast) -> str:
    view, content = contrast.view, contrast_content(contrast)
    pairs = (
        [x.edge.ends for x in all_groups_in_one(view)[1]] if view.links is None else [(x.u, x.v) for x in view.links]
    )
    place = {ends: k for k, ends in enumerate(pairs)}
    return _render(
        "contrast",
        contrast.paths,
        opening=[contrast_headline(view), view.summary, *([] if view.links is None else [DIRECT])],
        direct=view.links is not None,
        differences=[
            {"title": title, "sentence": each.sentence, "edge": place[each.u, each.v]}
            for title, each in told_by_column(view)
        ],
        every_difference=[
            {
                "name": edge_name(view.short[x.u], view.short[x.v]),
                "p": p_text(x.p_value),
                "sentence": x.sentence,
                "edge": place[x.u, x.v],
            }
            for x in view.differences
        ],
        groups=[
            f"{view.title_of(name)} ({plural(tree.people or tree.rows, 'row')})" for name, tree in view.trees.items()
        ],
        notes=note_texts(view.notes),
        has_counts=contrast.tables is not None,
        content=content,
    )


def _render(page: str, paths: Sequence[str], **values: Any) -> str:
    """Each page has a template and a script of its name."""
    script = '"use strict";\n' + "\n".join(map(_source, (*_SHARED_SCRIPTS, *_OWN_SCRIPTS.get(page, ()), f"{page}.js")))
    environment = Environment(
        loader=FunctionLoader(_source), autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters["printable"] = printable
    return environment.get_template(f"{page}.html").render(
        page=page,
        files=listed([PurePath(path).name for path in paths], 4) if paths else "",
        drawing="network" if page == "network" or values.get("direct") else "tree",
        version=__version__,
        style=Markup(_source("page.css")),
        script=Markup(script),
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        **values,
    )
