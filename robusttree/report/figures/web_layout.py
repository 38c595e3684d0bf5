"""A layout of any graph of boxes, in inches: linked boxes lie near each other, and no two overlap."""

import itertools
import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_array
from scipy.sparse.csgraph import connected_components, shortest_path

from robusttree.arrays import Array, reciprocal
from robusttree.report.figures.layout import Box, Layout, Size, extent_of, with_isolated

_GAP = np.array([0.3, 0.24])  # between two boxes, at least
_LINK = np.array([0.5, 0.5])  # beside the boxes' own size, in a typical link
_LONGEST_LINK = 2.5  # of the weakest links, in typical ones
_WITHIN_A_GROUP, _BETWEEN_GROUPS = 0.8, 0.9  # a power of the steps between two columns, and steps that are added
_BETWEEN_TIERS = 0.9  # typical links
_LEAST_SPAN = 3.0  # of given positions
_STEPS = 300
_LARGE_TIER, _ACROSS_TIERS = 8, 0.1  # boxes, too many for a row; and the weight of its distances to other tiers


def web_layout(
    sizes: Mapping[str, Size], links: Sequence[tuple[str, str]], groups: Mapping[str, int], tiers: Mapping[str, int]
) -> Layout:
    """The ``links`` that matter most come first, and are the shortest. The more there are, the more room they get.

    Groups lie together, and tiers run down the page.
    """
    names = sorted({name for link in links for name in link})
    index, extents = {name: k for k, name in enumerate(names)}, np.array([sizes[name] for name in names])
    ends = np.array([[index[name] for name in link] for link in links], np.int32).reshape(-1, 2)
    lengths = np.clip(np.arange(len(ends)) / max(len(names), 1), 0.8, _LONGEST_LINK) + 0.2
    group, tier = np.array([groups[x] for x in names]), np.array([tiers.get(x, -1) for x in names])
    graph, parts = csr_array((lengths, ends.T), shape=(len(names),) * 2), []
    crowding = float(np.clip(len(ends) / max(len(names), 1), 1, 3)) ** 0.6
    if links:
        steps, (count, part) = shortest_path(graph, directed=False), connected_components(graph, directed=False)
        steps = np.where(group[:, None] == group, steps**_WITHIN_A_GROUP, steps + _BETWEEN_GROUPS)
        if len(set(tier[tier >= 0])) > 1:  # the parts must then share their rows
            steps, count, part = np.minimum(steps, steps[np.isfinite(steps)].max() + 1), 1, 0 * part
        for own in sorted((np.flatnonzero(part == k) for k in range(count)), key=len, reverse=True):
            places = _by_stress(steps[np.ix_(own, own)], tier[own]) * (extents[own].mean(axis=0) + _LINK * crowding)
            places = _apart(places, extents[own] + _GAP * crowding, tier[own])
            places -= (places - extents[own] / 2).min(axis=0)
            parts.append(
                {names[k]: Box(x, y, *sizes[names[k]]) for k, (x, y) in zip(own, places.tolist(), strict=True)}
            )
    boxes, isolated_top = with_isolated(
        _in_rows(parts), {x: size for x, size in sizes.items() if x not in index}, 0.16, None
    )
    width, height = extent_of(boxes)
    return Layout(boxes, {}, list(boxes), "web", {}, width, height, isolated_top)


def layout_at(sizes: Mapping[str, Size], positions: Mapping[str, tuple[float, float]]) -> Layout:
    """Keep the given positions, at the least scale that parts the boxes. Those that nearly meet are pushed apart."""
    extents, places = np.array(list(sizes.values())), np.array([positions[name] for name in sizes])
    places = (places - places.min(axis=0)) / max(np.ptp(places, axis=0).max(), 1e-300)
    needed = (extents[:, None] + extents) / 2 + 1.5 * _GAP
    scales = (needed / np.abs(places[:, None] - places).clip(1e-9)).min(axis=-1)[~np.eye(len(places), dtype=bool)]
    places *= np.clip(scales.max(), _LEAST_SPAN, _LEAST_SPAN * math.sqrt(len(places)))
    places = _apart(places, extents + _GAP, np.full(len(places), -1))
    places -= (places - extents / 2).min(axis=0)
    boxes = {name: Box(x, y, *sizes[name]) for name, (x, y) in zip(sizes, places.tolist(), strict=True)}
    return Layout(boxes, {}, list(boxes), "web", {}, *extent_of(boxes), None)


