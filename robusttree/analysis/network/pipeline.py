"""From counts to a network: the screen, the rows, the search, the draws and the words."""

from collections.abc import Callable
from dataclasses import replace
from functools import cache
from itertools import chain

import numpy as np

from robusttree.analysis.advice.tree_cautions import drift_notes, follow_up_notes
from robusttree.analysis.advice.tree_notes import copies_note
from robusttree.analysis.named_columns import prepare_counts, with_columns
from robusttree.analysis.named_edges import name_edges, name_groups
from robusttree.analysis.network.arcs import describe_arcs, tree_edges
from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.options import MOST_COLUMNS, NetworkOptions, knowledge_of, refuse_tree_options
from robusttree.analysis.network.records import LearnedNetwork, NetworkView
from robusttree.analysis.network.structure import FoundArc, find_arcs
from robusttree.analysis.screening import screen_counts
from robusttree.analysis.wording.summaries import edge_names
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.kernels import check_network_width
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.row_sample import sample_rows
from robusttree.data.counting.runner import Progress, no_progress
from robusttree.data.threads import one_thread_for_products
from robusttree.errors import InputError
from robusttree.network.candidates import PairFacts, pair_facts
from robusttree.network.filling import choose_donors, with_heavy_rows_split
from robusttree.network.scored_rows import score_rows
from robusttree.notes import Note
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.screen.candidates import Screen
from robusttree.pairs.screen.copies import find_copies
from robusttree.tree.confidence.draws import estimate_confidence
from robusttree.tree.verdicts.builder import build_structure
from robusttree.tree.verdicts.searches import Searches


@one_thread_for_products()
def learn_whole_network(
    counts: CountRecord, options: NetworkOptions, progress: Progress = no_progress
) -> LearnedNetwork:
    counts = _prepare(counts, options)
    knowledge = knowledge_of(counts, options)
    progress("Learning the tree", 0.0)
    settings = replace(options.of_tree, require=())  # its verdicts are to be proved, so it assumes no link
    pairs = screen_counts(counts, settings.screen)
    structure, _ = build_structure(counts.tables, settings, Searches(settings, counts.tables), pairs)
    facts = pair_facts(counts.tables, pairs)
    sample = _sorted_sample(counts)
    progress("Filling the missing cells", 0.0)
    training = _training(counts, pairs, facts, with_heavy_rows_split(sample))
    kept = structure.having("kept")
    found = find_arcs(
        training, facts, knowledge, kept, _tree_confidence(counts, pairs) if options.confidence else None, progress
    )
    edges = tree_edges(counts, structure, found)
    arcs, findings = describe_arcs(training, facts, found, edges, options)
    view = NetworkView(
        variables=counts.usable,
        arcs=arcs,
        findings=findings,
        rows=counts.rows,
        people=counts.people,
        clustered=counts.options.grouping is not None,
        options=options,
        set_aside=counts.set_aside,
        notes=_notes(counts, pairs, sample, found),
    )
    return LearnedNetwork(view, training, edges)


def _prepare(counts: CountRecord, options: NetworkOptions) -> CountRecord:
    refuse_tree_options((), counts.options.missing)
    counts, _ = prepare_counts(replace(counts, by_class=None), options.of_tree, "network")
    if options.target is not None:
        counts = with_columns(counts, [options.target])
        counts.position(options.target, "--target")
    check_network_width(len(counts.names), MOST_COLUMNS)
    return replace(counts, ignores_names=True)


def _sorted_sample(counts: CountRecord) -> Block:
    """The rows are sorted, so that their order in the file cannot change which one fills a missing cell."""
    try:
        block = sample_rows(counts.kept, counts.lines, counts.tables.places)
    except RowsGone as error:
        raise InputError(f"A network needs the rows, but {error}. Learn from the file or the frame itself.") from None
    keys = [block.weights, *(block.values.get(variable.name) for variable in counts.tables.variables)]
    block = block.rows(np.lexsort([*(key for key in keys if key is not None), *block.codes]))
    for k, codes in enumerate(block.codes):
        if codes.max() < 0:  # so few rows have it that the sample has none
            codes[0] = counts.tables.table(k, k).diagonal().argmax()
    return block


def _training(counts: CountRecord, pairs: Pairs, facts: PairFacts, block: Block) -> Training:
    measured = [x.name in block.values and x.name not in counts.options.given_edges for x in counts.tables.variables]
    rows = score_rows(counts.tables, block, measured, facts.linked_strength)
    donors = choose_donors(rows, facts.linked_strength)
    return Training(counts, pairs, facts.effect, rows, dict(block.values), donors, facts.linked_strength)


def _tree_confidence(counts: CountRecord, pairs: Pairs) -> Callable[[tuple[int, int]], float]:
    """It is estimated only if some link asks for it."""
    shares = cache(lambda: estimate_confidence(counts.tables, counts.coded_rows, pairs).share)
    return lambda ends: float(shares()[pairs.graph.edge(*ends)])


def _notes(counts: CountRecord, pairs: Pairs, sample: Block, found: list[FoundArc]) -> list[Note]:
    notes = counts.notes + follow_up_notes(counts) + drift_notes(counts, pairs)
    if mended := name_edges(counts, [(arc.parent, arc.child) for arc in found if arc.is_mended]):
        text = (
            f"The search missed {edge_names(mended, counts.short)}, which the tree keeps and nothing else explains. "
            "Such a link may be an arch, or run through rare answers. It was added with the tree's confidence."
        )
        notes.append(Note("mended", text, tuple(dict.fromkeys(chain(*mended)))))
    if groups := name_groups(counts, find_copies(counts.tables, pairs, Screen())):
        effect = "They share their links to other columns, and the confidence too; --ignore leaves the spare ones out."
        notes.append(copies_note(groups, counts.short, effect))
    if sample.size < counts.lines:
        text = f"The network rests on a seeded sample of {sample.size:,} of the {counts.lines:,} rows."
        notes.append(Note("sample", text))
    if (gaps := float(np.mean(sample.codes < 0))) >= 0.05:
        text = (
            f"{gaps:.0%} of the cells are missing. The search fills them from similar rows, which assumes that they "
            "are random, and checks each link on the rows that really have it."
        )
        notes.append(Note("filled", text))
    return notes
