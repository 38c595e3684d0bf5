"""Columns that stay numbers must be read just as their labels would be."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pytest

import robusttree as rt
from robusttree.data.counting import shelf
from robusttree.data.formats import number_columns

ROWS = 5000


def frame():
    rng = np.random.default_rng(0)
    x, gaps = rng.normal(size=ROWS), rng.random(ROWS) < 0.1
    return pd.DataFrame(
        {
            "plain": x.round(6),
            "gaps": np.where(gaps, np.nan, np.exp(x + rng.normal(size=ROWS)).round(4)),
            "whole": (30_000 + 9000 * x).astype(int),
            "single": x.astype(np.float32).round(3),
            "coded": np.where(gaps, -99, (20 + x).round(5)),
            "endless": np.where(gaps, np.inf, -x.round(5)),
            "row": np.arange(ROWS),
            "household": rng.integers(10**9, 10**10, ROWS).repeat(2)[:ROWS] + 0.5 * gaps,
            "weight": rng.uniform(0.5, 2, ROWS).round(5),
        }
    )


def reading(source, options):
    counts = rt.count(source, **options)
    tables = [counts.table("plain", name).round(6).to_dict() for name in counts.variables if name != "plain"]
    return counts.bins, counts.notes, counts.set_aside, tables


@pytest.mark.parametrize(
    "options",
    [
        {},
        {"also_na": [-99]},
        {"missing": "drop"},
        {"missing": "category"},
        {"survey_weights": "weight"},
        {"cluster": "household"},
    ],
    ids=str,
)
@pytest.mark.parametrize("kind", ["frame", "arrow", "csv", "odd csv"])
def test_numbers_are_read_as_their_labels_are(kind, options, tmp_path, monkeypatch):
    source, path = frame(), tmp_path / "rows.csv"
    if kind == "odd csv":
        source = source.astype(object).assign(padded=[f"{k:06d}" for k in source.whole])
        source.loc[4000, "plain"], source.loc[4001, "whole"] = " NA ", "<5"
    if "csv" in kind:
        source.to_csv(path, index=False, na_rep="NA")
    source = path if "csv" in kind else pa.Table.from_pandas(source) if kind == "arrow" else source
    made, make = [], number_columns.NumberColumn.__init__
    monkeypatch.setattr(number_columns.NumberColumn, "__init__", lambda *given: made.append(make(*given)))
    monkeypatch.setattr(shelf, "MEMORY_BYTES", 1000)
    direct = reading(source, options)
    assert len(made) >= 5
    monkeypatch.setattr(number_columns, "_LOOKED_AT", 10 * ROWS)
    assert direct == reading(source, options)


def test_a_model_fills_and_predicts_long_columns_of_numbers():
    rows = frame()[["plain", "gaps"]]
    model = rt.learn(rows).model()
    filled = model.impute(rows)
    assert filled.gaps.notna().all() and filled.plain.equals(rows.plain)
    assert model.predict(rows, "gaps")[:100].equals(model.predict(rows[:100], "gaps"))
