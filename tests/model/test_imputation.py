"""Gaps get the likeliest filling of the whole row, and all else comes back unharmed."""

import codecs
import gzip
import io
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest

import robusttree as rt
from robusttree.data.formats import text_blocks
from tests.oracles import FILES


def test_a_row_gets_no_pair_that_never_occurs():
    rows = [("France", "Paris")] * 40 + [("Spain", "Madrid")] * 30 + [("Spain", "Seville")] * 30
    model = rt.learn(pd.DataFrame(rows, columns=["country", "city"])).model()
    assert model.impute(pd.DataFrame({"country": [None], "city": [None]})).iloc[0].tolist() == ["France", "Paris"]


@pytest.fixture
def imputed(run, write, tmp_path):
    """Learn from a file, and return the bytes that the command makes of it."""

    def impute(content, *flags, layout=(), name="data.csv"):
        assert run("learn", write(content, name), "--model", tmp_path / "m.json", *flags, *layout).exit_code == 0
        result = run("impute", tmp_path / "m.json", tmp_path / name, *layout)
        assert result.exit_code == 0, result.stderr
        return result.stdout_bytes

    return impute


BODY = 'groß;"p, q";-$1.50;007;5e-3\nklein; r ;-$2.50;1234567890123456789012;12e-4\n' * 30
WHOLE = {
    "plain": "a;b;c;d;e\n" + BODY,
    "no last line end": "a;b;c;d;e\n" + BODY[:-1],
    "empty and repeated names": ';a;a;"d";e\n' + BODY,
    "title, blank lines and a footer": "My survey\n\na;b;c;d;e\n" + BODY + "\n\n" + BODY + "Total;;;;\n",
    "a header that comes again": ("a;b;c;d;e\n" + BODY) * 2,
    "Excel's line": "sep=;\na;b;c;d;e\n" + BODY,
    "closing separators": ("a;b;c;d;e\n" + BODY).replace("\n", ";\n"),
    "line breaks and quotes in cells": "a;b;c;d;e\n" + BODY.replace("p, q", 'p\n""q""'),
}


@pytest.mark.parametrize("text", WHOLE.values(), ids=WHOLE)
@pytest.mark.parametrize(
    ("encoding", "mark", "end"),
    [
        ("utf-8", b"", "\n"),
        ("utf-8", codecs.BOM_UTF8, "\r\n"),
        ("utf-16-be", codecs.BOM_UTF16_BE, "\r\n"),
        ("cp1252", b"", "\r"),
    ],
)
def test_a_text_file_comes_back_byte_for_byte_but_for_its_gaps(text, encoding, mark, end, imputed, monkeypatch):
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 1000)
    before, _, after = text.rpartition("groß")
    whole, gappy = (mark + each.replace("\n", end).encode(encoding) for each in (text, before + "NA" + after))
    assert imputed(whole) == imputed(gappy) == whole


def test_other_layouts_come_back_too(imputed):
    text = "a b\n" + "x  p\n  y q \n" * 10
    assert imputed(text) == imputed(gzip.compress(text.encode()), name="data.gz") == text.encode()
    assert imputed(text + "x  NA\n") == (text + "x  p\n").encode()
    bare = "x\tp\ny\tq\n" * 10
    assert imputed("x\t\n" + bare, layout=["--names", "a,b"]) == ("x\tp\n" + bare).encode()
    two_rows = (FILES / "two-row-header.csv").read_bytes()
    assert imputed(two_rows).splitlines()[:2] == two_rows.splitlines()[:2]


@pytest.mark.parametrize(
    ("form", "sep"), [("{:.1f}%", ","), ("${:,.2f}", ";"), ('"{:.3f}"', ","), ("-{:.1f} €", "\t"), ("{:.2f}", ",")]
)
def test_a_filled_number_is_spelt_like_its_neighbours(form, sep, imputed, run, write, tmp_path):
    def text(rows):
        return f"g{sep}v\n" + "".join(f"{'mf'[k >= 30]}{sep}{form.format(1000 + 1.5 * k)}\n" for k in rows)

    imputed(text(range(60)))
    last = run("impute", tmp_path / "m.json", write(text([0, 59]) + f"f{sep}\n", "new.csv")).stdout.splitlines()[-1]
    assert last in text(range(30, 59)).splitlines()


