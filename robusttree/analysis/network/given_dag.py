"""A structure that the user gives: its columns, what the rows say of each arc, and its check."""

import math
from dataclasses import replace

import numpy as np

from robusttree.adjusted.columns import Sample
from robusttree.adjusted.independence import Tests
from robusttree.analysis.named_columns import with_only
from robusttree.analysis.network.dag_check import check_dag
from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.options import MOST_COLUMNS, NetworkOptions
from robusttree.analysis.network.pipeline import fit_structure, prepared, training_and_tree
from robusttree.analysis.network.records import LearnedNetwork
from robusttree.analysis.network.structure import NetworkStructure, WeighedArc
from robusttree.analysis.samples import design_of, variates_of
from robusttree.dag.graph import Dag
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.runner import Progress, no_progress
from robusttree.data.threads import one_thread_for_products
from robusttree.errors import InputError, listed, plural
from robusttree.notes import Note

_FEW_CLUSTERS = 20
_MANY_MISSING = 0.05  # of the cells


def columns_of(dag: Dag) -> frozenset[str]:
    """Return those that must be read, before any are."""
    if not 2 <= len(dag.observed) <= MOST_COLUMNS:
        raise InputError(f"A DAG must have from 2 to {MOST_COLUMNS} columns; this one has {len(dag.observed):,}.")
    return frozenset(dag.observed)


@one_thread_for_products()
def fit_dag(
    counts: CountRecord, dag: Dag, target: str | None = None, progress: Progress = no_progress
) -> LearnedNetwork:
    """Return the network of a user's DAG, with its check against the counted rows.

    No arc is added or dropped. Each is tested given the child's other parents, and each independence that the DAG
    implies is tested too. The DAG's one ``outcome`` is the target, unless another is named.
    """
    counts, dag, notes = _with_its_columns(counts, dag)
    outcomes = [name for name in dag.outcomes if name in dag.observed]
    options = NetworkOptions(confidence=False, target=outcomes[0] if target is None and len(outcomes) == 1 else target)
    counts = prepared(counts, options)
    training, tree = training_and_tree(counts, options, progress)
    # The tests take the rows as they are: none is filled in, and none split.
    variates = variates_of(counts.tables, training.sample, training.rows.is_number)
    index, tests, arcs = counts.tables.index, Tests(Sample(variates, design_of(counts, training.sample))), []
    for u, v in sorted(dag.observed_arcs, key=lambda arc: arc[::-1]):
        given = tuple(sorted(index[parent] for parent, child in dag.observed_arcs if child == v and parent != u))
        own, strength = tests.with_strength(index[u], index[v], given)
        arcs.append(
            WeighedArc(
                parent=index[u],
                child=index[v],
                given=given,
                information=round(-math.log1p(-min(own.strength**2, 1 - 1e-6)) / 2, 9) + 0.0,
                strength=strength,
                held=given,
                arrow=1.0,
                p_value=own.p_value,
            )
        )
    check = check_dag(dag, tests, index, lambda u, v: float(training.facts.strength[index[u], index[v]]), progress)
    arcs.sort(key=lambda arc: -arc.information)
    return fit_structure(
        training, tree, NetworkStructure(tuple(arcs), (*notes, *_notes(training)), dag, check), options
    )


def _with_its_columns(counts: CountRecord, dag: Dag) -> tuple[CountRecord, Dag, list[Note]]:
    """Use just the DAG's columns. One that has no value at all counts as hidden."""
    columns_of(dag)
    hint = " If it was not measured, mark it as [latent]. A name with spaces needs double quotes."
    counts, notes = with_only(counts, dag.observed, "The DAG names", hint), []
    if empty := [name for name in dag.observed if name in counts.set_aside]:
        dag = replace(dag, hidden=(*dag.hidden, *empty))
        notes.append(Note("empty node", f"No row has a value in {listed(empty)}, which therefore counts as hidden."))
    return counts, dag, notes


def _notes(training: Training) -> list[Note]:
    counts, notes = training.counts, training.sample_notes
    if constant := [name for name in counts.names if name in counts.not_varying]:
        text = f"All rows have the same value in {listed(constant)}, so the data can say nothing of its links."
        notes.append(Note("constant node", text, tuple(constant)))
    if (gaps := float(np.mean(training.sample.codes < 0))) >= _MANY_MISSING:
        text = (
            f"{gaps:.0%} of the cells are missing. Each test uses the rows that have all its columns. The model fills "
            "them from similar rows, which assumes that they are random."
        )
        notes.append(Note("filled", text))
    clusters = design_of(counts, training.sample).clusters
    if clusters is not None and (number := len(np.unique(clusters))) < _FEW_CLUSTERS:
        notes.append(Note("few clusters", f"With only {plural(number, 'cluster')}, the tests can show little."))
    return notes
