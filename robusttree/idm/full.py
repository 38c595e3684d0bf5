"""Relaxations for the full simplex Δ: concave terms give way to their chords over shrinking ranges."""

from collections.abc import Callable

import numpy as np

from robusttree.arrays import Array
from robusttree.idm.closed_form import TABLE, expected_information, information_at, margins, table_rounding
from robusttree.idm.convex import descend
from robusttree.idm.objective import Objective, Terms
from robusttree.idm.search import Nodes, join_nodes, twins
from robusttree.idm.special import g

_NARROWEST = 1e-9  # a chord over less would be all rounding error
_BARRED = 1e3  # a cost that keeps the descent off a cell; any cost is valid where the node allows no mass


def _chords(concave: Callable[[Array], Array], nodes: Nodes) -> tuple[Array, Array]:
    """Return the intercepts and slopes of lines that lie below each concave term within its range."""
    low, high = nodes["low"], np.maximum(nodes["high"], nodes["low"] + _NARROWEST)
    at_low = concave(low)
    slopes = (concave(high) - at_low) / (high - low)
    return at_low - slopes * low, slopes


def _worst_chord(errors: Array, masses: Array, nodes: Nodes) -> Nodes:
    """Choose the range to split, and cut it between its middle and the point where the bound was reached."""
    form = errors.argmax(axis=1)
    at = np.arange(len(form)), form
    low, high = nodes["low"][at], nodes["high"][at]
    return {"form": form, "cut": (np.clip(masses[at], low, high) + (low + high) / 2) / 2}


class Chords:
    """Any objective. A node gives each concave form a range, and is bounded over the whole simplex."""

    def __init__(self, objective: Objective, margin: float, threshold: float | None = None) -> None:
        self._enough = None if threshold is None else threshold + 2 * margin
        least, greatest = objective.slope_range()
        # A cell that is always steeper than some other cell has no mass at a minimum.
        self._cells = np.flatnonzero(least <= greatest.min() + margin)
        self._shape = objective.shape
        self._objective = objective.restricted(self._cells, self._cells.shape)
        self._family_starts = self._objective.concave.members.min(axis=1)
        self.node_size = 5 * len(self._cells)

    def root(self) -> Nodes:
        forms, cells = len(self._objective.concave.base), len(self._cells)
        return {"low": np.zeros((1, forms)), "high": np.ones((1, forms)), "point": np.full((1, cells), 1 / cells)}

    def solve(self, nodes: Nodes, tolerance: float) -> Nodes:
        objective, concave = self._objective, self._objective.concave
        intercepts, slopes = _chords(concave.values, nodes)
        constant = objective.constant + intercepts.sum(axis=1)
        enough = None if self._enough is None else self._enough - constant
        descent = descend(objective.convex, concave.per_cell(slopes), nodes["point"], tolerance, enough=enough)
        masses = concave.masses(descent.point)
        errors = concave.values(masses) - intercepts - slopes * masses
        return {
            **nodes,
            **_worst_chord(errors, masses, nodes),
            "bound": constant + descent.bound,
            "point": descent.point,
            "prior": descent.point,
            "value": objective.value(descent.point),
            "split": 4 * errors.max(axis=1) > descent.slack,
        }

    def children(self, nodes: Nodes) -> Nodes:
        below, above = twins(nodes)
        at = np.arange(len(nodes["form"])), nodes["form"]
        below["high"][at] = above["low"][at] = nodes["cut"]
        # The masses of a family add up to 1, so what one form must have, the others cannot.
        low = above["low"]
        sizes = np.diff(self._family_starts, append=low.shape[1])
        claimed = np.repeat(np.add.reduceat(low, self._family_starts, axis=1), sizes, axis=1)
        above["high"] = np.minimum(above["high"], 1 - claimed + low + _NARROWEST)
        return join_nodes(below, above)

    def whole_prior(self, prior: Array) -> Array:
        whole = np.zeros(self._shape)
        whole.flat[self._cells] = prior
        return whole


