"""What a tree means: a finding for each edge, the columns' places in it, the extra links and the forecast."""

from typing import Any

import numpy as np

from robusttree import defaults
from robusttree.analysis.named_edges import name_edges, name_groups
from robusttree.analysis.views import Edge, ExtraLink, Insights, Node
from robusttree.analysis.wording.edge_tables import explain_cells
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.record import CountRecord
from robusttree.data.threads import one_thread_for_products
from robusttree.notes import Note
from robusttree.pairs.findings.descriptions import shares_explained
from robusttree.tree.confidence.draws import Confidence, forecast_shares
from robusttree.tree.extra_links import FoundLink, find_extra_links
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.builder import Structure


def gather_insights(
    counts: CountRecord, structure: Structure, confidence: Confidence | None, edges: list[Edge], settings: Settings
) -> tuple[Insights, list[Note]]:
    """Return them, and a note if the extra links had to be skipped."""
    completed, search, notes = [edge for edge in edges if edge.completed], None, []
    if settings.extra_links and not settings.given:
        try:
            level = settings.significance or defaults.SIGNIFICANCE
            search = find_extra_links(counts, structure.pairs, structure.reference, level)
        except RowsGone as error:
            notes.append(Note("no rows", f"Skipped the search for extra links, which needs the rows: {error}."))
    insights = Insights(
        findings=[finding for cells in explain_cells(counts, completed, 1, settings) for _, finding in cells],
        nodes=_nodes(counts, structure, confidence),
        extra_links=None if search is None else [_name_link(counts, link) for link in search.links],
        extra_links_capped=search is not None and search.reached_cap,
        forecast=None
        if confidence is None
        else forecast_edges(counts, structure, confidence, defaults.FORECAST_GROWTH),
    )
    return insights, notes


def _nodes(counts: CountRecord, structure: Structure, confidence: Confidence | None) -> list[Node]:
    graph, index = structure.pairs.graph, counts.tables.index
    explained = shares_explained(counts.tables, graph.subgraph(structure.edges[structure.completed])).tolist()
    expected: list[Any] = [None] * graph.size
    if confidence is not None:
        likely = np.flatnonzero(confidence.share > 0)
        ends, shares = np.append(graph.u[likely], graph.v[likely]), np.tile(confidence.share[likely], 2)
        expected = np.bincount(ends, shares, graph.size).round(9).tolist()
    return [Node(name=x, expected_degree=expected[index[x]], explained=explained[index[x]]) for x in counts.names]


def _name_link(counts: CountRecord, link: FoundLink) -> ExtraLink:
    ((u, v),), (given,) = name_edges(counts, [link.question[:2]]), name_groups(counts, [list(link.question.given)])
    n = int(link.people) if link.people.is_integer() else link.people
    return ExtraLink(u=u, v=v, information=link.information, given=tuple(given), p_value=link.p_value, n=n)


@one_thread_for_products()
def forecast_edges(counts: CountRecord, structure: Structure, confidence: Confidence, growth: float) -> int:
    """Return about how many edges would be kept and sure with ``growth`` times the rows.

    More rows decide most undecided edges, so every candidate counts. A pair that fails the screen may be noise.
    What gaps leave undecided stays so, as they grow with the rows.
    """
    shares = forecast_shares(counts.tables, counts.coded_rows, structure.pairs, confidence, growth)
    eligible = structure.pairs.candidate if growth > 1 and counts.tables.gaps is None else structure.having("kept")
    return int(np.count_nonzero(eligible & (shares >= defaults.CONFIDENT)))
