"""Raw survey exports: each guess on its file, in other forms, and on its nearest innocent case."""

import json
import pickle
import re

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS, FILES, all_tables, noted, pasted, totals

ROWS = 400


def kept(run, path, *flags):
    edges = json.loads(run("learn", path, "--json", *flags).stdout)["edges"]
    return {(edge["u"], edge["v"]) for edge in edges if edge["status"] == "kept"}


def box(rng, label, share=0.4):
    return np.where(rng.random(ROWS) < share, label, "").astype(object)


def answers(rng, *labels):
    return rng.choice(labels or ("a", "b"), ROWS).astype(object)


def test_tick_boxes():
    tree = rt.learn(FILES / "tick-boxes.csv")
    assert set(tree.kept) == {("Tools - Saw", "Tools - Drill"), ("shift", "tired")}
    assert totals(tree.counts, "Tools - Saw") == {"not ticked": 146, "ticked": 154}
    assert noted(tree, "Tools - Saw", "--no-tick-boxes")
    assert all_tables(rt.count(pd.read_csv(FILES / "tick-boxes.csv"))) == all_tables(tree.counts)
    assert rt.count(FILES / "tick-boxes.csv", tick_boxes=False).variables == ["shift", "tired"]
    assert tree.log_likelihood(FILES / "tick-boxes.csv") == pytest.approx(-300 * 2.05, rel=0.05)


def test_what_is_no_tick_box(rng, counted):
    gaps = rng.random(ROWS) < 0.05
    for columns in (
        {"lone": box(rng, "x"), "q": answers(rng), "another": box(rng, "y")},
        {
            "p": answers(rng, "x", "NA"),
            "q": answers(rng),
            "r": answers(rng, "y", "NA"),
            "s": answers(rng, "z", "NA", ""),
        },
        {"country": np.where(gaps, "", "UK"), "currency": np.where(gaps, "", "GBP"), "q": answers(rng)},
        {"fault": box(rng, "0"), "error": box(rng, "no"), "q": answers(rng)},
    ):
        assert counted(columns).variables == ["q"]


@pytest.mark.parametrize("label", ["Saw", "1", "x"])
@pytest.mark.parametrize("last", [None, "submitted", "status"])
def test_those_who_left_before_a_block_did_not_untick_it(label, last, rng, counted):
    frame = pd.DataFrame(
        {"q1": answers(rng), "a": box(rng, label), "nobody": "", "b": box(rng, label), "q2": answers(rng)}
    )
    frame.loc[:39, "a":] = ""  # left before the boxes
    frame.loc[40:49, ["a", "q2"]] = label, ""  # left after them
    extra = {"submitted": pd.date_range("2024-01-01", periods=ROWS), "status": answers(rng, "web", "phone")}
    frame = frame.assign(**{last: extra[last]} if last else {})
    ticked = (frame.a == label).sum()
    assert totals(counted(frame), "a") == {"not ticked": ROWS - 40 - ticked, "ticked": ticked}
    assert totals(counted(frame, missing="category"), "a")["(missing)"] == 40
    assert counted(frame, missing="drop").rows == ROWS - 50


def test_a_last_block_a_skipped_block_and_chance_blanks(rng, counted):
    frame = pd.DataFrame({"q1": answers(rng), "q2": answers(rng), "a": box(rng, "A"), "b": box(rng, "B")})
    frame.loc[:29, "q2":] = ""
    assert sum(totals(counted(frame), "a").values()) == ROWS - 30
    skipped = frame.assign(q3=answers(rng), age=answers(rng, "young", "old", ""))
    skipped.loc[:29, "q3"] = ""
    assert sum(totals(counted(skipped), "a").values()) == ROWS - 30
    by_chance = frame[30:].assign(q3=answers(rng, "a", "b", "c", "")[30:], age=answers(rng)[30:])
    assert sum(totals(counted(by_chance), "a").values()) == ROWS - 30


def test_batches_that_guess_differently_still_add_up(rng):
    frame = pd.DataFrame({"q": answers(rng), "a": answers(rng, "x", None), "b": answers(rng, "y", None)})
    frame.loc[300:, ["a", "b"]] = frame.loc[300:, ["a", "b"]].fillna("z")
    assert all_tables(rt.count(frame[:300]) + rt.count(frame[300:])) == all_tables(rt.count(frame))
    travel = pd.read_csv(FILES / "multi-select.csv")
    ferry = travel.travel.str.contains("ferry")
    added = rt.count(travel[ferry], split="travel") + rt.count(travel[~ferry], split="travel")
    assert rt.learn(added).edges.equals(rt.learn(travel).edges)


