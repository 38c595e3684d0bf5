"""A tree as text: first what it says, then the edges, then what it leaves out."""

from functools import partial

from robusttree.analysis.shown_edges import ShownEdge, shown_edges
from robusttree.analysis.views import TreeView
from robusttree.analysis.wording.highlights import highlights
from robusttree.names import edge_name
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
from robusttree.report.text.numbers import amount_text, confidence_text, digits_for, interval_text
from robusttree.report.text.summaries import about_sentences, extra_links_sentence, findings_title, headline


def tree_text(view: TreeView, *, full: bool = False) -> str:
    return fitted_text(partial(_describe, view, shown_edges(view)), full=full)


def describe_tree(view: TreeView) -> list[Passage]:
    return _describe(view, shown_edges(view), IN_A_NOTEBOOK)


def _describe(view: TreeView, edges: list[ShownEdge], room: Room) -> list[Passage]:
    kept, undecided, discarded = (
        [x for x in edges if x.edge.status == each] for each in ("kept", "undecided", "discarded")
    )
    first, digits = highlights(view), digits_for(view.having("kept", "undecided"))
    stated = first.findings[: room.findings]
    page: list[Passage | None] = [
        headline(view),
        findings_listing(findings_title(first, view), first, room, view.settings.confidence),
    ]
    page += other_kinds(first, view.short, room, view.settings.confidence)
    page += [tuple(about_sentences(view)), view.advice]

    def listing(title: str, chosen: list[ShownEdge], total: int) -> Listing | None:
        return _edge_listing(title, chosen, total - len(chosen), view, digits) if chosen else None

    said = {(each.u, each.v) for each in (*stated, *first.others)}
    others = kept if len(kept) <= room.kept else [each for each in kept if each.edge.ends not in said][: room.kept]
    page.append(
        listing(f"Kept ({len(kept):,}): in the best tree {view.proved_over}{view.proved_among}", others, len(kept))
    )
    total = len(view.having("undecided"))
    once = "; those that differ only in the copy used are shown once" if len(undecided) < total else ""
    title = f"Undecided ({total:,}): neither proved in nor proved out{once}"
    page.append(listing(title, undecided[: room.undecided], len(undecided)))
    page.append(_extra_links(view, room.extra_links))
    page.append(listing(f"Discarded ({len(discarded):,})", discarded, len(discarded)))
    page += unused_columns(view, room)
    return [part for part in page if part]


def _extra_links(view: TreeView, most: int) -> Listing | str | None:
    if not (title := extra_links_sentence(view)) or not view.extra_links:
        return title
    rows = [
        (f"{link.information:.4f}", edge_name(view.short[link.u], view.short[link.v]))
        for link in view.extra_links[:most]
    ]
    rows += [("", each) for each in and_more(len(view.extra_links) - most, "link")]
    return Listing(title, ("nats left", "link"), rows)


def _edge_listing(title: str, edges: list[ShownEdge], hidden: int, view: TreeView, digits: int) -> Listing:
    settings, rows = view.settings, []
    penalised = settings.penalty != "none"
    for edge, count, confidence, *_ in edges:
        remarks = [edge.reason] if edge.status == "discarded" or edge.reason in ("budget spent", "copy") else []
        remarks += ["assumed, not proved"] if edge.is_assumed else []
        remarks += ["best guess"] if edge.status == "undecided" and edge.completed else []
        remarks += [f"or {count - 1:,} like it, with a copy"] if count > 1 else []
        if edge.status != "discarded" and view.is_loose(edge):
            remarks.append(f"gap {edge.gap:.1e}")
        name = edge_name(view.short[edge.u], view.short[edge.v]) + (f"  ({'; '.join(remarks)})" if remarks else "")
        penalty = [f"{edge.penalty:.{digits}f}"] if penalised else []
        share = [confidence_text(confidence)] if settings.confidence else []
        rows.append((*share, interval_text(edge.lower, edge.upper, digits), *penalty, amount_text(edge.n), name))
    header = (
        *(["confidence"] if settings.confidence else []),
        "information, nats",
        *(["penalty"] if penalised else []),
        "n",
        "edge",
    )
    rows += [(*[""] * (len(header) - 1), each) for each in and_more(hidden, "edge")]
    return Listing(title, header, rows)
