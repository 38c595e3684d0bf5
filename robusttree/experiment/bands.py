"""Do stated probabilities come true? Cases are put into bands by that, and the bands are pooled over the samples."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from robusttree.arrays import Array


def band_sums(stated: Array, true: Array, starts: Sequence[float], cases: str) -> dict[str, float]:
    """Return one sample's measures. ``cases`` is the word for what is counted."""
    band, found = np.digitize(stated, starts) - 1, dict[str, float]()
    for k, start in enumerate(starts):
        chosen = band == k
        sums = {cases: chosen.sum(), "true": true[chosen].sum(), "stated": stated[chosen].sum()}
        found |= {f"{what}_from_{start:g}": value for what, value in sums.items()}
    return found


def pooled_bands(results: pd.DataFrame, keys: list[str], cases: str) -> pd.DataFrame:
    results = results[results["measure"].str.contains("_from_")]
    parts = results["measure"].str.partition("_from_")
    sums = results.assign(what=parts[0].to_numpy(), band=parts[2].to_numpy(float))
    bands = sums.groupby([*keys, "band", "what"], sort=False)["value"].sum().unstack(sort=False).reset_index()
    bands = bands[bands[cases] > 0]
    bands = bands.assign(stated=bands["stated"] / bands[cases], observed=bands["true"] / bands[cases])
    return bands[[*keys, "band", cases, "stated", "observed"]].astype({cases: int})
