"""The result of ``count``."""

import numpy as np
import pandas as pd

from robusttree.analysis.named_columns import places_of_states, with_columns
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.sums import sum_counts
from robusttree.data.labels import column_name
from robusttree.errors import listed, plural
from robusttree.notes import note_texts
from robusttree.results.wrapper import Wrapper, record_of


class Counts(Wrapper[CountRecord]):
    """The contingency tables of all pairs of columns, made by ``count``. Counts of separate rows add up with ``+``."""

    @property
    def rows(self) -> float:
        """The number of rows, or the sum of their weights."""
        return self._record.rows

    @property
    def variables(self) -> list[str]:
        """The names of the usable columns, in file order."""
        return self._record.names

    @property
    def set_aside(self) -> dict[str, str]:
        """The columns that are not used, each with the reason."""
        return self._record.set_aside

    @property
    def bins(self) -> dict[str, list[float]]:
        """The inner edges of each binned column. Pass them to ``count`` to cut other rows alike."""
        return {variable.name: list(variable.bins) for variable in self._record.variables if variable.bins}

    @property
    def notes(self) -> list[str]:
        """What reading did to the data, and the options that change it."""
        return note_texts(self._record.notes)

    def states(self, column: object) -> list[str]:
        """Return a column's possible answers, or its bins, in the order of its tables."""
        return list(places_of_states(with_columns(self._record, [column]), column, "states"))

    def table(self, u: object, v: object) -> pd.DataFrame:
        """Return the counts of two columns, over the rows in which both are known.

        >>> import robusttree as rt
        >>> rt.count("datasets/penguins.csv").table("sex", "island")
        island  Biscoe  Dream  Torgersen
        sex
        female      80     61         24
        male        83     62         23
        """
        record = with_columns(self._record, [u, v])
        down, across = (places_of_states(record, name, "table") for name in (u, v))
        counts = record.joint[np.ix_(list(down.values()), list(across.values()))]
        index, columns = pd.Index(list(down), name=column_name(u)), pd.Index(list(across), name=column_name(v))
        return pd.DataFrame(counts.astype(np.int64) if counts.dtype.kind == "i" else counts, index, columns)

    def __repr__(self) -> str:
        aside = f", {len(self.set_aside):,} set aside" if self.set_aside else ""
        return f"<Counts: {plural(self.rows, 'row')}, {plural(len(self.variables), 'variable')}{aside}>"

    def _repr_html_(self) -> str:
        rows = [(variable.name, listed(variable.states)) for variable in self._record.usable]
        rows += [(name, f"set aside: {reason}") for name, reason in self.set_aside.items()]
        table = pd.DataFrame(rows, columns=["column", "states"]).to_html(index=False, max_rows=40, escape=True)
        return f'<div class="tex2jax_ignore mathjax_ignore"><p>{plural(self.rows, "row")}</p>{table}</div>'

    def __radd__(self, other: object) -> "Counts":
        """Let ``sum`` start from 0."""
        return self if isinstance(other, int) and other == 0 else NotImplemented

    def __add__(self, other: "Counts") -> "Counts":
        return Counts(sum_counts(self._record, record_of(other))) if isinstance(other, Counts) else NotImplemented
