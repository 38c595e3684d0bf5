"""Small or endless inputs that would take much time or memory are refused, by the name of a limit."""

import gzip
import io
import itertools
import zipfile

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet

import robusttree as rt
from robusttree.data.formats import limits, text_records
from tests.oracles import FILES

ROWS = b"a,b\n" + b"x,y\nz,w\nx,w\n" * 200
MB = 1 << 20
ARFF = b"@relation r\n@attribute a {x,z}\n@attribute b {y,w}\n@data\nx,y\n"


def packed(*pieces):
    return b"".join(gzip.compress(piece) * times for piece, times in pieces)


@pytest.mark.parametrize(
    ("pieces", "limit"),
    [
        ([(b"a" * MB, 4000)], "A line is over the limit of 67,108,864"),
        ([(ROWS + b"caf\xe9", 1), (b"a" * MB, 4000)], "A line is over the limit"),
        ([(ROWS, 1), (b"x,y\n" * MB, 1000)], "over the limit of 400. Raise --max-expansion"),
        ([(ARFF, 1), (b"x,y\n" * MB, 1000)], "--max-expansion"),
        (
            [
                (b"@relation r\n" + b"".join(b"@attribute a%d {x}\n" % k for k in range(4000)) + b"@data\n", 1),
                (b"{}\n" * MB, 1),
            ],
            "--max-expansion",
        ),
        ([(b"ab," * MB, 3)], "Line 1 is over the limit of 100,000 cells"),
        ([(ROWS + b"x" + b"," * 200_000 + b"\n", 1)], "Line 602 is over the limit of 100,000 cells"),
        ([(ARFF, 1), (b"x," * MB, 3)], "Line 6 is over the limit of 100,000 cells"),
        ([(b"ab," * 50_000 + b"ab\n", 30)], "50,001 columns, over the limit of 5,000"),
        ([(ROWS + b'x,"', 1), (b"ab\n" + b'","' * 1000, 3000)], "Line 602 is over the limit of 100,000 cells"),
        ([(ROWS + b'x,"', 1), (b"a" * 900_000 + b'\n","', 76)], "record in line 602 is over the limit"),
    ],
    ids=range(11),
)
def test_text(pieces, limit, write):
    with pytest.raises(rt.InputError, match=limit):
        rt.count(write(packed(*pieces), "data.gz"))


@pytest.mark.parametrize("before", [b"", ROWS])
def test_blank_lines(before, write, monkeypatch):
    monkeypatch.setattr(text_records, "MOST_BLANK_LINES", 1000)
    assert rt.count(write(before + b" \n" * 990 + ROWS)).rows >= 600
    with pytest.raises(rt.InputError, match="blank lines after line"):
        rt.count(write(before + b" \n" * 1010 + ROWS))


