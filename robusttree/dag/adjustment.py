"""What to adjust for, so that the link between a cause and an outcome is its effect.

In ``z → x → y`` with ``z → y``, the path ``x ← z → y`` links the two and is no effect of ``x``. Comparing rows that
agree on ``z`` closes it. A set of columns is *valid* if it closes every such path, and holds nothing that lies on a
causal path or follows from one (Shpitser, VanderWeele and Robins, UAI 2010).
"""

from collections import deque
from collections.abc import Collection, Hashable
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import networkx as nx

from robusttree.dag.graph import Dag


@dataclass(frozen=True)
class Adjustment:
    dag: Dag
    cause: str
    outcome: str

    @cached_property
    def _graph(self) -> nx.DiGraph:
        return self.dag.graph()

    @cached_property
    def on_causal_paths(self) -> set[str]:
        """The mediators and the outcome. It is empty if no path of arrows leads from the cause to the outcome."""
        return set(nx.descendants(self._graph, self.cause) & {self.outcome, *nx.ancestors(self._graph, self.outcome)})

    @cached_property
    def forbidden(self) -> set[str]:
        later = (nx.descendants(self._graph, node) for node in self.on_causal_paths)
        return {self.cause, self.outcome}.union(self.on_causal_paths, *later)

    def follows_the_outcome(self, node: str) -> bool:
        return bool(nx.has_path(self._graph, self.outcome, node))

    @cached_property
    def _back_doors(self) -> nx.DiGraph:
        """The graph without the first arc of each causal path."""
        graph = self._graph.copy()
        graph.remove_edges_from((self.cause, node) for node in self.on_causal_paths)
        return graph

    def closes_back_doors(self, columns: Collection[str]) -> bool:
        return bool(nx.is_d_separator(self._back_doors, {self.cause}, {self.outcome}, set(columns)))

    @cached_property
    def widest(self) -> list[str]:
        """The observed ancestors of both that are allowed. If any set is valid, this one is (van der Zander, 2014)."""
        ancestors = nx.ancestors(self._graph, self.cause) | nx.ancestors(self._graph, self.outcome)
        return [name for name in self.dag.observed if name in ancestors and name not in self.forbidden]

    def best(self) -> list[str] | None:
        """Return a valid set, or None if there is none.

        The parents of the mediators and the outcome give the narrowest intervals, if they were all measured (Henckel,
        Perković and Maathuis, Journal of the Royal Statistical Society B 84, 2022).
        """
        parents = {parent for node in self.on_causal_paths for parent in self._graph.pred[node]} - self.forbidden
        optimal = [name for name in self.dag.observed if name in parents]
        choices = [optimal, self.widest] if self.on_causal_paths and len(optimal) == len(parents) else [self.widest]
        return next(filter(self.closes_back_doors, choices), None)

    def open_path(self, columns: Collection[str]) -> list[Hashable]:
        """Return a shortest path that the columns leave open. They must leave one."""
        graph = self._back_doors
        opening = set(columns).union(*(nx.ancestors(graph, name) for name in columns))
        waiting, seen = deque[tuple[list[Hashable], bool]]([([self.cause], False)]), set[tuple[Hashable, bool]]()
        while (path := waiting[0][0])[-1] != self.outcome:
            node, is_by_head = path[-1], waiting.popleft()[1]
            steps = [(child, True) for child in graph.succ[node] if node not in columns]
            steps += [(x, False) for x in graph.pred[node] if (node in opening if is_by_head else node not in columns)]
            waiting += [([*path, x], by_head) for x, by_head in steps if (x, by_head) not in seen and x != self.cause]
            seen.update(steps)
        return path

    def colliders(self, path: list[Hashable], columns: Collection[str]) -> list[str]:
        """Return the columns that open this path: two of its arrows meet there, or at one of their causes."""
        graph, inner = self._graph, zip(path, path[1:], path[2:], strict=False)
        meetings = [node for before, node, after in inner if {before, after} <= graph.pred[node].keys()]
        return [name for name in columns if any(nx.has_path(graph, node, name) for node in meetings)]

    def path_text(self, path: list[Hashable]) -> str:
        text = self.cause
        for before, node in pairwise(path):
            if isinstance(node, str):  # and not the hidden cause of a confounded pair
                arrow = "↔" if isinstance(before, tuple) else "→" if self._graph.has_edge(before, node) else "←"
                text += f" {arrow} {node}{' (hidden)' * (node in self.dag.hidden)}"
        return text
