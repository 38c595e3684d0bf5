"""What the search minimises: a weighted sum of g over linear forms of the prior."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy.sparse import csr_array
from scipy.special import digamma

from robusttree.arrays import Array
from robusttree.idm.special import g, g_slope

_LARGEST_DENSE = 10_000  # a sparse matrix takes longer to make than a small search takes in all


@dataclass(frozen=True)
class Terms:
    """``Σ_k weight_k · g(base_k + s·x_k)``, where ``x_k`` is the prior's mass on a set of cells.

    Forms come in families (the rows, the columns, the cells), each of which partitions the cells.
    """

    base: Array  # [form], or [node, form] if each node has a table of its own
    weight: Array
    s: float
    members: Array  # [family, cell]: the form of that family which holds the cell

    @property
    def forms(self) -> int:
        return self.base.shape[-1]

    @cached_property
    def _incidence(self) -> Array | csr_array:
        families, cells = self.members.shape
        if self.forms * cells <= _LARGEST_DENSE:
            matrix = np.zeros((self.forms, cells))
            matrix[self.members, np.arange(cells)] = 1
            return matrix
        places = self.members.ravel(), np.tile(np.arange(cells), families)
        return csr_array((np.ones(families * cells), places), shape=(self.forms, cells))

    def masses(self, priors: Array) -> Array:
        """Map priors ``[..., cell]`` to forms ``[..., form]``."""
        flat = priors.reshape(-1, priors.shape[-1])
        return (self._incidence @ flat.T).T.reshape(*priors.shape[:-1], self.forms)

    def per_cell(self, per_form: Array) -> Array:
        """Add up, for each cell, the values of the forms that hold it."""
        return per_form[..., self.members].sum(axis=-2)

    def values(self, masses: Array | float) -> Array:
        return self.weight * g(self.base + self.s * masses)

    def slopes(self, masses: Array | float) -> Array:
        return self.weight * self.s * g_slope(self.base + self.s * masses)

    def restricted(self, cells: Array) -> tuple["Terms", float]:
        """Return the terms for priors on ``cells`` alone, and the sum of the terms that became constant."""
        used, members = np.unique(self.members[:, cells], return_inverse=True)
        constant = float(np.delete(self.values(0.0), used).sum())
        return Terms(self.base[used], self.weight[used], self.s, members.reshape(-1, len(cells))), constant


@dataclass(frozen=True)
class Objective:
    """``constant + convex(t) + concave(t)`` for priors ``t`` on the cells of an array of the given shape."""

    shape: tuple[int, ...]
    constant: float
    convex: Terms
    concave: Terms

    def value(self, priors: Array) -> Array:
        convex, concave = (terms.values(terms.masses(priors)).sum(axis=-1) for terms in (self.convex, self.concave))
        return self.constant + convex + concave

    def slope_range(self) -> tuple[Array, Array]:
        """Return the least and greatest partial derivative of each cell, over all priors."""
        least, greatest = (
            self.convex.per_cell(self.convex.slopes(end)) + self.concave.per_cell(self.concave.slopes(1 - end))
            for end in (0.0, 1.0)
        )
        return least.reshape(self.shape), greatest.reshape(self.shape)

    def restricted(self, cells: Array, shape: tuple[int, ...]) -> "Objective":
        (convex, first), (concave, second) = self.convex.restricted(cells), self.concave.restricted(cells)
        return replace(self, shape=shape, constant=self.constant + first + second, convex=convex, concave=concave)


def signed_information(tables: Sequence[tuple[float, Array]], s: float, *, by_class: bool = False) -> Objective:
    """Return ``Σ sign · E[I]`` of tables that share one prior.

    Each table has the prior's number of axes, with length 1 along the axes of columns that are not its own.
    With ``by_class``, the information is given the last axis.
    """
    shape = np.broadcast_shapes(*(table.shape for _, table in tables))
    constant = 0.0
    families: list[tuple[float, Array]] = []
    for sign, table in tables:
        mass = table.sum() + s
        first, second = (axis for axis, length in enumerate(table.shape[: -1 if by_class else None]) if length > 1)
        if by_class:
            families.append((sign / mass, table.sum(axis=(first, second), keepdims=True)))
        else:
            constant += sign * digamma(mass + 1)
        families.append((sign / mass, table))
        families += [(-sign / mass, table.sum(axis=axis, keepdims=True)) for axis in (first, second)]
    # Two tables that count the same rows have the same entropy of their shared column, which cancels.
    families = [
        (weight, base)
        for weight, base in families
        if not any(weight == -other and np.array_equal(base, twin) for other, twin in families)
    ]
    convex, concave = ([family for family in families if side * family[0] > 0] for side in (1, -1))
    return Objective(shape, float(constant), _terms(convex, shape, s), _terms(concave, shape, s))


def _terms(families: list[tuple[float, Array]], shape: tuple[int, ...], s: float) -> Terms:
    starts = np.cumsum([0] + [base.size for _, base in families])
    members = [
        np.broadcast_to(start + np.arange(base.size).reshape(base.shape), shape).ravel()
        for start, (_, base) in zip(starts, families, strict=False)
    ]
    return Terms(
        base=np.concatenate([base.ravel() for _, base in families]),
        weight=np.concatenate([np.full(base.size, weight) for weight, base in families]),
        s=s,
        members=np.array(members),
    )
