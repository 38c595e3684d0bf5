"""What results say: paragraphs and listings, laid out as terminal text or as HTML."""

import html
from collections.abc import Mapping, Sequence

from rich.cells import cell_len

from robusttree.errors import plural
from robusttree.printing import for_console, printable
from robusttree.report.sentences import confidence_sentence
from robusttree.report.shown import Shown, shown_edges
from robusttree.report.text import amount, chance, folded_line, interval
from robusttree.report.views import ComparisonView, Edge, Listing, TreeView
from robusttree.tree.settings import edge_name

Page = Sequence[str | Listing]

_MOST_UNDECIDED = 100
_MOST_HTML_ROWS = 60


def as_text(page: Page) -> str:
    parts = (folded_line(printable(part)) if isinstance(part, str) else _listing_text(part) for part in page)
    return for_console("\n\n".join(parts))


def _listing_text(listing: Listing) -> str:
    rows = [[printable(str(cell)) for cell in row] for row in (listing.header, *listing.rows) if row]
    widths = [max(map(cell_len, column)) for column in zip(*rows, strict=True)]
    lines = [printable(listing.title)]
    for row in rows:
        padded = []
        for k, (cell, width) in enumerate(zip(row, widths, strict=True)):
            padding = " " * (width - cell_len(cell))
            padded.append(cell + padding if k >= len(row) - listing.text_columns else padding + cell)
        lines.append(("  " + "  ".join(padded)).rstrip())
    return "\n".join(lines)


def as_html(page: Page) -> str:
    parts = (f"<p>{_escape(part)}</p>" if isinstance(part, str) else _listing_html(part) for part in page)
    # The classes stop notebooks from reading a pair of dollar signs as mathematics.
    return f'<div class="tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def _escape(text: object) -> str:
    return html.escape(printable(str(text)))


def _listing_html(listing: Listing) -> str:
    def row(cells: Sequence[object], tag: str) -> str:
        sides = ["right"] * (len(cells) - listing.text_columns) + ["left"] * listing.text_columns
        shown = (
            f'<{tag} style="text-align:{side}">{_escape(c)}</{tag}>' for c, side in zip(cells, sides, strict=False)
        )
        return f"<tr>{''.join(shown)}</tr>"

    body = "".join(row(cells, "td") for cells in listing.rows[:_MOST_HTML_ROWS])
    hidden = len(listing.rows) - _MOST_HTML_ROWS
    more = f"<p>and {hidden:,} more</p>" if hidden > 0 else ""
    return f"<p><b>{_escape(listing.title)}</b></p><table>{row(listing.header, 'th')}{body}</table>{more}"


def headline(view: TreeView, short: Mapping[str, str] | None = None, *, prior: bool = True) -> str:
    settings = view.settings
    parts = [f"s = {settings.s:g}", *([f"{settings.prior} prior set"] if prior else []), f"{settings.method} method"]
    parts.append("no screen" if settings.significance is None else f"screen at {settings.significance:g}")
    if settings.penalty != "none":
        parts.append("BIC penalty")
    if settings.credibility is not None:
        parts.append(f"approximate {100 * settings.credibility:g}% credible intervals")
    if settings.target is not None:
        parts.insert(0, f"links given the target {(short or view.short)[settings.target]}")
    return f"{plural(view.rows, 'row')}, {plural(len(view.variables), 'column')}; {', '.join(parts)}."


def digits_for(edges: Sequence[Edge]) -> int:
    return 4 if all(edge.upper >= 0.01 for edge in edges) else 6


def _edge_listing(title: str, edges: list[Shown], view: TreeView, digits: int) -> Listing:
    settings, rows = view.settings, []
    penalised = settings.penalty != "none"
    for edge, count, confidence, _ in edges:
        remarks = [edge.reason] if edge.status == "discarded" or edge.reason in ("budget spent", "copy") else []
        remarks += ["assumed, not proved"] if edge.is_assumed else []
        remarks += ["best guess"] if edge.status == "undecided" and edge.completed else []
        remarks += [f"or {count - 1:,} like it, with a copy"] if count > 1 else []
        if settings.method == "exact" and edge.status != "discarded" and edge.gap > settings.tolerance:
            remarks.append(f"gap {edge.gap:.1e}")
        name = edge_name(view.short[edge.u], view.short[edge.v]) + (f"  ({'; '.join(remarks)})" if remarks else "")
        penalty, share = [f"{edge.penalty:.{digits}f}"] * penalised, [chance(confidence)] * settings.confidence
        rows.append((*share, interval(edge.lower, edge.upper, digits), *penalty, amount(edge.n), name))
    header = (*["confidence"] * settings.confidence, "information, nats", *["penalty"] * penalised, "n", "edge")
    return Listing(title, header, rows)


def tree_page(view: TreeView) -> list[str | Listing]:
    shown, digits = shown_edges(view), digits_for(view.having("kept", "undecided"))
    kept, undecided, discarded = (
        [x for x in shown if x.edge.status == each] for each in ("kept", "undecided", "discarded")
    )
    page: list[str | Listing] = [headline(view)]
    if kept:
        page.append(_edge_listing(f"Kept ({len(kept):,}): in the best tree under every prior", kept, view, digits))
    page += filter(None, [confidence_sentence(view.having("kept")), view.advice])
    if undecided:
        total, listed = len(view.having("undecided")), undecided if discarded else undecided[:_MOST_UNDECIDED]
        once = "; those that differ only in the copy used are shown once" if len(undecided) < total else ""
        page.append(
            _edge_listing(f"Undecided ({total:,}): neither proved in nor proved out{once}", listed, view, digits)
        )
        if len(listed) < len(undecided):
            page.append(
                f"{len(undecided) - len(listed):,} more undecided edges are not shown; --json and --out have all."
            )
    if discarded:
        page.append(_edge_listing(f"Discarded ({len(discarded):,})", discarded, view, digits))
    if isolated := view.isolated:
        page.append(f"Isolated ({len(isolated):,}): {', '.join(view.short[name] for name in isolated)}")
    if view.set_aside:
        names = ", ".join(f"{view.short[name]} ({reason})" for name, reason in view.set_aside.items())
        page.append(f"Set aside ({len(view.set_aside):,}): {names}")
    return page


def comparison_page(view: ComparisonView) -> list[str | Listing]:
    full, digits = view.full, digits_for(view.full.edges)
    shown = {each.edge.ends: each for each in shown_edges(full)}
    rows = [
        (
            *[chance(shown[edge.u, edge.v].confidence)] * full.settings.confidence,
            interval(edge.first_order_lower, edge.first_order_upper, digits),
            interval(edge.full_lower, edge.full_upper, digits),
            interval(edge.product_lower, edge.product_upper, digits),
            f"{edge.width_ratio:.3f}",
            edge.full_status,
            edge.product_status + " *" * edge.differs,
            edge_name(full.short[edge.u], full.short[edge.v]) + "  (or a copy)" * (shown[edge.u, edge.v].alike > 1),
        )
        for edge in view.edges
        if (edge.u, edge.v) in shown
    ]
    header = (
        *["confidence"] * full.settings.confidence,
        "first-order",
        "full Δ",
        "product Δ⊗",
        "ratio",
        "under Δ",
        "under Δ⊗",
        "edge",
    )
    title = "Expected information in nats; ratio is the width under Δ⊗ over that under Δ; * marks a changed verdict"
    return [
        headline(full, prior=False),
        *([Listing(title, header, rows, text_columns=3)] if rows else []),
        *filter(None, [confidence_sentence(full.having("kept"))]),
        view.summary,
    ]
