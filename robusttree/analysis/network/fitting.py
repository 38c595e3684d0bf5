"""From the rows of the search to the network's model."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

import numpy as np
from scipy.special import entr

from robusttree.analysis.network.measurements import Measurements
from robusttree.analysis.samples import design_of, sample_notes
from robusttree.arrays import Array, Floats
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.record import CountRecord
from robusttree.data.threads import one_thread_for_products, ordered_map
from robusttree.model.additive_fit import fit_terms_to, in_cells
from robusttree.model.answer_rates import AnswerRates, find_answer_rates
from robusttree.model.bases import LevelledColumn, basis_of
from robusttree.model.conditionals import Fitted, fit_conditionals
from robusttree.model.fitted_model import FittedModel, ModelKind
from robusttree.model.follow_ups import FollowUp, find_follow_ups, unknown_to
from robusttree.model.nodes import BayesNet
from robusttree.model.outside_columns import outside_columns
from robusttree.model.pair_checks import PairTable, drawn_towards_pairs
from robusttree.model.reliability import Observed
from robusttree.names import Pair
from robusttree.network.candidates import PairFacts
from robusttree.network.links import Links
from robusttree.network.scored_rows import ScoredRows
from robusttree.notes import Note
from robusttree.pairs.all_pairs import Pairs

_MOST_NEIGHBOURS = 16  # the strongest
_MANY_MISSING = 0.05  # of a column's cells
_WORK, _ENOUGH_ROWS = 2_000_000, 10_000  # rows times coefficients; past both, a sample says how well a fit explains


@dataclass(frozen=True, eq=False)
class Training:
    """The rows of a network, in each form that some stage needs. Columns go by their index in the tables.

    The search, the links' strengths and the model all start from this, so they share one sample and one filling.
    """

    counts: CountRecord
    pairs: Pairs
    facts: PairFacts
    sample: Block  # all rows, or a sample of a long table
    rows: ScoredRows  # the same, with heavy rows split
    split: Block  # those rows before they were scored
    donors: Array  # [column, row]: the row whose cell fills it, or itself
    fitted: Fitted = field(default_factory=dict)

    @property
    def sample_notes(self) -> list[Note]:
        return sample_notes(self.counts, self.sample, "network")

    @property
    def values(self) -> Mapping[str, Array]:
        """Of the measurements, as the kept rows hold them."""
        return self.split.values

    @cached_property
    def links(self) -> Links:
        return Links(
            self.rows, self.rows.filled_from(self.donors), design_of(self.counts, self.split), self.facts.effect
        )

    @cached_property
    def _measurements(self) -> Measurements:
        return Measurements(
            self.counts.tables, self.rows.states, self.values, self.rows.row_weights, self.facts.linked_strength
        )

    @cached_property
    def _follow_ups(self) -> tuple[FollowUp, ...]:
        levels = {self.counts.tables.variables[k].name: own for k, (own, _) in self._measurements.levelled.items()}
        return self._measurements.with_blank_levels(find_follow_ups(self.counts, levels))

    def fit(
        self, kind: ModelKind, arcs: list[Pair], joining: list[Pair], settled: frozenset[Pair], target: str | None
    ) -> FittedModel:
        """Return the model of these arcs, with all that it needs to answer questions about new rows.

        ``joining`` are further arcs, in place of hidden nodes. A column takes its strongest, while it has room.
        ``settled`` are the arcs that ``do`` may rely on. A learned network is drawn towards its links' own tables where
        it misses them. A user's DAG is not: where it differs from those, that is what it claims.
        """
        counts = self.counts
        parents: dict[int, list[int]] = {k: [] for k in counts.tables.index.values()}
        for parent, child in arcs:
            parents[counts.tables.index[child]].append(counts.tables.index[parent])
        more = [(counts.tables.index[parent], counts.tables.index[child]) for parent, child in joining]
        for u, v in sorted(more, key=lambda arc: -self.facts.strength[arc]):
            if u not in parents[v] and len(parents[v]) < _MOST_NEIGHBOURS:
                parents[v].append(u)
        network, columns = self.fit_columns(parents)
        if kind is ModelKind.NETWORK:
            network = drawn_towards_pairs(network, self._pair_tables(network), self._follow_ups)
        return FittedModel(
            network=network,
            names=tuple(variable.name for variable in counts.usable),
            options=counts.options.for_new_rows(),
            paths=counts.paths,
            outside=outside_columns(counts.reserves, counts.usable, counts.set_aside),
            kind=kind,
            target=target,
            settled=settled,
            checked_on=self._observed(network, columns),
            derived=self._measurements.derived(),
            follow_ups=self._follow_ups,
            answer_rates=self._answer_rates(network, columns),
        )

    def fit_columns(self, parents: Mapping[int, Sequence[int]]) -> tuple[BayesNet, dict[int, LevelledColumn]]:
        """Fit only the columns that are keys, which must include their parents."""
        variables = self.counts.tables.variables
        columns = {k: self._column(k, tuple(sorted(variables[x].name for x in own))) for k, own in parents.items()}
        return fit_conditionals(list(columns.values()), self._weights, self.fitted), columns

    @property
    def _weights(self) -> Floats:
        """A row in a cluster is worth less."""
        pairs = self.pairs
        return self.rows.row_weights * (float(pairs.worth.sum() / pairs.people.sum()) if pairs.people.any() else 1.0)

    @one_thread_for_products()
    def shares_explained(self, neighbours: Mapping[str, Iterable[str]]) -> dict[str, float]:
        """Return the information that each column's neighbours hold of its states, over its entropy.

        It is from an additive fit on the rows that have the column, less one nat for each effective parameter.
        """
        index, weights = self.counts.tables.index, self._weights
        columns = {name: self._column(k, ()) for name, k in index.items()}
        bases = {name: basis_of(column, weights) for name, column in columns.items()}

        def explained(name: str) -> float:
            column, states = columns[name], self.rows.states[index[name]]
            known, others = np.flatnonzero(states >= 0), sorted(islice(neighbours[name], _MOST_NEIGHBOURS))
            coefficients = len(column.states) * sum(len(columns[x].states) for x in others)
            most = max(_WORK // max(coefficients, 1), _ENOUGH_ROWS)
            if len(known) > most:
                known = np.random.default_rng(0).choice(known, most, replace=False)
            totals = np.bincount(states[known], weights[known])
            if not others or np.count_nonzero(totals) < 2:
                return 0.0
            codes = [columns[x].codes[known] for x in others]
            given, counts, cells = in_cells(codes, column.codes[known], len(column.states), weights[known])
            terms, freedom = fit_terms_to(given, counts, [bases[x] for x in (*others, name)])
            of_own_state = (terms.probabilities(given)[:, cells] * (column.states[:, None] == states[known])).sum(
                axis=0
            )
            loss = freedom - weights[known] @ np.log(of_own_state)
            entropy = totals.sum() * entr(totals / totals.sum()).sum()
            return round(max(1 - float(loss / entropy), 0.0), 4)

        return dict(zip(neighbours, ordered_map(explained, neighbours), strict=True))

    def _column(self, k: int, parents: tuple[str, ...]) -> LevelledColumn:
        variable = self.counts.tables.variables[k]
        levels, codes = self._measurements.levelled.get(k) or (None, self.rows.states[k].astype(np.intp))
        is_smooth = bool(self.rows.is_number[k]) or levels is not None
        is_known = codes >= 0 if np.average(codes < 0, weights=self.rows.row_weights) > _MANY_MISSING else None
        filled = np.where(codes < 0, codes[self.donors[k]], codes)
        is_follow_up = any(each.column == variable.name for each in self._follow_ups)
        return LevelledColumn(variable, parents, filled, levels, is_smooth, is_known, is_follow_up)

    def _answer_rates(self, network: BayesNet, columns: Mapping[int, LevelledColumn]) -> tuple[AnswerRates, ...]:
        own = [columns[self.counts.tables.index[variable.name]] for variable in network.variables]
        codes, found = np.array([column.codes for column in own]), list[AnswerRates]()
        for k, column in enumerate(own):
            if column.is_known is not None:
                asked = np.ones(codes.shape[1])
                for each in unknown_to(network, [x for x in self._follow_ups if x.column == column.variable.name]):
                    asked *= each.by_level(network)[codes[network.index[each.teller]]]
                found += find_answer_rates(network, codes, k, column.is_known, self._weights, asked)
        return tuple(sorted(found, key=lambda each: (each.column, each.teller)))

    def _pair_tables(self, network: BayesNet) -> dict[tuple[int, int], PairTable]:
        tables, found = self.counts.tables, {}
        places = [tables.index[variable.name] for variable in network.variables]
        for child, node in enumerate(network.nodes):
            for parent in node.parents:
                u, v = places[parent], places[child]
                totals = (tables.table(k, k).diagonal() for k in (u, v))
                found[parent, child] = PairTable(tables.table(u, v) / self.facts.effect[u, v], *totals)
        return found

    def _observed(self, network: BayesNet, columns: Mapping[int, LevelledColumn]) -> Observed:
        tables, intraclass = self.counts.tables, self.pairs.intraclass
        order, rows = [tables.index[variable.name] for variable in network.variables], []
        for node, k in zip(network.nodes, order, strict=True):
            is_known = self.rows.states[k] >= 0
            own = np.bincount(columns[k].codes[is_known], self.rows.row_weights[is_known], node.size).astype(float)
            if intraclass is not None:
                own /= 1 + max(intraclass.size[k] - 1, 0) * max(intraclass.mean[k], intraclass.along_scale[k], 0)
            rows.append(own)
        states = np.concatenate([tables.starts[k] + np.arange(tables.sizes[k]) for k in order])
        effect, sampled = (
            self.facts.effect[np.ix_(order, order)].clip(1),
            self.rows.row_weights.sum() / self.counts.rows,
        )
        return Observed(tuple(rows), tables.joint[np.ix_(states, states)], effect, sampled)
