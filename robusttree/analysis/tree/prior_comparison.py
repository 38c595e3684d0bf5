"""From counts to the record that a ``Comparison`` wraps."""

from dataclasses import dataclass, replace

import numpy as np

from robusttree.analysis.named_columns import prepare_counts, refuse_with_any_gaps
from robusttree.analysis.named_edges import pair_indices
from robusttree.analysis.tree.pipeline import learn_tree
from robusttree.analysis.tree.records import TreeFromFile, TreeWithData
from robusttree.analysis.views import ComparedEdge, ComparisonView
from robusttree.analysis.wording.summaries import comparison_summary
from robusttree.arrays import Array
from robusttree.data.counting.record import CountRecord
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.intervals import Intervals, bound_edges
from robusttree.tree.verdicts.searches import Searches


@dataclass(frozen=True, eq=False)
class PriorComparison:
    full: TreeWithData | TreeFromFile
    product: TreeWithData | TreeFromFile
    view: ComparisonView


def compare_priors(counts: CountRecord, settings: Settings) -> PriorComparison:
    refuse_with_any_gaps(
        counts, "compare", "pairs with missing cells have the same bounds under both prior sets. Use learn"
    )
    counts, settings = prepare_counts(counts, settings)
    tables, searches = counts.tables, Searches(settings, counts.tables)
    full = learn_tree(counts, replace(settings, prior="full"), searches)
    product = learn_tree(counts, replace(settings, prior="product"), searches, full)
    graph, edges = full.structure.pairs.graph, full.view.edges
    chosen = pair_indices(counts, graph, edges)
    completed = np.array([edge.completed for edge in edges], dtype=bool)
    paper, wide, narrow = (
        bound_edges(tables, graph.subgraph(chosen), each, searches, completed)
        for each in (replace(settings, method="first-order"), full.view.settings, product.view.settings)
    )
    narrow = replace(narrow, lower=np.maximum(narrow.lower, wide.lower), upper=np.minimum(narrow.upper, wide.upper))
    ratios, product_status = _width_ratio(narrow, wide), {edge.ends: edge.status for edge in product.view.edges}
    rows = [
        ComparedEdge(
            u=edge.u,
            v=edge.v,
            first_order_lower=float(paper.lower[k]),
            first_order_upper=float(paper.upper[k]),
            full_lower=float(wide.lower[k]),
            full_upper=float(wide.upper[k]),
            product_lower=float(narrow.lower[k]),
            product_upper=float(narrow.upper[k]),
            width_ratio=float(ratios[k]),
            gap=float(max(wide.gap[k], narrow.gap[k])),
            full_status=edge.status,
            product_status=product_status.get(edge.ends, "discarded"),
            confidence=edge.confidence,
        )
        for k, edge in enumerate(edges)
    ]
    notes = list(dict.fromkeys(full.view.notes + product.view.notes))
    view = ComparisonView(
        full=full.view,
        product=product.view,
        edges=rows,
        summary=comparison_summary(rows, counts.short),
        notes=notes,
    )
    return PriorComparison(full, product, view)


def _width_ratio(narrow: Intervals, wide: Intervals) -> Array:
    """A difference that lies within the gaps is no evidence that one set gives the narrower interval."""
    saved = wide.width - narrow.width
    return 1 - np.divide(saved, wide.width, out=np.zeros_like(saved), where=saved > 2 * wide.gap)
