"""The seam of a network: a search or a user's DAG gives a structure, and one fit makes a network of either."""

from dataclasses import dataclass

from robusttree.notes import Note


@dataclass(frozen=True, kw_only=True)
class WeighedArc:
    """An arc with what the rows say of it. The columns go by their index in the tables."""

    parent: int
    child: int
    given: tuple[int, ...]  # the child's other parents, as far as enough rows have them
    information: float  # in nats a row, given those
    strength: float
    sign: int
    arrow: float | None  # the confidence of its direction, which is 1 if that is assumed
    confidence: float | None = None  # of the link, if a search has drawn networks


@dataclass(frozen=True)
class NetworkStructure:
    arcs: tuple[WeighedArc, ...]  # those with the most information first
    notes: tuple[Note, ...] = ()
