"""Other formats and typed values, each against the format's own reader or writer."""

import datetime
import gzip
import io
import sys
import zipfile
from decimal import Decimal

import numpy as np
import openpyxl
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import robusttree as rt
from robusttree.data.formats import text_blocks
from tests.oracles import DATASETS, FILES, all_tables, noted, totals

CLEAN = (FILES / "clean.csv").read_text()
ROWS = 120
GROUP = ["x", "y"] * (ROWS // 2)
COMMAS = [f"{k % 40},5" for k in range(ROWS)]


def cycled(values):
    return [values[k % len(values)] for k in range(ROWS)]


def zipped(**members):
    content = io.BytesIO()
    with zipfile.ZipFile(content, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, data in members.items():
            archive.writestr(name, data)
    return content.getvalue()


@pytest.fixture
def book(tmp_path):
    def save(merges=(), **columns):
        workbook = openpyxl.Workbook()
        for row in [["g", *columns], *zip(GROUP, *columns.values(), strict=True)]:
            workbook.active.append(row)
        for merge in merges:
            workbook.active.merge_cells(merge)
        workbook.save(tmp_path / "book.xlsx")
        return tmp_path / "book.xlsx"

    return save


@pytest.fixture
def parquet(tmp_path):
    def save(**columns):
        pq.write_table(pa.table({"g": GROUP, **columns}), tmp_path / "t.parquet", row_group_size=ROWS // 2)
        return tmp_path / "t.parquet"

    return save


@pytest.mark.parametrize(
    ("encoding", "words"),
    [
        ("cp1252", ["côté", "north"]),
        ("cp1252", ["Größe", "año"]),
        ("cp1252", ["don’t know", "5 €"]),
        ("cp1250", ["Łódź", "Gdańsk"]),
        ("cp1250", ["příliš", "Plzeň"]),
        ("cp1254", ["Ağrı", "İzmir"]),
        ("cp1251", ["запад", "north"]),
        ("cp1253", ["δύση", "βορράς"]),
        ("cp1255", ["מערב", "צפון"]),
        ("cp1256", ["الغرب", "الشمال"]),
        ("cp932", ["西部", "north"]),
        ("gbk", ["西部", "北京"]),
        ("cp949", ["서울", "부산"]),
        ("mac_roman", ["côté", "élève"]),
    ],
)
def test_a_code_page_is_detected_and_shown(encoding, words, write):
    counts = rt.count(write(CLEAN.replace("west", words[0]).replace("north", words[1]).encode(encoding)))
    assert set(counts.states("region")) == {*words, "south"}
    assert any(noted(counts, word.split()[0], "--encoding") for word in words)


def test_a_code_page_that_shows_late(write, monkeypatch):
    monkeypatch.setattr(text_blocks, "BLOCK_BYTES", 5000)
    counts = rt.count(write((CLEAN + CLEAN.partition("\n")[2] * 40 + "côté,low,no,long\n" * 2).encode("cp1252")))
    assert totals(counts, "region")["côté"] == 2
    assert noted(counts, "cp1252")


@pytest.mark.parametrize("repeats", [0, 40])
@pytest.mark.parametrize(("word", "stray"), [("côté", b"caf\xe9"), ("通勤\ufffd", b"x\xffy"), ("west", b"x\xffy")])
def test_utf8_with_a_stray_byte_is_refused_by_line(word, stray, repeats, write):
    text = (CLEAN + CLEAN.partition("\n")[2] * repeats).replace("west", word)
    with pytest.raises(rt.InputError, match=f"Line {162 + 160 * repeats} is not valid UTF-8"):
        rt.count(write(text.encode() + stray + b",low,no,long\n"))


@pytest.mark.parametrize("name", ["table.arff", "table.csv.zip"])
def test_arff_and_zip(name):
    tree = rt.learn(FILES / name)
    assert (tree.counts.rows, tree.kept) == (200, [("colour", "size")])


def test_zip_files(write, clean, book):
    beside = {"README.txt": "about", "__MACOSX/._a.csv": "x", "folder/a.csv": CLEAN}
    path = write(zipped(**beside), "a.zip")
    assert all_tables(rt.count(path)) == all_tables(rt.count(io.BytesIO(path.read_bytes()))) == all_tables(clean)
    assert rt.count(write(zipped(**{"a.xlsx": book(c=GROUP).read_bytes()}))).rows == ROWS
    with pytest.raises(rt.InputError, match=r"several tables: 'a.csv', 'b.csv'"):
        rt.count(write(zipped(**{"a.csv": CLEAN, "b.csv": CLEAN})))


def test_arff_quotes_gaps_and_sparse_rows(write):
    head = "% c\n@RELATION 'r x'\n@attribute 'a b' { no, 'y, \\'es', never }\n"
    head += "@ATTRIBUTE n REAL\n@attribute s string\n@data\n"
    text = head + "'y, \\'es', 1.125, \"?\" % remark\nno,?,t\n{1 2.5, 2 t}\n" * 5
    for content in (text, gzip.compress(text.encode())):
        counts = rt.count(write(content), na=[])
        assert totals(counts, "a b") == {"no": 10, "y, 'es": 5, "never": 0}
        assert (totals(counts, "n"), totals(counts, "s")) == ({"1.125": 5, "2.5": 5}, {"?": 5, "t": 10})
    for row, cause in (("no,1\n", "Line 7 has 2 values"), ("maybe,1,t\n", "'maybe', which it does not declare")):
        with pytest.raises(rt.InputError, match=cause):
            rt.count(write(head + row))


LABELLED = pd.DataFrame({"rating": cycled([1.0, 2, 3, 9, np.nan, 2]), "age": np.arange(ROWS) % 60 + 18.0, "g": GROUP})
LABELS = {"rating": {1: "poor", 3: "good", 9: "refused"}, "age": {77: "77 or more"}}


@pytest.mark.parametrize("version", [114, 118])
def test_stata(version, tmp_path):
    LABELLED.to_stata(tmp_path / "a.dta", write_index=False, value_labels=LABELS, version=version)
    counts = rt.count(tmp_path / "a.dta")
    assert list(totals(counts, "rating").items()) == [("poor", 20), ("2", 40), ("good", 20), ("refused", 20)]
    assert counts.bins == rt.count(LABELLED).bins


def test_spss(tmp_path, monkeypatch):
    import pyreadstat

    pyreadstat.write_sav(LABELLED, tmp_path / "a.sav", variable_value_labels=LABELS, missing_ranges={"rating": [9]})
    counts = rt.count(tmp_path / "a.sav")
    assert list(totals(counts, "rating").items()) == [("poor", 20), ("2", 40), ("good", 20)]
    assert counts.bins == rt.count(LABELLED).bins
    monkeypatch.setitem(sys.modules, "pyreadstat", None)
    with pytest.raises(rt.InputError, match="extra 'spss'"):
        rt.count(tmp_path / "a.sav")


@pytest.mark.parametrize(
    ("content", "cause"),
    [
        (b"\xd0\xcf\x11\xe0" + bytes(600), r"\.xls.*save it as xlsx"),
        (b"\xd0\xcf\x11\xe0" + "EncryptedPackage".encode("utf-16-le"), "encrypted workbook"),
        (zipped(mimetype="application/vnd.oasis.opendocument.spreadsheet", **{"content.xml": ""}), r"\.ods.*save it"),
        (bytes(12) + b"\xc2\xea\x81\x60" + bytes(99), "SAS.*CSV"),
        (b"HEADER RECORD*******LIBRARY HEADER RECORD", "SAS"),
        (gzip.compress(b"X\n\0\0\0\3"), "R data.*write.csv"),
        (gzip.compress(b"RDX3\nX\n"), "R data"),
        (b"<stata_dta><header>", "Stata file is damaged"),
        (b"$FL2 cut short", "SPSS file is damaged"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_other_files_are_named_for_what_they_are(content, cause, write):
    with pytest.raises(rt.InputError, match=cause):
        rt.count(write(content))


def test_polars_arrow_and_numpy():
    import polars as pl

    frame, expected = pd.read_csv(DATASETS / "penguins.csv"), all_tables(rt.count(DATASETS / "penguins.csv"))
    table = pa.Table.from_pandas(frame.set_axis(frame.index.to_numpy() ** 2))
    for data in (pl.from_pandas(frame), table, table.to_batches()[0], frame.to_records(index=False)):
        assert all_tables(rt.count(data)) == expected
    assert all_tables(rt.count(frame.to_numpy(), names=list(frame))) == expected
    coded = pl.DataFrame({"g": GROUP, "c": pl.Series(cycled(["a", "b", None]), dtype=pl.Enum(["b", "a"]))})
    for data in (coded, coded.to_pandas(use_pyarrow_extension_array=True)):
        assert list(totals(rt.count(data), "c").items()) == [("b", 40), ("a", 40)]


def test_what_is_no_table(parquet):
    for data, cause in (
        (pd.Series(GROUP), "got Series.*DataFrame"),
        (np.arange(5), "two dimensions"),
        (pd.read_csv(FILES / "clean.csv", chunksize=10), "add the counts up"),
        (iter([pd.DataFrame()]), "add the counts up"),
        (pq.ParquetFile(parquet()), "path"),
    ):
        with pytest.raises(rt.InputError, match=cause):
            rt.count(data)


def test_dask_partitions_with_unknown_categories():
    import dask.dataframe as dd

    frame = pd.read_csv(FILES / "clean.csv").assign(k=range(160))
    lazy = dd.from_pandas(frame, 3).astype({"car": "category"}).set_index("k", divisions=[0, 80, 160, 240])
    assert totals(rt.count(lazy), "car") == totals(rt.count(lazy.compute()), "car")


def test_parquet_gives_the_columns_that_pandas_gives(tmp_path):
    frame = pd.read_csv(FILES / "clean.csv").replace("west", "far west/1")
    frame.to_parquet(tmp_path / "hive", partition_cols=["region", "car"])
    (tmp_path / "hive" / "_SUCCESS").touch()
    for source in (tmp_path / "hive", tmp_path / "hive" / "*" / "*" / "*.parquet"):
        assert all_tables(rt.count(source)) == all_tables(rt.count(frame))
    pd.concat([frame[:10]] * 20).to_parquet(tmp_path / "repeats.parquet")
    assert not set(rt.count(tmp_path / "repeats.parquet").variables) - set(frame)
    assert rt.count(tmp_path / "repeats.parquet", ignore="__index_level_0__").rows == 200
    frame.set_index("region").to_parquet(tmp_path / "named.parquet")
    assert noted(rt.count(tmp_path / "named.parquet"), "stored index 'region'")
    assert "region" in rt.count(tmp_path / "named.parquet", categorical="region").variables


def test_typed_numbers_keep_their_value_beside_decimal_commas(book, parquet):
    few, many = cycled([1.125, 2, 2.375]), [round(1 + k * 0.013, 3) for k in range(ROWS)]
    edges = rt.count(pd.DataFrame({"c": many})).bins["c"]
    assert rt.count(book(c=few, t=COMMAS)).states("c") == ["1.125", "2", "2.375"]
    assert rt.count(book(c=[*few[1:], "1,125"], t=COMMAS)).states("c") == ["1.125", "2", "2.375"]
    assert rt.count(book(c=many), decimal=",", numeric="c").bins["c"] == edges
    assert rt.count(parquet(c=[Decimal(f"{x:.3f}") for x in many], t=COMMAS)).bins["c"] == edges
    assert rt.count(pd.DataFrame({"c": pd.Series(many, dtype=object), "t": COMMAS})).bins["c"] == edges


def test_what_a_workbook_holds(book):
    assert totals(rt.count(book(c=cycled([1, 2, "#DIV/0!", "#REF!"]))), "c") == {"1": 30, "2": 30}
    assert totals(rt.count(book(c=cycled(["yes", "yes_x000D_", "no"]))), "c") == {"no": 40, "yes": 80}
    spans = cycled([datetime.timedelta(hours=7 * k) for k in range(40)])
    assert rt.count(book(c=spans)).bins == rt.count(pd.DataFrame({"c": spans})).bins
    merged = rt.count(book([f"B{row}:B{row + 9}" for row in range(2, ROWS + 2, 10)], c=cycled(["a"] * 10 + ["b"] * 10)))
    assert totals(merged, "c") == {"a": 60, "b": 60}
    formulas = rt.count(book(c=cycled([1, 3, "=1+1"])))
    assert totals(formulas, "c") == {"1": 40, "3": 40}
    assert noted(formulas, "formulas have no stored value")


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        (b't="inlineStr"><is><t>y</t></is>', b't="s"><v>99</v>', "damaged"),
        (b"schemas.openxmlformats.org/spreadsheetml/2006/main", b"purl.oclc.org/ooxml/spreadsheetml/main", "Strict"),
        (8, 1, "encrypted"),
        (10, 9, "compression method"),
    ],
)
def test_workbooks_that_cannot_be_read(old, new, cause, book, write):
    content = book(c=GROUP).read_bytes()
    if isinstance(old, bytes):
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            content = zipped(**{name: archive.read(name).replace(old, new) for name in archive.namelist()})
    else:  # a field of each entry in the zip's directory
        first, *entries = content.split(b"PK\x01\x02")
        content = b"PK\x01\x02".join([first, *(each[: old - 4] + bytes([new]) + each[old - 3 :] for each in entries)])
    with pytest.raises(rt.InputError, match=cause):
        rt.count(write(content, "odd.xlsx"))


@pytest.mark.parametrize(
    ("values", "kind"),
    [
        ([b"\0", b"\1"], None),
        ([b"\0\1", b"\1\0", b"\0\0", b"\0 ", b"\0\2"], None),
        ([[1.0000000001], [1.0000000002], [2.0]], None),
        ([[1, 2], [3], [None]], None),
        ([{"a": 1}, {"a": 2}, {"a": None}], None),
        ([0, 2**31 - 1, -(2**31) + 1], pa.date32()),
        ([0, 253402300799000000], pa.timestamp("us", "Europe/Berlin")),
        ([1001, 1002, 5000], pa.time64("ns")),
        ([2**64 - 1, 2**64 - 2], pa.uint64()),
        ([True, False], None),
        ([1, 1000], pa.duration("ms")),
    ],
)
def test_each_arrow_value_has_one_label_in_every_row_group(values, kind, parquet):
    array = pa.array([*(values * ROWS)[: ROWS - 1], None], kind)
    expected = sorted(np.bincount(np.arange(ROWS - 1) % len(values)).tolist())
    for data in (parquet(c=array), pd.DataFrame({"g": GROUP, "c": pd.arrays.ArrowExtensionArray(array)})):
        assert sorted(totals(rt.count(data), "c").values()) == expected


def test_periods_dictionaries_and_invalid_text(parquet, tmp_path):
    frame = pd.DataFrame({"g": GROUP, "c": pd.PeriodIndex(cycled(["2020-01", "2020-02"]), freq="M")})
    frame.to_parquet(tmp_path / "periods.parquet")
    assert rt.count(tmp_path / "periods.parquet").states("c") == rt.count(frame).states("c") == ["2020-01", "2020-02"]
    coded = pa.DictionaryArray.from_arrays(pa.array(cycled([0, 1, None]), pa.uint32()), ["EU", "NA"])
    for data in (parquet(c=coded), pd.DataFrame({"c": pd.arrays.ArrowExtensionArray(coded)})):
        assert totals(rt.count(data), "c") == {"EU": 40, "NA": 40}
    assert len(rt.count(parquet(c=pa.array(cycled([b"a", b"\xe9t\xe9"])).view(pa.string()))).states("c")) == 2


def test_odd_pandas_columns_and_one_that_is_ignored():
    class Unspeakable:
        def __str__(self):
            raise AssertionError

    frame = pd.DataFrame(
        {
            "big-endian": np.array(cycled([1, 2000]), ">i4"),
            "sparse": pd.arrays.SparseArray(pd.to_timedelta(cycled([1, 2000]), unit="s")),
            "unsigned": np.array(cycled([1, 2000]), np.uint64),
            "odd": Unspeakable(),
        }
    )
    counts = rt.count(frame, ignore="odd")
    assert [counts.states(name) for name in counts.variables] == [["1", "2000"]] * 3
