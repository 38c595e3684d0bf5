"""The least information under Δ without branching, where a local minimum can be proved to be the global one.

With ``d`` the change of the posterior counts from a prior ``t``, and ``γ ≥ 0`` each cell's slope above the least one,

    N·(I − I(t)) ≥ −s·Σ γ·t + ½·( Σ H·d² − Σ A·(row sums of d)² − Σ A·(column sums of d)² )

over the whole simplex. As g'' falls and is convex, ``A = g''(line's count)`` and ``H = g''(cell + s·t + s/3)`` will do.
A cell without prior mass can only gain some, at most ``s``, so its slope adds ``2γ/s`` to ``H``. If the quadratic
form is positive, the first term is all that the bound loses. That is the rule on sparse tables whose rows and columns
hold a few counts each, such as those of rating scales. Given a class, the class totals add a convex term, which
can only help, and the form falls apart by class. Axes are as in ``closed_form`` or ``conditional``.
"""

from dataclasses import dataclass

import numpy as np

from robusttree.arrays import Array
from robusttree.idm.closed_form import TABLE, margins
from robusttree.idm.convex import newton_target
from robusttree.idm.special import g, g_curvature, g_slope, rough_curvature, rounding

FEWEST_CELLS = 17  # smaller tables close in a few rounds of branching, and stored results hold those digits
_CELLS = (0, 1, 2)
_STEPS = 40
_SURELY_BELOW_ONE = 0.999  # leaves far more room than rounding needs


@dataclass(frozen=True)
class Valley:
    """For each table: a prior, its information, and a lower bound over Δ, which is -inf where the proof fails."""

    bound: Array
    value: Array
    prior: Array


def lowest_valley(tables: Array, s: float, tolerance: float) -> Valley:
    """``tables`` has one batch axis, after the class axis if there is one."""
    shape, tables = tables.shape, tables if tables.ndim == 4 else tables[:, :, None]
    cells, mass = int(np.prod(shape[:-1])), tables.sum(axis=_CELLS) + s
    prior, moving = np.full(tables.shape, 1 / cells), np.arange(shape[-1])
    for _ in range(_STEPS):
        point = prior[..., moving]
        posterior = tables[..., moving] + s * point
        slopes = _slopes_above_least(posterior)
        unsettled = s * (slopes * point).sum(axis=_CELLS) > mass[moving] * tolerance / 4
        if not unsettled.any():
            break
        # A Newton step on the cells' terms alone: the concave terms lie below their tangents.
        flat = (each.reshape(cells, -1).T for each in (point, slopes, s * rough_curvature(posterior)))
        prior[..., moving[unsettled]] = newton_target(*flat).T.reshape(point.shape)[..., unsettled]
        moving = moving[unsettled]
    posterior = tables + s * prior
    slopes, parts = _slopes_above_least(posterior), (posterior, posterior.sum(axis=TABLE, keepdims=True))
    convex, concave = (sum(g(part).sum(axis=_CELLS) for part in each) for each in (parts, margins(posterior)))
    value = (convex - concave) / mass
    bound = value - s * (slopes * prior).sum(axis=_CELLS) / mass - 2 * rounding(mass, cells)
    stiffness = _stiffness(posterior, prior, slopes, s)
    positive = _form_is_positive(*(each.reshape(*shape[:2], -1) for each in (tables, stiffness)))
    return Valley(np.where(positive.reshape(-1, shape[-1]).all(axis=0), bound, -np.inf), value, prior.reshape(shape))


def _slopes_above_least(posterior: Array) -> Array:
    rows, columns = margins(posterior)
    slopes = g_slope(posterior) - g_slope(rows) - g_slope(columns) + g_slope(rows.sum(axis=0, keepdims=True))
    return slopes - slopes.min(axis=_CELLS)


def _stiffness(posterior: Array, prior: Array, slopes: Array, s: float) -> Array:
    """Return each cell's ``H``."""
    return g_curvature(posterior + s / 3) + np.where(prior == 0, 2 * slopes / s, 0)


def _form_is_positive(tables: Array, stiffness: Array) -> Array:
    """With M summing cells into lines, ``H − MᵀAM`` is positive if ``√A·M·H⁻¹·Mᵀ·√A`` has no eigenvalue above 1."""
    give = np.moveaxis(1 / stiffness, -1, 0)
    height, lines = tables.shape[0], np.arange(sum(tables.shape[:2]))
    matrix = np.zeros((len(give), len(lines), len(lines)))
    matrix[:, :height, height:], matrix[:, height:, :height] = give, give.swapaxes(1, 2)
    matrix[:, lines, lines] = matrix.sum(axis=2)
    roots = np.sqrt(g_curvature(np.concatenate([tables.sum(axis=1), tables.sum(axis=0)]).T.astype(float)))
    return np.linalg.eigvalsh(matrix * roots[:, :, None] * roots[:, None, :])[:, -1] < _SURELY_BELOW_ONE
