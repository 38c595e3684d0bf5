"""The two records that a ``Tree`` can wrap: one with the data that it was learned from, and one from a file."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import compress
from math import comb

import numpy as np

from robusttree.analysis.named_columns import standing_for
from robusttree.analysis.named_edges import edge_columns, edge_list
from robusttree.analysis.views import Edge, TreeView
from robusttree.analysis.wording.edge_tables import EdgeTable, edge_tables
from robusttree.arrays import Array
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.row_sample import sample_rows
from robusttree.data.labels import column_name
from robusttree.data.threads import one_thread_for_products
from robusttree.errors import InputError, check_choice
from robusttree.model.fitted_model import FittedModel, ModelKind
from robusttree.model.follow_ups import find_follow_ups
from robusttree.model.forest_model import direct_edges, fit_network, tree_counts
from robusttree.model.nodes import BayesNet
from robusttree.model.outside_columns import outside_columns
from robusttree.model.score import Score
from robusttree.model.score_fitting import fit_score
from robusttree.names import Pair
from robusttree.pairs.all_pairs import Pairs
from robusttree.printing import warn
from robusttree.tree.confidence.draws import Confidence
from robusttree.tree.confidence.rivals import Rivals
from robusttree.tree.verdicts.builder import Reason, Structure


@dataclass(frozen=True, eq=False)
class TreeFromFile:
    """A tree that was loaded: it has its edges, and no counts."""

    view: TreeView
    discarded: list[Edge]

    @classmethod
    def of(cls, view: TreeView) -> "TreeFromFile":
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


def require_data(tree: "TreeWithData | TreeFromFile", what: str) -> "TreeWithData":
    if isinstance(tree, TreeFromFile):
        raise needs_data(what)
    return tree


@dataclass(frozen=True, eq=False)
class TreeWithData:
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

    def tables_of(self, edges: Sequence[Edge]) -> list[EdgeTable]:
        return edge_tables(self.counts, edges, self.view.settings)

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

    def _chosen(self, edges: str) -> list[Pair]:
        check_choice("edges", edges, ("completed", "kept"))
        return [edge.ends for edge in (self.view.completed if edges == "completed" else self.view.having("kept"))]

    def _roots(self, column: object) -> list[str]:
        """A column that is in reserve has no edge, so it changes no direction."""
        counts, names = self.counts, standing_for(self.counts, column)
        if names[0] in counts.set_aside and any(names[0] == variable.name for variable, _ in counts.reserves):
            return []
        return [counts.tables.variables[counts.position(name, "root")].name for name in names]

    def network(self, root: object = None, edges: str = "completed") -> BayesNet:
        if self.view.settings.adjust:
            raise InputError(
                "A model or a network does not apply with --adjust, whose columns are not in the tree. "
                "Learn without it, or with --target."
            )
        tables, is_target = self.counts.tables, root is not None and column_name(root) == self.view.settings.target
        first = [] if root is None or is_target else self._roots(root)
        parents = direct_edges(self._chosen(edges), first + self.view.names)
        return fit_network(tables, parents, self.view.settings.s, self.counts.rows)

    def model(self, edges: str = "completed", *, calibrate: bool = True) -> FittedModel:
        names, score = tuple(variable.name for variable in self.view.variables), None
        network = self.network(edges=edges)
        if calibrate and self.view.settings.target is not None:
            try:
                score = weigh_terms(self.counts, self.structure.pairs, self._chosen(edges))
            except RowsGone as error:
                warn(f"The model's probabilities are too sure. Calibrating needs the rows: {error}.")
        outside = outside_columns(self.counts.reserves, network.variables, self.counts.set_aside)
        options, target = self.counts.options.for_new_rows(), self.view.settings.target
        return FittedModel(
            kind=ModelKind.TREE,
            network=network,
            names=names,
            options=options,
            paths=self.counts.paths,
            score=score,
            outside=outside,
            target=target,
            follow_ups=tuple(x for x in find_follow_ups(self.counts, {}) if {x.column, x.teller} <= {*network.index}),
            counted=tree_counts(network, self.counts.tables, self.view.settings.s, self.counts.rows),
        )


@one_thread_for_products()
def weigh_terms(counts: CountRecord, pairs: Pairs, edges: Sequence[Pair]) -> Score:
    """Raises ``RowsGone`` if the rows cannot be had.

    An edge that fails the screen gets no term. It was chosen to fit these rows, which leaving one out cannot undo.
    """
    index = counts.tables.index
    places = [pairs.graph.edge(index[u], index[v]) for u, v in edges]
    edges = list(compress(edges, (pairs.linked | pairs.required)[places]))
    rows = sample_rows(counts.kept, counts.lines, np.append(counts.tables.places, counts.tables.target_place))
    worth = float(pairs.worth.sum() / pairs.people.sum()) if pairs.people.any() else 1.0
    return fit_score(counts.tables, edges, rows, worth)
