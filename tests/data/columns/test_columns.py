import datetime
from decimal import Decimal

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS, FILES, all_tables, noted, totals

VALUES = np.random.default_rng(0).normal(50, 10, 200).round(4)


@pytest.fixture
def column(write):
    """Count a file with one column of interest, x, beside an ordinary one."""

    def count(values, name="x", separator=",", **options):
        frame = pd.DataFrame({"group": np.resize(["a", "b"], len(values)), name: values})
        return rt.count(write(frame.to_csv(index=False, sep=separator)), **options)

    return count


def test_default_markers_and_their_replacement(column):
    values = ["y", "n", "None", "", "?", "NA", "N/A", "NaN", "null", "#N/A", "-9", "-9.0"] * 3
    assert totals(column(values)) == {"-9": 6, "n": 3, "None": 3, "y": 3}
    replaced = column(values, na=[-9, ""])
    assert set(replaced.states("x")) == {"y", "n", "None", "?", "NA", "N/A", "NaN", "null", "#N/A"}
    assert any("--na ''" in note for note in column(values, na="?").notes)


def test_missing_modes_agree_with_pandas():
    frame = pd.read_csv(DATASETS / "penguins.csv")
    assert all_tables(rt.count(DATASETS / "penguins.csv", missing="drop")) == all_tables(rt.count(frame.dropna()))
    assert rt.count(frame).table("sex", "island").equals(pd.crosstab(frame.sex, frame.island))
    as_state = rt.count(frame, missing="category")
    assert totals(as_state, "sex") == frame.sex.fillna("(missing)").value_counts().to_dict()
    assert totals(as_state, "body_mass_g")["(missing)"] == 2
    assert rt.count(FILES / "constant-and-empty.csv", missing="drop").rows == 160
    with pytest.raises(rt.InputError, match="leaves none"):
        rt.count(FILES / "no-overlap.csv", missing="drop")


def test_numbers_are_one_state_however_spelt_but_codes_keep_their_digits(column):
    values = ["1", "1.0", "+1", "1e0", "10", "2", "007", "7", "90071992547409931", "90071992547409932"] * 2
    expected = {"1": 8, "2": 2, "007": 2, "7": 2, "10": 2, "90071992547409931": 2, "90071992547409932": 2}
    assert list(totals(column(values)).items()) == list(expected.items())
    assert len(column(values, keep_spelling=True).states("x")) == 10


def test_case_is_merged_in_files_only(column):
    values = ["Yes", "yes", "yes", "no"] * 5
    assert totals(column(values)) == {"no": 5, "yes": 15}
    assert len(rt.count(pd.DataFrame({"x": values})).states("x")) == 3


def test_lookalikes_get_a_note(column):
    assert any("Biscoe / Biscoe." in note for note in column(["Biscoe", "Biscoe.", "Dream"] * 5).notes)
    assert any("don't know / don’t know" in note for note in column(["don't know", "don’t know", "yes"] * 5).notes)


