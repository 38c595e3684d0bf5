"""What an effect is asked with, and what storage and the reports are given of it."""

from dataclasses import dataclass

from robusttree.dag.graph import Dag
from robusttree.notes import Note

BY_DAG, BY_TIERS, BY_LIST = "dag", "tiers", "list"
MEASUREMENT, RATING, PROBABILITY = "measurement", "rating", "probability"  # what is estimated of the outcome


@dataclass(frozen=True, kw_only=True)
class EffectQuestion:
    """The keywords of ``effect``, which documents them."""

    cause: str
    outcome: str
    dag: Dag | None
    adjust: tuple[str, ...] | None
    tiers: tuple[tuple[str, ...], ...]
    reference: object
    state: object
    level: float
    has_bands: bool  # a measured cause is compared by its bins


@dataclass(frozen=True, kw_only=True)
class EffectRow:
    """The fields are the columns of ``Effect.table``, which documents them."""

    value: str | None
    reference: str | None
    state: str | None
    estimate: float
    lower: float
    upper: float
    p_value: float
    unadjusted: float
    unadjusted_lower: float
    unadjusted_upper: float
    mean: float
    reference_mean: float
    ratio: float | None = None
    ratio_lower: float | None = None
    ratio_upper: float | None = None
    e_value: float | None = None
    e_value_of_interval: float | None = None
    n: float
    reference_n: float


@dataclass(frozen=True, kw_only=True)
class Overlap:
    """Two histograms over one range.

    For a state of the cause: its propensity against the reference, in the reference's rows and in its own. For a
    measured cause: its distance from the mean, and from what the adjusted columns predict.
    """

    value: str | None
    low: float
    high: float
    first: tuple[float, ...]  # the share of the rows in each bin
    second: tuple[float, ...]


@dataclass(frozen=True, kw_only=True)
class EffectView:
    cause: str
    outcome: str
    adjusted_for: list[str]
    chosen_by: str
    scale: str
    level: float
    rows: float
    sentence: str
    comparisons: list[EffectRow]
    overlaps: list[Overlap]  # empty if nothing is adjusted for
    warnings: list[str]
    notes: list[str]


@dataclass(frozen=True)
class EstimatedEffect:
    """The record that an ``Effect`` wraps."""

    view: EffectView
    notes: list[Note]  # the view's, with their kinds
    paths: tuple[str, ...] = ()
