"""Priors that put an undecided edge into the best tree, or out of it."""

from dataclasses import dataclass
from itertools import product

import numpy as np

from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.pairs.all_pairs import ASSUMED, edge_penalties
from robusttree.pairs.graph import Graph
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.builder import Structure
from robusttree.tree.verdicts.measure import measure_of

_CLEAR = 1e-10  # a witness must win by more than rounding error
_MOST_RIVALS = 3_000
_MOST_MOVES = 512
_STARTS = 12
_ROUNDS = 25
_BLENDS = (0.5, 0.2, 0.05)


@dataclass(frozen=True)
class Mixture:
    """A prior over all columns: a weighted sum of products. With one product it lies in Δ⊗, and always in Δ.

    ``factors[k, c, i]`` is the share of state ``i`` of variable ``c`` in product ``k``. A target comes last.
    """

    weights: Array
    factors: Array

    def blended(self, row: Array, share: float) -> "Mixture":
        return Mixture(np.append((1 - share) * self.weights, share), np.concatenate([self.factors, row[None]]))


@dataclass(frozen=True)
class FoundPrior:
    prior: Mixture
    tree: list[tuple[int, int]]  # the best forest of all candidates under the prior
    rival: tuple[int, int]  # the edge that takes its place, or whose place it takes
    columns: list[int]  # the variables on which the prior matters


def _sizes(tables: PairTables) -> Array:
    """Of the columns that a prior is about."""
    return tables.sizes if tables.target is None else np.append(tables.sizes, len(tables.class_totals))


def weights_under(tables: PairTables, graph: Graph, priors: list[Mixture], s: float) -> Array:
    """Return ``information[prior, edge]``. The priors have equally many products."""
    weights, factors = np.array([prior.weights for prior in priors]), np.array([prior.factors for prior in priors])
    information = np.empty((len(priors), len(graph.u)))
    for places, batch in tables.batches(graph.u, graph.v):
        rows = factors[:, :, graph.u[places], : batch.shape[0]]
        columns = factors[:, :, graph.v[places], : batch.shape[1]]
        classes = np.ones((*weights.shape, 1)) if tables.target is None else factors[:, :, -1, : batch.shape[2]]
        added = np.einsum("pkc,pkei,pkej->ijcpe", s * weights[..., None] * classes, rows, columns)
        posterior = batch[..., None, :] + (added[:, :, 0] if tables.target is None else added)
        information[:, places] = measure_of(tables).expected_information(posterior)
    return information


def _sharing_a_cycle(graph: Graph, node: Array, edges: Array, pair: int) -> Array:
    """Return the edges in the pair's biconnected block, with ``node`` merging variables. No other edge affects it."""
    import networkx as nx

    a, b = node[graph.u[edges]], node[graph.v[edges]]
    merged = nx.Graph(zip(a.tolist(), b.tolist(), strict=True))
    ends = set(node[list(graph.ends(pair))].tolist())
    block = list(next(nodes for nodes in nx.biconnected_components(merged) if ends <= nodes))
    return edges[np.isin(a, block) & np.isin(b, block)]


