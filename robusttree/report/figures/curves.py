"""The course of each edge through a layout, as a line of points."""

from collections.abc import Sequence
from itertools import product

import numpy as np

from robusttree.analysis.views import Edge, ExtraLink
from robusttree.arrays import Array
from robusttree.names import Pair
from robusttree.report.figures.layout import LANE, Layout

_ALONG = np.linspace(0, 1, 41)[:, None]
_OFFSETS = [0.0, *(sign * offset for offset in (0.07, 0.15, 0.25, 0.4, 0.6, 0.9) for sign in (1, -1))]
# Sideways offsets of an arc's two control points, the flattest and most even first.
_BENDS = np.array(sorted(product(_OFFSETS, repeat=2), key=lambda b: abs(b[0]) + abs(b[1]) + abs(b[0] - b[1])))
SIGN_BEFORE_CHILD = 0.17  # inches; further back, the branches of one parent run together
_MOST_ROUTED = 150  # arcs that go round the boxes, which takes time


def curves(
    layout: Layout, edges: Sequence[Edge], links: Sequence[ExtraLink], *, avoid: bool = True
) -> dict[Pair, Array]:
    """The completed edges are branches, and all else arcs."""
    found = {edge.ends: _branch(layout, edge) for edge in edges if edge.completed}
    boxes = np.array([(box.x, box.y, box.width, box.height) for box in layout.boxes.values()])
    arcs = dict.fromkeys([*(edge.ends for edge in edges if not edge.completed), *((link.u, link.v) for link in links)])
    for k, ends in enumerate(arcs):
        others = [name not in ends for name in layout.boxes]
        found[ends] = _arc(layout, ends, boxes[others] if avoid and k < _MOST_ROUTED else boxes[:0])
    return found


def links_between_boxes(layout: Layout, links: Sequence[Pair], *, are_bent: bool = False) -> dict[Pair, Array]:
    """Return courses that go round other boxes, and end at the rims of their own. Bent ones clear a straight arc."""
    boxes, found = np.array([(box.x, box.y, box.width, box.height) for box in layout.boxes.values()]), {}
    for k, ends in enumerate(links):
        others = boxes[[name not in ends for name in layout.boxes]]
        straight = not len(others) or k >= 4 * _MOST_ROUTED
        centres = np.array([[layout.boxes[name].x, layout.boxes[name].y] for name in ends])
        course = (
            _arc(layout, ends, others[:0], 0.3) if are_bent else centres if straight else _arc(layout, ends, others)
        )
        along = np.linspace(0, len(course) - 1, 400)
        points = np.transpose([np.interp(along, np.arange(len(course)), axis) for axis in course.T])
        for centre, box in zip(centres, (layout.boxes[name] for name in ends), strict=True):
            points = points[(np.abs(points - centre) > [box.width / 2 + 0.01, box.height / 2 + 0.01]).any(axis=1)]
        found[ends] = points[np.linspace(0, len(points) - 1, 20).round().astype(int)]
    return found


def arrowhead(course: Array, length: float = 0.13) -> Array:
    """Return the corners of an arrow's head at the end of a course."""
    back = course[np.abs(np.hypot(*(course[:-1] - course[-1]).T) - length).argmin()] - course[-1]
    back *= length / np.hypot(*back)
    return course[-1] + np.array([[0, 0], back + 0.4 * back[::-1] * [1, -1], back - 0.4 * back[::-1] * [1, -1]])


def place_of_mark(course: Array, most_before_end: float = np.inf) -> Array:
    """Return the point halfway along a course, or one nearer to its end."""
    lengths = np.append(0, np.hypot(*np.diff(course, axis=0).T).cumsum())
    along = max(lengths[-1] / 2, lengths[-1] - most_before_end)
    return np.array([np.interp(along, lengths, axis) for axis in course.T])


def _branch(layout: Layout, edge: Edge) -> Array:
    """From the parent's far side to the child's near side."""
    above, below = edge.ends if layout.parents.get(edge.v) == edge.u else edge.ends[::-1]
    parent, child = layout.boxes[above], layout.boxes[below]
    if layout.direction == "outline":
        # Each child has a lane of its own, and later children run outside the earlier ones.
        x = parent.x - parent.width / 2 + LANE * layout.lanes[below]
        end = np.array([child.x - child.width / 2, child.y])
        corner = np.array([x, child.y])
        return np.vstack([[x, parent.y + parent.height / 2], _bezier(corner - [0, 0.1], corner, corner, end)[::4]])
    forward = np.array([1, 0] if layout.direction == "right" else [0, 1])
    start = np.array([parent.x, parent.y]) + forward * [parent.width, parent.height] / 2
    end = np.array([child.x, child.y]) - forward * [child.width, child.height] / 2
    pull = forward * (end - start) * 0.4
    return _bezier(start, start + pull, end - pull, end)


def _bezier(start: Array, first: Array, second: Array, end: Array) -> Array:
    t = _ALONG
    return (1 - t) ** 3 * start + 3 * (1 - t) ** 2 * t * first + 3 * (1 - t) * t**2 * second + t**3 * end


def _arc(layout: Layout, ends: Pair, others: Array, bend: float = 0.15) -> Array:
    """The flattest arc that passes under the fewest other boxes, where it would seem to end."""
    start, end = (np.array([layout.boxes[name].x, layout.boxes[name].y]) for name in ends)
    normal = (end - start)[::-1] * [1, -1]
    normal *= np.clip(np.hypot(*normal), 1.2 if len(others) else 0.2, 4.0) / np.hypot(*normal)
    bends = _BENDS if len(others) else np.array([[bend, bend]])
    first, second = (start + (end - start) * (k + 1) / 3 + bends[:, k, None, None] * normal for k in (0, 1))
    arcs = _bezier(start, first, second, end)
    near = (others[:, :2] + others[:, 2:] > arcs.min(axis=(0, 1))) & (
        others[:, :2] - others[:, 2:] < arcs.max(axis=(0, 1))
    )
    x, y, width, height = others[near.all(axis=1)].T
    under = (np.abs(arcs[..., :1] - x) < width / 2 + 0.04) & (np.abs(arcs[..., 1:] - y) < height / 2 + 0.03)
    beyond = np.maximum(-arcs, arcs - [layout.width, layout.height]).max(axis=(1, 2)) > 0.35
    return arcs[(100 * under.any(axis=1).sum(axis=1) + under.sum(axis=(1, 2)) + 250 * beyond).argmin()]
