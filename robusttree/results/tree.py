"""The result of ``learn``."""

import os
import warnings
from dataclasses import replace
from functools import cached_property
from typing import TYPE_CHECKING, Any

import pandas as pd

from robusttree import defaults
from robusttree.analysis.named_edges import all_pairs_frame, findings_frame, frame_of, stored_pairs_frame
from robusttree.analysis.tree.explanation import explain_pair
from robusttree.analysis.tree.findings import forecast_edges
from robusttree.analysis.tree.records import TreeFromFile, TreeWithData, require_data
from robusttree.analysis.views import ExtraLink, Insights, Node, TreeView
from robusttree.data.columns.new_rows import NewRows
from robusttree.data.columns.values import own_values
from robusttree.data.formats.sources import parts_of
from robusttree.data.options import LAYOUT_OPTIONS
from robusttree.errors import InputError, check_choice, check_level, check_positive, listed, plural
from robusttree.model.bin_tables import pgmpy_model, tables_on_bins
from robusttree.model.forest_model import conditionals_frame
from robusttree.model.inference import log_likelihoods
from robusttree.model.nodes import Evidence
from robusttree.names import Pair
from robusttree.report.by_suffix import input_paths, tree_bytes
from robusttree.report.exports.graphs import networkx_graph
from robusttree.report.figures.options import FigureOptions
from robusttree.report.text.listings import as_html
from robusttree.report.text.tree import describe_tree, tree_text
from robusttree.results.counts import Counts
from robusttree.results.explanation import Explanation
from robusttree.results.model import Model
from robusttree.results.wrapper import Wrapper, copied_frame
from robusttree.storage.output_files import EXPORT_SUFFIXES, FIGURE_SUFFIXES, checked_output, write_files
from robusttree.storage.tree_json import write_tree

if TYPE_CHECKING:
    import networkx as nx
    from matplotlib.axes import Axes


