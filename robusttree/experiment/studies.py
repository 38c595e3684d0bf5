"""What each study measures on one sample."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from robusttree import defaults, idm
from robusttree.arrays import Array
from robusttree.experiment import calibration, classification
from robusttree.experiment.learners import Learners, build_verdicts
from robusttree.experiment.simulations import Sample
from robusttree.experiment.sources import Source
from robusttree.tree.settings import Settings

Measured = Iterator[tuple[int, str, dict[str, float]]]  # the index of a grid point, a learner, and its measures

_FINE_TOLERANCE = 1e-10  # the first-order excess falls to 1e-8 at 10,000 rows
_SAME_WITHIN = 4 * defaults.TOLERANCE  # two widths, each with two ends


@dataclass(frozen=True)
class Study:
    measure: Callable[[Sample, Sequence[Settings], Sequence[str], np.random.Generator], Measured]
    grid: tuple[str, ...]
    sources: tuple[str, ...]
    has_learners: bool = False  # that a config can choose
    draw: Callable[[Source, int, np.random.Generator, np.random.Generator], Sample] = Source.sample


def _edge_counts(
    sample: Sample, points: Sequence[Settings], names: Sequence[str], rng: np.random.Generator
) -> Iterator[tuple[int, str, int, int]]:
    learners = Learners(sample.counts(), rng)
    for k, settings in enumerate(points):
        for name in names:
            edges = learners.edges(name, settings)
            yield k, name, len(edges & sample.truth), len(edges - sample.truth)


def recovery(sample: Sample, points: Sequence[Settings], names: Sequence[str], rng: np.random.Generator) -> Measured:
    for k, name, right, wrong in _edge_counts(sample, points, names, rng):
        yield k, name, {"true_edges": right, "false_edges": wrong, "any_false_edge": wrong > 0}


def stability(sample: Sample, points: Sequence[Settings], names: Sequence[str], rng: np.random.Generator) -> Measured:
    for k, name, right, wrong in _edge_counts(sample, points, names, rng):
        confirmed = {"share_confirmed": right / (right + wrong)} if right + wrong else {}
        yield k, name, {"confirmed_edges": right, "other_edges": wrong, **confirmed}


def calibration_measures(
    sample: Sample, points: Sequence[Settings], names: Sequence[str], rng: np.random.Generator
) -> Measured:
    return ((0, name, measures) for name, measures in calibration.measures(sample, rng))


def _one_table(sample: Sample, rng: np.random.Generator) -> Array:
    """Return the table of a random edge of the reference tree, or of a random pair if it has none."""
    pairs = sorted(map(sorted, sample.truth)) or [rng.choice(sample.frame.columns, 2, replace=False).tolist()]
    u, v = (sample.frame[name].cat for name in pairs[rng.integers(len(pairs))])
    table, known = np.zeros((max(len(u.categories), 1), max(len(v.categories), 1))), (u.codes >= 0) & (v.codes >= 0)
    np.add.at(table, (u.codes[known], v.codes[known]), 1)
    return table


def _width(found: idm.Interval) -> float:
    return found.upper - found.lower


def paper(sample: Sample, points: Sequence[Settings], names: Sequence[str], rng: np.random.Generator) -> Measured:
    table = _one_table(sample, rng)
    for k, settings in enumerate(points):
        s, margin = settings.s, table.sum(axis=1)
        exact = _width(idm.mutual_information_interval(table, s, prior=settings.prior, tolerance=_FINE_TOLERANCE))
        first_order, crude = (_width(idm.mutual_information_interval(table, s, method=m)) for m in defaults.METHODS[1:])
        entropy, first_order_entropy = (_width(idm.entropy_interval(margin, s, method=m)) for m in defaults.METHODS[:2])
        measures = {
            "information_width": exact,
            "information_first_order_excess": first_order - exact,
            "information_crude_excess": crude - exact,
            "entropy_width": entropy,
            "entropy_first_order_excess": first_order_entropy - entropy,
        }
        yield k, "", measures


def _width_ratios(table: Array, s: float) -> dict[str, float]:
    full, product = (idm.mutual_information_interval(table, s, prior=prior) for prior in defaults.PRIORS)
    first_order, crude = (idm.mutual_information_interval(table, s, method=m) for m in defaults.METHODS[1:])
    if not _width(full):
        return {}
    return {
        "product_over_full": _width(product) / _width(full),
        "coincide": _width(full) - _width(product) <= _SAME_WITHIN,
        "first_order_over_full": _width(first_order) / _width(full),
        "crude_over_full": _width(crude) / _width(full),
        "closed": max(full.gap, product.gap) <= defaults.TOLERANCE,
    }


def full_vs_product(
    sample: Sample, points: Sequence[Settings], names: Sequence[str], rng: np.random.Generator
) -> Measured:
    table, counts = _one_table(sample, rng), sample.counts()
    ratios = cache(lambda s: _width_ratios(table, s))
    for k, settings in enumerate(points):
        changed = kept_full = kept_product = 0
        if len(counts.names) >= 2:
            full, product = (build_verdicts(counts, replace(settings, prior=prior)) for prior in defaults.PRIORS)
            changed = int((full.having("undecided") != product.having("undecided")).sum())
            kept_full, kept_product = (int(each.having("kept").sum()) for each in (full, product))
        counted = {"any_verdict_changed": changed > 0, "verdicts_changed": changed}
        yield k, "", ratios(settings.s) | counted | {"kept_full": kept_full, "kept_product": kept_product}


_ALL_KEYS = ("rows", "s", "prior", "method", "significance", "penalty", "credibility")
_ALL_SOURCES = ("random-trees", "csv", "bif")
STUDIES = {
    "recovery": Study(recovery, _ALL_KEYS, ("random-trees", "bif"), has_learners=True),
    "stability": Study(stability, _ALL_KEYS, ("csv",), has_learners=True),
    "calibration": Study(calibration_measures, ("rows",), (*_ALL_SOURCES, "random-networks"), draw=Source.resample),
    "classification": Study(
        classification.measures, ("rows", "s", "significance", "penalty"), ("csv",), draw=Source.split
    ),
    "paper": Study(paper, ("rows", "s", "prior"), _ALL_SOURCES),
    "full-vs-product": Study(full_vs_product, ("rows", "s", "significance", "penalty", "credibility"), _ALL_SOURCES),
}
