"""The search for a network as an estimator in pgmpy's manner."""

from dataclasses import replace
from itertools import permutations
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator
from sklearn.utils.validation import check_is_fitted

from robusttree.analysis.network.options import MOST_COLUMNS, NetworkOptions, knowledge_of
from robusttree.analysis.network.pipeline import learn_whole_network
from robusttree.api import count_for
from robusttree.data.counting.record import CountRecord
from robusttree.data.formats.frames import arrow_table
from robusttree.data.labels import column_name, unique_names
from robusttree.errors import InputError, check_choice, check_column
from robusttree.network.column_sets import set_of
from robusttree.network.search import fixed_arcs
from robusttree.results.network import Network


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
    ) -> None:
        self.tiers = tiers
        self.require = require
        self.forbid = forbid
        self.confidence = confidence
        self.expert_knowledge = expert_knowledge
        self.return_type = return_type

    def fit(self, X: Any, y: object = None) -> "NetworkSearch":
        """Learn the network of all columns of ``X``, and return the estimator."""
        from pgmpy.base import DAG

        check_choice("return_type", self.return_type, ("dag", "pdag"))
        frame = _as_frame(X)
        labels = dict(zip(unique_names(list(map(column_name, frame.columns)))[0], frame.columns, strict=True))
        options = self._options(list(labels))
        reading = {"tick_boxes": False, "named": frozenset(labels)}
        counts = count_for(frame.set_axis(list(labels), axis=1), reading, options.of_tree, width=MOST_COLUMNS)
        self.network_ = Network(learn_whole_network(counts, options)) if len(counts.names) > 1 else None
        arcs = [] if self.network_ is None else [(labels[u], labels[v]) for u, v in self.network_.confident(0)]
        graph = DAG()
        graph.add_nodes_from(frame.columns)
        graph.add_edges_from(arcs)
        self.causal_graph_ = graph if self.return_type == "dag" else _pattern(graph, counts, options, labels)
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
        """Return one of pgmpy's metrics, or the one of this name, of the graph against data or against a true graph."""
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
        return metric.evaluate(_as_frame(X), self.causal_graph_)


def _as_frame(X: Any) -> pd.DataFrame:
    """The columns of an array are named as pgmpy names them."""
    if isinstance(X, np.ndarray | list):
        return pd.DataFrame(X).add_prefix("x")
    return X if isinstance(X, pd.DataFrame) else arrow_table(X).to_pandas()


def _pattern(graph: Any, counts: CountRecord, options: NetworkOptions, labels: dict[str, Any]) -> Any:
    """The arcs that neither the data nor the knowledge fixes lose their direction."""
    from pgmpy.base import PDAG

    fixed = set()
    if graph.edges:
        nodes = [labels[variable.name] for variable in counts.tables.variables]
        parents = [set_of(map(nodes.index, graph.predecessors(node))) for node in nodes]
        fixed = {(nodes[u], nodes[v]) for u, v in fixed_arcs(parents, knowledge_of(counts, options))}
    pattern = PDAG([arc for arc in graph.edges if arc in fixed], [arc for arc in graph.edges if arc not in fixed])
    pattern.add_nodes_from(graph)
    return pattern
