"""New rows drawn from a model, with given values and with measurements as numbers."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from robusttree.analysis.rows.new_rows import code_given_values, new_rows_reader
from robusttree.arrays import Array
from robusttree.data.columns.variable import Variable
from robusttree.data.formats.cells import Column
from robusttree.data.numbers import read_numbers
from robusttree.model.fitted_model import FittedModel
from robusttree.model.inference import given_one_row
from robusttree.model.sampling import draw_numbers, sample_codes


@dataclass(frozen=True)
class DrawnColumn:
    variable: Variable
    codes: Array
    numbers: Array | None  # of a measurement, if they were asked for


def draw_rows_from(
    model: FittedModel, rows: int, seed: int | None, numbers: bool, given: Mapping[Any, Any] | None
) -> Iterator[list[DrawnColumn]]:
    """Yield chunks of the model's columns in file order. The states are the same with and without ``numbers``."""
    network, fixed = model.network, dict[str, float]()
    if given is not None and len(given):
        chunk = code_given_values(model, new_rows_reader(model, "error", {}), given)
        network = given_one_row(network, chunk.codes)
        fixed = {name: _number_in(column) for name, column in chunk.rows.columns.items()}
    streams = np.random.default_rng(seed).spawn(len(network.variables))
    for codes in sample_codes(network, rows, seed):
        columns = {}
        for variable, own, rng in zip(network.variables, codes, streams, strict=True):
            values = draw_numbers(variable, own, rng) if numbers and variable.bins is not None else None
            if values is not None and not np.isnan(number := fixed.get(variable.name, np.nan)):
                values[:] = number
            columns[variable.name] = DrawnColumn(variable, own, values)
        yield [columns[name] for name in model.names]


def _number_in(column: Column) -> float:
    return float(read_numbers(column.labels, ".")[0]) if len(column.labels) else np.nan
