"""The partial order: edge e dominates edge f if its weight is the greater under every prior.

Every test here is sufficient, not necessary. The cheap ones come first, and a search runs only if they leave it open.
"""

from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.contenders import Contenders
from robusttree.tree.verdicts.measure import measure_of
from robusttree.tree.verdicts.searches import Searches

TIE = 1e-13  # weights closer than this may differ by rounding alone


@dataclass(frozen=True)
class _ByState:
    """For each state of one of an edge's columns: its linear bounds, and its extreme values at vertices."""

    low: Array
    high: Array
    least: Array
    greatest: Array


class Dominance:
    def __init__(self, tables: PairTables, edges: Contenders, settings: Settings, searches: Searches) -> None:
        self.edges, self.searches = edges, searches
        self._tables, self._settings, self._measure = tables, settings, measure_of(tables)
        self._around: dict[int, tuple[Array, Array]] = {}
        # Credible intervals allow for sampling noise, which a shared prior does not cancel.
        self._shares_priors = settings.credibility is None
        self.cut_short = False  # set when a budget leaves a comparison open

    def unbeaten_detour(self, edge: int, prior: str) -> list[int] | None:
        """Return a path around the edge on which it dominates nothing. If there is none, the edge is kept."""
        edges = self.edges
        beaten = edges.lower[edge] > edges.upper + TIE
        open_question = self._could_dominate(edge, slice(None), edge)
        return edges.graph.detour(
            edge, ~beaten & ~open_question, ~beaten, lambda other: not self.dominates(edge, other, prior), self._pay
        )

    def beating_detour(self, edge: int, kept: Array, prior: str) -> list[int] | None:
        """Return a path around the edge on which all are kept or dominate it. If there is one, it is discarded."""
        edges = self.edges
        sure = kept | (edges.lower > edges.upper[edge] + TIE) & ~edges.screened_out
        open_question = self._could_dominate(slice(None), edge, edge) & ~edges.screened_out
        open_question[self._behind_at_a_vertex(edge)] = False
        return edges.graph.detour(
            edge, sure, open_question, lambda other: self.dominates(other, edge, prior), self._pay
        )

    def _pay(self) -> None:
        self.searches.pay_for_pass(len(self.edges.pair))

    def _could_dominate(self, e: int | slice, f: int | slice, single: int) -> Array:
        edges = self.edges
        apart = edges.inner_lower[e] > edges.inner_upper[f]
        sharing = edges.graph.touching(single) | (self._tables.target is not None)
        sharing &= ~(edges.has_gaps[e] | edges.has_gaps[f])
        return (edges.typical[e] > edges.typical[f]) & (apart | (sharing & self._shares_priors))

    def dominates(self, e: int, f: int, prior: str) -> bool:
        edges = self.edges
        if edges.lower[e] > edges.upper[f] + TIE:
            return True
        if edges.required[f]:
            return False
        shared = self._shared_column(e, f)
        threshold = float(edges.penalty[e] - edges.penalty[f]) + TIE
        if self._plane_lead(e, f, shared) > threshold:
            return True
        if self._settings.method != "exact":
            return False
        if self.searches.allowance <= 0:
            self.cut_short = True
            return False
        if shared is not None:
            if np.min(self._by_state(e, shared).least - self._by_state(f, shared).greatest) <= threshold:
                return False  # some vertex is a counterexample
            lead = self.searches.lead(self._table(e, shared), self._table(f, shared), prior, threshold)
            if lead.bound > threshold or lead.value <= threshold:
                return lead.bound > threshold
            self.cut_short |= lead.value - lead.bound > self._settings.tolerance
        return bool(edges.inner_lower[e] > edges.inner_upper[f]) and self._intervals_apart(e, f, prior)

    def proved_lead(self, e: int, f: int, prior: str) -> float:
        """Return the best lower bound that these tests give on the weight of ``e`` less that of ``f``."""
        edges, exact = self.edges, self._settings.method == "exact"
        leads = [edges.lower[e] - edges.upper[f]]
        if exact:
            leads.append(self._exact_lower(e, prior)[0] - self._exact_upper(f, prior)[0])
        shared, threshold = self._shared_column(e, f), float(edges.penalty[e] - edges.penalty[f])
        leads.append(self._plane_lead(e, f, shared) - threshold)
        if shared is not None:
            for goal in (None, threshold + TIE) if exact else ():
                leads.append(
                    self.searches.lead(self._table(e, shared), self._table(f, shared), prior, goal).bound - threshold
                )
        return float(max(leads))

    def _shared_column(self, e: int, f: int) -> int | None:
        shared = set(self.edges.graph.ends(e)) & set(self.edges.graph.ends(f))
        has_gaps = self.edges.has_gaps[e] or self.edges.has_gaps[f]  # then only whole intervals are compared
        return shared.pop() if shared and self._shares_priors and not has_gaps else None

    def _table(self, edge: int, row_variable: int | None = None) -> Array:
        u, v = self.edges.graph.ends(edge)
        return self._tables.table(v, u) if row_variable == v else self._tables.table(u, v)

    def _plane_lead(self, e: int, f: int, shared: int | None) -> float:
        """Edges see the same prior on a shared column and on the target, so their linear bounds compare by state."""
        if shared is not None:
            return float(np.min(self._by_state(e, shared).low - self._by_state(f, shared).high))
        if self._tables.target is None:
            return -np.inf
        ahead, behind = (self._by_state(edge, self.edges.graph.ends(edge)[0]) for edge in (e, f))
        return float(np.min(ahead.low.min(axis=0) - behind.high.max(axis=0)))

    def _by_state(self, edge: int, shared: int) -> _ByState:
        own, values = self._edges_at(shared)
        return _ByState(*values[own.searchsorted(edge)])

    def _edges_at(self, column: int) -> tuple[Array, Array]:
        """Return a column's edges, and for each the fields of ``_ByState``."""
        if column not in self._around:
            graph, s, places, parts = self.edges.graph, self._settings.s, [], []
            own = np.flatnonzero((graph.u == column) | (graph.v == column))
            others = np.where(graph.u[own] == column, graph.v[own], graph.u[own])
            for chosen, batch in self._tables.batches(np.full_like(others, column), others):
                (low, high) = self._measure.first_order_planes(batch, s)
                values = self._measure.vertex_information(batch, s)
                places.append(chosen)
                parts.append(
                    np.moveaxis(
                        np.array([low.min(axis=1), high.max(axis=1), values.min(axis=1), values.max(axis=1)]), -1, 0
                    )
                )
            self._around[column] = own, np.concatenate(parts)[np.concatenate(places).argsort()]
        return self._around[column]

    def _behind_at_a_vertex(self, edge: int) -> Array:
        """Return the edges that share a column with this one, and are not ahead of it under some prior on one cell."""
        edges, found = self.edges, [np.empty(0, np.intp)]
        for column in edges.graph.ends(edge) if self._shares_priors and not edges.has_gaps[edge] else ():
            own, values = self._edges_at(column)
            leads = (_ByState(*values.swapaxes(0, 1)).least - self._by_state(edge, column).greatest).reshape(
                len(own), -1
            )
            found.append(
                own[(leads.min(axis=1) <= edges.penalty[own] - edges.penalty[edge] + TIE) & ~edges.has_gaps[own]]
            )
        return np.concatenate(found)

    def _exact_lower(self, edge: int, prior: str) -> tuple[float, float]:
        if self.edges.has_gaps[edge]:
            return self.edges.lower[edge], self.edges.lower[edge]
        found, shift = self.searches.least(self._table(edge), prior), self.edges.reach[edge] + self.edges.penalty[edge]
        return found.bound - shift, found.value - shift

    def _exact_upper(self, edge: int, prior: str) -> tuple[float, float]:
        if self.edges.has_gaps[edge]:
            return self.edges.upper[edge], self.edges.upper[edge]
        found = self.searches.greatest(self._table(edge), prior)
        shift = self.edges.reach[edge] - self.edges.penalty[edge]
        return shift - found.bound, shift - found.value

    def _intervals_apart(self, e: int, f: int, prior: str) -> bool:
        lower, inner_lower = self._exact_lower(e, prior)
        if lower > self.edges.upper[f] + TIE or inner_lower <= self.edges.inner_upper[f]:
            return bool(lower > self.edges.upper[f] + TIE)
        upper, inner_upper = self._exact_upper(f, prior)
        self.cut_short |= lower <= upper and inner_lower > inner_upper + 2 * self._settings.tolerance
        return bool(lower > upper + TIE)
