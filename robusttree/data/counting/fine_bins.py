"""Narrow bins for a measurement that is held fixed. Rows that share a quartile still differ much in the measurement."""

import math
import operator
from collections.abc import Iterable
from dataclasses import replace
from functools import partial, reduce

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.histogram import Histogram
from robusttree.data.columns.variable import MISSING_STATE, Variable, bin_states, bins_of
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kept_rows import KeptRows
from robusttree.data.options import ReadOptions

_ROWS_A_CELL = 20  # if two measurements are held fixed
_ROWS_A_BIN, _ENOUGH_ALONE = 50, 32  # a single one can be cut finer on few rows
_MOST_BINS = 64


def fine_bin_count(rows: float, measurements: int) -> int:
    """Return the bins for each of this many measurements that are held fixed together."""
    alone = min(rows / _ROWS_A_BIN, _ENOUGH_ALONE) if measurements == 1 else 0
    return min(round(max(math.sqrt(rows / _ROWS_A_CELL), alone)), _MOST_BINS)


def can_be_finer(variable: Variable, bins: int, options: ReadOptions) -> bool:
    """Edges that the user gave are respected."""
    return bool(variable.bins) and variable.name not in options.given_edges and bins > len(variable.bins or ()) + 1


def histogram_in(name: str, blocks: Iterable[Block]) -> Histogram:
    """Of a measurement's centred values."""
    found = (Histogram.of(block.values[name].astype(float), None, block.weights) for block in blocks)
    return reduce(operator.add, found, Histogram.of(np.empty(0), None, None))


def histogram_of(variable: Variable, rows: KeptRows) -> Histogram:
    return rows.total(partial(histogram_in, variable.name), operator.add)


def fine_codes(variable: Variable, edges: tuple[float, ...], block: Block, place: int) -> Array:
    """Return each row's bin between these centred edges. A gap stays one, or stays the last state."""
    values = block.values[variable.name]
    gap = np.where(block.codes[place] < 0, -1, len(edges) + 1)
    return np.where(np.isnan(values), gap, bins_of(values, edges))


def with_fine_bins(variable: Variable, edges: tuple[float, ...]) -> Variable:
    """Return the variable whose states are those of ``fine_codes``."""
    bins = tuple(edge + variable.centre for edge in edges)
    shown = tuple(float(f"{edge:.6g}") if abs(edge) > 1e-6 * abs(variable.centre) else 0.0 for edge in bins)
    states = bin_states(shown if len(set(shown)) == len(shown) else bins)
    return replace(
        variable, states=states + ((MISSING_STATE,) if MISSING_STATE in variable.states else ()), bins=bins, spans=()
    )
