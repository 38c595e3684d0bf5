"""The result of ``contrast``."""

import os
from functools import cached_property
from typing import TYPE_CHECKING

import pandas as pd

from robusttree.analysis.groups.differences import GroupContrast
from robusttree.errors import plural
from robusttree.notes import note_texts
from robusttree.report.by_suffix import contrast_bytes, contrast_figure, input_paths
from robusttree.report.figures.options import FigureOptions
from robusttree.report.text.contrast import describe_contrast
from robusttree.report.text.listings import WIDTH, as_html, as_text
from robusttree.results.tree import Tree
from robusttree.results.wrapper import Wrapper, copied_frame
from robusttree.storage.contrast_json import write_contrast
from robusttree.storage.output_files import CONTRAST_SUFFIXES, checked_output, write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure


class Contrast(Wrapper[GroupContrast]):
    """The result of ``contrast``: the links that differ between groups beyond chance. They are tested, not proved."""

    @copied_frame
    def differences(self) -> pd.DataFrame:
        """A row for each link that differs, the surest first: ``u``, ``v``, ``p_value``, ``sentence`` and ``column``.

        ``column`` is the end that is in several differences, if one is: most likely that column is what changed.
        Direct links have none. They have ``strength in A``, ``lower in A`` and ``upper in A`` for each group A: the
        strength times its sign, and its 95% interval.
        """
        header, rows = self._record.view.difference_rows
        return pd.DataFrame(rows, columns=header).astype({"p_value": float})

    @cached_property
    def trees(self) -> dict[str, Tree]:
        """Each group's ``Tree``, by its name. All have the same states and bins."""
        return {name: Tree(tree) for name, tree in self._record.trees.items()}

    @property
    def summary(self) -> str:
        """How many links differ, and how large a difference the groups are big enough to show."""
        return self._record.view.summary

    @property
    def notes(self) -> list[str]:
        """What reading did to the data, and what was left out of the comparison."""
        return note_texts(self._record.view.notes)

    def __repr__(self) -> str:
        return f"<Contrast: {plural(len(self.trees), 'group')}, {plural(len(self.differences), 'difference')}>"

    def __str__(self) -> str:
        return as_text(describe_contrast(self._record.view), WIDTH)

    def _repr_html_(self) -> str:
        return as_html([*describe_contrast(self._record.view), *(f"Note: {note}" for note in self.notes)])

    def plot(self, *, width: float | None = None, caption: bool = True) -> "Figure":
        """Return a figure of each group's tree, or direct links, on one layout, with the tested differences marked."""
        return contrast_figure(self._record.view, FigureOptions(width=width, caption=caption), interactive=True)

    def to_json(self) -> str:
        """Return the contrast as JSON, which ``load`` opens. The same input gives the same text."""
        return write_contrast(self._record.view)

    def save(self, path: str | os.PathLike[str], *, width: float | None = None, caption: bool = True) -> None:
        """Write the file whole or not at all, and return nothing. The suffix is html, json, csv, png, svg or pdf."""
        target = checked_output(path, CONTRAST_SUFFIXES, input_paths(next(iter(self._record.trees.values()))))
        write_files({target: contrast_bytes(self._record, target.suffix, FigureOptions(width=width, caption=caption))})
