"""A tree as text: first what it says, then the edges, then what it leaves out."""

import sys
from dataclasses import dataclass
from itertools import accumulate

from rich.cells import cell_len

from robusttree.analysis.shown_edges import ShownEdge, shown_edges
from robusttree.analysis.tree.findings import highlights
from robusttree.analysis.views import TreeView
from robusttree.errors import plural
from robusttree.report.text.listings import WIDTH, Listing, Passage, as_text
from robusttree.report.text.numbers import amount_text, chance_text, digits_for, interval_text
from robusttree.report.text.summaries import about_sentences, extra_links_sentence, findings_title, headline
from robusttree.tree.settings import edge_name

_LINES = 70


@dataclass(frozen=True)
class Room:
    """How many of each are shown."""

    findings: int
    kept: int
    undecided: int
    extra_links: int
    characters: int  # for a list of names


_EVERYTHING = Room(*[sys.maxsize] * 5)
_IN_A_NOTEBOOK = Room(20, sys.maxsize, 100, 30, 2000)
_EVER_BRIEFER = [
    Room(20, 40, 30, 20, 600),
    Room(14, 22, 8, 8, 400),
    *(Room(k + 2, k, k // 3 + 1, k // 2 + 1, 90 + 15 * k) for k in range(12, 0, -1)),
]


def tree_text(view: TreeView, *, full: bool = False) -> str:
    """Unless ``full``, it fits a tall terminal."""
    edges = shown_edges(view)
    for room in [_EVERYTHING] if full else _EVER_BRIEFER:
        if (text := as_text(_describe(view, edges, room), WIDTH)).count("\n") < _LINES:
            break
    return text


def describe_tree(view: TreeView) -> list[Passage]:
    return _describe(view, shown_edges(view), _IN_A_NOTEBOOK)


def _describe(view: TreeView, edges: list[ShownEdge], room: Room) -> list[Passage]:
    kept, undecided, discarded = (
        [x for x in edges if x.edge.status == each] for each in ("kept", "undecided", "discarded")
    )
    first, digits = highlights(view), digits_for(view.having("kept", "undecided"))
    short, stated = view.short, first.findings[: room.findings]
    page: list[Passage | None] = [headline(view)]
    if stated:
        rows = [(*[chance_text(each.confidence)] * view.settings.confidence, each.sentence) for each in stated]
        rows += [(*[""] * view.settings.confidence, x) for x in _more(len(first.findings) - len(stated), "finding")]
        page.append(Listing(findings_title(first, view), (), rows))
    page += [tuple(about_sentences(view)), view.advice]

    def listing(title: str, chosen: list[ShownEdge], total: int) -> Listing | None:
        return _edge_listing(title, chosen, total - len(chosen), view, digits) if chosen else None

    said = {(each.u, each.v) for each in stated}
    others = kept if len(kept) <= room.kept else [each for each in kept if each.edge.ends not in said][: room.kept]
    page.append(listing(f"Kept ({len(kept):,}): in the best tree {view.proved_over}", others, len(kept)))
    total = len(view.having("undecided"))
    once = "; those that differ only in the copy used are shown once" if len(undecided) < total else ""
    title = f"Undecided ({total:,}): neither proved in nor proved out{once}"
    page.append(listing(title, undecided[: room.undecided], len(undecided)))
    page.append(_extra_links(view, room.extra_links))
    page.append(listing(f"Discarded ({len(discarded):,})", discarded, len(discarded)))
    page.append(_names("Isolated", [short[name] for name in view.isolated], room.characters))
    page.append(
        _names("Set aside", [f"{short[name]} ({why})" for name, why in view.set_aside.items()], room.characters)
    )
    return [part for part in page if part]


def _more(hidden: int, what: str) -> list[str]:
    return [f"and {plural(hidden, f'more {what}')}; --full shows all"] if hidden > 0 else []


def _names(title: str, names: list[str], characters: int) -> str | None:
    fitting = max(sum(length <= characters for length in accumulate(cell_len(name) + 2 for name in names)), 1)
    more = f" and {len(names) - fitting:,} more" if len(names) > fitting else ""
    return f"{title} ({len(names):,}): {', '.join(names[:fitting])}{more}" if names else None


def _extra_links(view: TreeView, most: int) -> Listing | str | None:
    if not (title := extra_links_sentence(view)) or not view.extra_links:
        return title
    rows = [
        (f"{link.information:.4f}", edge_name(view.short[link.u], view.short[link.v]))
        for link in view.extra_links[:most]
    ]
    rows += [("", each) for each in _more(len(view.extra_links) - most, "link")]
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
        penalty, share = [f"{edge.penalty:.{digits}f}"] * penalised, [chance_text(confidence)] * settings.confidence
        rows.append((*share, interval_text(edge.lower, edge.upper, digits), *penalty, amount_text(edge.n), name))
    header = (*["confidence"] * settings.confidence, "information, nats", *["penalty"] * penalised, "n", "edge")
    rows += [(*[""] * (len(header) - 1), each) for each in _more(hidden, "edge")]
    return Listing(title, header, rows)
