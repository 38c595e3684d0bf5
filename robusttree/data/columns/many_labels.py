"""A bounded summary of a column with many labels: its numbers under each decimal mark, and a sample of the rest."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robusttree.arrays import Floats, Integers
from robusttree.data.columns.histogram import Histogram
from robusttree.data.numbers import needs_point, read_numbers

SAMPLE_SIZE = 512


@dataclass(frozen=True)
class Summary:
    """Summaries add up, and the sum does not depend on how the rows were split."""

    numbers: dict[str, Histogram]  # by decimal mark; the comma is dropped once a label needs the point
    only: dict[str, str]  # by decimal mark: a label that is a number under no other
    two_ways: str | None  # a label such as 1,234, whose value depends on the mark
    zero_padded: bool
    words: dict[str, int]  # the labels that are no numbers and have the lowest hashes, with their exact counts
    word_cells: int
    cells: int

    def __add__(self, other: "Summary") -> "Summary":
        words = {label: self.words.get(label, 0) + other.words.get(label, 0) for label in self.words | other.words}
        both = (self, other)
        return Summary(
            numbers={mark: self.numbers[mark] + other.numbers[mark] for mark in self.numbers if mark in other.numbers},
            only={mark: min(each.only[mark] for each in both if mark in each.only) for mark in self.only | other.only},
            two_ways=min((each.two_ways for each in both if each.two_ways), default=None),
            zero_padded=self.zero_padded or other.zero_padded,
            words=_sample_labels(list(words), list(words.values())),
            word_cells=self.word_cells + other.word_cells,
            cells=self.cells + other.cells,
        )


def _sample_labels(labels: list[str], counts: list[int]) -> dict[str, int]:
    lowest = pd.util.hash_array(np.array(labels, dtype=object), categorize=False).argsort()[:SAMPLE_SIZE]
    return {labels[k]: counts[k] for k in lowest}


def _least(labels: pa.Array, chosen: np.ndarray) -> str | None:
    return pc.min(labels.filter(chosen)).as_py() if chosen.any() else None


def summarise(labels: pa.Array, cells: Integers, weights: Floats, decimal: str | None) -> Summary:
    """Summarise distinct labels, none of them missing. ``decimal`` is the decimal mark, if that is known."""
    values = {decimal or ".": read_numbers(labels, decimal or ".")}
    only, two_ways = {}, None
    if decimal is None:
        point = values["."]
        # The common case needs no second reading: all labels are numbers, and one of them settles the mark.
        example = next(filter(needs_point, labels[:32].to_pylist()), None)
        if example and not np.isnan(point).any():
            only["."] = example
        else:
            comma = values[","] = read_numbers(labels, ",")
            has_point, has_comma = ~np.isnan(point), ~np.isnan(comma)
            examples = {".": _least(labels, has_point & ~has_comma), ",": _least(labels, has_comma & ~has_point)}
            only = {mark: label for mark, label in examples.items() if label is not None}
            two_ways = _least(labels, has_point & has_comma & (point != comma))
    is_word = np.isnan(list(values.values())).all(axis=0)
    return Summary(
        numbers={mark: Histogram.of(numbers, cells, weights) for mark, numbers in values.items()},
        only=only,
        two_ways=two_ways,
        zero_padded=bool(pc.match_substring_regex(labels, r"^\s*0[0-9]{4,}\s*$").true_count),
        words=_sample_labels(labels.filter(is_word).to_pylist(), cells[is_word].tolist()),
        word_cells=int(cells[is_word].sum()),
        cells=int(cells.sum()),
    )
