"""From counts to a tree: the screen, the verdicts, the confidence, and the notes on them."""

from dataclasses import replace

from robusttree.analysis.named_edges import edge_columns, edge_list, name_edges, name_groups, pair_indices
from robusttree.analysis.notes import (
    blanks_notes,
    budget_notes,
    copies_notes,
    few_rows_note,
    no_rows_note,
    penalty_note,
    target_notes,
    why_nothing_is_kept,
)
from robusttree.analysis.trees import TreeWithData
from robusttree.analysis.views import TreeView
from robusttree.data.counting.classes import count_by_class
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.recoding import pool_write_ins
from robusttree.data.counting.record import CountRecord
from robusttree.errors import InputError, listed, plural
from robusttree.tree.cluster_likeness import measure_likeness
from robusttree.tree.confidence.draws import Confidence, estimate_confidence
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


def prepare_counts(counts: CountRecord, settings: Settings) -> CountRecord:
    """Check that a tree can be learned, and count by class if there is a target."""
    if counts.by_class is None:
        counts = _spare_named_columns(counts, settings)
        if settings.target is not None:
            counts.position(settings.target, "--target")
    _check_learnable(counts)
    counts = counts if settings.target is None or counts.by_class else count_by_class(counts, settings.target)
    for role in ("require", "forbid"):
        for name in (name for pair in getattr(settings, role) for name in pair):
            counts.position(name, f"--{role}")
    return counts


def _spare_named_columns(counts: CountRecord, settings: Settings) -> CountRecord:
    """A target is never pooled as a write-in, and a column that a constraint names is not set aside as one."""
    constrained = {name for pair in (*settings.require, *settings.forbid) for name in pair} & counts.set_aside.keys()
    if spared := {settings.target, *constrained}.intersection(counts.write_ins):
        counts = pool_write_ins(counts, set(map(str, spared)))
    if settings.target in counts.write_ins:
        limit = counts.options.max_states
        raise InputError(f"--target: {settings.target!r} has more than {limit} classes. Raise --max-states.")
    return counts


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
        return screen_pairs(counts.tables, settings, measure_likeness(counts.tables, counts.kept, clusters))
    except RowsGone as error:
        raise InputError(f"--cluster needs the rows, but {error}. Learn from the file or the frame itself.") from None


def _check_learnable(counts: CountRecord) -> None:
    if len(counts.usable) < 2:
        found = f"only {counts.names[0]!r} is" if counts.names else "none is"
        aside = [f"{name} ({reason})" for name, reason in counts.set_aside.items()]
        hint = (
            f"Set aside: {listed(aside)}." if aside else "If the cells were not split, name the separator with --sep."
        )
        raise InputError(
            f"A tree needs at least two usable columns, but {found} usable in {plural(counts.rows, 'row')}. {hint}"
        )


def learn_tree(
    counts: CountRecord, settings: Settings, searches: Searches | None = None, known: Confidence | None = None
) -> TreeWithData:
    """``searches`` and ``known`` hold work that was done for the other prior set."""
    counts = prepare_counts(counts, settings)
    tables = counts.tables
    searches = searches or Searches(settings, tables)
    pairs = screen_counts(counts, settings)
    groups = find_copies(counts.tables_over_all_classes, pairs, settings)
    pairs = merge_copies(tables, pairs, groups, settings) if settings.merge_copies and groups else pairs
    structure, candidates = build_structure(tables, settings, searches, pairs)
    graph, copied = pairs.graph.subgraph(structure.edges), name_groups(counts, groups)
    bounds = bound_edges(tables, graph, settings, searches, first=structure.completed, known=structure.bounds)
    bounds = widen_to_credible(tables, graph, bounds, settings, structure.reach)
    shares = (known or estimate_confidence(tables, counts.kept, pairs)) if settings.confidence else None
    edges = edge_list(edge_columns(counts, structure, shares, settings, structure.edges, bounds))

    notes = counts.notes + target_notes(tables, counts.rows)
    notes += copies_notes(copied, settings, counts.short)
    notes += _blanks(counts) + _cautions(counts, structure, candidates, settings, searches)
    notes += budget_notes(edges, settings, counts.short)
    if shares and shares.why_no_rows:
        notes.append(no_rows_note(shares.why_no_rows))
    view = TreeView(
        variables=counts.usable,
        edges=edges,
        rows=counts.rows,
        settings=settings,
        set_aside=counts.set_aside,
        notes=notes,
        copies=copied,
        deviations=[] if shares is None else shares.deviation[pair_indices(counts, pairs.graph, edges)].tolist(),
        advice=why_nothing_is_kept(edges, settings, pairs),
    )
    return TreeWithData(counts, structure, shares, view)


def _blanks(counts: CountRecord) -> list[str]:
    if counts.options.missing != "pairwise":
        return []
    tables = replace(counts, by_class=None).tables if counts.by_class else counts.tables
    found = {
        tables.variables[k].name: tables.variables[teller].name
        for k, teller in find_blanks_by_design(tables, counts.rows)
    }
    return blanks_notes([(each.name, found[each.name]) for each in counts.usable if each.name in found], counts.short)


def _cautions(
    counts: CountRecord, structure: Structure, candidates: CandidateBounds, settings: Settings, searches: Searches
) -> list[str]:
    tables, pairs, notes = counts.tables, structure.pairs, []

    def with_rows(pair: int) -> tuple[Pair, float]:
        return name_edges(counts, [pairs.graph.ends(pair)])[0], float(pairs.people[pair])

    if found := find_displacements(structure, candidates):
        notes.append(few_rows_note([(with_rows(each.winner), with_rows(each.loser)) for each in found], counts.short))
    if biased := [pairs.graph.ends(k) for k in lost_to_penalty(tables, structure, candidates, settings, searches)]:
        larger = (max(ends, key=lambda k: tables.sizes[k]) for ends in biased)
        many_valued = [tables.variables[k] for k in larger if tables.sizes[k] > tables.sizes.min()]
        notes.append(penalty_note(name_edges(counts, biased), many_valued, counts.short))
    return notes
