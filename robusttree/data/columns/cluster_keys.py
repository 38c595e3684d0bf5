"""The cluster of each row as a number, so that a million clusters need no list of their names."""

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from robusttree.arrays import Array
from robusttree.data.columns.missing_cells import missing_labels
from robusttree.data.formats.cells import Column
from robusttree.data.labels import plain_number
from robusttree.data.options import ReadOptions

NO_CLUSTER = 0


def cluster_keys(column: Column, options: ReadOptions) -> Array:
    """Return a hash of each row's label, the same in every file and process, as text and as a number.

    So padding, leading zeros and a closing ".0" are dropped, and 1.2e+10 is written out.
    """
    labels = pc.utf8_trim_whitespace(column.labels)
    has_exponent = pc.match_substring_regex(labels, r"^[0-9](?:\.[0-9]+)?[eE]\+[0-9]{1,2}$")
    written_out = [plain_number(label) or label for label in labels.filter(has_exponent).to_pylist()]
    labels = pc.replace_with_mask(labels, has_exponent, pa.array(written_out, pa.string()))
    labels = pc.replace_substring_regex(labels, r"^0*([0-9]+?)(?:[.,]0+)?$", r"\1")
    keys = pd.util.hash_array(labels.to_numpy(zero_copy_only=False), categorize=False)
    keys[missing_labels(column.labels, options)] = NO_CLUSTER
    return np.append(keys, np.uint64(NO_CLUSTER))[column.codes]
