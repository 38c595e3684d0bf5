"""From counts to a tree: the screen, the verdicts, the confidence, the findings and the notes."""

from dataclasses import replace

from robusttree.analysis.advice.missing_costs import weigh_gaps
from robusttree.analysis.advice.tree_cautions import tree_notes
from robusttree.analysis.advice.tree_notes import no_rows_note, why_nothing_is_kept
from robusttree.analysis.named_columns import prepare_counts
from robusttree.analysis.named_edges import edge_columns, edge_list, name_groups, pair_indices
from robusttree.analysis.screening import screen_counts
from robusttree.analysis.tree.findings import gather_insights
from robusttree.analysis.tree.records import TreeWithData
from robusttree.analysis.views import TreeView
from robusttree.data.counting.record import CountRecord
from robusttree.data.threads import one_thread_for_products
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.screen.copies import find_copies, merge_copies
from robusttree.tree.confidence.draws import Confidence, estimate_confidence
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.builder import Structure, build_structure
from robusttree.tree.verdicts.contenders import CandidateBounds
from robusttree.tree.verdicts.intervals import Intervals, bound_edges, widen_to_credible
from robusttree.tree.verdicts.searches import Searches


@one_thread_for_products()
def learn_tree(
    counts: CountRecord, settings: Settings, searches: Searches | None = None, known: TreeWithData | None = None
) -> TreeWithData:
    """``searches`` and ``known`` hold work that was done for the other prior set."""
    counts, settings = prepare_counts(counts, settings)
    searches = searches or Searches(settings, counts.tables)
    pairs, copies = _screen(counts, settings)
    structure, candidates = build_structure(counts.tables, settings, searches, pairs)
    intervals = _intervals(counts, structure, settings, searches)
    confidence = known.confidence if known else _confidence(counts, pairs, settings)
    view = _view(counts, structure, candidates, intervals, confidence, copies, settings)
    tree = _with_insights(TreeWithData(counts, structure, confidence, view), known)
    notes = tree_notes(counts, structure, tree.view, candidates, searches)
    if confidence and confidence.why_no_rows:
        notes.append(no_rows_note(confidence.why_no_rows))
    return replace(tree, view=replace(tree.view, notes=notes + tree.view.notes))


def _screen(counts: CountRecord, settings: Settings) -> tuple[Pairs, list[list[int]]]:
    """Return the pairs, and the groups of variables that are copies of each other."""
    pairs = screen_counts(counts, settings.screen)
    copies = find_copies(counts.tables_over_all_classes, pairs, settings.screen)
    if settings.merge_copies and copies:
        pairs = merge_copies(counts.tables, pairs, copies, settings.screen)
    return pairs, copies


def _intervals(counts: CountRecord, structure: Structure, settings: Settings, searches: Searches) -> Intervals:
    """Of the kept and the undecided edges."""
    tables, graph = counts.tables, structure.pairs.graph.subgraph(structure.edges)
    intervals = bound_edges(
        tables, graph, settings, searches.after_the_verdicts(), first=structure.completed, known=structure.bounds
    )
    return widen_to_credible(tables, graph, intervals, settings, structure.reach)


def _confidence(counts: CountRecord, pairs: Pairs, settings: Settings) -> Confidence | None:
    return estimate_confidence(counts.tables, counts.coded_rows, pairs) if settings.confidence else None


def _view(
    counts: CountRecord,
    structure: Structure,
    candidates: CandidateBounds,
    intervals: Intervals,
    confidence: Confidence | None,
    copies: list[list[int]],
    settings: Settings,
) -> TreeView:
    """The results by name, as yet without insights and notes."""
    pairs = structure.pairs
    edges = edge_list(edge_columns(counts, structure, confidence, settings, structure.edges, intervals))
    covered, gap_advice = weigh_gaps(counts.tables, structure, candidates, settings, counts.short)
    advice = filter(None, [why_nothing_is_kept(edges, settings, pairs, bool(covered)), gap_advice])
    deviations = [] if confidence is None else confidence.deviation[pair_indices(counts, pairs.graph, edges)].tolist()
    return TreeView(
        variables=[variable for variable in counts.usable if variable.name not in settings.adjust],
        edges=edges,
        rows=counts.rows,
        settings=settings,
        set_aside=counts.set_aside,
        notes=[],
        copies=name_groups(counts, copies),
        deviations=deviations,
        advice=" ".join(advice) or None,
        covered_gaps=covered,
        people=counts.people,
        clustered=counts.options.grouping is not None,
    )


def _with_insights(tree: TreeWithData, known: TreeWithData | None) -> TreeWithData:
    view = tree.view
    if known:
        return replace(tree, view=replace(view, insights=known.view.insights))
    insights, skipped = gather_insights(tree.counts, tree.structure, tree.confidence, view.edges, view.settings)
    return replace(tree, view=replace(view, insights=insights, notes=skipped))