@pytest.mark.parametrize(
    ("piece", "limit"),
    [(b"a", "A line is over the limit"), (b"ab," * 200_000 + b"\n", "100,000 cells")],
    ids=["line", "wide"],
)
def test_an_endless_stream(piece, limit):
    class Endless:
        calls = itertools.count()

        def read(self, size):
            assert next(self.calls) < 300
            return piece * (size // len(piece))

    with pytest.raises(rt.InputError, match=f"the stream: .*{limit}"):
        rt.count(Endless())


def zipped(content, method=zipfile.ZIP_DEFLATED):
    with zipfile.ZipFile(file := io.BytesIO(), "w", method) as archive:
        archive.writestr("data.csv", content)
    return file.getvalue()


@pytest.mark.parametrize("pack", [gzip.compress, zipped])
def test_the_limit_on_expansion_can_be_raised(pack, write, run, monkeypatch):
    monkeypatch.setattr(limits.check_expansion, "__defaults__", (1000,))
    path = write(pack(ROWS + ROWS[4:] * 200), "data")
    assert "--max-expansion" in run("learn", path).stderr
    assert run("learn", path, "--max-expansion", 2000).stdout.startswith("120,600 rows")


def test_a_zip_method_that_cannot_be_bounded_is_refused(write):
    with pytest.raises(rt.InputError, match="Unpack it"):
        rt.count(write(zipped(ROWS, zipfile.ZIP_BZIP2), "data.zip"))


@pytest.mark.parametrize(
    ("before", "added", "limit"),
    [
        (
            b"</sheetData>",
            b'<row><c t="inlineStr"><is><t>' + b"a" * 10 * MB + b"</t></is></c></row>",
            "--max-cell-size",
        ),
        (b"</sheetData>", b'<row><c t="inlineStr"><is><t>' + b"a" * MB + b"</t></is></c></row>", "--max-cell-size"),
        (b"</sheetData>", b"<row>" + b"<c><v>1</v></c>" * 500_000 + b"</row>", "1,000,000 XML tags"),
        (b"</sheetData>", b"<row>" + b"<c><v>1</v></c>" * 20_000 + b"</row>", "16,384 columns"),
        (b"</sheetData>", b'<row r="99999999999"><c><v>1</v></c></row>', "1,048,576 rows"),
        (b"</sheetData>", b"<row></row>" * 2_500_000, "--max-expansion"),
        (b"</cellXfs>", b"<xf/>" * 2_000_000, "1,000,000 XML tags"),
    ],
    ids=range(7),
)
def test_workbooks(before, added, limit, tmp_path):
    book = openpyxl.Workbook()
    for row in [["a", "b"], *[["x", "y"], ["z", "w"]] * 9]:
        book.active.append(row)
    book.save(plain := io.BytesIO())
    with zipfile.ZipFile(plain) as old, zipfile.ZipFile(tmp_path / "a.xlsx", "w", zipfile.ZIP_DEFLATED) as new:
        for name in old.namelist():
            new.writestr(name, old.read(name).replace(before, added + before))
    with pytest.raises(rt.InputError, match=limit):
        rt.count(tmp_path / "a.xlsx")


def test_parquet(tmp_path, monkeypatch):
    def written(cells, **options):
        parquet.write_table(
            pa.table({"a": cells, "b": ["x", "y"]}), tmp_path / "a.parquet", compression="zstd", **options
        )
        return tmp_path / "a.parquet"

    for cells in (["a" * 1_000_001, "b"], pa.array([b"a" * 1_000_001] * 2, pa.binary(1_000_001))):
        with pytest.raises(rt.InputError, match="--max-cell-size"):
            rt.count(written(cells))
    monkeypatch.setattr(limits.check_expansion, "__defaults__", (1000,))
    with pytest.raises(rt.InputError, match="--max-expansion"):
        rt.count(written(["a" * 900_000, "b" * 900_000], use_dictionary=False))
    with pytest.raises(rt.InputError, match="--max-expansion"):
        rt.count(written([[0] * 200_000] * 2))


def test_stored_json_of_many_empty_lists(write):
    with pytest.raises(rt.InputError, match="--max-memory"):
        rt.load(write('{"x": [' + "[]," * 100_000 + "1]}"), max_memory=0.005)


def test_files_that_are_read_whole(tmp_path):
    import pyreadstat

    frame = pd.DataFrame(np.random.default_rng(0).integers(2, size=(5000, 2)), columns=["a", "b"])
    frame.to_stata(tmp_path / "a.dta", write_index=False)
    pyreadstat.write_sav(frame, str(tmp_path / "a.sav"))
    for name in ("a.dta", "a.sav"):
        with pytest.raises(rt.InputError, match=r"file needs about .* Raise --max-memory"):
            rt.count(tmp_path / name, max_memory=1e-4)


def test_new_rows_have_the_same_limits(run, write, tmp_path):
    run("learn", FILES / "clean.csv", "--model", tmp_path / "model.json")
    assert "--max-cell-size" in run("impute", tmp_path / "model.json", FILES / "clean.csv", "--max-cell-size", 2).stderr
    assert "--max-expansion" in run("impute", tmp_path / "model.json", write(packed((b"x,y\n" * MB, 1000)))).stderr
