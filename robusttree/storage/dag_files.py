"""A DAG from whatever a user brings: a text, a file, a list of arcs, a graph, or a network."""

import csv
import io
import os
import re
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import networkx as nx
import pandas as pd

from robusttree import defaults
from robusttree.analysis.network.records import LearnedNetwork
from robusttree.dag.graph import Dag
from robusttree.dag.syntax import read_dag
from robusttree.data.labels import column_name
from robusttree.errors import InputError
from robusttree.model.fitted_model import FittedModel, ModelKind
from robusttree.storage.loading import read_stored
from robusttree.storage.other_networks import format_of, read_text

_LARGEST_TEXT = 5_000_000  # bytes
_ENDS = [("from", "to"), ("u", "v"), ("source", "target"), ("parent", "child"), ("cause", "effect"), ("tail", "head")]
_LIKE_A_DAG = re.compile(r"->|<-|--|[→←↔{\[;\n]")
_GUARD = re.compile(r"(?:^|(?<=;))'(?=[ \"]*[=+\-@'])")  # that our CSV files put before a formula


def dag_of(given: Any) -> Dag:
    if isinstance(given, os.PathLike) or (isinstance(given, str) and _is_path(given)):
        return _of_file(os.fspath(given))
    if isinstance(given, str):
        return read_dag(given)
    if isinstance(given, LearnedNetwork):
        return given.view.dag or Dag(nodes=tuple(given.view.names), arcs=tuple(arc.ends for arc in given.view.arcs))
    if isinstance(given, FittedModel):
        return _of_model(given)
    if isinstance(given, nx.Graph):
        return _of_graph(given)
    if isinstance(given, pd.DataFrame):
        return _of_rows(
            [list(map(column_name, given.columns)), *given.fillna("").map(column_name).to_numpy().tolist()], True
        )
    if isinstance(given, Iterable) and not isinstance(given, Mapping | bytes):
        arcs = list(given)
        if all(
            hasattr(arc, "__len__") and len(arc) == 2 and not isinstance(arc, str | set | frozenset) for arc in arcs
        ):
            return Dag(arcs=tuple((column_name(u), column_name(v)) for u, v in arcs))
    raise InputError(
        "A DAG is a path, a text such as 'a -> b', a list of arcs such as [('a', 'b')], or a directed graph; got "
        f"{type(given).__name__}."
    )


def _is_path(text: str) -> bool:
    return not _LIKE_A_DAG.search(text) or os.path.exists(os.path.expanduser(text))


def _of_file(path: str) -> Dag:
    suffix = os.path.splitext(path.lower().removesuffix(".gz"))[1]
    if suffix == ".json" or format_of(path):
        stored = read_stored(path, defaults.MAX_MEMORY)
        if not isinstance(stored, LearnedNetwork | FittedModel):
            raise InputError(f"{path} holds no network, and so no DAG.")
        return dag_of(stored)
    text = read_text(path, _LARGEST_TEXT)
    try:
        if suffix not in (".csv", ".tsv"):
            return read_dag(text)
        separator = max(",;\t", key=text.partition("\n")[0].count)
        return _of_rows(
            list(csv.reader(io.StringIO(text, newline=""), delimiter=separator, skipinitialspace=True)), False
        )
    except (InputError, csv.Error) as error:
        raise InputError(f"{path}: {error}") from None


def _of_rows(rows: Sequence[list[str]], has_header: bool) -> Dag:
    """The columns are found by their names. Two columns need none. A row with one name is a node with no arc."""
    header = [cell.strip().lower() for cell in rows[0]] if rows else []
    places = next(([header.index(x) for x in ends] for ends in _ENDS if {*ends} <= {*header}), None)
    if places is None and len(header) != 2:
        raise InputError("A table of arcs needs two columns, or columns that are named from and to.")
    nodes, arcs, first = [], [], int(has_header or places is not None)
    for line, row in enumerate(rows[first:], first + 1):
        if len(row) > len(header):
            raise InputError(f"Line {line} has more cells than the first.")
        names = [_GUARD.sub("", row[k].strip()) for k in places or (0, 1) if k < len(row) and row[k].strip()]
        nodes += names
        arcs += [(names[0], names[1])] if len(names) == 2 else []
    return Dag(nodes=tuple(nodes), arcs=tuple(arcs))


def _of_model(model: FittedModel) -> Dag:
    if model.kind is ModelKind.TREE:
        raise InputError("A tree has no directions, so its model is no DAG. Give a network, or the arcs.")
    arcs = tuple((model.variables[k].name, node.variable.name) for node in model.network.nodes for k in node.parents)
    if model.kind is ModelKind.DAG and set(arcs) != model.settled:
        raise InputError("This model has other arcs in place of its DAG's hidden nodes. Give the network, or the DAG.")
    return Dag(nodes=model.names, arcs=arcs)


def _of_graph(graph: Any) -> Dag:
    """pgmpy keeps roles in sets, and networkx's users in the nodes' attributes."""
    if not graph.is_directed() or getattr(graph, "undirected_edges", None):
        raise InputError("Every link of a DAG needs a direction, but this graph has some without.")

    def having(role: str, of_pgmpy: str) -> tuple[str, ...]:
        named = {*getattr(graph, of_pgmpy, ()), *(node for node, value in graph.nodes(data=role) if value)}
        return tuple(column_name(node) for node in graph if node in named)

    links = [(column_name(u), column_name(v), kind == "bidirected") for u, v, kind in graph.edges(data="type")]
    places = {column_name(node): own for node, own in graph.nodes(data="pos") if not isinstance(own, str | None)}
    try:
        positions = {name: (float(x), -float(y)) for name, (x, y) in places.items()}
    except (TypeError, ValueError):
        positions = {}
    return Dag(
        nodes=tuple(map(column_name, graph)),
        arcs=tuple((u, v) for u, v, is_confounded in links if not is_confounded),
        confounded=tuple((u, v) for u, v, is_confounded in links if is_confounded),
        hidden=having("latent", "latents"),
        exposures=having("exposure", "exposures"),
        outcomes=having("outcome", "outcomes"),
        positions={name: own for name, own in positions.items() if abs(sum(own)) < 1e100},
    )
