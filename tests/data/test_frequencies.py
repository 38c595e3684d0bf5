import numpy as np
import pytest

from robusttree.data.frequencies import frequencies


@pytest.mark.parametrize("weighted", [False, True])
@pytest.mark.parametrize("rows", [5000, 20_000])
def test_frequencies_are_those_of_bincount(rows, weighted):
    rng = np.random.default_rng(0)
    values, weights = rng.integers(300, size=(3, rows)).astype(np.uint16), rng.random(rows) if weighted else None
    assert frequencies(values, rows, 301, weights).tolist() == [
        np.bincount(row, weights, 301).tolist() for row in values
    ]


def test_a_value_out_of_range_is_not_written_past_the_counts():
    with pytest.raises(IndexError):
        frequencies([np.full(30_000, 5, np.uint8)], 30_000, 5)