def test_a_sum_with_an_unbinned_measurement_gets_a_note():
    first, second = (rt.count(pd.DataFrame({"x": np.arange(50) % 10 + k, "y": np.arange(50) % 2})) for k in (0, 10))
    assert noted(first + second, "'x'", "bins=")
    assert (first + first).notes == []


def test_missing_codes(run):
    path = FILES / "missing-codes.csv"
    note = rt.count(path).notes[0]
    assert "'-9', '999' in 'q1', 'q2', 'hours' may mean missing" in note
    assert kept(run, path, "--no-confidence") or rt.learn(path).undecided
    assert kept(run, path, *pasted(note)) == set()
    by_column = rt.count(path, also_na={"q1": -9, "q2": [-9], "hours": "999.0"})
    assert (
        all_tables(by_column)
        == all_tables(rt.count(path, also_na=["q1=-9", "q2=-9", "999"]))
        == all_tables(rt.count(path, na=[-9, 999]))
    )
    assert "-9" in rt.count(path, also_na="q1=-9").states("q2")
    with pytest.raises(rt.InputError, match=r"--also-na.*Did you mean 'hours'"):
        rt.count(path, also_na="huors=999")


@pytest.mark.parametrize(
    ("values", "codes"),
    [
        ([1, 2, 3, 4, 5, 8, 9], ["8", "9"]),
        ([1, 2, 3, 4, 5, -1], ["-1"]),
        ([*range(11), 99, 98], ["98", "99"]),
        ([*range(18, 86), 99, 99, 99], ["99"]),
        ([*range(40), -1, -1, -1], ["-1"]),
        ([*np.linspace(0, 5, 3000), *[-999.0] * 99], ["-999"]),
        (["yes", "no", ".."], [".."]),
        (["yes", "no", "-9"], ["-9"]),
        ([1, 2, 3, "-"], ["-"]),
        ([-2, -1, 0, 1, 2], []),
        ([-1, 0, 1], []),
        ([-1, 1], []),
        (range(1, 10), []),
        (range(100), []),
        ([1, 3, 5, 7, 9], []),
        (["+", "-"], []),
        (range(-9, 30), []),
    ],
)
def test_which_values_look_like_missing_codes(values, codes, counted):
    counts = counted({"x": list(values) * 6, "y": ["a", "b"] * 3 * len(values)})
    notes = [note for note in counts.notes if "may mean missing" in note]
    assert [word for note in notes for word in pasted(note)[1::2]] == codes
    assert sum(totals(counts, "x").values()) == counts.rows


def test_a_code_that_is_real_elsewhere_is_named_by_column(counted, run, tmp_path):
    counts = counted({"my rating": [1, 2, 3, 99] * 50, "score": list(range(100)) * 2})
    assert pasted(counts.notes[0]) == ["--also-na", "my rating=99"]
    columns = json.loads(run("columns", tmp_path / "data.csv", "--json", *pasted(counts.notes[0])).stdout)["columns"]
    assert [column["missing"] for column in columns] == [0.25, 0]


def test_also_na_adds_and_na_replaces():
    tree = rt.learn(FILES / "na-replaces.csv", also_na=-9)
    assert tree.kept + tree.undecided == []
    assert noted(rt.count(FILES / "na-replaces.csv", na=[-9]), "'NA' is now a state", "--also-na")


def test_spreadsheet_errors_are_missing(counted):
    assert totals(counted({"x": ["1", "2", "#DIV/0!", "#REF!", "#VALUE!"] * 4}), "x") == {"1": 4, "2": 4}


def test_multi_select():
    tree, cells = rt.learn(FILES / "multi-select.csv"), pd.read_csv(FILES / "multi-select.csv").travel
    expected = cells.str.get_dummies(";").sum().add_prefix("travel: ").to_dict()
    assert {name: totals(tree.counts, name)["yes"] for name in tree.variables[:10]} == expected
    assert ("travel: car", "garage") in tree.kept
    assert noted(tree, "Split 'travel'", "--categorical")


