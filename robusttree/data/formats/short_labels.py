"""Coding text that has a few short labels. Each cell is read as one number, which is far faster than hashing it."""

import numpy as np
import pyarrow as pa

from robusttree.arrays import Array

_LONGEST = 8  # bytes
_FEWEST_CELLS = 4000
_LOOKED_AT = 200
_MOST_LABELS = 32


def code_short_labels(cells: pa.Array) -> tuple[pa.Array, Array] | None:
    """Return the labels as they first appear, and each cell's index or -1. None if the text is of another kind."""
    if len(cells) < _FEWEST_CELLS or cells.type not in (pa.string(), pa.large_string()):
        return None
    first_keys = _keys(cells[:_LOOKED_AT])
    if first_keys is None or len(np.unique(first_keys)) > _MOST_LABELS or (keys := _keys(cells)) is None:
        return None
    is_left = cells.is_valid().to_numpy(zero_copy_only=False) if cells.null_count else np.ones(len(cells), bool)
    codes, firsts = np.full(len(cells), -1, np.int8), list[int]()
    while is_left[first := int(is_left.argmax())]:
        if len(firsts) == _MOST_LABELS:
            return None
        firsts.append(first)
        codes += is_left.view(np.int8)
        is_left &= keys != keys[first]
    return cells.take(pa.array(firsts, pa.int64())), codes


def _keys(cells: pa.Array) -> Array | None:
    """Return each cell's bytes as a number, filled up with the byte 255, which no UTF-8 has."""
    _, offsets, data = cells.buffers()
    starts = np.frombuffer(offsets, np.int32 if cells.type == pa.string() else np.int64, cells.offset + len(cells) + 1)
    starts = starts[cells.offset :]
    lengths = np.diff(starts)
    if not 0 < (longest := int(lengths.max())) <= _LONGEST:
        return None
    text, word = np.frombuffer(data, np.uint8)[starts[0] : starts[-1]], np.min_scalar_type(256**longest - 1)
    if len(text) == word.itemsize * len(cells):
        return text.view(word)
    if text.max() == 255:
        return None
    padded = np.concatenate([text, np.zeros(word.itemsize, np.uint8)])
    words = np.ndarray(len(text) + 1, word.newbyteorder("<"), padded, strides=(1,))  # one starts at every byte
    fillers = np.array([256**word.itemsize - 256**length for length in range(longest + 1)], word)
    return words.take(starts[:-1] - starts[0]) | fillers.take(lengths)
