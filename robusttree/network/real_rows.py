"""What an arc is worth on the rows that really have its columns. A filled cell can echo a link that is not there."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.special import expit

from robusttree.arrays import Array
from robusttree.network.column_sets import ColumnSet, members, set_of
from robusttree.network.orders import Parents
from robusttree.network.parents import ParentChooser
from robusttree.network.score import Score
from robusttree.network.scored_rows import ScoredRows

_MOST_RIVALS = 3
_LITTLE_LEFT = 0.5  # of a link's gain a row
_ENOUGH = 0.8  # of the pair's rows


@dataclass(frozen=True)
class Evidence:
    given: tuple[int, ...]  # the other parents that enough rows have
    n: float
    gain: float  # in log likelihood
    cost: float


class RealRows:
    def __init__(self, rows: ScoredRows, chooser: ParentChooser, strength: Array) -> None:
        self._rows, self._chooser, self._strength = rows, chooser, strength
        self._answered = rows.known @ rows.row_weights
        self._with_gaps = set_of(np.flatnonzero(~rows.known.all(axis=1)))
        self._found: dict[tuple[int, int, ColumnSet], Evidence] = {}

    def rests_on_fillings(self, child: int, parents: ColumnSet) -> bool:
        return bool(self._with_gaps & (parents | 1 << child))

    def evidence(self, parent: int, child: int, parents: ColumnSet) -> Evidence:
        """Of one arc, given the child's other ``parents``."""
        if (key := (parent, child, parents)) not in self._found:
            self._found[key] = self._weigh(parent, child, parents & ~(1 << parent))
        return self._found[key]

    def _weigh(self, parent: int, child: int, others: ColumnSet) -> Evidence:
        filled, given = self._chooser.score, sorted(members(others), key=lambda k: -self._answered[k].round(6))
        gain, price = _gain_and_price(filled, parent, child, others)
        surcharge = float(self._chooser.costs[child, parent])
        if not self.rests_on_fillings(child, others | 1 << parent):
            return Evidence(tuple(given), filled.n, gain, price + surcharge)
        needed = min(2 * (price + surcharge) * filled.n / max(gain, 1e-9), _ENOUGH * self._rows_with([parent, child]))
        while given and self._rows_with([parent, child, *given]) < needed:
            given.pop()
        if not self._rows_with([parent, child, *given]):
            return Evidence((), 0.0, 0.0, price + surcharge)
        real = Score(self._rows.complete([parent, child, *given]))
        gain, price = _gain_and_price(real, 0, 1, (1 << len(given)) - 1 << 2)
        return Evidence(tuple(given), real.n, gain, price + surcharge)

    def _rows_with(self, columns: list[int]) -> float:
        return float(self._rows.row_weights[self._rows.known[columns].all(axis=0)].sum())

    def most_confidence(self, parent: int, child: int, parents: ColumnSet) -> float:
        """A column that many skip may explain a link and still lose to it, as its filled cells explain less."""
        own = self.evidence(parent, child, parents)
        shared = np.minimum(self._strength[parent], self._strength[child]) * self._rows.has_many_gaps
        shared[list(own.given)] = 0
        rivals = np.argsort(-shared, kind="stable")[: min(_MOST_RIVALS, np.count_nonzero(shared > 0))].tolist()
        weighed = [own] if self.rests_on_fillings(child, parents) else []
        for rival in rivals:
            columns = [parent, child, rival, *own.given]
            if own.gain * self._rows_with(columns) >= own.cost * own.n > 0:
                gain, price = _gain_and_price(
                    real := Score(self._rows.complete(columns)), 0, 1, (1 << len(columns)) - 4
                )
                if gain < _LITTLE_LEFT * own.gain * real.n / own.n:
                    weighed.append(Evidence((), real.n, gain, price + self._chooser.costs[child, parent]))
        return round(min((float(expit((each.gain - each.cost) / 2)) for each in weighed), default=1.0), 6)

    def unsupported(self, network: Parents) -> list[tuple[int, int]]:
        """Return each column's weakest arc, if that gains under half its cost. The others may pass without it."""
        found = []
        for child, parents in enumerate(network):
            if self.rests_on_fillings(child, parents):
                free = [parent for parent in members(parents) if not self._chooser.is_required(parent, child)]
                weighed = {parent: self.evidence(parent, child, parents) for parent in free}
                shares = {parent: each.gain / each.cost for parent, each in weighed.items()}
                if min(shares.values(), default=math.inf) < 0.5:
                    found.append((min(shares, key=shares.__getitem__), child))
        return found


def _gain_and_price(score: Score, parent: int, child: int, others: ColumnSet) -> tuple[float, float]:
    sets = ((others | 1 << parent | 1 << child, 1), (others | 1 << parent, -1), (others | 1 << child, -1), (others, 1))
    return max(sum(sign * score.fit(x) for x, sign in sets), 0.0), sum(sign * score.price(x) for x, sign in sets)


def partial_correlation(rows: ScoredRows, first: Array, second: Array, given: Sequence[int]) -> tuple[float, float]:
    """Return the correlation of two values of each row once some columns are allowed for, and the rows behind it."""
    chosen = np.flatnonzero(rows.known[list(given)].all(axis=0) & ~np.isnan(first + second))
    if len(chosen) < 3:
        return math.nan, 0.0
    values = np.vstack([first, second, np.ones(len(first)), *map(rows.predictors, given)]).take(chosen, axis=1)
    products = (values * rows.row_weights[chosen]) @ values.T
    left = products[:2, :2] - products[:2, 2:] @ np.linalg.lstsq(products[2:, 2:], products[2:, :2], rcond=1e-10)[0]
    n = float(products[2, 2])
    if left.diagonal().min() <= 1e-9 * n:
        return math.nan, n
    return float(np.clip(left[0, 1] / np.sqrt(left[0, 0] * left[1, 1]), -1, 1)), n
