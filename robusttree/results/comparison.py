"""The result of ``compare``."""

import os
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from robusttree.analysis.named_edges import frame_of
from robusttree.analysis.tree.prior_comparison import PriorComparison
from robusttree.analysis.views import ComparedEdge, ComparisonView
from robusttree.errors import plural
from robusttree.notes import note_texts
from robusttree.report.by_suffix import comparison_bytes, input_paths
from robusttree.report.figures.options import FigureOptions
from robusttree.report.text.comparison import describe_comparison
from robusttree.report.text.listings import as_html, as_text
from robusttree.results.tree import Tree
from robusttree.results.wrapper import Wrapper, copied_frame
from robusttree.storage.comparison_json import write_comparison
from robusttree.storage.output_files import FIGURE_SUFFIXES, checked_output, write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Comparison(Wrapper[PriorComparison]):
    """The result of ``compare``: one tree under the full simplex Δ, and one under the product set Δ⊗."""

    @cached_property
    def full(self) -> Tree:
        """The ``Tree`` under Δ, all priors."""
        return Tree(self._record.full)

    @cached_property
    def product(self) -> Tree:
        """The ``Tree`` under Δ⊗, the priors under which the columns are independent."""
        return Tree(self._record.product)

    @property
    def _view(self) -> ComparisonView:
        return self._record.view

    @copied_frame
    def edges(self) -> pd.DataFrame:
        """The edges that Δ does not discard: three intervals, Δ⊗'s width over Δ's, both verdicts, the confidence."""
        return frame_of(ComparedEdge, self._view.edges).astype({"confidence": float})

    @property
    def summary(self) -> str:
        """One sentence on how much the choice matters for this data."""
        return self._view.summary

    @property
    def notes(self) -> list[str]:
        """What reading did to the data, and what may bias either tree."""
        return note_texts(self._view.notes)

    def __repr__(self) -> str:
        changed = sum(edge.differs for edge in self._view.edges)
        return f"<Comparison: {plural(len(self._view.edges), 'edge')}, {plural(changed, 'changed verdict')}>"

    def __str__(self) -> str:
        return as_text(describe_comparison(self._view))

    def _repr_html_(self) -> str:
        return as_html([*describe_comparison(self._view), *(f"Note: {note}" for note in self._view.notes)])

    def plot(self, *, tree_only: bool = False, width: float | None = None, caption: bool = True) -> "Figure":
        """Return a figure of both trees on one layout, with the differences marked, beside the paired intervals."""
        from robusttree.report.figures import sheets

        look = FigureOptions(tree_only=tree_only, width=width, caption=caption)
        return sheets.comparison_sheet(self._view, look, interactive=True)

    def to_json(self) -> str:
        """Return the comparison as JSON, which ``load`` opens. The same input gives the same text."""
        return write_comparison(self._view)

    def save(
        self, path: str | os.PathLike[str], *, tree_only: bool = False, width: float | None = None, caption: bool = True
    ) -> None:
        """Write the file whole or not at all, and return nothing. The suffix chooses: html, json, png, svg or pdf."""
        target = checked_output(path, (".json", ".html", *FIGURE_SUFFIXES), input_paths(self._record.full))
        look = FigureOptions(tree_only=tree_only, width=width, caption=caption)
        write_files({target: comparison_bytes(self._record, target.suffix, look)})
