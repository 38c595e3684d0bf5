"""Which table a file, a folder or an array holds, and which of its rows and labels."""

import gzip
import io
import os
import subprocess
import sys
import zipfile

import numpy as np
import pandas as pd
import polars as pl
import pyreadstat
import pytest
from scipy import sparse

import robusttree as rt
from robusttree.data.formats import frames
from tests.oracles import all_tables, noted, totals

TABLE = "a,b\n" + "x,p\ny,q\n" * 20


@pytest.fixture
def zipped(tmp_path):
    def count(*names):
        with zipfile.ZipFile(tmp_path / "z.zip", "w") as archive:
            for k, name in enumerate(names):
                archive.writestr(name, "name,meaning\na,first\nb,second\n" if k else TABLE)
        return rt.count(tmp_path / "z.zip")

    return count


def test_the_member_of_a_zip_is_named_or_the_zip_refused(zipped):
    assert zipped("./data.csv").rows == zipped("licenses.csv", "LICENSE.txt").rows == 40
    assert noted(zipped("data.csv", "codebook.csv"), "Read 'data.csv'", "not 'codebook.csv'")
    for name in ("licenses_2024.csv", "dictionary_use.csv"):
        with pytest.raises(rt.InputError, match="several tables"):
            zipped(name, "fields.txt")


def test_linked_partitions_are_read_once(tmp_path):
    for folder in ("t/k=1", "elsewhere"):
        (tmp_path / folder).mkdir(parents=True)
        pd.read_csv(io.StringIO(TABLE)).to_parquet(tmp_path / folder / "p.parquet")
    (tmp_path / "t/k=2").symlink_to(tmp_path / "elsewhere")
    assert totals(rt.count(tmp_path / "t"), "k") == {"1": 40, "2": 40}
    (tmp_path / "t/k=3").symlink_to(tmp_path / "t")
    with pytest.raises(rt.InputError, match="count twice"):
        rt.count(tmp_path / "t")


@pytest.mark.parametrize("write_file", [pyreadstat.write_sav, pyreadstat.write_dta])
def test_labels_of_values_and_of_variables(write_file, tmp_path):
    frame, path = pd.DataFrame({"v1": [1, 2, 3, 4, 5] * 12, "v2": [1, 1, 2, 2, 2] * 12}), tmp_path / "data"
    values = {"v1": {1: "low", 2: "-", 3: "-", 4: "-", 5: "high"}}
    write_file(frame, str(path), column_labels=["Trust", "Voted"], variable_value_labels=values)
    tree = rt.learn(path, method="first-order")
    assert tree.counts.states("v1") == ["low", "- (code 2)", "- (code 3)", "- (code 4)", "high"]
    assert tree.kept == [("v1", "v2")]
    assert "v2 (Voted)" in tree.findings(0).sentence[0]
    tree.save(tmp_path / "tree.json")
    assert "v1 (Trust) – v2 (Voted)" in str(rt.load(tmp_path / "tree.json"))


def test_sizes_above_a_header_are_no_names(write):
    rows = "".join(f"S{k},{'ew'[k % 2]},{100 + k % 3},{100 + k % 4}\n" for k in range(30))
    assert rt.count(write("2,30,2,15\nPonds,,,east\nsample,site,locA,locB\n" + rows)).variables == [
        "site",
        "locA",
        "locB",
    ]


def test_a_stray_answer_does_not_make_data_of_a_header_row(write):
    rng = np.random.default_rng(0)
    rows = [
        [f"k{k}", *(x * (rng.random() < 0.5) for x in ("Cat", "Dog", "Golf", "Judo")), "ab"[k % 2]] for k in range(60)
    ]
    rows[7][1] = "b"
    counts = rt.count(
        write(",Pets?,,Sports?,,\n#,Cat,Dog,Golf,Judo,Cooks?\n" + "".join(",".join(x) + "\n" for x in rows))
    )
    assert (counts.rows, counts.variables[0]) == (60, "Pets?: Cat")


@pytest.mark.parametrize("footer", ["Sum,40\n,\n,\n", '"Source: us\nAll rights"\n', 'Over 5"\n'])
def test_a_footer_is_counted_in_rows(footer, write):
    assert rt.count(write(TABLE + 'x,5"\n' + footer), footer_rows=1).rows == 41


