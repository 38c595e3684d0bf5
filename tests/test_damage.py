"""Damage small files of every kind at random. Each must give a result or an InputError, and nothing else."""

import gzip
import io
import json
import os
import random
import shutil
import zipfile

import pandas as pd
import pytest

import robusttree as rt
from tests.oracles import DATASETS, FILES

pytestmark = pytest.mark.filterwarnings("ignore")

TRIES = int(os.environ.get("ROBUSTTREE_DAMAGE_TRIES", "30"))
ODD_BYTES = [
    b"\0",
    b"\xff\xff\xff\x7f",
    b'"',
    b"\n",
    b"\r",
    b",",
    b"<",
    b"-1",
    b"9" * 20,
    b"\xc3",
    b"{",
    b"'",
    b"1e999",
]
ODD_VALUES = [
    None,
    True,
    -1,
    0,
    2,
    0.5,
    1e308,
    10**30,
    float("nan"),
    "",
    "x",
    "\ud800",
    [],
    [[]],
    [0],
    ["x"],
    {},
    {"x": 1},
]


def damaged(content, rng):
    data = bytearray(content)
    for _ in range(rng.choice([1, 1, 2, 5])):
        start = rng.choice(
            [rng.randint(0, len(data)), rng.randint(0, min(len(data), 300)), max(len(data) - rng.randint(0, 300), 0)]
        )
        odd = rng.choice(
            [*ODD_BYTES, rng.randbytes(1), rng.randbytes(1), rng.randbytes(4), b"", data[start // 2 : start]]
        )
        data[start : start + rng.choice([len(odd)] * 5 + [0, 7, len(data)])] = odd
    return bytes(data)


def damaged_member(content, rng):
    """The checksums stay right, so the damage gets past the zip reader."""
    with zipfile.ZipFile(io.BytesIO(content)) as old, zipfile.ZipFile(file := io.BytesIO(), "w") as new:
        chosen = rng.choice(old.namelist())
        for name in old.namelist():
            new.writestr(name, damaged(old.read(name), rng) if name == chosen else old.read(name))
    return file.getvalue()


def with_odd_value(content, rng):
    parent = document = json.loads(content)
    while True:
        key = rng.choice(list(parent) if isinstance(parent, dict) else range(len(parent)))
        if not (isinstance(parent[key], dict | list) and parent[key] and rng.random() < 0.85):
            break
        parent = parent[key]
    if rng.random() < 0.2:
        del parent[key]
    else:
        parent[key] = rng.choice(ODD_VALUES)
    return json.dumps(document).encode()


def assert_no_traceback(path, use, harms):
    content, refused = path.read_bytes(), 0
    use(path)
    for seed in range(TRIES):
        rng = random.Random(f"{path.name} {seed}")
        path.write_bytes(rng.choice(harms)(content, rng))
        try:
            use(path)
        except rt.InputError:
            refused += 1
        except Exception as error:
            error.add_note(f"seed {seed}")
            raise
    assert refused > 0


@pytest.fixture(scope="module")
def rows():
    return pd.read_csv(DATASETS / "penguins.csv").iloc[::6, :4].reset_index(drop=True)


@pytest.mark.parametrize("kind", ["csv", "utf-16", "csv.gz", "csv.zip", "xlsx", "parquet", "arff", "dta", "sav"])
def test_data_files(kind, rows, tmp_path):
    import pyreadstat

    path = tmp_path / f"data.{kind}"
    writers = {
        "utf-16": lambda: rows.to_csv(path, sep=";", decimal=",", encoding=kind, quoting=1, index=False),
        "csv.gz": lambda: path.write_bytes(gzip.compress(rows.to_csv(index=False).encode(), mtime=0)),
        "xlsx": lambda: rows.to_excel(path, index=False, engine="openpyxl"),
        "parquet": lambda: rows.to_parquet(path, compression=None),
        "arff": lambda: shutil.copy(FILES / "table.arff", path),
        "dta": lambda: rows.astype({"species": "category"}).to_stata(path, write_index=False, version=118),
        "sav": lambda: pyreadstat.write_sav(rows, str(path), row_compress=True),
    }
    writers.get(kind, lambda: rows.to_csv(path, index=False))()
    harms = [damaged, *[damaged_member] * 2 * (kind in ("xlsx", "csv.zip"))]
    assert_no_traceback(path, lambda path: str(rt.count(path)), harms)


@pytest.mark.parametrize("kind", ["tree", "comparison", "interval", "model", "classifier"])
def test_stored_json(kind, rows, tmp_path):
    path = tmp_path / f"{kind}.json"
    if kind == "interval":
        shutil.copy(FILES / "released" / "0.1.0" / "interval.json", path)
    else:
        result = (
            rt.compare(rows)
            if kind == "comparison"
            else rt.learn(rows, target="species" if kind == "classifier" else None)
        )
        (result.model() if kind in ("model", "classifier") else result).save(path)

    def use(path):
        opened = rt.load(path)
        str(opened)
        if isinstance(opened, rt.Model):
            opened.predict_proba(rows, "species")
            opened.impute(rows)
            opened.sample(3, seed=0)
            opened.save(tmp_path / "again.json")
        elif kind == "interval":
            opened.to_json()
        else:
            assert opened.edges is not None
            for suffix in ("json", "html", *["csv", "dot", "graphml"] * (kind == "tree")):
                opened.save(tmp_path / f"again.{suffix}")

    assert_no_traceback(path, use, [damaged, *[with_odd_value] * 4])


@pytest.mark.parametrize("kind", ["effect", "direct contrast"])
def test_stored_effects_and_direct_links(kind, tmp_path):
    frame, path = pd.read_csv(DATASETS / "penguins.csv"), tmp_path / "result.json"
    if kind == "effect":
        rt.effect(frame[:280], "island", "sex", adjust="body_mass_g").save(path)
    else:
        rt.contrast(frame.iloc[:, [0, 2, 3, 4]], by="species", direct=True, confidence=False).save(path)

    def use(path):
        str(opened := rt.load(path))
        for suffix in ("json", "csv", *["html"] * (kind != "effect")):
            opened.save(tmp_path / f"again.{suffix}")

    assert_no_traceback(path, use, [damaged, *[with_odd_value] * 4])


@pytest.mark.parametrize("name", ["study.toml", "study/manifest.json", "study/results.csv"])
def test_a_config_and_its_folder(name, tmp_path):
    shutil.copytree(FILES / "released" / "0.1.0", tmp_path, dirs_exist_ok=True)

    def use(path):
        rt.run_experiment(tmp_path / "study.toml", tmp_path / "study")

    assert_no_traceback(tmp_path / name, use, [damaged, *[with_odd_value] * name.endswith("json")])
