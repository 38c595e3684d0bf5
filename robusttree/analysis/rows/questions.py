"""One question to a model: a column's probabilities when some others are observed, or set."""

from collections.abc import Collection
from dataclasses import dataclass, replace

import numpy as np

from robusttree import defaults
from robusttree.analysis.rows.new_rows import code_given_values, named_values, new_rows_reader, predicted_variable
from robusttree.arrays import Array, Floats
from robusttree.data.columns.coding import Coder
from robusttree.data.columns.new_rows import CodedRows, NewRows
from robusttree.data.columns.recipes import OneHot
from robusttree.data.columns.variable import Variable
from robusttree.errors import InputError, check_fraction, quoted
from robusttree.model.fitted_model import FittedModel
from robusttree.model.inference import posterior
from robusttree.model.intervals import interval_ends, variance_of_answer
from robusttree.model.new_evidence import evidence_of
from robusttree.model.nodes import BayesNet, Evidence
from robusttree.model.outside_columns import made_from
from robusttree.names import edge_name

NO_HIDDEN_CAUSE = "assuming no hidden common cause"


@dataclass(frozen=True, eq=False)
class Answer:
    variable: Variable
    probabilities: Floats
    reader: NewRows  # with its notes
    model: FittedModel
    network: BayesNet  # in which the columns that are set have no parents
    evidence: Evidence
    is_effect: bool  # some column was set
    is_given: bool  # the asked one

    def interval(self, level: float) -> tuple[Floats, Floats]:
        check_fraction("level", level)
        reliability = self.model.reliability
        if reliability is None:
            raise InputError(
                "Intervals need a network that this release or a later one has learned. A tree's model has none: "
                "run robusttree network, or learn_network."
            )
        cases = self.model.cases(self.variable.name)
        asked = [self.network.index[name] for name in (cases.codes if cases else [self.variable.name])]
        variance = variance_of_answer(self.network, reliability, asked, self.evidence)
        if not asked:  # it was set aside, so these are the data's own proportions
            variance = 1 / (2 * max(own.sum() for own in reliability.rows))
        return interval_ends(self.probabilities, 0 if self.is_given else variance, level)


def answer(model: FittedModel, column: object, given: object, do: object, unseen: str) -> Answer:
    variable = predicted_variable(model, column)
    observed, chosen = (named_values(model, {} if x is None else x, role) for x, role in ((given, "given"), (do, "do")))
    if both := observed.keys() & chosen.keys():
        raise InputError(f"{quoted(min(both))} is both given and set. Name it in one of given and do.")
    network = _with_columns_set(model, chosen) if chosen else model.network
    new = new_rows_reader(model, unseen, {})
    chunk = code_given_values(model, new, observed | chosen)
    evidence = _with_blank_boxes(network, evidence_of(network, new, chunk), chunk)
    own = _given_state(model, variable, chunk, new)
    if own >= 0:
        found = np.eye(len(variable.states))[own]
    elif model.score is not None and evidence.hints:
        found = _over_the_ways(model, evidence, variable.name)
    else:
        found = replace(model, network=network).probabilities(evidence, variable.name)[0]
    return Answer(variable, found, new, model, network, evidence, is_effect=bool(chosen), is_given=own >= 0)


def _given_state(model: FittedModel, variable: Variable, chunk: CodedRows, new: NewRows) -> int:
    """Return the asked column's own state, or a negative number if it is not given."""
    if variable.name in model.network.index:
        return int(chunk.codes[model.network.index[variable.name]][0])
    if variable.name not in chunk.rows.columns:
        return -1
    if any(isinstance(x.recipe, OneHot) for x in made_from(variable.name, model.variables)):
        return int(Coder(chunk.rows.columns, 1, new.options).is_on(variable.name)[0])
    return int(variable.codes(chunk.rows.columns[variable.name], new.options, strict=False)[0])


def _with_blank_boxes(network: BayesNet, evidence: Evidence, chunk: CodedRows) -> Evidence:
    """Boxes of a joined question that are given as blank rule out their answers."""
    hints = dict(evidence.hints)
    for k, variable in enumerate(network.variables):
        boxes = variable.sources if isinstance(variable.recipe, OneHot) else ()
        blank = [place for place, name in enumerate(boxes) if name in chunk.rows.columns]
        if chunk.codes[k][0] == -1 and 0 < len(blank) < len(boxes):
            hints[k] = np.where(np.isin(range(network.sizes[k]), blank), -np.inf, 0.0)[:, None]
    return Evidence(evidence.codes, hints)


def _over_the_ways(model: FittedModel, evidence: Evidence, name: str) -> Floats:
    """A classifier's score takes only whole answers, so it is averaged over those that blank boxes leave open."""
    if not evidence.hints:
        return model.probabilities(evidence, name)[0]
    node = min(evidence.hints)
    hints, found = {k: own for k, own in evidence.hints.items() if k != node}, list[Array]()
    for state, share in enumerate(posterior(model.network, evidence, node)[0]):
        if share > 0:
            codes = evidence.codes.copy()
            codes[node] = state
            found.append(share * _over_the_ways(model, Evidence(codes, hints), name))
    return np.sum(found, axis=0)


def _with_columns_set(model: FittedModel, chosen: dict[str, object]) -> BayesNet:
    """Cut the arcs into the columns that are set. Within a bin, a measurement keeps its usual spread."""
    new = new_rows_reader(model, "error", {})
    chunk, network = code_given_values(model, new, chosen, "do"), model.network
    places = _with_blank_boxes(network, evidence_of(network, new, chunk), chunk).observed()
    _check_directions(model, {network.variables[k].name for k in places})
    nodes, nothing = list(network.nodes), Evidence.of(np.full((len(network.nodes), 1), -1))
    for k in places:
        is_spread = nodes[k].levels is not None or isinstance(nodes[k].variable.recipe, OneHot)
        shares = posterior(network, nothing, k)[0] if is_spread else np.ones(nodes[k].size)
        nodes[k] = replace(nodes[k], parents=(), conditional=shares)
    return BayesNet(tuple(nodes))


def _check_directions(model: FittedModel, names: Collection[str]) -> None:
    variables = model.variables
    arcs = [(variables[k].name, node.variable.name) for node in model.network.nodes for k in node.parents]
    if unsettled := [arc for arc in arcs if not set(arc).isdisjoint(names) and arc not in (model.settled or ())]:
        whose = "A tree has no directions. In a network, name" if model.settled is None else "Name"
        raise InputError(
            f"do needs to know which way these links run: {', '.join(edge_name(*arc) for arc in unsettled)}. "
            f"Neither the tiers nor a support of {defaults.CONFIDENT} settle that. {whose} what comes earlier with "
            "tiers (--tier)."
        )