def test_filled_labels_are_spelt_like_their_neighbours(imputed):
    assert (
        imputed("g,c_a,c_b\nm,,\n" + "m,True,False\nf,False,True\n" * 10, "--one-hot", "c_").splitlines()[1]
        == b"m,True,False"
    )
    assert imputed("g,n\nm,\n" + "m,1.0\nf,2.0\n" * 10).splitlines()[1] == b"m,1.0"
    assert imputed("g,by\nm,\n" + "m,bus; walk\nf,car\n" * 10, "--split", "by").splitlines()[1] == b"m,bus; walk"


def test_text_among_numbers_is_no_gap(imputed):
    text = "g,v\nm,<5\nf,>900\n" + "".join(f"{'mf'[k % 2]},{10 + k * 7.5}\n" for k in range(60))
    assert imputed(text, "--numeric", "v") == text.encode()
    frame = pd.read_csv(io.StringIO(text))
    assert rt.learn(frame, numeric="v").model().impute(frame).equals(frame)


def test_the_model_reads_its_own_guarded_output(imputed, write, tmp_path):
    output = imputed("test,b\n" + "-ve,p\n+ve,q\n" * 10)
    assert output.splitlines()[1] == b"'-ve,p"
    assert rt.load(tmp_path / "m.json").predict(write(output), "b", unseen="error")[:2].tolist() == ["p", "q"]


@pytest.fixture
def model(tmp_path):
    model = rt.learn(pd.DataFrame({"a": list("xy") * 10, "b": list("pq") * 10, "price": [1.5, 2.5] * 10})).model()
    model.save(tmp_path / "m.json")
    return model


def test_typed_tables_keep_their_types_and_their_digits(model, tmp_path):
    table = pl.DataFrame(
        {"id": [1234567890123456789, None], "a": ["x", None], "b": ["p", "q"], "price": [Decimal("1.5"), None]}
    )
    table.write_parquet(tmp_path / "t.parquet")
    (tmp_path / "folder").mkdir()
    for name in "12":
        table.write_parquet(tmp_path / "folder" / name)
    for rows in (table, table.to_arrow(), tmp_path / "t.parquet", tmp_path / "folder"):
        filled = model.impute(rows)
        assert (filled.id[0], str(filled.id.dtype), filled.a[1]) == (1234567890123456789, "Int64", "y")
    assert list(map(repr, model.impute(table).price)) == ["Decimal('1.5')", "Decimal('2.5')"]
    frame = pd.DataFrame(
        {"a": pd.Categorical(["x", None], ["y", "x"]), "b": ["p", "q"], "price": np.float32([1.5, np.nan])},
        index=pd.Index(["P1", "P2"], name="who"),
    )
    frame.to_parquet(tmp_path / "f.parquet")
    pd.testing.assert_frame_equal(model.impute(tmp_path / "f.parquet"), frame.fillna({"a": "y", "price": 2.5}))


def test_the_command_passes_on_other_formats_cells(model, run, tmp_path):
    frame = pd.DataFrame(
        {"a": ["x", None], "b": ["p", "q"], "price": [1.5, 2.5], "code": ["5e-3", "12e-4"], "other": [1.0, 99]}
    )
    frame.set_axis(pd.Index(["P1", "P2"], name="who")).to_parquet(tmp_path / "d.parquet")
    frame.to_excel(tmp_path / "d.xlsx", index=False)
    pyreadstat.write_sav(frame.fillna(""), str(tmp_path / "d.sav"), missing_ranges={"other": [99]})
    for name, index in (("d.parquet", ",P2"), ("d.xlsx", ""), ("d.sav", "")):
        assert run("impute", tmp_path / "m.json", tmp_path / name).stdout.splitlines()[2] == "y,q,2.5,12e-4,99" + index
    assert (
        "P2,y" in run("predict", tmp_path / "m.json", tmp_path / "d.parquet", "--column", "a", "--keep", "who").stdout
    )
