"""The seam of a network: a search or a user's DAG gives a structure, and one fit makes a network of either."""

from dataclasses import dataclass

from robusttree.adjusted.strengths import Strength
from robusttree.dag.graph import Dag
from robusttree.notes import Note

MOST_MISSING, WEAKEST_MISSING = 10, 0.05  # links that a check names, and their strength


@dataclass(frozen=True, kw_only=True)
class WeighedArc:
    """An arc with what the rows say of it. The columns go by their index in the tables."""

    parent: int
    child: int
    given: tuple[int, ...]  # the child's other parents, as far as enough rows have them
    information: float  # in nats a row, given those
    strength: Strength
    held: tuple[int, ...]  # the columns that the strength is given
    arrow: float | None  # the confidence of its direction, which is 1 if that is assumed
    confidence: float | None = None  # of the link, if a search has drawn networks
    p_value: float | None = None  # if it is assumed. A search chose its links, so a test of them would mislead


@dataclass(frozen=True)
class Check:
    """The fields are the columns of ``Network.checks``, which documents them."""

    u: str
    v: str
    given: tuple[str, ...]
    strength: float
    p_value: float
    contradicted: bool


@dataclass(frozen=True)
class MissingLink:
    """The fields are the columns of ``Network.missing_links``, which documents them."""

    u: str
    v: str
    strength: float
    sign: int
    p_value: float


@dataclass(frozen=True, kw_only=True)
class DagCheck:
    """What the data says of the independences that a user's DAG implies."""

    checks: tuple[Check, ...]  # the surest contradictions first
    missing_links: tuple[MissingLink, ...]
    left: int  # independences that are still contradicted with those links
    untestable: int  # too few rows have their columns, or the given ones determine an end
    left_out: int  # past the limit on the work
    inseparable: int  # pairs with no arc that hidden nodes join, so that nothing is implied
    unseen: tuple[float, float] | None  # the strength that a link needs to be found: typically, and at most

    @property
    def contradicted(self) -> list[Check]:
        return [check for check in self.checks if check.contradicted]


@dataclass(frozen=True)
class NetworkStructure:
    arcs: tuple[WeighedArc, ...]  # those with the most information first
    notes: tuple[Note, ...] = ()
    dag: Dag | None = None  # as the user gave it, with any hidden nodes
    check: DagCheck | None = None
