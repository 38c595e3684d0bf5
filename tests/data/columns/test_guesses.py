"""Each guess about a column on its trigger and on its nearest innocent case, and advice that is safe to paste."""

import json

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.columns.histogram import Histogram
from tests.oracles import noted, pasted, totals

ROWS = 300


@pytest.fixture
def beside(rng, counted):
    """Count one column beside another that is always usable."""
    return lambda name, values, **options: counted(
        {name: values, "y": rng.choice(["p", "q"], len(values)), "z": rng.choice(["p", "q"], len(values))}, **options
    )


@pytest.fixture
def follow(run, write):
    """Return the advice for a table, and how its columns are read once that is pasted."""

    def advice_and_reading(columns):
        path = write(pd.DataFrame(columns).to_csv(index=False))
        try:
            advice = pasted(rt.count(path).notes[0])
        except rt.InputError as error:
            advice = pasted(str(error))
        return advice, {x["name"]: x for x in json.loads(run("columns", path, "--json", *advice).stdout)["columns"]}

    return advice_and_reading


@pytest.mark.parametrize(
    ("name", "values", "reason"),
    [
        ("year", range(1950, 2020), None),
        ("Jahr", range(1950, 2020), None),
        ("day", range(1, 61), None),
        ("Depth (m)", range(10), None),
        ("no", range(1, 61), "row number"),
        ("respondent", range(1950, 2020), "row number"),
        ("day_id", range(1, 61), "row number"),
        ("Subject no.", [1000 + 7 * k for k in range(40)] * 2, "identifier"),
        ("cost per person", [1000 + 7 * k for k in range(40)] * 2, None),
        ("ZIP code where you live", [*range(10_007, 90_000, 997), "not telling"], "identifier"),
        ("Your postal code, please", range(1007, 9000, 97), "identifier"),
        ("postcode population", range(1007, 9000, 97), None),
    ],
)
def test_numbers_that_are_no_measurements(name, values, reason, beside):
    assert beside(name, list(values)).set_aside.get(name) == reason


@pytest.mark.parametrize(
    ("label", "place"), [("90 or more", -1), ("60+", -1), (">89", -1), ("<20", 0), ("under 18", 0), ("19 or less", 0)]
)
def test_open_ends_count_in_the_outer_bins(label, place, rng, beside):
    ages = rng.integers(20, 90 if "60" not in label else 60, ROWS)
    for options in ({}, {"numeric": "age"}):
        counts = beside("age", [*ages, *[label] * 20], **options)
        expected = np.bincount(np.searchsorted(counts.bins["age"], ages))
        expected[place] += 20
        assert list(totals(counts, "age").values()) == expected.tolist()
        assert noted(counts, label, "lowest or highest bin")


def test_an_open_end_is_never_cut_through(rng, beside):
    ages = [*rng.integers(20, 90, ROWS)]
    assert max(beside("age", [*ages, "65+"]).bins["age"]) < 65
    assert noted(beside("age", [*ages, "25+"]), "also '25+'", "set aside")
    assert sum(totals(beside("age", [*ages, "65+"], bins={"age": [30, 70]}), "age").values()) == ROWS


def test_few_rows_of_measurements_are_binned_and_a_scale_of_halves_is_not(beside):
    assert len(beside("x", np.geomspace(0.05, 30, 10).round(3)).states("x")) == 4
    assert len(beside("x", [0.5, 1, 1.5, 2, 2.5, 3] * 5).states("x")) == 6
    assert len(beside("x", [3, 14, 15, 92, 65, 35, 89]).states("x")) == 7


@pytest.mark.parametrize("bins", [2, 3, 4, 7, 50, 1000])
def test_bin_edges_against_a_search_for_each(bins, rng):
    for weights in rng.integers(1, 9, (20, 25)).astype(float):
        below = (weights.cumsum()[:-1] / weights.sum()).round(10)
        histogram = Histogram.of(np.arange(25.0), np.ones(25, int), weights)
        assert set(histogram.edges(bins)) == {np.abs(below - k / bins).argmin() for k in range(1, bins)}
    assert len(histogram.edges(10**15)) == 24


@pytest.mark.parametrize(
    ("labels", "states"),
    [
        (["AaBb-1", "aabb-1", "AABb-1", "AaBb-2"], 4),
        (["AA", "Aa", "aa", "BB", "Bb"], 5),
        (["PhD", "phd", "PHD", "Master", "master"], 2),
        (["New York", "New york", "new york", "M", "m"], 2),
    ],
)
def test_case_is_kept_where_it_is_the_point(labels, states, beside):
    assert len(beside("x", labels * 20).states("x")) == states


@pytest.mark.parametrize(
    ("cells", "codes"),
    [
        ({"1": 24, "2": 49, "3": 54, "7": 73}, None),
        ({"3": 28, "4": 78, "5": 24, "6": 26, "8": 44}, None),
        ({"1.0": 144, "2.0": 143, "7.0": 5, "9.0": 8}, "'7', '9'"),
        ({"1": 40, "2": 40, "3": 40, "4": 30, "9": 50}, "'9'"),
    ],
)
def test_codes_of_one_digit(cells, codes, beside):
    notes = beside("x", np.repeat(list(cells), list(cells.values()))).notes
    assert [note.partition(" in ")[0] for note in notes if "may mean missing" in note] == [codes] * bool(codes)


@pytest.mark.parametrize("name", ["item{}", "Q{}, how much?", "{}"])
def test_advice_on_many_coded_columns_is_whole_and_spares_real_values(name, rng, follow):
    items = {name.format(k): rng.choice([-1, 1, 2, 3, 4, 5], ROWS) for k in range(60)}
    advice, read = follow({"change": rng.integers(-2, 3, ROWS)} | items)
    assert len(advice) == 2
    assert "-1" in read["change"]["states"]
    assert all(read[each]["states"] == list("12345") for each in items)


