"""The search for a network as an estimator in pgmpy's manner."""

from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from robusttree import defaults
from robusttree.analysis.network.options import MOST_COLUMNS, NetworkOptions, knowledge_of
from robusttree.analysis.network.pipeline import learn_whole_network
from robusttree.analysis.rows.new_rows import coded_chunks, new_rows_reader
from robusttree.api import count_for
from robusttree.classifier import as_frame
from robusttree.data.counting.record import CountRecord
from robusttree.data.formats.frames import arrow_table
from robusttree.data.labels import column_name, unique_names
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, check_choice, check_column
from robusttree.network.search import fixed_directions
from robusttree.results.network import Network
from robusttree.results.wrapper import record_of

_READING = ("bins", "missing", "also_na", "categorical", "numeric", "order", "min_count")
_DESIGN = ("weights", "survey_weights", "cluster", "time")
_FEWEST_COMPLETE = 20  # rows to score


class NetworkSearch(BaseEstimator):
    """The options are those of ``learn_network``. ``X`` may hold text, measurements and missing cells as they are.

    ``expert_knowledge`` is pgmpy's ``ExpertKnowledge``, whose edges have a direction. After ``fit``, ``causal_graph_``
    is pgmpy's ``DAG``, or its ``PDAG`` if ``return_type`` is ``"pdag"``. Every column is one node, a constant one too.
    ``adjacency_matrix_`` has a row for each parent, and ``network_`` is the ``Network``: None if no two columns vary.

    >>> import pandas as pd
    >>> import robusttree as rt
    >>> search = rt.NetworkSearch(tiers=["species", "island"]).fit(pd.read_csv("datasets/penguins.csv"))
    >>> search.causal_graph_.has_edge("species", "island")
    True
    """

    def __init__(
        self,
        *,
        tiers: Any = (),
        require: Any = (),
        forbid: Any = (),
        confidence: bool = True,
        expert_knowledge: Any = None,
        return_type: str = "dag",
        bins: Any = defaults.BINS,
        missing: str = "pairwise",
        also_na: Any = (),
        categorical: Any = (),
        numeric: Any = (),
        order: Any = (),
        min_count: int | None = None,
        weights: Any = None,
        survey_weights: Any = None,
        cluster: Any = None,
        time: Any = None,
    ) -> None:
        self.tiers = tiers
        self.require = require
        self.forbid = forbid
        self.confidence = confidence
        self.expert_knowledge = expert_knowledge
        self.return_type = return_type
        self.bins = bins
        self.missing = missing
        self.also_na = also_na
        self.categorical = categorical
        self.numeric = numeric
        self.order = order
        self.min_count = min_count
        self.weights = weights
        self.survey_weights = survey_weights
        self.cluster = cluster
        self.time = time

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        tags.input_tags.allow_nan = tags.input_tags.categorical = tags.input_tags.string = tags.input_tags.sparse = True
        return tags

    def fit(self, X: Any, y: object = None) -> "NetworkSearch":
        """Learn the network of all columns of ``X``, and return the estimator."""
        from pgmpy.base import DAG

        check_choice("return_type", self.return_type, ("dag", "pdag"))
        frame = _as_frame(X)
        if frame.columns.has_duplicates:
            repeated = frame.columns[frame.columns.duplicated()][0]
            raise InputError(f"X has two columns named {repeated!r}, and a graph needs a name for each. Rename one.")
        labels = dict(zip(unique_names(list(map(column_name, frame.columns)))[0], frame.columns, strict=True))
        options = self._options(list(labels))
        reading = {name: getattr(self, name) for name in _READING + _DESIGN}
        reading |= {"tick_boxes": False, "named": frozenset(labels)}
        counts = count_for(frame.set_axis(list(labels), axis=1), reading, options.of_tree, width=MOST_COLUMNS)
        self.network_ = Network(learn_whole_network(counts, options)) if len(counts.names) > 1 else None
        arcs = [] if self.network_ is None else [(labels[u], labels[v]) for u, v in self.network_.confident(0)]
        self._dag = graph = DAG()
        graph.add_nodes_from(frame.columns)
        graph.add_edges_from(arcs)
        self.causal_graph_ = graph if self.return_type == "dag" else _cpdag(graph, counts, options, labels)
        marks = [[int(self.causal_graph_.has_edge(u, v)) for v in frame.columns] for u in frame.columns]
        self.adjacency_matrix_ = pd.DataFrame(marks, frame.columns, frame.columns)
        self.feature_names_in_, self.n_features_in_ = np.asarray(frame.columns, dtype=object), frame.shape[1]
        return self

    def _options(self, names: list[str]) -> NetworkOptions:
        options = NetworkOptions(self.tiers, self.require, self.forbid, self.confidence)
        if (expert := self.expert_knowledge) is None:
            return options
        required, forbidden, space = (
            {(column_name(u), column_name(v)) for u, v in arcs}
            for arcs in (expert.required_edges, expert.forbidden_edges, expert.search_space)
        )
        for name in sorted({name for arc in required | forbidden | space for name in arc}):
            check_column(name, names, "expert_knowledge")
        forbidden |= set(permutations(names, 2)) - space - required if space else set()
        tiers = tuple(tuple(tier) for tier in expert.temporal_order if len(tier))
        if tiers and options.tiers:
            raise InputError("Give either tiers or the temporal_order of expert_knowledge, not both.")
        arcs = tuple(sorted(required)), tuple(sorted(forbidden))
        return replace(options, tiers=tiers or options.tiers, required_arcs=arcs[0], forbidden_arcs=arcs[1])

    def score(self, X: Any = None, true_graph: Any = None, metric: Any = None) -> Any:
        """Return one of pgmpy's metrics, or the one of this name, of the graph against data or against a true graph.

        pgmpy's metrics take no missing cells. So they get the complete rows, or if those are few, all rows. A
        missing cell is then copied from a random row, which weakens links and makes none.
        """
        from pgmpy.metrics import get_metrics

        check_is_fitted(self, "causal_graph_")
        if X is None and true_graph is None:
            raise InputError("score needs X or true_graph.")
        if metric is None or isinstance(metric, str):
            default = {"requires_true_graph" if X is None else "requires_data": True, "is_default": True}
            if not (found := get_metrics(**({"name": metric} if metric else default))):
                raise InputError(f"pgmpy has no metric {metric!r}.")
            metric = found[0]()
        if X is None:
            return metric.evaluate(true_causal_graph=true_graph, est_causal_graph=self.causal_graph_)
        frame, graph = self._to_score(_as_frame(X)), self.causal_graph_.copy()
        if self.return_type == "pdag":  # the metrics take a DAG, and all those of a PDAG imply the same of the data
            graph = self._dag.copy()
        graph.remove_nodes_from([node for node in self.feature_names_in_ if node not in frame])
        return metric.evaluate(frame, graph)

    def _to_score(self, frame: pd.DataFrame) -> pd.DataFrame:
        """Return rows with no missing cell. A column that the network does not use is left out if it has any."""
        if absent := [name for name in self.feature_names_in_ if name not in frame]:
            raise InputError(f"X has no column {absent[0]!r}.")
        if self.network_ is None:
            return frame.dropna(axis=1)
        model, frame = record_of(self.network_.model()), frame[list(self.feature_names_in_)]
        labels = dict(zip(unique_names(list(map(column_name, frame.columns)))[0], frame.columns, strict=True))
        named = frame.set_axis(list(labels), axis=1)
        named = named[[name for name in named if name in model.names or named[name].notna().all()]]
        (chunk,) = coded_chunks(new_rows_reader(model, "warn", {}), named)
        is_missing = named.isna()
        is_missing[list(model.network.index)] |= np.array(chunk.codes).T == -1
        is_complete = ~is_missing.any(axis=1).to_numpy()
        if is_complete.sum() >= min(_FEWEST_COMPLETE, len(named)):
            return named[is_complete].rename(columns=labels)
        rng, filled = np.random.default_rng(0), {}
        for name, cells in named.items():
            gaps = is_missing[name].to_numpy(bool)
            donors = rng.choice(np.flatnonzero(~gaps), len(gaps)) if not gaps.all() else 0
            filled[labels[name]] = cells.array.take(np.where(gaps, donors, np.arange(len(gaps))))
        return pd.DataFrame(filled)


def _as_frame(X: Any) -> pd.DataFrame:
    """The columns of an array are named as pgmpy names them."""
    if isinstance(X, pd.DataFrame):
        return X
    if hasattr(X, "__arrow_c_stream__"):
        return arrow_table(X).to_pandas()
    return as_frame(X, ReadOptions()).add_prefix("x")


def _cpdag(graph: Any, counts: CountRecord, options: NetworkOptions, labels: dict[str, Any]) -> Any:
    """The arcs that neither the data nor the knowledge fixes lose their direction."""
    from pgmpy.base import PDAG

    fixed = set()
    if graph.edges:
        nodes = [labels[variable.name] for variable in counts.tables.variables]
        parents = [list(map(nodes.index, graph.predecessors(node))) for node in nodes]
        marks = fixed_directions(parents, knowledge_of(counts, options).certain)
        fixed = {(nodes[u], nodes[v]) for v, u in np.argwhere(marks)}
    cpdag = PDAG([arc for arc in graph.edges if arc in fixed], [arc for arc in graph.edges if arc not in fixed])
    cpdag.add_nodes_from(graph)
    return cpdag
