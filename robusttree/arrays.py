"""The names of NumPy's array types, and a division that allows for empty rows."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Floats = NDArray[np.float64]
Integers = NDArray[np.int64]


def reciprocal(totals: Array) -> Array:
    """Return one over each total, or 0 for a total of 0."""
    return 1 / np.where(totals > 0, totals, np.inf)


def significant(values: Array, digits: int = 5) -> Array:
    return np.array([float(f"{value:.{digits}g}") for value in values.ravel().tolist()]).reshape(values.shape)
