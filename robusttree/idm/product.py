"""The relaxation for the product set Δ⊗: one shrinking simplex for each column's factor."""

from functools import reduce

import numpy as np

from robusttree.arrays import Array
from robusttree.idm.convex import descend
from robusttree.idm.objective import Objective
from robusttree.idm.search import Nodes, join_nodes, twins


def factors(prior: Array, batch_axes: int = 0) -> list[Array]:
    """Return the margin of a prior on each of its columns."""
    axes = range(batch_axes, prior.ndim)
    return [prior.sum(axis=tuple(other for other in axes if other != axis)) for axis in axes]


def nearest_product(prior: Array) -> Array:
    return reduce(np.multiply.outer, factors(prior))


def _kronecker(first: Array, second: Array) -> Array:
    product = first[:, :, None, :, None] * second[:, None, :, None, :]
    return product.reshape(len(first), first.shape[1] * second.shape[1], -1)


def _useful_states(objective: Objective, margin: float) -> list[Array]:
    """Drop each state that is steeper than some other state of its column, whatever the other factors are."""
    least, greatest = objective.slope_range()
    states = [np.arange(length) for length in objective.shape]
    while True:
        before = sum(map(len, states))
        for axis in range(len(states)):
            low, high = (
                np.moveaxis(slopes[np.ix_(*states)], axis, 0).reshape(len(states[axis]), -1)
                for slopes in (least, greatest)
            )
            states[axis] = states[axis][[not (steepness > high + margin).all(axis=1).any() for steepness in low]]
        if sum(map(len, states)) == before:
            return states


class Simplices:
    """A node's priors lie in the convex hull of the products of its simplices' corners.

    Over that hull the concave part is at least the mixture of its values at the corners, which leaves a convex
    problem. The side that its solution mixes most is halved.
    """

    def __init__(self, objective: Objective, margin: float) -> None:
        self._whole_shape = objective.shape
        states = _useful_states(objective, margin)
        self._shape = tuple(map(len, states))
        self._cells = np.ravel_multi_index(np.ix_(*states), objective.shape).ravel()
        self._objective = objective.restricted(self._cells, self._shape)
        self._names = [f"simplex {axis}" for axis in range(len(states))]
        self.node_size = len(self._cells) ** 2

    def root(self) -> Nodes:
        simplices = {name: np.eye(length)[None] for name, length in zip(self._names, self._shape, strict=True)}
        return simplices | {"point": np.full((1, len(self._cells)), 1 / len(self._cells))}

    def solve(self, nodes: Nodes, tolerance: float) -> Nodes:
        objective, convex, concave = self._objective, self._objective.convex, self._objective.concave
        simplices = [nodes[name] for name in self._names]
        corners = reduce(_kronecker, simplices)
        cost = concave.values(concave.masses(corners)).sum(axis=2)
        descent = descend(convex, cost, nodes["point"], tolerance, np.ascontiguousarray(convex.masses(corners)))
        shares = factors(descent.point.reshape(-1, *self._shape), batch_axes=1)
        mixed = [
            np.einsum("nc,ncs->ns", share, simplex)[:, None] for share, simplex in zip(shares, simplices, strict=True)
        ]
        priors = reduce(_kronecker, mixed)[:, 0]
        bounds, values = objective.constant + descent.bound, objective.value(priors)
        spreads = [
            (share[:, :, None] * share[:, None] * ((simplex[:, :, None] - simplex[:, None]) ** 2).sum(axis=3))
            for share, simplex in zip(shares, simplices, strict=True)
        ]
        spread = np.concatenate([each.reshape(len(each), -1) for each in spreads], axis=1)
        return {
            **nodes,
            "bound": bounds,
            "point": descent.point,
            "prior": priors,
            "value": values,
            "side": spread.argmax(axis=1),
            "split": (values - bounds > 1.25 * descent.slack) & (spread.max(axis=1) > 0),
        }

    def children(self, nodes: Nodes) -> Nodes:
        first, second = twins(nodes)
        side = nodes["side"]
        for name, length in zip(self._names, self._shape, strict=True):
            here = np.flatnonzero((side >= 0) & (side < length**2))
            one, other = np.divmod(side[here], length)
            middle = (nodes[name][here, one] + nodes[name][here, other]) / 2
            first[name][here, one] = second[name][here, other] = middle
            side = side - length**2
        return join_nodes(first, second)

    def whole_prior(self, prior: Array) -> Array:
        whole = np.zeros(self._whole_shape)
        whole.flat[self._cells] = prior
        return whole
