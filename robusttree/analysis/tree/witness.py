"""A prior that puts an edge into the best tree, or out of it, by the names of columns and states."""

from dataclasses import dataclass, field
from functools import reduce

import numpy as np
import pandas as pd

from robusttree.data.labels import column_name
from robusttree.errors import check_column
from robusttree.names import Pair

Shares = dict[str, dict[str, float]]  # column, state, share


@dataclass(frozen=True)
class Witness:
    """A prior over all columns, and the best tree under it.

    The prior is a weighted sum of ``parts``; in each, the columns are independent with the given shares of their
    states. ``rival`` is the edge that takes the explained edge's place, or whose place it takes. Only the
    shares of ``columns`` matter for that edge.
    """

    parts: list[tuple[float, Shares]] = field(repr=False)
    tree: list[Pair] = field(repr=False)
    rival: Pair
    columns: list[str]
    _target: str | None = field(default=None, repr=False)

    @property
    def row(self) -> dict[str, str] | None:
        """The prior as one virtual row of weight ``s``, if it is one."""
        if len(self.parts) > 1 or any(max(shares.values()) < 1 for shares in self.parts[0][1].values()):
            return None
        return {name: max(shares, key=shares.__getitem__) for name, shares in self.parts[0][1].items()}

    def table(self, u: object, v: object) -> pd.DataFrame:
        """Return the prior's margin on two columns. Add ``s`` times this to their counts to check the witness."""
        first, second, known = column_name(u), column_name(v), self.parts[0][1]
        for name in (first, second):
            check_column(name, known, "table")
        names = [*filter(None, [self._target]), first, second]
        margin = sum(
            weight * reduce(np.multiply.outer, (np.array(list(shares[name].values())) for name in names))
            for weight, shares in self.parts
        )
        return table_frame(np.asarray(margin), {name: list(known[name]) for name in names})


def table_frame(cells: np.ndarray, states: dict[str, list[str]]) -> pd.DataFrame:
    """The last column goes across. With a target, the rows have two levels."""
    *down, across = states
    index = pd.MultiIndex.from_product([states[name] for name in down], names=down)
    rows = index if len(down) > 1 else index.get_level_values(0)
    return pd.DataFrame(cells.reshape(len(rows), -1), rows, pd.Index(states[across], name=across))
