"""Columns of numbers that mostly differ. They stay numbers, as making a label of each takes most of the time."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robusttree.arrays import Array, Floats
from robusttree.data.formats.cells import Column, few_labels
from robusttree.data.numbers import cast_numbers, needs_point
from robusttree.data.options import ReadOptions

_LOOKED_AT = 2048  # cells, of which over half must differ
_FEWEST_FRACTIONS = 32  # cells that are no whole numbers, with which a short column is no list of answers
_LARGEST_WHOLE = 10**15  # that a float holds to its last digit
_WHOLE = r"^(?:0|-?[1-9][0-9]{0,14})$"


class NumberColumn(Column):
    """A column whose ``labels`` and ``codes`` are made only if something asks for them."""

    def __init__(
        self,
        numbers: Floats,
        others: Column,
        value_type: str | None,
        example: str | None = None,
        text: pa.ChunkedArray | None = None,
    ) -> None:
        self.numbers = numbers  # NaN where a cell is no number
        self.others = others  # those cells, in order
        self.example = example  # a cell that shows the decimal mark to be a point
        self._text = text
        vars(self).update(typed=value_type is not None, value_type=value_type)

    @cached_property
    def _labelled(self) -> Column:
        if self._text is not None:
            return Column.of_text(self._text.combine_chunks())
        is_other = np.isnan(self.numbers)
        is_whole = self.value_type == "integer" or (self.value_type is None and self.example is None)
        values = pa.array(self.numbers, mask=is_other)
        text = (values.cast(pa.int64(), safe=False) if is_whole else values).cast(pa.string())
        others = self.others.labels.take(pa.array(self.others.codes, mask=self.others.codes < 0))
        return Column.of_text(pc.replace_with_mask(text, pa.array(is_other), others))

    @property
    def labels(self) -> pa.Array:
        return self._labelled.labels

    @property
    def codes(self) -> Array:
        return self._labelled.codes

    @property
    def size(self) -> int:
        return len(self.numbers)

    @property
    def nbytes(self) -> int:
        return self.numbers.nbytes + self.others.nbytes + (0 if self._text is None else self._text.nbytes)

    def cell(self, row: int) -> str:
        return super().cell(row) if self._text is None else str(self._text[row].as_py())

    def rows(self, keep: Array) -> "NumberColumn":
        text, others = self._text and self._text.filter(keep), self.others.rows(keep[np.isnan(self.numbers)])
        return NumberColumn(self.numbers[keep], others, self.value_type, self.example, text)

    def with_others(self, results: Array, of_others: Callable[[Column], Array]) -> Array:
        """Complete the results for each row by those for the cells that are no numbers."""
        if self.others.size:
            results[np.isnan(self.numbers)] = of_others(self.others)
        return results

    def __reduce__(self) -> tuple[Any, ...]:
        """Passes after the first need the values, and not how they were spelt."""
        return NumberColumn, (self.numbers, self.others, self.value_type, self.example)


def as_numbers(column: Column, options: ReadOptions) -> NumberColumn | None:
    """Return the column if its numbers can be taken as they are: none of them stands for a missing cell."""
    return column if isinstance(column, NumberColumn) and not options.has_number_markers else None


def typed_numbers(values: np.ndarray, value_type: str) -> NumberColumn | None:
    """Return None if the values are better read as labels. NaN is a missing cell."""
    if len(values) < _LOOKED_AT and not are_fractions(values):
        return None
    if values.dtype.itemsize > 8 or not _mostly_differ(values[:_LOOKED_AT]):
        return None
    if value_type == "integer" and max(-float(np.nanmin(values)), float(np.nanmax(values))) > _LARGEST_WHOLE:
        return None
    if values.dtype.kind == "f" and values.dtype.itemsize < 8:  # 0.1 is to stay 0.1
        values = pa.array(values.astype(np.float32)).cast(pa.string()).cast(pa.float64()).to_numpy()
    numbers = np.ascontiguousarray(values, float)
    nulls = np.full(np.count_nonzero(np.isnan(numbers)), -1, np.int8)
    return NumberColumn(numbers, Column(few_labels(()), nulls, typed=True), value_type)


def are_fractions(values: np.ndarray) -> bool:
    return values.dtype.kind == "f" and int(np.count_nonzero(np.floor(values) < values)) >= _FEWEST_FRACTIONS


def _mostly_differ(values: np.ndarray) -> bool:
    return 2 * len(np.unique(values)) > len(values)


def written_numbers(cells: pa.ChunkedArray, options: ReadOptions) -> NumberColumn | None:
    """Return None unless every cell is a plain number or a missing marker, and the decimal mark is beyond doubt."""
    if len(cells) < _LOOKED_AT or not options.reads_numbers_directly or len(pc.unique(cells[:64])) < 24:
        return None
    unmarked = partial(_without_markers, markers=few_labels(tuple(sorted(options.markers))))
    first = unmarked(cells[:_LOOKED_AT])
    if (values := cast_numbers(first)) is None or not _mostly_differ(values):
        return None
    example = next(filter(needs_point, first[:64].drop_null().to_pylist()), None)
    if example is None and not pc.all(pc.match_substring_regex(unmarked(cells), _WHOLE)).as_py():
        return None
    numbers = None if first.null_count else cast_numbers(cells)
    if numbers is None and (numbers := cast_numbers(unmarked(cells))) is None:
        return None
    no_numbers = np.flatnonzero(np.isnan(numbers))
    others = cells.take(no_numbers) if len(no_numbers) else cells[:0]
    return NumberColumn(numbers, Column.of_text(others.combine_chunks()), None, example, cells)


def _without_markers(cells: pa.ChunkedArray, markers: pa.Array) -> pa.ChunkedArray:
    return pc.if_else(pc.is_in(cells, markers), pa.scalar(None, pa.string()), cells)
