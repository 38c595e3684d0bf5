"""The learners that a study sets side by side."""

import operator
import sys
from dataclasses import replace
from functools import cache
from typing import Any

import numpy as np
from scipy.special import xlogy

from robusttree import defaults
from robusttree.analysis.network.options import NetworkOptions
from robusttree.analysis.network.pipeline import learn_whole_network
from robusttree.analysis.screening import screen_counts
from robusttree.arrays import Array
from robusttree.data.counting.blocks import join_small_blocks
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.tables import PairTables
from robusttree.idm.closed_form import TABLE, margins
from robusttree.pairs.all_pairs import per_edge
from robusttree.pairs.graph import Graph
from robusttree.pairs.screen.candidates import Screen
from robusttree.tree.confidence.draws import estimate_confidence
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.builder import Structure, build_structure
from robusttree.tree.verdicts.searches import Searches

Edges = set[frozenset[str]]

LEARNERS = ("chow-liu", "screened", "bootstrap-85", "bootstrap-95", "bare", "robust", "credible", "confident")
NETWORK_LEARNERS = ("network", "network-confident")  # only if a config names them
_REPLICATES = 200
_CREDIBILITY = 0.95


def _empirical_information(tables: Array) -> Array:
    """Given the class, if the tables have that axis."""
    axes, totals = tuple(range(tables.ndim - 1)), tables.sum(axis=TABLE, keepdims=True)
    cells, rows, columns, classes = (xlogy(part, part).sum(axis=axes) for part in (tables, *margins(tables), totals))
    # Rounded, so that equal tables tie on every machine.
    return np.round((cells - rows - columns + classes) / np.maximum(tables.sum(axis=axes), 1), 12)


def _name_edges(tables: PairTables, graph: Graph, chosen: Array) -> Edges:
    return {frozenset(tables.variables[end].name for end in graph.ends(k)) for k in np.flatnonzero(chosen).tolist()}


def chow_liu(counts: CountRecord, significance: float | None = None, ties: np.random.Generator | None = None) -> Edges:
    """The best forest by empirical mutual information, of all pairs or of those that pass the screen."""
    tables = counts.tables
    pairs = screen_counts(counts, Screen(significance, uses_links=False))
    graph = pairs.graph.subgraph(pairs.candidate)
    weights = per_edge(tables, graph, lambda batch, _: (_empirical_information(batch),), 1)[0]
    if ties is not None:
        weights += 1e-13 * ties.random(len(weights))
    return _name_edges(tables, graph, graph.best_forest(weights).holds(graph.u, graph.v))


def bootstrap_shares(counts: CountRecord, graph: Graph, rng: np.random.Generator) -> Array:
    """Return how often each pair is in the Chow–Liu tree of rows, or of whole clusters, drawn with replacement."""
    tables, (rows,) = counts.tables, join_small_blocks(counts.kept.total(list, operator.add), sys.maxsize)
    unit = np.arange(rows.size) if rows.clusters is None else np.unique(rows.clusters, return_inverse=True)[1]
    units = int(unit.max()) + 1
    drawn = rng.multinomial(units, np.full(units, 1 / units), size=_REPLICATES).T.astype(float)[unit]
    drawn = drawn if rows.weights is None else drawn * rows.weights[:, None]
    marks = [
        rows.codes[place] == np.arange(size)[:, None] for place, size in zip(tables.places, tables.sizes, strict=True)
    ]
    weights = np.empty((len(graph.u), _REPLICATES))
    for k in range(len(graph.u)):
        u, v = graph.ends(k)
        weights[k] = _empirical_information(np.tensordot(marks[u][:, None] & marks[v], drawn, axes=1))
    return np.mean([graph.best_forest(column).holds(graph.u, graph.v) for column in weights.T], axis=0)


def build_verdicts(counts: CountRecord, settings: Settings) -> Structure:
    """Run the builder, without closing the intervals that only a report would show."""
    return build_structure(
        counts.tables, settings, Searches(settings, counts.tables), screen_counts(counts, settings.screen)
    )[0]


def _confidence_shares(counts: CountRecord) -> Array:
    return estimate_confidence(counts.tables, counts.kept, screen_counts(counts, Screen())).share


class Learners:
    """All learners on one sample. What several grid points share is computed once."""

    def __init__(self, counts: CountRecord, rng: np.random.Generator) -> None:
        size = len(counts.names)
        self._tables, self._graph = counts.tables, Graph(size, *np.triu_indices(size, 1))
        self._chow_liu = cache(lambda significance: chow_liu(counts, significance))
        self._shares = cache(lambda: bootstrap_shares(counts, self._graph, rng))
        self._confidence = cache(lambda: _confidence_shares(counts))
        self._network = cache(
            lambda confidence: learn_whole_network(counts, NetworkOptions(confidence=confidence)).view
        )
        self._kept = cache(lambda settings: build_verdicts(counts, settings).having("kept"))

    @property
    def pairs(self) -> list[frozenset[str]]:
        names = [variable.name for variable in self._tables.variables]
        return [frozenset((names[u], names[v])) for u, v in zip(self._graph.u, self._graph.v, strict=True)]

    def shares(self, method: str) -> Array:
        """Return the probability that ``"confidence"`` or ``"bootstrap"`` states for each of ``pairs``."""
        if self._graph.size < 2:
            return np.empty(0)
        return self._confidence() if method == "confidence" else self._shares()

    def edges(self, learner: str, settings: Settings) -> Edges:
        if self._graph.size < 2:
            return set()
        if learner in ("chow-liu", "screened"):
            return self._chow_liu(None if learner == "chow-liu" else settings.significance or defaults.SIGNIFICANCE)
        if learner.startswith("bootstrap-"):
            return _name_edges(
                self._tables, self._graph, self._shares() >= int(learner.removeprefix("bootstrap-")) / 100
            )
        if learner in NETWORK_LEARNERS:
            level = defaults.CONFIDENT * (learner == "network-confident")
            return {frozenset(arc.ends) for arc in self._network(bool(level)).confident(level)}
        if learner == "confident":
            return _name_edges(
                self._tables, self._graph, self._kept(settings) & (self._confidence() >= defaults.CONFIDENT)
            )
        changes: dict[str, dict[str, Any]] = {
            "bare": {"significance": None, "credibility": None},
            "robust": {},
            "credible": {"credibility": settings.credibility or _CREDIBILITY},
        }
        return _name_edges(self._tables, self._graph, self._kept(replace(settings, **changes[learner])))