@pytest.mark.parametrize("bins", [2, 4, 5])
def test_bins_have_equal_frequencies_and_all_different_values_are_still_binned(column, bins):
    counts = column(VALUES, bins=bins)
    assert set(totals(counts).values()) == {200 // bins}
    assert counts.bins["x"] == np.sort(VALUES)[200 // bins - 1 : -1 : 200 // bins].tolist()
    assert "x" in column(np.random.default_rng(0).choice(np.arange(20_000, 90_000), 200, replace=False)).bins


def test_twelve_numbers_are_states_and_thirteen_are_binned(column):
    assert len(column(np.arange(120) % 12).states("x")) == 12
    assert len(column(np.arange(130) % 13).states("x")) == 4
    assert len(column(np.arange(130) % 13, categorical="x").states("x")) == 13


@pytest.mark.parametrize("heap", [0, 100])
def test_a_heap_of_equal_values_still_leaves_two_bins(column, heap):
    assert max(totals(column(np.append(np.full(300, heap), VALUES[:20]))).values()) == 300


@pytest.mark.parametrize("spell", ["${:,.2f}", "{:.2f} €", "{:.2f}%", " {:.2f}", "{:.4e}"])
def test_decorated_numbers(column, spell):
    values = (VALUES * 10).round() * 3
    assert column([spell.format(x) for x in values]).bins == column(values).bins


def test_negative_numbers(column):
    for spell in ("\u2212{}", "({})", "{}-"):
        assert column([spell.format(x) for x in VALUES]).bins == column(-VALUES).bins


def test_ambiguous_numbers_name_the_flag(column):
    values = [f"{x:,.0f}".replace(",", ".") for x in VALUES * 25]
    with pytest.raises(rt.InputError, match="--decimal"):
        column(values, separator=";")
    assert column(values, separator=";", decimal=",").bins == column((VALUES * 25).round()).bins


def test_mixed_decimal_marks_set_a_column_aside_unless_it_is_named(column):
    values = [*map(str, VALUES), "3,5"]
    counts = column(values, separator=";")
    assert "x" in counts.set_aside
    assert any("mixes decimal marks" in note and "set aside" in note for note in counts.notes)
    with pytest.raises(rt.InputError, match="mixes decimal marks"):
        column(values, separator=";", numeric=["x"])


def test_text_among_measurements_names_the_flags(column):
    values = [*map(str, VALUES), "hazy", "lost"]
    with pytest.raises(rt.InputError, match=r"'x' holds numbers, but also 'hazy', 'lost'.*--numeric"):
        rt.learn(pd.DataFrame({"x": values, "y": np.arange(len(values)) % 2}), target="x")
    assert column(values).set_aside == {"x": "numbers and text"} and noted(column(values), "'hazy'", "--numeric x")
    assert totals(column(values, numeric="x")) == totals(column(values, na=["hazy", "lost"])) == totals(column(VALUES))


@pytest.mark.parametrize("size", [100, 3000])
@pytest.mark.parametrize(
    ("name", "make", "reason"),
    [
        ("k", lambda n: np.random.default_rng(0).permutation(n) + 1001, "row number"),
        ("patientID", lambda n: np.random.default_rng(0).integers(50, size=n), "identifier"),
        ("k", lambda n: 3_000_000_000 + 977 * np.random.default_rng(0).permutation(n), "identifier"),
        ("k", lambda n: [f"{7 * k:06d}" for k in range(n)], "identifier"),
        ("k", lambda n: [f"T-{k}" for k in range(n)], "identifier"),
        ("k", lambda n: [f"I would say {k} things" if k % 2 else "no" for k in range(n)], "free text"),
        ("k", lambda n: pd.date_range("2020-01-01", periods=n), "timestamp"),
    ],
)
def test_columns_that_are_no_categories(column, name, make, reason, size):
    values = make(size)
    assert column(values, name).set_aside == {name: reason}
    if size == 100:
        assert column(values, name, categorical=name).variables == ["group", name]


def test_too_many_states(column):
    values = [f"city {k % 201}" for k in range(1005)]
    counts = column(values)
    assert counts.set_aside == {"x": "too many states"}
    assert "200 states; --max-states" in counts.notes[-1]
    assert len(column(values, max_states=201).states("x")) == 201


def test_choosing_columns():
    path = FILES / "clean.csv"
    assert rt.count(path, columns="car,region").variables == rt.count(path, ignore=["income", "commute"]).variables
    assert len(rt.count(FILES / "awkward-names.csv", ignore='[red]"net", <b>&').variables) == 3
    for option in ("columns", "ignore", "categorical", "numeric", "weights"):
        with pytest.raises(rt.InputError, match=f"--{option}: .*Did you mean 'income'"):
            rt.count(path, **{option: "Incme"})


def test_weights_stand_for_repeated_rows():
    frame = pd.DataFrame(
        {
            "x": VALUES,
            "y": np.random.default_rng(1).choice(list("abcdefghijk"), 200),
            "w": np.random.default_rng(2).integers(4, size=200),
        }
    )
    repeated = frame.loc[frame.index.repeat(frame.w)].drop(columns="w")
    assert all_tables(rt.count(frame, weights="w")) == all_tables(rt.count(repeated))
    halves = rt.count(frame.assign(w=frame.w / 2), weights="w")
    assert halves.table("x", "y").equals(rt.count(repeated).table("x", "y") / 2)
    for bad in (-1, None, "many", np.inf):
        with pytest.raises(rt.InputError, match="finite numbers, none negative"):
            rt.count(frame.assign(w=[bad, *frame.w[1:]]), weights="w")


def test_a_frame_of_any_dtypes_and_labels_is_read_and_left_alone():
    pair = np.array([0, 1, 1, 0] * 5)
    frame = pd.DataFrame(
        {
            0: pair.astype(bool),
            ("a", "b"): pd.array([1, None, 2, 1] * 5, "Int8"),
            1.5: pair.astype(np.float16) / 2,
            None: [[1], [2], [2], None] * 5,
            "bytes": [b"x", b"\xff"] * 10,
            "mixed": [1, "1", 1.0, Decimal("2.50")] * 5,
            "day": [datetime.date(2020, 1, 1 + k) for k in pair],
            "time": pd.to_datetime(pair, unit="D", utc=True),
            "span": pd.to_timedelta(pair, unit="s"),
            "cut": pd.cut(pair, 2),
            "complex": pair * 1j,
            "sparse": pd.arrays.SparseArray(pair),
            "surrogate": pd.Series(["\udc80", "b"] * 10, dtype=object),
        }
    )
    before = frame.copy(deep=True)
    counts = rt.count(frame)
    pd.testing.assert_frame_equal(frame, before)
    assert [len(counts.states(name)) for name in counts.variables] == [2] * 13
    assert totals(counts, "mixed") == {"1": 15, "2.5": 5}
    assert counts.table(0, ("a", "b")).to_numpy().tolist() == [[10, 0], [0, 5]]
    assert rt.count(frame.iloc[:, [0, 0]]).variables == ["0", "0 (2)"]


def test_declared_states_keep_their_order(tmp_path):
    order = ["low", "unused", "High", "high", "NA"]
    frame = pd.DataFrame(
        {"x": pd.Categorical(["high", "low", "NA", None] * 5, order), "n": pd.Categorical([1, 2] * 10, range(20))}
    )
    frame.to_parquet(tmp_path / "data.parquet")
    for source in (frame, tmp_path / "data.parquet"):
        assert list(totals(rt.count(source)).items()) == list(zip(order, [5, 0, 0, 5, 5], strict=True))
    assert len(rt.count(frame).states("n")) == 20
    assert "NA" not in rt.count(frame, na=["NA"]).states("x")


@pytest.mark.parametrize(
    "options",
    [
        {"missing": "x"},
        {"bins": 1},
        {"bins": {"car": [2, 1]}},
        {"sep": "ab"},
        {"encoding": "x"},
        {"decimal": ";"},
        {"sheet": "x"},
    ],
)
def test_bad_options(options):
    with pytest.raises(rt.InputError, match=next(iter(options)).removesuffix("s")):
        rt.count(FILES / "clean.csv", **options)


def test_survey_weights_are_scaled_to_the_effective_number_of_rows(run, write, rng):
    frame = pd.read_csv(FILES / "clean.csv").assign(w=rng.lognormal(7, 0.8, 160).round(2))
    scaled = frame.assign(w=frame.w * frame.w.sum() / (frame.w**2).sum())
    expected, parts = rt.learn(rt.count(scaled, weights="w"), confidence=False), (frame[:50], frame[50:])
    for counts in (rt.count(frame, survey_weights="w"), sum(rt.count(part, survey_weights="w") for part in parts)):
        assert counts.rows == pytest.approx(scaled.w.sum())
        assert counts.notes == [note for note in counts.notes if f"add up to {scaled.w.sum():.1f}," in note] != []
        pd.testing.assert_frame_equal(rt.learn(counts, confidence=False).edges, expected.edges, atol=1e-6)
    path = write(frame.to_csv(index=False))
    printed = [
        run("learn", path, "--no-confidence", *flags.split()).stdout
        for flags in ("--survey-weights w", "--weights w --survey-weights")
    ]
    assert str(expected).startswith(f"{scaled.w.sum():.4g} rows, ") and printed[0] == printed[1]
    assert printed[0].startswith(f"{len(frame)} people (worth {scaled.w.sum():.0f} rows with their weights), ")
    # The sentences may quote other cells, since they count people.
    assert printed[0].split("\nKept")[1] == str(expected).split("\nKept")[1] + "\n"
    with pytest.raises(rt.InputError, match="only one of them has survey weights"):
        rt.count(frame, survey_weights="w") + rt.count(frame, weights="w")
    with pytest.raises(rt.InputError, match="different columns"):
        rt.count(frame, survey_weights="w", weights="car")
