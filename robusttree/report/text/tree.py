"""A tree, as text."""

from collections.abc import Mapping, Sequence

from robusttree.analysis.shown_edges import ShownEdge, shown_edges
from robusttree.analysis.views import Edge, TreeView
from robusttree.defaults import CONFIDENT
from robusttree.errors import plural
from robusttree.report.text.listings import Listing
from robusttree.report.text.numbers import amount_text, chance_text, interval_text
from robusttree.tree.settings import edge_name

_MOST_UNDECIDED = 100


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


def _edge_listing(title: str, edges: list[ShownEdge], view: TreeView, digits: int) -> Listing:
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
        penalty, share = [f"{edge.penalty:.{digits}f}"] * penalised, [chance_text(confidence)] * settings.confidence
        rows.append((*share, interval_text(edge.lower, edge.upper, digits), *penalty, amount_text(edge.n), name))
    header = (*["confidence"] * settings.confidence, "information, nats", *["penalty"] * penalised, "n", "edge")
    return Listing(title, header, rows)


def describe_tree(view: TreeView) -> list[str | Listing]:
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


def confidence_sentence(kept: list[Edge]) -> str | None:
    shares = [edge.confidence for edge in kept if edge.confidence is not None and edge.is_estimated]
    if not shares:
        return None
    firm = sum(share >= CONFIDENT for share in shares)
    proved = "proved " if len(shares) < len(kept) else "kept "
    return (
        f"{firm:,} of {plural(len(shares), proved + 'edge')} {'reaches' if firm == 1 else 'reach'} a confidence of "
        f"{CONFIDENT}, the estimated chance that a far larger sample would give the same edge."
    )
