"""A network's probabilities as plain tables over the states and bins, which is what other tools take."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.threads import one_thread_for_products, ordered_map
from robusttree.errors import listed, quoted
from robusttree.model.additive_fit import fit_terms_to
from robusttree.model.bases import LevelledColumn, basis_of
from robusttree.model.nodes import BayesNet, Node, Terms, cell_numbers
from robusttree.model.sampling import sample_codes
from robusttree.printing import warn

MOST_CELLS = 100_000  # of a table
_MOST_LEVEL_CELLS = 1_000_000
_DRAWS = 20_000


@dataclass(frozen=True)
class ConditionalTable:
    """``probabilities`` has an axis for each parent, and a last one for the column's own states."""

    variable: Variable
    parents: tuple[Variable, ...]
    probabilities: Array
    left_out: tuple[str, ...] = ()  # the parents that there is no room for


@one_thread_for_products()
def tables_on_bins(network: BayesNet) -> list[ConditionalTable]:
    """Levels are averaged within their bins. A family that is too large for that is fitted to draws."""
    kept = [_parents_that_fit(network, k) for k in range(len(network.nodes))]
    is_plain = all(node.levels is None and node.parents == own for node, own in zip(network.nodes, kept, strict=True))
    draws = np.empty((len(kept), 0), np.intp) if is_plain else np.hstack(list(sample_codes(network, _DRAWS, 0)))

    def on_bins(k: int) -> ConditionalTable:
        node, parents = network.nodes[k], kept[k]
        if parents == node.parents and network.cells((*parents, k)) <= _MOST_LEVEL_CELLS:
            table = _averaged(network, node, draws)
        else:
            table = _fitted_to_draws(network, k, parents, draws)
        left_out = tuple(network.variables[x].name for x in node.parents if x not in parents)
        return ConditionalTable(node.variable, tuple(network.variables[x] for x in parents), table, left_out)

    return list(ordered_map(on_bins, range(len(kept))))


def _parents_that_fit(network: BayesNet, child: int) -> tuple[int, ...]:
    node = network.nodes[child]
    if not isinstance(node.conditional, Terms):
        return node.parents
    cells, kept = len(node.variable.states), set()
    for _, parent in sorted(zip(node.conditional.influence, node.parents, strict=True), reverse=True):
        if cells * len(network.variables[parent].states) <= MOST_CELLS:
            cells *= len(network.variables[parent].states)
            kept.add(parent)
    return tuple(parent for parent in node.parents if parent in kept)


def _whole_table(node: Node, sizes: Sequence[int]) -> Array:
    found = node.probabilities(np.indices(sizes, sparse=True))
    return np.moveaxis(found, 0, -1).reshape(*sizes, node.size)


def _averaged(network: BayesNet, node: Node, draws: Array) -> Array:
    table = node.by_state(_whole_table(node, [network.sizes[k] for k in node.parents]))
    for axis, k in enumerate(node.parents):
        parent = network.nodes[k]
        if parent.levels is not None:
            within = parent.by_state(np.diag(np.bincount(draws[k], minlength=parent.size) + 0.5))  # [level, bin]
            table = np.moveaxis(np.tensordot(within / within.sum(axis=0), table, (0, axis)), 0, axis)
    return table


def _fitted_to_draws(network: BayesNet, child: int, parents: tuple[int, ...], draws: Array) -> Array:
    """Each draw counts with the column's probabilities given all its parents, not with the one level that it drew."""
    node, weights = network.nodes[child], np.ones(draws.shape[1])
    columns = [
        LevelledColumn(network.variables[k], (), network.nodes[k].states[draws[k]], None, is_smooth=True)
        for k in (*parents, child)
    ]
    expected = node.by_state(node.probabilities([draws[k] for k in node.parents]).T).T
    sizes = [len(x.variable.states) for x in columns[:-1]]
    cells, cell_of_draw = np.unique(cell_numbers([x.codes for x in columns[:-1]], sizes), return_inverse=True)
    counts = np.array([np.bincount(cell_of_draw, own) for own in expected])
    terms, _ = fit_terms_to(np.unravel_index(cells, sizes), counts, [basis_of(x, weights) for x in columns])
    return _whole_table(Node(node.variable, parents, terms), sizes)


def warn_of_parents_left_out(tables: Sequence[ConditionalTable]) -> None:
    if cut := [f"{listed(x.left_out, 16)} of {quoted(x.variable.name)}" for x in tables if x.left_out]:
        warn(
            f"A table may have {MOST_CELLS:,} cells, so the weakest parents were left out: {'; '.join(cut)}. "
            "The network's own answers use them all."
        )


def pgmpy_model(
    tables: Sequence[ConditionalTable], names: Sequence[str], states: Callable[[Variable], Sequence[object]]
) -> Any:
    from pgmpy.factors.discrete import TabularCPD
    from pgmpy.models import DiscreteBayesianNetwork

    warn_of_parents_left_out(tables)
    model = DiscreteBayesianNetwork()
    model.add_nodes_from(names)
    model.add_edges_from([(parent.name, table.variable.name) for table in tables for parent in table.parents])
    for table in tables:
        own, parents = table.variable, table.parents
        conditional = TabularCPD(
            own.name,
            len(own.states),
            table.probabilities.reshape(-1, len(own.states)).T,
            evidence=[parent.name for parent in parents] or None,
            evidence_card=[len(parent.states) for parent in parents] or None,
            state_names={variable.name: list(states(variable)) for variable in (own, *parents)},
        )
        model.add_cpds(conditional)
    return model
