"""New rows as a network sees them. A number counts by its level, and the name of a bin by all the levels in it."""

import numpy as np

from robusttree.data.columns.coding import by_label
from robusttree.data.columns.new_rows import CodedRows, NewRows, with_decimal
from robusttree.errors import quoted
from robusttree.model.nodes import UNKNOWN, BayesNet, Evidence
from robusttree.notes import Note


def evidence_of(network: BayesNet, new: NewRows, chunk: CodedRows) -> Evidence:
    """The reader gets a note for each measurement that has a number far outside the data."""
    codes, hints = Evidence.of(chunk.codes).codes, {}
    for k, node in enumerate(network.nodes):
        variable, levels, states = node.variable, node.levels, codes[k].copy()
        if levels is None or states.max(initial=UNKNOWN) < 0:
            continue
        column, options = chunk.rows.columns[variable.name], new.options.of(variable.name)
        numbers = with_decimal(variable, column, options).numbers(column, options)
        is_bin = (states >= 0) & (states <= len(variable.bins or ()))
        # An open end such as "<5" is in the outermost level, and so is the missing state.
        outermost = np.where(states == 0, 0, np.searchsorted(node.states, states, "right") - 1)
        codes[k] = np.where(is_bin & ~np.isnan(numbers), np.searchsorted(levels.cuts, numbers), outermost)
        if (is_named := is_bin & np.isnan(numbers)).any():
            is_named &= by_label(column, [label in variable.states for label in column.labels.to_pylist()])
            hints[k] = np.where(is_named & (node.states[:, None] != states), -np.inf, 0.0)
            codes[k, is_named] = UNKNOWN
        if levels.are_far(numbers[is_bin]).any():
            text = (
                f"{quoted(variable.name)} is given a number far outside the data, which ran from {levels.least:g} to "
                f"{levels.most:g}. It counts as the nearest numbers that were seen."
            )
            new.notes[Note("far number", text, (variable.name,))] = None
    return Evidence(codes, hints)
