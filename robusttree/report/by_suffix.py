"""A result as the bytes of a file, by the file's suffix."""

from typing import TYPE_CHECKING

from robusttree.analysis.column_readings import column_readings
from robusttree.analysis.effects.records import EffectView
from robusttree.analysis.groups.differences import GroupContrast
from robusttree.analysis.network.records import LearnedNetwork
from robusttree.analysis.tree.prior_comparison import PriorComparison
from robusttree.analysis.tree.records import TreeFromFile, TreeWithData, require_data
from robusttree.analysis.views import ContrastView
from robusttree.dag.graph import Dag
from robusttree.model.bin_tables import tables_on_bins, warn_of_parents_left_out
from robusttree.printing import warn
from robusttree.report.exports.bif import bif_text, hugin_text, xmlbif_text
from robusttree.report.exports.dot import dot_text, network_dot_text
from robusttree.report.exports.edge_csv import arcs_csv, comparisons_csv, differences_csv, edges_csv
from robusttree.report.exports.graphs import as_graphml, directed_graph, graphml_bytes
from robusttree.report.figures.options import FigureOptions
from robusttree.report.page.content import PageData
from robusttree.storage.comparison_json import write_comparison
from robusttree.storage.contrast_json import write_contrast
from robusttree.storage.effect_json import write_effect
from robusttree.storage.network_json import write_network
from robusttree.storage.output_files import FIGURE_SUFFIXES
from robusttree.storage.tree_json import write_tree

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_MOST_RIVALLED = 600  # columns; finding each edge's rival goes through all pairs


def input_paths(tree: TreeWithData | TreeFromFile) -> tuple[str, ...]:
    return tree.counts.paths if isinstance(tree, TreeWithData) else ()


def _evidence(tree: TreeWithData | TreeFromFile) -> PageData | None:
    if isinstance(tree, TreeFromFile):
        return None
    rival = tree.likely_rival if len(tree.view.names) <= _MOST_RIVALLED else None
    classes = target.states if (target := tree.counts.tables.target) else ()
    return PageData(
        tables=tree.tables_of,
        rival=rival,
        readings=column_readings(tree.counts),
        classes=classes,
        paths=tree.counts.paths,
    )


def tree_bytes(
    tree: TreeWithData | TreeFromFile,
    suffix: str,
    look: FigureOptions,
    all_edges: bool = False,
    with_extra_links: bool = False,
) -> bytes:
    suffix = suffix.lower()
    if suffix == ".bif" and (with_extra_links or all_edges):
        warn(
            "A BIF file holds the fitted tree alone, with no extra links or discarded pairs. A network's has all "
            "its links."
        )
    if suffix in FIGURE_SUFFIXES:
        from robusttree.report.figures import canvas, sheets

        return canvas.figure_bytes(sheets.tree_sheet(tree.view, look, interactive=False), suffix)
    if suffix == ".html":
        from robusttree.report.page.document import tree_html

        return tree_html(tree.view, _evidence(tree)).encode()
    if suffix == ".bif":
        return bif_text(tables_on_bins(require_data(tree, "A BIF file").network())).encode()
    view = tree.shown(all_edges)
    if suffix == ".json":
        return write_tree(view).encode()
    links = view.extra_links if with_extra_links else []
    if suffix == ".graphml":
        return graphml_bytes(view, links)
    return (edges_csv if suffix == ".csv" else dot_text)(view, links).encode()


def matrix_bytes(tree: TreeWithData | TreeFromFile, suffix: str) -> bytes:
    from robusttree.report.figures import canvas, matrix

    return canvas.figure_bytes(matrix.matrix_sheet(tree.view, tree.candidate_matrix(), interactive=False), suffix)


def contrast_bytes(contrast: GroupContrast, suffix: str, look: FigureOptions) -> bytes:
    if suffix.lower() == ".json":
        return write_contrast(contrast.view).encode()
    if suffix.lower() == ".csv":
        return differences_csv(contrast.view).encode()
    if suffix.lower() == ".html":
        from robusttree.report.page.document import contrast_html

        return contrast_html(contrast).encode()
    from robusttree.report.figures import canvas

    return canvas.figure_bytes(contrast_figure(contrast.view, look, interactive=False), suffix)


def contrast_figure(view: ContrastView, look: FigureOptions, *, interactive: bool) -> "Figure":
    from robusttree.report.figures import direct_sheet, sheets

    draw = sheets.contrast_sheet if view.links is None else direct_sheet.direct_sheet
    return draw(view, look, interactive=interactive)


def effect_bytes(view: EffectView, suffix: str, look: FigureOptions) -> bytes:
    if suffix.lower() in FIGURE_SUFFIXES:
        from robusttree.report.figures import canvas, effect_sheet

        return canvas.figure_bytes(effect_sheet.effect_sheet(view, look, interactive=False), suffix)
    return (write_effect if suffix.lower() == ".json" else comparisons_csv)(view).encode()


def comparison_bytes(both: PriorComparison, suffix: str, look: FigureOptions) -> bytes:
    if suffix.lower() == ".json":
        return write_comparison(both.view).encode()
    if suffix.lower() == ".html":
        from robusttree.report.page.document import comparison_html

        return comparison_html(both.view, _evidence(both.full)).encode()
    from robusttree.report.figures import canvas, sheets

    return canvas.figure_bytes(sheets.comparison_sheet(both.view, look, interactive=False), suffix)


def network_bytes(network: LearnedNetwork, suffix: str, look: FigureOptions) -> bytes:
    view, suffix = network.view, suffix.lower()
    if suffix in FIGURE_SUFFIXES:
        from robusttree.report.figures import canvas, network_sheet

        return canvas.figure_bytes(network_sheet.network_sheet(view, look, interactive=False), suffix)
    if suffix == ".html":
        from robusttree.report.page.document import network_html

        return network_html(network).encode()
    if suffix == ".json":
        return write_network(network).encode()
    if suffix == ".dagitty":
        from robusttree.dag.syntax import dagitty_text

        if len(unsettled := {arc.ends for arc in view.arcs} - view.settled) and not view.dag:
            warn(
                f"The file gives every link a direction, but the data leaves that open for {len(unsettled):,} of them."
            )
        return dagitty_text(view.dag or Dag(nodes=tuple(view.names), arcs=tuple(x.ends for x in view.arcs))).encode()
    if suffix == ".graphml":
        return as_graphml(directed_graph(view))
    if suffix in (".csv", ".dot", ".gv"):
        return (arcs_csv if suffix == ".csv" else network_dot_text)(view).encode()
    write = {".bif": bif_text, ".net": hugin_text}.get(suffix, xmlbif_text)
    warn_of_parents_left_out(network.tables)
    claim = "arcs are assumed and the probabilities" if view.dag else "arcs and probabilities are"
    return write(network.tables, f"These {claim} estimated and not proved").encode()
