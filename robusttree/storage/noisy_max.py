"""The noisy-MAX tables of some BIF files, which are marked ``property function max`` and list only a few rows.

Each parent can raise the node's state by itself, and the highest wins. So the file needs only the row in which all
parents have their first state, and those in which one has another (Henrion, Uncertainty in AI 3, 1989).
"""

import re

import numpy as np

from robusttree.arrays import Array, reciprocal

_MARKED = re.compile(r"\bprobability\s*\(\s*([^\s|)]+)[^{}]*\{[^{}]*?\bproperty\s+function\s+max\b")


def noisy_max_nodes(text: str) -> set[str]:
    return set(_MARKED.findall(text))


def with_all_rows(table: Array) -> Array:
    """Fill the rows of zeros. The probability of each state or a lower one is a product over the parents."""
    parents, below = table.ndim - 1, table.cumsum(axis=-1)
    found = leak = below[(0,) * parents]
    for parent in range(parents):
        alone = below[tuple(slice(None) if k == parent else slice(1) for k in range(parents))]
        found = found * (alone * reciprocal(leak)).clip(max=1)
    return np.where(table.any(axis=-1, keepdims=True), table, np.diff(found, prepend=0).clip(0))
