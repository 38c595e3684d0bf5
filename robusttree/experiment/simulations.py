"""Rows from random models."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import pandas as pd

from robusttree.api import count
from robusttree.arrays import Array
from robusttree.data.counting.record import CountRecord
from robusttree.data.labels import unique_names
from robusttree.experiment.keys import as_list
from robusttree.experiment.learners import Edges
from robusttree.results.wrapper import record_of

_CHECKED_BEFORE = 1e6  # gigabytes: the limit on memory is checked with the config


@dataclass(frozen=True)
class Sample:
    """Categorical columns, and the edges to compare with: the true ones, or those of the whole file's tree."""

    frame: pd.DataFrame
    truth: Edges
    held_out: pd.DataFrame | None = None  # rows on which to predict the target
    target: str | None = None
    noise: dict[str, Array] = field(default_factory=dict)  # more columns, as raw text, that go with nothing
    weights: Array | None = None  # a survey's
    clusters: Array | None = None

    def counts(self) -> CountRecord:
        frame, design = self.frame.assign(**self.noise) if self.noise else self.frame, dict[str, Any]()
        for keyword, values in (("survey_weights", self.weights), ("cluster", self.clusters)):
            if values is not None:
                design[keyword] = unique_names([*frame, keyword])[0][-1]
                frame = frame.assign(**{design[keyword]: values})
        return record_of(count(frame, categorical=self.frame.columns, max_memory=_CHECKED_BEFORE, **design))


def seen_states(frame: pd.DataFrame) -> pd.DataFrame:
    """Someone with only these rows would not know of the other states."""
    frame = frame.reset_index(drop=True)
    return pd.DataFrame({name: column.cat.remove_unused_categories() for name, column in frame.items()})


def random_tree_sample(
    rows: int,
    model_rng: np.random.Generator,
    rng: np.random.Generator,
    *,
    columns: int,
    states: int | list[int],
    strength: float | list[float],
    noise_columns: int = 0,
) -> Sample:
    """Each column follows a random earlier one with probability ``strength``, and is otherwise uniform."""
    total, strengths = columns + noise_columns, as_list(strength)
    sizes = model_rng.choice(as_list(states), size=total)
    names = _shuffled_names(total, model_rng)
    codes: list[np.ndarray] = []
    truth = set()
    for k, size in enumerate(sizes):
        own = rng.integers(size, size=rows, dtype=np.int16)
        if 0 < k < columns:
            parent = model_rng.integers(k)
            follows = model_rng.permutation(size)[np.arange(sizes[parent]) % size].astype(np.int16)
            chance = model_rng.uniform(min(strengths), max(strengths))
            own = np.where(rng.random(rows) < chance, follows[codes[parent]], own)
            truth.add(frozenset((names[parent], names[k])))
        codes.append(own)
    return Sample(_named_frame(codes, sizes, names), truth)


def random_network_frame(
    rows: int,
    model_rng: np.random.Generator,
    rng: np.random.Generator,
    *,
    columns: int,
    states: int | list[int],
    parents: int,
) -> pd.DataFrame:
    """Each column has ``parents`` random earlier ones, and for each of their joint states flat Dirichlet shares."""
    sizes, codes = model_rng.choice(as_list(states), size=columns), list[np.ndarray]()
    for k, size in enumerate(sizes):
        chosen = model_rng.choice(k, min(parents, k), replace=False)
        chances = model_rng.dirichlet(np.ones(size), sizes[chosen].prod())
        given = np.ravel_multi_index([codes[each] for each in chosen], sizes[chosen]) if k else 0
        codes.append((rng.random((rows, 1)) > chances.cumsum(axis=1)[given, :-1]).sum(axis=1))
    return _named_frame(codes, sizes, _shuffled_names(columns, model_rng))


def _shuffled_names(columns: int, rng: np.random.Generator) -> list[str]:
    """Shuffled, because ties are broken by name."""
    return [f"x{k:0{len(str(columns - 1))}d}" for k in rng.permutation(columns)]


def _named_frame(codes: list[np.ndarray], sizes: np.ndarray, names: list[str]) -> pd.DataFrame:
    states = [[f"s{i}" for i in range(size)] for size in sizes]
    return pd.DataFrame({names[k]: pd.Categorical.from_codes(codes[k], states[k]) for k in np.argsort(names)})
