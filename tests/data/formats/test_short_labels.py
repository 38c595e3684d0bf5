import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from robusttree.data.formats.short_labels import code_short_labels

STOCKS = [
    ["1", "2", "3"],
    ["1", "", "2", None],
    ["s0", "s1", "0s"],
    ["a", "a\0", "a\0\0", "\0", ""],
    ["yes", "no", "ye", "yes ", None],
    ["abc", "abd"],
    ["é", "e", "日本", "ÿ", "ÿÿÿÿ"],
    ["12345678", "12345679", "1234567"],
    ["12345678", "12345679"],
    [str(k) for k in range(32)],
]


@pytest.mark.parametrize("stock", STOCKS)
@pytest.mark.parametrize("kind", [pa.string(), pa.large_string()])
@pytest.mark.parametrize("skipped", [0, 13])
def test_short_labels_are_coded_as_arrow_codes_them(stock, kind, skipped):
    chosen = [*np.random.default_rng(0).integers(len(stock) - 1, size=5000), len(stock) - 1]  # one comes last alone
    cells = pa.array([stock[k] for k in chosen], kind)[skipped:]
    (labels, codes), expected = code_short_labels(cells), pc.dictionary_encode(cells)
    assert labels.to_pylist() == expected.dictionary.to_pylist()
    assert codes.tolist() == expected.indices.fill_null(-1).to_pylist()


@pytest.mark.parametrize("late", [["123456789"], [str(k) for k in range(32)]])
def test_a_long_label_or_many_labels_late_in_the_column_are_left_to_arrow(late):
    assert code_short_labels(pa.array(["a"] * 5000 + late)) is None


def test_bytes_that_are_no_text_are_not_taken_for_filling():
    cells = pa.array([b"a", b"a\xff"] * 2500).view(pa.string())
    assert code_short_labels(cells) is None
