"""Every format of a network's tables, read back by both pgmpy and pyAgrum."""

import re

import numpy as np
import pandas as pd
import pyagrum
import pytest
from pgmpy.readwrite import BIFReader, NETReader, XMLBIFReader

import robusttree as rt

READERS = {"bif": BIFReader, "bifxml": XMLBIFReader, "net": NETReader}
LABELS = ["Don't know", "18-29", "-1", "007", "1.5", "50%", 'a "b" <c> & d', "é中", "x_x20_y", "a//b /*c*/", "table"]
LABELS += ["a node b", "two  spaces", "back\\slash", "{a|b};", "new\nline", "n.a?", "variable", "_x_"]


def undone(name):
    return re.sub(r"_x([0-9A-F]+)_", lambda match: chr(int(match[1], 16)), name)


@pytest.fixture(scope="module")
def network():
    rng = np.random.default_rng(0)
    answer, node = rng.integers(0, len(LABELS), 2000), rng.integers(0, 2, 2000)
    mass = (3550 + 500 * (rng.normal(size=2000) + node + answer % 2)).round()
    columns = {'a <"b"> & c-d': np.array(LABELS)[answer], "lymph_node": node, "data": mass, "1 é": mass > 3600}
    frame = pd.DataFrame(columns | {"potential": node ^ (rng.random(2000) < 0.2)})
    return rt.learn_network(frame, tiers=[list(frame)[:2], "data"], confidence=False)


@pytest.mark.filterwarnings("ignore:.*restricts names")
@pytest.mark.parametrize("suffix", READERS)
def test_both_readers_get_the_tables_and_the_labels(suffix, network, tmp_path):
    network.save(path := tmp_path / f"a.{suffix}")
    expected, by_pgmpy, by_agrum = network.to_pgmpy(), READERS[suffix](str(path)).get_model(), pyagrum.loadBN(str(path))
    assert "estimated" in path.read_text(encoding="utf-8") and by_agrum.sizeArcs() == len(network.arcs) >= 4
    assert sorted(map(undone, by_pgmpy.nodes)) == sorted(map(undone, by_agrum.names())) == sorted(network.variables)
    for table in by_pgmpy.cpds:
        own, name = expected.get_cpds(undone(table.variable)), table.variable
        assert list(map(undone, table.variables)) == own.variables
        labels = list(map(str, own.state_names[own.variable]))
        assert (
            list(map(undone, table.state_names[name])) == list(map(undone, by_agrum.variable(name).labels())) == labels
        )
        assert table.values == pytest.approx(own.values)
        assert by_agrum.cpt(name).reorganize(table.variables[::-1]).toarray() == pytest.approx(own.values, abs=1e-6)


@pytest.mark.filterwarnings("ignore:.*restricts names")
@pytest.mark.parametrize(
    ("suffix", "plain"),
    [
        ("bif", ["-1", "007", "n.a?"]),
        ("net", ["18-29", "1.5", "50%", "{a|b};"]),
        ("bifxml", ["Don't know", "é中", "table"]),
    ],
)
def test_states_stay_as_they_are_where_the_format_allows(suffix, plain, network, tmp_path):
    network.save(path := tmp_path / f"a.{suffix}")
    states = [state for own in READERS[suffix](str(path)).get_model().states.values() for state in own]
    assert set(plain) <= set(states) and (network.query("data").index[1] in states) == (suffix == "bifxml")
