"""A DAG as people write it, and what it implies."""

import itertools
import json
import random
from importlib.resources import files

import networkx as nx
import pandas as pd
import pytest

import robusttree as rt
from robusttree.dag.graph import Dag
from robusttree.dag.independences import implied_independences
from robusttree.dag.syntax import dagitty_text, read_dag
from robusttree.storage.dag_files import dag_of

PLAIN = ["a", "B2", "x.y", "größe", "fee-freeze", "_z", "7", "dag", "e"]
ODD = ["blood pressure", 'say "no"', "a->b", "{x}", "node", "graph", "# 1", "a;b,c", "//", "=sum", "50%"]


def random_dag(rng, names):
    nodes = rng.sample(names, rng.randint(2, 7))
    return nodes, [pair for pair in itertools.combinations(nodes, 2) if rng.random() < 0.4]


def quoted(name):
    return name if name in PLAIN else json.dumps(name, ensure_ascii=False)


def as_dagitty(rng, nodes, arcs):
    lines = [f'{quoted(x)} [pos="{rng.random()},-1.5"]' for x in nodes]
    for child in nodes:
        parents = [quoted(u) for u, v in arcs if v == child]
        group, own = "{ " + rng.choice([" ", ", ", "; "]).join(parents) + " }", quoted(child)
        lines += rng.choice(
            [[f"{group} -> {own}"], [f"{own} <- {group}"], [f'{x}->{own} [pos="1,1"]' for x in parents]]
        )
    body = rng.choice(["\n", ";", "\r\n", " ;\n// remark\n"]).join(rng.sample(lines, len(lines)))
    return rng.choice([body, f'dag {{\nbb="0,0,1,1"\n{body}\n}}', f"\ufeffdag G{{{body}}}\n"])


def as_dot(_, nodes, arcs):
    lines = [f"{quoted(x)} [label=<<b>x</b>>, shape=box];" for x in nodes] + [
        f"{quoted(u)}:n -> {quoted(v)}" for u, v in arcs
    ]
    return (
        '/* made */ strict digraph "G" {\n rankdir=LR; node [shape=oval]\n subgraph cluster_0 {'
        + "\n".join(lines)
        + "}}"
    )


def as_bnlearn(_, nodes, arcs):
    return "".join(f"[{x}{'|' * any(v == x for _, v in arcs)}{':'.join(u for u, v in arcs if v == x)}]" for x in nodes)


def as_graph(rng, nodes, arcs):
    from pgmpy.base import DAG

    graph = rng.choice([nx.DiGraph, DAG])(arcs)
    graph.add_nodes_from(nodes)
    return graph


@pytest.mark.parametrize("write_as", [as_dagitty, as_dot, as_bnlearn, as_graph, "csv", "ours"])
def test_random_dags_are_read_back(write_as, tmp_path):
    for rng in map(random.Random, range(40)):
        nodes, arcs = random_dag(rng, PLAIN + ODD)
        if write_as == "csv":
            table = pd.DataFrame([*arcs, *((x, None) for x in nodes)], columns=rng.choice([["from", "to"], ["u", "v"]]))
            table.to_csv(written := tmp_path / "arcs.csv", index=rng.random() < 0.5, sep=rng.choice(",;\t"))
        elif write_as == "ours":
            nodes, arcs = random_dag(rng, [*ODD, "back\\", "two\nlines"])
            dag = Dag(
                nodes=tuple(nodes),
                arcs=tuple(arcs),
                confounded=(tuple(nodes[:2]),),
                hidden=(nodes[-1],),
                positions={nodes[0]: (1, -2.5)},
            )
            assert read_dag(written := dagitty_text(dag)) == dag
        else:
            written = write_as(rng, nodes, arcs)
        found = dag_of(written)
        assert (set(found.nodes), set(found.arcs)) == (set(nodes), set(arcs)), written


