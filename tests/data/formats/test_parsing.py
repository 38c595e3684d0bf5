import csv
import gzip
import io

import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.formats import delimited, text_blocks
from robusttree.data.options import ReadOptions
from tests.oracles import FILES, all_tables

CLEAN = (FILES / "clean.csv").read_text()
LINES = CLEAN.splitlines(keepends=True)


def cells(path, **options):
    table = delimited.open_delimited(path, ReadOptions(**options))
    chunks = table.read(range(len(table.header)))
    return [table.header] + [[c.cell(k) for c in chunk.columns] for chunk in chunks for k in range(chunk.size)]


def with_lines(**changes):
    return "".join(changes.get(f"line{k}", line) for k, line in enumerate(LINES, start=1))


@pytest.mark.parametrize("parser", ["pyarrow where it can", "standard library"])
@pytest.mark.parametrize("seed", range(12))
def test_what_a_csv_writer_wrote_comes_back_at_any_block_size(seed, parser, write, monkeypatch):
    rng = np.random.default_rng(seed)
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", int(rng.choice([1, 30, 200, 10_000])))
    if parser == "standard library":
        monkeypatch.setattr(text_blocks, "_regular_columns", lambda *_: None)
    values = ["x", "a,b", "a;b", 'say "hi"', '"', "two\nlines", "two\r\nlines", "é通", "08123", "5'10\"", ""]
    rows = [["u", "v", "w"], *(["k", *map(str, rng.choice(values, 2))] for _ in range(40))]
    text = io.StringIO()
    csv.writer(text, delimiter=",;\t"[seed % 3], lineterminator=["\r\n", "\n"][seed % 2]).writerows(rows)
    assert cells(write(text.getvalue())) == rows


def test_a_quote_inside_a_cell_is_text(write):
    assert cells(write("a,b\n5'10\",x\n6'1\",y\n")) == [["a", "b"], ["5'10\"", "x"], ["6'1\"", "y"]]


