"""A result as the bytes of a file, by the file's suffix."""

from robusttree.report import exports, models
from robusttree.report.columns import column_readings
from robusttree.report.files import FIGURE_SUFFIXES
from robusttree.report.page.content import Evidence
from robusttree.report.paper import Paper
from robusttree.results.compared import Compared
from robusttree.results.learned import Learned, Stored, with_data

_MOST_RIVALLED = 600  # columns; finding each edge's rival goes through all pairs


def input_paths(tree: Learned | Stored) -> tuple[str, ...]:
    return tree.counts.paths if isinstance(tree, Learned) else ()


def _evidence(tree: Learned | Stored) -> Evidence | None:
    if isinstance(tree, Stored):
        return None
    rival = tree.likely_rival if len(tree.view.names) <= _MOST_RIVALLED else None
    return Evidence(table=tree.table, rival=rival, readings=column_readings(tree.counts))


def tree_bytes(tree: Learned | Stored, suffix: str, paper: Paper, all_edges: bool = False) -> bytes:
    suffix = suffix.lower()
    if suffix in FIGURE_SUFFIXES:
        from robusttree.report.figures import canvas, sheets

        return canvas.figure_bytes(sheets.tree_sheet(tree.view, paper, interactive=False), suffix)
    if suffix == ".html":
        from robusttree.report.page.document import tree_html

        return tree_html(tree.view, _evidence(tree)).encode()
    if suffix == ".bif":
        return models.bif(with_data(tree, "A BIF file").network()).encode()
    if suffix == ".graphml":
        return exports.graphml(tree.shown(all_edges))
    writers = {".json": exports.tree_json, ".csv": exports.edges_csv, ".dot": exports.dot, ".gv": exports.dot}
    return writers[suffix](tree.shown(all_edges)).encode()


def matrix_bytes(tree: Learned | Stored, suffix: str) -> bytes:
    from robusttree.report.figures import canvas, matrix

    return canvas.figure_bytes(matrix.matrix_sheet(tree.view, tree.candidate_matrix(), interactive=False), suffix)


def comparison_bytes(both: Compared, suffix: str, paper: Paper) -> bytes:
    if suffix.lower() == ".json":
        return exports.comparison_json(both.view).encode()
    if suffix.lower() == ".html":
        from robusttree.report.page.document import comparison_html

        return comparison_html(both.view, _evidence(both.full)).encode()
    from robusttree.report.figures import canvas, sheets

    return canvas.figure_bytes(sheets.comparison_sheet(both.view, paper, interactive=False), suffix)
