"""Each entry of a network's tables, with its range over all priors."""

import numpy as np
import pandas as pd

from robusttree.data.counting.tables import PairTables
from robusttree.model.forest_model import ForestModel, family_counts


def conditionals_frame(network: ForestModel, tables: PairTables, s: float) -> pd.DataFrame:
    """A chance ranges over ``[n, n + s] / (parents' n + s)`` under either set of priors.

    With gaps the network's own chance can lie outside that, and the range is then widened to hold it.
    """
    rows = []
    for family in network.all_families:
        own, parent, target = family.variable, family.parent, None if family is network.target else network.target
        counts = family_counts(tables, own.name, parent.name if parent else None)
        most = counts.sum(axis=-1) + s
        for c, i, j in np.ndindex(counts.shape):
            row = {"variable": own.name, "state": own.states[j]}
            given = {"parent": parent and parent.name, "parent_state": parent and parent.states[i]}
            chance = family.chances[c, i, j]
            lower, upper = min(counts[c, i, j] / most[c, i], chance), max((counts[c, i, j] + s) / most[c, i], chance)
            by_class = {} if network.target is None else {"target_state": target and target.variable.states[c]}
            rows.append({**row, **given, "probability": chance, "lower": lower, "upper": upper, **by_class})
    return pd.DataFrame(rows)