class Tree(Wrapper[TreeWithData | TreeFromFile]):
    """The result of ``learn``. An edge is a pair ``(u, v)`` with ``u`` before ``v`` in file order."""

    @cached_property
    def counts(self) -> Counts:
        """The ``Counts`` that the tree was learned from. A tree that was loaded has none."""
        return Counts(replace(require_data(self._record, "counts").counts, by_class=None))

    @property
    def _view(self) -> TreeView:
        return self._record.view

    @property
    def variables(self) -> list[str]:
        """The names of all usable columns, in file order, isolated ones too."""
        return [variable.name for variable in self._view.variables]

    @property
    def target(self) -> str | None:
        """The column that all others also depend on, if there is one. The edges are then links given its value."""
        return self._view.settings.target

    @property
    def kept(self) -> list[Pair]:
        """The edges in the best tree under every prior, among the pairs that pass the screen; the strongest first."""
        return [edge.ends for edge in self._view.having("kept")]

    @property
    def undecided(self) -> list[Pair]:
        """The edges that are neither proved to be in the best tree nor proved to be out, strongest first."""
        return [edge.ends for edge in self._view.having("undecided")]

    @property
    def completed(self) -> list[Pair]:
        """The kept edges, plus the undecided ones that the uniform prior chooses: a forest."""
        return [edge.ends for edge in self._view.completed]

    @property
    def isolated(self) -> list[str]:
        """The variables with no kept or undecided edge."""
        return self._view.isolated

    @property
    def copies(self) -> list[list[str]]:
        """The groups of columns that determine each other, such as a code and its label."""
        return [list(group) for group in self._view.copies]

    @property
    def notes(self) -> list[str]:
        """What reading did to the data, what may bias the tree, and why nothing is kept if that is so."""
        return self._view.notes_and_advice

    @copied_frame
    def edges(self) -> pd.DataFrame:
        """All pairs in file order: u, v, status, reason, lower, upper, n, gap, penalty, completed, confidence, trend.

        A tree that was loaded has only the pairs that were saved.
        """
        tree = self._record
        if isinstance(tree, TreeWithData):
            return all_pairs_frame(tree.counts, tree.structure, tree.confidence, tree.view)
        return stored_pairs_frame(tree.view.edges + tree.discarded, tree.view.names)

    def confident(self, level: float = defaults.CONFIDENT) -> list[Pair]:
        """Return the kept edges whose confidence is at least ``level``, strongest first.

        The confidence estimates the probability that an edge is in the best tree of the population. It is no proof.

        >>> import robusttree as rt
        >>> rt.learn("datasets/vote.csv").confident(0.95)[0]
        ('physician-fee-freeze', 'Class')
        """
        check_level(level)
        self._require_confidence()
        return [edge.ends for edge in self._view.confident(level)]

    def _require_confidence(self) -> None:
        if not self._view.settings.confidence:
            raise InputError("This tree has no confidences. Learn it again with confidence=True.")

    def _insights(self, what: str) -> Insights:
        if self._view.insights is None:
            raise InputError(f"This result was saved by an early release, without {what}. Learn from the data again.")
        return self._view.insights

    def findings(self, level: float = defaults.CONFIDENT) -> pd.DataFrame:
        """Return what each edge of ``confident(level)`` says, as a plain ``sentence`` and its parts.

        Of the rows whose column ``when`` is ``when_state``, the ``share`` has ``then_state`` in the column ``then``; of
        the pair's other rows, ``share_otherwise`` has. With a target, ``within`` is the class that this is about. It is
        the table's most striking cell, so the shares describe these rows and are no estimates. Where few people are in
        it, ``when_states`` and ``then_states`` list the neighbouring answers that are taken with it. A level of 0 gives
        all kept edges, even without confidences.

        >>> import robusttree as rt
        >>> print(rt.learn("datasets/penguins.csv").findings().sentence[1])
        Of the 68 with species “Chinstrap”, 100% have island “Dream”, against 20% of the other 276.
        """
        check_level(level)
        self._insights("findings")
        if level:
            self._require_confidence()
        return findings_frame(self._view.findings_of(self._view.confident(level)), has_classes=self.target is not None)

    @copied_frame
    def nodes(self) -> pd.DataFrame:
        """A row for each column but a target, by name.

        ``degree`` counts its kept edges, and ``expected_degree`` adds up the confidences of all its pairs.
        ``explained`` is the information of its strongest edge over its own entropy, from 0 to 1.
        """
        frame = frame_of(Node, self._insights("nodes").nodes).set_index("name").rename_axis("column").astype(float)
        frame.insert(0, "degree", list(map(self._view.degrees.__getitem__, frame.index)))
        return frame

    @copied_frame
    def extra_links(self) -> pd.DataFrame:
        """The pairs outside the tree that no one or two neighbouring columns explain. They are tested, not proved.

        ``information`` is the least that is left of a link, in nats, once the columns ``given`` are known; ``p_value``
        and ``n`` are that test's. The frame is empty too if they were not looked for, as with a target.
        """
        return frame_of(ExtraLink, self._view.extra_links).astype({"information": float, "p_value": float})

    def forecast(self, rows: float) -> int:
        """Return about how many edges would be kept with a confidence of 0.95 if the data had this many rows.

        >>> import robusttree as rt
        >>> tree = rt.learn("datasets/vote.csv")
        >>> len(tree.confident()), tree.forecast(2000)
        (3, 7)
        """
        check_positive("rows", rows)
        self._require_confidence()
        tree = require_data(self._record, "forecast")
        assert tree.confidence is not None
        today = tree.counts.lines if tree.counts.options.survey_weights else tree.counts.rows
        return forecast_edges(tree.counts, tree.structure, tree.confidence, rows / today)

    def __repr__(self) -> str:
        kept, undecided = len(self.kept), len(self.undecided)
        return f"<Tree: {plural(len(self.variables), 'variable')}, {kept:,} kept, {undecided:,} undecided>"

    def __str__(self) -> str:
        return tree_text(self._view)

    def _repr_html_(self) -> str:
        return as_html([*describe_tree(self._view), *(f"Note: {note}" for note in self._view.notes)])

    def explain(self, u: object, v: object) -> Explanation:
        """Return the ``Explanation`` of a pair's verdict. Print it, or read its fields.

        >>> import robusttree as rt
        >>> rt.learn("datasets/penguins.csv").explain("year", "sex").reason
        'not significant'
        """
        fields, context = explain_pair(require_data(self._record, "explain"), u, v)
        return Explanation(**vars(fields), _context=context)

    def plot(
        self, ax: "Axes | None" = None, *, tree_only: bool = False, width: float | None = None, caption: bool = True
    ) -> "Axes":
        """Draw the tree and return its axes. Without ``ax``, a new figure shows the intervals beside it.

        For a paper, ``tree_only`` leaves those out, ``width`` is in centimetres, and ``caption`` can be turned off.
        """
        from robusttree.report.figures import sheets

        look = FigureOptions(tree_only=tree_only, width=width, caption=caption)
        if ax is None:
            return sheets.tree_sheet(self._view, look, interactive=True).axes[0]
        sheets.tree_into(ax, self._view, look)
        return ax

    def plot_matrix(self, ax: "Axes | None" = None) -> "Axes":
        """Draw all pairs as a matrix marked by verdict, and return its axes."""
        from robusttree.report.figures import matrix

        if ax is None:
            return matrix.matrix_sheet(self._view, self._record.candidate_matrix(), interactive=True).axes[0]
        matrix.draw_matrix(ax, self._view, self._record.candidate_matrix())
        return ax

    def to_networkx(self, *, with_extra_links: bool = False) -> "nx.Graph":
        """Return all variables, and the kept and undecided edges with the fields of ``edges`` as attributes.

        ``with_extra_links`` adds those, with the attribute ``extra_link``.
        """
        return networkx_graph(self._view, self._view.extra_links if with_extra_links else ())

    def to_pgmpy(self, root: object = None, edges: str = "completed") -> Any:
        """Return a fitted ``DiscreteBayesianNetwork`` on the ``"completed"`` or the ``"kept"`` edges.

        Arrows point away from ``root``, and in other trees of the forest from their first column. They are not causes.
        The tables are posterior means under the uniform prior, so no probability is zero. Its states are text; those of
        ``model().to_pgmpy()`` are the data's own values.
        """
        network = require_data(self._record, "to_pgmpy").network(root, edges)
        if typed := [each.name for each in network.variables if any(not isinstance(x, str) for x in own_values(each))]:
            warnings.warn(
                f"This network's states are text, but the data has numbers or truth values in {listed(typed, 3)}, "
                "which pgmpy will not match with them. tree.model().to_pgmpy() has the data's own values.",
                stacklevel=2,
            )
        return pgmpy_model(tables_on_bins(network), self.variables, lambda variable: variable.states)

    def model(self, edges: str = "completed", *, calibrate: bool = True) -> Model:
        """Return the network on the ``"completed"`` or the ``"kept"`` edges, to predict, impute and sample with.

        With a target, its probabilities are calibrated. ``calibrate=False`` gives its own, which are too sure.
        """
        return Model(require_data(self._record, "A model").model(edges, calibrate=calibrate))

    def conditionals(self, root: object = None, edges: str = "completed") -> pd.DataFrame:
        """Return every entry of the tables of ``to_pgmpy``, with its lower and upper probability over all priors."""
        tree = require_data(self._record, "conditionals")
        return conditionals_frame(tree.network(root, edges), tree.counts.tables, self._view.settings.s)

    def log_likelihood(self, data: Any, root: object = None, edges: str = "completed", **layout: Any) -> float:
        """Return the total log-probability, in nats, of new rows under the network of ``to_pgmpy``.

        ``data`` is a path or a DataFrame. Its values get the stored states and bins, and missing cells are summed out.
        ``layout`` takes the keywords of ``count`` that describe a file, such as ``sep``, and ``weights``.
        """
        for name in layout:
            check_choice("A keyword of log_likelihood", name, LAYOUT_OPTIONS)
        tree, total = require_data(self._record, "log_likelihood"), 0.0
        network = tree.network(root, edges)
        new = NewRows(network.variables, replace(tree.counts.options.for_new_rows(), **layout), strict=True)
        with parts_of(data, new.options) as parts:
            for part in parts:
                chunks = new.read(part)
                new.require_all()
                for chunk in chunks:
                    weights = 1 if chunk.rows.weights is None else chunk.rows.weights
                    total += float((log_likelihoods(network, Evidence.of(chunk.codes)) * weights).sum())
        return total

    def to_json(self, *, all_edges: bool = False) -> str:
        """Return the result as JSON. The same input gives the same text. ``all_edges`` adds the discarded pairs."""
        return write_tree(self._record.shown(all_edges))

    def save(
        self,
        path: str | os.PathLike[str],
        *,
        all_edges: bool = False,
        with_extra_links: bool = False,
        tree_only: bool = False,
        width: float | None = None,
        caption: bool = True,
    ) -> None:
        """Write the file whole or not at all, and return nothing.

        The suffix chooses: html, json, csv, graphml, dot or bif; or png, svg or pdf, which take the options of
        ``plot``. ``with_extra_links`` adds those to csv, graphml and dot.
        """
        look = FigureOptions(tree_only=tree_only, width=width, caption=caption)
        target = checked_output(path, EXPORT_SUFFIXES + FIGURE_SUFFIXES, input_paths(self._record))
        write_files({target: tree_bytes(self._record, target.suffix, look, all_edges, with_extra_links)})