def test_code_pages_that_nearly_tie(write):
    for words, page in ((["מערב", "צפון"], "cp1255"), (["δύση", "βορράς"], "cp1253"), (["男", "女"], "cp932")):
        assert set(rt.count(write(TABLE.replace("x", words[0]).replace("y", words[1]).encode(page))).states("a")) == {
            *words
        }
    assert rt.count(write(b"Tea or coffee?\x8c\xe6" + TABLE[1:].encode())).variables[0] == "Tea or coffee?Œæ"


@pytest.mark.parametrize(
    ("declared", "rows", "expected"),
    [
        ("{x,y}", "x,p,{5}\ny,q, {2}\n", {"x": 5, "y": 2}),
        ("{x,y}", "{0 y, 1 q}, {5}\n{1 q}\n", {"x": 1, "y": 5}),
        ("{x,y}", "x p\ny q\n", {"x": 1, "y": 1}),
        ("{x,y} % once {x,y,z}", "x,p\t% remark\ny,q\n", {"x": 1, "y": 1}),
        ("{'5 %',y}", "'5 %' p % it's low\ny,q\n", {"5 %": 1, "y": 1}),
        ("numeric", "{0 2} {3}\n{1 q}\n", {"0": 1, "2": 3}),
    ],
)
def test_arff_forms(declared, rows, expected, write):
    path = write(f"@relation r\n@attribute a {declared}\n@attribute b {{p,q}}\n@data\n{rows}")
    assert totals(rt.count(path), "a") == expected


def test_what_cannot_be_read_is_refused_by_name(write, tmp_path):
    pyreadstat.write_por(pd.DataFrame({"a": [1.0, 2] * 18, "s": ["u", "v"] * 18}), str(tmp_path / "s.por"))
    cases = {
        "portable": tmp_path / "s.por",
        "weight 0.5": write("@relation r\n@attribute a {x}\n@data\nx,{0.5}\n"),
        "field 'x'": np.zeros(5, dtype=[("x", "i4", (2,)), ("y", "i4")]),
        "'z' is of the type Object": pl.DataFrame({"a": ["x", "y"], "z": pl.Series([1, 2], dtype=pl.Object)}),
    }
    for message, data in cases.items():
        with pytest.raises(rt.InputError, match=message):
            rt.count(data)


def test_a_masked_array_with_named_fields():
    array = np.genfromtxt(
        io.StringIO("x,y\n" + "1,2\n2,1\n,1\n" * 5), delimiter=",", names=True, usemask=True, dtype=int
    )
    assert totals(rt.count(array), "x") == {"1": 5, "2": 5}


@pytest.mark.parametrize("kind", [sparse.csr_matrix, sparse.coo_array])
@pytest.mark.parametrize("dtype", [bool, int, float])
def test_a_sparse_matrix_is_read_as_its_dense_form(kind, dtype, monkeypatch):
    dense = (np.random.default_rng(0).integers(0, 9, (200, 5)) - 6).clip(0).astype(dtype)
    expected, classes = all_tables(rt.count(dense)), dense[:, 0] > 0
    chances = rt.TreeClassifier(method="first-order").fit(dense, classes).predict_proba(dense)
    monkeypatch.setattr(frames, "_SPARSE_CELLS", 300)
    assert all_tables(rt.count(kind(dense))) == expected
    fitted = rt.TreeClassifier(method="first-order").fit(kind(dense), classes)
    assert fitted.predict_proba(kind(dense)) == pytest.approx(chances)


@pytest.mark.skipif(sys.platform != "linux", reason="ulimit -d counts mapped memory only on Linux")
def test_an_over_long_line_is_refused_within_little_memory(write):
    path = write(gzip.compress(TABLE.encode() * 20 + b"x," * 19_000_000 + b"\n", 1))
    command = ["sh", "-c", 'ulimit -d 1500000; exec "$@"', "sh", sys.executable, "-m", "robusttree", "learn", path]
    few_threads = os.environ | {"OMP_NUM_THREADS": "2", "OPENBLAS_NUM_THREADS": "2"}
    assert "over the limit" in subprocess.run(command, capture_output=True, text=True, env=few_threads).stderr
