"""A fitted network as one of pgmpy."""

from collections.abc import Callable, Sequence
from typing import Any

from robusttree.data.columns.variable import Variable
from robusttree.model.network import Network


def pgmpy_model(network: Network, names: Sequence[str], states: Callable[[Variable], Sequence[object]]) -> Any:
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    model = DiscreteBayesianNetwork()
    model.add_nodes_from(names)
    model.add_edges_from(
        [(parent.name, each.variable.name) for each in network.families for parent in network.parents(each)]
    )
    for family in network.all_families:
        own, parents = family.variable, network.parents(family)
        table = TabularCPD(
            own.name,
            len(own.states),
            family.chances.reshape(-1, len(own.states)).T,
            evidence=[parent.name for parent in parents] or None,
            evidence_card=[len(parent.states) for parent in parents] or None,
            state_names={variable.name: list(states(variable)) for variable in (own, *parents)},
        )
        model.add_cpds(table)
    return model
