"""From counts to a tree: the screen, the verdicts, the confidence, and the notes on them."""

from dataclasses import replace
from itertools import chain

from robusttree.analysis.findings import gather_insights, highlights
from robusttree.analysis.gap_costs import weigh_gaps
from robusttree.analysis.named_columns import prepare_counts
from robusttree.analysis.named_edges import edge_columns, edge_list, name_edges, name_groups, pair_indices
from robusttree.analysis.notes import (
    RARE_BELOW,
    blanks_notes,
    budget_notes,
    copies_notes,
    few_rows_note,
    no_rows_note,
    penalty_note,
    rare_states_note,
    strata_notes,
    target_notes,
    why_nothing_is_kept,
)
from robusttree.analysis.trees import TreeWithData
from robusttree.analysis.views import TreeView
from robusttree.arrays import Array
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.record import CountRecord
from robusttree.data.threads import one_thread_for_products
from robusttree.errors import InputError
from robusttree.tree.cluster_likeness import measure_likeness
from robusttree.tree.confidence.draws import estimate_confidence
from robusttree.tree.pairs import Pairs
from robusttree.tree.screen.blanks import find_blanks_by_design
from robusttree.tree.screen.candidates import screen_pairs
from robusttree.tree.screen.copies import find_copies, merge_copies
from robusttree.tree.settings import Pair, Settings
from robusttree.tree.verdicts.biases import find_displacements, lost_to_penalty
from robusttree.tree.verdicts.builder import Structure, build_structure
from robusttree.tree.verdicts.contenders import CandidateBounds
from robusttree.tree.verdicts.intervals import bound_edges, widen_to_credible
from robusttree.tree.verdicts.searches import Searches

_MANY_ISOLATED = 5
_FAR_MORE_STATES = 4  # times as many


def screen_counts(counts: CountRecord, settings: Settings) -> Pairs:
    """Run the screen, allowing for the clusters if there are any."""
    if (clusters := counts.tallies.clusters) is None:
        return screen_pairs(counts.tables, settings)
    if clusters.keys is not None and len(clusters.keys) + min(clusters.lacking, len(clusters.keys)) < 2:
        found = "only one value" if len(clusters.keys) else "no value"
        raise InputError(
            f"--cluster: the column {counts.options.cluster!r} has {found}. It takes at least two clusters."
        )
    try:
        return screen_pairs(counts.tables, settings, measure_likeness(counts.tables, counts.coded_rows, clusters))
    except RowsGone as error:
        raise InputError(f"--cluster needs the rows, but {error}. Learn from the file or the frame itself.") from None


@one_thread_for_products
def learn_tree(
    counts: CountRecord, settings: Settings, searches: Searches | None = None, known: TreeWithData | None = None
) -> TreeWithData:
    """``searches`` and ``known`` hold work that was done for the other prior set."""
    counts, settings = prepare_counts(counts, settings)
    tables = counts.tables
    searches = searches or Searches(settings, tables)
    pairs = screen_counts(counts, settings)
    groups = find_copies(counts.tables_over_all_classes, pairs, settings)
    pairs = merge_copies(tables, pairs, groups, settings) if settings.merge_copies and groups else pairs
    structure, candidates = build_structure(tables, settings, searches, pairs)
    graph, copied = pairs.graph.subgraph(structure.edges), name_groups(counts, groups)
    bounds = bound_edges(tables, graph, settings, searches, first=structure.completed, known=structure.bounds)
    bounds = widen_to_credible(tables, graph, bounds, settings, structure.reach)
    shares = (
        known.confidence
        if known
        else estimate_confidence(tables, counts.coded_rows, pairs)
        if settings.confidence
        else None
    )
    edges = edge_list(edge_columns(counts, structure, shares, settings, structure.edges, bounds))

    insights, skipped = (
        (known.view.insights, []) if known else gather_insights(counts, structure, shares, edges, settings)
    )
    covered, gap_advice = weigh_gaps(tables, structure, candidates, settings, counts.short)
    view = TreeView(
        variables=[variable for variable in counts.usable if variable.name not in settings.adjust],
        edges=edges,
        rows=counts.rows,
        settings=settings,
        set_aside=counts.set_aside,
        notes=[],
        insights=insights,
        copies=copied,
        deviations=[] if shares is None else shares.deviation[pair_indices(counts, pairs.graph, edges)].tolist(),
        advice=" ".join(filter(None, [why_nothing_is_kept(edges, settings, pairs, bool(covered)), gap_advice])) or None,
        covered_gaps=covered,
    )
    notes = counts.notes + (
        strata_notes(tables, counts.rows) if settings.adjust else target_notes(tables, counts.rows, counts.options)
    )
    notes += copies_notes(copied, settings, counts.short, can_merge=counts.options.missing != "any")
    notes += _blanks(counts) + _few_rows(counts, structure, candidates)
    notes += _many_states(counts, pairs, lost_to_penalty(tables, structure, candidates, settings, searches), view)
    notes += _rare_states(counts, view)
    notes += budget_notes(view, counts.short)
    if shares and shares.why_no_rows:
        notes.append(no_rows_note(shares.why_no_rows))
    return TreeWithData(counts, structure, shares, replace(view, notes=notes + skipped))