class _Rivalry:
    """An undecided edge among its rivals. Kept edges are in every best tree, so their ends are merged."""

    def __init__(self, tables: PairTables, structure: Structure, settings: Settings, pair: int, sign: int) -> None:
        pairs = structure.pairs
        node = pairs.graph.components(structure.having("kept"))
        chosen = _sharing_a_cycle(pairs.graph, node, np.flatnonzero(structure.having("undecided")), pair)
        ends = node[list(pairs.graph.ends(pair))]
        near = np.isin(node[pairs.graph.u[chosen]], ends) | np.isin(node[pairs.graph.v[chosen]], ends)
        self.target = [] if tables.target is None else [len(tables.sizes)]
        self.columns = np.union1d(pairs.graph.u[chosen], pairs.graph.v[chosen]).tolist() + self.target
        chosen = chosen[np.lexsort((~near, chosen != pair))[:_MOST_RIVALS]]
        self.graph, self._tables, self._s, self._sign = pairs.graph.subgraph(chosen), tables, settings.s, sign
        self._penalty = edge_penalties(tables, self.graph, pairs.n[chosen], settings.penalty)
        values = [
            measure_of(tables).vertex_information(tables.table(*self.graph.ends(k)), settings.s)
            for k in range(len(chosen))
        ]
        self.own_values = values[0]
        self._values = np.concatenate([each.ravel() for each in values])
        self._offsets = np.cumsum([0] + [each.size for each in values[:-1]])
        a, b = np.unique([node[self.graph.u], node[self.graph.v]], return_inverse=True)[1].reshape(2, -1)
        self._source, self._goal, self._nodes = a[0], b[0], max(a.max(), b.max()) + 1
        tails, heads = np.concatenate([a[1:], b[1:]]), np.concatenate([b[1:], a[1:]])
        order = heads.argsort(kind="stable")
        self._tails, self._arc_edge = tails[order], np.tile(np.arange(1, len(chosen)), 2)[order]
        self._heads, self._head_starts = np.unique(heads[order], return_index=True)

    def _scores(self, information: Array) -> tuple[Array, Array]:
        """Return by how much each prior does what is wanted, and the edge that decides it."""
        weights = information - self._penalty
        reach = np.full((len(weights), self._nodes), -np.inf)
        reach[:, self._source] = np.inf
        arcs = weights[:, self._arc_edge]
        while len(self._heads):
            offered = np.maximum.reduceat(np.minimum(reach[:, self._tails], arcs), self._head_starts, axis=1)
            if (offered <= reach[:, self._heads]).all():
                break
            reach[:, self._heads] = np.maximum(reach[:, self._heads], offered)
        detour = reach[:, self._goal]
        return self._sign * (weights[:, 0] - detour), (weights == detour[:, None]).argmax(axis=1)

    def row_scores(self, rows: Array) -> tuple[Array, Array]:
        cells = rows[:, self.graph.u] * self._tables.sizes[self.graph.v] + rows[:, self.graph.v]
        if self.target:
            cells = cells * len(self._tables.class_totals) + rows[:, self.target]
        return self._scores(self._values[self._offsets + cells])

    def scores(self, priors: list[Mixture]) -> tuple[Array, Array]:
        return self._scores(weights_under(self._tables, self.graph, priors, self._s))

    def neighbours(self, row: Array, rival: int, rng: np.random.Generator) -> Array:
        """Return the rows that differ from ``row`` in the ends of the edge, of its rival, or of both."""
        columns = sorted({*self.graph.ends(0), *self.graph.ends(rival), *self.target})
        sizes = _sizes(self._tables)[columns].tolist()
        if np.prod(sizes, dtype=float) <= _MOST_MOVES:
            states = np.array(list(product(*map(range, sizes))))
        else:
            fresh = rng.integers(sizes, size=(_MOST_MOVES, len(columns)))
            states = np.where(rng.random(fresh.shape) < 0.5, fresh, row[columns])
        rows = np.repeat(row[None], len(states), axis=0)
        rows[:, columns] = states
        return rows


def _best_row(rivalry: _Rivalry, sizes: Array, sign: int, rng: np.random.Generator) -> tuple[Array, float]:
    """Climb among virtual rows, from random ones that hold the edge's most helpful cells."""
    cells = np.argsort(-sign * rivalry.own_values, axis=None, kind="stable")[:4]
    best, best_score = np.zeros_like(sizes), -np.inf
    for start in range(_STARTS):
        rows = rng.integers(sizes, size=(32, len(sizes)))
        rows[:, [*rivalry.graph.ends(0), *rivalry.target]] = np.unravel_index(
            cells[start % len(cells)], rivalry.own_values.shape
        )
        score = -np.inf
        for _ in range(_ROUNDS):
            scores, rivals = rivalry.row_scores(rows)
            top = scores.argmax()
            if scores[top] <= score:
                break
            row, score = rows[top], scores[top]
            if score > best_score:
                best, best_score = row, score
            rows = rivalry.neighbours(row, rivals[top], rng)
        if best_score > _CLEAR:
            break
    return best, best_score


