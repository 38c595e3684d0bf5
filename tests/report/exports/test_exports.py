"""Each export is read back by its own ecosystem's reader."""

import csv
import json
import re
import shutil
import subprocess
from html.parser import HTMLParser
from pathlib import Path
from xml.etree import ElementTree

import networkx as nx
import numpy as np
import pandas as pd
import pytest

import robusttree as rt
from robusttree.data.columns.shown_text import plain_text
from tests.oracles import FILES

pytestmark = pytest.mark.filterwarnings("ignore::robusttree.printing.OutputWarning")

HOSTILE = ["back\\slash\\", "\\N &lt; $x$", "variable table", "a_x20_b", "'quote", "-1", "<script>", "{a|b}; // c"]
HOSTILE += ["age", "Age", "% fat", "a\\b", "x;=1+1;", "1st", "network", 'a "b"']


@pytest.fixture(scope="module", params=["awkward-names", "independent-column", "twin-columns", "hostile"])
def tree(request):
    if request.param != "hostile":
        return rt.learn(FILES / f"{request.param}.csv")
    frame = pd.concat(
        [pd.read_csv(FILES / "clean.csv").sample(frac=1, random_state=k, ignore_index=True) for k in range(4)], axis=1
    )
    states = {"yes": "default, (yes)", "no": "<b>no</b> ", "long": "1.5", "short": "property x"}
    return rt.learn(frame.replace(states).set_axis(HOSTILE, axis=1))


def saved(tree, folder, suffix, **options):
    tree.save(folder / f"tree.{suffix}", **options)
    return folder / f"tree.{suffix}"


def standing(tree):
    edges = tree.edges.query("status != 'discarded'").itertuples()
    return {frozenset((edge.u, edge.v)): (edge.status, edge.lower, edge.upper) for edge in edges}


def original(name):
    return re.sub(r"_x([0-9A-F]+)_", lambda match: chr(int(match[1], 16)), name)


def test_json(tree, tmp_path):
    document = json.loads(saved(tree, tmp_path, "json").read_bytes())
    assert (document["format"], document["version"]) == ("robusttree-tree", 1)
    assert [variable["name"] for variable in document["variables"]] == tree.variables
    assert {frozenset((e["u"], e["v"])): (e["status"], e["lower"], e["upper"]) for e in document["edges"]} == standing(
        tree
    )
    assert len(json.loads(tree.to_json(all_edges=True))["edges"]) == len(tree.edges)


def test_networkx_and_graphml(tree, tmp_path):
    for graph in (tree.to_networkx(), nx.read_graphml(saved(tree, tmp_path, "graphml"))):
        assert list(graph) == tree.variables
        assert {frozenset(e): (d["status"], d["lower"], d["upper"]) for *e, d in graph.edges(data=True)} == standing(
            tree
        )


def test_csv(tree, tmp_path):
    with saved(tree, tmp_path, "csv").open(encoding="utf-8", newline="") as file:
        rows = list(csv.DictReader(file))
    assert not any(row[end].startswith(tuple("=+-@")) for row in rows for end in "uv")
    assert not any(re.search(r";\s*[=+@-]", row[end]) for row in rows for end in "uv")
    ends = [frozenset(row[end].removeprefix("'").replace(";'", ";") for end in "uv" if row[end]) for row in rows]
    assert set().union(*ends) == set(tree.variables)
    found = {e: (r["status"], float(r["lower"]), float(r["upper"])) for e, r in zip(ends, rows, strict=True) if r["v"]}
    assert found == standing(tree)


@pytest.mark.skipif(not shutil.which("dot"), reason="Graphviz is not installed")
def test_dot(tree, tmp_path):
    def graphviz(kind):
        return subprocess.run(
            ["dot", f"-T{kind}", saved(tree, tmp_path, "dot")], capture_output=True, check=True
        ).stdout

    nodes = ElementTree.fromstring(graphviz("svg")).findall(".//{*}g[@class='node']/{*}text")
    assert sorted(node.text for node in nodes) == sorted(tree.variables)
    edges = json.loads(graphviz("json0"))["edges"]
    ends = [frozenset(tree.variables[edge[end]] for end in ("head", "tail")) for edge in edges]
    assert {
        e: (d["status"], float(d["lower"]), float(d["upper"])) for e, d in zip(ends, edges, strict=True)
    } == standing(tree)


def test_bif(tree, tmp_path):
    from pgmpy.readwrite import BIFReader

    model, expected = BIFReader(str(saved(tree, tmp_path, "bif"))).get_model(), tree.to_pgmpy()
    assert model.check_model()
    assert sorted(map(original, model)) == sorted(tree.variables)
    for table in model.cpds:
        ours = expected.get_cpds(original(table.variable))
        assert {original(k): list(map(original, v)) for k, v in table.state_names.items()} == ours.state_names
        assert np.array_equal(table.values, ours.values)


def test_bif_in_pyagrum(tree, tmp_path):
    import pyagrum

    network, expected = pyagrum.loadBN(str(saved(tree, tmp_path, "bif"))), tree.to_pgmpy()
    names = {node: original(network.variable(node).name()) for node in network.nodes()}
    assert {(names[u], names[v]) for u, v in network.arcs()} == set(expected.edges)
    for node, name in names.items():
        assert list(map(original, network.variable(node).labels())) == expected.states[name]
        assert np.allclose(network.cpt(node).toarray().T, expected.get_cpds(name).values, rtol=0, atol=1e-6)


def test_mapped_names_are_announced(run, tmp_path):
    assert "BIF restricts names" in run("learn", FILES / "awkward-names.csv", "--out", tmp_path / "a.bif").stderr
    assert run("learn", FILES / "clean.csv", "--out", tmp_path / "a.bif").stderr == ""


def test_html_and_terminal_show_names_as_text(tree):
    results = [tree, tree.explain(*tree.kept[0]), rt.compare(tree.counts), tree.counts]
    for result in results:
        texts, tags, parser = [], set(), HTMLParser()
        parser.handle_data, parser.handle_starttag = texts.append, lambda tag, _, tags=tags: tags.add(tag)
        parser.feed(result._repr_html_())
        assert tags <= {"div", "p", "b", "table", "thead", "tbody", "tr", "th", "td"}
        assert all(name in "".join(texts) for name in tree.kept[0])
        assert len(repr(result)) < 100
    assert all(plain_text(name) in str(tree) for name in tree.variables)


def test_control_characters_never_reach_a_terminal_or_break_xml(run, write, tmp_path):
    path = write(
        (FILES / "constant-and-empty.csv").read_text().replace("car", "c\x1b[2J\x9b\u202er").replace("country", "\x07")
    )
    for arguments in (["learn", path, "--out", tmp_path / "a.graphml"], ["learn", path, "--json"], ["compare", path]):
        assert not re.search("[\x1b\x9b\x07\u202e]", run(*arguments).output)
    assert len(nx.read_graphml(tmp_path / "a.graphml")) == 4


def test_a_failed_write_leaves_the_old_file(vote, tmp_path, monkeypatch):
    def full_disk(_):
        raise OSError(28, "No space left on device")

    (tmp_path / "tree.json").write_text("old")
    monkeypatch.setattr("os.fsync", full_disk)
    with pytest.raises(rt.InputError, match="No space left"):
        vote.save(tmp_path / "tree.json")
    assert [(path.name, path.read_text()) for path in tmp_path.iterdir()] == [("tree.json", "old")]


def test_save_refuses_the_input(write):
    path = write(Path(FILES / "clean.csv").read_bytes())
    with pytest.raises(rt.InputError, match="is the input"):
        rt.learn(path).save(path)
