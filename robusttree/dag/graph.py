"""A directed acyclic graph as users bring it, perhaps with hidden nodes, and what it becomes without those."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from itertools import chain, combinations
from typing import TYPE_CHECKING

from robusttree.errors import InputError
from robusttree.names import Pair, short_names

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, kw_only=True)
class Dag:
    """A cycle is refused. The nodes of the arcs need not be listed."""

    nodes: tuple[str, ...] = ()
    arcs: tuple[Pair, ...] = ()  # the parent, and the child
    confounded: tuple[Pair, ...] = ()  # written a <-> b: the two have a hidden common cause
    hidden: tuple[str, ...] = ()  # the nodes that were not measured
    exposures: tuple[str, ...] = ()
    outcomes: tuple[str, ...] = ()
    positions: Mapping[str, tuple[float, float]] = field(default_factory=dict)  # the second runs down the page

    def __post_init__(self) -> None:
        import networkx as nx

        named = chain(self.nodes, *self.arcs, *self.confounded, self.hidden, self.exposures, self.outcomes)
        object.__setattr__(self, "nodes", tuple(dict.fromkeys(named)))
        object.__setattr__(self, "arcs", tuple(dict.fromkeys(self.arcs)))
        object.__setattr__(self, "confounded", tuple(dict.fromkeys((min(x), max(x)) for x in self.confounded)))
        if loop := next((u for u, v in self.confounded if u == v), None):
            raise InputError(f"The DAG joins {loop!r} to itself.")
        if not nx.is_directed_acyclic_graph(graph := nx.DiGraph(self.arcs)):
            cycle = [u for u, _ in nx.find_cycle(graph)]
            shown = map(short_names(cycle).__getitem__, [*cycle, cycle[0]])
            raise InputError(f"The DAG has a cycle: {' → '.join(shown)}. Take out one of these arcs, or turn it round.")

    @cached_property
    def observed(self) -> list[str]:
        hidden = set(self.hidden)
        return [name for name in self.nodes if name not in hidden]

    @property
    def observed_arcs(self) -> list[Pair]:
        hidden = set(self.hidden)
        return [arc for arc in self.arcs if hidden.isdisjoint(arc)]

    def graph(self) -> "nx.DiGraph":
        """Return it with a hidden parent for each confounded pair. That node is the pair itself."""
        import networkx as nx

        graph = nx.DiGraph()
        graph.add_nodes_from(self.nodes)
        graph.add_edges_from([*self.arcs, *((pair, end) for pair in self.confounded for end in pair)])
        return graph

    def order(self) -> list[str]:
        """Return the observed nodes with parents before their children. How the DAG was written does not change it."""
        import networkx as nx

        observed = set(self.observed)
        ordered = nx.lexicographical_topological_sort(self.graph(), key=lambda x: (x in observed, str(x)))
        return [node for node in ordered if node in observed]

    def joined_by_hidden(self) -> list[Pair]:
        """Return the arcs that a network of the observed nodes needs in place of the hidden ones.

        Among the nodes before it, each depends on those that a chain of hidden common causes joins it to, and on the
        parents of all these (Richardson, Scandinavian Journal of Statistics 30, 2003). An arc of the DAG is among them
        if a hidden node joins its ends too.
        """
        import networkx as nx

        graph, observed = self.graph(), set(self.observed)
        among_hidden, shared = graph.subgraph(graph.nodes - observed), nx.Graph()
        parents, found = {x: observed.intersection(graph.pred[x]) for x in observed}, set[Pair]()
        for node in among_hidden:
            reached = observed.intersection(chain(*(graph[x] for x in (node, *nx.descendants(among_hidden, node)))))
            shared.add_edges_from(combinations(reached, 2))
            for parent in observed.intersection(graph.pred[node]):
                for child in reached:
                    parents[child].add(parent)
                    found.add((parent, child))
        earlier = set[str]()
        for name in self.order():
            earlier.add(name)
            if name in shared:
                joined = nx.node_connected_component(shared.subgraph(earlier), name) - {name}
                theirs = set[str]().union(*(parents[x] for x in joined)) - parents[name]
                found |= {(other, name) for other in joined | theirs}
        return sorted(found)
