"""The objects that users hold. Their methods hand plain data to ``report``."""

import os
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from robusttree.data.counting.counted import Counts
from robusttree.data.counting.passes import coded_rows
from robusttree.data.formats.sources import parts_of
from robusttree.data.options import LAYOUT_OPTIONS
from robusttree.errors import InputError, check_choice, plural
from robusttree.idm.interval import Array
from robusttree.model.network import Family, families, row_log_likelihoods
from robusttree.report import exports, models
from robusttree.report.edges import all_pairs, edge_frame, edge_list, file_ordered
from robusttree.report.explanation import Explanation, Witness
from robusttree.report.files import EXPORT_SUFFIXES, FIGURE_SUFFIXES, checked_output, write_files
from robusttree.report.pages import as_html, as_text, comparison_page, tree_page
from robusttree.report.views import ComparedEdge, ComparisonView, TreeView
from robusttree.tree.builder import Structure
from robusttree.tree.explain import facts_about
from robusttree.tree.settings import Pair
from robusttree.tree.witness import Found

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes
    from matplotlib.figure import Figure

__all__ = ["Comparison", "Explanation", "Tree"]


@dataclass(frozen=True, eq=False, repr=False)
class Tree:
    """The result of ``learn``. An edge is a pair ``(u, v)`` with ``u`` before ``v`` in file order."""

    counts: Counts
    _structure: Structure
    _view: TreeView

    @property
    def variables(self) -> list[str]:
        """The names of all usable columns, in file order, isolated ones too."""
        return self._view.names

    @property
    def kept(self) -> list[Pair]:
        """The edges that are in the best tree under every prior, strongest first."""
        return [edge.ends for edge in self._view.having("kept")]

    @property
    def undecided(self) -> list[Pair]:
        """The edges that are neither proved to be in the best tree nor proved to be out, strongest first."""
        return [edge.ends for edge in self._view.having("undecided")]

    @property
    def completed(self) -> list[Pair]:
        """The kept edges, plus the undecided ones that the uniform prior chooses: a forest."""
        return [edge.ends for edge in self._view.edges if edge.completed]

    @property
    def isolated(self) -> list[str]:
        """The variables with no kept or undecided edge."""
        return self._view.isolated

    @property
    def notes(self) -> list[str]:
        return self._view.notes_and_advice

    @cached_property
    def edges(self) -> pd.DataFrame:
        """All pairs in file order: u, v, status, reason, lower, upper, n, gap, penalty, completed."""
        return all_pairs(self.counts, self._structure, self._view)

    def __repr__(self) -> str:
        kept, undecided = len(self.kept), len(self.undecided)
        return f"<Tree: {plural(len(self.variables), 'variable')}, {kept:,} kept, {undecided:,} undecided>"

    def __str__(self) -> str:
        return as_text(tree_page(self._view))

    def _repr_html_(self) -> str:
        return as_html([*tree_page(self._view), *(f"Note: {note}" for note in self._view.notes)])

    def explain(self, u: object, v: object) -> Explanation:
        """Say why a pair has its verdict. Print the result, or read its fields."""
        tables, settings = self.counts._tables, self._view.settings
        a, b = (self.counts._position(name, "explain") for name in (u, v))
        if a == b:
            raise InputError(f"explain needs two different columns; got {tables.variables[a].name!r} twice.")
        pair = self._structure.pairs.graph.edge(a, b)
        ends = file_ordered(self.counts, [(a, b)])[0]
        edge = next((each for each in self._view.edges if each.ends == ends), None)
        edge = edge or edge_list(edge_frame(self.counts, self._structure, settings, np.array([pair])))[0]
        facts = facts_about(tables, self._structure, settings, pair)
        return Explanation(
            *ends,
            status=edge.status,
            reason=edge.reason,
            table=self.counts.table(*ends),
            p_value=facts.p_value,
            rivals=file_ordered(self.counts, facts.rivals),
            margin=facts.margin,
            holds_at=facts.holds_at,
            fails_at=facts.fails_at,
            inside=self._witness(facts.inside),
            outside=self._witness(facts.outside),
            path=file_ordered(self.counts, facts.path),
            _edge=edge,
            _settings=settings,
            _level=facts.level,
        )

    def _witness(self, found: Found | None) -> Witness | None:
        if found is None:
            return None
        index = self.counts._tables.index
        parts = [
            (weight, {x.name: dict(zip(x.states, shares[index[x.name]], strict=False)) for x in self._view.variables})
            for weight, shares in zip(found.prior.weights.tolist(), found.prior.factors.tolist(), strict=True)
        ]
        tree, (rival,) = file_ordered(self.counts, found.tree), file_ordered(self.counts, [found.rival])
        return Witness(parts, tree, rival, [name for name in self.variables if index[name] in found.columns])

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the tree and return its axes. Without ``ax``, a new figure shows the intervals beside it."""
        from robusttree.report.figures import sheets

        if ax is None:
            return sheets.tree_sheet(self._view, interactive=True).axes[0]
        sheets.tree_into(ax, self._view)
        return ax

    def plot_matrix(self, ax: "Axes | None" = None) -> "Axes":
        """Draw all pairs as a matrix marked by verdict, and return its axes."""
        from robusttree.report.figures import matrix

        if ax is None:
            return matrix.matrix_sheet(self._view, self._candidates(), interactive=True).axes[0]
        matrix.draw_matrix(ax, self._view, self._candidates())
        return ax

    def _candidates(self) -> Array:
        pairs, order = self._structure.pairs, [self.counts._tables.index[name] for name in self.variables]
        matrix = np.zeros((pairs.graph.size,) * 2, dtype=bool)
        matrix[pairs.graph.u, pairs.graph.v] = matrix[pairs.graph.v, pairs.graph.u] = pairs.candidate
        return matrix[np.ix_(order, order)]

    def to_networkx(self) -> "nx.Graph":
        """Return all variables, and the kept and undecided edges with the fields of ``edges`` as attributes."""
        return exports.networkx_graph(self._view)

    def _network(self, root: object = None, edges: str = "completed") -> list[Family]:
        check_choice("edges", edges, ("completed", "kept"))
        tables = self.counts._tables
        first = [] if root is None else [tables.variables[self.counts._position(root, "root")].name]
        return families(tables, getattr(self, edges), first + self.variables, self._view.settings.s)

    def to_pgmpy(self, root: object = None, edges: str = "completed") -> Any:
        """Return a fitted ``DiscreteBayesianNetwork`` on the ``"completed"`` or the ``"kept"`` edges.

        Arrows point away from ``root``, and in other trees of the forest from their first column. They are not causes.
        The tables are posterior means under the uniform prior, so no probability is zero.
        """
        return models.pgmpy_model(self._network(root, edges), self.variables)

    def conditionals(self, root: object = None, edges: str = "completed") -> pd.DataFrame:
        """Return every entry of the tables of ``to_pgmpy``, with its lower and upper probability over all priors."""
        return models.conditionals_frame(self._network(root, edges))

    def log_likelihood(self, data: Any, root: object = None, edges: str = "completed", **layout: Any) -> float:
        """Return the total log-probability, in nats, of new rows under the network of ``to_pgmpy``.

        ``data`` is a path or a DataFrame. Its values get the stored states and bins, and missing cells are summed out.
        ``layout`` takes the keywords of ``count`` that describe a file, such as ``sep``, and ``weights``.
        """
        for name in layout:
            check_choice("A keyword of log_likelihood", name, LAYOUT_OPTIONS)
        network, total = self._network(root, edges), 0.0
        options = replace(self.counts._options.without_layout(), **layout)
        with parts_of(data) as parts:
            for part in parts:
                for codes, weights in coded_rows(part, [family.variable for family in network], options):
                    total += float((row_log_likelihoods(network, codes) * (1 if weights is None else weights)).sum())
        return total

    def to_json(self, *, all_edges: bool = False) -> str:
        """Return the result as JSON. The same input gives the same text. ``all_edges`` adds the discarded pairs."""
        return exports.tree_json(self._shown(all_edges))

    def save(self, path: str | os.PathLike[str], *, all_edges: bool = False) -> None:
        """Write the file whole or not at all. The suffix chooses: json, csv, graphml, dot, bif, png, svg or pdf."""
        target = checked_output(path, EXPORT_SUFFIXES + FIGURE_SUFFIXES, self.counts._paths)
        write_files({target: self._rendered(target.suffix, all_edges)})

    def _shown(self, all_edges: bool) -> TreeView:
        if not all_edges:
            return self._view
        discarded = edge_list(self.edges[self.edges["status"] == "discarded"])
        return replace(self._view, edges=self._view.edges + discarded)

    def _rendered(self, suffix: str, all_edges: bool = False, *, as_matrix: bool = False) -> bytes:
        suffix = suffix.lower()
        if suffix in FIGURE_SUFFIXES:
            from robusttree.report.figures import canvas, matrix, sheets

            if as_matrix:
                return canvas.figure_bytes(
                    matrix.matrix_sheet(self._view, self._candidates(), interactive=False), suffix
                )
            return canvas.figure_bytes(sheets.tree_sheet(self._view, interactive=False), suffix)
        if suffix == ".bif":
            return models.bif(self._network()).encode()
        if suffix == ".graphml":
            return exports.graphml(self._shown(all_edges))
        writers = {".json": exports.tree_json, ".csv": exports.edges_csv, ".dot": exports.dot, ".gv": exports.dot}
        return writers[suffix](self._shown(all_edges)).encode()


@dataclass(frozen=True, eq=False, repr=False)
class Comparison:
    """The result of ``compare``: one tree under the full simplex Δ, and one under the product set Δ⊗."""

    full: Tree
    product: Tree
    _view: ComparisonView

    @cached_property
    def edges(self) -> pd.DataFrame:
        """The edges that Δ does not discard, with three intervals, Δ⊗'s width over Δ's, and both verdicts."""
        return pd.DataFrame(map(vars, self._view.edges), columns=[field.name for field in fields(ComparedEdge)])

    @property
    def summary(self) -> str:
        """One sentence on how much the choice matters for this data."""
        return self._view.summary

    @property
    def notes(self) -> list[str]:
        return list(self._view.notes)

    def __repr__(self) -> str:
        changed = sum(edge.differs for edge in self._view.edges)
        return f"<Comparison: {plural(len(self._view.edges), 'edge')}, {plural(changed, 'changed verdict')}>"

    def __str__(self) -> str:
        return as_text(comparison_page(self._view))

    def _repr_html_(self) -> str:
        return as_html([*comparison_page(self._view), *(f"Note: {note}" for note in self._view.notes)])

    def plot(self) -> "Figure":
        """Draw both trees on one layout, with the differences marked, beside the paired intervals."""
        from robusttree.report.figures import sheets

        return sheets.comparison_sheet(self._view, interactive=True)

    def to_json(self) -> str:
        return exports.comparison_json(self._view)

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the file whole or not at all. The suffix chooses: json, png, svg or pdf."""
        target = checked_output(path, (".json", *FIGURE_SUFFIXES), self.full.counts._paths)
        write_files({target: self._rendered(target.suffix)})

    def _rendered(self, suffix: str) -> bytes:
        if suffix.lower() == ".json":
            return self.to_json().encode()
        from robusttree.report.figures import canvas, sheets

        return canvas.figure_bytes(sheets.comparison_sheet(self._view, interactive=False), suffix)