def _by_stress(steps: Array, tier: Array) -> Array:
    """Make distances like the steps between the nodes, by stress majorisation from classical scaling."""
    squares = steps**2 - (steps**2).mean(axis=0)
    values, vectors = np.linalg.eigh(squares.mean(axis=1, keepdims=True) - squares)
    places = vectors[:, -2:] * np.sqrt(np.maximum(values[-2:], 0) / 2)  # the longer way runs down the page
    places += np.random.default_rng(0).normal(0, 0.02, places.shape)
    weights = reciprocal(steps**2)
    is_large = np.isin(tier, _large_tiers(tier))
    weights *= np.where((is_large[:, None] | is_large) & (tier[:, None] != tier), _ACROSS_TIERS, 1)
    inverse = np.linalg.pinv(np.diag(weights.sum(axis=1)) - weights, hermitian=True)
    for _ in range(_STEPS):
        pulls = weights * steps * reciprocal(np.hypot(*(places.T[:, :, None] - places.T[:, None])))
        places = inverse @ (pulls.sum(axis=1, keepdims=True) * places - pulls @ places)
        _keep_tiers_in_order(places[:, 1], tier, _BETWEEN_TIERS)
    return places


def _large_tiers(tier: Array) -> Array:
    return np.flatnonzero(np.bincount(tier[tier >= 0]) > _LARGE_TIER)


def _keep_tiers_in_order(heights: Array, tier: Array, gap: float) -> None:
    """Move what is out of order to its side of a line between each two tiers. -1 is no tier.

    That would flatten a large tier into one row. So beside such a one, each tier moves as a whole.
    """
    if len(_large_tiers(tier)):
        for later in np.unique(tier[tier >= 0])[1:]:
            above = heights[(tier >= 0) & (tier < later)].max()
            heights[tier == later] += max(above + gap - heights[tier == later].min(), 0)
        return
    lowest = -np.inf
    for later in np.unique(tier[tier >= 0])[1:]:
        above, below = (tier >= 0) & (tier < later), tier >= later
        middle = (np.quantile(heights[above], 0.75) + np.quantile(heights[below], 0.25)) / 2
        lowest = max(middle, lowest + gap)
        heights[above] = np.minimum(heights[above], lowest - gap / 2)
        heights[below] = np.maximum(heights[below], lowest + gap / 2)


def _apart(places: Array, extents: Array, tier: Array) -> Array:
    """Push boxes apart the shorter way. Where that does not settle, all spread out."""
    needed = (extents[:, None] + extents) / 2
    for step in itertools.count(1):
        _keep_tiers_in_order(places[:, 1], tier, float(extents[:, 1].max()))
        offsets = places[:, None] - places
        overlaps = needed - np.abs(offsets)
        meet = (overlaps > 0).all(axis=-1) & ~np.eye(len(places), dtype=bool)
        if not meet.any():
            break
        shorter = (overlaps / needed).argmin(axis=-1)[..., None] == np.arange(2)
        places = places + (0.4 * (overlaps + 0.02) * np.sign(offsets) * shorter * meet[..., None]).sum(axis=1)
        places[:, 0] += 1e-3 * np.arange(len(places)) * meet.any(axis=1)  # in case two have the same place
        places *= 1.03 if step % 5 == 0 else 1
    return places


def _in_rows(parts: list[dict[str, Box]]) -> dict[str, Box]:
    """Put the unconnected parts side by side, row after row."""
    extents = list(map(extent_of, parts))
    room = max([width for width, _ in extents] + [math.sqrt(1.5 * sum((w + 0.4) * (h + 0.3) for w, h in extents)), 5.0])
    boxes, left, top, bottom = dict[str, Box](), 0.0, 0.0, 0.0
    for part, (width, height) in zip(parts, extents, strict=True):
        if left and left + width > room:
            left, top = 0.0, bottom + 0.3
        boxes |= {name: replace(box, x=box.x + left, y=box.y + top) for name, box in part.items()}
        left, bottom = left + width + 0.4, max(bottom, top + height)
    return boxes