@pytest.mark.parametrize("separator", [";", ", ", "|", ","])
def test_few_options_are_split_too(separator, rng, counted):
    options = np.array(["Fruit (apples, pears)", "Meat", "Over 1,000 nuts"])
    chosen = rng.random((ROWS, 3)) < 0.5
    columns = {"eats": [separator.join(options[row]) for row in chosen], "y": answers(rng)}
    assert counted(columns, categorical="eats").variables == ["eats", "y"]
    counts = counted(columns)
    assert [totals(counts, f"eats: {each}")["yes"] for each in options] == chosen.sum(axis=0).tolist()
    assert counts.table("eats: Meat", "y").to_numpy().sum() == chosen.any(axis=1).sum()


def test_long_lists_with_typed_in_answers(rng, counted):
    chosen = rng.random((5000, 14)) < 0.4
    cells = [
        ";".join([*(f"o{k}" for k in np.flatnonzero(row)), *[f"own {n}"] * (n % 50 == 0)])
        for n, row in enumerate(chosen)
    ]
    counts = counted({"x": cells, "y": np.arange(5000) % 2})
    assert (len(counts.variables), totals(counts, "x: (other)")["yes"]) == (16, 100)
    assert totals(counts, "x: o3")["yes"] == chosen[:, 3].sum()


@pytest.mark.parametrize("distinct", [6, 30, 900])
@pytest.mark.parametrize(
    "label",
    [
        lambda k: f"Town {k}, State {k % 5}",
        lambda k: f"Town {k % 30}, State {k // 30}" + ", Land" * int(k % 2),
        lambda k: f"${k},000 to ${k},999",
        lambda k: ["Yes", "No", "Maybe"][k % 3] + f", reason {k // 3}" * int(k > 2),
    ],
)
def test_commas_that_list_nothing(label, distinct, rng, counted):
    counts = counted({"x": list(map(label, rng.integers(distinct, size=ROWS))), "y": answers(rng)})
    assert not noted(counts, "plit")


def test_one_hot(run):
    path = FILES / "one-hot.csv"
    note = rt.count(path).notes[0]
    assert "'soil_clay', 'soil_loam', 'soil_sand'" in note
    assert kept(run, path, *pasted(note)) == {("soil", "wet")}
    assert (
        totals(rt.count(path, one_hot="soil"), "soil")
        == pd.read_csv(path).iloc[:, :3].sum().rename(lambda name: name[5:]).to_dict()
    )
    with pytest.raises(rt.InputError, match="has both"):
        rt.count(path, one_hot="x=soil_clay,wet")
    with pytest.raises(rt.InputError, match="no two columns"):
        rt.count(path, one_hot="sand")


@pytest.mark.parametrize(
    "form", [{}, {"drop_first": True}, {"prefix": "", "prefix_sep": ""}, {"prefix_sep": ".", "dtype": float}]
)
def test_other_one_hot_forms(form, rng, write, run):
    frame = pd.DataFrame({"colour": answers(rng, "blue", "green", "red", "white"), "y": rng.integers(2, size=ROWS)})
    path = write(pd.get_dummies(frame, columns=["colour"], **form).to_csv(index=False))
    columns = json.loads(run("columns", path, "--json", *pasted(rt.count(path).notes[0])).stdout)["columns"]
    assert [len(column["states"]) for column in columns] == [2, 4]


