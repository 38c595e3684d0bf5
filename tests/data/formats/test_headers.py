"""Headers of several rows, and naming columns."""

import numpy as np
import openpyxl
import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import FILES, all_tables, noted

BODY = "".join(f"{'ab'[k % 2]},{'xyz'[k % 3]},{'xyz'[k % 5 % 3]},{k % 4},{k % 7 % 4}\n" for k in range(60))


@pytest.mark.parametrize("options", [{}, {"header_rows": 2}, {"skip_rows": 0}, {"skip_rows": 0, "header_rows": 2}])
def test_two_rows(options):
    counts = rt.count(FILES / "two-row-header.csv", **options)
    assert counts.rows == 300
    assert {"Do you cycle?", "Rate each road: South road", "Which town?"} <= set(counts.variables)


def test_explicit_rows_switch_the_guess_off():
    assert rt.count(FILES / "two-row-header.csv", header_rows=1).rows == 301
    assert rt.count(FILES / "two-row-header.csv", skip_rows=1).variables[1] == "North road"


def test_rows_that_describe_the_columns():
    counts = rt.count(FILES / "marker-rows.csv")
    assert (counts.rows, counts.variables[:2]) == (120, ["trait", "m0"])
    assert noted(counts, "'-'", "--also-na")


def test_years_below_merged_cells():
    counts = rt.count(FILES / "merged-header.xlsx")
    assert (counts.rows, counts.variables) == (
        40,
        ["Place: Zone", "Place: Kind", *(f"Harvest: {y}" for y in range(2001, 2005))],
    )


def test_a_word_above_numbers_settles_the_header():
    counts = rt.count(FILES / "header-like-labels.csv")
    assert counts.rows == 200
    assert not noted(counts, "--no-header")


@pytest.mark.parametrize("title", ["", "A title\n\n", "A title,,,,\n"])
@pytest.mark.parametrize(
    ("header", "names"),
    [
        (
            "Sex,Before,,After,\n,left,right,left,right\n",
            ["Sex", "Before: left", "Before: right", "After: left", "After: right"],
        ),
        ("Sex,Old,Old,New,New\nSex,l,r,l,r\n", ["Sex", "Old: l", "Old: r", "New: l", "New: r"]),
        (",Old,,New,\nSex,l,r,l,r\n", ["Sex", "Old: l", "Old: r", "New: l", "New: r"]),
        ("Sex,Eye,,Sales,\n,left,right,2020,2021\n", ["Sex", "Eye: left", "Eye: right", "Sales: 2020", "Sales: 2021"]),
        (
            "Sex,Test,,,\n,Old,,New,\n,l,r,l,r\n",
            ["Sex", "Test: Old: l", "Test: Old: r", "Test: New: l", "Test: New: r"],
        ),
        ("Sex,Q1,Q2,Q3,Q4\n,Response,Response,Response,Response\n", ["Sex", "Q1", "Q2", "Q3", "Q4"]),
    ],
)
def test_other_forms(header, names, title, write):
    for options in ({}, {"header_rows": header.count("\n")}):
        counts = rt.count(write(title + header + BODY), **options)
        assert (counts.rows, counts.variables) == (60, names)


def test_what_pandas_writes_for_two_levels(tmp_path):
    frame = pd.DataFrame(
        np.random.default_rng(0).integers(3, size=(50, 4)),
        columns=pd.MultiIndex.from_product([["old", "new"], ["left", "right"]]),
    )
    frame.to_csv(tmp_path / "a.csv", index=False)
    frame.to_excel(tmp_path / "a.xlsx")
    for name in ("a.csv", "a.xlsx"):
        counts = rt.count(tmp_path / name)
        assert (counts.rows, counts.variables) == (50, ["old: left", "old: right", "new: left", "new: right"])


def test_tick_boxes_below_their_question(write):
    body = "".join(f"{'ab'[k % 2]},{'Saw' * (k % 3 > 0)},{'Drill' * (k % 5 > 1)}\n" for k in range(60))
    counts = rt.count(write("Shift,Tools,\n,Saw,Drill\n" + body))
    assert (counts.rows, counts.variables) == (60, ["Shift", "Tools: Saw", "Tools: Drill"])


@pytest.mark.parametrize("first", ["a,x,y,1,2", "c,x,y,1,2", "a,w,y,1,2", "b,z,z,2,3"])
def test_a_row_of_data_below_unnamed_columns_is_data(first, write):
    assert rt.count(write(f"kind,one,,two,\n{first}\n{BODY}")).rows == 61


def test_names_and_rename(write, clean, run):
    path, names = write((FILES / "clean.csv").read_text().partition("\n")[2]), clean.variables
    assert all_tables(rt.count(path, names=names)) == all_tables(clean)
    assert run("learn", path, "--names", ",".join(names), "--json").stdout == rt.learn(clean).to_json()
    assert all_tables(rt.count(pd.read_csv(FILES / "clean.csv").to_numpy(), names=names)) == all_tables(clean)
    assert noted(rt.count(FILES / "clean.csv", names="a,b,c,d"), "looks like a header")
    assert rt.count(FILES / "clean.csv", names="a,b,c,d", header_rows=1).rows == 160
    tree = rt.learn(FILES / "clean.csv", rename={"car": "auto", "region": "area"}, ignore="region", categorical="auto")
    assert tree.variables == ["income", "auto", "commute"]
    assert tree.log_likelihood(FILES / "clean.csv") < 0
    assert "auto – commute" in run("learn", FILES / "clean.csv", "--rename", "car", "auto").stdout
    for options, cause in (
        ({"names": "a,b"}, "2 names"),
        ({"rename": {"cra": "x"}}, "Did you mean 'car'"),
        ({"rename": {"car": "income"}}, "two columns"),
    ):
        with pytest.raises(rt.InputError, match=cause):
            rt.count(FILES / "clean.csv", **options)


def test_the_sheet_with_the_table_is_read(tmp_path):
    counts = rt.count(FILES / "readme-first.xlsx")
    assert counts.rows == 200
    assert noted(counts, "sheet 'Data'", "--sheet")
    for first, rows, expected in (("Codebook", 40, 60), ("Sheet1", 4, 60), ("2023", 40, 39)):
        book = openpyxl.Workbook()
        book.active.title = first
        for sheet, count in ((book.active, rows), (book.create_sheet("Second"), 61)):
            for k in range(count):
                sheet.append(["ab"[k % 2], k % 3] if k else ["u", "v"])
        book.save(tmp_path / "a.xlsx")
        assert rt.count(tmp_path / "a.xlsx").rows == expected
