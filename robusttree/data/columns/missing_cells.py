"""Which of many labels mean a missing cell."""

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from robusttree.data.options import ReadOptions


def missing_labels(labels: pa.Array, options: ReadOptions) -> np.ndarray:
    """``options.is_missing`` for a long array. Only the labels that could be markers are tested one by one."""
    suspect = pc.is_in(pc.utf8_trim_whitespace(labels), pa.array(sorted(options.markers), pa.string()))
    odd = r"[^ -~]" if options.na is None and not options.also_na else r"[^ -~]|[0-9][.,]?0*\s*$|[eE]"
    missing = np.zeros(len(labels), dtype=bool)
    suspects = np.flatnonzero(pc.or_(suspect, pc.match_substring_regex(labels, odd)).to_numpy(zero_copy_only=False))
    missing[suspects] = [options.is_missing(label) for label in labels.take(suspects).to_pylist()]
    return missing
