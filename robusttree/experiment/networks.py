"""Rows from a Bayesian network in a BIF file, by pgmpy."""

import warnings
from functools import lru_cache
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from robusttree.errors import InputError
from robusttree.experiment.limits import LARGEST_NETWORK
from robusttree.experiment.simulations import Sample

_SAMPLER_TOLERANCE = 0.00099  # on a distribution's sum; pgmpy's reader allows ten times as much


@lru_cache(maxsize=8)
def read_network(file: Path, checksum: str) -> Any:
    from pgmpy.readwrite import BIFReader

    if file.stat().st_size > LARGEST_NETWORK:
        raise InputError(f"source.path: {file.name} is over the limit of {LARGEST_NETWORK:,} bytes.")
    try:
        model = BIFReader(string=file.read_text(encoding="utf-8-sig") + "\n").get_model()
        model.check_model()
    except Exception as error:  # pgmpy's reader has no error type of its own
        raise InputError(f"source.path: {file.name} is not a valid BIF network ({error!r}).") from None
    if len(model) < 2:
        raise InputError(f"source.path: {file.name} is not a BIF network of two variables or more.")
    for table in model.cpds:
        if np.abs(table.values.sum(axis=0) - 1).max() > _SAMPLER_TOLERANCE:
            table.normalize()
    return model


def network_sample(model: Any, rows: int, rng: np.random.Generator) -> Sample:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", FutureWarning)  # pgmpy warns about its own imports
        from pgmpy.sampling import BayesianModelSampling

    callers_state = np.random.get_state()  # pgmpy seeds and draws from NumPy's global generator
    try:
        drawn = BayesianModelSampling(model).forward_sample(
            rows, seed=int(rng.integers(2**32)), show_progress=False, n_jobs=1
        )
    finally:
        np.random.set_state(callers_state)
    columns = {name: pd.Categorical(drawn[name], model.states[name]) for name in sorted(model)}
    return Sample(pd.DataFrame(columns), set(map(frozenset, model.edges)))
