"""The plain records that storage and the reports are given. They hold names and numbers, and no data."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cached_property
from typing import NamedTuple

from robusttree.data.columns.variable import Variable, short_titles
from robusttree.data.formats.grouped_parts import GROUP_COLUMN
from robusttree.names import short_names
from robusttree.notes import Note, note_texts
from robusttree.pairs.findings.directions import LEAST_TREND
from robusttree.tree.settings import Settings

FINDING = "finding"  # the kind of a link that tells more than how a survey was built
AMONG_SCREENED = ", among the pairs that pass the screen; --no-screen lets all compete"
_MOST_MARKED = 4


class Edge(NamedTuple):
    """A tuple, because many copies of a column give millions of undecided edges."""

    u: str
    v: str
    status: str
    reason: str
    lower: float
    upper: float
    n: float | None  # None only in a comparison that the first release stored
    gap: float
    penalty: float
    completed: bool
    confidence: float | None = None
    trend: float | None = None

    @property
    def sign(self) -> str:
        """Return + or −, if the columns are ordered and the trend is two standard errors from none."""
        if self.trend is None or self.trend**2 * (self.n or 0) < 4 or abs(self.trend) < LEAST_TREND:
            return ""
        return "+" if self.trend > 0 else "−"

    @property
    def ends(self) -> tuple[str, str]:
        return self.u, self.v

    @property
    def is_assumed(self) -> bool:
        return self.reason in ("assumed", "copy")

    @property
    def is_estimated(self) -> bool:
        """Say whether the confidence is an estimate, and not fixed by a constraint."""
        return (
            self.confidence is not None
            and self.n != 0
            and not self.is_assumed
            and self.reason not in ("forbidden", "merged copy", "no shared rows")
        )


@dataclass(frozen=True, kw_only=True)
class Finding:
    """What an edge says. The fields are the columns of ``Tree.findings``, which documents them."""

    u: str
    v: str
    confidence: float | None
    when: str
    when_state: str
    then: str
    then_state: str
    share: float
    share_otherwise: float
    sentence: str
    within: str | None = None
    same_question: bool = False
    when_states: tuple[str, ...] = ()
    then_states: tuple[str, ...] = ()
    direction: str | None = None  # None in files of earlier releases
    kind: str = FINDING
    is_thin: bool = False  # few people are behind it


@dataclass(frozen=True, kw_only=True)
class Node:
    name: str
    expected_degree: float | None
    explained: float


@dataclass(frozen=True, kw_only=True)
class ExtraLink:
    u: str
    v: str
    information: float
    given: tuple[str, ...]
    p_value: float
    n: float


@dataclass(frozen=True, kw_only=True)
class Insights:
    """What a tree means. It is the same under both prior sets, and files of early releases lack it."""

    findings: list[Finding]  # of the completed edges
    nodes: list[Node]
    extra_links: list[ExtraLink] | None  # None if they were not looked for
    extra_links_capped: bool
    forecast: int | None  # the edges that FORECAST_GROWTH times the rows would make sure


@dataclass(frozen=True, kw_only=True)
class CoveredGaps:
    """A column whose missing cells may hold anything."""

    name: str
    missing: float  # the share of its cells


@dataclass(frozen=True, kw_only=True)
class TreeView:
    variables: list[Variable]  # in file order
    edges: list[Edge]  # kept, then undecided, each strongest first; then the discarded, if they were asked for
    rows: float
    settings: Settings
    set_aside: dict[str, str]
    notes: list[Note]
    advice: str | None  # why nothing is kept, and what the missing cells cost
    copies: list[list[str]]
    deviations: list[float]  # of each kept or undecided edge's information over samples; empty without the confidence
    insights: Insights | None = None
    covered_gaps: list[CoveredGaps] = field(default_factory=list)
    people: int | None = None  # with survey weights, under which ``rows`` is what they are worth
    clustered: bool = False

    @property
    def names(self) -> list[str]:
        """The variables that edges can join: all but the target."""
        return [variable.name for variable in self.variables if variable.name != self.settings.target]

    @cached_property
    def short(self) -> dict[str, str]:
        return short_titles(self.variables, [*self.settings.adjust, *self.set_aside])

    @property
    def given_names(self) -> str:
        """The target, or the columns that are adjusted for, as a reader sees them."""
        return " and ".join(self.short[name] for name in self.settings.given)

    @property
    def notes_and_advice(self) -> list[str]:
        return note_texts(self.notes) + ([self.advice] if self.advice else [])

    @property
    def proved_over(self) -> str:
        return "under every prior" + (", whatever the missing cells held" if self.covered_gaps else "")

    @property
    def proved_among(self) -> str:
        """What follows a claim about the best tree. A pair that fails the screen could take an edge's place."""
        return "" if self.settings.significance is None else AMONG_SCREENED

    @cached_property
    def _with_gaps(self) -> set[str]:
        return {each.name for each in self.covered_gaps}

    def is_loose(self, edge: Edge) -> bool:
        """Say whether a search was to close the edge's interval, and did not."""
        is_searched = self.settings.method == "exact" and self._with_gaps.isdisjoint(edge.ends)
        return is_searched and edge.gap > self.settings.tolerance

    def having(self, *statuses: str) -> list[Edge]:
        return [edge for edge in self.edges if edge.status in statuses]

    @property
    def completed(self) -> list[Edge]:
        return [edge for edge in self.edges if edge.completed]

    @property
    def extra_links(self) -> list[ExtraLink]:
        return (self.insights and self.insights.extra_links) or []

    @property
    def degrees(self) -> Counter[str]:
        """The number of kept edges of each column."""
        return Counter(name for edge in self.having("kept") for name in edge.ends)

    def confident(self, level: float) -> list[Edge]:
        return [edge for edge in self.having("kept") if (edge.confidence or 0) >= level]

    def findings_of(self, edges: Iterable[Edge]) -> list[Finding]:
        by_ends = {(each.u, each.v): each for each in self.insights.findings} if self.insights else {}
        return [by_ends[edge.ends] for edge in edges if edge.ends in by_ends]

    @cached_property
    def _directions(self) -> dict[tuple[str, str], str]:
        return {(x.u, x.v): x.direction for x in self.findings_of(self.edges) if x.direction is not None}

    def sign_of(self, edge: Edge) -> str:
        """Return + or − if the link rises or falls steadily. A file of an earlier release has only the trend."""
        return self._directions.get(edge.ends, "") if self._directions else edge.sign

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
    notes: list[Note]


