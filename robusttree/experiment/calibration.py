"""Do stated probabilities come true? Our confidence and the bootstrap's shares, against the tree of the population."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from robusttree.experiment.bands import band_sums, pooled_bands
from robusttree.experiment.learners import Learners
from robusttree.experiment.simulations import Sample

BANDS = (0.0, 0.05, 0.3, 0.5, 0.7, 0.85, 0.95)  # their lower ends
ALL_SOURCES = "all sources"


def measures(sample: Sample, rng: np.random.Generator) -> Iterator[tuple[str, dict[str, float]]]:
    """Every pair of the population counts. One with a column that is constant in the sample is stated at 0.

    Columns of noise that were added compete, but their own pairs are not scored. No confidence counts as 0.
    """
    learners, columns = Learners(sample.counts(), rng), sample.frame.shape[1]
    scored = np.array([pair.isdisjoint(sample.noise) for pair in learners.pairs], dtype=bool)
    true = np.array([pair in sample.truth for pair in learners.pairs], dtype=bool)[scored]
    for name in ("confidence", "bootstrap"):
        stated = np.nan_to_num(learners.shares(name)[scored])
        errors = ((stated - true) ** 2).sum() + len(sample.truth) - true.sum()
        found = {"brier": errors / (columns * (columns - 1) / 2)}
        yield name, found | band_sums(stated, true, BANDS, "edges")


def tables(results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    """Pool the edges of all repetitions, for each source and for all together."""
    if results["source"].nunique() > 1:
        results = pd.concat([results.assign(source=ALL_SOURCES), results])
    keys, is_brier = ["source", "rows", "learner"], results["measure"] == "brier"
    brier = results[is_brier].groupby(keys, sort=False)["value"].mean().unstack(sort=False).reset_index()
    return {
        "calibration.csv": pooled_bands(results, keys, "edges"),
        "brier.csv": brier.assign(ratio=brier["confidence"] / brier["bootstrap"]),
    }
