"""A network as text: first what it says, then its links."""

from functools import partial

from robusttree import defaults
from robusttree.analysis.network.records import ARROWS, ESTIMATED, Arc, NetworkView
from robusttree.analysis.wording.highlights import Highlights, is_telling
from robusttree.analysis.wording.sentences import strength_interval
from robusttree.errors import plural
from robusttree.report.text.dag_check import about_dag, assumed_arcs, describe_check
from robusttree.report.text.first_screen import (
    IN_A_NOTEBOOK,
    Room,
    and_more,
    findings_listing,
    fitted_text,
    other_kinds,
    unused_columns,
)
from robusttree.report.text.listings import Listing, Passage
from robusttree.report.text.numbers import amount_text, confidence_text, rows_text, turned_text


def network_headline(view: NetworkView) -> str:
    tiers = f", in {plural(len(view.options.tiers), 'tier')}" if view.options.tiers else ""
    size = f"{rows_text(view)}, {plural(len(view.variables), 'column')}{tiers}"
    if view.dag:
        hidden = f" and {plural(len(view.dag.hidden), 'hidden node')}" if view.dag.hidden else ""
        return f"{size}{hidden}; your DAG of {plural(len(view.dag.arcs) + len(view.dag.confounded), 'assumed arc')}."
    return f"{size}; an estimated network of {plural(len(view.arcs), 'link')}."


def network_findings_title(first: Highlights, view: NetworkView) -> str:
    if view.dag:
        return f"Findings ({len(first.findings):,}): the arcs that the data shows"
    if first.are_leads:
        link = "other link" if first.others else "link"
        return f"Leads: no {link} reaches a confidence of {defaults.CONFIDENT}, so these are the likeliest"
    which = f"links with a confidence of {defaults.CONFIDENT} or more" if view.options.confidence else "the links"
    return f"Findings ({len(first.findings):,}): {which}"


def about_network(view: NetworkView) -> list[str]:
    if view.dag:
        return about_dag(view)
    if not view.arcs:
        return ["No link was found: the columns may be independent, or the rows too few.", ESTIMATED]
    if not view.options.confidence:
        return [ESTIMATED, "Without the confidence, only tiers give arrows."]
    free = [arc for arc in view.arcs if not view.is_assumed(arc)]
    sure, required = sum(not arc.is_doubtful for arc in free), len(view.arcs) - len(free)
    confidence = (
        f"{sure:,} of {plural(len(free), 'other link' if required else 'link')} {'reaches' if sure == 1 else 'reach'} "
        f"a confidence of {defaults.CONFIDENT}, the share of the plausible networks that have the link."
    )
    if required:
        were = "was" if required == 1 else "were"
        untested = f"{plural(required, 'link')} {were} required, and not tested; --dag tests a DAG."
        confidence = f"{untested} {confidence}" if free else untested
    return [ESTIMATED, confidence, ARROWS]


def arc_name(arc: Arc, view: NetworkView) -> str:
    return f"{view.short[arc.u]} {'→' if arc.has_arrow else '–'} {view.short[arc.v]}"


def network_text(view: NetworkView, *, full: bool = False) -> str:
    return fitted_text(partial(describe_network, view), full=full)


def describe_network(view: NetworkView, room: Room = IN_A_NOTEBOOK) -> list[Passage]:
    first = view.highlights
    findings = findings_listing(network_findings_title(first, view), first, room, view.options.confidence)
    page: list[Passage | None] = [
        network_headline(view),
        *describe_check(view, room),
        findings,
        *other_kinds(first, view.short, room, view.options.confidence),
        tuple(about_network(view)),
        assumed_arcs(view, room) if view.dag else _links(view, room),
        *unused_columns(view, room),
    ]
    return [part for part in page if part]


def _links(view: NetworkView, room: Room) -> Listing | None:
    has_draws, rows = view.options.confidence, []
    most, built_in = room.kept + room.undecided, {(x.u, x.v) for x in view.findings if not is_telling(x)}
    for arc in (
        view.by_strength if len(view.arcs) <= most else [x for x in view.by_strength if x.ends not in built_in][:most]
    ):
        name = arc_name(arc, view) + ("  (required, not estimated)" if view.options.is_assumed(*arc.ends) else "")
        confidence = "" if view.is_assumed(arc) else confidence_text(arc.confidence)
        shares = [confidence, confidence_text(arc.arrow)] if has_draws else []
        strength = (
            f"{view.sign_of(arc) * (arc.weight >= 0.005)}{arc.weight:.2f}",
            strength_interval(arc.lower, arc.upper, arc.sign),
        )
        rows.append((*shares, *strength, amount_text(arc.n), arc.place_in_tree, name + turned_text(arc)))
    header = (*(["confidence", "arrow"] if has_draws else []), "strength", "95% interval", "n", "verdict", "link")
    rows += [(*[""] * (len(header) - 1), each) for each in and_more(len(view.arcs) - len(rows), "link")]
    return Listing(f"Links ({len(view.arcs):,}), the strongest first", header, rows, text_columns=2) if rows else None
