"""New rows drawn from a network."""

from collections.abc import Iterator

import numpy as np

from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.model.forest_model import ForestModel

_CELLS = 1 << 20  # in one chunk


def sample_codes(network: ForestModel, rows: int, seed: int | None) -> Iterator[list[Array]]:
    """Yield each variable's states, in chunks. Asking for more rows with the same seed changes none of the first."""
    rng, step = np.random.default_rng(seed), max(_CELLS // len(network.variables), 1)
    for start in range(0, rows, step):
        uniform, codes = rng.random((min(step, rows - start), len(network.variables))), list[Array]()
        for k, family in enumerate(network.all_families):
            state = codes[0] if network.target is not None and k else 0
            given = 0 if family.parent is None else codes[network.index[family.parent.name]]
            ends, drawn = family.chances.cumsum(axis=-1), np.zeros(len(uniform), np.int32)
            for own in range(ends.shape[-1] - 1):
                drawn += uniform[:, k] >= ends[state, given, own]
            codes.append(drawn)
        yield codes


def draw_numbers(variable: Variable, codes: Array, rng: np.random.Generator) -> Array:
    """Return a number inside each row's bin, with as many decimals as the data had; NaN for the missing state.

    They lie between the bin's stored quantiles. A model of an early release has only the median.
    """
    quantiles, numbers = variable.quantiles or [(each,) for each in variable.typical], np.full(len(codes), np.nan)
    uniform = rng.random(len(codes))
    for state, own in enumerate(quantiles):
        rows = codes == state
        numbers[rows] = np.interp(uniform[rows] * len(own) - 0.5, range(len(own)), own)
    decimals = max(len(np.format_float_positional(x, trim="-").partition(".")[2]) for own in quantiles for x in own)
    return numbers.round(decimals) if decimals < 15 else numbers
