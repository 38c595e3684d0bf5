"""The adjusted columns as the fits take them: once for each fit, with their missing cells filled."""

from collections.abc import Sequence
from itertools import islice

import numpy as np

from robusttree.adjusted.columns import Sample, Variate
from robusttree.adjusted.fillings import fillings
from robusttree.analysis.samples import design_of, variates_of
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.record import CountRecord

_MOST_FITS, _FEWEST_FILLINGS = 5, 3
_ROWS_OF_ALL_FITS = 5000  # past these, other folds would change little


def given_samples(counts: CountRecord, block: Block, columns: Sequence[int], ends: Sequence[int]) -> list[Sample]:
    """All rows of the block have both ends. A column with missing cells also gives one that says where they were."""
    tables, design = counts.tables, design_of(counts, block)
    variates = variates_of(tables, block, tables.is_ordered)
    columns = [k for k in columns if variates[k].is_known.any()]
    gappy = [k for k in columns if not variates[k].is_known.all()]
    fits = int(np.clip(_ROWS_OF_ALL_FITS // block.size, _FEWEST_FILLINGS if gappy else 1, _MOST_FITS)) if columns else 1
    if not gappy:
        return [Sample([variates[k] for k in columns], design)] * fits
    gaps = {variates[k].is_known.tobytes(): Variate(variates[k].is_known.astype(np.intp), None, None) for k in gappy}
    filled = fillings(Sample([variates[k] for k in columns], design), [variates[k] for k in ends])
    return [Sample([*own, *gaps.values()], design) for own in islice(filled, fits)]
