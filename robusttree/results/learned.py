"""From counts to the record that a ``Tree`` wraps."""

from dataclasses import dataclass, replace

import numpy as np

from robusttree.data.counting.counted import Counted
from robusttree.errors import InputError, check_choice, listed, plural
from robusttree.idm.interval import Array
from robusttree.model.network import Family, families
from robusttree.report import sentences
from robusttree.report.edges import edge_columns, edge_list, file_ordered
from robusttree.report.views import TreeView
from robusttree.tree.builder import Structure, build, lost_to_penalty
from robusttree.tree.intervals import intervals, widened
from robusttree.tree.searches import Searches
from robusttree.tree.settings import Settings


@dataclass(frozen=True, eq=False)
class Learned:
    counts: Counted
    structure: Structure
    view: TreeView

    def shown(self, all_edges: bool) -> TreeView:
        if not all_edges:
            return self.view
        pairs = np.flatnonzero(self.structure.having("discarded"))
        discarded = edge_list(edge_columns(self.counts, self.structure, self.view.settings, pairs))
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


def learned(counts: Counted, settings: Settings, searches: Searches | None = None) -> Learned:
    _check_learnable(counts, settings)
    tables = counts.tables
    searches = searches or Searches(settings, len(tables.variables))
    structure, candidates = build(tables, settings, searches)
    pairs, graph = structure.pairs, structure.pairs.graph.subgraph(structure.standing)
    bounds = intervals(tables, graph, settings, searches, first=structure.completed, known=structure.bounds)
    bounds = widened(tables, graph, bounds, settings, structure.reach)
    edges = edge_list(edge_columns(counts, structure, settings, structure.standing, bounds))

    notes = counts.notes + sentences.budget_notes(edges, settings)
    if biased := [
        pairs.graph.ends(pair) for pair in lost_to_penalty(tables, structure, candidates, settings, searches)
    ]:
        many_valued = [tables.variables[max(ends, key=lambda k: tables.sizes[k])] for ends in biased]
        notes.append(sentences.penalty_note(file_ordered(counts, biased), many_valued))
    view = TreeView(
        variables=counts.usable,
        edges=edges,
        rows=counts.rows,
        settings=settings,
        set_aside=counts.set_aside,
        notes=notes,
        advice=sentences.why_nothing_is_kept(edges, settings, pairs),
    )
    return Learned(counts, structure, view)
