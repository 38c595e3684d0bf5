"""The missing cells of a file's rows, filled with text that is spelt like its neighbours."""

import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa

from robusttree.data.columns.missing_cells import missing_labels
from robusttree.data.columns.new_rows import CodedRows, NewRows, with_decimal
from robusttree.data.columns.recipes import OFF_LABELS, ON_LABELS, Choice, OneHot, listed_options
from robusttree.data.formats.cells import Column
from robusttree.data.formats.typed_values import label_of
from robusttree.data.labels import fold_case, plain_number, spelling
from robusttree.data.numbers import read_numbers
from robusttree.data.options import ReadOptions
from robusttree.model.fitted_model import FittedModel
from robusttree.model.imputation import Filling, likeliest_fillings

_MOST_COMPARED = 10_000_000  # numbers with labels
_WITHOUT_MARK = re.compile(r"-?[0-9]+e-[0-9]{3}")
_DRESSED_NUMBER = re.compile(r"([^0-9]*?)([0-9](?:[0-9.,'’ ]*[0-9])?)([^0-9]*)")


@dataclass(frozen=True)
class FilledTexts:
    first_cells: list[str]  # of each row, by which it is found in its file
    fills: dict[int, dict[int, str]]  # by row, and by the column's place
    done: float


def filled_texts(model: FittedModel, new: NewRows, chunk: CodedRows) -> FilledTexts:
    fills, places = defaultdict[int, dict[int, str]](dict), {name: k for k, name in enumerate(new.names)}
    for filling in likeliest_fillings(model, chunk, new):
        texts = _spell(filling, chunk.rows.columns, new)
        for row, pick in zip(filling.rows.tolist(), filling.picks.tolist(), strict=True):
            fills[row][places[filling.column]] = texts[pick]
    first = chunk.rows.columns[new.names[0]]
    return FilledTexts(first.labels.take(first.codes).to_pylist(), fills, chunk.rows.done)


def filled_cells(model: FittedModel, new: NewRows, chunk: CodedRows) -> dict[str, Column]:
    """Return all of a chunk's cells as text, with the missing cells filled. The model's absent columns come last."""
    columns = {name: as_written(column, new) for name, column in chunk.rows.columns.items()}
    for name in (name for each in model.names for name in absent_columns(model, new, each)):
        columns[name] = Column(pa.array([], pa.string()), np.full(chunk.rows.size, -1))
    for filling in likeliest_fillings(model, chunk, new):
        column = columns[filling.column]
        codes = column.codes.astype(np.intp)
        codes[filling.rows] = len(column.labels) + filling.picks
        labels = pa.array(_spell(filling, columns, new), pa.string())
        columns[filling.column] = Column(pa.concat_arrays([column.labels, labels]), codes, typed=column.typed)
    return columns


def absent_columns(model: FittedModel, new: NewRows, name: str) -> list[str]:
    sources = model.network.variables[model.network.index[name]].sources
    return [] if name in new.names else [each for each in sources if each not in new.names]


def as_written(column: Column, new: NewRows) -> Column:
    """A workbook's numbers are read in a form without a decimal mark."""
    if new.separator is not None or column.typed:
        return column
    labels = [plain_number(x) if _WITHOUT_MARK.fullmatch(x) else x for x in column.labels.to_pylist()]
    return replace(column, labels=pa.array(labels, pa.string()))


def _commonest_labels(column: Column, options: ReadOptions) -> list[str]:
    uses = np.bincount(column.codes[column.codes >= 0], minlength=len(column.labels))
    uses[missing_labels(column.labels, options)] = 0
    return list(column.labels.take(np.argsort(-uses, kind="stable")[: np.count_nonzero(uses)]).to_pylist())


def _spell(filling: Filling, columns: Mapping[str, Column], new: NewRows) -> list[str]:
    """Return a text for each of the filling's values."""
    variable, texts, column = filling.variable, list(map(label_of, filling.values)), columns[filling.column]
    if not len(filling.rows):
        return texts
    labels = _commonest_labels(column, new.options.of(filling.column))
    if filling.column != variable.name and isinstance(variable.recipe, OneHot) and not variable.recipe.labels:
        labels += [x for name in variable.sources for x in _commonest_labels(columns[name], new.options.of(name))]
        return [
            next((x for x in labels if fold_case(spelling(x, None)) in own), text)
            for own, text in zip((OFF_LABELS, ON_LABELS), texts, strict=True)
        ]
    if filling.column != variable.name and isinstance(variable.recipe, Choice):
        mark = variable.recipe.separator
        is_spaced = sum(f"{mark} " in x for x in labels) > sum(mark in x for x in labels) / 2
        return [f"{mark} ".join(listed_options(text, mark)) for text in texts] if is_spaced else texts
    variable = with_decimal(variable, column, new.options)
    decimal = "." if column.typed or new.separator is None else variable.decimal or "."
    if variable.bins is not None:
        return _spell_numbers(texts, labels, decimal)
    if variable.recipe is not None:
        return texts
    known = replace(column, labels=pa.array(labels, pa.string()), codes=np.arange(len(labels)))
    used = dict(zip(variable.codes(known, new.options, strict=False).tolist()[::-1], labels[::-1], strict=True))
    return [used.get(k, text.replace(".", decimal) if variable.decimal else text) for k, text in enumerate(texts)]


def _spell_numbers(numbers: list[str], labels: list[str], decimal: str) -> list[str]:
    """A number that the column has is spelt as it is there, and any other like the nearest of its sign."""
    labels = labels[: max(_MOST_COMPARED // len(numbers), 50)]
    values, texts = read_numbers(pa.array(labels, pa.string()), decimal), []
    for number in numbers:
        distance = np.where(
            np.isfinite(values) & ((values < 0) == (float(number) < 0)), np.abs(values - float(number)), np.inf
        )
        nearest = int(distance.argmin()) if np.isfinite(distance).any() else None
        if nearest is not None and distance[nearest] == 0:
            texts.append(labels[nearest])
        elif nearest is not None and "e" not in number and (model := _DRESSED_NUMBER.fullmatch(labels[nearest])):
            texts.append(model[1] + _digits_like(number.lstrip("-"), model[2], decimal) + model[3])
        else:
            texts.append(number.replace(".", decimal))
    return texts


def _digits_like(number: str, model: str, decimal: str) -> str:
    (whole, _, fraction), (grouped, _, decimals) = number.partition("."), model.partition(decimal)
    whole = f"{int(whole):,}".replace(",", next((mark for mark in grouped if not mark.isdigit()), ""))
    fraction = fraction.ljust(len(decimals), "0")
    return whole + decimal * bool(fraction) + fraction
