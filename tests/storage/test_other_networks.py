"""Other tools' files, against pyAgrum's own answers."""

import gzip
import io
import random
import warnings
from importlib.resources import files

import numpy as np
import pandas as pd
import pyagrum
import pytest

import robusttree as rt
from robusttree.model import buckets
from robusttree.storage import other_networks

SHIPPED = files("pgmpy").joinpath("utils/example_models")
BIF = """network n {
}
variable a { type discrete [ 2 ] { no, yes }; }
variable b { type discrete [ 2 ] { no, yes }; }
variable c { type discrete [ 2 ] { no, yes }; }
probability ( a ) { table 0.7, 0.3; }
probability ( b ) { table 0.5, 0.5; }
probability ( c | a, b ) {
  (no, no) 1.0, 0.0;
  (yes, no) 0.2, 0.8;
  (no, yes) 0.5, 0.5;
  (yes, yes) 0.0, 1.0;
}
"""
XDSL = """<?xml version="1.0" encoding="ISO-8859-1"?><smile version="1.0" id="N"><nodes>
<cpt id="a"><state id="x"/><state id="y"/><probabilities>0.2 0.8</probabilities></cpt>
<deterministic id="d"><state id="p"/><state id="q"/><parents>a</parents>
<resultingstates>q p</resultingstates></deterministic>
</nodes><extensions><genie version="1" name="n"><node id="a"><name>Größe</name></node></genie></extensions></smile>"""


@pytest.fixture(scope="module")
def insurance(tmp_path_factory):
    (path := tmp_path_factory.mktemp("bif") / "a.bif").write_bytes(
        gzip.decompress((SHIPPED / "insurance.bif.gz").read_bytes())
    )
    return pyagrum.loadBN(str(path))


def by_pyagrum(network, asked, given):
    return pyagrum.getPosterior(network, target=asked, evs=dict(given)).toarray()


@pytest.mark.parametrize("suffix", ["bif", "net", "bifxml", "xdsl"])
def test_answers_with_exact_zeros_are_those_of_pyagrum(suffix, insurance, rng, tmp_path):
    pyagrum.saveBN(insurance, str(path := tmp_path / f"a.{suffix}"))
    rt.load(path).save(tmp_path / "model.json")
    model = rt.load(tmp_path / "model.json")
    rows = model.sample(12, 0).mask(rng.random((12, 27)) < 0.6)
    expected = [by_pyagrum(insurance, "Accident", row.drop("Accident").dropna()) for _, row in rows.iterrows()]
    assert model.predict_proba(rows, "Accident").to_numpy() == pytest.approx(np.array(expected), abs=1e-5)
    assert np.isfinite(model.log_likelihoods(model.impute(rows))).all()


def test_draws_with_zeros_are_within_their_error(insurance, monkeypatch):
    model, plan = rt.load(SHIPPED / "insurance.bif.gz"), buckets._plan
    monkeypatch.setattr(buckets, "_plan", lambda *given: plan(*given[:-1], given[-1] if len(given[2]) < 3 else -1))
    given = {"ThisCarDam": "Severe", "Airbag": "True", "MakeModel": "Luxury"}
    assert model.query("Age", given).tolist() == pytest.approx(by_pyagrum(insurance, "Age", given), abs=0.01)
    assert np.isfinite(model.log_likelihoods(model.sample(50, 0, given=given))).all()


def test_impossible_evidence_do_and_the_commands(run, write):
    model = rt.load(path := write(BIF, "n.bif"))
    rows = pd.DataFrame({"a": ["yes", "no"], "b": "no", "c": "yes"})
    for ask in (
        lambda: model.query("a", rows.iloc[1]),
        lambda: model.sample(1, given=rows.iloc[1]),
        lambda: model.query("a", {"c": "no"}, do={"a": "yes", "b": "yes"}),
    ):
        with pytest.raises(rt.InputError, match="impossible in this network"):
            ask()
    assert model.log_likelihoods(rows).tolist() == [pytest.approx(np.log(0.12)), -np.inf]
    assert model.query("a", {"b": "no", "c": "yes"}).to_dict() == {"no": 0, "yes": 1}
    assert model.query("c", do={"a": "yes"})["yes"] == pytest.approx(0.9)
    with pytest.raises(rt.InputError, match="no intervals"):
        model.intervals("a")
    assert "no intervals" in (printed := run("query", path, "c", "--do", "a=yes").stdout) and "90.0%" in printed
    assert run("impute", path, write("a,b,c\n,no,yes\n")).stdout == "a,b,c\nyes,no,yes\n"
    assert pd.read_csv(io.StringIO(run("sample", path, "--rows", 9).stdout)).shape == (9, 3)
    assert run("predict", path, write("a,b\nno,no\n"), "--column", "c").stdout.splitlines()[1] == "no,1,0"


