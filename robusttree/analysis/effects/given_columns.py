"""The adjusted columns as the fits take them: once for each fit, with their missing cells filled."""

from collections.abc import Sequence

import numpy as np

from robusttree.adjusted.columns import Sample, Variate
from robusttree.analysis.samples import design_of, variates_of
from robusttree.analysis.screening import screen_counts
from robusttree.arrays import Array
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.record import CountRecord
from robusttree.network.candidates import pair_facts
from robusttree.network.filling import choose_donors
from robusttree.network.scored_rows import score_rows
from robusttree.pairs.screen.candidates import Screen

_MOST_FITS, _FEWEST_FILLINGS = 5, 3
_ROWS_OF_ALL_FITS = 5000  # past these, other folds would change little


def given_samples(counts: CountRecord, block: Block, columns: Sequence[int], ends: Sequence[int]) -> list[Sample]:
    """All rows of the block have both ends. A column with missing cells also gives one that says where they were.

    A cell is filled from a row that is alike in the other columns, and in the cause and the outcome too. Without those
    two, the filled cells would hold none of the confounding, and so remove none.
    """
    tables, design = counts.tables, design_of(counts, block)
    variates = variates_of(tables, block, tables.is_ordered)
    columns = [k for k in columns if variates[k].is_known.any()]
    gappy = [k for k in columns if not variates[k].is_known.all()]
    fits = int(np.clip(_ROWS_OF_ALL_FITS // block.size, _FEWEST_FILLINGS if gappy else 1, _MOST_FITS)) if columns else 1
    if not gappy:
        return [Sample([variates[k] for k in columns], design)] * fits
    gaps = {variates[k].is_known.tobytes(): Variate(variates[k].is_known.astype(np.intp), None, None) for k in gappy}
    return [
        Sample([*(variates[k].of(donors[k]) for k in columns), *gaps.values()], design)
        for donors in _donors(counts, block, columns, ends, fits)
    ]


def _donors(counts: CountRecord, block: Block, columns: Sequence[int], ends: Sequence[int], fits: int) -> list[Array]:
    """Return for each fit ``[column, row]``: the row that gives each cell."""
    tables, used = counts.tables, [*columns, *ends]
    strength = pair_facts(tables, screen_counts(counts, Screen())).linked_strength
    rows = score_rows(tables, block, [x.name in block.values for x in tables.variables], strength).columns(used)
    strength = strength[np.ix_(used, used)]
    strength[: len(columns), len(columns) :] = np.inf
    own, found = np.tile(np.arange(block.size), (len(tables.variables), 1)), []
    for seed in range(fits):
        found.append(own.copy())
        found[-1][used] = np.where(block.codes[used] < 0, choose_donors(rows, strength, seed), own[used])
    return found
