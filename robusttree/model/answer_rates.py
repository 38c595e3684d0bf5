"""Columns that far fewer answer in some rows than in others, though nothing rules them out.

Few people over 65 have a wage. The network describes all rows as if each had one, so it would take many of those with
a high wage to be over 65. But whoever is given a wage has one, and that is evidence too. It is taken to have the
likelihood ``Π rate(teller's level)``, over a few *tellers*. Their rates are found one after the other by raking: all
rows, weighted by the rates so far, are to look like those that answer.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from scipy.special import chdtrc, kl_div

from robusttree.arrays import Array, Floats, reciprocal, significant
from robusttree.model.nodes import BayesNet

_FAR_FEWER = 0.4  # of the others' rate. A milder one cannot move a probability by a quarter.
_UNTYPICAL = 0.1  # the share of the rows by which those levels fall short among the rows that answer
_CHANCE = 0.001  # that any teller of a column is found where cells are missing completely at random
_MOST_TELLERS = 3
_PRIOR_ROWS = 4  # at the usual rate, in each level


@dataclass(frozen=True)
class AnswerRates:
    """How often the ``column`` has a value in each level of the ``teller``, against the level with the most."""

    column: str
    teller: str
    rates: tuple[float, ...]

    def by_level(self, network: BayesNet) -> Floats:
        return np.array(self.rates)


def find_answer_rates(
    network: BayesNet, codes: Array, column: int, has_value: Array, weights: Floats, asked: Floats
) -> Iterator[AnswerRates]:
    """Yield the tellers of a node, the strongest first.

    ``codes`` are the filled rows, ``[node, row]``, and ``has_value`` marks those that had the node. ``asked`` is how
    likely each row was to be asked, by the follow-up questions that are known.
    """
    others = [k for k in range(len(codes)) if k != column]
    if 1 - weights @ has_value / (weights @ asked) < _UNTYPICAL:
        return
    answered = {k: np.bincount(codes[k, has_value], weights[has_value], network.sizes[k]) for k in others}
    level, weights = _CHANCE / max(len(others), 1), weights * asked
    for _ in range(_MOST_TELLERS):
        found = {k: _rates(own, np.bincount(codes[k], weights, len(own)), level) for k, own in answered.items()}
        teller = max(found, key=lambda k: found[k][0], default=None)
        if teller is None or found[teller][0] < _UNTYPICAL:
            return
        rates = found[teller][1]
        yield AnswerRates(network.variables[column].name, network.variables[teller].name, tuple(rates.tolist()))
        weights = weights * rates[codes[teller]]
        del answered[teller]


def _rates(answered: Array, rows: Array, level: float) -> tuple[float, Floats]:
    """Return the share of the rows that the scarce levels lack, or 0 if it may be chance, and each level's rate."""
    expected = rows * answered.sum() * reciprocal(rows.sum())
    rates = (answered + _PRIOR_ROWS) / (expected + _PRIOR_ROWS)
    is_scarce = rates < _FAR_FEWER * (answered @ rates) * reciprocal(answered.sum())
    short = (expected - answered) @ is_scarce * reciprocal(answered.sum())
    if short < _UNTYPICAL or chdtrc(np.count_nonzero(rows) - 1, 2 * kl_div(answered, expected).sum()) > level:
        return 0.0, rates
    return round(float(short), 9), significant(rates / rates.max(), 2)