def test_a_row_that_cannot_be_is_named_by_the_values_that_clash(write):
    model = rt.load(
        write(BIF + "variable d { type discrete [ 2 ] { no, yes }; }\nprobability ( d ) { table 0.5, 0.5; }", "n.bif")
    )
    rows = pd.DataFrame({"a": ["yes", "no"], "b": "no", "c": "yes", "d": None})
    for ask in (lambda: model.predict(rows, "d"), lambda: model.impute(rows)):
        with pytest.raises(rt.InputError, match="A row has 'a = no', 'b = no', 'c = yes', which is impossible"):
            ask()


def test_odd_states_deterministic_nodes_and_noisy_max(write):
    child = rt.load(SHIPPED / "child.bif.gz")
    assert list(child.query("LowerBodyO2", {"ChestXray": "Asy/Patch"}).index) == ["<5", "5-12", "12+"]
    assert rt.load(write(XDSL.encode("latin-1"), "n.xdsl")).query("d", {"Größe": "x"}).to_dict() == {"p": 0, "q": 1}
    noisy = BIF.replace("  (yes, yes) 0.0, 1.0;\n", "").replace(
        "(no, no) 1.0, 0.0", "property function max;\n(no, no) 0.8, 0.2"
    )
    assert rt.load(write(noisy, "n.bif")).query("c", {"a": "yes", "b": "yes"})["no"] == pytest.approx(0.2 * 0.5 / 0.8)


@pytest.mark.parametrize("suffix", ["bif", "net", "xmlbif"])
def test_our_own_exports_come_back_with_their_names(suffix, rng, tmp_path):
    first = rng.choice(["(a, b]", "größer", "None", "1 x"], 300)
    frame = pd.DataFrame(
        {"my table?": first, "Node-1": np.where(rng.random(300) < 0.8, first, "_x41_"), "node-1": rng.normal(size=300)}
    )
    network = rt.learn_network(frame, confidence=False, na=[])
    with warnings.catch_warnings(action="ignore"):
        network.save(tmp_path / f"n.{suffix}")
    model = rt.load(tmp_path / f"n.{suffix}")
    assert set(model.variables) == set(frame)
    for name in frame:
        pd.testing.assert_series_equal(
            model.query(name, {"Node-1": "None"}), network.query(name, {"Node-1": "None"}), atol=1e-6
        )


WIDE = "network n {\n}\n" + "".join(f"variable v{k} {{ type discrete [ 2 ] {{ a, b }}; }}\n" for k in range(36))
WIDE += f"probability ( v0 | {', '.join(f'v{k}' for k in range(1, 36))} ) {{ default 0.5, 0.5; }}"
REFUSED = {
    "sum.bif": (BIF.replace("0.2, 0.8", "0.2, 0.7"), "'c' given b = no, a = yes add up to 0.9"),
    "row.bif": (BIF.replace("  (no, yes) 0.5, 0.5;\n", ""), "add up to 0"),
    "long.bif": (BIF.replace("0.7, 0.3", "0.7, 0.3, 0.1"), "line 6"),
    "cut.bif": (BIF[:160], "line 6|add up to 0"),
    "empty.bif": ("", "Cannot open"),
    "wide.bif": (WIDE, "too large"),
    "number.bif": (BIF + "variable h { type continuous; }", r"continuous \('h'\)"),
    "a.net": (
        "net {}\ncontinuous node h {}\ndecision go {}\nutility pay {}",
        r"\('h'\); decision \('go'\); utility \('pay'\)",
    ),
    "a.xdsl": (XDSL.replace("</nodes>", '<utility id="pay"/></nodes>'), r"utility \('pay'\)"),
    "a.xml": (
        '<BIF><NETWORK><VARIABLE TYPE="decision"><NAME>go</NAME></VARIABLE></NETWORK></BIF>',
        r"decision \('go'\)",
    ),
    "b.xml": ("<html>", "no valid XML"),
}


@pytest.mark.parametrize("name", REFUSED)
def test_what_cannot_be_read_is_refused_by_name(name, write):
    with pytest.raises(rt.InputError, match=REFUSED[name][1]):
        rt.load(write(REFUSED[name][0], name))


def test_large_and_damaged_files_are_refused(write, monkeypatch):
    for rng in map(random.Random, range(6)):
        text, name = rng.choice([(BIF, "n.bif"), (XDSL, "n.xdsl")])
        place = text.index("0.") + rng.randrange(8)
        with pytest.raises(rt.InputError, match="Cannot open"):
            rt.load(write(text[:place] + rng.choice(["", "\0" + text[place:]]), name))
    monkeypatch.setattr(other_networks, "LARGEST_FILE", 100)
    with pytest.raises(rt.InputError, match="over the limit"):
        rt.load(write(gzip.compress(BIF.encode()), "n.bif.gz"))
