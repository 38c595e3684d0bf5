"""From counts to a network: the rows to learn from, a structure, and its fit with the words for it."""

from dataclasses import replace

import numpy as np

from robusttree.analysis.advice.tree_cautions import drift_notes, few_clusters_notes, follow_up_notes
from robusttree.analysis.named_columns import prepare_counts, with_columns
from robusttree.analysis.network.arcs import describe_arcs, tree_edges
from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.options import MOST_COLUMNS, NetworkOptions, knowledge_of, refuse_tree_options
from robusttree.analysis.network.records import LearnedNetwork, NetworkView
from robusttree.analysis.network.structure import NetworkStructure
from robusttree.analysis.samples import sorted_sample
from robusttree.analysis.screening import screen_counts
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kernels import check_network_width
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.runner import Progress, no_progress
from robusttree.data.threads import one_thread_for_products
from robusttree.network.candidates import pair_facts
from robusttree.network.filling import choose_donors, with_heavy_rows_split
from robusttree.network.scored_rows import score_rows
from robusttree.tree.verdicts.builder import Structure, build_structure
from robusttree.tree.verdicts.searches import Searches


@one_thread_for_products()
def learn_whole_network(
    counts: CountRecord, options: NetworkOptions, progress: Progress = no_progress
) -> LearnedNetwork:
    """Return the network that a search finds in counted rows. ``fit_dag`` is its twin, for a given structure."""
    from robusttree.analysis.network.searching import search_structure  # only a search needs Numba

    counts = prepared(counts, options)
    knowledge = knowledge_of(counts, options)
    training, tree = training_and_tree(counts, options, progress)
    structure = search_structure(training, knowledge, tree.having("kept"), options.confidence, progress)
    return fit_structure(training, tree, structure, options)


def prepared(counts: CountRecord, options: NetworkOptions) -> CountRecord:
    """Check that a network can be made, and bring back the columns that the options name."""
    refuse_tree_options((), counts.options.missing)
    counts, _ = prepare_counts(replace(counts, by_class=None), options.of_tree, "network")
    if options.target is not None:
        counts = with_columns(counts, [options.target])
        counts.position(options.target, "--target")
    check_network_width(len(counts.names), MOST_COLUMNS)
    return replace(counts, ignores_names=True)


def training_and_tree(counts: CountRecord, options: NetworkOptions, progress: Progress) -> tuple[Training, Structure]:
    """Return the rows with their missing cells filled, and the proved tree.

    Both a search and a user's DAG start from these. The tree is built from the tables of all rows, and gives each link
    its verdict. A network needs whole rows, so it gets a sample of a long file.
    """
    progress("Learning the tree", 0.0)
    settings, tables = replace(options.of_tree, require=()), counts.tables  # to be proved, it assumes no link
    pairs = screen_counts(counts, settings.screen)
    tree, _ = build_structure(tables, settings, Searches(settings, tables), pairs)
    facts, sample = pair_facts(tables, pairs), _sample(counts)
    progress("Filling the missing cells", 0.0)
    is_one_person = counts.options.survey_weights and sample.clusters is None  # so a row's pieces are one cluster
    block = with_heavy_rows_split(replace(sample, clusters=np.arange(sample.size)) if is_one_person else sample)
    measured = [x.name in block.values and x.name not in counts.options.given_edges for x in tables.variables]
    rows = score_rows(tables, block, measured, facts.linked_strength)
    donors = choose_donors(rows, facts.linked_strength)
    return Training(counts, pairs, facts, sample, rows, block, donors), tree


def _sample(counts: CountRecord) -> Block:
    block = sorted_sample(counts, "A network")
    for k, codes in enumerate(block.codes):
        if codes.max() < 0:  # so few rows have it that the sample has none
            codes[0] = counts.tables.table(k, k).diagonal().argmax()
    return block


def fit_structure(
    training: Training, tree: Structure, structure: NetworkStructure, options: NetworkOptions
) -> LearnedNetwork:
    """Make a network of a structure, whether a search found it or the user gave it.

    The arcs get their names, their verdicts in the ``tree`` and their sentences. The model is fitted to them on first
    use, since printing or drawing a network does not need it.
    """
    counts = training.counts
    edges = tree_edges(counts, tree, structure.arcs)
    arcs, findings = describe_arcs(training, structure.arcs, edges, options)
    view = NetworkView(
        variables=counts.usable,
        arcs=arcs,
        findings=findings,
        rows=counts.rows,
        people=counts.people,
        clustered=counts.options.grouping is not None,
        options=options,
        set_aside=counts.set_aside,
        notes=[
            *counts.notes,
            *follow_up_notes(counts),
            *drift_notes(counts, training.pairs),
            *([] if structure.dag else few_clusters_notes(counts, training.pairs, options.of_tree.screen, "learn")),
            *structure.notes,
        ],
        dag=structure.dag,
        check=structure.check,
    )
    return LearnedNetwork(view, training, edges)
