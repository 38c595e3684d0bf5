"""From counts to a network: the screen, the rows, the search, the draws and the words."""

import math
from dataclasses import replace
from functools import partial

import numpy as np

from robusttree.analysis.advice.tree_cautions import drift_notes, follow_up_notes
from robusttree.analysis.advice.tree_notes import copies_note
from robusttree.analysis.named_columns import prepare_counts, with_columns
from robusttree.analysis.named_edges import name_groups
from robusttree.analysis.network.arcs import FoundArc, describe_arcs, tree_edges
from robusttree.analysis.network.fitting import Training
from robusttree.analysis.network.options import MOST_COLUMNS, NetworkOptions, knowledge_of, refuse_tree_options
from robusttree.analysis.network.records import LearnedNetwork, NetworkView
from robusttree.analysis.screening import screen_counts
from robusttree.arrays import Array
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.kernels import check_network_width
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.row_sample import sample_rows
from robusttree.data.counting.runner import Progress, no_progress
from robusttree.data.counting.tables import PairTables
from robusttree.data.threads import one_thread_for_products
from robusttree.errors import InputError, listed
from robusttree.network.candidates import PairFacts, arc_costs, choose_candidates, pair_facts
from robusttree.network.column_sets import members
from robusttree.network.filling import choose_donors
from robusttree.network.knowledge import MOST_CELLS, MOST_PARENTS, Knowledge
from robusttree.network.orders import Parents, arcs_of
from robusttree.network.parents import ParentChooser
from robusttree.network.real_rows import RealRows
from robusttree.network.score import Score
from robusttree.network.scored_rows import ScoredRows, score_rows
from robusttree.network.search import checked_network, draw_support, start_orders
from robusttree.notes import Note
from robusttree.pairs.all_pairs import Pairs
from robusttree.pairs.screen.candidates import Screen
from robusttree.pairs.screen.copies import find_copies
from robusttree.tree.verdicts.builder import Structure, build_structure
from robusttree.tree.verdicts.searches import Searches


@one_thread_for_products()
def learn_whole_network(
    counts: CountRecord, options: NetworkOptions, progress: Progress = no_progress
) -> LearnedNetwork:
    counts = _prepare(counts, options)
    knowledge = knowledge_of(counts, options)
    progress("Learning the tree", 0.0)
    structure = _tree(counts, options)
    facts = pair_facts(counts.tables, structure.pairs)
    rows, values = _scored_rows(counts, facts)
    progress("Filling the missing cells", 0.0)
    donors = choose_donors(rows, facts.linked_strength)
    found = _search(counts, facts, rows, rows.filled_from(donors), knowledge, options, progress)
    edges = tree_edges(counts, structure, found)
    arcs, findings = describe_arcs(counts, rows, facts, found, edges)
    view = NetworkView(
        variables=counts.usable,
        arcs=arcs,
        findings=findings,
        rows=counts.rows,
        people=counts.people,
        clustered=counts.options.grouping is not None,
        options=options,
        set_aside=counts.set_aside,
        notes=_notes(counts, structure.pairs, rows),
    )
    return LearnedNetwork(view, Training(counts, structure.pairs, facts.effect, rows, values, donors), edges)


def _prepare(counts: CountRecord, options: NetworkOptions) -> CountRecord:
    refuse_tree_options((), counts.options.missing)
    counts, _ = prepare_counts(replace(counts, by_class=None), options.of_tree, "network")
    if options.target is not None:
        counts = with_columns(counts, [options.target])
        counts.position(options.target, "--target")
    check_network_width(len(counts.names), MOST_COLUMNS)
    return counts


def _tree(counts: CountRecord, options: NetworkOptions) -> Structure:
    """Its verdicts are to be proved, so it assumes no link."""
    settings = replace(options.of_tree, require=())
    return build_structure(
        counts.tables, settings, Searches(settings, counts.tables), screen_counts(counts, settings.screen)
    )[0]


def _scored_rows(counts: CountRecord, facts: PairFacts) -> tuple[ScoredRows, dict[str, Array]]:
    """They are sorted, so that their order in the file cannot change which row fills a missing cell.

    The measurements' values come with them.
    """
    try:
        block = sample_rows(counts.kept, counts.lines, counts.tables.places)
    except RowsGone as error:
        raise InputError(f"A network needs the rows, but {error}. Learn from the file or the frame itself.") from None
    variables = counts.tables.variables
    measured = [x.name in block.values and x.name not in counts.options.given_edges for x in variables]
    keys = [key for key in (block.weights, *(block.values.get(x.name) for x in variables)) if key is not None]
    block = block.rows(np.lexsort([*keys, *block.codes]))
    for variable, codes in zip(variables, block.codes, strict=True):
        if codes.max() < 0:  # so few rows have it that the sample has none
            codes[0] = counts.tables.table(*[counts.tables.index[variable.name]] * 2).diagonal().argmax()
    return score_rows(counts.tables, block, measured, facts.linked_strength), dict(block.values)


def _search(
    counts: CountRecord,
    facts: PairFacts,
    rows: ScoredRows,
    filled: ScoredRows,
    knowledge: Knowledge,
    options: NetworkOptions,
    progress: Progress,
) -> list[FoundArc]:
    """Return the arcs, the strongest first."""
    score = Score(filled)
    costs = arc_costs(facts, score.sizes, score.n, min(score.n / counts.rows, 1))
    chooser = ParentChooser(
        score, choose_candidates(facts, rows, knowledge), knowledge.required, costs, counts.tables.sizes
    )
    real = RealRows(rows, chooser, facts.linked_strength)
    orders = start_orders(chooser, knowledge, partial(progress, "Searching"))
    network = checked_network(orders[0], chooser, real)
    _check_required(counts.tables, network)
    support = draw_support(network, orders, knowledge, real, partial(progress, "Drawing")) if options.confidence else {}
    found = [FoundArc(u, v, real.evidence(u, v, network[v]), support.get((u, v))) for u, v in arcs_of(network)]
    return sorted(found, key=lambda arc: -arc.information)


def _check_required(tables: PairTables, network: Parents) -> None:
    """The search adds no parent beyond the limits, so only required links can pass them."""
    for child, parents in enumerate(map(members, network)):
        if len(parents) > MOST_PARENTS or math.prod(tables.sizes[[child, *parents]].tolist()) > MOST_CELLS:
            name, *others = (tables.variables[k].name for k in (child, *parents))
            raise InputError(
                f"--require: {name!r} would depend on {listed(others, 8)}. "
                f"A column can have {MOST_PARENTS} parents, and a table of {MOST_CELLS:,} cells. Require fewer links."
            )


def _notes(counts: CountRecord, pairs: Pairs, rows: ScoredRows) -> list[Note]:
    notes = counts.notes + follow_up_notes(counts) + drift_notes(counts, pairs)
    if groups := name_groups(counts, find_copies(counts.tables, pairs, Screen())):
        effect = "They share their links to other columns, and the confidence too; --ignore leaves the spare ones out."
        notes.append(copies_note(groups, counts.short, effect))
    if rows.states.shape[1] < counts.lines:
        text = f"The network rests on a seeded sample of {rows.states.shape[1]:,} of the {counts.lines:,} rows."
        notes.append(Note("sample", text))
    if (gaps := float(np.mean(rows.states < 0))) >= 0.05:
        text = (
            f"{gaps:.0%} of the cells are missing. The search fills them from similar rows, which assumes that they "
            "are random, and checks each link on the rows that really have it."
        )
        notes.append(Note("filled", text))
    return notes
