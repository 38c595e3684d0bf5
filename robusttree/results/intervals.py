"""The stored result of the command ``interval``."""

import pandas as pd

from robusttree.defaults import TOLERANCE
from robusttree.report.intervals import IntervalsView, intervals_json, intervals_page
from robusttree.report.pages import as_text
from robusttree.results.wrapper import Wrapper


class TableIntervals(Wrapper[IntervalsView]):
    """Every method's interval for one table, made by ``load``."""

    @property
    def table(self) -> list[list[float]]:
        return [list(row) for row in self._record.table]

    @property
    def s(self) -> float:
        return self._record.s

    @property
    def intervals(self) -> pd.DataFrame:
        """A row for each method."""
        return pd.DataFrame(map(vars, self._record.intervals))

    def __repr__(self) -> str:
        return f"<TableIntervals: {len(self._record.intervals)} intervals>"

    def __str__(self) -> str:
        return as_text(intervals_page(self._record, TOLERANCE))

    def to_json(self) -> str:
        return intervals_json(self._record)
