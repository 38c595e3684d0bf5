"""Numbers for drawn rows: each within its level, and in agreement with the columns that derive from it."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array, Floats
from robusttree.data.columns.ranges import Span
from robusttree.model.derived import Derived, source_range, within
from robusttree.model.levels import even_values, level_cuts, level_quantiles, like_the_data
from robusttree.model.new_evidence import are_within, lone_number
from robusttree.model.nodes import BayesNet, Node


@dataclass(frozen=True)
class DrawnRows:
    codes: Array  # [node, row]
    numbers: dict[int, Floats]  # by measurement; NaN in the missing state


def draw_numbers(node: Node, codes: Array, rng: np.random.Generator, spans: Sequence[Span] = ()) -> Floats:
    """Return a number inside each row's level, between its stored quantiles; NaN for the missing state.

    With ``spans``, it lies in one of them.
    """
    numbers, uniform = np.full(len(codes), np.nan), rng.random(len(codes))
    for level, own in enumerate(level_quantiles(node.variable, node.levels)):
        rows = codes == level
        numbers[rows] = np.interp(uniform[rows] * len(own) - 0.5, range(len(own)), own)
    numbers = like_the_data(numbers, node.variable)
    for level, values in enumerate(even_values(node.variable, node.levels) if spans else ()):
        rows = codes == level
        if len(inside := values[are_within(values, spans)]):
            numbers[rows] = inside[(uniform[rows] * len(inside)).astype(np.intp)]
        elif rows.any():  # a single number, or a range in which no rows are seen
            numbers[rows] = lone_number(spans[0], values)
    return numbers


def in_agreement(
    network: BayesNet, derived: Sequence[Derived], drawn: DrawnRows, given: Mapping[int, Sequence[Span]]
) -> DrawnRows:
    """Take each derived column from its source. One that is ``given`` moves its source first.

    ``given`` has the spans that such a column must stay in. If it has none, it stays as it is.
    """
    codes, numbers = drawn.codes.copy(), dict(drawn.numbers)

    def values(name: str) -> Floats:
        k = network.index[name]
        return numbers[k] if k in numbers else np.where(network.nodes[k].is_missing[codes[k]], np.nan, codes[k])

    def put(name: str, new: Floats) -> None:
        k, old = network.index[name], values(name)
        node, changes = network.nodes[k], ~np.isnan(new + old)
        if k in numbers:
            numbers[k] = np.where(changes, new, old)
            codes[k, changes] = np.searchsorted(level_cuts(node.variable, node.levels), new[changes])
        else:
            codes[k, changes] = new[changes]

    for source in sorted({x.source for x in derived if x.kind != "states" and network.index[x.source] not in given}):
        if kept := [x for x in derived if x.source == source and network.index[x.column] in given]:
            known: Mapping[str, Floats] = {x.column: values(x.column) for x in kept}
            ends = source_range(kept, source, {**known, source: np.full(codes.shape[1], np.nan)})
            put(source, like_the_data(within(values(source), *ends), network.variables[network.index[source]]))
    for each in derived:
        k = network.index[each.column]
        new = each.rounded(values(each.source), network.variables[k])
        put(each.column, np.where(are_within(new, given[k]), new, np.nan) if k in given else new)
    return DrawnRows(codes, numbers)