@pytest.mark.parametrize("block", [50, 1 << 20])
@pytest.mark.parametrize("end", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"line150": "west,high,no\n"}, "Line 150 has 3 cells"),
        ({"line150": "west,high,no,short,extra\n"}, "Line 150 has 5 cells"),
        ({"line2": "west,high,no,short,extra\n"}, "Line 2 has 5 cells"),
        ({"line1": "region,income\n"}, "Line 2 "),
        ({"line9": '"two\nlines",high,no,short\n\n', "line150": "west\n"}, "Line 152 has 1 cell"),
        ({"line150": 'west,high,no,"short\n'}, "Line 150 opens a quote"),
        ({"line161": 'west,high,no,"short'}, "Line 161 opens a quote"),
        ({"line2": '"west,high,no,short\n'}, "Line 2 opens a quote"),
        ({"line140": 'west,high,no,"short\n', "line150": 'west,high,no,"long\n'}, "Line 140 opens a quote"),
    ],
)
def test_a_broken_row_is_reported_with_its_line(changes, cause, end, block, write, monkeypatch):
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", block)
    monkeypatch.setattr(delimited, "SAMPLE_ROWS", 30)
    with pytest.raises(rt.InputError, match=cause):
        rt.count(write(with_lines(**changes).replace("\n", end)))


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"", "empty"),
        (b"\xef\xbb\xbf \n\n", "empty"),
        (b"a,b\n", "no rows"),
        (np.random.default_rng(0).bytes(3000), "binary"),
        (b"\0" * 500, "binary"),
        (b"%PDF-1.7 and so on", "binary.*PDF"),
        (b"PK\x03\x04 and so on", "binary zip"),
        (b"PAR1\x15\x00 cut short", "Parquet file is damaged"),
        (gzip.compress(CLEAN.encode())[:-30], "gzip file is damaged"),
        (b'[{"a": 1, "b": 2}]', "JSON"),
        ("".join(LINES[1:]).encode(), "looks like data.*--no-header"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_files_that_are_no_table(content, cause, write):
    with pytest.raises(rt.InputError, match=cause):
        rt.count(write(content))


def test_no_header(write, clean):
    counts = rt.count(write("".join(LINES[1:])), header=False)
    assert (counts.rows, counts.variables) == (160, [f"column {k}" for k in range(1, 5)])
    assert (
        counts.table("column 1", "column 2").to_numpy().tolist() == clean.table("region", "income").to_numpy().tolist()
    )


@pytest.mark.parametrize(
    ("header", "names"),
    [
        ("a,a,a (2),a", ["a", "a (3)", "a (2)", "a (4)"]),
        ("a,,c,", ["a", "column 2", "c", "column 4"]),
        (",b,c,d", ["column 1", "b", "c", "d"]),
        ("west,income,no,commute", ["west", "income", "no", "commute"]),
        ("2019,2020,2021,2022", ["2019", "2020", "2021", "2022"]),
    ],
)
def test_odd_names(header, names, write):
    counts = rt.count(write(with_lines(line1=header + "\n")))
    assert (counts.variables, counts.rows) == (names, 160)


@pytest.mark.parametrize(("names", "states"), [([0, 1], [0, 1]), ([0, 1, 2], [0, 1]), ("abc", "abc"), ("BA", "ab")])
def test_names_that_look_like_the_data_cost_no_row(names, states, write):
    frame = pd.DataFrame(np.random.default_rng(0).choice(list(states), (200, len(names))), columns=list(names))
    assert all_tables(rt.count(write(frame.to_csv(index=False)))) == all_tables(rt.count(frame))


def test_a_first_row_that_is_much_like_the_data_gets_a_note(write):
    assert "--no-header" in rt.count(write(with_lines(line1="east,high,no,short\n"))).notes[0]


def test_years_as_names_beside_a_label(write):
    text = "country,2019,2020,2021\n" + "".join(f"c{k},{k % 2},{k % 3},{k % 4}\n" for k in range(30))
    assert rt.count(write(text)).variables == ["2019", "2020", "2021"]


def test_a_row_of_units_and_a_rare_first_row(write):
    body = "".join(f"{'ab'[k % 2]},{k % 3}\n" for k in range(12))
    assert rt.count(write("kind,size\n,cm\n" + body)).rows == 12
    assert rt.count(write("kind,size\nc,7\n" + body)).rows == 13


def test_options_override_the_detected_layout(write, clean):
    path = write(
        'a "title\nx,y,z,w\n' + CLEAN.replace(",", "#").replace("\n", "\nq#q#q#q\n", 1) + "(160 rows)\n\nend\n"
    )
    assert all_tables(rt.count(path, sep="#", skip_rows=2, header_rows=2, footer_rows=2)) == all_tables(clean)
    assert rt.count(write(CLEAN + "Total,1,2,3\n"), footer_rows=0).rows == 161


def test_limits_are_named_and_can_be_raised(write):
    wide = write(",".join(f"c{k}" for k in range(5001)) + "\n" + "a," * 5000 + "a\n", "wide.csv")
    with pytest.raises(rt.InputError, match=r"5,001 columns.*5,000.*--max-columns"):
        rt.count(wide)
    assert rt.count(wide, columns=["c1", "c2"]).rows == 1
    long = write(with_lines(line99="x" * 1_000_001 + ",high,no,short\n"))
    with pytest.raises(rt.InputError, match=r"Line 99.*1,000,000.*--max-cell-size"):
        rt.count(long)
    assert rt.count(long, max_cell_size=2_000_000).rows == 160
    with pytest.raises(rt.InputError, match=r"GB.*--max-memory"):
        rt.count(pd.DataFrame({f"c{k}": pd.Categorical([0, 1], range(200)) for k in range(200)}))


def test_a_missing_sheet_and_a_missing_file_get_suggestions(tmp_path):
    pd.read_csv(FILES / "clean.csv").to_excel(tmp_path / "book.xlsx", sheet_name="Answers")
    with pytest.raises(rt.InputError, match="Did you mean 'Answers'"):
        rt.count(tmp_path / "book.xlsx", sheet="answer")
    with pytest.raises(rt.InputError, match=r"No such file.*Did you mean 'book.xlsx'"):
        rt.count(tmp_path / "boook.xlsx")


@pytest.mark.parametrize("seed", range(4))
def test_damaged_files_give_counts_or_a_message(seed, write):
    rng, outcomes = np.random.default_rng(seed), set()
    for name in ("identifiers", "measurements", "survey-export", "rare-booleans") * 10:
        content = bytearray((FILES / f"{name}.csv").read_bytes()[: rng.choice([40, 200, 9000])])
        for place in rng.integers(len(content), size=rng.integers(4)):
            content[place] = rng.choice(list(b',;"\n\r\0 .-e\xff'))
        try:
            outcomes.add(rt.count(write(bytes(content))).rows > 0)
        except rt.InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}


def test_a_quoted_line_break_survives_wherever_the_parser_cuts(write, monkeypatch):
    path = write("u,v\r\n" + 'x,"a\r\nb"\r\n' * 50)
    for size in range(22, 40):
        monkeypatch.setattr(text_blocks, "_PARSED_AT_ONCE", size)
        assert cells(path)[1:] == [["x", "a\r\nb"]] * 50
