"""Exact searches on behalf of the builder: each is run once, and together they have a limit."""

import math
from collections.abc import Callable
from copy import copy

from robusttree import defaults
from robusttree.arrays import Array
from robusttree.data.counting.tables import PairTables
from robusttree.idm.search import Goal, Minimum
from robusttree.tree.settings import Settings
from robusttree.tree.verdicts.measure import measure_of

_SEARCH_PRICE = 200  # in nodes: what a search costs before its first node
_MOST_CELLS_SEARCHED_OUT = 64
_CELLS_IN_FULL = 100  # of a table whose interval gets the whole budget; a larger one's nodes cost more, and gain less
_PATIENCE = 1600  # the share of its budget after which a search has to show that it gains
_EDGES_A_NODE = 500  # a pass over this many edges takes about as long as a node


class Searches:
    """Remembers results by table, so copies of a column cost nothing more.

    ``allowance`` is the work that one stage of the builder may still do. It counts nodes, so results repeat.
    """

    def __init__(self, settings: Settings, tables: PairTables) -> None:
        self._settings, self._measure = settings, measure_of(tables)
        self._found: dict[tuple[object, ...], Minimum] = {}
        self._per_stage = max(settings.budget, defaults.BUDGET) * (25 + len(tables.variables) / 20)
        self.allowance, self._cells_in_full = self._per_stage, math.inf

    def start_stage(self) -> None:
        self.allowance = self._per_stage

    def after_the_verdicts(self) -> "Searches":
        """Return searches that give up sooner on large tables. They only narrow intervals, which stay outer bounds."""
        other = copy(self)
        other._cells_in_full = _CELLS_IN_FULL  # noqa: SLF001
        return other

    def pay_for_pass(self, edges: int) -> None:
        self.allowance -= 5 + edges / _EDGES_A_NODE

    def least(self, table: Array, prior: str) -> Minimum:
        return self._once(self._measure.least_information, (table,), prior, self._goal_for(table))

    def greatest(self, table: Array, prior: str) -> Minimum:
        """Return the minimum of minus the information."""
        return self._once(self._measure.greatest_information, (table,), prior, self._goal_for(table))

    def _goal_for(self, table: Array) -> Goal:
        """With many classes, most intervals would never close, however long the search."""
        is_large = table.ndim == 3 and table.size > _MOST_CELLS_SEARCHED_OUT
        budget = self._settings.budget
        nodes = round(budget * min(self._cells_in_full / table.size, 1) ** 2) if table.ndim == 2 else budget
        return Goal(self._settings.tolerance, nodes, patience=budget // _PATIENCE if is_large else None)

    def lead(self, first: Array, second: Array, prior: str, threshold: float | None) -> Minimum:
        # There are many more comparisons than intervals, and few of them come close.
        goal = Goal(self._settings.tolerance, self._settings.budget // 10, threshold)
        return self._once(self._measure.least_lead, (first, second), prior, goal)

    def _once(self, search: Callable[..., Minimum], tables: tuple[Array, ...], prior: str, goal: Goal) -> Minimum:
        key = (search, prior, goal, *((table.shape, table.tobytes()) for table in tables))
        if key not in self._found:
            self._found[key] = found = search(*tables, self._settings.s, prior, goal)
            self.allowance -= found.nodes + (_SEARCH_PRICE if found.nodes else 20)
        return self._found[key]
