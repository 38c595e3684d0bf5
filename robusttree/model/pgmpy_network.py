"""A fitted network as one of pgmpy."""

from collections.abc import Callable, Sequence
from typing import Any

from robusttree.data.columns.variable import Variable
from robusttree.model.forest_model import ConditionalTable


def pgmpy_model(
    tables: Sequence[ConditionalTable], names: Sequence[str], states: Callable[[Variable], Sequence[object]]
) -> Any:
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    model = DiscreteBayesianNetwork()
    model.add_nodes_from(names)
    model.add_edges_from([(parent.name, table.variable.name) for table in tables for parent in table.parents])
    for table in tables:
        own, parents = table.variable, table.parents
        chances = TabularCPD(
            own.name,
            len(own.states),
            table.chances.reshape(-1, len(own.states)).T,
            evidence=[parent.name for parent in parents] or None,
            evidence_card=[len(parent.states) for parent in parents] or None,
            state_names={variable.name: list(states(variable)) for variable in (own, *parents)},
        )
        model.add_cpds(chances)
    return model
