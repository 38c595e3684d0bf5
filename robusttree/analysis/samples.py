"""The kept rows in memory, as the regressions of ``adjusted`` take them."""

from collections.abc import Sequence

import numpy as np

from robusttree.adjusted.columns import Variate
from robusttree.adjusted.design import Design
from robusttree.arrays import Array
from robusttree.data.columns.cluster_keys import NO_CLUSTER
from robusttree.data.counting.blocks import Block
from robusttree.data.counting.kept_rows import RowsGone
from robusttree.data.counting.record import CountRecord
from robusttree.data.counting.tables import PairTables
from robusttree.errors import InputError
from robusttree.network.scored_rows import scores_of
from robusttree.notes import Note


def sorted_sample(counts: CountRecord, what: str) -> Block:
    """The rows are sorted, so that their order in the file cannot change a seeded draw among them."""
    try:
        block = counts.sample
    except RowsGone as error:
        raise InputError(f"{what} needs the rows, but {error}. Pass the file or the frame itself.") from None
    keys = [block.weights, *(block.values.get(variable.name) for variable in counts.tables.variables)]
    return block.rows(np.lexsort([*(key for key in keys if key is not None), *block.codes]))


def sample_notes(counts: CountRecord, block: Block, what: str) -> list[Note]:
    text = f"The {what} rests on a seeded sample of {block.size:,} of the {counts.lines:,} rows."
    return [Note("sample", text)] if block.size < counts.lines else []


def design_of(counts: CountRecord, block: Block) -> Design:
    """A row in no cluster is one by itself."""
    weights, clusters = np.ones(block.size) if block.weights is None else block.weights, None
    if block.clusters is not None:
        numbers, is_alone = np.unique(block.clusters, return_inverse=True)[1], block.clusters == NO_CLUSTER
        clusters = np.where(is_alone, numbers.max() + 1 + np.cumsum(is_alone), numbers)
    return Design(weights, np.ones(block.size) if counts.options.survey_weights else weights, clusters)


def variates_of(tables: PairTables, block: Block, is_number: Sequence[bool] | Array) -> list[Variate]:
    """A measurement counts by its values. ``is_number`` marks the other ordered columns that count by their ranks."""
    is_measured = [variable.name in block.values for variable in tables.variables]
    found = []
    for k, (variable, scores) in enumerate(zip(tables.variables, scores_of(tables, block, is_measured), strict=True)):
        codes, values = block.codes[k].astype(np.intp), None
        is_on_scale = ~np.isnan(scores[codes >= 0])
        if is_measured[k] and is_on_scale.all():
            values = finite_values(block.values[variable.name])
            codes[codes >= 0] = np.unique(scores[codes >= 0], return_inverse=True)[1]
        elif is_number[k] and is_on_scale.all():
            values = np.array(variable.ranks, dtype=float)[codes]
        found.append(Variate(codes, scores if is_on_scale.any() else None, values))
    return found


def finite_values(centred: Array) -> Array:
    """A cell such as "<5" counts as the lowest number that occurs."""
    finite = centred[np.isfinite(centred)]
    return centred.astype(float).clip(finite.min(initial=0), finite.max(initial=0))
