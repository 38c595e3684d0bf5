"""The cluster of each row as a number, so that a million clusters need no list of their names."""

import numpy as np
import pandas as pd
import pyarrow.compute as pc

from robusttree.arrays import Array
from robusttree.data.columns.profile import missing_labels
from robusttree.data.formats.cells import Column
from robusttree.data.options import ReadOptions

NO_CLUSTER = 0


def cluster_keys(column: Column, options: ReadOptions) -> Array:
    """Return a hash of each row's label, the same in every file and process. Padding and a closing ".0" are dropped."""
    labels = pc.replace_substring_regex(pc.utf8_trim_whitespace(column.labels), r"^([0-9]+)[.,]0+$", r"\1")
    keys = pd.util.hash_array(labels.to_numpy(zero_copy_only=False), categorize=False)
    keys[missing_labels(column.labels, options)] = NO_CLUSTER
    return np.append(keys, np.uint64(NO_CLUSTER))[column.codes]
