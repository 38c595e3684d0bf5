"""The rows of an effect's table, how far the groups overlap, and the reasons to doubt the estimates."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import product

import numpy as np

from robusttree.adjusted.columns import Sample, Variate
from robusttree.adjusted.design import Design
from robusttree.adjusted.effects import NOTHING_LEFT, Estimates, means_in_arms, slopes
from robusttree.analysis.effects.ends import Outcome
from robusttree.analysis.effects.records import PROBABILITY, EffectRow, Overlap
from robusttree.arrays import Array, Floats
from robusttree.errors import InputError, listed, quoted
from robusttree.notes import Note

_BINS = 21  # odd, so that an even chance lies within one
_HARDLY, _HARDLY_AS_OFTEN = 0.04, 0.125  # a propensity; and that as a share of the state's own share
_MANY_ROWS = 0.05  # as a share of all
_FEW_PEOPLE, _FEW_EVENTS = 20, 10
_LITTLE_LEFT = 0.2  # of a measured cause's variance
_BENDS = 0.01  # a p-value


@dataclass(frozen=True, eq=False)
class Problem:
    """All rows have the cause and the outcome."""

    cause: str
    samples: Sequence[Sample]  # of the adjusted columns, one for each fit
    is_filled: bool
    outcome: Outcome
    level: float

    @property
    def design(self) -> Design:
        return self.samples[0].design

    @property
    def unadjusted(self) -> list[Sample]:
        return [Sample([], self.design)]


@dataclass(frozen=True)
class Compared:
    rows: list[EffectRow]
    overlaps: list[Overlap]
    notes: list[Note]


def _figures(adjusted: Estimates, plain: Estimates, factors: Floats, level: float) -> dict[str, float]:
    (value, error), (unadjusted, its_error) = adjusted.combined(factors), plain.combined(factors)
    return {
        "estimate": value,
        "lower": value - error.margin(level),
        "upper": value + error.margin(level),
        "p_value": error.p_value(value),
        "unadjusted": unadjusted,
        "unadjusted_lower": unadjusted - its_error.margin(level),
        "unadjusted_upper": unadjusted + its_error.margin(level),
    }


def _e_value(ratio: float) -> float:
    """VanderWeele and Ding, Annals of Internal Medicine 167, 2017."""
    ratio = max(ratio, 1 / ratio)
    return ratio + math.sqrt(ratio * (ratio - 1))


def _with_ratio(row: EffectRow, lower: float, upper: float) -> EffectRow:
    """The bounds are those of the ratio of the two probabilities."""
    ratio = row.mean / row.reference_mean
    nearest = lower if lower > 1 else upper if upper < 1 else 1.0
    return replace(
        row,
        ratio=ratio,
        ratio_lower=lower,
        ratio_upper=upper,
        e_value=_e_value(ratio),
        e_value_of_interval=_e_value(nearest),
    )


def _histograms(value: str | None, span: tuple[float, float], *parts: tuple[Floats, Floats]) -> Overlap:
    """Each part has some rows' values and their weights."""
    first, second = (
        np.histogram(x.clip(*span), _BINS, span, weights=w / w.sum())[0].round(4).tolist() for x, w in parts
    )
    return Overlap(value=value, low=span[0], high=span[1], first=tuple(first), second=tuple(second))


def compare_states(problem: Problem, arms: Array, labels: Sequence[str]) -> Compared:
    """``arms`` has each row's place among the labels, of which the first is the reference."""
    design, outcome, responses = problem.design, problem.outcome, problem.outcome.responses
    adjusted, propensities = means_in_arms(problem.samples, arms, responses, problem.is_filled)
    plain, means = means_in_arms(problem.unadjusted, arms, responses, False)[0], adjusted.values.mean(axis=0)
    people, rows, unit = np.bincount(arms, design.copies), [], np.eye(len(means))
    events = np.array([np.bincount(arms, design.copies * own) for own in responses.T])
    for arm, (k, state) in product(range(1, len(labels)), enumerate(outcome.states)):
        own = arm * len(outcome.states) + k
        row = EffectRow(
            value=labels[arm],
            reference=labels[0],
            state=state,
            **_figures(adjusted, plain, unit[own] - unit[k], problem.level),
            mean=float(means[own]),
            reference_mean=float(means[k]),
            n=float(people[arm]),
            reference_n=float(people[0]),
        )
        if outcome.scale == PROBABILITY and min(means[[own, k]]) > 1e-9 and events[k, [0, arm]].all():
            margin = adjusted.combined(unit[own] / means[own] - unit[k] / means[k])[1].margin(problem.level)
            row = _with_ratio(row, *(row.mean / row.reference_mean * math.exp(x * min(margin, 30)) for x in (-1, 1)))
        rows.append(row)
    overlaps, notes = [], list(_too_few(problem, arms, labels, events))
    if problem.samples[0].variates:
        for arm in range(1, len(labels)):
            against = propensities[:, arm] / propensities[:, [0, arm]].sum(axis=1)
            parts = ((against[arms == x], design.weights[arms == x]) for x in (0, arm))
            overlaps.append(_histograms(labels[arm], (0.0, 1.0), *parts))
        notes += _no_overlap(problem, arms, labels, propensities)
    return Compared(rows, overlaps, notes)


