"""New rows drawn from a network."""

from collections.abc import Iterator

import numpy as np

from robusttree.arrays import Array
from robusttree.model.network import Network

_CELLS = 1 << 20  # in one chunk


def sample_codes(network: Network, rows: int, seed: int | None) -> Iterator[list[Array]]:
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
