"""Which notes a tree gets: the checks for what may have biased it. Their wording is in ``tree_notes``."""

from itertools import chain

import numpy as np

from robusttree.analysis.advice.tree_notes import (
    RARE_BELOW,
    blanks_notes,
    budget_notes,
    copies_notes,
    few_rows_note,
    penalty_note,
    rare_states_note,
    strata_notes,
    target_notes,
)
from robusttree.analysis.named_edges import name_edges
from robusttree.analysis.views import TreeView
from robusttree.analysis.wording.highlights import highlights
from robusttree.arrays import Array
from robusttree.data.counting.record import CountRecord
from robusttree.errors import listed, pasteable
from robusttree.names import Pair
from robusttree.notes import Note
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.screen.blanks import find_blanks_by_design
from robusttree.pairs.screen.candidates import Screen, screen_pairs
from robusttree.tree.verdicts.biases import find_displacements, lost_to_penalty
from robusttree.tree.verdicts.builder import Structure
from robusttree.tree.verdicts.contenders import CandidateBounds
from robusttree.tree.verdicts.searches import Searches

_MANY_ISOLATED = 5
_FAR_MORE_STATES = 4  # times as many
_DRIFTING, _SLOW = 2.5, 0.1  # spans that count as one, and the intraclass correlation of the rows within a span


def tree_notes(
    counts: CountRecord, structure: Structure, view: TreeView, candidates: CandidateBounds, searches: Searches
) -> list[Note]:
    """In the order in which they are shown."""
    tables, settings = counts.tables, view.settings
    if settings.adjust:
        on_classes = strata_notes(tables, counts.rows)
    else:
        on_classes = target_notes(tables, counts.rows, counts.options)
    lost = lost_to_penalty(tables, structure, candidates, settings, searches)
    return [
        *counts.notes,
        *on_classes,
        *copies_notes(view.copies, settings, counts.short, can_merge=counts.options.missing != "any"),
        *follow_up_notes(counts),
        *drift_notes(counts, structure.pairs),
        *few_clusters_notes(counts, structure.pairs, settings.screen, ""),
        *_few_rows_notes(counts, structure, candidates),
        *_many_states_notes(counts, structure.pairs, lost, view),
        *_rare_states_notes(counts, view),
        *budget_notes(view, counts.short),
    ]


def follow_up_notes(counts: CountRecord) -> list[Note]:
    if counts.options.missing not in ("pairwise", "any"):
        return []
    tables = counts.tables_without_target
    best_last = reversed(find_blanks_by_design(tables, counts.rows))
    found = {tables.variables[each.column].name: tables.variables[each.teller].name for each in best_last}
    return blanks_notes([(each.name, found[each.name]) for each in counts.usable if each.name in found], counts.short)


def drift_notes(counts: CountRecord, pairs: Pairs) -> list[Note]:
    if pairs.intraclass is None:
        return []
    drifts = (pairs.intraclass.drift >= _DRIFTING) & (pairs.intraclass.mean >= _SLOW)
    names = [x.name for x, is_one in zip(counts.tables.variables, drifts, strict=True) if is_one]
    if len(names) < 2:
        return []
    text = (
        f"{listed([counts.short[name] for name in names])} drift over the whole time. Such series go together by "
        "chance, so hardly any link between them can be told. Learn from their changes from one time to the next "
        "instead."
    )
    return [Note("drift", text, tuple(names))]


def few_clusters_notes(counts: CountRecord, pairs: Pairs, screen: Screen, job: str) -> list[Note]:
    """A column that differs between clusters is worth little more than their number, but may be linked within them.

    ``job`` is the command to turn to, if it is another.
    """
    clusters, column = counts.tallies.clusters, counts.options.cluster
    if clusters is None or column is None or not clusters.are_few or clusters.keys is None:
        return []
    found, without = (_links_in_a_tree(own) for own in (pairs, screen_pairs(counts.tables, screen)))
    if 2 * found >= without:
        return []
    text = (
        f"The {len(clusters.keys)} clusters are so few, and differ so much, that they cost most of the links: "
        f"{found:,} can be told from chance, against {without:,} if the rows were independent. For the links within "
        f"the clusters, {f'run {job} and ' if job else ''}in place of --cluster pass"
    )
    return [Note("few clusters", text, (column,), pasteable(["--adjust", column]), ".")]


def _links_in_a_tree(pairs: Pairs) -> int:
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import connected_components  # slow to import

    graph, linked = pairs.graph, pairs.linked & (pairs.n > 0)
    matrix = coo_array((np.ones(linked.sum()), (graph.u[linked], graph.v[linked])), shape=(graph.size,) * 2)
    return graph.size - int(connected_components(matrix, directed=False)[0])


def _rare_states_notes(counts: CountRecord, view: TreeView) -> list[Note]:
    """Each rare state adds degrees of freedom and next to no evidence, so such columns can fail the screen."""
    if counts.options.min_count is not None or counts.by_class or len(isolated := view.isolated) < _MANY_ISOLATED:
        return []
    totals = (counts.totals(int(counts.tables.places[counts.tables.index[name]])) for name in isolated)
    rare = [own[(own > 0) & (own < RARE_BELOW)] for own in totals if own.max() >= 2 * RARE_BELOW]
    many = sum(len(own) > 2 and own.sum() >= RARE_BELOW for own in rare)
    return [rare_states_note(many)] if many >= max(_MANY_ISOLATED, len(counts.names) / 8) else []


def _few_rows_notes(counts: CountRecord, structure: Structure, candidates: CandidateBounds) -> list[Note]:
    def with_rows(pair: int) -> tuple[Pair, float]:
        return name_edges(counts, [structure.pairs.graph.ends(pair)])[0], float(structure.pairs.people[pair])

    found = [(with_rows(each.winner), with_rows(each.loser)) for each in find_displacements(structure, candidates)]
    return [few_rows_note(found, counts.short)] if found else []


def _many_states_notes(counts: CountRecord, pairs: Pairs, lost: Array, view: TreeView) -> list[Note]:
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