def _no_overlap(problem: Problem, arms: Array, labels: Sequence[str], propensities: Array) -> Iterator[Note]:
    shares = problem.design.shares
    lacking = shares @ (propensities < np.minimum(_HARDLY, _HARDLY_AS_OFTEN * np.bincount(arms, shares)))
    if lacking.max() >= _MANY_ROWS:
        worst, *others = (arm for arm in np.argsort(-lacking, kind="stable") if lacking[arm] >= _MANY_ROWS)
        likewise = f" Likewise for {listed([labels[arm] for arm in others], 4)}." if others else ""
        yield Note(
            "doubt",
            f"The groups hardly overlap. About {lacking[worst]:.0%} of the rows are of a kind, by the adjusted "
            f"columns, that almost never has {quoted(labels[worst])} in {quoted(problem.cause)}.{likewise} For "
            "those rows the effect is a guess, so the interval may be too narrow.",
        )


def _too_few(problem: Problem, arms: Array, labels: Sequence[str], events: Array) -> Iterator[Note]:
    design, outcome = problem.design, problem.outcome
    rough = "so the interval is rough."
    if few := [label for arm, label in enumerate(labels) if design.of(arms == arm).worth < _FEW_PEOPLE]:
        yield Note(
            "doubt", f"The rows with {listed(few)} in {quoted(problem.cause)} are worth under {_FEW_PEOPLE}, {rough}"
        )
    elif (
        outcome.scale == PROBABILITY
        and np.minimum(events, np.bincount(arms, design.copies) - events).min() < _FEW_EVENTS
    ):
        yield Note(
            "doubt", f"In one of the groups, an answer of the outcome has fewer than {_FEW_EVENTS} rows, {rough}"
        )


def compare_by_unit(problem: Problem, cause: Variate) -> Compared:
    """A ratio is that of the probability if every row had one unit more, to the probability as it is."""
    assert cause.values is not None
    design, outcome, name = problem.design, problem.outcome, quoted(problem.cause)
    found, plain = (
        slopes(x, cause, outcome.responses, problem.is_filled) for x in (problem.samples, problem.unadjusted)
    )
    share = float(design.shares @ found.left**2 / (design.shares @ plain.left**2))
    if share < NOTHING_LEFT:
        raise InputError(f"The adjusted columns determine {name}, so no rows that agree on those differ in it.")
    rows, notes = [], []
    for state, unit, mean in zip(
        outcome.states, np.eye(len(outcome.states)), design.shares @ outcome.responses, strict=True
    ):
        figures = _figures(found.estimates, plain.estimates, unit, problem.level)
        own = {"mean": float(mean) + figures["estimate"], "reference_mean": float(mean)}
        row = EffectRow(
            value=None, reference=None, state=state, **figures, **own, n=design.people, reference_n=design.people
        )
        has_ratio = outcome.scale == PROBABILITY and mean + row.lower > 0 and mean + row.upper <= 1
        rows.append(_with_ratio(row, 1 + row.lower / float(mean), 1 + row.upper / float(mean)) if has_ratio else row)
    if share < _LITTLE_LEFT:
        text = (
            f"Low and high values of {name} hardly overlap among rows that agree on the adjusted columns, which "
            f"explain {min(1 - share, 0.99):.0%} of its variance. The estimate rests on what is left, so a little "
            "hidden confounding would move it far."
        )
        notes.append(Note("doubt", text))
    if design.worth < 2 * _FEW_PEOPLE:
        notes.append(Note("doubt", f"The rows are worth under {2 * _FEW_PEOPLE}, so the interval is rough."))
    if found.bend < _BENDS:
        text = f"The curve bends: one unit of {name} does more at some values than at others. This is an average."
        notes.append(Note("bend", f"{text} To compare its bands, pass", (problem.cause,), "--bins 4", "."))
    reach = float(np.quantile(np.abs(plain.left), 0.99))
    overlap = _histograms(None, (-reach, reach), (plain.left, design.weights), (found.left, design.weights))
    return Compared(rows, [overlap] if problem.samples[0].variates and reach else [], notes)
