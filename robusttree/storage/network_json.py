"""The format ``robusttree-network``, written and read: the arcs, their findings, the tables and the model."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import asdict, dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from robusttree.analysis.network.nodes import NetworkNode
from robusttree.analysis.network.options import NetworkOptions
from robusttree.analysis.network.records import Arc, LearnedNetwork, NetworkView
from robusttree.analysis.network.structure import DagCheck
from robusttree.analysis.views import Finding
from robusttree.dag.graph import Dag
from robusttree.data.columns.variable import Variable
from robusttree.model.answer_rates import AnswerRates
from robusttree.model.bin_tables import ConditionalTable, warn_of_parents_left_out
from robusttree.model.derived import Derived
from robusttree.model.fitted_model import FittedModel, ModelKind
from robusttree.model.follow_ups import FollowUp
from robusttree.model.outside_columns import OutsideColumn
from robusttree.notes import note_texts, stored_notes
from robusttree.storage.column_entries import (
    Reading,
    SetAside,
    check_outside,
    check_probabilities,
    checked_variables,
    outside_entries,
    reading_entries,
    variable_entries,
)
from robusttree.storage.documents import json_text
from robusttree.storage.node_entries import (
    StoredNode,
    check_rules,
    has_products,
    node_entries,
    read_nodes,
    rule_entries,
)
from robusttree.storage.type_checks import Damaged, decode_as, expect

FORMAT, VERSION = "robusttree-network", 3  # a learned one with no products of parents is still written as version 2
_LATER_KEYS = ("strength", "sign", "p_value", "lower", "upper", "turned_by")  # written only if an arc has them
_UNITS = 100_000  # in which the tables are written


@dataclass(frozen=True)
class _Table:
    variable: str
    parents: tuple[str, ...]
    chances: list[float]  # flat: the first parent runs slowest, and the column's own state fastest


@dataclass(frozen=True)
class _Document:
    settings: NetworkOptions
    rows: float
    variables: list[Variable]
    set_aside: list[SetAside]
    arcs: list[Arc]
    findings: list[Finding]
    notes: list[str]
    reading: Reading
    tables: list[_Table]
    about: str = ""
    outside: tuple[OutsideColumn, ...] = ()
    people: int | None = None
    clustered: bool = False
    model: tuple[StoredNode, ...] = ()
    nodes: tuple[NetworkNode, ...] = ()
    dag: Dag | None = None
    check: DagCheck | None = None
    derived: tuple[Derived, ...] = ()
    follow_ups: tuple[FollowUp, ...] = ()
    answer_rates: tuple[AnswerRates, ...] = ()


def write_network(network: LearnedNetwork) -> str:
    """A network of version 1 is written as that again, since its tables are all the model that it has."""
    view, model = network.view, network.model
    document = {
        "format": FORMAT,
        "version": VERSION if view.dag or has_products(model) else 2,
        "about": view.about,
        "settings": asdict(view.options),
        "rows": view.rows,
        "people": view.people,
        "clustered": view.clustered,
        "variables": list(map(variable_entries, view.variables)),
        "set_aside": [{"name": name, "reason": reason} for name, reason in view.set_aside.items()],
        "arcs": list(map(_arc_entries, view.arcs)),
        "findings": list(map(vars, view.findings)),
        "notes": note_texts(view.notes),
        "reading": reading_entries(model.options),
        "outside": outside_entries(model.outside),
    }
    if view.dag and view.check:
        document |= {"dag": asdict(view.dag), "check": asdict(view.check)}
    if model.reliability is None:
        return json_text(document | {"version": 1, "tables": [vars(_as_it_was(model, name)) for name in view.names]})
    warn_of_parents_left_out(network.tables)
    document["tables"] = [vars(_rounded(table)) for table in network.tables]
    return json_text(
        document | {"nodes": list(map(vars, network.nodes)), "model": node_entries(model)} | rule_entries(model)
    )


def _as_it_was(model: FittedModel, name: str) -> _Table:
    node = model.network.nodes[model.network.index[name]]
    parents = tuple(model.variables[k].name for k in node.parents)
    return _Table(name, parents, np.ravel(np.asarray(node.conditional)).tolist())


def _arc_entries(arc: Arc) -> dict[str, Any]:
    return {key: value for key, value in vars(arc).items() if value is not None or key not in _LATER_KEYS}


def read_network(stored: dict[str, Any]) -> LearnedNetwork:
    document = decode_as(_Document, stored)
    variables = checked_variables(document.variables, may_be_constant=document.dag is not None)
    check_outside(document.outside)
    _check_tables(document.tables, variables)
    expect(document.settings.target in (None, *variables), "the target must be one of the variables")
    nodes = _nodes_of_tables(document.tables) if stored["version"] == 1 else list(document.model)
    _check_arcs(document, nodes)
    view = NetworkView(
        variables=document.variables,
        arcs=document.arcs,
        findings=document.findings,
        rows=document.rows,
        people=document.people,
        clustered=document.clustered,
        options=document.settings,
        set_aside={each.name: each.reason for each in document.set_aside},
        notes=stored_notes(document.notes),
        dag=document.dag,
        check=document.check,
        stored_about=document.about,
    )
    fitted, reliability = read_nodes(nodes, variables)
    check_rules(fitted, document.derived, document.follow_ups, document.answer_rates)
    model = FittedModel(
        kind=ModelKind.DAG if view.dag else ModelKind.NETWORK,
        network=fitted,
        names=tuple(variables),
        options=document.reading.options,
        outside=document.outside,
        target=document.settings.target,
        settled=view.settled,
        checked_on=reliability,
        derived=document.derived,
        follow_ups=document.follow_ups,
        answer_rates=document.answer_rates,
    )
    expect([x.name for x in document.nodes] in ([], view.names), "each variable must have its node, in order")
    return LearnedNetwork(view, model, stored_nodes=document.nodes)


def _rounded(table: ConditionalTable) -> _Table:
    """Each distribution still adds up to 1, and has no zero."""
    units = np.rint(table.probabilities.reshape(-1, len(table.variable.states)) * _UNITS).clip(1)
    units[np.arange(len(units)), units.argmax(axis=1)] += _UNITS - units.sum(axis=1)
    return _Table(table.variable.name, tuple(x.name for x in table.parents), (units.ravel() / _UNITS).tolist())


def _nodes_of_tables(tables: list[_Table]) -> list[StoredNode]:
    """The model of version 1 is its tables."""
    nodes = {table.variable: StoredNode(table.variable, table.parents, table.chances) for table in tables}
    try:
        order = list(TopologicalSorter({name: node.parents for name, node in nodes.items()}).static_order())
    except CycleError:
        raise Damaged("the arcs must form no cycle") from None
    return [nodes[name] for name in order if name in nodes]


def _check_tables(tables: list[_Table], variables: Mapping[str, Variable]) -> None:
    expect([table.variable for table in tables] == list(variables), "each variable must have its table, in order")
    for table in tables:
        expect(set(table.parents) <= variables.keys(), "an arc must join two of the variables")
        shape = [len(variables[name].states) for name in (*table.parents, table.variable)]
        expect(len(table.chances) == math.prod(shape), f"the table of {table.variable!r} does not fit its states")
        check_probabilities(np.array(table.chances, dtype=float).reshape(-1, shape[-1]), table.variable)


def _check_arcs(document: _Document, nodes: Sequence[StoredNode]) -> None:
    arcs = {arc.ends for arc in document.arcs}
    of_nodes = sorted((parent, node.variable) for node in nodes for parent in node.parents)
    joining = set(document.dag.joined_by_hidden()) - arcs if document.dag else set()
    _check_dag(document, arcs)
    expect(
        sorted(arcs) == [x for x in of_nodes if x not in joining] and len(arcs) == len(document.arcs),
        "the arcs must be those of the model",
    )
    expect(
        all((each.u, each.v) in arcs and {each.when, each.then} == {each.u, each.v} for each in document.findings),
        "a finding must be about an arc",
    )
    for arc in document.arcs:
        expect(
            all(0 <= (share or 0) <= 1 for share in (arc.confidence, arc.arrow, arc.strength, arc.p_value)),
            "a share must lie between 0 and 1",
        )
        expect(
            (arc.lower is None) == (arc.upper is None) and -1 <= (arc.lower or 0) <= (arc.upper or 0) <= 1,
            "an interval's bounds must be in order",
        )
        expect(arc.sign in (None, -1, 0, 1), "a sign must be -1, 0 or 1")
        expect(arc.verdict in ("kept", "undecided", "discarded"), "a verdict must be kept, undecided or discarded")


def _check_dag(document: _Document, arcs: set[tuple[str, str]]) -> None:
    dag, check, names = document.dag, document.check, {variable.name for variable in document.variables}
    expect((dag is None) == (check is None), "a DAG must come with its check")
    if dag and check:
        expect(set(dag.observed) == names and set(dag.observed_arcs) == arcs, "the arcs must be those of the DAG")
        named = [[x.u, x.v, *x.given] for x in check.checks] + [[x.u, x.v] for x in check.missing_links]
        expect(all(len(names.intersection(own)) == len(own) for own in named), "a check must be about the variables")
