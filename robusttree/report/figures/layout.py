"""A tidy layout of a forest of boxes, in inches, with y growing downwards. No two boxes overlap."""

from collections import defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

Size = tuple[float, float]
Contour = list[tuple[float, float]]  # the least and greatest extent of a subtree at each depth

LANE = 0.085  # between the edges that run down from one box of an outline
_ISOLATED_TITLE = 0.32


@dataclass(frozen=True)
class Box:
    x: float  # of the centre
    y: float
    width: float
    height: float


@dataclass(frozen=True)
class Layout:
    boxes: dict[str, Box]
    parents: dict[str, str]
    order: list[str]  # depth first, isolated nodes last
    direction: str  # in which depth runs: right, down, or outline, with a row for each node; web if it is no tree
    lanes: dict[str, int]  # each node's place among its siblings, from the last, which has 1
    width: float
    height: float
    isolated_top: float | None


def _levels(neighbours: Mapping[str, list[str]], root: str) -> tuple[list[list[str]], dict[str, str]]:
    levels, parents = [[root]], dict[str, str]()
    while found := {c: node for node in levels[-1] for c in neighbours[node] if c != parents.get(node)}:
        levels.append(list(found))
        parents |= found
    return levels, parents


def _centre(neighbours: Mapping[str, list[str]], start: str) -> str:
    """The middle of a longest path makes the shallowest root."""
    levels, parents = _levels(neighbours, _levels(neighbours, start)[0][-1][0])
    node = levels[-1][0]
    for _ in range(len(levels) // 2):
        node = parents[node]
    return node


def _side_by_side(contours: list[Contour], gap: float) -> tuple[list[float], Contour]:
    """Push each subtree as close to the earlier ones as its contour allows. Return the shifts and the joint contour."""
    shifts, joint = [], Contour()
    for contour in contours:
        shift = max((end + gap - start for (_, end), (start, _) in zip(joint, contour, strict=False)), default=0.0)
        moved = [(start + shift, end + shift) for start, end in contour]
        shared = [(start, end) for (start, _), (_, end) in zip(joint, moved, strict=False)]
        joint = shared + (joint if len(joint) > len(moved) else moved)[len(shared) :]
        shifts.append(shift)
    return shifts, joint


def _breadths(
    levels: list[list[str]], children: Mapping[str, list[str]], size: Mapping[str, float], gap: float
) -> dict[str, float]:
    """Reingold and Tilford's rule: pack the subtrees, and centre each parent on its children."""
    contours, place = dict[str, Contour](), dict[str, float]()
    for node in (node for level in reversed(levels) for node in level):
        shifts, joint = _side_by_side([contours.pop(child) for child in children[node]], gap)
        middle = shifts[-1] / 2 if shifts else 0.0
        place |= {child: shift - middle for child, shift in zip(children[node], shifts, strict=True)}
        contours[node] = [(-size[node] / 2, size[node] / 2), *((start - middle, end - middle) for start, end in joint)]
    shifts, joint = _side_by_side([contours[root] for root in levels[0]], 2 * gap)
    edge = min(start for start, _ in joint)
    place |= {root: shift - edge for root, shift in zip(levels[0], shifts, strict=True)}
    for node in (node for level in levels for node in level):
        for child in children[node]:
            place[child] += place[node]
    return place


def _tree_boxes(
    levels: list[list[str]], children: Mapping[str, list[str]], sizes: Mapping[str, Size], sideways: bool, gap: float
) -> dict[str, Box]:
    along, across = (0, 1) if sideways else (1, 0)
    breadth = _breadths(levels, children, {node: size[across] for node, size in sizes.items()}, gap)
    boxes, depth = {}, 0.0
    for level in levels:
        # One thickness a level keeps the edges out of the boxes.
        thickness = max(sizes[node][along] for node in level)
        for node in level:
            place, size = (depth + thickness / 2, breadth[node]), (thickness, sizes[node][across])
            boxes[node] = Box(*place, *size) if sideways else Box(*place[::-1], *size[::-1])
        fan = max((abs(breadth[child] - breadth[node]) for node in level for child in children[node]), default=0.0)
        depth += thickness + 2 * gap + min(0.12 * fan, 0.5)
    return boxes


def extent_of(boxes: Mapping[str, Box]) -> Size:
    corners = np.array([(box.x + box.width / 2, box.y + box.height / 2) for box in boxes.values()] or [(0, 0)])
    return float(corners[:, 0].max()), float(corners[:, 1].max())


def tidy_layout(
    sizes: Mapping[str, Size],
    forest: Sequence[tuple[str, str]],
    gap: float = 0.16,
    room: float | None = None,
    stretch: float = 1.0,
) -> Layout:
    """The layout keeps to a width of ``room`` if it can. The tree's rows move apart by the factor ``stretch``."""
    neighbours = defaultdict(list)
    for u, v in forest:
        neighbours[u].append(v)
        neighbours[v].append(u)
    trees, parents = [], dict[str, str]()
    placed: set[str] = set()
    for node in list(neighbours):
        if node not in placed:
            tree, its_parents = _levels(neighbours, _centre(neighbours, node))
            trees.append(tree)
            parents |= its_parents
            placed.update(*tree)
    trees.sort(key=lambda tree: -sum(map(len, tree)))
    depth = max(map(len, trees), default=0)
    levels = [[node for tree in trees if k < len(tree) for node in tree[k]] for k in range(depth)]
    children = {node: [c for c in around if c != parents.get(node)] for node, around in neighbours.items()}
    order, waiting = [], levels[0][::-1] if levels else []
    while waiting:
        order.append(waiting.pop())
        waiting += children[order[-1]][::-1]
    options = {
        way: _tree_boxes(levels, children, sizes, way == "right", gap) if levels else {} for way in ("right", "down")
    }
    options = {way: boxes for way, boxes in options.items() if room is None or extent_of(boxes)[0] <= room}
    options = options or {"outline": _outline_boxes(order, children, sizes)}
    # A page is taller than the half of its width that the tree gets.
    direction = min(options, key=lambda way: max(1.3 * extent_of(options[way])[0], extent_of(options[way])[1]))
    isolated = [node for node in sizes if node not in placed]
    boxes = {node: replace(box, y=stretch * box.y) for node, box in options[direction].items()}
    boxes, isolated_top = with_isolated(boxes, {node: sizes[node] for node in isolated}, gap, room)
    width, height = extent_of(boxes)
    return Layout(
        boxes=boxes,
        parents=parents,
        order=order + isolated,
        direction=direction,
        lanes={child: len(own) - k for own in children.values() for k, child in enumerate(own)},
        width=width,
        height=height,
        isolated_top=isolated_top,
    )


def _outline_boxes(order: list[str], children: Mapping[str, list[str]], sizes: Mapping[str, Size]) -> dict[str, Box]:
    boxes, indent, top = {}, dict[str, float](), 0.0
    for node in order:
        lanes = LANE * (len(children[node]) + 1)
        left, width, height = indent.get(node, 0.0), max(sizes[node][0], lanes), sizes[node][1]
        boxes[node], top = Box(left + width / 2, top + height / 2, width, height), top + height + 0.07
        indent |= dict.fromkeys(children[node], left + lanes + 0.15)
    return boxes


def with_isolated(
    tree: dict[str, Box], sizes: Mapping[str, Size], gap: float, most: float | None
) -> tuple[dict[str, Box], float | None]:
    if not sizes:
        return tree, None
    width, height = extent_of(tree)
    room = max(width, 4.0, sum((w + gap) * (h + gap) for w, h in sizes.values()) ** 0.5)
    room = min(room, most or room)
    top = height + (0.25 if tree else 0.0)
    boxes, left, y, row_height = dict(tree), 0.0, top + _ISOLATED_TITLE, max(h for _, h in sizes.values())
    for node, (w, h) in sizes.items():
        if left and left + w > room:
            left, y = 0.0, y + row_height + gap / 2
        boxes[node] = Box(left + w / 2, y + row_height / 2, w, h)
        left += w + gap
    return boxes, top
