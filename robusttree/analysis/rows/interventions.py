"""Columns that are set from outside: the network without their arcs, and the reasons to doubt its answer."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import replace

import numpy as np

from robusttree import defaults
from robusttree.arrays import Floats
from robusttree.errors import InputError, listed, quoted
from robusttree.model.fitted_model import FittedModel, ModelKind
from robusttree.model.inference import posterior
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.names import edge_name
from robusttree.notes import Note

_LEFT_OUT = (
    "That does not show that it has no effect: the search leaves weak links out. robusttree effect, or rt.effect, "
    "estimates an effect from the rows, whichever links were kept."
)
_ASSUMED = "That is what its arcs assume, and no finding. robusttree effect, or rt.effect, estimates it from rows."
_HARDLY = 0.1  # as often as in all rows
_MANY_ROWS = 0.1  # as a share of all


def with_columns_set(model: FittedModel, places: Sequence[int], evidence: Evidence) -> BayesNet:
    """Cut the arcs into these nodes. Within a bin, a range or a list, each keeps its usual spread."""
    network = model.network
    _check_directions(model, {network.variables[k].name for k in places})
    nodes, nothing = list(network.nodes), Evidence.of(np.full((len(network.nodes), 1), -1))
    for k in places:
        shares = posterior(network, nothing, k)[0] if evidence.codes[k, 0] < 0 else np.ones(nodes[k].size)
        nodes[k] = replace(nodes[k], parents=(), conditional=shares)
    return BayesNet(tuple(nodes))


def _check_directions(model: FittedModel, names: Collection[str]) -> None:
    variables = model.variables
    arcs = [(variables[k].name, node.variable.name) for node in model.network.nodes for k in node.parents]
    if unsettled := [arc for arc in arcs if not set(arc).isdisjoint(names) and arc not in model.settled]:
        if model.kind is ModelKind.DAG:
            raise InputError(
                f"do is refused here, since hidden nodes of the DAG join {listed([edge_name(*x) for x in unsettled])}. "
                "The data cannot tell their part from that of the column that is set."
            )
        whose = "A tree has no directions. In a network, name" if model.kind is ModelKind.TREE else "Name"
        raise InputError(
            f"do needs to know which way these links run: {', '.join(edge_name(*arc) for arc in unsettled)}. "
            f"Neither the tiers nor a confidence of {defaults.CONFIDENT} in the direction settle that. {whose} what "
            "comes earlier with tiers (--tier)."
        )


def propensity(model: FittedModel, place: int, evidence: Evidence) -> Floats:
    """Return the probability of the state that is set, given its parents in each of the model's draws."""
    node = model.network.nodes[place]
    is_set = node.by_state(evidence.shares(model.network, place)[:, 0])[node.states] > 0
    return node.probabilities([model.draws[k] for k in node.parents])[is_set].sum(axis=0)


def doubts_of_effect(
    model: FittedModel, cut: BayesNet, propensities: Sequence[tuple[int, Floats]], name: str, asked: Sequence[int]
) -> Iterator[Note]:
    """``cut`` is the network without the arcs into what is set. ``name`` is the column of the ``asked`` nodes."""
    causes = cut.with_ancestors(asked)
    for k, own in propensities:
        node = model.network.nodes[k]
        cause = quoted(node.variable.name)
        if k not in causes:
            text = (
                f"No path of arrows leads from {cause} to {quoted(name)} in this network, so setting it changes "
                f"nothing here. {_LEFT_OUT if model.kind is ModelKind.NETWORK else _ASSUMED}"
            )
            yield Note("no path", text, (node.variable.name, name))
        if model.reliability and k not in asked and (share := np.mean(own < _HARDLY * own.mean())) >= _MANY_ROWS:
            parents = listed([model.variables[x].name for x in node.parents], 4)
            text = (
                f"The value that {cause} is set to hardly occurs with some values of {parents}, which about "
                f"{share:.0%} of the rows have. For those the answer is the model's guess, and the effect may be far "
                "off. robusttree effect, or rt.effect, estimates it from the rows."
            )
            yield Note("no overlap", text, (node.variable.name,))
