"""The format ``robusttree-network``, written and read: the arcs, their findings, and the tables."""

import math
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from graphlib import CycleError, TopologicalSorter
from typing import Any

import numpy as np

from robusttree.analysis.network.options import NetworkOptions
from robusttree.analysis.network.records import ARROWS, ESTIMATED, Arc, LearnedNetwork, NetworkView
from robusttree.analysis.views import Finding
from robusttree.data.columns.variable import Variable
from robusttree.model.fitted_model import FittedNetwork
from robusttree.model.forest_model import ConditionalTable
from robusttree.model.outside_columns import OutsideColumn
from robusttree.notes import note_texts, stored_notes
from robusttree.storage.column_entries import (
    Reading,
    check_chances,
    check_outside,
    check_variable,
    outside_entries,
    reading_entries,
    variable_entries,
)
from robusttree.storage.documents import json_text
from robusttree.storage.type_checks import Damaged, decode_as, expect

FORMAT, VERSION = "robusttree-network", 1


@dataclass(frozen=True)
class _Table:
    variable: str
    parents: tuple[str, ...]
    chances: list[float]  # flat: the first parent runs slowest, and the column's own state fastest


@dataclass(frozen=True)
class _SetAside:
    name: str
    reason: str


@dataclass(frozen=True)
class _Document:
    settings: NetworkOptions
    rows: float
    variables: list[Variable]
    set_aside: list[_SetAside]
    arcs: list[Arc]
    findings: list[Finding]
    notes: list[str]
    reading: Reading
    tables: list[_Table]
    outside: tuple[OutsideColumn, ...] = ()
    people: int | None = None
    clustered: bool = False


def write_network(network: LearnedNetwork) -> str:
    view, fitted = network.view, network.fitted
    tables = (
        _Table(x.variable.name, tuple(parent.name for parent in x.parents), x.chances.ravel().tolist())
        for x in fitted.tables
    )
    return json_text(
        {
            "format": FORMAT,
            "version": VERSION,
            "about": f"{ESTIMATED} {ARROWS}",
            "settings": asdict(view.options),
            "rows": view.rows,
            "people": view.people,
            "clustered": view.clustered,
            "variables": list(map(variable_entries, view.variables)),
            "set_aside": [{"name": name, "reason": reason} for name, reason in view.set_aside.items()],
            "arcs": list(map(vars, view.arcs)),
            "findings": list(map(vars, view.findings)),
            "notes": note_texts(view.notes),
            "reading": reading_entries(fitted.options),
            "outside": outside_entries(fitted.outside),
            "tables": list(map(vars, tables)),
        }
    )


def read_network(stored: dict[str, Any]) -> LearnedNetwork:
    document = decode_as(_Document, stored)
    variables = {variable.name: variable for variable in document.variables}
    for variable in document.variables:
        check_variable(variable)
    check_outside(document.outside)
    expect(len(variables) == len(document.variables) > 0, "the variables must have different names")
    expect(
        [table.variable for table in document.tables] == list(variables), "each variable must have its table, in order"
    )
    _check_arcs(document)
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
    )
    tables = tuple(_read_table(table, variables) for table in document.tables)
    return LearnedNetwork(view, FittedNetwork(tables, document.reading.options, document.outside))


def _check_arcs(document: _Document) -> None:
    parents, arcs = {table.variable: table.parents for table in document.tables}, {arc.ends for arc in document.arcs}
    listed_arcs = sorted((parent, child) for child, own in parents.items() for parent in own)
    expect(sorted(arcs) == listed_arcs and len(arcs) == len(document.arcs), "the arcs must be those of the tables")
    expect(all(u in parents for u, _ in arcs), "an arc must join two of the variables")
    expect(
        all((each.u, each.v) in arcs and {each.when, each.then} == {each.u, each.v} for each in document.findings),
        "a finding must be about an arc",
    )
    for arc in document.arcs:
        expect(all(0 <= (share or 0) <= 1 for share in (arc.confidence, arc.arrow)), "a share must lie between 0 and 1")
        expect(arc.verdict in ("kept", "undecided", "discarded"), "a verdict must be kept, undecided or discarded")
    try:
        TopologicalSorter(parents).prepare()
    except CycleError:
        raise Damaged("the arcs must form no cycle") from None


def _read_table(table: _Table, variables: Mapping[str, Variable]) -> ConditionalTable:
    shape = [len(variables[name].states) for name in (*table.parents, table.variable)]
    expect(len(table.chances) == math.prod(shape), f"the table of {table.variable!r} does not fit its states")
    chances = np.reshape(table.chances, shape).astype(float)
    check_chances(chances, table.variable)
    return ConditionalTable(variables[table.variable], tuple(variables[name] for name in table.parents), chances)