def test_chains_roles_and_positions():
    dag = read_dag('x [exposure,pos="0.5,1"]\ny [outcome]\nu [latent]\nx <- {a b} -> m -> y <- u; x <-> y [pos="9,9"]')
    assert set(dag.arcs) == {tuple(each) for each in ("ax", "bx", "am", "bm", "my", "uy")}
    assert (dag.exposures, dag.outcomes, dag.hidden, dag.confounded) == (("x",), ("y",), ("u",), (("x", "y"),))
    assert dag.positions == {"x": (0.5, 1)} and read_dag('digraph { a [pos="1,2!"] }').positions == {"a": (1, -2)}


def test_dagitty_s_own_examples_are_read():
    for path in (x for x in files("pgmpy").joinpath("utils/example_models").iterdir() if x.name.endswith(".txt")):
        text = path.read_text(encoding="utf-8")
        dag = read_dag(text)
        assert len(dag.arcs) + len(dag.confounded) == text.count("->") + text.count("<- "), path


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ("a -> b -> c -> a", "cycle: a → b → c → a"),
        ([("a", "a")], "cycle: a → a"),
        ("dag {\na -> b\nb -> \n}", "line 4"),
        ("a -> b\n\nb => c", "line 3"),
        ("dag {\n a -> b\n", "line 3"),
        ("a -> b\nc (1) -> d", r"line 2: '\(1\) -> d' is not understood"),
        ("[a][b|a\n[c]", "line 2"),
        ("a -> b\nb -- c", "line 2 of the DAG has no direction"),
        ("u -> x [latent]", "follows an arc"),
        (nx.Graph([(1, 2)]), "needs a direction"),
        ("no-such.dagitty", "Cannot read"),
        (["ab"], "A DAG is a path"),
        pytest.param("{" * 5000, "nested too deeply", id="deep"),
    ],
)
def test_what_is_wrong_is_named(given, cause):
    with pytest.raises(rt.InputError, match=cause):
        dag_of(given)


def test_damaged_text_is_read_or_refused():
    outcomes = set()
    for rng in map(random.Random, range(500)):
        text = list(rng.choice([as_dagitty, as_dot, as_bnlearn])(rng, *random_dag(rng, PLAIN + ODD)))
        for _ in range(rng.randint(1, 4)):
            place = rng.randrange(len(text) + 1)
            text[place : place + rng.choice([0, 1, 9])] = rng.choice(["", *'{}[]"\\<>-=,|:\0\n', "->", "pos=", "1e999"])
        try:
            outcomes.add(type(dag_of("".join(text))))
        except rt.InputError:
            outcomes.add("refused")
    assert outcomes == {Dag, "refused"}


@pytest.mark.parametrize("seed", range(40))
def test_the_independences_and_the_network_without_hidden_nodes_are_those_of_brute_force(seed):
    rng = random.Random(seed)
    nodes, arcs = random_dag(rng, PLAIN)
    dag = Dag(
        nodes=tuple(nodes),
        arcs=tuple(arcs),
        hidden=tuple(rng.sample(nodes, seed % 3)),
        confounded=(tuple(rng.sample(nodes, 2)),) * (seed % 2),
    )
    graph, implied = dag.graph(), {frozenset(x[:2]): x.given for x in implied_independences(dag, dag.order())}
    model = nx.DiGraph(dag.observed_arcs + dag.joined_by_hidden())
    model.add_nodes_from(dag.observed)
    for u, v in itertools.combinations(dag.observed, 2):
        others = sorted(set(dag.observed) - {u, v})
        sets = [set(x) for size in range(len(others) + 1) for x in itertools.combinations(others, size)]
        separating = [given for given in sets if nx.is_d_separator(graph, u, v, given)]
        assert set(implied[frozenset((u, v))]) in separating if separating else frozenset((u, v)) not in implied
        assert all(given in separating for given in sets if nx.is_d_separator(model, u, v, given))
