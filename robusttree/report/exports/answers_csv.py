"""A model's answers as CSV. Each function yields the next bytes, with the share of the work that is done."""

from collections.abc import Iterable, Mapping, Sequence
from itertools import chain, islice
from typing import Any

import numpy as np
import pyarrow as pa

from robusttree.analysis.rows.drawn_rows import draw_rows_from
from robusttree.analysis.rows.filled_text import as_written, filled_cells, filled_texts
from robusttree.analysis.rows.new_rows import chunks_of_parts, coded_chunks, evidence_for
from robusttree.arrays import Array
from robusttree.data.columns.new_rows import CodedRows, NewRows
from robusttree.data.columns.variable import MISSING_STATE, Variable
from robusttree.data.formats.cells import Column
from robusttree.data.formats.files import FilePart
from robusttree.data.formats.sources import parts_of
from robusttree.data.labels import unique_names
from robusttree.errors import InputError
from robusttree.model.fitted_model import FittedModel, likeliest_answers
from robusttree.report.exports.patched_text import patch_text_file
from robusttree.report.exports.spreadsheet import Pieces, csv_header, csv_rows


def _states(variable: Variable, codes: Array) -> Column:
    spellings = dict(variable.spellings) | {MISSING_STATE: ""}
    return Column(pa.array([spellings.get(state, state) for state in variable.states], pa.string()), codes)


def _numbers(values: Array) -> Column:
    codes = np.where(np.isnan(values), -1, np.arange(len(values)))
    return Column(pa.array(values).cast(pa.string()), codes, typed=True)


def predictions_csv(
    model: FittedModel, new: NewRows, rows: Any, variable: Variable, keep: Sequence[str], numbers: bool
) -> Pieces:
    names = [f"{name} (given)" if name == variable.name else name for name in keep]
    header = csv_header(unique_names([*names, variable.name, *(f"P({state})" for state in variable.states)])[0])
    for chunk in coded_chunks(new, rows, keep):
        evidence = evidence_for(model, new, chunk, variable.name)
        shares = model.probabilities(evidence, variable.name)
        if numbers:
            predicted = _numbers(model.expected_values(evidence, variable))
        else:
            predicted = _states(variable, likeliest_answers(variable, shares))
        kept = [as_written(chunk.rows.columns[name], new) for name in keep]
        yield header + csv_rows([*kept, predicted, *map(_numbers, shares.T.astype(np.float32))]), chunk.rows.done
        header = b""
    yield header, 1.0


def imputed_csv(model: FittedModel, new: NewRows, rows: Any) -> Pieces:
    """One text file that has all the model's columns is written again as it is, but for missing cells."""
    with parts_of(rows, new.options) as parts:
        chunks = chunks_of_parts(new, parts, also=None)
        chunks = chain(list(islice(chunks, 1)), chunks)  # reading the first shows what the columns are
        if len(parts) == 1 and isinstance(parts[0], FilePart) and parts[0].kind == "text" and not new.absent:
            yield from patch_text_file(parts[0], new.options, (filled_texts(model, new, chunk) for chunk in chunks))
        else:
            yield from _plain_csv(model, new, chunks)


def _plain_csv(model: FittedModel, new: NewRows, chunks: Iterable[CodedRows]) -> Pieces:
    """The rows keep their separator, and so their decimal mark its meaning."""
    names, separator = None, ","
    for chunk in chunks:
        columns = filled_cells(model, new, chunk)
        if names is None:
            names, separator = list(columns), new.separator if new.separator in (";", "\t", "|") else ","
            yield csv_header(names, separator), 0.0
        if odd := set(names) ^ set(columns):
            raise InputError(f"The files do not have the same columns: {min(odd)!r} is not in all of them.")
        yield csv_rows([columns[name] for name in names], separator), chunk.rows.done
    if names is None:
        yield csv_header(new.names), 1.0


def samples_csv(model: FittedModel, rows: int, seed: int | None, numbers: bool, given: Mapping[str, Any]) -> Pieces:
    header, done = csv_header(model.names), 0
    for chunk in draw_rows_from(model, rows, seed, numbers, given):
        done += len(chunk[0].codes)
        columns = [_states(x.variable, x.codes) if x.numbers is None else _numbers(x.numbers) for x in chunk]
        yield header + csv_rows(columns), done / rows
        header = b""
    yield header, 1.0
