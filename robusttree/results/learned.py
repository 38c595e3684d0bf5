"""From counts to the record that a ``Tree`` wraps."""

from dataclasses import dataclass, replace
from functools import cached_property
from math import comb

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.classes import count_by_class
from robusttree.data.counting.record import CountRecord
from robusttree.data.labels import column_name
from robusttree.errors import InputError, check_choice, listed, plural
from robusttree.model.network import Network, direct_edges, fit_network
from robusttree.report import sentences
from robusttree.report.edges import edge_columns, edge_list, file_ordered, file_ordered_groups, pair_indices
from robusttree.report.model_json import Fitted
from robusttree.report.views import Edge, TreeView
from robusttree.tree.confidence.draws import Confidence, estimate_confidence
from robusttree.tree.confidence.rivals import Rivals
from robusttree.tree.screen.candidates import screen_pairs
from robusttree.tree.screen.copies import find_copies, merge_copies
from robusttree.tree.settings import Pair, Settings
from robusttree.tree.verdicts.biases import find_displacements, lost_to_penalty
from robusttree.tree.verdicts.builder import Reason, Structure, build_structure
from robusttree.tree.verdicts.contenders import CandidateBounds
from robusttree.tree.verdicts.intervals import bound_edges, widen_to_credible
from robusttree.tree.verdicts.searches import Searches


@dataclass(frozen=True, eq=False)
class Stored:
    """A tree that was loaded: it has its edges, and no counts."""

    view: TreeView
    discarded: list[Edge]

    @classmethod
    def of(cls, view: TreeView) -> "Stored":
        return cls(replace(view, edges=view.having("kept", "undecided")), view.having("discarded"))

    @property
    def has_all_pairs(self) -> bool:
        return len(self.view.edges) + len(self.discarded) == comb(len(self.view.names), 2)

    def shown(self, all_edges: bool) -> TreeView:
        if all_edges and not self.has_all_pairs:
            raise needs_data("Listing the discarded pairs")
        return replace(self.view, edges=self.view.edges + self.discarded) if all_edges else self.view

    def candidate_matrix(self) -> Array | None:
        if not self.has_all_pairs:
            return None
        place = {name: k for k, name in enumerate(self.view.names)}
        matrix = np.zeros((len(place),) * 2, dtype=bool)
        for edge in self.view.edges + [each for each in self.discarded if each.reason == Reason.BEATEN_BY_A_PATH.text]:
            matrix[place[edge.u], place[edge.v]] = matrix[place[edge.v], place[edge.u]] = True
        return matrix


def needs_data(what: str) -> InputError:
    return InputError(
        f"{what} needs the data, which a result file does not hold. Learn from the data again; "
        "to predict later, also save a model, with --model or tree.model().save."
    )


def with_data(tree: "Learned | Stored", what: str) -> "Learned":
    if isinstance(tree, Stored):
        raise needs_data(what)
    return tree


@dataclass(frozen=True, eq=False)
class Learned:
    counts: CountRecord  # given the target, if there is one
    structure: Structure
    confidence: Confidence | None
    view: TreeView

    @cached_property
    def _rivals(self) -> Rivals:
        return Rivals(self.counts.tables, self.structure.pairs, self.confidence)

    def likely_rival(self, ends: Pair) -> Edge | None:
        rival = self._rivals.likeliest(self.structure.pairs.graph.edge(*(self.counts.tables.index[x] for x in ends)))
        return None if rival is None else self.edges_of(np.array([rival]))[0]

    def table(self, ends: Pair) -> Array:
        return self.counts.tables.table(*(self.counts.tables.index[name] for name in ends))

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

    def network(self, root: object = None, edges: str = "completed") -> Network:
        check_choice("edges", edges, ("completed", "kept"))
        tables, is_target = self.counts.tables, root is not None and column_name(root) == self.view.settings.target
        first = [] if root is None or is_target else [tables.variables[self.counts.position(root, "root")].name]
        chosen = self.view.completed if edges == "completed" else self.view.having("kept")
        return fit_network(
            tables, direct_edges((edge.ends for edge in chosen), first + self.view.names), self.view.settings.s
        )

    def model(self, edges: str = "completed") -> Fitted:
        names = tuple(variable.name for variable in self.view.variables)
        return Fitted(self.network(edges=edges), names, self.counts.options.for_new_rows(), self.counts.paths)


