"""Spanning forests and paths on arrays of edges, in time quadratic in the nodes."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, dijkstra

from robusttree.arrays import Array

_SURE_COST = 1e-6


@dataclass(frozen=True)
class Forest:
    """A best spanning forest. ``order`` lists parents before their children; a root's ``parent`` is -1."""

    order: Array
    parent: Array
    weight: Array  # of the edge to the parent

    def holds(self, u: Array, v: Array) -> Array:
        return (self.parent[u] == v) | (self.parent[v] == u)

    def weakest_on_path(self, u: Array, v: Array) -> Array:
        """Return the least weight on the forest's path between each pair of nodes, or -inf if there is none."""
        size = len(self.order)
        place = np.argsort(self.order)
        weakest = np.full((size, size), -np.inf)
        np.fill_diagonal(weakest, np.inf)
        above, weights = place[self.parent[self.order]].tolist(), self.weight[self.order].tolist()
        for k in np.flatnonzero(self.parent[self.order] >= 0).tolist():
            weakest[:k, k] = np.minimum(weakest[above[k], :k], weights[k], out=weakest[k, :k])
        return weakest[place[u], place[v]]

    def first_steps(self, u: Array, v: Array) -> tuple[Array, Array]:
        """Return the node after ``u`` and the node before ``v`` on the path between each pair of nodes in one tree."""
        place = np.argsort(self.order)
        steps = np.full((len(place),) * 2, -1, np.int32)  # from, towards; by their places in the order
        for k, node in enumerate(self.order.tolist()):
            if (parent := self.parent[node]) >= 0:
                steps[k, :k], steps[:k, k] = parent, steps[:k, place[parent]]
                steps[place[parent], k] = node
        return steps[place[u], place[v]], steps[place[v], place[u]]

    def _up_from(self, node: int) -> list[int]:
        chain = [node]
        while self.parent[chain[-1]] >= 0:
            chain.append(int(self.parent[chain[-1]]))
        return chain

    def path(self, u: int, v: int) -> list[tuple[int, int]]:
        """Return the edges from ``u`` to ``v``, which are in one tree."""
        up, down = self._up_from(u), self._up_from(v)
        shared = len(set(up) & set(down))
        nodes = up[: len(up) - shared + 1] + down[: len(down) - shared][::-1]
        return list(pairwise(nodes))


@dataclass(frozen=True)
class Graph:
    """Edge ``k`` joins ``u[k] < v[k]``. The edges are sorted by ``u``, then by ``v``."""

    size: int
    u: Array
    v: Array

    def subgraph(self, edges: Array) -> "Graph":
        return Graph(self.size, self.u[edges], self.v[edges])

    def ends(self, edge: int) -> tuple[int, int]:
        return int(self.u[edge]), int(self.v[edge])

    def touching(self, edge: int) -> Array:
        u, v = self.ends(edge)
        return (self.u == u) | (self.u == v) | (self.v == u) | (self.v == v)

    def edge(self, a: int, b: int) -> int:
        """Return the index of the edge that joins two nodes. It must exist."""
        start, stop = np.searchsorted(self.u, np.array([min(a, b), min(a, b) + 1], dtype=self.u.dtype))
        return int(start + np.searchsorted(self.v[start:stop], max(a, b)))

    def _matrix(self, weights: Array) -> Array:
        matrix = np.full((self.size, self.size), -np.inf)
        matrix[self.u, self.v] = matrix[self.v, self.u] = weights
        return matrix

    def best_forest(self, weights: Array) -> Forest:
        """Prim's algorithm. Ties go to the lower node, so the result repeats."""
        matrix = self._matrix(weights)
        reach, weight = np.full((2, self.size), -np.inf)
        order, ceiling = [], np.full(self.size, np.inf)  # a node inside the forest is out of reach
        for _ in range(self.size):
            node = int(reach.argmax())
            if reach[node] == -np.inf:
                node = int(ceiling.argmax())
            order.append(node)
            weight[node], ceiling[node] = reach[node], -np.inf
            np.minimum(np.fmax(reach, matrix[node], out=reach), ceiling, out=reach)
        # A node's parent is the earliest of those that reach it with its weight.
        nodes, place, earliest = np.array(order), np.argsort(order), np.full(self.size, self.size - 1)
        for own, other in ((self.u, self.v), (self.v, self.u)):
            reaching = np.flatnonzero(weights == weight[own])
            np.minimum.at(earliest, own[reaching], place[other[reaching]])
        return Forest(nodes, np.where(weight > -np.inf, nodes[earliest], -1), weight)

    def best_across(self, forest: Forest, weights: Array) -> Array:
        """For each edge of the forest, return the greatest weight of another edge that could take its place."""
        inside = forest.holds(self.u, self.v)
        # A node's row has the best edge from its subtree to each other node, and NaN for the subtree itself.
        reach = self._matrix(np.where(inside, -np.inf, weights))
        np.fill_diagonal(reach, np.nan)
        for node in forest.order[::-1].tolist():
            if (parent := forest.parent[node]) >= 0:
                np.maximum(reach[parent], reach[node], out=reach[parent])
        across = np.fmax.reduce(reach, axis=1)
        return np.where(inside, across[np.where(forest.parent[self.u] == self.v, self.u, self.v)], np.nan)

    def components(self, edges: Array) -> Array:
        """Label the nodes by their component in the chosen edges."""
        u, v = self.u[edges], self.v[edges]
        return connected_components(csr_array((np.ones(len(u)), (u, v)), shape=(self.size,) * 2), directed=False)[1]

    @cached_property
    def _adjacency(self) -> tuple[csr_array, Array]:
        numbers = np.tile(np.arange(1.0, len(self.u) + 1), 2)
        places = np.concatenate([self.u, self.v]).astype(np.int32), np.concatenate([self.v, self.u]).astype(np.int32)
        matrix = csr_array((numbers, places), shape=(self.size,) * 2)
        return matrix, matrix.data.astype(np.intp) - 1

    def detour(
        self, edge: int, sure: Array, maybe: Array, passes: Callable[[int], bool], on_pass: Callable[[], None]
    ) -> list[int] | None:
        """Find a path of other edges between an edge's ends, or None.

        It may use the ``sure`` edges, and those of the ``maybe`` edges that pass a costly test. That test is run only
        on edges of a shortest path that is still possible.
        """
        matrix, edge_of_entry = self._adjacency
        cost = np.where(sure, _SURE_COST, np.where(maybe, 1.0, np.inf))
        cost[edge] = np.inf
        goal, start = self.ends(edge)
        while True:
            on_pass()
            matrix.data = cost[edge_of_entry]
            distance, before = dijkstra(matrix, indices=start, return_predecessors=True)
            if distance[goal] == np.inf:
                return None
            path, node = [], goal
            while node != start:
                path.append(self.edge(node, before[node]))
                node = before[node]
            for step in path:
                if cost[step] == 1.0:
                    cost[step] = _SURE_COST if passes(step) else np.inf
                    if cost[step] == np.inf:
                        break
            else:
                return path


def pair_places(nodes: int, u: Array, v: Array) -> Array:
    """Return each edge's place among all pairs of nodes, in the order of ``Graph``, which is SciPy's too."""
    low, high = np.minimum(u, v).astype(np.intp), np.maximum(u, v)
    return low * (2 * nodes - low - 3) // 2 + high - 1