def test_advice_on_text_among_many_measurements_is_one_flag(rng, follow):
    def table(stray):
        return {
            f"y{k}": [*rng.integers(1000, 9000, 10 + k), stray, *rng.integers(1000, 9000, 40 - k)] for k in range(12)
        }

    advice, read = follow(table(".."))
    assert advice == ["--also-na", ".."]
    assert {each["kind"] for each in read.values()} == {"measurement"}
    assert len(follow(table("lost"))[0]) == 2
    assert follow(table("-") | {"sign": ["+", "-", "-"] * 17})[1]["sign"]["states"] == ["+", "-"]


def test_isolated_columns_of_rare_states_get_a_flag_that_links_them(rng, run, write):
    present = np.repeat(rng.random((100, 15)) < 0.3, 2, axis=1) ^ (rng.random((100, 30)) < 0.1)
    path = write(pd.DataFrame(present * rng.integers(1, 10, (100, 30))).add_prefix("sp").to_csv(index=False))
    tree = rt.learn(path, confidence=False, method="first-order")
    advice = pasted(next(note for note in tree.notes if "isolated columns" in note))
    assert advice == ["--min-count", "10"]
    assert len(rt.learn(path, min_count=10, confidence=False).isolated) < len(tree.isolated) / 2
    assert not noted(rt.learn(pd.DataFrame(rng.integers(0, 4, (100, 30))), confidence=False), "isolated columns")


def spread(question, answers):
    return {f"{question}: {x}": np.where(answers == x, x, "") for x in sorted(set(answers) - {""})}


def test_a_single_choice_over_several_columns_is_one_variable(rng, counted, run, tmp_path):
    agree, team = rng.choice(["No", "Yes", "Unsure", ""], ROWS), rng.choice(["Red", "Blue"], ROWS)
    columns = spread("Agree", agree) | spread("Team", team) | {"said": np.where(agree == "", "No", agree)}
    for options in ({}, {"one_hot": ["Agree", "Team"], "join_choices": False}):
        counts = counted(columns, **options)
        assert counts.variables == ["Agree", "Team", "said"]
        assert totals(counts, "Agree") == {x: (agree == x).sum() for x in ("No", "Unsure", "Yes")}
    assert noted(counted(columns), "'Agree', 'Team'", "--no-join-choices")
    assert len(counted(columns, join_choices=False).variables) == 6
    run("learn", tmp_path / "data.csv", "--model", tmp_path / "model.json")
    run("impute", tmp_path / "model.json", tmp_path / "data.csv", "--out", tmp_path / "filled.csv")
    filled = pd.read_csv(tmp_path / "filled.csv", keep_default_na=False)
    assert filled.filter(like="Agree").sum(axis=1).tolist() == filled.said.tolist()


def test_rare_boxes_that_never_meet_by_chance_stay_boxes(counted):
    answers = np.array(["Cat"] * 4 + ["Dog"] * 5 + [""] * 91)
    assert counted(spread("Pet", answers) | {"y": ["p", "q"] * 50}).variables == ["Pet: Cat", "Pet: Dog", "y"]


def test_a_date_or_a_file_is_no_tick(rng, counted):
    def boxes(**labels):
        return counted(
            {x: np.where(rng.random(ROWS) < 0.4, label, "") for x, label in labels.items()} | {"y": range(ROWS)}
        )

    assert not noted(boxes(joined="2020-01-06", scan="scan.png"), "tick boxes")
    assert noted(boxes(q1="Node.js", q2="9:00"), "tick boxes")


def test_a_follow_up_is_no_one_hot_group(rng, counted):
    owns = rng.integers(0, 2, ROWS)
    plans = np.where(owns, "", rng.integers(0, 2, ROWS).astype(str))
    assert not noted(counted({"Do you own one?": owns, "Do you plan to?": plans}), "--one-hot")


def test_a_column_that_repeats_its_0_1_columns(rng, counted):
    names, chosen = np.array(["gas", "natural gas", "wood"]), rng.random((ROWS, 3)) < 0.5
    columns = {"fuel": [" ".join(names[row]) for row in chosen]}
    columns |= {f"fuel/{name}": own.astype(int) for name, own in zip(names, chosen.T, strict=True)}
    assert counted(columns).set_aside == {"fuel": "repeats its 0/1 columns"}
    assert "fuel" in counted(columns, categorical="fuel").variables
    assert "fuel" in counted(columns | {"fuel/wood": rng.integers(0, 2, ROWS)}).variables
    assert "fuel" in counted(columns | {"fuel": [*columns["fuel"][:-1], columns["fuel"][-1] + " peat"]}).variables


def test_a_target_and_decimal_commas_are_not_split(rng, write):
    lists = rng.choice(["a", "b", "c", "a;b", "b;c", "a;c", "a;b;c"], ROWS)
    halves = rng.choice(["1", "2", "5", "1,5", "2,5", "1,2", "5,2"], ROWS)
    tree = rt.learn(
        pd.DataFrame({"x": lists, "y": halves, "z": halves}), target="x", confidence=False, method="first-order"
    )
    assert tree.variables == ["x", "y", "z"]


def test_a_matrix_of_correlations_gets_a_warning(rng, write):
    rows = pd.DataFrame(rng.normal(size=(50, 15))).add_prefix("item")
    triangle = rows.corr().round(2).where(np.tri(15, dtype=bool))
    for data in (rows.corr(), write(rows.cov().to_csv()), write(triangle.to_csv(sep=";", decimal=","), "half.csv")):
        assert "matrix" in rt.count(data).notes[0]
    assert not noted(rt.count(rows[:15]), "matrix")
