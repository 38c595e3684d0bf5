"""A comparison of the two prior sets, as text."""

from robusttree.analysis.shown_edges import shown_edges
from robusttree.analysis.views import ComparisonView
from robusttree.names import edge_name
from robusttree.report.text.listings import Listing
from robusttree.report.text.numbers import confidence_text, digits_for, interval_text
from robusttree.report.text.summaries import confidence_sentence, headline


def describe_comparison(view: ComparisonView) -> list[str | Listing]:
    full, digits = view.full, digits_for(view.full.edges)
    shown = {each.edge.ends: each for each in shown_edges(full)}
    rows = [
        (
            *([confidence_text(shown[edge.u, edge.v].confidence)] if full.settings.confidence else []),
            interval_text(edge.first_order_lower, edge.first_order_upper, digits),
            interval_text(edge.full_lower, edge.full_upper, digits),
            interval_text(edge.product_lower, edge.product_upper, digits),
            f"{edge.width_ratio:.3f}",
            edge.full_status,
            edge.product_status + (" *" if edge.differs else ""),
            edge_name(full.short[edge.u], full.short[edge.v])
            + ("  (or a copy)" if shown[edge.u, edge.v].alike > 1 else ""),
        )
        for edge in view.edges
        if (edge.u, edge.v) in shown
    ]
    header = (
        *(["confidence"] if full.settings.confidence else []),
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