def prepared(counts: CountRecord, settings: Settings) -> CountRecord:
    """Check that a tree can be learned, and count by class if there is a target."""
    if settings.target is not None and counts.by_class is None:
        counts.position(settings.target, "--target")
    _check_learnable(counts)
    counts = counts if settings.target is None or counts.by_class else count_by_class(counts, settings.target)
    for role in ("require", "forbid"):
        for name in (name for pair in getattr(settings, role) for name in pair):
            counts.position(name, f"--{role}")
    return counts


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


def learned(
    counts: CountRecord, settings: Settings, searches: Searches | None = None, known: Confidence | None = None
) -> Learned:
    """``searches`` and ``known`` hold work that was done for the other prior set."""
    counts = prepared(counts, settings)
    tables = counts.tables
    searches = searches or Searches(settings, tables)
    pairs = screen_pairs(tables, settings)
    groups = find_copies(tables, counts.joint, pairs)
    pairs = merge_copies(tables, pairs, groups, settings) if settings.merge_copies and groups else pairs
    structure, candidates = build_structure(tables, settings, searches, pairs)
    graph, copied = pairs.graph.subgraph(structure.edges), file_ordered_groups(counts, groups)
    bounds = bound_edges(tables, graph, settings, searches, first=structure.completed, known=structure.bounds)
    bounds = widen_to_credible(tables, graph, bounds, settings, structure.reach)
    shares = (known or estimate_confidence(tables, counts.kept, pairs)) if settings.confidence else None
    edges = edge_list(edge_columns(counts, structure, shares, settings, structure.edges, bounds))

    notes = counts.notes + sentences.target_notes(tables, counts.rows)
    notes += sentences.copies_notes(copied, settings, counts.short)
    notes += _cautions(counts, structure, candidates, settings, searches)
    notes += sentences.budget_notes(edges, settings, counts.short)
    if shares and shares.why_no_rows:
        notes.append(sentences.no_rows_note(shares.why_no_rows))
    view = TreeView(
        variables=counts.usable,
        edges=edges,
        rows=counts.rows,
        settings=settings,
        set_aside=counts.set_aside,
        notes=notes,
        copies=copied,
        deviations=[] if shares is None else shares.deviation[pair_indices(counts, pairs.graph, edges)].tolist(),
        advice=sentences.why_nothing_is_kept(edges, settings, pairs),
    )
    return Learned(counts, structure, shares, view)


def _cautions(
    counts: CountRecord, structure: Structure, candidates: CandidateBounds, settings: Settings, searches: Searches
) -> list[str]:
    tables, pairs, notes = counts.tables, structure.pairs, []

    def with_rows(pair: int) -> tuple[Pair, float]:
        return file_ordered(counts, [pairs.graph.ends(pair)])[0], float(pairs.n[pair])

    if found := find_displacements(structure, candidates):
        notes.append(
            sentences.few_rows_note([(with_rows(each.winner), with_rows(each.loser)) for each in found], counts.short)
        )
    if biased := [pairs.graph.ends(k) for k in lost_to_penalty(tables, structure, candidates, settings, searches)]:
        larger = (max(ends, key=lambda k: tables.sizes[k]) for ends in biased)
        many_valued = [tables.variables[k] for k in larger if tables.sizes[k] > tables.sizes.min()]
        notes.append(sentences.penalty_note(file_ordered(counts, biased), many_valued, counts.short))
    return notes
