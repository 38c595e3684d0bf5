"""Rows that were not learned from, coded with the variables of those that were."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robusttree.data.columns.selection import weighted_rows
from robusttree.data.columns.variable import Variable
from robusttree.data.formats.cells import Column, Part
from robusttree.data.labels import unique_names
from robusttree.data.numbers import read_numbers
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, check_column


def coded_rows(part: Part, variables: Sequence[Variable], options: ReadOptions) -> Iterator[tuple[list[Any], Any]]:
    """Yield new rows as the states of known variables, chunk by chunk, with the rows' weights."""
    table = part.open(options)
    names = [variable.name for variable in variables]
    all_names = unique_names(table.header)[0]
    if absent := [name for name in names if name not in all_names]:
        raise InputError(f"The new rows have no column {absent[0]!r}. To leave it unknown, add it with empty cells.")
    if options.weights is not None:
        check_column(options.weights, all_names, "weights")
    for rows in weighted_rows(table, names, options):
        columns = [rows.columns[name] for name in names]
        marked = [_with_decimal(*pair, options) for pair in zip(variables, columns, strict=True)]
        yield [variable.codes(column, options) for variable, column in zip(marked, columns, strict=True)], rows.weights


def _with_decimal(variable: Variable, column: Column, options: ReadOptions) -> Variable:
    """New rows keep the stored decimal mark, unless the other one reads more of them as numbers."""
    if variable.decimal is None or column.typed:
        return variable
    marks = [options.decimal] if options.decimal else [variable.decimal, ".", ","]
    return replace(variable, decimal=min(marks, key=lambda mark: np.isnan(read_numbers(column.labels, mark)).sum()))
