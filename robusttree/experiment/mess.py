"""What raw surveys have and benchmarks lack: write-ins, follow-up questions, unequal weights and repeated people.

None of it changes the population's tree over the real columns, so a study can tell what it costs.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from robusttree.arrays import Array
from robusttree.data.columns.times import TIME_BLOCKS
from robusttree.data.labels import unique_names
from robusttree.experiment.keys import Check, whole
from robusttree.experiment.learners import Edges
from robusttree.experiment.simulations import Sample, seen_states

MESS_KEYS: dict[str, tuple[Any, Check]] = {
    "write_in_columns": (None, whole(0, 100)),
    "follow_up_columns": (None, whole(0, 100)),
    "oversampling": (None, whole(1, 100)),
    "cluster_size": (None, whole(1)),
    "shared_columns": (None, whole(0, 100)),
    "persistence": (None, whole(0, 99)),
}
WRITE_IN_LABELS = 60
_WRITING_IN, _ASKED = (0.1, 0.6), (0.03, 0.3)  # ranges for the share of rows that answer
_REPEATS = 0.7  # the probability that a row of a cluster is its first person again


@dataclass(frozen=True)
class Mess:
    """The config's keys, which docs/experiments.md describes."""

    write_in_columns: int = 0
    follow_up_columns: int = 0
    oversampling: int = 1
    cluster_size: int = 1
    shared_columns: int = 0
    persistence: int = 0

    def draw(self, population: pd.DataFrame, truth: Edges, rows: int, rng: np.random.Generator) -> Sample:
        """Draw rows with replacement."""
        chances = None if self.oversampling == 1 else _unequal_chances(population, self.oversampling, rng)
        chosen = rng.choice(len(population), rows, p=chances)
        clusters = None if self.cluster_size == 1 else np.arange(rows) // self.cluster_size
        if self.persistence:
            is_new = (rng.random(rows) >= self.persistence / 100) | (np.arange(rows) == 0)
            chosen, clusters = chosen[is_new][is_new.cumsum() - 1], np.arange(rows) * TIME_BLOCKS // rows
        elif clusters is not None and self.shared_columns:
            chosen = _alike_in_some_columns(population, chosen[clusters * self.cluster_size], self.shared_columns, rng)
        elif clusters is not None:
            chosen = np.where(rng.random(rows) < _REPEATS, chosen[clusters * self.cluster_size], chosen)
        noise = [_write_in(rows, rng) for _ in range(self.write_in_columns)]
        noise += [_follow_up(rows, rng) for _ in range(self.follow_up_columns)]
        names = unique_names([*population, *["noise"] * len(noise)])[0][population.shape[1] :]
        return Sample(
            seen_states(population.iloc[chosen]),
            truth,
            noise=dict(zip(names, noise, strict=True)),
            weights=None if chances is None else 1 / chances[chosen],
            clusters=clusters,
        )


def _alike_in_some_columns(population: pd.DataFrame, models: Array, columns: int, rng: np.random.Generator) -> Array:
    """Draw, for each of these rows, one that agrees with it on some columns. Those are then properties of a site."""
    shared = population.sample(min(columns, population.shape[1]), axis=1, random_state=rng)
    kind = np.unique(shared.apply(lambda column: column.cat.codes), axis=0, return_inverse=True)[1].ravel()
    order = kind.argsort(kind="stable")
    first, end = np.searchsorted(kind[order], kind[models]), np.searchsorted(kind[order], kind[models], "right")
    return order[rng.integers(first, end)]


def _unequal_chances(population: pd.DataFrame, factor: int, rng: np.random.Generator) -> Array:
    """Those who give the commonest answer in just one of two random columns are drawn more often."""
    columns = (population.iloc[:, k].cat.codes for k in rng.choice(population.shape[1], 2, replace=False))
    first, second = ((codes == codes.mode()[0]).to_numpy() for codes in columns)
    chances = np.where(first != second, float(factor), 1.0)
    return chances / chances.sum()


def _write_in(rows: int, rng: np.random.Generator) -> Array:
    """A few answers are common and most are rare, by Zipf's law."""
    shares = 1 / np.arange(1, WRITE_IN_LABELS + 1)
    return _answers(rng.choice(WRITE_IN_LABELS, rows, p=shares / shares.sum()), _WRITING_IN, rng)


def _follow_up(rows: int, rng: np.random.Generator) -> Array:
    return _answers(rng.integers(rng.integers(2, 8), size=rows), _ASKED, rng)


def _answers(codes: Array, shares: tuple[float, float], rng: np.random.Generator) -> Array:
    labels = np.char.add("answer", codes.astype(str)).astype(object)
    labels[rng.random(len(codes)) > rng.uniform(*shares)] = None
    return labels
