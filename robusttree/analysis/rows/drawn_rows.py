"""New rows drawn from a model, with given values and with measurements as numbers."""

from collections.abc import Iterator, Mapping, Sized
from dataclasses import dataclass
from typing import Any

import numpy as np

from robusttree.analysis.rows.new_rows import code_given_values, new_rows_reader
from robusttree.arrays import Array
from robusttree.data.columns.new_rows import with_decimal
from robusttree.data.columns.ranges import open_end
from robusttree.data.columns.variable import Variable
from robusttree.data.formats.cells import Column
from robusttree.data.options import ReadOptions
from robusttree.errors import InputError, quoted
from robusttree.model.fitted_model import FittedModel
from robusttree.model.new_evidence import evidence_of
from robusttree.model.sampling import draw_numbers, sample_codes
from robusttree.printing import warn


@dataclass(frozen=True)
class DrawnColumn:
    variable: Variable
    codes: Array
    numbers: Array | None  # of a measurement, if they were asked for


def draw_rows_from(
    model: FittedModel, rows: int, seed: int | None, numbers: bool, given: Mapping[Any, Any] | None
) -> Iterator[list[DrawnColumn]]:
    """Yield chunks of the model's columns in file order. The states are the same with and without ``numbers``."""
    network, evidence, fixed = model.network, None, dict[str, float]()
    if given is not None and not (isinstance(given, Sized) and len(given) == 0):
        new = new_rows_reader(model, "error", {})
        chunk = code_given_values(model, new, given)
        evidence = evidence_of(network, new, chunk)
        for note in new.notes:
            warn(str(note))
        measured = (x for x in network.variables if numbers and x.bins is not None and x.name in chunk.rows.columns)
        fixed = {x.name: _number_in(x, chunk.rows.columns[x.name], model.options.of(x.name)) for x in measured}
    streams = np.random.default_rng(seed).spawn(len(network.variables))
    for codes in sample_codes(network, rows, seed, evidence):
        columns = {}
        for node, own, rng in zip(network.nodes, codes, streams, strict=True):
            variable = node.variable
            values = draw_numbers(node, own, rng) if numbers and variable.bins is not None else None
            if values is not None and not np.isnan(number := fixed.get(variable.name, np.nan)):
                values[:] = number
            columns[variable.name] = DrawnColumn(variable, node.states[own], values)
        yield [columns[name] for name in model.names]


def _number_in(variable: Variable, column: Column, options: ReadOptions) -> float:
    """Read the one cell as it was read for its bin. A missing one, or the name of a bin, is NaN."""
    if column.codes[0] < 0 or options.is_missing(label := column.cell(0)) or label in variable.states:
        return np.nan
    if open_end(label):
        raise InputError(f"given: {quoted(label)} is no single value of {variable.name!r}. Give a number, or a bin.")
    return float(with_decimal(variable, column, options).numbers(column, options)[0])
