"""A number's parents, where each has one place. Working them out afresh is quicker than looking them up."""

import math

from robusttree.arrays import Array
from robusttree.network.core.compiling import compiled
from robusttree.network.core.records import MOST_PARENTS, TIE, ZERO, Choices, Order, Rows, Scratch


@compiled
def grow_regression(rows: Rows, choices: Choices, scratch: Scratch, order: Order, child: int, slot: int) -> int:
    """Add the best earlier candidate while that helps, and return how many were added.

    Each step adds a row to the Cholesky factor of all candidates, and takes that parent out of what is left of them.
    A candidate with the partial correlation ``r`` helps if ``(1 − r²)`` times its handicap is below 1.
    """
    candidates, size, handicaps = choices.candidates[child], choices.counts[child], choices.handicaps[child]
    variances, covariances, factor, keys = scratch.variances, scratch.covariances, scratch.factor, scratch.gains
    with_child, unexplained, count = rows.correlations[rows.starts[child]], 1.0, ZERO
    places, barriers, margins = choices.places[child], scratch.barriers, scratch.margins
    for k in range(size):
        variances[k], covariances[k] = 1.0, with_child[places[k]]
        margins[k] = 1.0
        barriers[k] = 2.0 - 2.0 * (order.is_before[candidates[k]] & choices.is_allowed[child, candidates[k]])
    while count < MOST_PARENTS:
        best, best_key = -1, math.exp(-2 * TIE / rows.n)
        for k in range(size):
            keys[k] = (1 - covariances[k] * covariances[k] / (variances[k] * unexplained)) * handicaps[k]
        for k in range(size):
            if keys[k] + barriers[k] < best_key:
                best, best_key = k, keys[k]
        for k in range(size):
            margins[k] = min(margins[k], keys[k] - best_key)
        if best < 0:
            break
        row, with_best = factor[count], rows.correlations[places[best]]
        for k in range(size):
            row[k] = with_best[places[k]]
        for earlier in range(count):
            other, weight = factor[earlier], factor[earlier, best]
            for k in range(size):
                row[k] -= weight * other[k]
        scale = 1 / math.sqrt(variances[best])
        of_child = covariances[best] * scale
        for k in range(size):
            row[k] *= scale
            variances[k] = max(variances[k] - row[k] * row[k], 1e-12)
            covariances[k] -= row[k] * of_child
        covariances[best], variances[best] = 0.0, 1.0
        unexplained = max(unexplained - of_child * of_child, 1e-12)
        order.parents[slot, count] = candidates[best]
        count += 1
    for k in range(size):
        order.is_decisive[slot, candidates[k]] = margins[k] <= 0  # it was chosen, or would have been
    return count


@compiled
def _sweep(matrix: Array, size: int, pivot: int) -> None:
    """Goodnight's sweep operator: it takes a parent into the regression, or out of it again."""
    row, scale = matrix[pivot], 1 / matrix[pivot, pivot]
    for j in range(size):
        row[j] *= scale
    for i in range(size):
        if i != pivot:
            other, weight = matrix[i], matrix[i, pivot]
            for j in range(size):
                other[j] -= weight * row[j]
            other[pivot] = -weight * scale
    row[pivot] = scale


@compiled
def shrink_regression(rows: Rows, choices: Choices, scratch: Scratch, order: Order, child: int, slot: int) -> None:
    """Drop the worst parent while that helps, and set the score. A drop adds ``β²/C`` to the unexplained variance."""
    parents, count, matrix = order.parents[slot], order.counts[slot], scratch.root
    penalty, dropped = 3 / 8 * rows.log_n, 0
    parents[count] = child
    for i in range(count + 1):
        for j in range(count + 1):
            matrix[i, j] = rows.correlations[rows.starts[parents[i]], rows.starts[parents[j]]]
    for k in range(count):
        _sweep(matrix, count + 1, k)
    while True:
        worst, best_gain = -1, TIE
        for k in range(count):
            if not dropped >> k & 1:
                growth = matrix[k, count] ** 2 / (matrix[k, k] * matrix[count, count])
                saved = penalty + choices.costs[child, parents[k]]
                # As ln(1 + x) is at least x / (1 + x), most parents need no logarithm.
                if saved > rows.n / 2 * growth / (1 + growth) and saved - rows.n / 2 * math.log1p(growth) > best_gain:
                    worst, best_gain = k, saved - rows.n / 2 * math.log1p(growth)
        if worst < 0:
            break
        _sweep(matrix, count + 1, worst)
        dropped |= 1 << worst
    kept, score = 0, -rows.n / 2 * math.log(max(matrix[count, count], 1e-12))
    for k in range(count):
        if not dropped >> k & 1:
            score -= penalty + choices.costs[child, parents[k]]
            parents[kept] = parents[k]
            kept += 1
    order.counts[slot], order.scores[slot] = kept, score