def _blanks(counts: CountRecord) -> list[str]:
    if counts.options.missing not in ("pairwise", "any"):
        return []
    tables = replace(counts, by_class=None).tables if counts.by_class else counts.tables
    found = {
        tables.variables[k].name: tables.variables[teller].name
        for k, teller in find_blanks_by_design(tables, counts.rows)
    }
    return blanks_notes([(each.name, found[each.name]) for each in counts.usable if each.name in found], counts.short)


def _rare_states(counts: CountRecord, view: TreeView) -> list[str]:
    """Each rare state adds degrees of freedom and next to no evidence, so such columns can fail the screen."""
    if counts.options.min_count is not None or counts.by_class or len(isolated := view.isolated) < _MANY_ISOLATED:
        return []
    totals = (counts.totals(int(counts.tables.places[counts.tables.index[name]])) for name in isolated)
    rare = [own[(own > 0) & (own < RARE_BELOW)] for own in totals if own.max() >= 2 * RARE_BELOW]
    many = sum(len(own) > 2 and own.sum() >= RARE_BELOW for own in rare)
    return [rare_states_note(many)] if many >= max(_MANY_ISOLATED, len(counts.names) / 8) else []


def _few_rows(counts: CountRecord, structure: Structure, candidates: CandidateBounds) -> list[str]:
    def with_rows(pair: int) -> tuple[Pair, float]:
        return name_edges(counts, [structure.pairs.graph.ends(pair)])[0], float(structure.pairs.people[pair])

    found = [(with_rows(each.winner), with_rows(each.loser)) for each in find_displacements(structure, candidates)]
    return [few_rows_note(found, counts.short)] if found else []


def _many_states(counts: CountRecord, pairs: Pairs, lost: Array, view: TreeView) -> list[str]:
    """``lost`` are the kept pairs that a penalty would remove. Many states get a note only if a finding is concerned.

    It is if it would be lost itself, or if one of its columns wins other edges by having far more states.
    """
    tables, stated = counts.tables, [(each.u, each.v) for each in highlights(view).findings]
    edges, concerned = name_edges(counts, map(pairs.graph.ends, lost)), {}
    if all(tables.sizes[tables.index[name]] == tables.sizes.min() for ends in edges for name in ends):
        return [penalty_note(edges, None, counts.short)] if edges else []
    for ends in edges:
        fewer, more = sorted((tables.variables[tables.index[name]] for name in ends), key=lambda x: len(x.states))
        is_far_more = len(more.states) >= _FAR_MORE_STATES * len(fewer.states)
        if len(more.states) > tables.sizes.min() and (ends in stated or (is_far_more and more.name in chain(*stated))):
            concerned[ends] = more
    return [penalty_note(list(concerned), next(iter(concerned.values())), counts.short)] if concerned else []
