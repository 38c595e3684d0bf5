"""The stored result of the command ``interval``."""

import pandas as pd

from robusttree.analysis.tree.table_intervals import IntervalsView
from robusttree.defaults import TOLERANCE
from robusttree.report.text.listings import as_text
from robusttree.report.text.table_intervals import describe_intervals
from robusttree.results.wrapper import Wrapper
from robusttree.storage.interval_json import write_intervals


class TableIntervals(Wrapper[IntervalsView]):
    """Every method's interval for one table, made by ``load``."""

    @property
    def table(self) -> list[list[float]]:
        """The counts, row by row."""
        return [list(row) for row in self._record.table]

    @property
    def s(self) -> float:
        """How many rows a prior was worth."""
        return self._record.s

    @property
    def intervals(self) -> pd.DataFrame:
        """A DataFrame with a row for each method."""
        return pd.DataFrame(map(vars, self._record.intervals))

    def __repr__(self) -> str:
        return f"<TableIntervals: {len(self._record.intervals)} intervals>"

    def __str__(self) -> str:
        return as_text(describe_intervals(self._record, TOLERANCE))

    def to_json(self) -> str:
        """Return the intervals as the JSON that the command ``interval`` prints."""
        return write_intervals(self._record)