@dataclass(frozen=True, kw_only=True)
class Difference:
    """A link that differs between groups. The fields are the columns of ``Contrast.differences``."""

    u: str
    v: str
    p_value: float
    sentence: str
    column: str | None  # the end that is in several differences, under which they are told together
    kind: str = FINDING


@dataclass(frozen=True)
class GroupStrength:
    """A direct link in one group, as ``Network.arcs`` has it."""

    strength: float
    sign: int
    lower: float
    upper: float

    @property
    def symbol(self) -> str:
        return {1: "+", -1: "−"}.get(self.sign, "")

    @property
    def may_be_none(self) -> bool:
        return self.lower <= 0 <= self.upper


@dataclass(frozen=True, kw_only=True)
class DirectLink:
    u: str
    v: str
    given: tuple[str, ...]
    p_value: float | None  # of a difference; None if fewer than two groups could be compared
    groups: tuple[GroupStrength | None, ...]  # None where too few rows vary in both ends


@dataclass(frozen=True)
class Untested:
    """An edge of some group's tree that could not be compared."""

    u: str
    v: str
    why: str


@dataclass(frozen=True, kw_only=True)
class ContrastView:
    by: str
    trees: dict[str, TreeView]  # by group
    differences: list[Difference]  # the surest first
    tested: int  # pairs
    summary: str
    notes: list[Note]
    links: list[DirectLink] | None = None  # the strongest first, if the differences are those of direct links
    untested: list[Untested] | None = None  # None in files from before 0.6

    @cached_property
    def short(self) -> dict[str, str]:
        return {name: short for tree in self.trees.values() for name, short in tree.short.items()}

    @cached_property
    def surest(self) -> list[tuple[str, str]]:
        """The differences that a drawing marks. More would bury the tree."""
        return [(x.u, x.v) for x in sorted(self.differences, key=lambda each: each.kind != FINDING)[:_MOST_MARKED]]

    @property
    def difference_rows(self) -> tuple[list[str], list[dict[str, object]]]:
        """A header, and a row for each difference. That of a direct link has each group's signed strength too."""
        header, rows = [each.name for each in fields(Difference)], [dict(vars(each)) for each in self.differences]
        groups = {(link.u, link.v): link.groups for link in self.links or ()}
        for k, name in enumerate(self.trees if self.links is not None else ()):
            header += (keys := [f"{key} in {name}" for key in ("strength", "lower", "upper")])
            for row, own in ((row, groups[row["u"], row["v"]][k]) for row in rows):
                row |= zip(keys, (own.strength * (own.sign or 1), own.lower, own.upper) if own else (), strict=False)
        return header, rows

    def title_of(self, group: str) -> str:
        """A group's name says little without its column, unless it is a file's."""
        return group if self.by == GROUP_COLUMN else f"{short_names([self.by])[self.by]}: {group}"