class Matchings:
    """Minus the information of one table, searched over priors with at most one cell in each row and column.

    Some such prior is a maximiser: g'' falls, so the information is convex along any move of mass within a row or a
    column. On these priors it is a sum of one function a cell. A node gives each cell a range, and bars some cells.
    """

    def __init__(self, table: Array, s: float, constant: float) -> None:
        rows, columns = margins(table)
        self._table, self._s, self._mass = table, s, table.sum() + s
        self._smaller = np.minimum(rows, columns).ravel()
        weights = np.full(table.size, 1 / self._mass)
        self._convex = Terms(np.maximum(rows, columns).ravel(), weights, s, np.arange(table.size)[None])
        self._convex_start = self._convex.values(0.0).sum()
        self._constant = constant
        self._concave_start = g(self._smaller) - g(table.ravel())
        self._row_kinds, self._column_kinds = (
            np.unique(lines, axis=0, return_inverse=True)[1].ravel() for lines in (table, table.T)
        )
        self.node_size = 5 * table.size

    def _concave(self, masses: Array) -> Array:
        added = self._s * masses
        return (g(self._smaller + added) - g(self._table.ravel() + added) - self._concave_start) / self._mass

    def root(self) -> Nodes:
        ones = np.ones((1, self._table.size))
        return {"low": 0 * ones, "high": ones, "point": ones / ones.size}

    def solve(self, nodes: Nodes, tolerance: float) -> Nodes:
        intercepts, slopes = _chords(self._concave, nodes)
        barred = nodes["high"] == 0
        descent = descend(self._convex, np.where(barred, _BARRED, slopes), nodes["point"], tolerance)
        point = descent.point
        priors = point.reshape(-1, *self._table.shape)
        values = -expected_information(np.moveaxis(self._table + self._s * priors, 0, -1))
        concave = self._concave(point)
        errors = np.where(barred, 0, concave - intercepts - slopes * point)
        clash_error = values - self._constant - (concave + self._convex.values(point)).sum(axis=1) + self._convex_start
        mates = priors.sum(axis=1, keepdims=True) + priors.sum(axis=2, keepdims=True) - 2 * priors
        clashes = point**2 * mates.reshape(point.shape)
        clashing = (clash_error > errors.max(axis=1)) & (clashes.max(axis=1) > 0)
        chord = _worst_chord(errors, point, nodes)
        return {
            **nodes,
            "form": np.where(clashing, clashes.argmax(axis=1), chord["form"]),
            "cut": np.where(clashing, 0.0, chord["cut"]),
            "bound": self._constant + (intercepts.sum(axis=1) + descent.bound - self._convex_start),
            "point": point,
            "prior": point,
            "value": values,
            "split": 4 * np.maximum(errors.max(axis=1), clash_error) > descent.slack,
        }

    def children(self, nodes: Nodes) -> Nodes:
        """Either the cell and its mirror images stay below the cut, or it is above and alone in its row and column."""
        below, above = twins(nodes)
        index, cell, cut = np.arange(len(nodes["form"])), nodes["form"], nodes["cut"]
        row, column = np.divmod(cell, self._table.shape[1])
        state = np.stack([nodes["low"], nodes["high"]], axis=-1).reshape(-1, *self._table.shape, 2)
        like_row = (state == state[index, row][:, None]).all(axis=(2, 3))
        like_column = (state == state[index, :, column][:, :, None]).all(axis=(1, 3))
        like_row &= self._row_kinds == self._row_kinds[row][:, None]
        like_column &= self._column_kinds == self._column_kinds[column][:, None]
        images = (like_row[:, :, None] & like_column[:, None, :]).reshape(len(index), -1)
        below["high"] = np.where(images, np.minimum(below["high"], cut[:, None]), below["high"])

        rows, columns = np.divmod(np.arange(self._table.size), self._table.shape[1])
        mates = (rows == row[:, None]) ^ (columns == column[:, None])
        above["low"][index, cell] = np.maximum(cut, above["low"][index, cell])
        room = np.maximum(1 - above["low"].sum(axis=1, keepdims=True), 0) + above["low"] + _NARROWEST
        above["high"] = np.where(mates, 0, np.minimum(above["high"], room))
        both = join_nodes(below, above)
        both["bound"][(both["low"] > both["high"]).any(axis=1)] = np.inf
        return both

    def whole_prior(self, prior: Array) -> Array:
        return prior.reshape(self._table.shape)


def highest_matchings(tables: Array, s: float, tolerance: float) -> tuple[Array, Array]:
    """The root of ``Matchings``, for a batch of tables. Return an upper bound over Δ, and a value that is attained."""
    cells, mass = tables.shape[0] * tables.shape[1], tables.sum(axis=TABLE) + s
    own, smaller, larger = (
        part.reshape(cells, -1).T for part in (tables, np.minimum(*margins(tables)), np.maximum(*margins(tables)))
    )
    convex = Terms(larger, 1 / mass[:, None], s, np.arange(cells)[None])
    chords = (g(smaller + s) - g(own + s) - g(smaller) + g(own)) / mass[:, None]
    descent = descend(convex, chords, np.full(own.shape, 1 / cells), tolerance)
    bound = information_at(tables, mass) + convex.values(0.0).sum(axis=1) - descent.bound
    return bound + table_rounding(tables, s), expected_information(tables + s * descent.point.T.reshape(tables.shape))
