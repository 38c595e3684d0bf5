"""The chances of one column of a network, given some others. The inference is pgmpy's."""

import math
import warnings

import numpy as np

from robusttree.analysis.rows.new_rows import states_that_fit
from robusttree.arrays import Array
from robusttree.data.columns.new_rows import NewRows
from robusttree.data.columns.variable import Variable
from robusttree.errors import InputError, listed
from robusttree.model.fitted_model import FittedNetwork
from robusttree.model.outside_columns import Cases

_MOST_CELLS = 1 << 24


def network_chances(network: FittedNetwork, variable: Variable, given: object, unseen: str) -> tuple[Array, NewRows]:
    """Return the chance of each state, and the reader with its notes."""
    fitting, new = states_that_fit(network, variable, given, unseen)
    ways = {name: own for name, own in zip(network.names, fitting, strict=True) if own[0] >= 0}
    size = len(variable.states)
    cases = network.cases(variable.name) or Cases(variable, {variable.name: np.arange(size)}, np.eye(size))
    if not cases.codes:
        return cases.shares[0], new
    free = list(dict.fromkeys([*cases.codes, *(name for name, own in ways.items() if len(own) > 1)]))
    joint = _joint(network, free, {name: own[0] for name, own in ways.items() if name not in free})
    for axis, name in enumerate(free):
        if name in ways:
            np.moveaxis(joint, axis, 0)[~np.isin(range(joint.shape[axis]), ways[name])] = 0
    chances = joint.sum(axis=tuple(range(len(cases.codes), len(free))))[tuple(cases.codes.values())] @ cases.shares
    if not chances.sum() > 0:
        raise InputError("The given values are together too unlikely for the network to answer. Give fewer.")
    return chances / chances.sum(), new


def _joint(network: FittedNetwork, names: list[str], evidence: dict[str, int]) -> Array:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # pgmpy warns about its own imports
        from pgmpy.inference import VariableElimination

    if math.prod(len(x.states) for x in network.variables if x.name in names) > _MOST_CELLS:
        raise InputError(f"The question is about too many answers at once. Ask for one of {listed(names)}.")
    with np.errstate(invalid="ignore"):
        factor = VariableElimination(network.by_codes).query(names, evidence, show_progress=False)
    return np.array(factor.values).transpose([factor.variables.index(name) for name in names])