def test_rare_flags_that_never_meet_are_not_one_hot(counted):
    assert counted({f"gene_{k}": (np.arange(ROWS) // 4 == k).astype(int) for k in range(10)}).notes == []


def test_phone_numbers_and_rare_answers():
    counts = rt.count(FILES / "phone-and-places.csv")
    assert counts.set_aside == {"telephone": "identifier"}
    assert noted(counts, "120 rows repeat", "'telephone'")
    assert noted(counts, "'village'", "--min-count")
    villages = pd.read_csv(FILES / "phone-and-places.csv").village.value_counts()
    expected = villages[villages >= 5].to_dict() | {"(rare)": villages[villages < 5].sum()}
    assert totals(rt.count(FILES / "phone-and-places.csv", min_count=5, max_states=30), "village") == expected


@pytest.mark.parametrize(
    ("name", "spell"),
    [
        ("k", "+44 20 7946 {:04d}".format),
        ("k", "(555) 010-{:04d}".format),
        ("k", "someone{}@example.org".format),
        ("k", lambda k: 5_550_100_000 + 7919 * k),
        ("Mobile no", lambda k: 5_550_100 + 13 * k),
    ],
)
def test_other_contacts(name, spell, rng, counted):
    counts = counted({name: [spell(k % 150) for k in range(ROWS)], "y": answers(rng)})
    assert counts.set_aside == {name: "identifier"}
    assert noted(counts, "250 rows repeat")


def test_large_amounts_are_no_identifiers(rng, counted):
    columns = {
        "budget": rng.integers(100, 999, ROWS) * 10**6,
        "mobile": rng.integers(900, size=ROWS),
        "cost": [f"{k % 15}0 000 000 - {k % 15}9 999 999" for k in range(ROWS)],
    }
    assert counted(columns).set_aside == {}


def test_weights_get_a_hint_unless_they_are_kilograms(rng, counted):
    assert noted(rt.count(FILES / "survey-weight.csv"), "'weight'", "--survey-weights")
    two = {"y": answers(rng), "z": answers(rng)}  # with fewer, the advice would leave no tree
    assert noted(counted({"PERWT": rng.integers(50, 900, ROWS), **two}), "--survey-weights")
    assert noted(rt.count(FILES / "survey-weight.csv", weights="weight"), "--survey-weights")
    assert not noted(counted({"weight": rng.normal(70, 9, ROWS).round(1), **two}), "weights")


def test_a_plus_sign_can_mean_more(counted):
    assert totals(rt.count(FILES / "plus-ten.csv"), "books") == {"+10": 40, "10": 50, "1-4": 47, "5-9": 63}
    assert counted({"x": ["1", "2", "3", "+3"] * 5}).states("x") == ["1", "2", "+3", "3"]
    assert counted({"x": ["-1", "0", "+1", "unsure"] * 5}).states("x") == ["-1", "0", "1", "unsure"]


def test_one_refusal_names_every_problem_and_its_flags_read_the_file(run, write):
    path = FILES / "one-refusal-each.csv"
    message = run("learn", path).stderr
    assert all(repr(label) in message for label in ("spilt", "lost", "n.d.", ".."))
    assert run("learn", path, *pasted(message)).exit_code == 0
    rows = "".join(f"{'ab'[k % 2]};{k % 3};{k * k}{'?' * (k == 7)};1.{7 * k + 100}\n" for k in range(99))
    message = run("learn", write(rows + "the end\nof it\n")).stderr
    assert pasted(message) == ["--no-header", "--footer-rows", "2", "--numeric", "column 3", "--decimal", ","]
    assert run("columns", write(rows + "the end\nof it\n"), *pasted(message)).stdout.startswith("99 rows; 4 of 4")
    with pytest.raises(rt.InputError, match=r"Line 3 has 1 cell.*: 6\..*'lost'") as refusal:
        rt.count(write("a,b\nx,1\nx\ny,lost\ny,2\ny,2,3\n" + "".join(f"x,{k * k}\n" for k in range(30))))
    assert str(pickle.loads(pickle.dumps(refusal.value))) == str(refusal.value)


def test_ordered_classes_on_one_gradient_are_linked():
    assert len(rt.learn(FILES / "abundance-classes.csv").isolated) < 6


def test_the_columns_command(run):
    printed = run("columns", DATASETS / "penguins.csv").stdout.splitlines()
    assert printed[0] == "344 rows; 8 of 8 columns can be used."
    assert re.fullmatch(r" +3% +sex +category +2: female \| male", printed[8])
    document = json.loads(run("columns", FILES / "identifiers.csv", "--json").stdout)
    assert (document["format"], document["version"]) == ("robusttree-columns", 1)
    assert [column["name"] for column in document["columns"]] == list(pd.read_csv(FILES / "identifiers.csv"))
    assert {column["name"]: column["kind"] for column in document["columns"] if not column["used"]} == rt.count(
        FILES / "identifiers.csv"
    ).set_aside


def test_learn_and_compare_take_the_keywords_of_count(clean):
    options = {"ignore": "commute", "rename": {"car": "auto"}, "missing": "drop"}
    counts = rt.count(FILES / "clean.csv", **options)
    assert rt.learn(FILES / "clean.csv", s=2, **options).to_json() == rt.learn(counts, s=2).to_json()
    assert rt.compare(FILES / "clean.csv", **options).to_json() == rt.compare(counts).to_json()
    with pytest.raises(rt.InputError, match="counted already"):
        rt.learn(clean, missing="drop")
    with pytest.raises(TypeError, match="Did you mean 'missing'"):
        rt.learn(FILES / "clean.csv", mising="drop")
