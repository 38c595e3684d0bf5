"""Every name that sets off a guess, crossed with odd values of every type: a table is read or refused, and no more."""

import datetime
import decimal
import warnings

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree import api
from robusttree.analysis.advice import reading
from robusttree.analysis.wording import weight_columns
from robusttree.data.columns import kinds

ROWS = 60
WORDS = {word for name, words in vars(kinds).items() if name.endswith("_WORDS") for word in words}
NAMES = sorted(
    {*WORDS, *weight_columns._FREQUENCY_NAMES, "t", "w", "wt", "pweight", "survey_weight", "rownames", "mergeid"}
    | {"ZIP code", "occ_code", "Unnamed: 0", "duration", "{names}", "q_none", "q_a", "q_b"}
)
GRAVEST = ["date", "month", "time", "t", "weight", "count", "id", "subject", "occ_code"]
OF_ADVICE = {"reading_notes", "decisions"}
COUNT = np.arange(ROWS)
DAYS = pd.date_range("2020-01-01", periods=ROWS)
ODD = {
    "months": np.resize(["october", "Jan", "may"], ROWS),
    "waves": [f"T{k}" for k in COUNT],
    "ordinals": [f"{k}th" for k in COUNT],
    "far dates": ["0001-01-01", *DAYS[2:].strftime("%Y-%m-%d"), "9999-12-31"],
    "old dates": [f"{1500 + k}-06-01" for k in COUNT],
    "short months": pd.date_range("2001", periods=ROWS, freq="MS").strftime("%b-%y"),
    "no dates": [f"{k}/{k + 13}-{k}:99" for k in COUNT],
    "zones": [f"2020-01-01 10:{k:02d}+{k % 30:02d}:00" for k in COUNT],
    "other digits": [f"٢٠{k}²/½" for k in COUNT],
    "long digits": ["9" * (300 + k) for k in COUNT],
    "huge": (COUNT - 20) * 1e306,
    "tiny": COUNT * 5e-324,
    "infinite": np.where(COUNT % 9, COUNT, np.inf) * np.where(COUNT % 2, 1, -1),
    "few infinite": np.resize([np.inf, -np.inf, 1.5], ROWS),
    "largest whole": np.iinfo(np.int64).max - COUNT,
    "negative": -COUNT,
    "zeros": COUNT * 0,
    "booleans": COUNT % 3 == 0,
    "nulls": [None] * ROWS,
    "one value": [1.5] + [None] * (ROWS - 1),
    "timestamps": DAYS.tz_localize("Asia/Tokyo").where(COUNT % 7 > 0),
    "dates": [datetime.date(1 + 160 * k, 1, 1) for k in COUNT],
    "durations": pd.to_timedelta(COUNT - 9, "D"),
    "periods": DAYS.to_period("W"),
    "decimals": [decimal.Decimal(int(k)) / 7 for k in COUNT],
    "categorical": pd.Categorical(COUNT % 20, categories=range(40)),
    "mixed": np.resize(np.array([1, "a", 2.5, True, None, b"x", datetime.time(3)], dtype=object), ROWS),
    "marks": np.resize([".", "-", "1,2", "2,1", "<.05"], ROWS),
}


def read(table, **options):
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        try:
            return rt.count(table, **options)
        except rt.InputError as error:
            return str(error)


@pytest.mark.parametrize("odd", ODD)
def test_a_table_is_read_or_refused_and_advice_changes_nothing(odd, write, monkeypatch):
    def checked(counts, scan):
        advised = reading.with_advice(counts, scan)
        assert {name for name, value in vars(advised).items() if value is not vars(counts)[name]} <= OF_ADVICE
        return advised

    monkeypatch.setattr(api, "with_advice", checked)
    plain = {"a": COUNT // 9, "b": COUNT // 11}
    for names in np.array_split(NAMES, 10):
        frame = pd.DataFrame(dict.fromkeys(names, ODD[odd]) | plain)
        assert isinstance(read(frame), rt.Counts | str)
    for table in (frame := pd.DataFrame(dict.fromkeys(GRAVEST, ODD[odd]) | plain), write(frame.to_csv(index=False))):
        assert isinstance(read(table, categorical=GRAVEST), rt.Counts)
        assert all(isinstance(read(table, time=time), rt.Counts | str) for time in (None, "date"))


@pytest.mark.parametrize("value", [np.inf, 1e300])
def test_a_small_square_frame_of_extreme_numbers_leaks_no_warning(value):
    frame = pd.DataFrame(np.random.default_rng(0).normal(size=(5, 5)))
    frame.iloc[1, 2] = frame.iloc[2, 1] = value
    assert read(frame).rows == 5
