"""How often each whole number occurs in an array."""

from collections.abc import Iterable

import numpy as np
from scipy.sparse import csr_array

from robusttree.arrays import Array

_LONG = 20_000  # values; fewer do not pay for making a sparse array
_FEW_CODES = 10  # up to here, one comparison a code is the fastest way to count


def frequencies(arrays: Iterable[Array], length: int, size: int, weights: Array | None = None) -> Array:
    """Return ``np.bincount`` of each array, as rows. The arrays have one length, and unsigned values below ``size``.

    A sparse row adds up the entries of one column when it is made dense, which on long arrays takes half the time.
    """
    if length < _LONG or max(length, size) >= 2**31:
        return np.array([np.bincount(values.astype(np.intp), weights, size) for values in arrays])
    entries = np.ones(length, np.int32) if weights is None else weights
    row, found = csr_array((entries, np.zeros(length, np.int32), np.array([0, length], np.int32)), shape=(1, size)), []
    for values in arrays:
        if values.max() >= size:  # SciPy would write past its array
            raise IndexError(f"The code {values.max()} is not one of {size}.")
        row.indices[:] = values
        found.append(row.toarray())
    return np.concatenate(found)


def code_totals(codes: Array, size: int, weights: Array | None = None) -> Array:
    """Return the rows, or the weight, that each code below ``size`` has. The code -1 is left out."""
    if weights is None and size <= _FEW_CODES:
        return np.array([np.count_nonzero(codes == k) for k in range(size)], dtype=np.int64)
    (counts,) = frequencies([(codes + 1).view(f"u{codes.itemsize}")], len(codes), size + 1, weights)
    return counts[1:].astype(np.int64 if weights is None else float)