def _climb_by_blending(rivalry: _Rivalry, start: Mixture, row: Array, prior: str, rng: np.random.Generator) -> Mixture:
    """Climb among priors inside the set: blend in whole rows under Δ, or one column's states under Δ⊗."""
    current, identity = start, np.eye(start.factors.shape[2])
    (score,), (rival,) = rivalry.scores([current])
    for _ in range(_ROUNDS):
        if score > _CLEAR:
            break
        rows = rivalry.neighbours(row, rival, rng)[:128]
        if prior == "full":
            tried = [current.blended(identity[each], share) for share in _BLENDS for each in rows]
        else:
            tried = []
            for column in {*rivalry.graph.ends(0), *rivalry.graph.ends(rival), *rivalry.target}:
                for state, share in product(np.unique(rows[:, column]), (1.0, *_BLENDS)):
                    factors = current.factors.copy()
                    factors[0, column] += share * (identity[state] - factors[0, column])
                    tried.append(Mixture(current.weights, factors))
        scores, rivals = rivalry.scores(tried)
        top = int(scores.argmax())
        if scores[top] <= score:
            break
        current, score, rival = tried[top], scores[top], rivals[top]
    return current


def find_witnesses(
    tables: PairTables, structure: Structure, settings: Settings, pair: int
) -> tuple[FoundPrior | None, FoundPrior | None]:
    """Return a prior that puts the edge in, and one that takes it out, where they can be found."""
    inside, holder = _find_witness(tables, structure, settings, pair, None), structure.having("kept")
    if inside is not None:
        holder[[structure.pairs.graph.edge(*ends) for ends in inside.tree]] = True
    elif pair in (completed := structure.edges[structure.completed]):
        holder[completed] = True
    return inside, _find_witness(tables, structure, settings, pair, holder)


def _find_witness(
    tables: PairTables, structure: Structure, settings: Settings, pair: int, holder: Array | None
) -> FoundPrior | None:
    """Prefer one virtual row, which is easiest to check by hand. Return only what a rebuilt tree confirms.

    Without a ``holder``, the edge is to be put in. With one, a forest that holds it, it is to be taken out.
    """
    inside = holder is None
    sign, rng = 1 if inside else -1, np.random.default_rng(0)
    rivalry = _Rivalry(tables, structure, settings, pair, sign)
    sizes = _sizes(tables)
    row, _ = _best_row(rivalry, sizes, sign, rng)
    states = np.arange(sizes.max())
    single = Mixture(np.ones(1), (states == row[:, None])[None].astype(float))
    uniform = Mixture(np.ones(1), ((states < sizes[:, None]) / sizes[:, None])[None])
    for start, climb in ((single, False), (uniform, False), (single, True), (uniform, True)):
        prior = _climb_by_blending(rivalry, start, row, settings.prior, rng) if climb else start
        if rivalry.scores([prior])[0][0] > _CLEAR and (
            found := _confirm_by_rebuilding(tables, structure, settings, pair, prior, holder)
        ):
            tree, rival = found
            return FoundPrior(prior=prior, tree=tree, rival=rival, columns=rivalry.columns)
    return None


def _confirm_by_rebuilding(
    tables: PairTables, structure: Structure, settings: Settings, pair: int, prior: Mixture, holder: Array | None
) -> tuple[list[tuple[int, int]], tuple[int, int]] | None:
    """Rebuild the best forest of all candidates under the prior, with ties going against the claim."""
    pairs, inside = structure.pairs, holder is None
    graph, ends = pairs.graph.subgraph(pairs.candidate), pairs.graph.ends(pair)
    edge = graph.edge(*ends)
    weights = weights_under(tables, graph, [prior], settings.s)[0]
    weights -= edge_penalties(tables, graph, pairs.n[pairs.candidate], settings.penalty)
    weights[pairs.required[pairs.candidate]] = ASSUMED
    weights[edge] -= _CLEAR / 2 if inside else -_CLEAR / 2
    forest = graph.best_forest(weights)
    holds, others = forest.holds(graph.u, graph.v), np.arange(len(weights)) != edge
    if holds[edge] != inside:
        return None
    if holder is None:  # the strongest undecided edge that could take its place
        side = graph.components(holds & others)
        crossing = (side[graph.u] != side[graph.v]) & others & structure.having("undecided")[pairs.candidate]
        rival = max(np.flatnonzero(crossing).tolist(), key=weights.__getitem__, default=None)
    else:  # the weakest edge that enters the path between its ends
        entering = (step for step in forest.path(*ends) if not holder[pairs.graph.edge(*step)])
        rival = min((graph.edge(*step) for step in entering), key=weights.__getitem__, default=None)
    return None if rival is None else ([graph.ends(k) for k in np.flatnonzero(holds).tolist()], graph.ends(rival))
