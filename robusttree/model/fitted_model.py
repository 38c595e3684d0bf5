"""A network, with all that is needed to read new rows for it."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.special import softmax

from robusttree.arrays import Array
from robusttree.data.columns.variable import RARE_STATE, Variable
from robusttree.data.options import ReadOptions
from robusttree.model.forest_model import ConditionalTable, ForestModel
from robusttree.model.inference import posterior
from robusttree.model.outside_columns import Cases, OutsideColumn, cases_of, chances_of_cases
from robusttree.model.pgmpy_network import pgmpy_model
from robusttree.model.score import Score, class_chances


@dataclass(frozen=True)
class FittedModel:
    """The record that a ``Model`` wraps."""

    network: ForestModel
    names: tuple[str, ...]  # in file order
    options: ReadOptions
    paths: tuple[str, ...] = ()  # of the data, which saving must not overwrite
    score: Score | None = None  # if set, it gives the target's chances
    outside: tuple[OutsideColumn, ...] = ()

    @property
    def variables(self) -> list[Variable]:
        return self.network.variables

    def cases(self, name: str) -> Cases | None:
        """None unless the name is that of a column that was joined, split or set aside."""
        return (
            None if name in self.network.index else cases_of(name, self.network.variables, self.outside, self.options)
        )

    def chances(self, codes: Sequence[Array], name: str) -> Array:
        """Return ``[row, state]`` for one variable, given the rows' other cells."""
        if cases := self.cases(name):
            return chances_of_cases(self.network, codes, cases)
        if self.score is None or name != self.network.variables[0].name:
            return posterior(self.network, codes, name)
        chances = class_chances(self.score, dict(zip(self.network.index, codes, strict=True)))
        known, columns = sum((own >= 0).astype(np.int32) for own in codes[1:]), len(codes) - 1
        if len(rows := np.flatnonzero(np.less(known, columns))):
            share = _share_of_score(np.take(known, rows), columns)[:, None]
            exact = posterior(self.network, [own[rows] for own in codes], name)
            logarithms = (np.log(np.maximum(each, 1e-300)) for each in (chances[rows], exact))
            chances[rows] = softmax(sum(map(np.multiply, (share, 1 - share), logarithms)), axis=1)
        return chances


@dataclass(frozen=True)
class FittedNetwork:
    """The same for a whole network, whose inference is pgmpy's."""

    tables: tuple[ConditionalTable, ...]  # in file order
    options: ReadOptions
    outside: tuple[OutsideColumn, ...] = ()

    @property
    def variables(self) -> list[Variable]:
        return [table.variable for table in self.tables]

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(variable.name for variable in self.variables)

    def cases(self, name: str) -> Cases | None:
        return None if name in self.names else cases_of(name, self.variables, self.outside, self.options)

    @cached_property
    def by_codes(self) -> Any:
        """As a network of pgmpy whose states are their indices."""
        return pgmpy_model(self.tables, self.names, lambda variable: range(len(variable.states)))


Fitted = FittedModel | FittedNetwork


def likeliest_answers(variable: Variable, chances: Array) -> Array:
    """Return each row's likeliest state. The pool of rare answers is no answer that anybody gives."""
    is_pool = np.array([variable.pools and state == RARE_STATE for state in variable.states])
    return (chances - is_pool).argmax(axis=1)


def _share_of_score(known: Array, columns: int) -> Array:
    """The score's weights were fitted for whole rows. Given one column, the network has the data's own shares.

    Given more, it counts their noise and their overlap in full, so its share falls quickly.
    """
    return 1 - (1 - (known - 1).clip(0) / max(columns - 1, 1)) / np.sqrt(np.maximum(known, 1))
