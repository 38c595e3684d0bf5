"""Rows that were not learned from, coded with the variables of those that were."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from robusttree.data.columns.coding import Coder
from robusttree.data.columns.naming import column_names
from robusttree.data.columns.recipes import TickBox
from robusttree.data.columns.selection import weighted_rows
from robusttree.data.columns.variable import Variable
from robusttree.data.formats.cells import Column, Part
from robusttree.data.numbers import read_numbers
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, check_column


def coded_rows(part: Part, variables: Sequence[Variable], options: ReadOptions) -> Iterator[tuple[list[Any], Any]]:
    """Yield new rows as the states of known variables, chunk by chunk, with the rows' weights."""
    table = part.open(options)
    all_names = column_names(table.header, options, strict=False)[0]
    if absent := [name for variable in variables for name in variable.sources if name not in all_names]:
        raise InputError(f"The new rows have no column {absent[0]!r}. To leave it unknown, add it with empty cells.")
    if options.weights is not None:
        check_column(options.weights, all_names, "weights")
    wanted = {name for variable in variables for name in variable.sources}
    wanted |= {
        name for v in variables if isinstance(v.recipe, TickBox) for sign in v.recipe.block.absences for name in sign
    }
    for rows in weighted_rows(table, all_names, [name for name in all_names if name in wanted], options):
        marked = (_with_decimal(variable, rows.columns[variable.sources[0]], options) for variable in variables)
        yield list(map(Coder(rows.columns, rows.size, options).codes, marked)), rows.weights


def _with_decimal(variable: Variable, column: Column, options: ReadOptions) -> Variable:
    """New rows keep the stored decimal mark, unless the other one reads more of them as numbers."""
    if variable.decimal is None or column.typed:
        return variable
    marks = [options.decimal] if options.decimal else [variable.decimal, ".", ","]
    return replace(variable, decimal=min(marks, key=lambda mark: np.isnan(read_numbers(column.labels, mark)).sum()))
