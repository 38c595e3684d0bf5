"""The result of ``effect``."""

import os
from typing import TYPE_CHECKING

import pandas as pd

from robusttree.analysis.effects.records import EffectRow, EstimatedEffect
from robusttree.analysis.named_edges import frame_of
from robusttree.report.by_suffix import effect_bytes
from robusttree.report.figures.options import FigureOptions
from robusttree.report.text.effect import describe_effect
from robusttree.report.text.listings import WIDTH, as_html, as_text
from robusttree.results.wrapper import Wrapper
from robusttree.storage.effect_json import write_effect
from robusttree.storage.output_files import EFFECT_SUFFIXES, checked_output, write_files

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_OF_RATIOS = ("ratio", "ratio_lower", "ratio_upper", "e_value", "e_value_of_interval")


class Effect(Wrapper[EstimatedEffect]):
    """How much a cause changes an outcome. It is estimated, and only as good as the choice of what to adjust for."""

    @property
    def table(self) -> pd.DataFrame:
        """A row for each comparison of the cause's ``value`` with its ``reference``, or for one unit of a measurement.

        ``estimate``, ``lower``, ``upper`` and ``p_value`` are about the change in the outcome's mean, or in the
        probability of its ``state``. ``unadjusted`` is the rows' own difference, with its bounds too. ``mean`` is the
        outcome if all rows had the value, or one unit more, and ``reference_mean`` if all had the reference, or stayed
        as they are. ``n`` and ``reference_n`` count the rows that have each.

        A probability also has the ``ratio`` of those two with its bounds. Its ``e_value`` is the risk ratio that a
        hidden common cause would need with both the cause and the outcome to explain it away.
        ``e_value_of_interval`` is what would bring the nearer bound to 1.
        """
        return frame_of(EffectRow, self._record.view.comparisons).astype(dict.fromkeys(_OF_RATIOS, float))

    @property
    def estimate(self) -> float:
        """The change in the first comparison. Of the states 0 and 1, it is the outcome under 1 less that under 0."""
        return self._record.view.comparisons[0].estimate

    @property
    def lower(self) -> float:
        """The lower end of that estimate's interval."""
        return self._record.view.comparisons[0].lower

    @property
    def upper(self) -> float:
        """The upper end of that estimate's interval."""
        return self._record.view.comparisons[0].upper

    @property
    def p_value(self) -> float:
        """How often chance alone would give an estimate so far from 0."""
        return self._record.view.comparisons[0].p_value

    @property
    def adjusted_for(self) -> list[str]:
        """The columns that were held fixed."""
        return list(self._record.view.adjusted_for)

    @property
    def sentence(self) -> str:
        """The first comparison in one sentence, with what it assumes."""
        return self._record.view.sentence

    @property
    def notes(self) -> list[str]:
        """The warnings, and then what else to keep in mind."""
        return self._record.view.warnings + self._record.view.notes

    def __repr__(self) -> str:
        view = self._record.view
        return (
            f"<Effect of {view.cause!r} on {view.outcome!r}: {self.estimate:.3g}, {self.lower:.3g} to {self.upper:.3g}>"
        )

    def __str__(self) -> str:
        return as_text(describe_effect(self._record.view), WIDTH)

    def _repr_html_(self) -> str:
        return as_html([*describe_effect(self._record.view), *(f"Note: {note}" for note in self._record.view.notes)])

    def plot(self, *, width: float | None = None, caption: bool = True) -> "Figure":
        """Return a figure of the estimates, and of how far the groups overlap. ``width`` is in centimetres."""
        from robusttree.report.figures.effect_sheet import effect_sheet

        return effect_sheet(self._record.view, FigureOptions(width=width, caption=caption), interactive=True)

    def to_json(self) -> str:
        """Return the effect as JSON, which ``load`` opens. The same input gives the same text."""
        return write_effect(self._record.view)

    def save(self, path: str | os.PathLike[str], *, width: float | None = None, caption: bool = True) -> None:
        """Write the file whole or not at all, and return nothing. The suffix is json, csv, png, svg or pdf."""
        target = checked_output(path, EFFECT_SUFFIXES, self._record.paths)
        write_files(
            {target: effect_bytes(self._record.view, target.suffix, FigureOptions(width=width, caption=caption))}
        )
