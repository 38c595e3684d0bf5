"""Means with standard errors over the repetitions, and the tables that only one study has."""

import numpy as np
import pandas as pd

from robusttree import idm
from robusttree.experiment import calibration
from robusttree.experiment.classification import reliability_tables
from robusttree.experiment.config import Config

_LARGE_SAMPLE = 100  # the paper's rates are limits, so slopes are fitted from here up where the grid allows
_PRINTED = {"exact": (0.5639, 0.6256), "first-order": (0.5564, 0.6404)}  # the paper cuts them off at four digits


def summary_tables(config: Config, results: pd.DataFrame) -> dict[str, pd.DataFrame]:
    keys = [column for column in results if column not in ("repetition", "value")]
    summary = (
        results.groupby(keys, sort=False)["value"]
        .agg(mean="mean", standard_error="sem", repetitions="size")
        .reset_index()
    )
    tables = {"summary.csv": summary}
    if config.study == "paper":
        tables |= {"slopes.csv": _slopes(results), "worked-example.csv": _worked_example()}
    if config.study == "calibration":
        tables |= calibration.tables(results)
    if config.study == "classification" and len(results):
        tables |= reliability_tables(results)
    return tables


def table_bytes(table: pd.DataFrame) -> bytes:
    return str(table.to_csv(index=False, float_format="%.5g", lineterminator="\n")).encode()


def _slopes(results: pd.DataFrame) -> pd.DataFrame:
    """Fit log(value) against log(rows) in each repetition; their spread gives the standard error."""
    large = results[results["rows"] >= _LARGE_SAMPLE]
    used = large if large["rows"].nunique() > 1 else results
    keys = [column for column in results if column not in ("rows", "repetition", "value")]
    fits = [
        (*key[:-1], np.polyfit(np.log(group["rows"]), np.log(group["value"]), 1)[0])
        for key, group in used[used["value"] > 0].groupby([*keys, "repetition"], sort=False)
        if len(group) > 1
    ]
    slopes = pd.DataFrame(fits, columns=[*keys, "slope"]).astype({"slope": float}).groupby(keys, sort=False)["slope"]
    return slopes.agg(slope="mean", standard_error="sem").reset_index().assign(from_rows=used["rows"].min())


def _worked_example() -> pd.DataFrame:
    found = {method: idm.entropy_interval([3, 6], s=1.0, method=method) for method in _PRINTED}
    rows = [(method, f"{each.lower:.10f}", f"{each.upper:.10f}", *_PRINTED[method]) for method, each in found.items()]
    return pd.DataFrame(rows, columns=["method", "lower", "upper", "printed_lower", "printed_upper"])
