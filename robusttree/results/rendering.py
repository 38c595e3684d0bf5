"""A result as the bytes of a file, by the file's suffix."""

from robusttree.report import exports, models
from robusttree.report.files import FIGURE_SUFFIXES
from robusttree.report.views import ComparisonView
from robusttree.results.learned import Learned, Stored, with_data


def input_paths(tree: Learned | Stored) -> tuple[str, ...]:
    return tree.counts.paths if isinstance(tree, Learned) else ()


def tree_bytes(tree: Learned | Stored, suffix: str, all_edges: bool = False) -> bytes:
    suffix = suffix.lower()
    if suffix in FIGURE_SUFFIXES:
        from robusttree.report.figures import canvas, sheets

        return canvas.figure_bytes(sheets.tree_sheet(tree.view, interactive=False), suffix)
    if suffix == ".bif":
        return models.bif(with_data(tree, "A BIF file").network()).encode()
    if suffix == ".graphml":
        return exports.graphml(tree.shown(all_edges))
    writers = {".json": exports.tree_json, ".csv": exports.edges_csv, ".dot": exports.dot, ".gv": exports.dot}
    return writers[suffix](tree.shown(all_edges)).encode()


def matrix_bytes(tree: Learned | Stored, suffix: str) -> bytes:
    from robusttree.report.figures import canvas, matrix

    return canvas.figure_bytes(matrix.matrix_sheet(tree.view, tree.candidate_matrix(), interactive=False), suffix)


def comparison_bytes(view: ComparisonView, suffix: str) -> bytes:
    if suffix.lower() == ".json":
        return exports.comparison_json(view).encode()
    from robusttree.report.figures import canvas, sheets

    return canvas.figure_bytes(sheets.comparison_sheet(view, interactive=False), suffix)
