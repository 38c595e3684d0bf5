"""From counts to the record that a ``Tree`` wraps."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from robusttree.data.counting.counted import Counted
from robusttree.errors import InputError, check_choice, listed, plural
from robusttree.idm.interval import Array
from robusttree.model.network import Family, families
from robusttree.report import sentences
from robusttree.report.edges import edge_columns, edge_list, file_ordered
from robusttree.report.views import Edge, TreeView
from robusttree.tree.builder import Structure, build
from robusttree.tree.cautions import displacements, lost_to_penalty
from robusttree.tree.confidence.draws import Confidence, confidence
from robusttree.tree.confidence.rivals import Rivals
from robusttree.tree.contenders import Candidates
from robusttree.tree.intervals import intervals, widened
from robusttree.tree.searches import Searches
from robusttree.tree.settings import Pair, Settings


@dataclass(frozen=True, eq=False)
class Learned:
    counts: Counted
    structure: Structure
    confidence: Confidence | None
    view: TreeView

    @cached_property
    def rivals(self) -> Rivals | None:
        return None if self.confidence is None else Rivals(self.counts.tables, self.structure.pairs, self.confidence)

    def edges_of(self, pairs: Array) -> list[Edge]:
        """With closed-form bounds."""
        return edge_list(edge_columns(self.counts, self.structure, self.confidence, self.view.settings, pairs))

    def shown(self, all_edges: bool) -> TreeView:
        if not all_edges:
            return self.view
        discarded = self.edges_of(np.flatnonzero(self.structure.having("discarded")))
        return replace(self.view, edges=self.view.edges + discarded)

    def candidate_matrix(self) -> Array:
        """Mark the candidates among all pairs, in file order."""
        pairs, order = self.structure.pairs, [self.counts.tables.index[name] for name in self.view.names]
        matrix = np.zeros((pairs.graph.size,) * 2, dtype=bool)
        matrix[pairs.graph.u, pairs.graph.v] = matrix[pairs.graph.v, pairs.graph.u] = pairs.candidate
        return matrix[np.ix_(order, order)]

    def network(self, root: object = None, edges: str = "completed") -> list[Family]:
        check_choice("edges", edges, ("completed", "kept"))
        tables = self.counts.tables
        first = [] if root is None else [tables.variables[self.counts.position(root, "root")].name]
        chosen = self.view.completed if edges == "completed" else self.view.having("kept")
        return families(tables, [edge.ends for edge in chosen], first + self.view.names, self.view.settings.s)


def _check_learnable(counts: Counted, settings: Settings) -> None:
    if len(counts.names) < 2:
        found = f"only {counts.names[0]!r} is" if counts.names else "none is"
        aside = [f"{name} ({reason})" for name, reason in counts.set_aside.items()]
        hint = (
            f"Set aside: {listed(aside)}." if aside else "If the cells were not split, name the separator with --sep."
        )
        raise InputError(
            f"A tree needs at least two usable columns, but {found} usable in {plural(counts.rows, 'row')}. {hint}"
        )
    for role in ("require", "forbid"):
        for name in (name for pair in getattr(settings, role) for name in pair):
            counts.position(name, f"--{role}")


def learned(
    counts: Counted, settings: Settings, searches: Searches | None = None, known: Confidence | None = None
) -> Learned:
    """``searches`` and ``known`` hold work that was done for the other prior set."""
    _check_learnable(counts, settings)
    tables = counts.tables
    searches = searches or Searches(settings, len(tables.variables))
    structure, candidates = build(tables, settings, searches)
    pairs, graph = structure.pairs, structure.pairs.graph.subgraph(structure.standing)
    bounds = intervals(tables, graph, settings, searches, first=structure.completed, known=structure.bounds)
    bounds = widened(tables, graph, bounds, settings, structure.reach)
    shares = (known or confidence(tables, counts.kept, pairs)) if settings.confidence else None
    edges = edge_list(edge_columns(counts, structure, shares, settings, structure.standing, bounds))

    notes = counts.notes + _cautions(counts, structure, candidates, settings, searches)
    notes += sentences.budget_notes(edges, settings)
    if shares and shares.why_no_rows:
        notes.append(sentences.no_rows_note(shares.why_no_rows))
    view = TreeView(
        variables=counts.usable,
        edges=edges,
        rows=counts.rows,
        settings=settings,
        set_aside=counts.set_aside,
        notes=notes,
        advice=sentences.why_nothing_is_kept(edges, settings, pairs),
    )
    return Learned(counts, structure, shares, view)


def _cautions(
    counts: Counted, structure: Structure, candidates: Candidates, settings: Settings, searches: Searches
) -> list[str]:
    tables, pairs, notes = counts.tables, structure.pairs, []

    def with_rows(pair: int) -> tuple[Pair, float]:
        return file_ordered(counts, [pairs.graph.ends(pair)])[0], float(pairs.n[pair])

    if found := displacements(structure, candidates):
        notes.append(sentences.few_rows_note([(with_rows(each.winner), with_rows(each.loser)) for each in found]))
    if biased := [pairs.graph.ends(k) for k in lost_to_penalty(tables, structure, candidates, settings, searches)]:
        larger = (max(ends, key=lambda k: tables.sizes[k]) for ends in biased)
        many_valued = [tables.variables[k] for k in larger if tables.sizes[k] > tables.sizes.min()]
        notes.append(sentences.penalty_note(file_ordered(counts, biased), many_valued))
    return notes
