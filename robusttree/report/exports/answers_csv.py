"""A model's answers as CSV. Each function yields the next bytes, with the share of the work that is done."""

from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pyarrow as pa

from robusttree.analysis.new_rows import as_written, coded_chunks, filled_cells
from robusttree.arrays import Array
from robusttree.data.columns.new_rows import NewRows
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.formats.cells import Column
from robusttree.data.labels import unique_names
from robusttree.errors import InputError
from robusttree.model.fitted_model import FittedModel
from robusttree.model.inference import posterior
from robusttree.model.sampling import sample_codes
from robusttree.report.exports.spreadsheet import csv_header, csv_rows

Pieces = Iterator[tuple[bytes, float]]


def _states(variable: Variable, codes: Array) -> Column:
    spellings = dict(variable.spellings) | {MISSING_STATE: ""}
    return Column(pa.array([spellings.get(state, state) for state in variable.states], pa.string()), codes)


def _chances(values: Array) -> Column:
    return Column(pa.array(values.astype(np.float32)).cast(pa.string()), np.arange(len(values)), typed=True)


def predictions_csv(model: FittedModel, new: NewRows, rows: Any, variable: Variable, keep: Sequence[str]) -> Pieces:
    names = [f"{name} (given)" if name == variable.name else name for name in keep]
    header = csv_header(unique_names([*names, variable.name, *(f"P({state})" for state in variable.states)])[0])
    for chunk in coded_chunks(new, rows, keep):
        chances = posterior(model.network, chunk.codes, variable.name)
        kept = [as_written(chunk.rows.columns[name], new) for name in keep]
        yield (
            header + csv_rows([*kept, _states(variable, chances.argmax(axis=1)), *map(_chances, chances.T)]),
            chunk.rows.done,
        )
        header = b""
    yield header, 1.0


def imputed_csv(model: FittedModel, new: NewRows, rows: Any) -> Pieces:
    """The rows keep their separator, and so their decimal mark its meaning."""
    names, separator = None, ","
    for chunk in coded_chunks(new, rows, also=None):
        columns = filled_cells(model, new, chunk)
        if names is None:
            names, separator = list(columns), new.separator if new.separator in (";", "\t", "|") else ","
            yield csv_header(names, separator), 0.0
        if odd := set(names) ^ set(columns):
            raise InputError(f"The files do not have the same columns: {min(odd)!r} is not in all of them.")
        yield csv_rows([columns[name] for name in names], separator), chunk.rows.done
    if names is None:
        yield csv_header(new.names), 1.0


def samples_csv(model: FittedModel, rows: int, seed: int | None) -> Pieces:
    network, done = model.network, 0
    places = [network.index[name] for name in model.names]
    yield csv_header(model.names), 0.0
    for codes in sample_codes(network, rows, seed):
        done += len(codes[0])
        yield csv_rows([_states(network.variables[k], codes[k]) for k in places]), done / rows
