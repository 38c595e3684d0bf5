"""The plain data that results hand to the reports."""

from dataclasses import dataclass
from typing import Any, NamedTuple

from robusttree.data.columns.variable import Variable
from robusttree.tree.settings import Settings


class Edge(NamedTuple):
    """A tuple, because many copies of a column give millions of undecided edges."""

    u: str
    v: str
    status: str
    reason: str
    lower: float
    upper: float
    n: float
    gap: float
    penalty: float
    completed: bool
    confidence: float | None = None

    @property
    def ends(self) -> tuple[str, str]:
        return self.u, self.v


@dataclass(frozen=True, kw_only=True)
class TreeView:
    variables: list[Variable]  # in file order
    edges: list[Edge]  # kept, then undecided, each strongest first; then the discarded, if they were asked for
    rows: float
    settings: Settings
    set_aside: dict[str, str]
    notes: list[str]
    advice: str | None  # why nothing is kept

    @property
    def names(self) -> list[str]:
        return [variable.name for variable in self.variables]

    @property
    def notes_and_advice(self) -> list[str]:
        return self.notes + ([self.advice] if self.advice else [])

    def having(self, *statuses: str) -> list[Edge]:
        return [edge for edge in self.edges if edge.status in statuses]

    @property
    def completed(self) -> list[Edge]:
        return [edge for edge in self.edges if edge.completed]

    @property
    def isolated(self) -> list[str]:
        linked = {name for edge in self.having("kept", "undecided") for name in edge.ends}
        return [name for name in self.names if name not in linked]


@dataclass(frozen=True, kw_only=True)
class ComparedEdge:
    u: str
    v: str
    first_order_lower: float
    first_order_upper: float
    full_lower: float
    full_upper: float
    product_lower: float
    product_upper: float
    width_ratio: float
    gap: float
    full_status: str
    product_status: str
    confidence: float | None = None

    @property
    def differs(self) -> bool:
        return self.full_status != self.product_status


@dataclass(frozen=True)
class ComparisonView:
    full: TreeView
    product: TreeView
    edges: list[ComparedEdge]
    summary: str
    notes: list[str]


@dataclass(frozen=True)
class Listing:
    """A small table of text, which the terminal and HTML lay out in their own ways."""

    title: str
    header: tuple[str, ...]
    rows: list[tuple[Any, ...]]
    text_columns: int = 1  # at the end, aligned left
