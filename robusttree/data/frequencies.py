"""How often each whole number occurs in an array."""

import numpy as np
from scipy.sparse import csr_array

from robusttree.arrays import Array

_MANY = 40_000  # values; fewer do not pay for making a sparse array


def frequencies(values: Array, size: int, weights: Array | None = None) -> Array:
    """Like ``np.bincount`` of each row of ``values``, which are unsigned and below ``size``.

    A sparse row adds up the entries of one column when it is made dense, which on long rows takes half the time.
    """
    if values.max(initial=0) >= size:  # SciPy would write past its array
        raise IndexError(f"The code {values.max()} is not one of {size}.")
    if values.size < _MANY:
        return np.array([np.bincount(row, weights, size) for row in values.astype(np.intp)])
    whole = np.int32 if max(values.size, size) < 2**31 else np.int64
    entries = np.ones(values.size, whole) if weights is None else np.tile(weights, len(values))
    starts = np.arange(len(values) + 1, dtype=whole) * values.shape[1]
    return csr_array((entries, values.ravel().astype(whole), starts), shape=(len(values), size)).toarray()
