"""What the calculator of a network's page is given: the model, and the constants of its intervals."""

import math
from dataclasses import asdict
from typing import Any

from robusttree.analysis.network.records import Arc, LearnedNetwork, NetworkView
from robusttree.analysis.wording.finding_kinds import RECODE, RULED_OUT
from robusttree.model.follow_ups import unknown_to
from robusttree.model.intervals import CONSTANTS, standard_errors
from robusttree.model.levels import Levels, level_cuts
from robusttree.storage.node_entries import node_entries

_LEVEL = 0.95
_TIGHT = 0.9  # a strength
_DIGITS_OF_ENDS = 2  # beyond the first of a measurement's range


def calculator_content(network: LearnedNetwork) -> dict[str, Any]:
    view, model, nodes = network.view, network.model, []
    index, follow_ups = model.network.index, unknown_to(model.network, model.follow_ups)
    for k, (node, entry) in enumerate(zip(model.network.nodes, node_entries(model), strict=True)):
        own: dict[str, Any] = {key: entry[key] for key in ("table", "terms", "rows", "misfit") if key in entry}
        own |= {"column": view.names.index(node.variable.name), "parents": node.parents, "states": node.states.tolist()}
        own["cuts"] = None if node.variable.bins is None else level_cuts(node.variable, node.levels)
        own["scale"] = node.levels and _scale(node.levels)
        for key, rules in (("tellers", follow_ups), ("rates", model.answer_rates)):
            own[key] = [
                {"node": index[x.teller], "asked": x.by_level(model.network).tolist()}
                for x in rules
                if x.column == node.variable.name
            ]
        if model.reliability is not None:
            own |= {"shared": model.reliability.shared[k].tolist(), "scarce": entry.get("scarce", [])}
        nodes.append(own)
    target = view.options.target
    first = [] if target is None else [target, *view.neighbours[target]]
    return {
        "model": nodes,
        "order": [index[x] for x in dict.fromkeys([*first, *view.names])],
        "rows": view.rows,
        "tight": [[index[arc.u], index[arc.v]] for arc in view.arcs if _is_tight(arc, view)],
        "constants": asdict(CONSTANTS) | {"standard_errors": standard_errors(_LEVEL)},
    }


def _is_tight(arc: Arc, view: NetworkView) -> bool:
    """Say whether one end nearly determines the other."""
    return arc.weight > _TIGHT or any(each.kind in (RECODE, RULED_OUT) for each in view.findings_of([arc]))


def _scale(levels: Levels) -> dict[str, Any]:
    """The levels' quantiles are values of real rows, so they are left out, and the ends of the data are rounded."""
    half = levels.most / 2 - levels.least / 2
    decimals = _DIGITS_OF_ENDS - math.floor(math.log10(half) + math.log10(2)) if half else 0
    ends = [round(end, decimals) for end in (levels.least, levels.most)]
    return {"means": levels.means, "ends": ends, **{key: x.tolist() for key, x in levels.lines._asdict().items()}}
