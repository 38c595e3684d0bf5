"""Two scales as cuts through two normal scores. All groups share the scores' correlation, and each has its own cuts."""

import numpy as np
from scipy.special import ndtr, ndtri

from robusttree.arrays import Array, reciprocal

_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(12)
_STRONGEST = 0.98
_FLOOR = 1e-4  # of a ratio, since a far corner is never as empty as normal scores would have it


def latent_ratios(table: Array, down: Array, across: Array) -> Array:
    """Return each cell's chance over that under independence, for ``[i, j, group]`` and the states' ranks.

    The correlation is the likeliest one, the polychoric. Off the scales the ratio is 1.
    """
    cells = np.ix_(*(np.argsort(ranks)[np.count_nonzero(ranks < 0) :] for ranks in (down, across)))
    counts, found, middle = table[cells], np.ones(table.shape), 0.0
    for step in (0.25, 0.05, 0.01):
        tried = np.clip(middle + step * np.arange(-4, 5), -_STRONGEST, _STRONGEST)
        ratios = _ratios(counts, tried)
        best = int((counts * np.log(ratios)).sum(axis=(1, 2, 3)).round(9).argmax())
        middle = tried[best]
    found[cells] = ratios[best]
    return found


def _ratios(counts: Array, correlations: Array) -> Array:
    """Return ``[correlation, i, j, group]``, by quadrature within each row."""
    rows, columns = (counts.sum(axis=axis) * reciprocal(counts.sum(axis=(0, 1))) for axis in (1, 0))
    scores = ndtri((rows.cumsum(axis=0) - rows * (1 + _NODES[:, None, None]) / 2).clip(1e-12, 1 - 1e-12))
    cuts, r = ndtri(columns.cumsum(axis=0).clip(0, 1)), correlations[:, None, None, None, None]
    below = np.einsum("n,rnijg->rijg", _WEIGHTS / 2, ndtr((cuts - r * scores[:, :, None]) / np.sqrt(1 - r**2)))
    return np.maximum(np.diff(below, axis=2, prepend=0) * reciprocal(columns), _FLOOR)
